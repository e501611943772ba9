//! What the 95% limits of the fits and the scores have in common.

/// The share of a distribution that lies below its lower limit.
pub(super) const BELOW_LOW: f64 = 0.025;
/// The share of a distribution that lies below its upper limit.
pub(super) const BELOW_HIGH: f64 = 0.975;
/// Jeffreys' prior for a proportion adds this many cases to each outcome.
pub(super) const JEFFREYS_CASES: f64 = 0.5;
