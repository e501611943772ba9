//! What one disruption costs the traffic that meets it.

use crate::{
    base::numeric::Z_95,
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
    pub(crate) fn of_one(self, curves: &Curves, aadf: f64, extra_km: Option<f64>) -> f64 {
        let (duration_h, closes) = (curves.mean_duration_h.value, curves.closure_share.value);
        // A driver waits or goes round, whichever is quicker, and what is left of a closure is exponential.
        let detour_h = extra_km.map_or(f64::INFINITY, |km| km / self.detour_kmh);
        let closed_h = -duration_h * (-detour_h / duration_h).exp_m1();
        aadf / 24.0 * duration_h * (closes * closed_h + (1.0 - closes) * self.slowed_minutes / 60.0)
    }
}

/// The variance that the limits of the duration and of the closure share give to the logarithm of a cost.
pub(super) fn log_variance(curves: &Curves, cost: impl Fn(&Curves) -> f64) -> f64 {
    let from = |pick: fn(&mut Curves) -> &mut Ranged| {
        let [low, high] = [false, true].map(|upper| {
            let mut changed = curves.clone();
            let ranged = pick(&mut changed);
            ranged.value = if upper { ranged.high } else { ranged.low };
            cost(&changed)
        });
        if low > 0.0 && high > 0.0 { ((high / low).ln() / (2.0 * Z_95)).powi(2) } else { 0.0 }
    };
    from(|curves| &mut curves.mean_duration_h) + from(|curves| &mut curves.closure_share)
}
