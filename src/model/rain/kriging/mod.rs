//! Estimating rain between gauges, with or without radar.
//!
//! ```
//! use trunkwatch::{Point, kriging::{Gauge, Kriging, Method, Site}};
//!
//! let site = |easting, radar_mm| Site::new(Point::new(easting, 700_000.0)).with_radar_mm(radar_mm);
//! let gauges = [Gauge::new(site(200_000.0, 2.0), 3.0), Gauge::new(site(220_000.0, 6.0), 8.0)];
//! let estimates = Kriging::new(Method::Merged).estimate(&gauges, &[site(210_000.0, 4.0)])?;
//! assert!(estimates[0].mm() > 4.0 && estimates[0].quantile_mm(0.975) > estimates[0].mm());
//! # Ok::<(), trunkwatch::kriging::Error>(())
//! ```

mod classic;
mod drift;
mod estimate;
mod fitting;
pub(super) mod merged;
mod method;
mod panel;
pub(super) mod positions;
mod radar_holes;
mod site;
pub(super) mod solver;
mod variogram;

pub use self::{
    estimate::Estimate,
    method::Method,
    site::{Gauge, Site},
    variogram::{Model, Variogram},
};

/// Why rain cannot be estimated.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// No method has this name.
    #[error("{0:?} is not one of {names}", names = Method::NAMES.map(|(_, name)| name).join(", "))]
    UnknownMethod(String),
    /// This target, counted from 1, has no position, or has no radar when no gauge has a reading.
    #[error("target {0} has no position, or has neither a gauge nor radar to go by")]
    NoData(usize),
    /// The variogram gives a covariance that cannot be solved.
    #[error("the gauges' covariance cannot be factored")]
    Singular,
    /// A variogram was given to a method that takes none.
    #[error("the method {0} takes no variogram")]
    VariogramUnused(Method),
}

/// A method with its settings.
#[derive(Clone, Copy, Debug, Default)]
pub struct Kriging {
    method: Method,
    variogram: Option<Variogram>,
    mean_mm: Option<f64>,
}

impl Kriging {
    /// The method with its variogram fitted to the gauges, and its estimates held within what the data supports.
    pub fn new(method: Method) -> Self {
        Self { method, variogram: None, mean_mm: None }
    }

    /// Uses this variogram, and gives the textbook result: nothing is fitted or cut off,
    /// so an estimate can be negative.
    #[must_use]
    pub fn with_variogram(self, variogram: Variogram) -> Self {
        Self { variogram: Some(variogram), ..self }
    }

    /// The known mean for [`Method::Simple`], in place of the gauges' own.
    #[must_use]
    pub fn with_mean_mm(self, mean_mm: f64) -> Self {
        Self { mean_mm: Some(mean_mm).filter(|mm| mm.is_finite()), ..self }
    }

    /// The rain at each target, from all the gauges, on all cores.
    ///
    /// A target without the radar or altitude that the method uses is estimated from the gauges alone,
    /// and with no gauges the radar stands alone.
    ///
    /// # Errors
    /// If a target has nothing to go by, or the variogram does not suit the method.
    pub fn estimate(&self, gauges: &[Gauge], targets: &[Site]) -> Result<Vec<Estimate>, Error> {
        if self.variogram.is_some() && matches!(self.method, Method::Merged | Method::Radar) {
            return Err(Error::VariogramUnused(self.method));
        }
        let gauges: Vec<Gauge> = gauges.iter().filter_map(Gauge::cleaned).collect();
        let served: Vec<Gauge> = gauges.iter().filter(|gauge| self.method.is_served_by(&gauge.site)).copied().collect();
        let bare: Vec<Gauge> = gauges.iter().map(Gauge::bare).collect();

        // Usually one solution serves every target as it stands, and they need not be copied into batches.
        let is_plain = |site: &Site| site.is_placed() && site.cleaned() == *site && self.method.is_served_by(site);
        let all_gauges_serve = !gauges.is_empty() && served.len() == gauges.len();
        if self.method != Method::Radar && all_gauges_serve && targets.iter().all(is_plain) {
            return self.solve(&served, targets);
        }

        let mut estimates = vec![None; targets.len()];
        let mut in_full = Batch::default();
        let mut on_gauges_alone = Batch::default();
        for (number, site) in targets.iter().map(|site| site.cleaned()).enumerate() {
            if !site.is_placed() || (gauges.is_empty() && site.radar_mm.is_none()) {
                return Err(Error::NoData(number + 1));
            }
            match site.radar_mm {
                Some(radar_mm) if self.method == Method::Radar || gauges.is_empty() => {
                    estimates[number] = Some(Estimate::squared(merged::radar_alone(radar_mm)));
                }
                _ if self.method.is_served_by(&site) && !served.is_empty() => in_full.push(number, site),
                _ => on_gauges_alone.push(number, Site::new(site.place)),
            }
        }
        self.solve_batch(&served, in_full, &mut estimates)?;
        Self { method: self.method.on_gauges_alone(), ..*self }.solve_batch(&bare, on_gauges_alone, &mut estimates)?;

        let mut estimates: Vec<Estimate> = estimates.into_iter().flatten().collect();
        let only_some_have_radar = !served.is_empty() && served.len() < gauges.len();
        if self.method == Method::Merged && only_some_have_radar {
            radar_holes::heed_gauges_in_them(&mut estimates, &gauges, &bare, targets).ok_or(Error::Singular)?;
        }
        Ok(estimates)
    }

    fn solve(&self, gauges: &[Gauge], sites: &[Site]) -> Result<Vec<Estimate>, Error> {
        let found = match self.method {
            _ if sites.is_empty() => Some(Vec::new()),
            Method::Merged => {
                merged::estimate(gauges, sites).map(|rain| rain.into_iter().map(Estimate::squared).collect())
            }
            _ => classic::estimate(self, gauges, sites),
        };
        found.ok_or(Error::Singular)
    }

    /// Fills in the `estimates` of the targets in `batch`.
    fn solve_batch(&self, gauges: &[Gauge], batch: Batch, estimates: &mut [Option<Estimate>]) -> Result<(), Error> {
        let found = self.solve(gauges, &batch.sites)?;
        for (number, estimate) in batch.numbers.into_iter().zip(found) {
            estimates[number] = Some(estimate);
        }
        Ok(())
    }
}

/// Targets that one solution serves.
#[derive(Default)]
struct Batch {
    /// Where each comes among all the targets.
    numbers: Vec<usize>,
    sites: Vec<Site>,
}

impl Batch {
    fn push(&mut self, number: usize, site: Site) {
        self.numbers.push(number);
        self.sites.push(site);
    }
}
