//! `trunkwatch incidents`

use std::path::PathBuf;

use anyhow::{Context as _, Result, ensure};
use chrono::NaiveDate;
use serde_json::json;

use super::{Context, flags::DryRun};
use crate::{
    base::{
        time::{Hour, parse_utc, rfc3339},
        words::{count, name_of},
    },
    jobs::{
        calibration::{self, Intake},
        incident_log,
    },
    model::incidents::{
        british_date, hours_of, known_field,
        listing::{LeftOut, Listing},
    },
    publish::tables::{fixed, table},
};

/// An import gives the reasons for this many of the rows that it set aside, and of those that it ignored.
const REASONS_SHOWN: usize = 5;

#[derive(clap::Subcommand)]
pub(super) enum Command {
    /// Add a log: CSV, Excel or a DATEX II snapshot. Importing twice adds nothing
    Import(Import),
    /// List the incidents on the network
    List {
        /// Also list the rows that were set aside or ignored; the JSON always has them
        #[arg(long)]
        all: bool,
    },
    /// Say that the log does not cover a period after all, so that refits leave its hours out
    Uncover {
        /// Two dates or times
        #[arg(value_name = "T/T", value_parser = period)]
        period: (Hour, Hour),
    },
}

#[derive(clap::Args)]
pub(super) struct Import {
    file: PathBuf,
    /// The period for which the file is the whole log, as two dates or times [default: its first to its last incident]
    #[arg(long, value_name = "T/T", value_parser = period)]
    covers: Option<(Hour, Hour)>,
    /// The header of a column that is not recognised, such as start="Date of response"; may be repeated
    #[arg(long, value_name = "FIELD=HEADER", value_parser = renaming)]
    column: Vec<(String, String)>,
    /// Put this before each id, if two logs number their rows alike
    #[arg(long, value_name = "TEXT")]
    id_prefix: Option<String>,
    #[command(flatten)]
    dry_run: DryRun,
}

/// A date stands for the whole of its British day.
fn period(text: &str) -> Result<(Hour, Hour)> {
    let (from, to) =
        text.split_once('/').context("give two dates or times with / between, such as 2024-01-01/2024-12-31")?;
    let day = |text: &str| text.parse::<NaiveDate>().ok().map(hours_of);
    let first = match day(from) {
        Some((first, _)) => first,
        None => Hour::running_at(parse_utc(from)?),
    };
    let last = match day(to) {
        Some((_, last)) => last,
        None => Hour::of_total_ending(parse_utc(to)?),
    };
    ensure!(first <= last, "the period ends before it starts");
    Ok((first, last))
}

fn renaming(text: &str) -> Result<(String, String)> {
    let (field, header) = text.split_once('=').context("give FIELD=HEADER")?;
    known_field(field)?;
    Ok((field.to_owned(), header.to_owned()))
}

pub(super) async fn run(context: &Context, command: Command) -> Result<()> {
    let dry_run = matches!(&command, Command::Import(args) if args.dry_run.dry_run);
    let store = context.store_for_import(dry_run).await?;
    match command {
        Command::Import(args) => {
            let import = incident_log::Import {
                file: args.file,
                covers: args.covers,
                columns: args.column,
                id_prefix: args.id_prefix.unwrap_or_default(),
                reader: context.reader.clone(),
                dry_run,
            };
            let intake = incident_log::import(&store, &context.config, import).await?;
            store.close().await;
            context.print_import(&intake, dry_run, summary)
        }
        Command::List { all } => {
            let listing = calibration::listing(&store, &context.config).await?;
            context.print(&listing, |listing| list(listing, all))
        }
        Command::Uncover { period: (first, last) } => {
            let periods = incident_log::uncover(&store, first, last).await?;
            let rows = periods.runs().iter().map(|(first, last)| [first.to_string(), last.to_string()]);
            context.print(&json!({"covers": periods}), |_| table(["still covered from", "to"], rows))
        }
    }
}

fn summary(intake: &Intake) -> String {
    let Intake { rows, placed, set_aside, ignored, changes, covers, listing } = intake;
    let mut lines = vec![
        format!("{}: {placed} placed, {set_aside} set aside, {ignored} ignored.", count(*rows, "row")),
        format!(
            "{} new, {} replaced, {} unchanged, {} removed.",
            changes.added, changes.replaced, changes.unchanged, changes.removed
        ),
    ];
    if let Some((first, last)) = covers {
        lines.push(format!("Taken as the whole log from {} to {last}.", rfc3339(first.start())));
    }
    for row in listing.set_aside.iter().take(REASONS_SHOWN) {
        lines.push(format!("Set aside {}: {}", row.id, row.reason));
    }
    for row in listing.ignored.iter().take(REASONS_SHOWN) {
        lines.push(format!("Ignored {}: {}", row.id, row.reason));
    }
    if listing.set_aside.len().max(listing.ignored.len()) > REASONS_SHOWN {
        lines.push("`trunkwatch incidents list --all` shows the rest.".to_owned());
    }
    lines.join("\n")
}

fn list(listing: &Listing, all: bool) -> String {
    let rows = listing.incidents.iter().map(|one| {
        let start = if one.time_known { rfc3339(one.start) } else { british_date(one.start).to_string() };
        let hazard = one.cause.map_or_else(|| name_of(one.hazard), name_of);
        [one.id.clone(), start, hazard, one.link.clone(), fixed(one.distance_m, 0), one.origin.clone()]
    });
    let mut text = table(["id", "start", "hazard", "link", "off by m", "from"], rows);
    if all {
        text += &left_out("set aside", &listing.set_aside);
        text += &left_out("ignored", &listing.ignored);
    }
    let Listing { incidents, set_aside, ignored, .. } = listing;
    format!("{text}\n{} placed, {} set aside, {} ignored.", incidents.len(), set_aside.len(), ignored.len())
}

fn left_out(title: &str, rows: &[LeftOut]) -> String {
    if rows.is_empty() {
        return String::new();
    }
    format!("\n{}", table([title, "reason"], rows.iter().map(|row| [row.id.clone(), row.reason.clone()])))
}
