//! What the fits, their gates and the scores have in common.

/// Jeffreys' prior for a proportion adds this many cases to each outcome.
pub(super) const JEFFREYS_CASES: f64 = 0.5;
/// A gain in log-likelihood that chance alone all but never gives.
pub(super) const CLEAR_GAIN: f64 = 7.0;
