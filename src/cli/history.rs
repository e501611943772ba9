//! `trunkwatch history`

use anyhow::Result;
use serde_json::json;

use super::{Context, Period, output};
use crate::{
    base::time::Hour,
    model::assessment::report::LinkReport,
    publish::tables::{self, exact},
};

#[derive(clap::Args)]
pub(super) struct Args {
    #[command(flatten)]
    period: Period,
    /// Only this link; may be repeated
    #[arg(long, value_name = "ID")]
    link: Vec<String>,
}

/// Streams, as years of hours would not fit in memory.
pub(super) async fn run(context: &Context, args: Args) -> Result<()> {
    let (first, last) = args.period.checked()?;
    let store = context.store().await?;
    let is_wanted = |link: &&LinkReport| args.link.is_empty() || args.link.contains(&link.id);
    let mut rows = Rows::begin(context.options.json)?;
    for hour in store.assessed_hours(first, last).await? {
        if let Some(assessment) = store.assessment(hour).await? {
            rows.print(hour, assessment.links.iter().filter(is_wanted))?;
        }
    }
    rows.end()
}

/// An unknown value is blank in CSV and null in JSON.
enum Rows {
    Csv,
    Json { before_next: &'static str },
}

impl Rows {
    fn begin(as_json: bool) -> Result<Self> {
        if as_json {
            output::write(b"{\"history\": [")?;
            Ok(Self::Json { before_next: "\n" })
        } else {
            output::write(b"hour,link,probability,expected_disruptions\n")?;
            Ok(Self::Csv)
        }
    }

    fn print<'a>(&mut self, hour: Hour, links: impl Iterator<Item = &'a LinkReport>) -> Result<()> {
        let hour = hour.to_string();
        match self {
            Self::Csv => {
                let row = |link: &LinkReport| {
                    [hour.clone(), link.id.clone(), exact(link.probability), exact(link.expected_disruptions)]
                };
                output::write(&tables::csv(links.map(row))?)
            }
            Self::Json { before_next } => {
                let mut text = String::new();
                for link in links {
                    let row = json!({
                        "hour": hour,
                        "link": link.id,
                        "probability": link.probability,
                        "expected_disruptions": link.expected_disruptions,
                    });
                    text += &format!("{before_next}{row}");
                    *before_next = ",\n";
                }
                output::write(text.as_bytes())
            }
        }
    }

    fn end(self) -> Result<()> {
        match self {
            Self::Csv => Ok(()),
            Self::Json { .. } => output::write(b"\n]}\n"),
        }
    }
}
