//! `trunkwatch verify`

use anyhow::Result;

use super::{Context, OpenPeriod};
use crate::{
    base::words::count,
    jobs::calibration::verify::{Verification, verify},
    model::fragility::verification::Scores,
    publish::tables::{fixed, percent, table},
};

#[derive(clap::Args)]
pub(super) struct Args {
    #[command(flatten)]
    period: OpenPeriod,
}

pub(super) async fn run(context: &Context, args: Args) -> Result<()> {
    let (first, last) = args.period.checked()?;
    let store = context.store().await?;
    let verification = verify(&store, &context.config, first, last).await?;
    context.print(&verification, describe)
}

fn describe(verification: &Verification) -> String {
    let Verification { days, days_in_sample, incidents_not_scored, caution, scores, outlook } = verification;
    let leads = outlook.iter().map(|(lead_h, scores)| lead_row(*lead_h, scores));
    let leads =
        table(["outlook h", "cases", "events", "expected", "Brier skill", "log skill", "hits", "false alarms"], leads);
    let left_out = format!(
        "{} left out as fitted on; {} without a usable prediction.",
        count(*days_in_sample, "day"),
        count(*incidents_not_scored, "incident")
    );
    if scores.cases == 0 {
        return format!(
            "There is nothing to score: no assessed day lies in the log's period, out of sample.\n{left_out}"
        );
    }
    let caution = caution.as_ref().map(|caution| format!("CAUTION: {caution}\n")).unwrap_or_default();
    format!(
        "{} of predictions, scored by link and day. {left_out}\n{caution}{}\n{leads}",
        count(*days, "day"),
        scores_text(scores)
    )
}

fn lead_row(lead_h: usize, scores: &Scores) -> [String; 8] {
    // A watch is scored as yellow, which is the first level.
    let watch = &scores.levels[0];
    [
        lead_h.to_string(),
        scores.cases.to_string(),
        scores.events.to_string(),
        fixed(scores.expected_events, 1),
        fixed(scores.brier_skill, 3),
        fixed(scores.log_skill, 3),
        watch.hits.to_string(),
        watch.false_alarms.to_string(),
    ]
}

fn scores_text(scores: &Scores) -> String {
    let bins = scores.reliability.iter().map(|bin| {
        [
            percent(bin.up_to),
            bin.cases.to_string(),
            bin.events.to_string(),
            percent(bin.predicted),
            percent(bin.observed),
            percent(bin.low),
            percent(bin.high),
        ]
    });
    let levels = scores
        .levels
        .iter()
        .map(|row| [row.level.to_string(), row.hits.to_string(), row.misses.to_string(), row.false_alarms.to_string()]);
    format!(
        "{} of {} had an incident, and {:.1} were expected to.\nSkill over the base rate: Brier {}, log {}.\n\n{}\n{}",
        scores.events,
        scores.cases,
        scores.expected_events,
        fixed(scores.brier_skill, 3),
        fixed(scores.log_skill, 3),
        table(["up to", "cases", "events", "predicted", "observed", "low", "high"], bins),
        table(["at or above", "hits", "misses", "false alarms"], levels),
    )
}
