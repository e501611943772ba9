//! What one disruption costs the traffic that meets it.
//!
//! One that lasts D hours on average meets D / 24 of a day's traffic. At a closure each driver waits or goes round,
//! whichever is quicker. With a detour that adds t hours, that costs D (1 - exp(-t / D)) on average, and with no way
//! round it costs D. Traffic is even through the day, nobody stays at home, and detours are open and uncongested.

use crate::{
    base::{
        numeric::Z_95,
        units::{HOURS_PER_DAY, MINUTES_PER_HOUR},
    },
    model::fragility::{Curves, curves::Ranged},
};

#[derive(Clone, Copy, Debug, serde::Serialize)]
pub(crate) struct Delays {
    pub detour_kmh: f64,
    /// Lost by each vehicle at a disruption that leaves the road open.
    pub slowed_minutes: f64,
}

impl Delays {
    /// Vehicle-hours. `extra_km` is `None` where there is no way round.
    pub(super) fn of_one(self, curves: &Curves, aadf: f64, extra_km: Option<f64>) -> f64 {
        let duration_h = curves.mean_duration_h.value;
        let closure_share = curves.closure_share.value;
        let vehicles = aadf / HOURS_PER_DAY as f64 * duration_h;
        // A driver waits or goes round, whichever is quicker, and what is left of a closure is exponential.
        let detour_h = extra_km.map_or(f64::INFINITY, |km| km / self.detour_kmh);
        let closed_h = -duration_h * (-detour_h / duration_h).exp_m1();
        let by_closure_h = closure_share * closed_h;
        let by_slowing_h = (1.0 - closure_share) * self.slowed_minutes / MINUTES_PER_HOUR as f64;
        vehicles * (by_closure_h + by_slowing_h)
    }
}

/// The variance that the limits of the duration and of the closure share give to the logarithm of a cost.
pub(super) fn log_variance(curves: &Curves, cost: impl Fn(&Curves) -> f64) -> f64 {
    let from_duration = log_variance_from(curves, |curves| &mut curves.mean_duration_h, &cost);
    let from_closures = log_variance_from(curves, |curves| &mut curves.closure_share, &cost);
    from_duration + from_closures
}

/// Judged by the cost at each 95% limit of one figure of the curves.
fn log_variance_from(curves: &Curves, figure: fn(&mut Curves) -> &mut Ranged, cost: impl Fn(&Curves) -> f64) -> f64 {
    let mut changed = curves.clone();
    let Ranged { low, high, .. } = *figure(&mut changed);
    let mut cost_at = |value: f64| {
        figure(&mut changed).value = value;
        cost(&changed)
    };
    let at_low = cost_at(low);
    let at_high = cost_at(high);
    if at_low > 0.0 && at_high > 0.0 { ((at_high / at_low).ln() / (2.0 * Z_95)).powi(2) } else { 0.0 }
}
