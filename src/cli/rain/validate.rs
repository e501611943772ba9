//! `trunkwatch rain validate`

use std::path::PathBuf;

use anyhow::Result;

use crate::{
    base::words::count,
    cli::{
        context::Context,
        flags::{OpenPeriod, window_number},
        output::Progress,
    },
    jobs::{
        grid_choice::{GridChoice, NONE},
        rain::validate::{self, Comparison, MethodScores, Settings},
    },
    model::rain::{kriging::Method, validation::Scores},
    publish::tables::{fixed, percent, table},
};

const SCORE_DECIMALS: usize = 4;
const WITHOUT_NORMALS: &str = "\nTo score `merged` as the daemon runs it in Scotland, add --annual-rain built-in.";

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
    /// The normal rain of a year, which `merged` uses without radar: a grid, or "built-in" for the one that a network has unless it is given another
    #[arg(long, value_name = "FILE", default_value = NONE)]
    annual_rain: GridChoice,
    /// Take each total to be of this many hours, for the curve by which the hazard is compared
    #[arg(long, value_name = "H", default_value_t = 1)]
    window: usize,
    #[command(flatten)]
    period: OpenPeriod,
    /// Only these methods [default: all that the data allows]
    #[arg(long, value_name = "M,...", value_delimiter = ',')]
    method: Vec<Method>,
    /// Also print a table for each gauge; the JSON always has them
    #[arg(long)]
    per_gauge: bool,
}

pub(super) fn run(context: &Context, args: Args) -> Result<()> {
    let (first, last) = args.period.checked()?;
    let has_normals = !matches!(args.annual_rain, GridChoice::Off);
    let caution = if has_normals || args.radar.is_some() { "" } else { WITHOUT_NORMALS };
    let settings = Settings {
        stations: args.stations,
        gauges: args.gauges,
        radar: args.radar,
        annual_rain: args.annual_rain,
        window: window_number(args.window)?,
        hours: first..=last,
        methods: args.method,
        reader: context.reader.clone(),
    };
    let comparison = validate::run::<Progress>(settings)?;
    context.print(&comparison, |comparison| describe(comparison, args.per_gauge) + caution)
}

fn describe(comparison: &Comparison, per_gauge: bool) -> String {
    let mut text = format!(
        "Ten-fold cross-validation by gauge over {}, best CRPS first. Errors are in mm.\n\n{}",
        count(comparison.hours, "hour"),
        scores_table(&comparison.methods)
    );
    if per_gauge {
        for (id, methods) in &comparison.gauges {
            text += &format!("\nGauge {id}\n{}", scores_table(methods));
        }
    }
    text
}

fn scores_table(methods: &MethodScores) -> String {
    let crps = |scores: &Scores| scores.crps.unwrap_or(0.0);
    let mut methods: Vec<_> = methods.iter().collect();
    methods.sort_by(|(_, one), (_, other)| crps(one).total_cmp(&crps(other)));
    let row = |(name, scores): (&String, &Scores)| {
        [
            name.clone(),
            scores.pairs.to_string(),
            fixed(scores.cc, SCORE_DECIMALS),
            fixed(scores.mae_above_1mm, SCORE_DECIMALS),
            fixed(scores.rmse, SCORE_DECIMALS),
            fixed(scores.crps, SCORE_DECIMALS),
            fixed(scores.bias_mm, SCORE_DECIMALS),
            percent(scores.coverage_95),
            percent(scores.coverage_95_above_4mm),
            fixed(scores.hazard_ratio, 2),
        ]
    };
    let header = ["method", "pairs", "CC", "MAE >1 mm", "RMSE", "CRPS", "bias", "in 95%", "in 95%, >4 mm", "hazard"];
    table(header, methods.into_iter().map(row))
}
