//! What each kilometre, and each day, should have had, given its rain.

use std::collections::BTreeMap;

use anyhow::Result;
use chrono::NaiveDate;
use rayon::prelude::*;

use super::{
    blend::{Blend, Blends},
    evidence::Evidence,
    judging::{Judge, Judging},
};
use crate::model::{
    fragility::{
        Curve,
        history::{ByCode, History, HourField, Past},
        parts::Parts,
    },
    incidents::british_date,
    rain::field::{CodedField, CodedRain},
};

/// One present kilometre's sums over the history.
#[derive(Clone, Copy, Default)]
pub(super) struct Totals {
    pub km_h: f64,
    pub expected: f64,
    /// With each hour taken from the curves that were not fitted on it.
    pub expected_held_out: f64,
}

/// For each window, its curve's weighted rate at every code that occurs.
struct RateTables(Vec<ByCode<f32>>);

impl RateTables {
    fn new(blend: &Blend, evidence: &Evidence) -> Self {
        Self(blend.iter().zip(&evidence.codes).map(|(curve, codes)| rate_table(curve, codes)).collect())
    }

    /// The blended rate on each segment.
    fn rates(&self, field: &CodedField, judges: &[Judge]) -> Vec<f32> {
        let mut rates = vec![0.0; field.places()];
        for (window, table) in self.0.iter().enumerate() {
            for ((rate, &code), judge) in rates.iter_mut().zip(field.window(window)).zip(judges) {
                *rate += table.at(judge.rain(code)) * judge.length_factor as f32;
            }
        }
        rates
    }
}

fn rate_table(curve: &Curve, codes: &[CodedRain]) -> ByCode<f32> {
    let mut table = ByCode::new();
    for &code in codes {
        *table.at_mut(code) = curve.weighted_rate(code.rain().unwrap_or_default()) as f32;
    }
    table
}

/// One hour's rate on each segment.
struct HourRates {
    whole: Vec<f32>,
    held_out: Vec<f32>,
}

/// A second pass over the history. Gives each kilometre's sums, and the incidents that were expected on each day.
pub(super) fn by_site_and_day(
    history: &dyn History,
    pasts: &BTreeMap<i64, Past>,
    judging: &Judging,
    evidence: &Evidence,
    parts: &Parts,
    blends: &Blends,
    sites: usize,
) -> Result<(Vec<Totals>, BTreeMap<NaiveDate, f64>)> {
    let whole = RateTables::new(&blends.whole, evidence);
    let without_fold: Vec<_> = blends.without_fold.iter().map(|blend| RateTables::new(blend, evidence)).collect();
    let rates_in = |stored: &HourField| HourRates {
        whole: whole.rates(&stored.field, &judging[&stored.network_version]),
        held_out: without_fold[parts.fold(stored.hour)].rates(&stored.field, &judging[&stored.network_version]),
    };
    let mut totals = vec![Totals::default(); sites];
    let mut by_day = BTreeMap::new();
    history.scan(&mut |batch: &[HourField]| {
        let rates: Vec<HourRates> = batch.par_iter().map(rates_in).collect();
        for (stored, rates) in batch.iter().zip(rates) {
            let expected = add_hour(&mut totals, &pasts[&stored.network_version], &stored.field, &rates);
            *by_day.entry(british_date(stored.hour.start())).or_default() += expected;
        }
    })?;
    Ok((totals, by_day))
}

/// Gives the incidents that were expected in the hour.
fn add_hour(totals: &mut [Totals], past: &Past, field: &CodedField, rates: &HourRates) -> f64 {
    let mut in_hour = 0.0;
    for (segment, code) in field.window(0).iter().enumerate() {
        let is_known = code.mean > 0;
        if is_known && let Some(site) = past.present[segment] {
            let km = past.segments.length_km[segment];
            let total = &mut totals[site];
            total.km_h += km;
            let expected = km * f64::from(rates.whole[segment]);
            in_hour += expected;
            total.expected += expected;
            total.expected_held_out += km * f64::from(rates.held_out[segment]);
        }
    }
    in_hour
}
