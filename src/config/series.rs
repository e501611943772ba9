//! The series of SEPA's rain totals that can be read.

use std::str::FromStr;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Series {
    Hourly,
    QuarterHourly,
}

#[derive(Debug, thiserror::Error)]
#[error("sepa.series must be {:?} or {:?}", Series::Hourly.name(), Series::QuarterHourly.name())]
pub(crate) struct NoSuchSeries;

impl Series {
    /// As SEPA spells it.
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Hourly => "Hour.Total",
            Self::QuarterHourly => "15m.Total",
        }
    }
}

impl FromStr for Series {
    type Err = NoSuchSeries;

    fn from_str(name: &str) -> Result<Self, NoSuchSeries> {
        [Self::Hourly, Self::QuarterHourly].into_iter().find(|series| series.name() == name).ok_or(NoSuchSeries)
    }
}
