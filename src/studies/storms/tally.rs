//! Finding the storms in a series of gusts, and the faults that belong to each.

use serde::Serialize;

use super::gusts::Gusts;
use crate::base::time::Time;

/// Readings this many steps apart can be of one storm, so that one missing reading does not end it.
const LONGEST_GAP_STEPS: i32 = 2;

/// Assets that are taken to meet the same gusts.
pub(super) struct Stock<'a> {
    /// `None` for all the areas as one.
    pub area: Option<&'a str>,
    pub gusts: &'a Gusts,
    pub faults: Vec<Time>,
    pub length_km: f64,
}

/// One storm over one stock of assets.
#[derive(Serialize)]
pub(super) struct Storm {
    pub area: Option<String>,
    pub start: Time,
    pub end: Time,
    /// Rounded to 1 m/s.
    pub peak_ms: f64,
    pub faults: usize,
    pub length_km: f64,
}

impl Storm {
    pub(super) fn faults_per_km(&self) -> f64 {
        self.faults as f64 / self.length_km
    }
}

/// Storms, and the faults that belong to none.
#[derive(Default)]
pub(super) struct Tally {
    pub storms: Vec<Storm>,
    pub faults_in_calm: usize,
    pub faults_without_gusts: usize,
}

impl Tally {
    /// A storm's faults are those less than one step from it, since the wind crossed the threshold somewhere in that
    /// step.
    pub(super) fn add(&mut self, stock: &Stock<'_>, threshold_ms: f64) {
        let step = stock.gusts.step;
        let mut storms = storms_over(stock, threshold_ms);
        for &fault in &stock.faults {
            let first_not_over = storms.partition_point(|storm| storm.end + step <= fault);
            match storms.get_mut(first_not_over) {
                Some(storm) if storm.start - step < fault => storm.faults += 1,
                _ if stock.gusts.has_reading_near(fault) => self.faults_in_calm += 1,
                _ => self.faults_without_gusts += 1,
            }
        }
        self.storms.extend(storms);
    }
}

/// The runs of readings above `threshold_ms`, as yet without their faults.
fn storms_over(stock: &Stock<'_>, threshold_ms: f64) -> Vec<Storm> {
    let longest_gap = stock.gusts.step * LONGEST_GAP_STEPS;
    let mut storms: Vec<Storm> = Vec::new();
    let mut raging = false;
    for (&time, &gust_ms) in &stock.gusts.series {
        if gust_ms <= threshold_ms {
            raging = false;
            continue;
        }
        let peak_ms = gust_ms.round();
        match storms.last_mut() {
            Some(storm) if raging && time - storm.end <= longest_gap => {
                storm.end = time;
                storm.peak_ms = storm.peak_ms.max(peak_ms);
            }
            _ => {
                let area = stock.area.map(Into::into);
                storms.push(Storm { area, start: time, end: time, peak_ms, faults: 0, length_km: stock.length_km });
            }
        }
        raging = true;
    }
    storms
}
