//! The last day's observations, and the rain over each window that follows from them.

use std::collections::VecDeque;

use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::{
    WINDOWS, WINDOWS_H,
    distribution::Rain,
    field::{Basis, Field, PlaceRain},
    kriging::{Gauge, Kriging, Method, Site},
    merged::{Merged, radar_alone},
    observations::{Observed, RadarAt, Station},
    quality,
    quality::{Inspector, Rejection},
};
use crate::{
    base::{geo::Point, numeric::significant, time::Hour},
    model::network::index::PointIndex,
};

const LONGEST_H: usize = WINDOWS_H[WINDOWS - 1];
/// How many earlier hours bear on an hour's rain: its longest window, and quality control's memory before that.
pub(crate) const LEAD_IN_H: i64 = (LONGEST_H + quality::MEMORY_H - 2) as i64;

/// Less rain than this in a gauge that lacks some hours can hide no hazard.
const NOTABLE_MM: f64 = 5.0;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct RainSettings {
    pub method: Method,
    /// Further than this from every working gauge, a place has only the radar.
    pub gauge_reach_m: f64,
}

/// One hour after quality control.
pub(crate) struct Screened {
    pub hour: Hour,
    /// By station; NaN if silent or rejected.
    pub gauge_mm: Vec<f32>,
    pub gauges_used: usize,
    pub rejections: Vec<Rejection>,
    pub radar_frames: u32,
    /// At the stations, then at the targets. Empty if the hour has no radar total.
    radar: Vec<RadarAt>,
}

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

/// A window that slides over the observations one hour at a time.
pub(crate) struct RainWindows {
    stations: Vec<Station>,
    targets: Vec<Point>,
    settings: RainSettings,
    station_index: PointIndex,
    nearest_station: Vec<Option<(usize, f64)>>,
    inspector: Inspector,
    /// Oldest first, without gaps.
    hours: VecDeque<Screened>,
    first_wanted: Hour,
}

#[derive(Clone, Copy, Default)]
struct RadarSum {
    total: RadarAt,
    hours: usize,
    of_hours: usize,
}

/// At each target: a total, what it rests on, and how many hours are in it.
type Part = Vec<Option<(Rain, Basis, usize)>>;

impl RainWindows {
    /// Rain will be asked for from `first_wanted` on, so pushing should start [`LEAD_IN_H`] hours before it.
    pub(crate) fn new(stations: Vec<Station>, targets: Vec<Point>, settings: RainSettings, first_wanted: Hour) -> Self {
        let station_index = PointIndex::new(stations.iter().map(|station| station.place));
        let nearest_station = targets.iter().map(|&target| station_index.nearest(target)).collect();
        let inspector = Inspector::new(&stations);
        Self {
            stations,
            targets,
            settings,
            station_index,
            nearest_station,
            inspector,
            hours: VecDeque::new(),
            first_wanted,
        }
    }

    pub(crate) fn method(&self) -> Method {
        self.settings.method
    }

    /// Adds the hour after the last one, which must be pushed even if it is empty.
    pub(crate) fn push(&mut self, observed: &Observed) {
        let total_mm = observed.radar.total_mm.as_ref();
        let rejected = self.inspector.inspect(&self.stations, &observed.readings, total_mm);
        if self.first_wanted - observed.hour >= LONGEST_H as i64 {
            return;
        }
        let mut gauge_mm: Vec<f32> =
            observed.readings.iter().map(|reading| reading.map_or(f32::NAN, |reading| reading.mm)).collect();
        gauge_mm.resize(self.stations.len(), f32::NAN);
        for &(station, _) in &rejected {
            gauge_mm[station] = f32::NAN;
        }
        let places = self.stations.par_iter().map(|station| station.place).chain(self.targets.par_iter().copied());
        self.hours.push_back(Screened {
            hour: observed.hour,
            gauges_used: gauge_mm.iter().filter(|mm| !mm.is_nan()).count(),
            gauge_mm,
            rejections: rejected.into_iter().map(|(_, rejection)| rejection).collect(),
            radar_frames: observed.radar.frames,
            radar: total_mm
                .map(|total_mm| places.map(|place| RadarAt::read(total_mm, place)).collect())
                .unwrap_or_default(),
        });
        if self.hours.len() > LONGEST_H {
            self.hours.pop_front();
        }
    }

    pub(crate) fn latest(&self) -> &Screened {
        self.hours.back().expect("an hour is pushed before it is asked for")
    }

    /// The rain at every target over the windows that end with the latest hour.
    pub(crate) fn field(&self) -> Field {
        let windows = WINDOWS_H.map(|hours| self.parts(hours));
        // With little history several windows hold the same hours, and are solved once.
        let mut distinct: Vec<&Vec<usize>> = windows.iter().flatten().collect();
        distinct.sort();
        distinct.dedup();
        let solved: Vec<Part> = distinct.par_iter().map(|hours| self.estimate(hours)).collect();
        let windows = windows.each_ref().map(|parts| -> Vec<&Part> {
            parts.iter().filter_map(|hours| Some(&solved[distinct.binary_search(&hours).ok()?])).collect()
        });
        let at = |target: usize| {
            let (_, basis, _) = windows[0].first()?[target]?;
            let mut place = PlaceRain { totals: [Rain::default(); WINDOWS], complete: [false; WINDOWS], basis };
            for (window, parts) in windows.iter().enumerate() {
                let known = parts.iter().filter_map(|part| part[target]);
                let (hours, total) = known
                    .fold((0, Rain::default()), |(count, total), (rain, _, hours)| (count + hours, total.plus(rain)));
                place.complete[window] = hours == WINDOWS_H[window];
                // Windows are kriged apart and from different gauges, but a longer one cannot hold less.
                let shorter = place.totals[window.saturating_sub(1)];
                place.totals[window] = if total.mean_mm < shorter.mean_mm { shorter } else { total };
            }
            Some(place)
        };
        (0..self.targets.len()).map(at).collect()
    }

    /// Splits a window's hours into groups that are estimated apart and added, so that an outage of most
    /// of the gauges in one hour does not take those gauges out of every total for a day.
    fn parts(&self, window_h: usize) -> Vec<Vec<usize>> {
        let hours = self.hours.len().saturating_sub(window_h)..self.hours.len();
        let most = hours.clone().map(|hour| self.hours[hour].gauges_used).max().unwrap_or(0);
        let mut parts = vec![Vec::new(); 3];
        for hour in hours {
            match self.hours[hour].gauges_used {
                0 if self.hours[hour].radar.is_empty() => {}
                0 => parts[0].push(hour),
                used if used * 2 < most => parts[1].push(hour),
                _ => parts[2].push(hour),
            }
        }
        parts.retain(|part| !part.is_empty());
        parts
    }

    /// The radar's sum at the stations and then the targets, over those of `hours` in which it covers each.
    fn radar_sums(&self, hours: &[usize]) -> Vec<RadarSum> {
        let mut sums =
            vec![RadarSum { of_hours: hours.len(), ..RadarSum::default() }; self.stations.len() + self.targets.len()];
        for &hour in hours {
            for (sum, at) in sums.iter_mut().zip(&self.hours[hour].radar).filter(|(_, at)| !at.sharp_mm.is_nan()) {
                sum.total.sharp_mm += at.sharp_mm;
                sum.total.blurred_mm += at.blurred_mm;
                sum.hours += 1;
            }
        }
        sums
    }

    /// The radar guides the gauges only where it has three quarters of the hours.
    fn site(&self, place: Point, radar: RadarSum) -> Site {
        let mm = if self.settings.method == Method::Merged { radar.total.blurred_mm } else { radar.total.sharp_mm };
        Site::new(place).with_radar_mm(if radar.hours * 4 >= radar.of_hours * 3 { mm.into() } else { f64::NAN })
    }

    /// By station: its total if it has all of `hours`. One that lacks some is known to have had at least the
    /// rest, and enters with that if it is more than the others would put there: a late gauge must not hide a storm.
    fn gauges(&self, hours: &[usize], radar: &[RadarSum]) -> Vec<Option<Gauge>> {
        let (mut whole, mut partial) = (vec![None; self.stations.len()], Vec::new());
        for (number, station) in self.stations.iter().enumerate() {
            let known = hours.iter().map(|&hour| self.hours[hour].gauge_mm[number]).filter(|mm| !mm.is_nan());
            let gauge = Gauge::new(self.site(station.place, radar[number]), known.clone().sum::<f32>().into());
            let distrusted =
                || hours.iter().any(|&hour| self.hours[hour].rejections.iter().any(|gone| gone.station == station.id));
            if known.count() == hours.len() {
                whole[number] = Some(gauge);
            } else if gauge.rain_mm >= NOTABLE_MM && !distrusted() {
                partial.push((number, gauge));
            }
        }
        if !partial.is_empty() {
            let (others, sites): (Vec<Gauge>, Vec<Site>) =
                (whole.iter().flatten().copied().collect(), partial.iter().map(|(_, gauge)| gauge.site).collect());
            let estimates = Kriging::new(self.settings.method).estimate(&others, &sites).unwrap_or_default();
            for ((number, gauge), _) in
                partial.iter().zip(estimates).filter(|((_, gauge), without)| gauge.rain_mm > without.mm())
            {
                whole[*number] = Some(*gauge);
            }
        }
        whole
    }

    /// The total of `hours` at each target, from the best that the place has.
    fn estimate(&self, hours: &[usize]) -> Part {
        let radar = self.radar_sums(hours);
        let by_station = self.gauges(hours, &radar);
        let gauges: Vec<Gauge> = by_station.iter().flatten().copied().collect();
        let radar = &radar[self.stations.len()..];
        let RainSettings { method, gauge_reach_m } = self.settings;
        let gauge_distance_m = |target: usize| match self.nearest_station[target]? {
            (station, metres) if by_station[station].is_some() || metres > gauge_reach_m => Some(metres),
            _ if gauges.is_empty() => None,
            _ => self
                .station_index
                .by_distance(self.targets[target])
                .find(|&(station, _)| by_station[station].is_some())
                .map(|(_, metres)| metres),
        };
        let reached: Vec<(usize, f64)> = (0..self.targets.len())
            .filter_map(|target| Some((target, gauge_distance_m(target).filter(|&metres| metres <= gauge_reach_m)?)))
            .collect();
        let sites: Vec<Site> =
            reached.iter().map(|&(target, _)| self.site(self.targets[target], radar[target])).collect();

        let alone =
            |sum: &RadarSum| (sum.hours > 0).then(|| (radar_alone(sum.total.sharp_mm.into()), Basis::Radar, sum.hours));
        let mut part: Part = radar.iter().map(alone).collect();
        let gauges_have_radar = method.uses_radar() && gauges.iter().any(|gauge| gauge.site.radar_mm.is_some());
        // If the system cannot be solved these places keep the radar, or stay unknown.
        let estimates = Kriging::new(method).estimate(&gauges, &sites).unwrap_or_default();
        for ((&(target, metres), site), estimate) in reached.iter().zip(&sites).zip(estimates) {
            let (rain, basis) = match part[target] {
                Some(_) if method == Method::Radar => continue,
                // Over the outer half of their reach the gauges hand over to the radar, so that there is no step.
                Some((radar, _, _)) if gauges_have_radar && site.radar_mm.is_some() => (
                    estimate.rain().towards(radar, (2.0 * metres / gauge_reach_m - 1.0).max(0.0)),
                    Basis::GaugesAndRadar,
                ),
                _ => (estimate.rain(), Basis::Gauges),
            };
            part[target] = Some((rain, basis, hours.len()));
        }
        part
    }

    /// Leaves out each of the latest hour's gauges in turn.
    pub(crate) fn cross_check(&self) -> Option<CrossCheck> {
        let hours = [self.hours.len() - 1];
        let mut gauges: Vec<Gauge> = self.gauges(&hours, &self.radar_sums(&hours)).into_iter().flatten().collect();
        if gauges.iter().any(|gauge| gauge.site.radar_mm.is_some()) {
            gauges.retain(|gauge| gauge.site.radar_mm.is_some());
        }
        if gauges.len() < 2 {
            return None;
        }
        let left_out_mm = Merged::fit(&gauges)?.left_out_mm(&gauges);
        let with_radar = || gauges.iter().filter_map(|gauge| Some((gauge.rain_mm, gauge.site.radar_mm?)));
        Some(CrossCheck {
            pairs: gauges.len(),
            squared_error_mm2: significant(
                gauges.iter().zip(left_out_mm).map(|(gauge, mm)| (gauge.rain_mm - mm).powi(2)).sum(),
                4,
            ),
            radar_pairs: with_radar().count(),
            radar_squared_error_mm2: significant(with_radar().map(|(gauge, radar)| (gauge - radar).powi(2)).sum(), 4),
            radar_total_mm: significant(with_radar().map(|(_, radar)| radar).sum(), 4),
            gauge_total_mm: significant(with_radar().map(|(gauge, _)| gauge).sum(), 4),
        })
    }
}

impl Screened {
    pub(crate) fn has_radar(&self) -> bool {
        self.radar.iter().any(|at| !at.sharp_mm.is_nan())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{
        base::geo::Bounds,
        model::{
            radar::{
                raster::{Grid, Raster},
                total::RadarHour,
            },
            rain::observations::{Quality, Reading},
        },
    };

    /// Eight gauges near the origin and radar round (40 km, 0). The targets have both, gauges, radar and nothing.
    fn field(hours: &[(usize, bool)]) -> Field {
        let stations = (0..8).map(|i| Station {
            id: i.to_string(),
            name: String::new(),
            place: Point::new(f64::from(i) * 3000.0, 0.0),
            altitude_m: None,
        });
        let targets = [(10.0, 0.0), (-40.0, 0.0), (95.0, 0.0), (300.0, 0.0)]
            .map(|(east, north)| Point::new(east * 1000.0, north));
        let settings = RainSettings { method: Method::Merged, gauge_reach_m: 60_000.0 };
        let mut windows = RainWindows::new(stations.collect(), targets.to_vec(), settings, Hour(0));
        let grid = Grid::covering(&Bounds::around([Point::new(40_000.0, 0.0)], 60_000.0), 2000.0);
        for (hour, &(gauges, radar)) in (0..).zip(hours) {
            let readings = vec![Some(Reading { mm: 2.0, quality: Quality::Unchecked }); gauges];
            let radar = RadarHour { frames: 4, total_mm: radar.then(|| Raster::from_fn(grid, |_, _| 2.0)) };
            windows.push(&Observed { hour: Hour(hour), readings, radar });
        }
        windows.field()
    }

    #[test]
    fn each_place_falls_back_to_what_it_has() {
        let bases = |hours| field(hours).iter().map(|place| place.map(|place| place.basis)).collect::<Vec<_>>();
        assert_eq!(bases(&[(8, true)]), [Some(Basis::GaugesAndRadar), Some(Basis::Gauges), Some(Basis::Radar), None]);
        assert_eq!(bases(&[(8, false)]), [Some(Basis::Gauges), Some(Basis::Gauges), None, None]);
        assert_eq!(bases(&[(0, true)]), [Some(Basis::Radar), None, Some(Basis::Radar), None]);
        assert_eq!(bases(&[(8, true), (0, false)]), [None; 4]);
    }

    #[test]
    fn outages_of_one_feed_after_the_other_lose_no_rain() {
        let place = field(&[(8, true), (0, true), (8, false), (1, false), (8, true), (8, false)])[0].unwrap();
        assert_eq!(place.complete, [true, true, true, false, false]);
        assert!((place.totals[2].mean_mm - 12.0).abs() < 0.4, "{place:?}");
        assert_eq!(place.totals[4], place.totals[2], "a window that reaches back before the data holds what there is");
    }

    #[test]
    fn a_missing_radar_hour_costs_only_that_hour_beyond_the_gauges() {
        let place = field(&[(8, true), (8, false), (8, true)])[2].unwrap();
        assert_eq!((place.totals[1].mean_mm, place.complete[1]), (4.0, false));
    }

    #[test]
    fn an_hour_with_nothing_leaves_the_longer_windows_incomplete() {
        let place = field(&[(8, true), (0, false), (8, true)])[0].unwrap();
        assert_eq!(place.complete[..2], [true, false]);
        assert!((place.totals[1].mean_mm - 4.0).abs() < 0.2);
    }
}
