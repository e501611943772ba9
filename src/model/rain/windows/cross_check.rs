//! The hourly check of the rain estimate against the gauges themselves.

use serde::{Deserialize, Serialize};

use crate::{
    base::numeric::significant,
    model::rain::kriging::{
        Gauge,
        merged::{KeptFit, Merged},
    },
};

/// One to leave out, and one to predict it from.
const FEWEST_GAUGES: usize = 2;
/// Significant digits of each sum.
const DIGITS: i32 = 4;

/// How well one hour's gauges were predicted when each was left out. Hours are combined by adding.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct CrossCheck {
    pub pairs: usize,
    pub squared_error_mm2: f64,
    /// The rest are zero without radar.
    pub radar_pairs: usize,
    pub radar_squared_error_mm2: f64,
    pub radar_total_mm: f64,
    pub gauge_total_mm: f64,
}

impl CrossCheck {
    /// If any gauge has radar, only those that have it take part. `kept` is a fit to these gauges.
    pub(super) fn of(mut gauges: Vec<Gauge>, kept: Option<&KeptFit>) -> Option<Self> {
        let has_radar = |gauge: &Gauge| gauge.site.radar_mm.is_some();
        if gauges.iter().any(has_radar) {
            gauges.retain(has_radar);
        }
        if gauges.len() < FEWEST_GAUGES {
            return None;
        }
        let left_out_mm = match kept {
            Some(fit) => fit.left_out_mm().to_vec(),
            None => Merged::left_out_mm(&gauges)?,
        };
        let squared_errors = gauges.iter().zip(left_out_mm).map(|(gauge, mm)| (gauge.rain_mm - mm).powi(2));
        let with_radar = || gauges.iter().filter_map(|gauge| Some((gauge.rain_mm, gauge.site.radar_mm?)));
        let radar_squared_errors = with_radar().map(|(gauge_mm, radar_mm)| (gauge_mm - radar_mm).powi(2));
        Some(Self {
            pairs: gauges.len(),
            squared_error_mm2: significant(squared_errors.sum(), DIGITS),
            radar_pairs: with_radar().count(),
            radar_squared_error_mm2: significant(radar_squared_errors.sum(), DIGITS),
            radar_total_mm: significant(with_radar().map(|(_, radar_mm)| radar_mm).sum(), DIGITS),
            gauge_total_mm: significant(with_radar().map(|(gauge_mm, _)| gauge_mm).sum(), DIGITS),
        })
    }
}
