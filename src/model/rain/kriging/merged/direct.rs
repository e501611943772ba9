//! The merged method solved afresh, for any gauges and targets.

use faer::Mat;

use super::formulas::{
    Draft, LONG_M, NUGGET, Surprises, closeness, covariance, first_guess_mm, left_out_mm, level_mm, residual_sd,
    scale_at, scale_beside,
};
use crate::{
    base::{
        geo::Point,
        numeric::{peak, vectorised},
    },
    model::rain::{
        distribution::Rain,
        kriging::{
            panel::{Lanes, Spots, WIDTH, in_panels},
            positions::Positions,
            site::{Gauge, Site},
            solver::{LeftOut, Predicted, Predictor, Solver},
        },
    },
};

/// One solution for what the radar misses.
struct Pass {
    solver: Solver,
    /// The radar at each gauge, in standard deviations of the residual.
    radar: Vec<f64>,
    residual_sd: f64,
}

impl Pass {
    /// `to_scale` takes a gauge's number and millimetres there to the scale that this pass works on.
    fn new(closeness: &Mat<f64>, gauges: &[Gauge], to_scale: impl Fn(usize, f64) -> f64) -> Option<Self> {
        let numbered = || gauges.iter().enumerate();
        let radar: Vec<f64> = numbered().map(|(i, gauge)| to_scale(i, first_guess_mm(&gauge.site))).collect();
        let residuals: Vec<f64> = numbered().map(|(i, gauge)| to_scale(i, gauge.rain_mm) - radar[i]).collect();
        let residual_sd = residual_sd(gauges, &residuals);
        let radar: Vec<f64> = radar.iter().map(|radar| radar / residual_sd).collect();
        let covariances = |gauge: usize, column: &mut [f64]| {
            let later = closeness.col_as_slice(gauge)[gauge..].iter().zip(&radar[gauge..]);
            for (out, (&closeness, other_radar)) in column.iter_mut().zip(later) {
                *out = covariance(closeness, radar[gauge] * other_radar);
            }
            column[0] += NUGGET;
        };
        Some(Self { solver: Solver::new(covariances, &[], &residuals)?, radar, residual_sd })
    }

    /// Writes a panel's covariances with each gauge. `radar` is at its targets, on this pass's scale.
    #[inline(always)]
    fn fill_covariances(&self, cross: &mut [Lanes], closeness: &[Lanes], radar: &Lanes) {
        let radar = Lanes::from_fn(|lane| radar[lane] / self.residual_sd);
        for ((row, closeness), gauge_radar) in cross.iter_mut().zip(closeness).zip(&self.radar) {
            for lane in 0..WIDTH {
                row[lane] = covariance(closeness[lane], radar[lane] * gauge_radar);
            }
        }
    }
}

/// The method fitted to one set of totals.
pub(crate) struct Merged {
    places: Vec<Point>,
    roots: Pass,
    scaled: Pass,
    surprises: Surprises,
    wettest_mm: f64,
}

impl Merged {
    /// There is at least one gauge, and all have radar or none has.
    pub(super) fn fit(gauges: &[Gauge]) -> Option<Self> {
        let closeness = closeness_between(gauges);
        let roots = Pass::new(&closeness, gauges, |_, mm| mm.sqrt())?;
        let left_out: Vec<LeftOut> = roots.solver.leave_one_out().collect();
        let scales: Vec<f64> =
            gauges.iter().zip(&left_out).map(|(gauge, left_out)| scale_beside(gauge, left_out)).collect();
        Some(Self {
            places: gauges.iter().map(|gauge| gauge.site.place).collect(),
            roots,
            scaled: Pass::new(&closeness, gauges, |gauge, mm| mm / scales[gauge])?,
            surprises: Surprises::new(gauges, &left_out),
            wettest_mm: peak(gauges.iter().map(|gauge| gauge.rain_mm)),
        })
    }

    /// Each gauge's rain as the first pass predicts it from the others.
    pub(crate) fn left_out_mm(gauges: &[Gauge]) -> Option<Vec<f64>> {
        let roots = Pass::new(&closeness_between(gauges), gauges, |_, mm| mm.sqrt())?;
        let left_out = gauges.iter().zip(roots.solver.leave_one_out());
        Some(left_out.map(|(gauge, left_out)| left_out_mm(gauge, &left_out)).collect())
    }

    pub(super) fn estimate(&self, targets: &[Site]) -> Vec<Rain> {
        let predictor = self.roots.solver.predictor();
        in_panels(targets, 2 * self.places.len(), |space, targets, results| {
            vectorised(
                #[inline(always)]
                || self.estimate_panel(&predictor, space, targets, results),
            );
        })
    }

    /// `space` has two rows for each gauge.
    #[inline(always)]
    fn estimate_panel(&self, predictor: &Predictor<'_>, space: &mut [Lanes], targets: &[Site], results: &mut [Rain]) {
        let (near, cross) = space.split_at_mut(self.places.len());
        let spots = Spots::new(targets);
        let mut near_surprise = Lanes::ZERO;
        let mut near_gauges = Lanes::ZERO;
        for ((row, &gauge), surprise) in near.iter_mut().zip(&self.places).zip(&self.surprises.by_gauge) {
            *row = closeness(&spots, gauge);
            for lane in 0..WIDTH {
                let weight = row[lane] * row[lane];
                near_surprise[lane] += weight * surprise;
                near_gauges[lane] += weight;
            }
        }

        let radar_mm = Lanes::of(targets, first_guess_mm);
        let radar_root = Lanes::from_fn(|lane| radar_mm[lane].sqrt());
        self.roots.fill_covariances(cross, near, &radar_root);
        let Predicted { estimate: missed_root, explained } = predictor.predict(cross, &mut []);
        let root = Lanes::from_fn(|lane| radar_root[lane] + missed_root[lane]);

        let mut scaled = Lanes::ZERO;
        for (lane, target) in targets.iter().enumerate() {
            scaled[lane] = radar_mm[lane] / scale_at(level_mm(root[lane], target.radar_mm));
        }
        self.scaled.fill_covariances(cross, near, &scaled);
        for (row, weight) in cross.iter().zip(self.scaled.solver.weights()) {
            for lane in 0..WIDTH {
                scaled[lane] += row[lane] * weight;
            }
        }

        for (lane, (target, result)) in targets.iter().zip(results).enumerate() {
            let prior = covariance(1.0, radar_mm[lane] / self.roots.residual_sd.powi(2)) + NUGGET;
            let draft = Draft {
                radar_mm: target.radar_mm,
                root: root[lane],
                scaled: scaled[lane],
                variance: prior - explained[lane],
                near_surprise: near_surprise[lane],
                near_gauges: near_gauges[lane],
            };
            *result = draft.finish(self.surprises.overall, self.wettest_mm);
        }
    }
}

fn closeness_between(gauges: &[Gauge]) -> Mat<f64> {
    Positions::new(gauges.iter().map(|gauge| gauge.site.place)).closeness_matrix(LONG_M)
}
