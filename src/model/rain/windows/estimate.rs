//! The rain of each group of hours at each target, from the best that the place has.

use rayon::prelude::*;

use super::{
    RainSettings,
    disputed::{Disputed, is_pulled_down},
    fallback::Kriger,
    places::{Places, Reached},
    screened::Screened,
    sums::{self, GaugeSums, RadarSum},
};
use crate::model::rain::{
    distribution::Rain,
    field::Basis,
    kriging::{
        Error, Estimate, Gauge, Method, Site,
        merged::{KeptFit, radar_alone},
    },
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
    /// It is the radar's, which some gauge denies.
    pub in_doubt: bool,
}

pub(super) struct Hours<'a> {
    pub hours: Vec<&'a Screened>,
    pub lacks_gauges: bool,
}

/// A group of hours, with the gauges that will be kriged for it.
struct Chosen<'a> {
    hours: &'a [&'a Screened],
    lacks_gauges: bool,
    by_station: Vec<Option<Gauge>>,
    /// `None` if the group must be solved afresh.
    kept_fit: Option<KeptFit>,
    kriger: Kriger,
    /// Whether its gauges have been brought to the usual climate, as they are when no radar shows the pattern.
    is_by_climate: bool,
}

/// Groups without radar are estimated from the kept weights where those suit them, and the rest each by itself.
/// Wherever the radar stands in for gauges that have stopped, it is multiplied by `radar_ratio`.
pub(super) fn rain_of_groups(
    groups: &[Hours<'_>],
    places: &Places,
    settings: RainSettings,
    radar_ratio: f64,
) -> Vec<GroupRain> {
    let chosen: Vec<Chosen<'_>> = groups.par_iter().map(|hours| Chosen::new(hours, places, settings.method)).collect();
    let fits: Vec<&KeptFit> = chosen.iter().filter_map(|group| group.kept_fit.as_ref()).collect();
    let mut from_weights = places.weights.iter().flat_map(|weights| weights.at_targets(&fits));
    let rain: Vec<Option<Vec<Rain>>> =
        chosen.iter().map(|group| group.kept_fit.as_ref().and_then(|_| from_weights.next())).collect();
    let finish = |(group, rain): (Chosen<'_>, Option<Vec<Rain>>)| match rain {
        Some(rain) => group.within_reach(&rain, places, settings.gauge_reach_m),
        None => group.solved_afresh(places, settings, radar_ratio),
    };
    chosen.into_par_iter().zip(rain).map(finish).collect()
}

impl<'a> Chosen<'a> {
    /// The complete gauges, and each lower bound that is more than they would put there.
    /// A late gauge must not hide a storm.
    fn new(Hours { hours, lacks_gauges }: &'a Hours<'a>, places: &Places, method: Method) -> Self {
        let is_by_climate = method == Method::Merged && !sums::radar_can_guide(hours);
        let sums = sums::gauges(hours, places, method);
        let GaugeSums { complete: mut by_station, lower_bounds } =
            if is_by_climate { sums.in_usual_climate(places) } else { sums };
        let mut kriger = Kriger::new(method);
        let has_radar = hours.iter().any(|hour| hour.radar.is_some());
        let fit_from_weights = |gauges: &[Option<Gauge>]| if has_radar { None } else { places.kept_fit(gauges) };
        let mut kept = fit_from_weights(&by_station);

        let without_them_mm: Vec<f64> = match &kept {
            _ if lower_bounds.is_empty() => Vec::new(),
            _ if by_station.iter().all(Option::is_none) => {
                lower_bounds.iter().map(|bound| bound.gauge.site.radar_mm.unwrap_or(0.0)).collect()
            }
            Some((weights, fit)) => {
                lower_bounds.iter().map(|bound| weights.at_silent_station(fit, bound.station).mean_mm).collect()
            }
            None => {
                let complete: Vec<Gauge> = by_station.iter().flatten().copied().collect();
                let sites: Vec<Site> = lower_bounds.iter().map(|bound| bound.gauge.site).collect();
                kriger.estimate(&complete, &sites).iter().map(Estimate::mm).collect()
            }
        };
        let mut any_added = false;
        for (bound, without_it_mm) in lower_bounds.iter().zip(without_them_mm) {
            if bound.gauge.rain_mm > without_it_mm {
                by_station[bound.station] = Some(bound.gauge);
                any_added = true;
            }
        }
        if any_added {
            kept = fit_from_weights(&by_station);
        }
        Self {
            hours,
            lacks_gauges: *lacks_gauges,
            by_station,
            kept_fit: kept.map(|(_, fit)| fit),
            kriger,
            is_by_climate,
        }
    }

    /// `rain` is at every target, and there is no radar to take over where the gauges do not reach.
    fn within_reach(self, rain: &[Rain], places: &Places, reach_m: f64) -> GroupRain {
        let mut totals = vec![None; rain.len()];
        for Reached { target, .. } in places.reached_by(&self.by_station, reach_m) {
            let rain = places.target_wetness[target].put_back(rain[target]);
            totals[target] = Some(Total { rain, basis: Basis::Gauges, hours: self.hours.len(), in_doubt: false });
        }
        GroupRain { totals, failures: self.kriger.failures }
    }

    /// Starts from the radar alone, and puts the kriged gauges in its place wherever they reach.
    fn solved_afresh(self, places: &Places, settings: RainSettings, radar_ratio: f64) -> GroupRain {
        let Self { hours, lacks_gauges, by_station, mut kriger, is_by_climate, .. } = self;
        let RainSettings { method, gauge_reach_m, .. } = settings;
        let radar = sums::radar_at_targets(hours, places);
        let radar_ratio = if lacks_gauges { radar_ratio } else { 1.0 };
        let mut totals: Vec<Option<Total>> = radar.iter().map(|sum| from_radar_alone(sum, radar_ratio)).collect();

        let reached = places.reached_by(&by_station, gauge_reach_m);
        let gauges: Vec<Gauge> = by_station.into_iter().flatten().collect();
        let site_of = |&Reached { target, .. }: &Reached| radar[target].site(places.targets[target], method);
        let sites: Vec<Site> = reached.iter().map(site_of).collect();
        // If this fails, the places keep the radar or stay unknown.
        let estimates = kriger.estimate(&gauges, &sites);

        let gauges_have_radar = method.uses_radar() && gauges.iter().any(|gauge| gauge.site.radar_mm.is_some());
        let disputed = Disputed::in_hours(hours, places);
        for ((reached, site), estimate) in reached.iter().zip(&sites).zip(estimates) {
            let total = &mut totals[reached.target];
            let (rain, basis) = match *total {
                Some(_) if method == Method::Radar => continue,
                Some(radar) if gauges_have_radar && site.radar_mm.is_some() => {
                    let share = radar_share(reached.gauge_distance_m, gauge_reach_m);
                    (estimate.rain().towards(radar.rain, share), Basis::GaugesAndRadar)
                }
                _ if is_by_climate => (places.target_wetness[reached.target].put_back(estimate.rain()), Basis::Gauges),
                _ => (estimate.rain(), Basis::Gauges),
            };
            // What the radar measured stands where it had too few hours to guide the gauges, or where they dispute it.
            let wetter =
                total.map(|radar| radar.rain).filter(|radar| method.uses_radar() && radar.mean_mm > rain.mean_mm);
            let in_doubt = wetter.is_some_and(|radar| {
                disputed.reaches(site.place) || is_pulled_down(site.place, rain.mean_mm, radar.mean_mm, &gauges)
            });
            let rain = wetter.filter(|_| in_doubt || site.radar_mm.is_none()).unwrap_or(rain);
            *total = Some(Total { rain, basis, hours: hours.len(), in_doubt });
        }
        GroupRain { totals, failures: kriger.failures }
    }
}

fn from_radar_alone(sum: &RadarSum, ratio: f64) -> Option<Total> {
    if sum.hours_covered == 0 {
        return None;
    }
    Some(Total {
        rain: radar_alone(ratio * f64::from(sum.total.sharp_mm)),
        basis: Basis::Radar,
        hours: sum.hours_covered,
        in_doubt: false,
    })
}

/// Over the outer half of their reach the gauges hand over to the radar, so that there is no step.
fn radar_share(gauge_distance_m: f64, reach_m: f64) -> f64 {
    (2.0 * gauge_distance_m / reach_m - 1.0).max(0.0)
}
