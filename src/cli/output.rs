//! Results on standard output, and progress on standard error.

use std::{
    io::{self, IsTerminal, Write},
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
