//! `trunkwatch history`

use anyhow::Result;
use serde_json::json;

use super::{Context, Period, output};
use crate::publish::{tables, tables::exact};

#[derive(clap::Args)]
pub(super) struct Args {
    #[command(flatten)]
    period: Period,
    /// Only this link; may be repeated
    #[arg(long, value_name = "ID")]
    link: Vec<String>,
}

/// Streams, as years of hours would not fit in memory. An unknown value is blank in CSV and null in JSON.
pub(super) async fn run(context: &Context, args: Args) -> Result<()> {
    let ((first, last), store, json) = (args.period.checked()?, context.store().await?, context.options.json);
    output::write(if json { b"{\"history\": [" } else { b"hour,link,probability,expected_disruptions\n" })?;
    let mut separator = "\n";
    for hour in store.assessed_hours(first, last).await? {
        let Some(assessment) = store.assessment(hour).await? else { continue };
        let links = assessment.links.iter().filter(|link| args.link.is_empty() || args.link.contains(&link.id));
        if json {
            let rows = links.map(|link| json!({"hour": hour, "link": link.id, "probability": link.probability, "expected_disruptions": link.expected_disruptions}));
            output::write(
                rows.map(|row| format!("{}{row}", std::mem::replace(&mut separator, ",\n")))
                    .collect::<String>()
                    .as_bytes(),
            )?;
        } else {
            let hour = hour.to_string();
            output::write(&tables::csv(links.map(|link| {
                [hour.clone(), link.id.clone(), exact(link.probability), exact(link.expected_disruptions)]
            }))?)?;
        }
    }
    output::write(if json { b"\n]}\n" } else { b"" })
}
