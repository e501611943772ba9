//! `trunkwatch rain validate`

use std::{collections::BTreeMap, path::PathBuf};

use anyhow::{Result, ensure};
use serde::Serialize;

use crate::{
    cli::{Context, OpenPeriod, output::Progress},
    model::{
        radar::total::{RadarHour, Totalling},
        rain::{
            kriging::Method,
            observations::area_of_interest,
            validation::{Scores, Totals, Validation},
        },
    },
    publish::tables::{fixed, percent, table},
    sources::{gauges::GaugeFiles, places, radar::archive::Archive},
};

#[derive(clap::Args)]
pub(in crate::cli) struct Args {
    /// A table of stations; each one's fold is its row number modulo ten
    #[arg(long, value_name = "FILE")]
    stations: PathBuf,
    /// Gauge totals: a table, a folder or a tar
    #[arg(long, value_name = "PATH")]
    gauges: PathBuf,
    /// Radar frames; with them, only the readings that have radar are scored
    #[arg(long, value_name = "PATH")]
    radar: Option<PathBuf>,
    #[command(flatten)]
    period: OpenPeriod,
    /// Only these methods [default: all that the data allows]
    #[arg(long, value_name = "M,...", value_delimiter = ',')]
    method: Vec<Method>,
    /// Also print a table for each gauge; the JSON always has them
    #[arg(long)]
    per_gauge: bool,
}

#[derive(Serialize)]
struct Comparison {
    default: String,
    hours: usize,
    methods: BTreeMap<String, Scores>,
    gauges: BTreeMap<String, BTreeMap<String, Scores>>,
}

pub(super) fn run(context: &Context, args: Args) -> Result<()> {
    let (first, last) = args.period.checked()?;
    let stations = places::stations(&args.stations)?;
    let mut gauges = GaugeFiles::read(&args.gauges, &stations, first..=last, context.options.date_order)?;
    let archive = args.radar.as_deref().map(|path| Archive::index(path, first..=last)).transpose()?;
    let possible = |method: &Method| match method {
        Method::DriftAltitude => stations.iter().any(|station| station.altitude_m.is_some()),
        _ => *method == Method::Merged || archive.is_some() || !method.uses_radar(),
    };
    if let Some(method) = args.method.iter().find(|method| !possible(method)) {
        anyhow::bail!(
            "the method {method} needs {}",
            if method.uses_radar() { "--radar" } else { "an altitude column in the stations" }
        );
    }
    let methods = if args.method.is_empty() {
        Method::NAMES.map(|(method, _)| method).into_iter().filter(possible).collect()
    } else {
        args.method
    };

    let (mut validation, area, mut hours) = (Validation::new(&stations, &methods), area_of_interest(&[], &stations), 0);
    let progress = Progress::new(gauges.weeks() as u64, "weeks");
    while let Some(week) = gauges.next_week()? {
        for (hour, found) in week {
            let mut readings = vec![None; stations.len()];
            found.into_iter().for_each(|(station, reading)| readings[station] = Some(reading));
            let frames = archive.as_ref().map(|archive| archive.frames(hour, &area)).unwrap_or_default();
            let [plain, followed] = [Totalling::Plain, Totalling::FollowMotion]
                .map(|how| RadarHour::from_frames(hour, &frames, how).total_mm);
            let totals =
                plain.as_ref().zip(followed.as_ref()).map(|(plain_mm, followed_mm)| Totals { plain_mm, followed_mm });
            if totals.is_some() || archive.is_none() {
                validation.add_hour(&readings, totals.as_ref());
                hours += 1;
            }
        }
        progress.advance(1);
    }
    drop(progress);
    let named = |scores: &mut dyn Iterator<Item = (Method, Scores)>| -> BTreeMap<_, _> {
        scores.filter(|(_, scores)| scores.pairs > 0).map(|(method, scores)| (method.to_string(), scores)).collect()
    };
    let by_gauge = stations
        .iter()
        .enumerate()
        .map(|(number, station)| (station.id.clone(), named(&mut validation.of_station(number))));
    let comparison = Comparison {
        default: Method::default().to_string(),
        hours,
        methods: named(&mut validation.overall()),
        gauges: by_gauge.filter(|(_, methods)| !methods.is_empty()).collect(),
    };
    ensure!(
        !comparison.methods.is_empty(),
        "there is nothing to score: no hour has readings from two gauges{}",
        if archive.is_some() { " under radar cover" } else { "" }
    );
    context.print(&comparison, |comparison| {
        let each = comparison
            .gauges
            .iter()
            .filter(|_| args.per_gauge)
            .map(|(id, methods)| format!("\nGauge {id}\n{}", scores_table(methods)));
        let title = format!(
            "Ten-fold cross-validation by gauge over {}, best CRPS first. Errors are in mm.",
            crate::base::words::count(hours, "hour")
        );
        format!("{title}\n\n{}{}", scores_table(&comparison.methods), each.collect::<String>())
    })
}

fn scores_table(methods: &BTreeMap<String, Scores>) -> String {
    let mut methods: Vec<_> = methods.iter().collect();
    methods.sort_by(|a, b| a.1.crps.unwrap_or(0.0).total_cmp(&b.1.crps.unwrap_or(0.0)));
    let row = |(name, scores): (&String, &Scores)| {
        let [cc, mae, rmse, crps, bias] =
            [scores.cc, scores.mae_above_1mm, scores.rmse, scores.crps, scores.bias_mm].map(|score| fixed(score, 4));
        [
            name.clone(),
            scores.pairs.to_string(),
            cc,
            mae,
            rmse,
            crps,
            bias,
            percent(scores.coverage_95),
            percent(scores.coverage_95_above_4mm),
        ]
    };
    table(
        ["method", "pairs", "CC", "MAE >1 mm", "RMSE", "CRPS", "bias", "in 95%", "in 95%, >4 mm"],
        methods.into_iter().map(row),
    )
}
