//! A backtest in words and tables, for a terminal or as one page with its pictures.

use anyhow::Result;

use super::{
    catches::LOOK_BACK_H,
    findings::{Findings, Group, IncidentRecord},
};
use crate::{
    base::{
        numeric::significant,
        units::PERCENT,
        words::{count, name_of},
    },
    model::{incidents::british_date, levels::Level},
    publish::{
        plot::{
            calendar,
            chart::{Chart, INK, Mark, Scale},
            links::{self, Pin},
            page::{Figure, Page},
        },
        tables::{fixed, percent, table},
    },
};

/// A terminal is shown this many roads and incidents. The page and the JSON have them all.
const ROWS_IN_A_TERMINAL: usize = 15;
/// Where the trade-off's logarithmic scales start.
const FEWEST_DAYS: f64 = 0.1;

const THRESHOLD_COLUMNS: [&str; 5] =
    ["threshold", "now starts", "days a year, any link", "days a year, average km", "rain incidents caught"];
const INCIDENT_COLUMNS: [&str; 7] = ["incident", "start", "cause", "place", "level", "hours ahead", "highest chance"];

const GROUP_NOTE: &str =
    "An alert counts once, at the gravest level that it reached. A day counts for its gravest level and those below.";
const THRESHOLD_NOTE: &str = "If a rain alert began at each of these chances for 10 km. They go by the chance alone, without the hours for which an alert is held.";

fn headline(findings: &Findings) -> String {
    let Findings { from, to, curves, .. } = findings;
    let [yellow, amber, red] = findings.days_with.each();
    let alerts: usize = findings.alerts_by_level.each().iter().sum();
    let mut text = format!(
        "From {from} to {to}, version {} of the curves would have raised {} on roads. Of {} assessed, some road was \
         yellow or worse on {yellow}, amber or worse on {amber} and red on {red}",
        curves.version,
        count(alerts, "alert"),
        count(findings.days, "day"),
    );
    if findings.days > 0 {
        let [yellow, amber, red] = [yellow, amber, red].map(|days| fixed(findings.a_year(days as f64), 0));
        text += &format!(": {yellow}, {amber} and {red} days a year");
    }
    match findings.days_a_year_per_km {
        Some(days) => format!("{text}. The average link was in alert on {days} days a year."),
        None => text + ".",
    }
}

fn incidents_line(findings: &Findings) -> String {
    let (caught, judged) = findings.caught();
    let logged = findings.incidents.len();
    if logged == 0 {
        return "No incident is logged in this period.".to_owned();
    }
    let mut text = format!(
        "{caught} of {} had an alert for their cause on their link, as they began or in the {LOOK_BACK_H} hours before.",
        count(judged, "incident")
    );
    if logged > judged {
        text += &format!(" {} more are off the network, or had no data.", logged - judged);
    }
    text
}

fn group_columns(name: &str) -> [&str; 7] {
    [name, "yellow alerts", "amber alerts", "red alerts", "yellow days", "amber days", "red days"]
}

fn group_row(group: &Group) -> [String; 7] {
    let [yellow, amber, red] = group.alerts.each().map(|alerts| alerts.to_string());
    let [yellow_days, amber_days, red_days] = group.days_with.each().map(|days| days.to_string());
    [group.name.clone(), yellow, amber, red, yellow_days, amber_days, red_days]
}

fn threshold_rows(findings: &Findings) -> Vec<[String; 5]> {
    let mut rows = Vec::new();
    for row in &findings.thresholds {
        let caught = |share: f64| format!("{} of {} ({:.0}%)", row.caught, row.incidents, share * PERCENT);
        rows.push([
            in_percent(row.threshold),
            row.starts.map(|level| level.to_string()).unwrap_or_default(),
            fixed(findings.a_year(row.days as f64), 1),
            fixed(findings.a_year(row.days_per_km), 1),
            row.share_caught.map_or_else(|| "-".to_owned(), caught),
        ]);
    }
    rows
}

/// With no more digits than it was given.
fn in_percent(threshold: f64) -> String {
    const DIGITS: i32 = 6;
    format!("{}%", significant(threshold * PERCENT, DIGITS))
}

fn incident_row(incident: &IncidentRecord) -> [String; 7] {
    let start = if incident.time_known {
        incident.start.format("%Y-%m-%d %H:%MZ").to_string()
    } else {
        british_date(incident.start).to_string()
    };
    let lead = match incident.lead_h {
        // It is counted to the midnight that starts the day.
        Some(lead_h) if lead_h < 0.0 && !incident.time_known => "on the day".to_owned(),
        lead_h => fixed(lead_h, 1),
    };
    [
        incident.id.clone(),
        start,
        incident.cause.map_or_else(|| name_of(incident.hazard), name_of),
        incident.place.clone().unwrap_or_else(|| "off the network".to_owned()),
        incident.level.to_string(),
        lead,
        percent(incident.probability),
    ]
}

pub(crate) fn text(findings: &Findings) -> String {
    let rest = |rows: usize, noun: &str| match rows.saturating_sub(ROWS_IN_A_TERMINAL) {
        0 => String::new(),
        more => format!("...and {}, which --json and --report list.\n", count(more, noun)),
    };
    let groups = |name, groups: &[Group], most| table(group_columns(name), groups.iter().take(most).map(group_row));
    let mut parts = vec![format!("{}\n", headline(findings))];
    if !findings.alerts.is_empty() {
        parts.push(groups("kind", &findings.by_kind, usize::MAX));
    }
    if !findings.by_road.is_empty() {
        parts.push(groups("road", &findings.by_road, ROWS_IN_A_TERMINAL) + &rest(findings.by_road.len(), "other road"));
        parts.push(groups("month", &findings.by_month, usize::MAX) + GROUP_NOTE + "\n");
    }
    parts.push(format!("{}\n", incidents_line(findings)));
    if !findings.incidents.is_empty() {
        let rows = findings.incidents.iter().take(ROWS_IN_A_TERMINAL).map(incident_row);
        parts.push(table(INCIDENT_COLUMNS, rows) + &rest(findings.incidents.len(), "other incident"));
    }
    parts.push(format!("{THRESHOLD_NOTE}\n{}", table(THRESHOLD_COLUMNS, threshold_rows(findings))));
    parts.push(findings.cautions.join("\n"));
    parts.join("\n")
}

pub(crate) fn page(findings: &Findings) -> Result<String> {
    let mut page = Page::new("Backtest of the alerts");
    page.paragraph(&headline(findings)).paragraph(&incidents_line(findings));
    if !findings.cautions.is_empty() {
        page.notice(&findings.cautions.join(" "));
    }
    page.heading("When and where").figures([calendar_figure(findings), map_figure(findings)]);
    page.heading("Other thresholds").paragraph(THRESHOLD_NOTE);
    page.figures(threshold_figures(findings)?).table(THRESHOLD_COLUMNS, threshold_rows(findings));
    if !findings.incidents.is_empty() {
        page.heading("Logged incidents").table(INCIDENT_COLUMNS, findings.incidents.iter().map(incident_row));
        page.paragraph(
            "The level is the gravest that stood. The hours ahead are from the end of the hour that put the link in \
             alert, at any level, and are negative if that came after the incident began.",
        );
    }
    page.heading("Alerts").paragraph(GROUP_NOTE);
    for (name, groups) in [("kind", &findings.by_kind), ("road", &findings.by_road), ("month", &findings.by_month)] {
        if !groups.is_empty() {
            page.table(group_columns(name), groups.iter().map(group_row));
        }
    }
    Ok(page.finish())
}

fn calendar_figure(findings: &Findings) -> Figure {
    let incident_days = findings.incidents.iter().map(|incident| british_date(incident.start)).collect();
    calendar::figure(&findings.calendar, &incident_days, "The gravest alert on any road, day by day.")
}

fn map_figure(findings: &Findings) -> Figure {
    let judged = findings.incidents.iter().filter(|incident| incident.level >= Level::None);
    let pins: Vec<Pin> = judged
        .map(|incident| Pin {
            place: incident.position,
            is_filled: incident.level > Level::None,
            title: incident.id.clone(),
        })
        .collect();
    let mut caption = "The days a year on which each link of the latest network was in alert.".to_owned();
    if !pins.is_empty() {
        caption += " A filled circle is an incident that had an alert, and an empty one had none.";
    }
    links::named_figure(&findings.network.links, &findings.link_days_a_year, &pins, "days a year", &caption)
}

/// The cost of each threshold, and what it buys if there are incidents to tell.
fn threshold_figures(findings: &Findings) -> Result<Vec<Figure>> {
    let rows = &findings.thresholds;
    let a_year = |days: f64| findings.a_year(days).unwrap_or(0.0);
    let any_link: Vec<f64> = rows.iter().map(|row| a_year(row.days as f64)).collect();
    let average_km = rows.iter().map(|row| a_year(row.days_per_km));
    let positions = || (0..rows.len()).map(|position| position as f64);
    let names = Scale::Named(rows.iter().map(|row| in_percent(row.threshold)).collect());
    let cost = Chart::new("Days in alert", ("threshold", names), ("days a year", Scale::Logarithmic(FEWEST_DAYS)))
        .with("any link", 0, Mark::Line(positions().zip(any_link.iter().copied()).collect()))
        .with("the average km", 1, Mark::Line(positions().zip(average_km).collect()))
        .legend_upper_right();
    let mut figures = vec![cost.figure("A lower threshold means more days in alert.")?];

    let shares = rows.iter().filter_map(|row| Some(row.share_caught? * PERCENT));
    let points: Vec<(f64, f64)> = any_link.iter().copied().zip(shares).collect();
    if !points.is_empty() {
        let labels = points.iter().zip(rows).map(|(&point, row)| (point, in_percent(row.threshold))).collect();
        let configured =
            points.iter().zip(rows).filter(|(_, row)| row.starts.is_some()).map(|(&point, _)| point).collect();
        let x = ("days a year with any link in alert", Scale::Linear);
        let trade_off = Chart::new("Caught against days in alert", x, ("rain incidents caught, %", Scale::Linear))
            .with("", 0, Mark::Line(points.clone()))
            .with("other thresholds", 0, Mark::Dots(points))
            .with("the present levels", 1, Mark::Dots(configured))
            .with("", INK, Mark::Labels(labels))
            .legend_right();
        figures.push(trade_off.figure("Each point is a threshold. The best are towards the upper left.")?);
    }
    Ok(figures)
}
