//! `trunkwatch study freezing-rain`

use std::path::{Path, PathBuf};

use anyhow::Result;
use chrono::{Datelike, NaiveDate};
use serde_json::{Value, json};

use crate::{
    base::numeric::{mean, round_to},
    cli::Context,
    model::{
        network::{Network, places::name_of},
        resilience::Pathways,
    },
    publish::{
        plot::{
            chart::{Chart, INK, Mark, Scale},
            page::Page,
        },
        tables::{csv, exact, fixed, make_folder, percent, save, table},
    },
    sources::simulated,
    studies::freezing_rain::{
        climate::{CASES, Cases, DAYS, link_reliability, regions_crossed},
        read,
        read::Region,
    },
};

#[derive(clap::Args)]
pub(in crate::cli) struct Args {
    /// Daily records: date, a place, rain_mm, and the _min and _max of temperature_2m and temperature_1000m
    #[arg(long, value_name = "FILE", required_unless_present = "example")]
    records: Option<PathBuf>,
    /// Run on simulated records
    #[arg(long, conflicts_with = "records")]
    example: bool,
    /// Pool each day with this many days on either side
    #[arg(long, value_name = "N", default_value_t = 0, value_parser = clap::value_parser!(u8).range(..=90))]
    window_days: u8,
    /// A road further than this from every place in the records is unknown
    #[arg(long, value_name = "KM", default_value_t = 75)]
    reach_km: u16,
    /// Write report.html, regions.csv, links.csv and network.csv here
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
}

struct Day {
    date: NaiveDate,
    records: Vec<u32>,
    chances: Vec<Option<Cases>>,
    reliabilities: Vec<Option<Cases>>,
    wipw: Option<Cases>,
    reduction: Option<Cases>,
}

struct Study<'a> {
    network: &'a Network,
    regions: Vec<Region>,
    baseline: f64,
    days: Vec<Day>,
}

const MONTHS: [&str; 5] = ["month", "paper, lower", "paper, upper", "least", "most"];

/// Over the days that are known.
fn average(values: impl Iterator<Item = Option<Cases>>) -> Option<Cases> {
    let known: Vec<Cases> = values.flatten().collect();
    (!known.is_empty())
        .then(|| std::array::from_fn(|case| mean(&known.iter().map(|cases| cases[case]).collect::<Vec<_>>())))
}

fn cells(cases: Option<Cases>, show: impl Fn(Option<f64>) -> String) -> [String; 4] {
    std::array::from_fn(|case| show(cases.map(|cases| round_to(cases[case], 8))))
}

fn labelled(label: String, [a, b, c, d]: [String; 4]) -> [String; 5] {
    [label, a, b, c, d]
}

fn named(cases: Option<Cases>) -> Value {
    cases.map_or(Value::Null, |cases| CASES.into_iter().zip(cases.map(|value| round_to(value, 8))).collect())
}

impl Study<'_> {
    fn months(&self) -> impl Iterator<Item = [String; 5]> {
        self.days.chunk_by(|a, b| a.date.month() == b.date.month()).map(|month| {
            labelled(
                month[0].date.format("%B").to_string(),
                cells(average(month.iter().map(|day| day.reduction)), percent),
            )
        })
    }

    /// Every row has the day, its own labels and the four cases.
    fn csv(&self, labels: &[&str], rows: impl Fn(&Day) -> Vec<(Vec<String>, Option<Cases>)>) -> Result<Vec<u8>> {
        let header: Vec<String> = ["day", "date"].iter().chain(labels).chain(&CASES).map(|&name| name.into()).collect();
        let of_day = |day: &Day| {
            let when = [day.date.ordinal().to_string(), day.date.format("%d %b").to_string()];
            rows(day).into_iter().map(move |(labels, cases)| [&when[..], &labels, &cells(cases, exact)].concat())
        };
        csv(std::iter::once(header).chain(self.days.iter().flat_map(of_day)))
    }

    fn write(&self, folder: &Path, simulated: bool) -> Result<()> {
        make_folder(folder)?;
        let regions = self.csv(&["region", "records"], |day| {
            let row = |(number, region): (usize, &Region)| {
                (vec![region.name.clone(), day.records[number].to_string()], day.chances[number])
            };
            self.regions.iter().enumerate().map(row).collect()
        });
        let links = self.csv(&["link"], |day| {
            self.network
                .links
                .iter()
                .zip(&day.reliabilities)
                .map(|(link, cases)| (vec![link.id.clone()], *cases))
                .collect()
        });
        let network = self.csv(&["measure"], |day| {
            vec![(vec!["wipw".into()], day.wipw), (vec!["performance_reduction".into()], day.reduction)]
        });
        save(&folder.join("regions.csv"), regions?)?;
        save(&folder.join("links.csv"), links?)?;
        save(&folder.join("network.csv"), network?)?;
        save(&folder.join("report.html"), self.report(simulated)?)
    }

    fn through_the_year(&self, title: &str, y: &str, legend: bool, value: impl Fn(&Day) -> Option<Cases>) -> Chart {
        let mut chart = Chart::new(title, ("day of the year", Scale::Linear), (y, Scale::Linear));
        let days: Vec<_> = self.days.iter().map(|day| Some((f64::from(day.date.ordinal()), value(day)?))).collect();
        // A day without records is a gap in the lines.
        for (number, run) in days.split(Option::is_none).filter(|run| !run.is_empty()).enumerate() {
            let (known, name) = (run.iter().flatten(), |name| if legend && number == 0 { name } else { "" });
            let line = |case: usize| Mark::Line(known.clone().map(|(day, cases)| (*day, cases[case])).collect());
            let band = known.clone().map(|(day, cases)| [*day, cases[2], cases[3]]).collect();
            chart = chart.with(name("true bounds"), 0, Mark::Band(band)).with(name("paper, lower"), INK, line(0)).with(
                name("paper, upper"),
                1,
                line(1),
            );
        }
        chart
    }

    fn report(&self, simulated: bool) -> Result<String> {
        let mut page = Page::new("Freezing rain through the year");
        if simulated {
            page.notice("These records are simulated.");
        }
        let unknown = self.days.iter().filter(|day| day.wipw.is_none()).count();
        if unknown > 0 {
            page.notice(&format!("On {unknown} days of the year some road has no records, so WIPW is unknown."));
        }
        page.paragraph(
            "After Ashrafi et al. Freezing rain needs rain, air at or above 0 °C at 1,000 m, and air below 0 °C at 2 m. \
             The paper pairs the day's lower temperatures, and then its upper ones. Those do not bound the result: \
             \"most\" takes the warmest air aloft with the coldest below, and \"least\" the reverse. Regions count as \
             independent, and a pathway counts a region once for each of its links there, which overstates the loss.",
        );
        let in_percent = |cases: Option<Cases>| cases.map(|cases| cases.map(|share| 100.0 * share));
        page.figures([
            self.through_the_year("WIPW", "pathways", true, |day| day.wipw)
                .legend_right()
                .figure(&format!("With every link open it is {:.4}.", self.baseline))?,
            self.through_the_year("Performance reduction", "%", false, |day| in_percent(day.reduction))
                .figure("The share of the baseline that is lost.")?,
            self.through_the_year("Chance of freezing rain", "%", false, |day| {
                in_percent(average(day.chances.iter().copied()))
            })
            .figure("The mean of the regions.")?,
        ]);
        page.heading("Mean performance reduction").table(MONTHS, self.months());
        let days_a_year = |label: String, chance: Option<Cases>| {
            (chance.map(|cases| cases.map(|chance| chance * DAYS as f64)), label)
        };
        let worst = |mut rows: Vec<(Option<Cases>, String)>| {
            rows.sort_by(|a, b| b.0.map_or(0.0, |cases| cases[3]).total_cmp(&a.0.map_or(0.0, |cases| cases[3])));
            rows.into_iter().take(20).map(|(cases, label)| labelled(label, cells(cases, |days| fixed(days, 1))))
        };
        let regions = self.regions.iter().enumerate().map(|(number, region)| {
            days_a_year(
                format!("{} ({})", region.name, name_of(region.centre)),
                average(self.days.iter().map(|day| day.chances[number])),
            )
        });
        let links = self.network.links.iter().enumerate().map(|(number, link)| {
            let chances =
                self.days.iter().map(|day| day.reliabilities[number].map(|cases| cases.map(|open| 1.0 - open)));
            days_a_year(format!("{} ({})", link.name, link.id), average(chances))
        });
        let header = |first| [first, MONTHS[1], MONTHS[2], MONTHS[3], MONTHS[4]];
        page.heading("Days of freezing rain a year: the worst regions")
            .table(header("region"), worst(regions.collect()));
        page.heading("Days of freezing rain a year: the worst links").table(header("link"), worst(links.collect()));
        Ok(page.finish())
    }
}

pub(super) async fn run(context: &Context, args: Args) -> Result<()> {
    let network = context.store().await?.current_network().await?;
    let (regions, incomplete) = match &args.records {
        Some(path) => read::read(path, context.options.date_order)?,
        None => {
            let scratch = tempfile::NamedTempFile::new()?;
            save(
                scratch.path(),
                simulated::records::daily_table(context.seed(), network.segments().middles.into_iter()),
            )?;
            read::read(scratch.path(), None)?
        }
    };
    if incomplete > 0 {
        tracing::warn!("{incomplete} records lack rain or a temperature, and are left out");
    }
    let centres: Vec<_> = regions.iter().map(|region| region.centre).collect();
    let (crossed, pathways) =
        (regions_crossed(&network, &centres, f64::from(args.reach_km) * 1000.0), Pathways::of_network(&network)?);
    let beyond = crossed.iter().filter(|regions| regions.is_none()).count();
    if beyond > 0 {
        tracing::warn!(
            "{beyond} links run over {} km from every place in the records, so they and WIPW are unknown; see --reach-km",
            args.reach_km
        );
    }
    let day = |(number, date): (usize, NaiveDate)| {
        let (records, chances): (_, Vec<_>) =
            regions.iter().map(|region| region.counts.chances(number, args.window_days.into())).unzip();
        let reliabilities: Vec<_> =
            crossed.iter().map(|regions| link_reliability(regions.as_ref()?, &chances)).collect();
        let wipw =
            reliabilities.iter().copied().collect::<Option<Vec<_>>>().map(|known| pathways.wipw_of_cases(&known));
        let reduction = wipw.map(|cases| cases.map(|wipw| pathways.performance_reduction(wipw)));
        Day { date, records, chances, reliabilities, wipw, reduction }
    };
    // The default date is 1 January of a year of 365 days.
    let days = NaiveDate::default().iter_days().take(DAYS).enumerate().map(day).collect();
    let study = Study { network: &network, regions, baseline: pathways.baseline(), days };
    args.out.as_deref().map(|folder| study.write(folder, args.example)).transpose()?;

    let days = study.days.iter().map(|day| {
        let regions: Vec<Value> = day.chances.iter().copied().map(named).collect();
        json!({"day": day.date.ordinal(), "wipw": named(day.wipw), "performance_reduction": named(day.reduction), "region_probabilities": regions})
    });
    let regions = study.regions.iter().map(
        |region| json!({"region": region.name, "easting": region.centre.easting, "northing": region.centre.northing}),
    );
    let result = json!({
        "simulated": args.example, "wipw_baseline": study.baseline, "records_left_out": incomplete, "links_unknown": beyond,
        "regions": regions.collect::<Value>(), "days": days.collect::<Value>(),
    });
    context.print(&result, |_| {
        let note = if args.example { "These records are SIMULATED.\n\n" } else { "" };
        format!("{note}The mean reduction of WIPW from {:.4}:\n{}", study.baseline, table(MONTHS, study.months()))
    })
}
