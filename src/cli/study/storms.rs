//! `trunkwatch study storms`

use std::{collections::BTreeMap, path::PathBuf};

use anyhow::{Result, ensure};
use serde::Serialize;

use crate::{
    base::{numeric::significant, time::Time},
    cli::Context,
    publish::{
        plot::{
            chart::{Chart, INK, Mark, Scale},
            page::{Figure, Page},
        },
        tables::{csv, exact, fixed, make_folder, percent, save, table},
    },
    sources::simulated,
    studies::storms::{
        fit::{Bin, Fragility, Gusts, Tally},
        read,
        read::Area,
    },
};

#[derive(clap::Args)]
pub(in crate::cli) struct Args {
    /// A table of time, area and gust_ms
    #[arg(long, value_name = "FILE", required_unless_present = "example")]
    gusts: Option<PathBuf>,
    /// A table of time, area and optionally class, with one row for each fault
    #[arg(long, value_name = "FILE", required_unless_present = "example")]
    faults: Option<PathBuf>,
    /// A table of area, length_km and optionally class
    #[arg(long, value_name = "FILE", required_unless_present = "example")]
    assets: Option<PathBuf>,
    /// Run on simulated tables
    #[arg(long, conflicts_with_all = ["gusts", "faults", "assets"])]
    example: bool,
    /// A storm is a run of gusts above this
    #[arg(long, value_name = "M/S", default_value_t = 17, value_parser = clap::value_parser!(u8).range(1..100))]
    threshold_ms: u8,
    /// Write report.html, bins.csv and storms.csv here
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
}

#[derive(Serialize)]
struct Study {
    simulated: bool,
    threshold_ms: f64,
    one_region: Fragility,
    per_area: Fragility,
    per_class: BTreeMap<String, Fragility>,
}

impl Study {
    fn new(areas: &[Area], threshold_ms: f64, simulated: bool) -> Self {
        let times = |area: &Area, class: Option<&String>| -> Vec<Time> {
            area.faults
                .iter()
                .filter(|fault| class.is_none() || fault.1.as_ref() == class)
                .map(|fault| fault.0)
                .collect()
        };
        let (mut one_region, mut per_area, mut per_class) =
            (Tally::default(), Tally::default(), BTreeMap::<_, Tally>::new());
        let all: Vec<Time> = areas.iter().flat_map(|area| times(area, None)).collect();
        let strongest = Gusts::strongest(&areas.iter().map(|area| &area.gusts).collect::<Vec<_>>());
        one_region.add(
            None,
            &strongest,
            threshold_ms,
            &all,
            areas.iter().flat_map(|area| area.length_km.values()).sum(),
        );
        for area in areas {
            per_area.add(
                Some(&area.name),
                &area.gusts,
                threshold_ms,
                &times(area, None),
                area.length_km.values().sum(),
            );
            for (class, &km) in area.length_km.iter().filter(|(class, _)| !class.is_empty()) {
                per_class.entry(class.clone()).or_default().add(
                    Some(&area.name),
                    &area.gusts,
                    threshold_ms,
                    &times(area, Some(class)),
                    km,
                );
            }
        }
        let classless = areas.iter().flat_map(|area| &area.faults).filter(|fault| fault.1.is_none()).count();
        if classless > 0 {
            tracing::warn!(
                "there are no curves per class: {classless} faults have no class, and their areas have several"
            );
            per_class.clear();
        }
        let per_class = per_class.into_iter().map(|(class, tally)| (class, tally.fragility())).collect();
        Self { simulated, threshold_ms, one_region: one_region.fragility(), per_area: per_area.fragility(), per_class }
    }

    fn methods(&self) -> impl Iterator<Item = (String, &Fragility)> {
        let classes = self.per_class.iter().map(|(class, fragility)| (format!("class {class}"), fragility));
        [("one region".into(), &self.one_region), ("per area".into(), &self.per_area)].into_iter().chain(classes)
    }

    fn summary(&self) -> impl Iterator<Item = [String; 7]> {
        self.methods().map(|(name, found)| {
            let a = found.a.map_or_else(|| "-".into(), |a| format!("{a:.3e}"));
            let (storms, faults) = (found.storms.to_string(), found.faults_in_storms.to_string());
            [name, storms, faults, percent(found.share_outside_storms), a, fixed(found.b, 2), fixed(found.r2, 3)]
        })
    }
}

const SUMMARY: [&str; 7] = ["method", "storms", "faults in storms", "outside storms", "a", "b", "R²"];
const BINS: [&str; 6] = ["gust m/s", "storms", "faults", "mean per km", "sd per km", "with a fault"];
const LAW: &str =
    "A storm brings a x gust^b faults per km. An asset then fails with the chance 1 - exp(-rate x length).";

fn bin_row(bin: &Bin) -> [String; 6] {
    let rate = |rate: Option<f64>| rate.map_or_else(|| "-".into(), |rate| significant(rate, 3).to_string());
    let (mean, sd) = (rate(Some(bin.mean_faults_per_km)), rate(bin.sd_faults_per_km));
    [fixed(bin.gust_ms, 0), bin.storms.to_string(), bin.faults.to_string(), mean, sd, percent(bin.share_with_a_fault)]
}

fn curve(found: &Fragility) -> Mark {
    Mark::Line(found.bins.iter().filter_map(|bin| Some((bin.gust_ms, found.a? * bin.gust_ms.powf(found.b?)))).collect())
}

fn means(found: &Fragility) -> Mark {
    Mark::Dots(found.bins.iter().map(|bin| (bin.gust_ms, bin.mean_faults_per_km)).collect())
}

fn chart(title: &str, y: &str) -> Chart {
    Chart::new(title, ("peak gust, m/s", Scale::Linear), (y, Scale::Linear))
}

fn figures(found: &Fragility) -> Result<[Figure; 2]> {
    // Storms that would be drawn on one spot are drawn once.
    let mut storms: Vec<_> = found
        .events
        .iter()
        .map(|storm| (storm.peak_ms, significant(storm.faults as f64 / storm.length_km, 2)))
        .collect();
    storms.sort_by(|a, b| a.0.total_cmp(&b.0).then(a.1.total_cmp(&b.1)));
    storms.dedup();
    let spread = |bin: &Bin| {
        bin.sd_faults_per_km
            .map(|sd| [bin.gust_ms, (bin.mean_faults_per_km - sd).max(0.0), bin.mean_faults_per_km + sd])
    };
    let rates = chart("Faults in a storm", "faults per km")
        .with("storms", 5, Mark::Dots(storms))
        .with("", INK, Mark::Whiskers(found.bins.iter().filter_map(spread).collect()))
        .with("mean and standard deviation", INK, means(found))
        .with("power law", 1, curve(found));
    let shares = Mark::Dots(found.bins.iter().map(|bin| (bin.gust_ms, 100.0 * bin.share_with_a_fault)).collect());
    Ok([
        rates.figure("Storms without a fault count in each mean.")?,
        chart("Storms with a fault", "% of storms")
            .with("", 0, shares)
            .figure("The share that brought at least one fault.")?,
    ])
}

fn report(study: &Study) -> Result<String> {
    let mut page = Page::new("Wind fragility");
    if study.simulated {
        page.notice("These gusts and faults are simulated.");
    }
    page.paragraph(&format!(
        "After Dunn et al. (2018). A storm is a run of gusts above {} m/s. {LAW}",
        study.threshold_ms
    ));
    let compare = |title: &str, range: std::ops::Range<usize>, caption: &str| {
        let each = study.methods().enumerate().filter(|(number, _)| range.contains(number));
        let add = |chart: Chart, (colour, (name, found)): (usize, (String, &Fragility))| {
            chart.with(&name, colour, curve(found)).with("", colour, means(found))
        };
        each.fold(chart(title, "mean faults per km"), add).figure(caption)
    };
    let mut compared = vec![compare(
        "One region against areas",
        0..2,
        "One region charges every asset with the strongest gust anywhere, and so understates fragility.",
    )?];
    if !study.per_class.is_empty() {
        compared.push(compare("By class", 2..usize::MAX, "Each class meets the gusts of its own area.")?);
    }
    page.table(SUMMARY, study.summary()).figures(compared);
    for (name, found) in study.methods() {
        page.heading(&format!("Method: {name}")).figures(figures(found)?).table(BINS, found.bins.iter().map(bin_row));
    }
    Ok(page.finish())
}

fn write(study: &Study, folder: &std::path::Path) -> Result<()> {
    make_folder(folder)?;
    let mut bins = vec![
        ["method", "gust_ms", "storms", "faults", "mean_faults_per_km", "sd_faults_per_km", "share_with_a_fault"]
            .map(String::from),
    ];
    let mut storms = vec![["method", "area", "start", "end", "peak_ms", "faults", "length_km"].map(String::from)];
    for (name, found) in study.methods() {
        bins.extend(found.bins.iter().map(|bin| {
            let (mean, sd) = (exact(bin.mean_faults_per_km), exact(bin.sd_faults_per_km));
            [
                name.clone(),
                exact(bin.gust_ms),
                bin.storms.to_string(),
                bin.faults.to_string(),
                mean,
                sd,
                exact(bin.share_with_a_fault),
            ]
        }));
        storms.extend(found.events.iter().map(|storm| {
            let [start, end] = [storm.start, storm.end].map(crate::base::time::rfc3339);
            [
                name.clone(),
                storm.area.clone().unwrap_or_default(),
                start,
                end,
                exact(storm.peak_ms),
                storm.faults.to_string(),
                exact(storm.length_km),
            ]
        }));
    }
    save(&folder.join("bins.csv"), csv(bins)?)?;
    save(&folder.join("storms.csv"), csv(storms)?)?;
    save(&folder.join("report.html"), report(study)?)
}

pub(super) fn run(context: &Context, args: Args) -> Result<()> {
    let areas = match (&args.assets, &args.gusts, &args.faults) {
        (Some(assets), Some(gusts), Some(faults)) => read::read([assets, gusts, faults], context.options.date_order)?,
        _ => {
            let scratch = tempfile::tempdir()?;
            let paths = ["assets.csv", "gusts.csv", "faults.csv"].map(|name| scratch.path().join(name));
            paths
                .iter()
                .zip(simulated::records::storm_tables(context.seed()))
                .try_for_each(|(path, table)| save(path, table))?;
            read::read(paths.each_ref().map(PathBuf::as_path), None)?
        }
    };
    let study = Study::new(&areas, args.threshold_ms.into(), args.example);
    ensure!(study.per_area.storms > 0, "no gust is above {} m/s, so there is no storm to study", args.threshold_ms);
    if study.per_area.faults_without_gusts > 0 {
        tracing::warn!(
            "{} faults fall where their area has no gust readings, and are left out",
            study.per_area.faults_without_gusts
        );
    }
    if study.per_area.b.is_none() {
        tracing::warn!("no power law is fitted: that needs faults in storms of two different peak gusts");
    }
    args.out.as_deref().map(|folder| write(&study, folder)).transpose()?;
    context.print(&study, |study| {
        let note = if study.simulated { "These gusts and faults are SIMULATED.\n\n" } else { "" };
        format!(
            "{note}{}\n{LAW}\n\nPer area:\n{}",
            table(SUMMARY, study.summary()),
            table(BINS, study.per_area.bins.iter().map(bin_row))
        )
    })
}
