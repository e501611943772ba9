//! The rain of one group of hours at each target, from the best that the place has.

use super::{
    RainSettings,
    fallback::Kriger,
    places::{Places, Reached},
    screened::Screened,
    sums::{self, GaugeSums, RadarSum},
};
use crate::model::rain::{
    distribution::Rain,
    field::Basis,
    kriging::{Error, Gauge, Method, Site, merged::radar_alone},
};

pub(super) struct GroupRain {
    /// By target; `None` where nothing is known.
    pub totals: Vec<Option<Total>>,
    pub failures: Vec<Error>,
}

#[derive(Clone, Copy)]
pub(super) struct Total {
    pub rain: Rain,
    pub basis: Basis,
    /// How many hours are in it.
    pub hours: usize,
}

/// Starts from the radar alone, and puts the kriged gauges in its place wherever they reach.
pub(super) fn group_rain(hours: &[&Screened], places: &Places, settings: RainSettings) -> GroupRain {
    let RainSettings { method, gauge_reach_m } = settings;
    let mut kriger = Kriger::new(method);

    let radar = sums::radar_at_targets(hours, places);
    let mut totals: Vec<Option<Total>> = radar.iter().map(from_radar_alone).collect();

    let by_station = gauges_to_use(sums::gauges(hours, places, method), &mut kriger);
    let reached = places.reached_by(&by_station, gauge_reach_m);
    let gauges: Vec<Gauge> = by_station.into_iter().flatten().collect();
    let site_of = |&Reached { target, .. }: &Reached| radar[target].site(places.targets[target], method);
    let sites: Vec<Site> = reached.iter().map(site_of).collect();
    // If this fails, the places keep the radar or stay unknown.
    let estimates = kriger.estimate(&gauges, &sites);

    let gauges_have_radar = method.uses_radar() && gauges.iter().any(|gauge| gauge.site.radar_mm.is_some());
    for ((reached, site), estimate) in reached.iter().zip(&sites).zip(estimates) {
        let total = &mut totals[reached.target];
        let (rain, basis) = match *total {
            Some(_) if method == Method::Radar => continue,
            Some(radar) if gauges_have_radar && site.radar_mm.is_some() => {
                let share = radar_share(reached.gauge_distance_m, gauge_reach_m);
                (estimate.rain().towards(radar.rain, share), Basis::GaugesAndRadar)
            }
            _ => (estimate.rain(), Basis::Gauges),
        };
        *total = Some(Total { rain, basis, hours: hours.len() });
    }
    GroupRain { totals, failures: kriger.failures }
}

fn from_radar_alone(sum: &RadarSum) -> Option<Total> {
    if sum.hours_covered == 0 {
        return None;
    }
    Some(Total { rain: radar_alone(sum.total.sharp_mm.into()), basis: Basis::Radar, hours: sum.hours_covered })
}

/// Over the outer half of their reach the gauges hand over to the radar, so that there is no step.
fn radar_share(gauge_distance_m: f64, reach_m: f64) -> f64 {
    (2.0 * gauge_distance_m / reach_m - 1.0).max(0.0)
}

/// By station: the complete gauges, and each lower bound that is more than they would put there.
/// A late gauge must not hide a storm.
fn gauges_to_use(sums: GaugeSums, kriger: &mut Kriger) -> Vec<Option<Gauge>> {
    let GaugeSums { complete: mut by_station, lower_bounds } = sums;
    if lower_bounds.is_empty() {
        return by_station;
    }
    let complete: Vec<Gauge> = by_station.iter().flatten().copied().collect();
    let sites: Vec<Site> = lower_bounds.iter().map(|bound| bound.gauge.site).collect();
    for (bound, without_it) in lower_bounds.iter().zip(kriger.estimate(&complete, &sites)) {
        if bound.gauge.rain_mm > without_it.mm() {
            by_station[bound.station] = Some(bound.gauge);
        }
    }
    by_station
}
