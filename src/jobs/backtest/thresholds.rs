//! What other thresholds for rain would have caught, and at what cost in days of alert.
//!
//! These go by the chance on a stretch alone. The life cycle also holds an alert for some hours after its chance has fallen.

use std::sync::Arc;

use chrono::NaiveDate;

use super::{
    findings::{IncidentRecord, Threshold},
    ledger::date_of,
};
use crate::{
    base::numeric::{peak, round_to},
    model::{
        assessment::report::Assessment,
        incidents::cause::Cause,
        levels::{Level, Rules, Thresholds},
        network::Network,
    },
};

/// The thresholds that are tried besides those of the configuration.
const USUAL_RUNGS: [f64; 9] = [0.001, 0.002, 0.005, 0.01, 0.02, 0.05, 0.1, 0.2, 0.5];
const DECIMALS: i32 = 3;

pub(super) struct Ladder {
    rungs: Vec<Rung>,
    today: Option<Day>,
}

struct Rung {
    threshold: f64,
    /// The gravest level that the configuration starts here.
    starts: Option<Level>,
    /// Days on which any link reached it.
    days: usize,
    /// The same for the average kilometre.
    days_per_km: f64,
}

struct Day {
    date: NaiveDate,
    /// Each link's highest chance so far, on the network that the day began with.
    highest: Vec<f64>,
    network: Arc<Network>,
    /// On any network.
    highest_of_all: f64,
}

impl Ladder {
    pub(super) fn new(rules: &Rules) -> Self {
        let Thresholds { yellow, amber, red } = rules.stretch;
        let configured = [(yellow, Level::Yellow), (amber, Level::Amber), (red, Level::Red)];
        let mut thresholds = Vec::from(USUAL_RUNGS);
        thresholds.extend(configured.map(|(threshold, _)| threshold));
        thresholds.sort_by(f64::total_cmp);
        thresholds.dedup();
        let rung = |threshold: f64| {
            let starts = configured.iter().rfind(|&&(start, _)| start == threshold).map(|&(_, level)| level);
            Rung { threshold, starts, days: 0, days_per_km: 0.0 }
        };
        Self { rungs: thresholds.into_iter().map(rung).collect(), today: None }
    }

    pub(super) fn note(&mut self, assessment: &Assessment, network: &Arc<Network>) {
        let date = date_of(assessment.summary.hour);
        if self.today.as_ref().is_some_and(|day| day.date != date) {
            self.close_day();
        }
        let new_day =
            || Day { date, highest: vec![0.0; network.links.len()], network: network.clone(), highest_of_all: 0.0 };
        let day = self.today.get_or_insert_with(new_day);
        let chances: Vec<f64> = assessment.links.iter().map(|link| link.stretch_probability.unwrap_or(0.0)).collect();
        day.highest_of_all = day.highest_of_all.max(peak(chances.iter().copied()));
        if Arc::ptr_eq(&day.network, network) {
            for (highest, chance) in day.highest.iter_mut().zip(chances) {
                *highest = highest.max(chance);
            }
        }
    }

    fn close_day(&mut self) {
        let Some(day) = self.today.take() else { return };
        for rung in &mut self.rungs {
            let reached = day.network.links.iter().zip(&day.highest).filter(|(_, chance)| **chance >= rung.threshold);
            rung.days_per_km += reached.map(|(link, _)| link.length_km).sum::<f64>() / day.network.length_km();
            rung.days += usize::from(day.highest_of_all >= rung.threshold);
        }
    }

    /// An incident whose place had no rain data is neither caught nor missed.
    pub(super) fn table(mut self, incidents: &[IncidentRecord]) -> Vec<Threshold> {
        self.close_day();
        let by_rain = incidents.iter().filter(|incident| incident.hazard == Cause::Rain);
        let chances: Vec<f64> = by_rain.filter_map(|incident| incident.probability).collect();
        let row = |rung: &Rung| {
            let caught = chances.iter().filter(|&&chance| chance >= rung.threshold).count();
            Threshold {
                threshold: rung.threshold,
                starts: rung.starts,
                days: rung.days,
                days_per_km: round_to(rung.days_per_km, DECIMALS),
                incidents: chances.len(),
                caught,
                share_caught: (!chances.is_empty()).then(|| round_to(caught as f64 / chances.len() as f64, DECIMALS)),
            }
        };
        self.rungs.iter().map(row).collect()
    }
}
