//! Faults against the peak gust of a storm.

use serde::Serialize;

use super::{
    power_law::{self, Bin, PowerLaw},
    tally::{Storm, Tally},
};

#[derive(Serialize)]
pub(super) struct Fragility {
    pub storms: usize,
    /// This and the next two are those of the most likely [`PowerLaw`].
    pub a: Option<f64>,
    pub b: Option<f64>,
    pub r2: Option<f64>,
    pub trend_line: Option<PowerLaw>,
    pub faults_in_storms: usize,
    pub faults_without_gusts: usize,
    pub share_outside_storms: Option<f64>,
    pub bins: Vec<Bin>,
    pub events: Vec<Storm>,
}

impl Fragility {
    pub(super) fn of(tally: Tally) -> Self {
        let bins = Bin::by_peak(&tally.storms);
        let faults_in_storms: usize = bins.iter().map(|bin| bin.faults).sum();
        let faults_with_gusts = faults_in_storms + tally.faults_in_calm;
        let law = power_law::most_likely(&bins);
        Self {
            storms: tally.storms.len(),
            a: law.map(|law| law.a),
            b: law.map(|law| law.b),
            r2: law.map(|law| law.r2),
            trend_line: power_law::trend_line(&bins),
            faults_in_storms,
            faults_without_gusts: tally.faults_without_gusts,
            share_outside_storms: (faults_with_gusts > 0)
                .then(|| tally.faults_in_calm as f64 / faults_with_gusts as f64),
            bins,
            events: tally.storms,
        }
    }

    /// `None` if no law could be fitted.
    pub(super) fn fitted_faults_per_km(&self, gust_ms: f64) -> Option<f64> {
        Some(self.a? * gust_ms.powf(self.b?))
    }
}
