//! Flags that several commands share.

use std::path::PathBuf;

use super::context::Context;
use crate::{base::time::Hour, jobs::rain::files::RainFiles, model::rain::WINDOWS_H};

/// The ends of a period that is left open: about 1800 and 2300.
const EARLIEST: Hour = Hour(-1_500_000);
const LATEST: Hour = Hour(2_900_000);

/// A mistake in the arguments that the parser could not see.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub(super) struct Usage(pub String);

#[derive(Clone, Copy, clap::Args)]
pub(super) struct Period {
    /// The first hour, named by its end
    #[arg(long, value_name = "T")]
    from: Hour,
    /// The last hour, which is included
    #[arg(long, value_name = "T")]
    to: Hour,
}

impl Period {
    /// The first and last hours.
    pub(super) fn checked(self) -> Result<(Hour, Hour), Usage> {
        if self.from <= self.to {
            Ok((self.from, self.to))
        } else {
            Err(Usage(format!("--from {} is after --to {}", self.from, self.to)))
        }
    }
}

/// Lets a command leave out either end of its period.
#[derive(Clone, Copy, clap::Args)]
pub(super) struct OpenPeriod {
    /// The first hour, named by its end [default: the first that there is]
    #[arg(long, value_name = "T")]
    from: Option<Hour>,
    /// The last hour, which is included [default: the last that there is]
    #[arg(long, value_name = "T")]
    to: Option<Hour>,
}

impl OpenPeriod {
    /// The first and last hours.
    pub(super) fn checked(self) -> Result<(Hour, Hour), Usage> {
        Period { from: self.from.unwrap_or(EARLIEST), to: self.to.unwrap_or(LATEST) }.checked()
    }
}

#[derive(clap::Args)]
pub(super) struct RainFileFlags {
    /// A table of stations and their places [default: those already stored]
    #[arg(long, value_name = "FILE")]
    stations: Option<PathBuf>,
    /// Gauge totals: a table, a folder or a tar
    #[arg(long, value_name = "PATH")]
    gauges: Option<PathBuf>,
    /// NIMROD or ODIM frames: a file, a folder or a tar
    #[arg(long, value_name = "PATH")]
    radar: Option<PathBuf>,
}

impl RainFileFlags {
    pub(super) fn into_files(self, context: &Context) -> RainFiles {
        let Self { stations, gauges, radar } = self;
        RainFiles { stations, gauges, radar, reader: context.reader.clone() }
    }
}

#[derive(Clone, Copy, clap::Args)]
pub(super) struct DryRun {
    /// Read the files and say what would be used, ignored and assumed, but store nothing
    #[arg(long)]
    pub dry_run: bool,
}

/// Which of the windows has the hours that `--window` gives.
pub(super) fn window_number(hours: usize) -> Result<usize, Usage> {
    WINDOWS_H.iter().position(|&own| own == hours).ok_or_else(|| Usage("--window must be 1, 3, 6, 12 or 24".into()))
}
