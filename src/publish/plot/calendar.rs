//! A calendar as SVG, with a row for each month and each day coloured by its level.

use std::collections::{BTreeMap, BTreeSet};

use chrono::{Datelike, Months, NaiveDate};

use super::page::Figure;
use crate::model::levels::Level;

const WIDTH_PX: u32 = 560;
const MONTH_NAME_PX: u32 = 62;
const DAY_PX: u32 = 16;
/// A day's square leaves a gap to the next.
const SQUARE_PX: u32 = DAY_PX - 2;
/// Above the first month are the key and then the days' numbers.
const KEY_PX: u32 = 26;
const HEAD_PX: u32 = KEY_PX + DAY_PX;
const KEY_SPACING_PX: u32 = 82;
/// From the top of a square down to the foot of the words beside it.
const BASELINE_PX: u32 = 11;
const NUMBERED_DAYS: [u32; 7] = [1, 5, 10, 15, 20, 25, 30];

/// The levels darken as they rise, so that they stay apart without colour.
fn paint(level: Level) -> &'static str {
    match level {
        Level::Unknown => r##"fill="#fff" stroke="#bbb" stroke-dasharray="2 2""##,
        Level::None => r##"fill="#dfe8f0""##,
        Level::Yellow => r##"fill="#f7dc4b""##,
        Level::Amber => r##"fill="#ef8f1c""##,
        Level::Red => r##"fill="#b3191f""##,
    }
}

fn words(level: Level) -> String {
    match level {
        Level::Unknown => "no data".to_owned(),
        Level::None => "no alert".to_owned(),
        raised => raised.to_string(),
    }
}

fn square(x: u32, y: u32, level: Level, title: &str) -> String {
    let paint = paint(level);
    format!(r#"<rect x="{x}" y="{y}" width="{SQUARE_PX}" height="{SQUARE_PX}" {paint}><title>{title}</title></rect>"#)
}

fn dot(x: u32, y: u32) -> String {
    format!(r##"<circle cx="{}" cy="{}" r="3.2" fill="#000" stroke="#fff"/>"##, x + SQUARE_PX / 2, y + SQUARE_PX / 2)
}

fn text(x: u32, y: u32, words: &str) -> String {
    format!(r#"<text x="{x}" y="{}">{words}</text>"#, y + BASELINE_PX)
}

fn left_of(day: u32) -> u32 {
    MONTH_NAME_PX + (day - 1) * DAY_PX
}

fn head(has_incidents: bool) -> String {
    let mut svg = String::new();
    let mut x = MONTH_NAME_PX;
    for level in Level::ALL {
        svg += &square(x, 1, level, "");
        svg += &text(x + DAY_PX + 2, 1, &words(level));
        x += KEY_SPACING_PX;
    }
    if has_incidents {
        svg += &dot(x, 1);
        svg += &text(x + DAY_PX, 1, "incident");
    }
    svg.extend(NUMBERED_DAYS.map(|day| text(left_of(day), KEY_PX, &day.to_string())));
    svg
}

/// The first day of each month from that of `first` to that of `last`.
fn months(first: NaiveDate, last: NaiveDate) -> impl Iterator<Item = NaiveDate> {
    let next = |month: &NaiveDate| month.checked_add_months(Months::new(1));
    std::iter::successors(first.with_day(1), next).take_while(move |month| *month <= last)
}

/// A day between the first and the last of `levels` that is not among them has no data.
pub(crate) fn figure(
    levels: &BTreeMap<NaiveDate, Level>,
    incident_days: &BTreeSet<NaiveDate>,
    caption: &str,
) -> Figure {
    let mut body = head(!incident_days.is_empty());
    let mut y = HEAD_PX;
    if let Some((&first, &last)) = levels.keys().next().zip(levels.keys().next_back()) {
        for month in months(first, last) {
            body += &text(0, y, &month.format("%b %Y").to_string());
            let days = month.iter_days().take_while(|date| date.month() == month.month());
            for date in days.filter(|date| (first..=last).contains(date)) {
                let level = levels.get(&date).copied().unwrap_or(Level::Unknown);
                body += &square(left_of(date.day()), y, level, &format!("{date}: {}", words(level)));
                if incident_days.contains(&date) {
                    body += &dot(left_of(date.day()), y);
                }
            }
            y += DAY_PX;
        }
    }
    let mut svg = format!(r#"<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {WIDTH_PX} {y}" "#);
    svg += &format!(r#"font-family="sans-serif" font-size="12">{body}</svg>"#);
    Figure { svg, caption: caption.to_owned() }
}
