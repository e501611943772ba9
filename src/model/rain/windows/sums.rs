//! The gauges and the radar, each added up over a group of hours.

use super::{
    disputed::Disputed,
    places::Places,
    screened::{RadarAtPlaces, Screened},
};
use crate::{
    base::geo::Point,
    model::rain::{
        kriging::{Gauge, Method, Site},
        observations::RadarAt,
        quality::Check,
    },
};

/// The radar guides the gauges only where it has this share of the hours.
const LEAST_RADAR_SHARE: f64 = 0.75;
/// Less rain than this in a gauge that lacks some hours can hide no hazard.
const NOTABLE_MM: f64 = 5.0;

/// The radar's sum at one place, over the hours in which it covers that place.
#[derive(Clone, Copy, Default)]
pub(super) struct RadarSum {
    pub total: RadarAt,
    pub hours_covered: usize,
    hours_in_group: usize,
}

impl RadarSum {
    /// The place as kriging takes it, with the form of the radar that `method` reads.
    pub(super) fn site(&self, place: Point, method: Method) -> Site {
        if (self.hours_covered as f64) < LEAST_RADAR_SHARE * self.hours_in_group as f64 {
            return Site::new(place);
        }
        let radar_mm = if method == Method::Merged { self.total.blurred_mm } else { self.total.sharp_mm };
        Site::new(place).with_radar_mm(radar_mm.into())
    }
}

pub(super) fn radar_at_targets(hours: &[&Screened], places: &Places) -> Vec<RadarSum> {
    radar(hours, places.targets.len(), |radar| &radar.targets)
}

/// Whether the radar has enough of the hours to guide the gauges anywhere.
pub(super) fn radar_can_guide(hours: &[&Screened]) -> bool {
    hours.iter().filter(|hour| hour.has_radar()).count() as f64 >= LEAST_RADAR_SHARE * hours.len() as f64
}

/// The sums at the `count` places that `pick` takes from each hour.
fn radar(hours: &[&Screened], count: usize, pick: fn(&RadarAtPlaces) -> &[RadarAt]) -> Vec<RadarSum> {
    let mut sums = vec![RadarSum { hours_in_group: hours.len(), ..RadarSum::default() }; count];
    for radar in hours.iter().filter_map(|hour| hour.radar.as_ref()) {
        for (sum, at) in sums.iter_mut().zip(pick(radar)) {
            if at.is_covered() {
                sum.total.sharp_mm += at.sharp_mm;
                sum.total.blurred_mm += at.blurred_mm;
                sum.hours_covered += 1;
            }
        }
    }
    sums
}

pub(super) struct GaugeSums {
    /// By station: its total if it has all the hours.
    pub complete: Vec<Option<Gauge>>,
    pub lower_bounds: Vec<LowerBound>,
}

/// A gauge that lacks some hours or is too dry for the radar, but is known to have had at least its notable rain.
pub(super) struct LowerBound {
    pub station: usize,
    pub gauge: Gauge,
}

impl GaugeSums {
    pub(super) fn in_usual_climate(mut self, places: &Places) -> Self {
        for (gauge, wetness) in self.complete.iter_mut().zip(&places.station_wetness) {
            *gauge = gauge.map(|gauge| wetness.taken_out(gauge));
        }
        for bound in &mut self.lower_bounds {
            bound.gauge = places.station_wetness[bound.station].taken_out(bound.gauge);
        }
        self
    }
}

/// Where the radar disputes a gauge, the wetter of the two is believed.
pub(super) fn gauges(hours: &[&Screened], places: &Places, method: Method) -> GaugeSums {
    let radar = radar(hours, places.stations.len(), |radar| &radar.stations);
    let Disputed { too_dry, too_wet, .. } = Disputed::in_hours(hours, places);
    let mut sums = GaugeSums { complete: vec![None; places.stations.len()], lower_bounds: Vec::new() };
    for (number, station) in places.stations.iter().enumerate() {
        let insists = too_wet.contains(&number);
        let read_mm = |hour: &&Screened| if insists { hour.insisted_mm(number) } else { hour.gauge_mm[number] };
        let known_mm = hours.iter().map(read_mm).filter(|mm| !mm.is_nan());
        let total_mm: f32 = known_mm.clone().sum();
        // Taken to be in a hole in the radar, it is heeded by the places near it.
        let site = if insists { Site::new(station.place) } else { radar[number].site(station.place, method) };
        let gauge = Gauge::new(site, total_mm.into());
        let is_stuck_wet = |hour: &&Screened| hour.rejection_of(number).is_some_and(|why| why.check == Check::StuckWet);
        if known_mm.count() == hours.len() && !too_dry.contains(&number) {
            sums.complete[number] = Some(gauge);
        } else if gauge.rain_mm >= NOTABLE_MM && !hours.iter().any(is_stuck_wet) {
            sums.lower_bounds.push(LowerBound { station: number, gauge });
        }
    }
    sums
}
