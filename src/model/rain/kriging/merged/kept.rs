//! The merged method without radar, from weights that are worked out once.
//!
//! Without radar the covariance depends only on where the gauges are. So the kriging weights of every station at every
//! target are kept, and an hour's estimate is one weighted sum. A silent station is given the value that the others
//! predict for it, which leaves the estimate exactly as if it were not there, and the variance is corrected for it.
//!
//! With P the inverse of the stations' covariance, Λ the weights and S the silent stations, and P_SS = L Lᵀ:
//!
//! - the silent stations' values are -P_SS⁻¹ (P y)_S, where y is zero on S
//! - a target's variance grows by |L⁻¹ Λ_S|²
//! - a reporting station's P_ii falls by |L⁻¹ P_Si|²
//!
//! Every hour starts from all the stations and never from the hour before, so rounding errors do not build up, and a
//! restart gives the same figures as an unbroken run.

use faer::{Col, ColRef, Mat};
use rayon::prelude::*;

use super::formulas::{Draft, LONG_M, NUGGET, Surprises, closeness, covariance, left_out_mm, scale_beside};
use crate::{
    base::{
        geo::Point,
        numeric::{dot, peak, vectorised},
    },
    model::rain::{
        distribution::Rain,
        kriging::{
            panel::{Lanes, Spots, Strip, Triangle, WIDTH},
            positions::Positions,
            site::{Gauge, Site},
            solver::{LeftOut, cholesky_factor, inverse_of_lower},
        },
    },
};

const MOST_BYTES: usize = 320_000_000;
/// For a station and a target, and for two stations while the weights are worked out.
const BYTES_A_TARGET: usize = size_of::<Influence>() / WIDTH;
const BYTES_A_STATION: usize = 6 * size_of::<f64>();

/// The weights of a set of stations at a set of targets.
pub(crate) struct KeptWeights {
    /// P
    precision: Mat<f64>,
    /// The squared closeness between stations.
    nearness: Mat<f64>,
    panels: Vec<Panel>,
    targets: usize,
}

struct Panel {
    by_station: Vec<Influence>,
    /// With every station reporting.
    variance: Lanes,
}

/// What one station counts for at a panel's targets. An hour's time goes mostly on reading these, and single precision
/// halves it. The weights, which cancel, are summed in double precision, so every error stays under 1e-6.
#[repr(align(64))]
struct Influence {
    weight: [f32; WIDTH],
    nearness: [f32; WIDTH],
}

/// The method fitted to the totals of the stations that reported.
pub(crate) struct KeptFit {
    by_station: Vec<StationTerms>,
    silent: Vec<usize>,
    /// L⁻¹, as it is and packed.
    whitener: Mat<f64>,
    packed_whitener: Triangle,
    left_out_mm: Vec<f64>,
    overall_surprise: f64,
    wettest_mm: f64,
}

#[derive(Clone, Copy, Default)]
struct StationTerms {
    /// Its value in each pass, which for a silent station is the predicted one.
    root: f64,
    scaled: f64,
    /// Both are zero for a silent station.
    surprise: f32,
    presence: f32,
}

impl KeptWeights {
    /// Whether keeping the weights takes a reasonable amount of memory.
    pub(crate) fn can_hold(stations: usize, targets: usize) -> bool {
        stations * (stations * BYTES_A_STATION + targets * BYTES_A_TARGET) <= MOST_BYTES
    }

    /// With most stations silent, correcting for them takes longer than solving for the rest.
    pub(crate) fn suits(reporting: usize, stations: usize) -> bool {
        reporting > 0 && reporting * 2 >= stations
    }

    /// `None` if the stations' covariance cannot be factored.
    pub(crate) fn new(stations: &[Point], targets: &[Point]) -> Option<Self> {
        let between = Positions::new(stations.iter().copied()).closeness_matrix(LONG_M);
        let factor = cholesky_factor(stations.len(), |station, column| {
            for (out, &closeness) in column.iter_mut().zip(&between.col_as_slice(station)[station..]) {
                *out = covariance(closeness, 0.0);
            }
            column[0] += NUGGET;
        })?;
        let whitener = inverse_of_lower(factor.as_ref());
        let precision = whitener.transpose() * &whitener;
        let strips = Strip::all_of(precision.as_ref());
        let panel = |targets: &[Point]| {
            vectorised(
                #[inline(always)]
                || Panel::new(stations, &strips, targets),
            )
        };
        Some(Self {
            nearness: Mat::from_fn(stations.len(), stations.len(), |a, b| between[(a, b)].powi(2)),
            panels: targets.par_chunks(WIDTH).map(panel).collect(),
            precision,
            targets: targets.len(),
        })
    }

    /// `by_station` has at least one gauge. Their radar is ignored.
    pub(crate) fn fit(&self, by_station: &[Option<Gauge>]) -> Option<KeptFit> {
        let (reporting, silent): (Vec<usize>, Vec<usize>) =
            (0..by_station.len()).partition(|&station| by_station[station].is_some());
        let gauges: Vec<Gauge> = by_station.iter().flatten().map(Gauge::bare).collect();
        let silence = Silence::new(&self.precision, silent)?;

        let roots = silence.filled_in(&reporting, gauges.iter().map(|gauge| gauge.rain_mm.sqrt()));
        let weights = &self.precision * &roots;
        let leave_out = |&station: &usize| {
            let variance = 1.0 / (self.precision[(station, station)] - silence.precision_lost(station));
            LeftOut { error: weights[station] * variance, variance }
        };
        let left_out: Vec<LeftOut> = reporting.iter().map(leave_out).collect();
        let each_gauge = || gauges.iter().zip(&left_out);
        let scaled = each_gauge().map(|(gauge, left_out)| gauge.rain_mm / scale_beside(gauge, left_out));
        let scaled = silence.filled_in(&reporting, scaled);

        let surprises = Surprises::new(&gauges, &left_out);
        let as_if_silent = |(&root, &scaled)| StationTerms { root, scaled, ..StationTerms::default() };
        let mut terms: Vec<StationTerms> = roots.iter().zip(scaled.iter()).map(as_if_silent).collect();
        for (&station, &surprise) in reporting.iter().zip(&surprises.by_gauge) {
            terms[station].surprise = surprise as f32;
            terms[station].presence = 1.0;
        }
        Some(KeptFit {
            by_station: terms,
            packed_whitener: Triangle::new(silence.whitener.as_ref()),
            whitener: silence.whitener,
            silent: silence.stations,
            left_out_mm: each_gauge().map(|(gauge, left_out)| left_out_mm(gauge, left_out)).collect(),
            overall_surprise: surprises.overall,
            wettest_mm: peak(gauges.iter().map(|gauge| gauge.rain_mm)),
        })
    }

    /// The rain at a station that is silent in `fit`.
    pub(crate) fn at_silent_station(&self, fit: &KeptFit, station: usize) -> Rain {
        let position = fit.silent.partition_point(|&other| other < station);
        let column = fit.whitener.col_as_slice(position);
        let around = || self.nearness.col_as_slice(station).iter().zip(&fit.by_station);
        fit.finish(&Draft {
            radar_mm: None,
            root: fit.by_station[station].root,
            scaled: fit.by_station[station].scaled,
            variance: dot(column, column),
            near_surprise: around().map(|(nearness, other)| nearness * f64::from(other.surprise)).sum(),
            near_gauges: around().map(|(nearness, other)| nearness * f64::from(other.presence)).sum(),
        })
    }

    /// For each fit, the rain at every target. They are done together so that the weights are read from memory once.
    pub(crate) fn at_targets(&self, fits: &[&KeptFit]) -> Vec<Vec<Rain>> {
        let estimate_each = |space: &mut Vec<Lanes>, panel: &Panel| -> Vec<[Rain; WIDTH]> {
            let estimate = |fit: &&KeptFit| {
                vectorised(
                    #[inline(always)]
                    || panel.estimate(fit, space),
                )
            };
            fits.iter().map(estimate).collect()
        };
        let by_panel: Vec<_> = self.panels.par_iter().map_init(Vec::new, estimate_each).collect();
        let of_fit = |fit: usize| {
            let mut rain = Vec::with_capacity(by_panel.len() * WIDTH);
            for panel in &by_panel {
                rain.extend_from_slice(&panel[fit]);
            }
            rain.truncate(self.targets);
            rain
        };
        (0..fits.len()).map(of_fit).collect()
    }
}

impl KeptFit {
    /// Each reporting gauge's rain as the first pass predicts it from the others.
    pub(crate) fn left_out_mm(&self) -> &[f64] {
        &self.left_out_mm
    }

    /// If every gauge is dry then so is everywhere, with no doubt about it.
    #[inline(always)]
    fn finish(&self, draft: &Draft) -> Rain {
        if self.wettest_mm == 0.0 { Rain::default() } else { draft.finish(self.overall_surprise, self.wettest_mm) }
    }
}

impl Panel {
    /// `precision` is P in strips.
    #[inline(always)]
    fn new(stations: &[Point], precision: &[Strip], targets: &[Point]) -> Self {
        let sites: Vec<Site> = targets.iter().copied().map(Site::new).collect();
        let spots = Spots::new(&sites);
        let mut near = vec![Lanes::ZERO; stations.len()];
        let mut cross = near.clone();
        for (station, &place) in stations.iter().enumerate() {
            near[station] = closeness(&spots, place);
            cross[station] = Lanes::from_fn(|lane| covariance(near[station][lane], 0.0));
        }
        let weights = precision.iter().flat_map(|strip| strip.times(&cross));

        let mut variance = Lanes([covariance(1.0, 0.0) + NUGGET; WIDTH]);
        let mut by_station = Vec::with_capacity(stations.len());
        for ((weight, cross), near) in weights.zip(&cross).zip(&near) {
            variance = Lanes::from_fn(|lane| variance[lane] - weight[lane] * cross[lane]);
            by_station.push(Influence {
                weight: weight.0.map(|weight| weight as f32),
                nearness: near.0.map(|closeness| (closeness * closeness) as f32),
            });
        }
        Self { by_station, variance }
    }

    #[inline(always)]
    fn estimate(&self, fit: &KeptFit, silent_weights: &mut Vec<Lanes>) -> [Rain; WIDTH] {
        let [mut root, mut scaled] = [Lanes::ZERO; 2];
        let [mut near_surprise, mut near_gauges] = [[0.0; WIDTH]; 2];
        for (Influence { weight, nearness }, station) in self.by_station.iter().zip(&fit.by_station) {
            for lane in 0..WIDTH {
                root[lane] = f64::from(weight[lane]).mul_add(station.root, root[lane]);
                scaled[lane] = f64::from(weight[lane]).mul_add(station.scaled, scaled[lane]);
            }
            for lane in 0..WIDTH {
                near_surprise[lane] = nearness[lane].mul_add(station.surprise, near_surprise[lane]);
                near_gauges[lane] = nearness[lane].mul_add(station.presence, near_gauges[lane]);
            }
        }
        silent_weights.clear();
        for &station in &fit.silent {
            let weights = &self.by_station[station].weight;
            silent_weights.push(Lanes::from_fn(|lane| weights[lane].into()));
        }
        let added_variance = fit.packed_whitener.squared_lengths(silent_weights);

        let mut rain = [Rain::default(); WIDTH];
        for lane in 0..WIDTH {
            rain[lane] = fit.finish(&Draft {
                radar_mm: None,
                root: root[lane],
                scaled: scaled[lane],
                variance: self.variance[lane] + added_variance[lane],
                near_surprise: near_surprise[lane].into(),
                near_gauges: near_gauges[lane].into(),
            });
        }
        rain
    }
}

/// The stations that did not report, and how the others make up for them.
struct Silence {
    stations: Vec<usize>,
    /// L⁻¹
    whitener: Mat<f64>,
    /// L⁻¹ P_S, with a column for every station.
    whitened: Mat<f64>,
}

impl Silence {
    fn new(precision: &Mat<f64>, stations: Vec<usize>) -> Option<Self> {
        let rows = Mat::from_fn(stations.len(), precision.ncols(), |row, col| precision[(stations[row], col)]);
        let factor = cholesky_factor(stations.len(), |silent, column| {
            column.copy_from_slice(&rows.col_as_slice(stations[silent])[silent..]);
        })?;
        let whitener = inverse_of_lower(factor.as_ref());
        Some(Self { whitened: &whitener * rows, whitener, stations })
    }

    fn precision_lost(&self, station: usize) -> f64 {
        let column = self.whitened.col_as_slice(station);
        dot(column, column)
    }

    /// By station: `values` at the `reporting` ones, and what those predict at the silent ones.
    fn filled_in(&self, reporting: &[usize], values: impl Iterator<Item = f64>) -> Col<f64> {
        let mut all = vec![0.0; self.whitened.ncols()];
        for (&station, value) in reporting.iter().zip(values) {
            all[station] = value;
        }
        let pulls = self.whitener.transpose() * (&self.whitened * ColRef::from_slice(&all));
        for (&station, pull) in self.stations.iter().zip(pulls.iter()) {
            all[station] = -pull;
        }
        ColRef::from_slice(&all).to_owned()
    }
}
