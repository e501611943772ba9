//! Where and when a source was lost, so that rain may have fallen unmeasured.

use std::ops::Range;

use super::{places::Places, screened::Screened};
use crate::model::rain::{
    field::{Gap, Gaps},
    observations::RadarAt,
    quality::Wetter,
};

/// A whole storm can hide in a gap of this many hours.
const LONG_H: usize = 3;
/// A shorter gap in a whole source counts if some place has this much in one of its hours, or next to them.
const RAIN_ABOUT_MM: f32 = 4.0;
/// One gauge's gap counts if it has this much just before or after...
const WET_EDGE_MM: f32 = 1.0;
/// ...or if the radar over it or one of its nearest few has this much meanwhile.
const WET_MEANWHILE_MM: f32 = 5.0;
const STAND_INS: usize = 3;
/// A gauge that is lost for long next to an hour as wet as this may have been under a storm.
const HEAVY_EDGE_MM: f32 = 10.0;
/// With most gauges lost for this long, a storm may have come and gone however dry it is on either side.
const LONG_OUTAGE_H: usize = 36;
/// A place rests on the gauges that are within this many times the distance of its nearest.
const RESTS_WITHIN: f64 = 1.5;

/// What an hour brought, before quality control.
#[derive(Clone, Copy, Default)]
pub(super) struct Supply {
    pub gauges: usize,
    pub has_radar: bool,
}

impl Supply {
    pub(super) fn or(self, other: Self) -> Self {
        Self { gauges: self.gauges.max(other.gauges), has_radar: self.has_radar || other.has_radar }
    }
}

/// By target. `hours` are the last two days', and `before` is the best that the days before them had.
pub(super) fn at_targets(hours: &[&Screened], before: Supply, places: &Places) -> Vec<Gaps> {
    let history = History(hours);
    let mut everywhere = Gaps::default();
    let radar_runs = history.runs(before.has_radar, |hour| hour.has_radar());
    everywhere.note(Gap::Radar, history.latest(radar_runs, |run| history.could_hide_rain(run)));
    history.add_loss_of_most_gauges(&mut everywhere, before.gauges);

    let mut gaps = vec![everywhere; places.targets.len()];
    history.add_holes_in_radar(&mut gaps, before.has_radar);
    history.add_lost_gauges(&mut gaps, places);
    gaps
}

/// How many hours ago one gauge was last lost.
#[derive(Clone, Copy, Default, PartialEq)]
struct GaugeGaps {
    in_rain: Option<u8>,
    in_heavy_rain: Option<u8>,
}

/// Hours, oldest first.
#[derive(Clone, Copy)]
struct History<'a>(&'a [&'a Screened]);

impl History<'_> {
    /// The runs of hours that lack something, once it has been there.
    fn runs(self, mut was_there: bool, mut is_there: impl FnMut(&Screened) -> bool) -> Vec<Range<usize>> {
        let mut runs: Vec<Range<usize>> = Vec::new();
        for (position, hour) in self.0.iter().enumerate() {
            if is_there(hour) {
                was_there = true;
            } else if let Some(run) = runs.last_mut().filter(|run| run.end == position) {
                run.end += 1;
            } else if was_there {
                runs.push(position..position + 1);
            }
        }
        runs
    }

    /// How many hours ago the last of the runs that count ended.
    fn latest(self, runs: impl AsRef<[Range<usize>]>, counts: impl Fn(&Range<usize>) -> bool) -> Option<u8> {
        runs.as_ref().iter().rfind(|run| counts(run)).map(|run| (self.0.len() - run.end) as u8)
    }

    /// A run with the hour on either side of it.
    fn round(&self, run: &Range<usize>) -> &[&Screened] {
        &self.0[run.start.saturating_sub(1)..(run.end + 1).min(self.0.len())]
    }

    fn could_hide_rain(self, run: &Range<usize>) -> bool {
        run.len() >= LONG_H || self.round(run).iter().any(|hour| hour.wettest_mm >= RAIN_ABOUT_MM)
    }

    /// Gauges that lack only the latest hour have mostly yet to report it.
    fn is_only_late(self, run: &Range<usize>) -> bool {
        run.start + 1 == self.0.len()
    }

    fn add_loss_of_most_gauges(self, gaps: &mut Gaps, mut most: usize) {
        let runs = self.runs(true, |hour| {
            most = most.max(hour.gauges_used);
            hour.gauges_used * 2 >= most
        });
        gaps.note(Gap::Gauge, self.latest(&runs, |run| !self.is_only_late(run) && self.could_hide_rain(run)));
        gaps.note(Gap::Gauges, self.latest(&runs, |run| run.len() >= LONG_OUTAGE_H));
        let stood_still = self.runs(true, |hour| !hour.gauges_stand_still());
        gaps.note(Gap::Gauge, self.latest(&stood_still, |_| true));
        gaps.note(Gap::Gauges, self.latest(&stood_still, |run| run.len() >= LONG_H));
    }

    /// A hole that opened before these hours is known by its having closed.
    fn add_holes_in_radar(self, gaps: &mut [Gaps], had_radar_before: bool) {
        let pictures = || self.0.iter().filter_map(|hour| hour.radar.as_ref());
        if pictures().all(|radar| radar.targets_covered == gaps.len()) {
            return;
        }
        for (target, gaps) in gaps.iter_mut().enumerate() {
            let covers = |hour: &Screened| hour.radar.as_ref().is_some_and(|radar| radar.targets[target].is_covered());
            let was_covered = had_radar_before && self.0.iter().any(|hour| covers(hour));
            gaps.note(Gap::Radar, self.latest(self.runs(was_covered, covers), |run| self.could_hide_rain(run)));
        }
    }

    fn add_lost_gauges(self, gaps: &mut [Gaps], places: &Places) {
        let by_station: Vec<_> = (0..places.stations.len()).map(|station| self.of_gauge(station, places)).collect();
        if by_station.iter().flatten().all(|own| *own == GaugeGaps::default()) {
            return;
        }
        for (target, gaps) in gaps.iter_mut().enumerate() {
            let listed = places.nearest_stations(target).iter();
            let nearest = listed.filter_map(|&(station, metres)| Some((by_station[station]?, metres)));
            let Some((_, nearest_m)) = nearest.clone().next() else { continue };
            for (own, _) in nearest.take_while(|&(_, metres)| metres <= RESTS_WITHIN * nearest_m) {
                gaps.note(Gap::Gauge, own.in_rain);
                gaps.note(Gap::Gauges, own.in_heavy_rain);
            }
        }
    }

    /// `None` for a station that has given nothing in these hours.
    fn of_gauge(self, station: usize, places: &Places) -> Option<GaugeGaps> {
        let works = |hour: &Screened| {
            !hour.gauge_mm[station].is_nan() && !hour.disputes_with(Wetter::Radar).any(|other| other == station)
        };
        if !self.0.iter().any(|hour| works(hour)) {
            return None;
        }
        let mut runs = self.runs(false, works);
        runs.retain(|run| !self.is_only_late(run));
        let edge_mm =
            |run: &Range<usize>| self.round(run).iter().map(|hour| hour.gauge_mm[station]).fold(0.0, f32::max);
        let in_rain = |run: &Range<usize>| edge_mm(run) >= WET_EDGE_MM || self.is_wet_round(station, run, places);
        Some(GaugeGaps {
            in_rain: self.latest(&runs, in_rain),
            in_heavy_rain: self.latest(&runs, |run| run.len() >= LONG_H && edge_mm(run) >= HEAVY_EDGE_MM),
        })
    }

    fn is_wet_round(self, station: usize, run: &Range<usize>, places: &Places) -> bool {
        let is_wet = |read_mm: &dyn Fn(&Screened) -> f32| {
            let known_mm = self.0[run.clone()].iter().map(|hour| read_mm(hour)).filter(|mm| !mm.is_nan());
            known_mm.sum::<f32>() >= WET_MEANWHILE_MM
        };
        let radar_at =
            |hour: &Screened| hour.radar.as_ref().map_or(RadarAt::default(), |radar| radar.stations[station]);
        is_wet(&|hour| radar_at(hour).sharp_mm)
            || places.stations_near(station).take(STAND_INS).any(|other| is_wet(&|hour| hour.gauge_mm[other]))
    }
}
