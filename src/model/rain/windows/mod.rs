//! The last two days' observations, and the rain over each window that follows from them.
//!
//! [`RainWindows::push`] keeps each hour as it is after quality control (`screened`). A field then takes four steps:
//!
//! 1. `groups` splits each window's hours by how many gauges they have.
//! 2. `sums` adds up the gauges and the radar over a group's hours.
//! 3. `estimate` kriges those sums to the targets, each distinct group once.
//! 4. `combine` adds each window's groups at each target.
//!
//! `gaps` and `disputed` then say where those totals may be too low, and where they are in doubt.
//!
//! Sums are kriged, and not single hours, so that each window has its own variance. A window that lacks hours holds
//! only what is known. One that comes out drier than a shorter one takes the shorter one's total.

mod combine;
mod cross_check;
mod disputed;
mod estimate;
mod fallback;
mod gaps;
mod groups;
mod places;
mod radar_ratio;
mod screened;
mod sums;
#[cfg(test)]
mod tests;

use std::collections::VecDeque;

pub(crate) use self::{cross_check::CrossCheck, radar_ratio::gauge_to_radar, screened::Screened};
use self::{
    disputed::Disputed,
    estimate::{GroupRain, Hours},
    gaps::Supply,
    groups::Group,
    places::Places,
};
use super::{
    DAY_WINDOW, TWO_DAYS_H, WINDOWS_H,
    distribution::Rain,
    field::Field,
    kriging::{Method, merged::KeptWeights},
    observations::{Observed, Station},
    quality::{self, Inspector},
};
use crate::{
    base::{geo::Point, time::Hour},
    model::network::ground::normals::Normals,
};

const DAY_H: usize = WINDOWS_H[DAY_WINDOW];
/// This many of the latest hours can be asked for together. They keep every core busy, and fill the widest vector.
pub(crate) const HOURS_AT_ONCE: usize = 8;
const KEPT_H: usize = TWO_DAYS_H + HOURS_AT_ONCE - 1;
/// How many earlier hours bear on an hour's rain: its two-day total, and quality control's memory before that.
pub(crate) const LEAD_IN_H: i64 = ((TWO_DAYS_H - 1) + (quality::MEMORY_H - 1)) as i64;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct RainSettings {
    pub method: Method,
    /// Further than this from every working gauge, a place has only the radar.
    pub gauge_reach_m: f64,
    /// Worth its time and memory only for many hours in a row. The results differ by rounding alone.
    pub keep_weights: bool,
}

/// A window that slides over the observations one hour at a time.
pub(crate) struct RainWindows {
    places: Places,
    settings: RainSettings,
    inspector: Inspector,
    /// Oldest first, without gaps.
    hours: VecDeque<Screened>,
    /// Of these hours and those that led in to them.
    supplies: VecDeque<(Hour, Supply)>,
    first_wanted: Hour,
}

/// A field, and how its making went.
pub(crate) struct Estimated {
    pub field: Field,
    /// How many krigings failed, so that the field had to do without their gauges.
    pub kriging_failures: usize,
}

impl RainWindows {
    /// Rain will be asked for from `first_wanted` on, so pushing should start [`LEAD_IN_H`] hours before it.
    pub(crate) fn new(
        stations: Vec<Station>,
        targets: Vec<Point>,
        normals: &Normals,
        settings: RainSettings,
        first_wanted: Hour,
    ) -> Self {
        let inspector = Inspector::new(&stations);
        Self {
            places: Places::new(stations, targets, normals),
            settings,
            inspector,
            hours: VecDeque::new(),
            supplies: VecDeque::new(),
            first_wanted,
        }
    }

    pub(crate) fn method(&self) -> Method {
        self.settings.method
    }

    /// Adds the hour after the last one, which must be pushed even if it is empty.
    pub(crate) fn push(&mut self, observed: &Observed) {
        let radar_mm = observed.radar.total_mm.as_ref();
        let inspection = self.inspector.inspect(&self.places.stations, &observed.readings, radar_mm);
        let supply = Supply { gauges: observed.readings.iter().flatten().count(), has_radar: radar_mm.is_some() };
        self.supplies.push_back((observed.hour, supply));
        if self.supplies.len() > LEAD_IN_H as usize + HOURS_AT_ONCE {
            self.supplies.pop_front();
        }
        let is_in_no_window = self.first_wanted - observed.hour >= TWO_DAYS_H as i64;
        if is_in_no_window {
            return;
        }
        let screened = Screened::new(observed, inspection, &self.places);
        let suits_weights =
            screened.radar.is_none() && KeptWeights::suits(screened.gauges_used, self.places.stations.len());
        if self.settings.keep_weights && self.settings.method == Method::Merged && suits_weights {
            self.places.keep_weights();
        }
        self.hours.push_back(screened);
        if self.hours.len() > KEPT_H {
            self.hours.pop_front();
        }
    }

    pub(crate) fn latest(&self) -> &Screened {
        self.hours.back().expect("an hour is pushed before it is asked for")
    }

    /// One of the last [`HOURS_AT_ONCE`].
    pub(crate) fn at(&self, hour: Hour) -> &Screened {
        &self.hours[self.position_of(hour)]
    }

    fn position_of(&self, hour: Hour) -> usize {
        (hour - self.hours[0].hour) as usize
    }

    /// The latest hour's [`Self::estimate`], for a caller that keeps no count of failures.
    pub(crate) fn field(&self) -> Field {
        self.estimate(self.latest().hour).field
    }

    /// The rain at every target over the windows that end with `hour`. Failures are logged in one line.
    pub(crate) fn estimate(&self, hour: Hour) -> Estimated {
        let last = self.position_of(hour);
        let groups_by_window = WINDOWS_H.map(|window_h| groups::of_window(&self.hours, last, window_h));
        // With little history several windows hold the same hours, and are solved once.
        let mut distinct: Vec<&Group> = groups_by_window.iter().flatten().collect();
        distinct.sort();
        distinct.dedup();
        let solved = self.solve(&distinct, last);

        let failures: Vec<_> = solved.iter().flat_map(|rain| &rain.failures).collect();
        if !failures.is_empty() {
            tracing::warn!(%hour, "{}", fallback::describe(&failures));
        }

        let solution = |group: &Group| &solved[distinct.partition_point(|&other| other < group)];
        let rain_by_window = groups_by_window.each_ref().map(|groups| Vec::from_iter(groups.iter().map(solution)));
        let day = &rain_by_window[DAY_WINDOW];
        self.hours[last].day.get_or_init(|| self.day_totals(day));
        let day_before = last.checked_sub(DAY_H).map_or(&[][..], |earlier| self.day_ending_at(earlier));
        let at_target =
            |target| combine::at_target(&rain_by_window, target, day_before.get(target).copied().unwrap_or_default());
        let mut field: Field = (0..self.places.targets.len()).map(at_target).collect();
        self.add_cautions(&mut field, last);
        Estimated { field, kriging_failures: failures.len() }
    }

    fn add_cautions(&self, field: &mut Field, last: usize) {
        let hours: Vec<&Screened> = self.hours.range((last + 1).saturating_sub(TWO_DAYS_H)..=last).collect();
        let lead_in = self.hours[last].hour - LEAD_IN_H..hours[0].hour;
        let earlier = self.supplies.iter().filter(|(hour, _)| lead_in.contains(hour));
        let before = earlier.map(|&(_, supply)| supply).fold(Supply::default(), Supply::or);
        let gaps = gaps::at_targets(&hours, before, &self.places);

        let last_day = &hours[hours.len().saturating_sub(DAY_H)..];
        let disputed = Disputed::in_hours(last_day, &self.places);
        let stood_still = last_day.iter().any(|hour| hour.gauges_stand_still());
        for ((rain, gaps), &place) in field.iter_mut().zip(gaps).zip(&self.places.targets) {
            if let Some(rain) = rain {
                rain.gaps = gaps;
                rain.in_doubt |= stood_still || disputed.reaches(place);
            }
        }
    }

    /// `groups` are of the day that ends at the position `last`.
    fn solve(&self, groups: &[&Group], last: usize) -> Vec<GroupRain> {
        let hours_of = |group: &&Group| Hours {
            hours: group.positions.iter().map(|&position| &self.hours[position]).collect(),
            lacks_gauges: group.lacks_gauges,
        };
        let hours: Vec<Hours<'_>> = groups.iter().map(hours_of).collect();
        let radar_ratio = radar_ratio::last_known(self.hours.range((last + 1).saturating_sub(DAY_H)..=last));
        estimate::rain_of_groups(&hours, &self.places, self.settings, radar_ratio)
    }

    fn day_totals(&self, groups: &[&GroupRain]) -> Vec<(Rain, usize)> {
        (0..self.places.targets.len()).map(|target| combine::sum(groups.iter().copied(), target)).collect()
    }

    /// A run of hours has worked it out already, and gets the same as a fresh start.
    fn day_ending_at(&self, position: usize) -> &[(Rain, usize)] {
        self.hours[position].day.get_or_init(|| {
            let groups = groups::of_window(&self.hours, position, DAY_H);
            self.day_totals(&Vec::from_iter(&self.solve(&Vec::from_iter(&groups), position)))
        })
    }

    /// Leaves out each of an hour's gauges in turn.
    pub(crate) fn cross_check(&self, hour: Hour) -> Option<CrossCheck> {
        let screened = self.at(hour);
        let by_station = sums::gauges(&[screened], &self.places, self.settings.method).complete;
        let kept = if screened.radar.is_none() { self.places.kept_fit(&by_station) } else { None };
        CrossCheck::of(by_station.into_iter().flatten().collect(), kept.as_ref().map(|(_, fit)| fit))
    }
}
