//! Kriging whose failure does not stop the hour, but is not lost either.

use std::collections::BTreeSet;

use crate::{
    base::words::count,
    model::rain::kriging::{Error, Estimate, Gauge, Kriging, Method, Site},
};

pub(super) struct Kriger {
    kriging: Kriging,
    pub failures: Vec<Error>,
}

impl Kriger {
    pub(super) fn new(method: Method) -> Self {
        Self { kriging: Kriging::new(method), failures: Vec::new() }
    }

    /// An estimate for every site, or for none.
    pub(super) fn estimate(&mut self, gauges: &[Gauge], sites: &[Site]) -> Vec<Estimate> {
        match self.kriging.estimate(gauges, sites) {
            Ok(estimates) => estimates,
            // Having no gauge is ordinary: there was nothing to krige.
            Err(Error::NoData(_)) if gauges.is_empty() => Vec::new(),
            Err(error) => {
                self.failures.push(error);
                Vec::new()
            }
        }
    }
}

/// One line for the log, which gives each cause once.
pub(super) fn describe(failures: &[&Error]) -> String {
    let causes: BTreeSet<String> = failures.iter().map(ToString::to_string).collect();
    let causes = Vec::from_iter(causes).join("; ");
    format!("kriging failed {}, so some gauges are left out of the rain: {causes}", count(failures.len(), "time"))
}
