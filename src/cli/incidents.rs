//! `trunkwatch incidents`

use std::path::PathBuf;

use anyhow::{Context as _, Result};
use chrono::NaiveDate;

use super::Context;
use crate::{
    base::{
        text,
        time::{Hour, parse_utc, rfc3339},
        words::{count, name_of},
    },
    jobs::{
        calibration,
        calibration::{Coverage, Intake},
    },
    model::incidents::{
        MADE_ID, british_date, hours_of, known_field,
        listing::{LeftOut, Listing},
    },
    publish::tables::{fixed, table},
    sources::{
        files::Source,
        incidents::{datex, log},
    },
};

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
}

/// A date stands for the whole of its British day.
fn period(text: &str) -> Result<(Hour, Hour), String> {
    let (from, to) =
        text.split_once('/').ok_or("give two dates or times with / between, such as 2024-01-01/2024-12-31")?;
    let day = |text: &str| text.parse::<NaiveDate>().ok().map(hours_of);
    let first = day(from).map_or_else(|| parse_utc(from).map(Hour::running_at), |(first, _)| Ok(first));
    let last = day(to).map_or_else(|| parse_utc(to).map(Hour::of_total_ending), |(_, last)| Ok(last));
    let first = first.map_err(|error| error.to_string())?;
    let last = last.map_err(|error| error.to_string())?;
    if first <= last { Ok((first, last)) } else { Err("the period ends before it starts".into()) }
}

fn renaming(text: &str) -> Result<(String, String), String> {
    let (field, header) = text.split_once('=').ok_or("give FIELD=HEADER")?;
    known_field(field).map_err(|unknown| unknown.to_string())?;
    Ok((field.to_owned(), header.to_owned()))
}

pub(super) async fn run(context: &Context, command: Command) -> Result<()> {
    let (store, config) = (context.store().await?, &context.config);
    let args = match command {
        Command::Uncover { period: (first, last) } => {
            let mut writer = store.write().await?;
            let periods = writer.uncover(first, last).await?;
            writer.commit().await?;
            let rows = periods.runs().iter().map(|(first, last)| [first.to_string(), last.to_string()]);
            return context
                .print(&serde_json::json!({"covers": periods}), |_| table(["still covered from", "to"], rows));
        }
        Command::List { all } => {
            return context.print(&calibration::listing(&store, config).await?, |listing| list(listing, all));
        }
        Command::Import(args) => args,
    };
    let source = Source::file(&args.file)?;
    let is_xml = text::decode(&source.head(200)).trim_start().starts_with('<');
    let mut entries = if is_xml {
        datex::read(&source.bytes()?).with_context(|| source.to_string())?.entries
    } else {
        let renamed = config.incidents.columns.clone().into_iter().chain(args.column).collect();
        log::read(&source, &renamed, context.options.date_order.or(config.incidents.date_order))?
    };
    for entry in entries.iter_mut().filter(|entry| !entry.id.starts_with(MADE_ID)) {
        entry.id.insert_str(0, args.id_prefix.as_deref().unwrap_or_default());
    }
    let coverage = if is_xml && args.covers.is_none() {
        Coverage::Nothing
    } else {
        Coverage::Export(source.file_name(), args.covers)
    };
    let intake = calibration::take_in(&store, config, &entries, coverage).await?;
    store.close().await;
    context.print(&intake, summary)
}

fn summary(intake: &Intake) -> String {
    let (Intake { rows, placed, set_aside, ignored, changes, .. }, aside) = (intake, &intake.listing.set_aside);
    let mut lines = vec![
        format!("{}: {placed} placed, {set_aside} set aside, {ignored} ignored.", count(*rows, "row")),
        format!(
            "{} new, {} replaced, {} unchanged, {} removed.",
            changes.added, changes.replaced, changes.unchanged, changes.removed
        ),
    ];
    lines.extend(
        intake.covers.map(|(first, last)| format!("Taken as the whole log from {} to {last}.", rfc3339(first.start()))),
    );
    lines.extend(aside.iter().take(5).map(|row| format!("Set aside {}: {}", row.id, row.reason)));
    lines.extend((aside.len() > 5).then(|| "`trunkwatch incidents list --all` shows the rest.".to_owned()));
    lines.join("\n")
}

fn list(listing: &Listing, all: bool) -> String {
    let rows = listing.incidents.iter().map(|one| {
        let start = if one.time_known { rfc3339(one.start) } else { british_date(one.start).to_string() };
        [one.id.clone(), start, name_of(one.hazard), one.link.clone(), fixed(one.distance_m, 0), one.origin.clone()]
    });
    let left_out = |title: &str, rows: &[LeftOut]| match all && !rows.is_empty() {
        true => format!("\n{}", table([title, "reason"], rows.iter().map(|row| [row.id.clone(), row.reason.clone()]))),
        false => String::new(),
    };
    format!(
        "{}{}{}\n{} placed, {} set aside, {} ignored.",
        table(["id", "start", "hazard", "link", "off by m", "from"], rows),
        left_out("set aside", &listing.set_aside),
        left_out("ignored", &listing.ignored),
        listing.incidents.len(),
        listing.set_aside.len(),
        listing.ignored.len(),
    )
}
