//! What every other part stands on: time, places, numbers, text and the limits on input.

pub(crate) mod clock;
pub(crate) mod explain;
pub(crate) mod geo;
pub(crate) mod limits;
pub(crate) mod numeric;
pub(crate) mod panics;
pub(crate) mod text;
pub(crate) mod time;
pub(crate) mod units;
pub(crate) mod words;

#[cfg(test)]
pub(crate) mod fuzz;
