//! The study as one page.

use anyhow::Result;
use chrono::Datelike;

use super::{
    cases::{Cases, LEAST, MOST, PAPER_LOWER, PAPER_UPPER, average, scaled},
    climate::DAYS_A_YEAR,
    study::{Day, Study},
    tables::{columns, month_rows, row},
};
use crate::{
    base::units::PERCENT,
    model::network::places::name_of,
    publish::{
        plot::{
            chart::{Chart, INK, Mark, Scale},
            page::{Figure, Page},
        },
        tables::fixed,
    },
};

const BOUNDS_COLOUR: usize = 0;
const PAPER_UPPER_COLOUR: usize = 1;
const WORST_ROWS: usize = 20;

pub(super) fn page(study: &Study) -> Result<String> {
    let mut page = Page::new("Freezing rain through the year");
    if study.simulated {
        page.notice("These records are simulated.");
    }
    let unknown = study.days.iter().filter(|day| day.wipw.is_none()).count();
    if unknown > 0 {
        page.notice(&format!("On {unknown} days of the year some road has no records, so WIPW is unknown."));
    }
    page.paragraph(
        "After Ashrafi et al. Freezing rain needs rain, air at or above 0 °C at 1,000 m, and air below 0 °C at 2 m. \
         The paper pairs the day's lower temperatures, and then its upper ones. Those do not bound the result: \
         \"most\" takes the warmest air aloft with the coldest below, and \"least\" the reverse. Regions count as \
         independent, and a pathway counts a region once for each of its links there, which overstates the loss.",
    );
    page.figures(plots(study)?);
    page.heading("Mean performance reduction").table(columns("month"), month_rows(study));
    page.heading("Days of freezing rain a year: the worst regions").table(columns("region"), worst(regions(study)));
    page.heading("Days of freezing rain a year: the worst links").table(columns("link"), worst(links(study)));
    Ok(page.finish())
}

#[derive(Clone, Copy, PartialEq)]
enum Legend {
    Shown,
    Hidden,
}

fn plots(study: &Study) -> Result<[Figure; 3]> {
    let reduction_percent = |day: &Day| scaled(day.reduction, PERCENT);
    let chance_percent = |day: &Day| scaled(average(day.chances.iter().copied()), PERCENT);
    let wipw = through_the_year(study, "WIPW", "pathways", Legend::Shown, |day| day.wipw);
    let reduction = through_the_year(study, "Performance reduction", "%", Legend::Hidden, reduction_percent);
    let chance = through_the_year(study, "Chance of freezing rain", "%", Legend::Hidden, chance_percent);
    Ok([
        wipw.legend_right().figure(&format!("With every link open it is {:.4}.", study.baseline_wipw))?,
        reduction.figure("The share of the baseline that is lost.")?,
        chance.figure("The mean of the regions.")?,
    ])
}

fn through_the_year(
    study: &Study,
    title: &str,
    y_label: &str,
    legend: Legend,
    value: impl Fn(&Day) -> Option<Cases>,
) -> Chart {
    let mut chart = Chart::new(title, ("day of the year", Scale::Linear), (y_label, Scale::Linear));
    let points: Vec<_> = study.days.iter().map(|day| Some((f64::from(day.date.ordinal()), value(day)?))).collect();
    // A day without records is a gap in the lines.
    let runs = points.split(Option::is_none).filter(|run| !run.is_empty());
    for (number, run) in runs.enumerate() {
        let name = |name| if legend == Legend::Shown && number == 0 { name } else { "" };
        let known = || run.iter().flatten();
        let line = |case: usize| Mark::Line(known().map(|(day, cases)| (*day, cases[case])).collect());
        let bounds = Mark::Band(known().map(|(day, cases)| [*day, cases[LEAST], cases[MOST]]).collect());
        chart = chart.with(name("true bounds"), BOUNDS_COLOUR, bounds);
        chart = chart.with(name("paper, lower"), INK, line(PAPER_LOWER));
        chart = chart.with(name("paper, upper"), PAPER_UPPER_COLOUR, line(PAPER_UPPER));
    }
    chart
}

/// A region or a link, with the days of freezing rain that it can expect in a year.
struct IcyDays {
    label: String,
    days: Option<Cases>,
}

impl IcyDays {
    fn new(label: String, daily_chances: impl Iterator<Item = Option<Cases>>) -> Self {
        Self { label, days: scaled(average(daily_chances), DAYS_A_YEAR as f64) }
    }

    fn at_most(&self) -> f64 {
        self.days.map_or(0.0, |days| days[MOST])
    }
}

fn regions(study: &Study) -> impl Iterator<Item = IcyDays> {
    study.regions.iter().enumerate().map(|(number, region)| {
        let label = format!("{} ({})", region.name, name_of(region.centre));
        IcyDays::new(label, study.days.iter().map(|day| day.chances[number]))
    })
}

fn links(study: &Study) -> impl Iterator<Item = IcyDays> {
    study.network.links.iter().enumerate().map(|(number, link)| {
        let chance_of_ice = |day: &Day| Some(day.reliabilities[number]?.map(|open| 1.0 - open));
        IcyDays::new(format!("{} ({})", link.name, link.id), study.days.iter().map(chance_of_ice))
    })
}

fn worst(places: impl Iterator<Item = IcyDays>) -> impl Iterator<Item = [String; 5]> {
    let mut places: Vec<IcyDays> = places.collect();
    places.sort_by(|a, b| b.at_most().total_cmp(&a.at_most()));
    places.into_iter().take(WORST_ROWS).map(|place| row(place.label, place.days, |days| fixed(days, 1)))
}
