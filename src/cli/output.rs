//! Results on standard output, and progress on standard error.

use std::{
    io::{self, IsTerminal, Write},
    sync::Mutex,
    time::{Duration, Instant},
};

use anyhow::{Context, Result};
use indicatif::{ProgressBar, ProgressStyle};

use crate::{base::explain::tame, jobs::progress};

/// The least time between lines of progress, where there is no terminal.
const BETWEEN_LINES: Duration = Duration::from_secs(10);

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

pub(super) fn print(text: &str) -> Result<()> {
    write(format!("{}\n", tame(text.trim_end())).as_bytes())
}

/// A bar on a terminal; elsewhere a line now and then.
pub(super) struct Progress {
    bar: ProgressBar,
    last_line: Mutex<Instant>,
}

impl progress::Progress for Progress {
    fn start(total: usize, things: &'static str) -> Self {
        let style = ProgressStyle::with_template("{wide_bar} {pos}/{len} {msg}, {eta} to go")
            .unwrap_or_else(|_| ProgressStyle::default_bar());
        Self {
            bar: ProgressBar::new(total as u64).with_style(style).with_message(things),
            last_line: Instant::now().into(),
        }
    }

    fn advance(&self, steps: usize) {
        self.bar.inc(steps as u64);
        if !io::stderr().is_terminal()
            && let Ok(mut last) = self.last_line.lock()
            && last.elapsed() > BETWEEN_LINES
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
