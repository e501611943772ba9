//! Scoring the methods against gauges that they were not shown.

use std::{collections::BTreeMap, sync::LazyLock};

use rayon::prelude::*;
use serde::Serialize;

use super::{
    kriging::{Estimate, Gauge, Kriging, Method, Site},
    observations::{Quality, RadarAt, Reading, Station},
};
use crate::{
    base::numeric::{Z_95, normal_quantile, round_to},
    model::radar::raster::Raster,
};

const FOLDS: usize = 10;
const QUANTILES: usize = 200;
/// An estimate above this counts as heavy rain.
const HEAVY_MM: f64 = 4.0;

/// The probabilities at which the pinball loss is taken, with their normal quantiles.
static LEVELS: LazyLock<Vec<(f64, f64)>> = LazyLock::new(|| {
    (0..QUANTILES).map(|i| (i as f64 + 0.5) / QUANTILES as f64).map(|p| (p, normal_quantile(p))).collect()
});

#[derive(Clone, Copy, Debug, Default)]
struct Sums {
    pairs: f64,
    read: f64,
    estimated: f64,
    read_squared: f64,
    estimated_squared: f64,
    product: f64,
    squared_error: f64,
    wet: f64,
    wet_error: f64,
    crps: f64,
    covered: f64,
    heavy: f64,
    heavy_covered: f64,
}

/// A score that has nothing to be taken over is null.
#[derive(Clone, Copy, Debug, Serialize)]
pub(crate) struct Scores {
    pub pairs: usize,
    pub cc: Option<f64>,
    pub mae_above_1mm: Option<f64>,
    pub rmse: Option<f64>,
    pub crps: Option<f64>,
    pub coverage_95: Option<f64>,
    pub coverage_95_above_4mm: Option<f64>,
    pub pairs_above_4mm: usize,
    pub bias_mm: Option<f64>,
}

/// One estimate against its reading.
#[derive(Clone, Copy)]
struct Trial {
    read_mm: f64,
    estimated_mm: f64,
    crps: f64,
    covered: bool,
}

impl Trial {
    fn new(read_mm: f64, estimate: &Estimate) -> Self {
        let pinball = |&(p, z): &(f64, f64)| {
            let miss = read_mm - estimate.at_z_mm(z);
            (p * miss).max((p - 1.0) * miss)
        };
        Self {
            read_mm,
            estimated_mm: estimate.mm().max(0.0),
            crps: 2.0 * LEVELS.iter().map(pinball).sum::<f64>() / QUANTILES as f64,
            covered: (estimate.at_z_mm(-Z_95)..=estimate.at_z_mm(Z_95)).contains(&read_mm),
        }
    }
}

impl Sums {
    fn add(&mut self, Trial { read_mm, estimated_mm, crps, covered }: Trial) {
        let (wet, heavy, covered) = (f64::from(read_mm > 1.0), f64::from(estimated_mm > HEAVY_MM), f64::from(covered));
        self.pairs += 1.0;
        self.read += read_mm;
        self.estimated += estimated_mm;
        self.read_squared += read_mm * read_mm;
        self.estimated_squared += estimated_mm * estimated_mm;
        self.product += read_mm * estimated_mm;
        self.squared_error += (read_mm - estimated_mm).powi(2);
        self.wet += wet;
        self.wet_error += wet * (read_mm - estimated_mm).abs();
        self.crps += crps;
        self.covered += covered;
        self.heavy += heavy;
        self.heavy_covered += heavy * covered;
    }

    fn scores(&self) -> Scores {
        let tidy = |value: f64| value.is_finite().then(|| round_to(value, 5));
        let scatter = |squares: f64, sum: f64| self.pairs * squares - sum * sum;
        let spreads = scatter(self.read_squared, self.read) * scatter(self.estimated_squared, self.estimated);
        Scores {
            pairs: self.pairs as usize,
            cc: tidy((self.pairs * self.product - self.read * self.estimated) / spreads.sqrt()),
            mae_above_1mm: tidy(self.wet_error / self.wet),
            rmse: tidy((self.squared_error / self.pairs).sqrt()),
            crps: tidy(self.crps / self.pairs),
            coverage_95: tidy(self.covered / self.pairs),
            coverage_95_above_4mm: tidy(self.heavy_covered / self.heavy),
            pairs_above_4mm: self.heavy as usize,
            bias_mm: tidy((self.estimated - self.read) / self.pairs),
        }
    }
}

/// An hour's radar in the two forms that the methods use.
pub(crate) struct Totals<'a> {
    /// The report's methods read the nearest cell of the plain mean.
    pub plain_mm: &'a Raster,
    /// `merged` reads the total that follows the motion, blurred.
    pub followed_mm: &'a Raster,
}

/// Ten-fold cross-validation by gauge: a station's fold is its number modulo ten.
pub(crate) struct Validation<'a> {
    stations: &'a [Station],
    /// For each method, the sums overall and by station.
    sums: BTreeMap<Method, (Sums, Vec<Sums>)>,
}

impl<'a> Validation<'a> {
    pub(crate) fn new(stations: &'a [Station], methods: &[Method]) -> Self {
        let empty = (Sums::default(), vec![Sums::default(); stations.len()]);
        Self { stations, sums: methods.iter().map(|&method| (method, empty.clone())).collect() }
    }

    /// Scores one hour. With radar, only the gauges that it covers count, so that all methods meet the same readings.
    pub(crate) fn add_hour(&mut self, readings: &[Option<Reading>], radar: Option<&Totals<'_>>) {
        // Each entry is a station's number, then its gauge for the report's methods and for `merged`.
        let gauges: Vec<(usize, [Gauge; 2])> = (readings.iter().zip(self.stations).enumerate())
            .filter_map(|(number, (reading, station))| {
                let mm = reading.filter(|reading| reading.quality != Quality::Suspect && reading.mm >= 0.0)?.mm;
                let site = Site::new(station.place).with_altitude_m(station.altitude_m.unwrap_or(f64::NAN));
                let radar_mm = radar.map_or([f32::NAN; 2], |radar| {
                    [radar.plain_mm.cell_at(station.place), RadarAt::read(radar.followed_mm, station.place).blurred_mm]
                });
                let covered = radar.is_none() || !radar_mm[0].is_nan();
                covered.then(|| {
                    (
                        number,
                        radar_mm
                            .map(|radar_mm| Gauge::new(site.with_radar_mm(radar_mm.into()), round_to(mm.into(), 4))),
                    )
                })
            })
            .collect();
        let jobs: Vec<(Method, usize)> =
            self.sums.keys().flat_map(|&method| (0..FOLDS).map(move |fold| (method, fold))).collect();
        let trials: Vec<Vec<(usize, Trial)>> = (jobs.par_iter())
            .map(|&(method, fold)| {
                let form = usize::from(method == Method::Merged);
                let shown: Vec<Gauge> =
                    gauges.iter().filter(|(number, _)| number % FOLDS != fold).map(|(_, forms)| forms[form]).collect();
                let hidden = gauges.iter().filter(|(number, _)| number % FOLDS == fold);
                let targets: Vec<Site> = hidden.clone().map(|(_, forms)| forms[form].site).collect();
                let estimates = Kriging::new(method).estimate(&shown, &targets).unwrap_or_default();
                hidden
                    .zip(&estimates)
                    .map(|((number, forms), estimate)| (*number, Trial::new(forms[form].rain_mm, estimate)))
                    .collect()
            })
            .collect();
        for ((method, _), trials) in jobs.iter().zip(trials) {
            let (overall, by_station) = self.sums.get_mut(method).expect("a job for each method");
            for (station, trial) in trials {
                overall.add(trial);
                by_station[station].add(trial);
            }
        }
    }

    pub(crate) fn overall(&self) -> impl Iterator<Item = (Method, Scores)> {
        self.sums.iter().map(|(&method, (overall, _))| (method, overall.scores()))
    }

    pub(crate) fn of_station(&self, station: usize) -> impl Iterator<Item = (Method, Scores)> {
        self.sums.iter().map(move |(&method, (_, by_station))| (method, by_station[station].scores()))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::rain::kriging::Shape;

    #[test]
    fn crps_matches_the_closed_form_for_a_normal() {
        // At the mean, the CRPS of a normal is (√2 - 1) / √π of its standard deviation.
        let trial = Trial::new(50.0, &Estimate(Shape::Normal { mm: 50.0, variance_mm2: 4.0 }));
        assert!((trial.crps - 2.0 * 0.233_695).abs() < 1e-3 && trial.covered);
        assert!(!Trial::new(54.0, &Estimate(Shape::Normal { mm: 50.0, variance_mm2: 4.0 })).covered);
    }
}
