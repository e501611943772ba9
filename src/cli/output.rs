//! Results on standard output, and progress on standard error.

use std::{
    borrow::Cow,
    io::{self, IsTerminal, Write},
    path::Path,
    time::{Duration, Instant},
};

use anyhow::{Context, Result};
use indicatif::{ProgressBar, ProgressStyle};

/// The other end of a pipe has had enough, as `head` does. That is no failure.
#[derive(Debug, thiserror::Error)]
#[error("the reader has gone")]
pub(super) struct ReaderGone;

pub(super) fn write(bytes: &[u8]) -> Result<()> {
    match io::stdout().lock().write_all(bytes) {
        Err(error) if error.kind() == io::ErrorKind::BrokenPipe => Err(ReaderGone.into()),
        outcome => outcome.context("cannot write the results"),
    }
}

/// Users' text cannot steer the terminal.
fn tame(text: &str) -> String {
    text.replace(|c: char| c.is_control() && c != '\n', "\u{fffd}")
}

pub(super) fn print(text: &str) -> Result<()> {
    write(format!("{}\n", tame(text.trim_end())).as_bytes())
}

/// An error and its causes, without those that a library has already quoted in the one before.
pub(super) fn explain(error: &anyhow::Error) -> String {
    let causes = error.chain().map(ToString::to_string);
    tame(
        &causes
            .reduce(|so_far, cause| if so_far.ends_with(&cause) { so_far } else { format!("{so_far}: {cause}") })
            .unwrap_or_default(),
    )
}

pub(super) fn make_folder(folder: &Path) -> Result<()> {
    std::fs::create_dir_all(folder).with_context(|| format!("cannot make {}", folder.display()))
}

pub(super) fn save(path: &Path, contents: impl AsRef<[u8]>) -> Result<()> {
    std::fs::write(path, contents).with_context(|| format!("cannot write {}", path.display()))
}

/// Aligned columns. Those that hold only numbers are set to the right.
pub(super) fn table<const N: usize>(header: [&str; N], rows: impl IntoIterator<Item = [String; N]>) -> String {
    let rows: Vec<[String; N]> = [header.map(str::to_owned)]
        .into_iter()
        .chain(rows)
        .map(|row| row.map(|cell| cell.replace('\n', " ")))
        .collect();
    let is_number =
        |cell: &str| cell == "-" || cell.trim_start_matches(['<', '>']).trim_end_matches('%').parse::<f64>().is_ok();
    let layout: [(usize, bool); N] = std::array::from_fn(|column| {
        (
            rows.iter().map(|row| row[column].chars().count()).max().unwrap_or(0),
            rows[1..].iter().all(|row| is_number(&row[column])),
        )
    });
    let line = |row: &[String; N]| {
        let cells = row
            .iter()
            .zip(layout)
            .map(|(cell, (width, right))| if right { format!("{cell:>width$}") } else { format!("{cell:<width$}") });
        cells.collect::<Vec<_>>().join("  ").trim_end().to_owned() + "\n"
    };
    rows.iter().map(line).collect()
}

/// A number to so many decimals, or a dash if it is unknown.
pub(super) fn fixed(value: impl Into<Option<f64>>, decimals: usize) -> String {
    value.into().map_or_else(|| "-".to_owned(), |value| format!("{value:.decimals$}"))
}

pub(super) fn percent(share: impl Into<Option<f64>>) -> String {
    share.into().map_or_else(
        || "-".to_owned(),
        |share| if share > 0.0 && share < 5e-5 { "<0.01%".to_owned() } else { format!("{:.2}%", share * 100.0) },
    )
}

/// A number for CSV: in full, and blank if it is unknown.
pub(super) fn exact(value: impl Into<Option<f64>>) -> String {
    value.into().map(|value| value.to_string()).unwrap_or_default()
}

/// Rows as CSV. Text that a spreadsheet would run as a formula gets an apostrophe in front.
pub(super) fn csv<R: IntoIterator<Item: AsRef<str>>>(rows: impl IntoIterator<Item = R>) -> Result<Vec<u8>> {
    fn inert(cell: &str) -> Cow<'_, str> {
        if cell.starts_with(['=', '+', '-', '@', '\t', '\r']) && cell.parse::<f64>().is_err() {
            format!("'{cell}").into()
        } else {
            cell.into()
        }
    }
    let mut writer = csv::Writer::from_writer(Vec::new());
    for row in rows {
        row.into_iter().try_for_each(|cell| writer.write_field(&*inert(cell.as_ref())))?;
        writer.write_record(None::<&[u8]>)?;
    }
    Ok(writer.into_inner()?)
}

/// A bar on a terminal; elsewhere a line now and then.
pub(super) struct Progress {
    bar: ProgressBar,
    last_line: std::sync::Mutex<Instant>,
}

impl Progress {
    pub(super) fn new(total: u64, things: &'static str) -> Self {
        let style = ProgressStyle::with_template("{wide_bar} {pos}/{len} {msg}, {eta} to go")
            .unwrap_or_else(|_| ProgressStyle::default_bar());
        Self { bar: ProgressBar::new(total).with_style(style).with_message(things), last_line: Instant::now().into() }
    }

    pub(super) fn advance(&self, steps: u64) {
        self.bar.inc(steps);
        if let (false, Ok(mut last)) = (io::stderr().is_terminal(), self.last_line.lock())
            && last.elapsed() > Duration::from_secs(10)
        {
            *last = Instant::now();
            eprintln!("{}/{} {}", self.bar.position(), self.bar.length().unwrap_or(0), self.bar.message());
        }
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        self.bar.finish_and_clear();
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn text_in_csv_stays_text() {
        let written = super::csv([["=cmd()", "-1.5", "a,\"b\"", "@x"]]).unwrap();
        assert_eq!(String::from_utf8(written).unwrap(), "'=cmd(),-1.5,\"a,\"\"b\"\"\",'@x\n");
    }
}
