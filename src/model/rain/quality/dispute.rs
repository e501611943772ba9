//! A gauge and the radar over it that are far apart, when neither has been shown to be false.
//!
//! The wetter is believed. A gauge that is too dry becomes only a lower bound. One that is too wet is left out until
//! the dispute has lasted or a neighbour shares it, and then gets back the hours that the radar had denied it.

use super::memory::{Memory, Seen};

/// One has at least this many times the other's rain. Either is often out by a factor of two or three.
pub(in crate::model::rain) const TIMES_APART: f64 = 5.0;
const LONGEST_SPAN_H: usize = 24;
/// An hour counts as one of disagreement from this much rain.
const LEAST_HOURLY_MM: f64 = 1.0;
/// After this many such hours, a disagreement is no stray reading.
const LASTING_H: usize = 3;
/// Two dry neighbours need reach only this share of the bar, as the edge of a storm can pull down its middle.
const SHARE_FOR_NEIGHBOURS: f64 = 0.4;
/// A lone reading above this is not believed however often it comes.
pub(in crate::model::rain) const MOST_BELIEVED_MM: f64 = 40.0;

/// Which of the two has the more rain.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Wetter {
    Gauge,
    Radar,
}

/// The rain that a disagreement must reach: so much, and so much more for each hour that it has taken.
struct Bar {
    mm: f64,
    mm_an_hour: f64,
}

impl Wetter {
    /// The radar often misses drizzle on hills, so a wet gauge has the higher bar.
    fn bar(self) -> Bar {
        match self {
            Self::Gauge => Bar { mm: 12.0, mm_an_hour: 1.0 },
            Self::Radar => Bar { mm: 8.0, mm_an_hour: 0.5 },
        }
    }

    /// The hour's rain by the one and then by the other. The radar gets the benefit of its range round the gauge.
    fn figures_mm(self, seen: &Seen) -> Option<(f64, f64)> {
        let radar = seen.radar?;
        match self {
            Self::Gauge => (seen.mm <= MOST_BELIEVED_MM).then_some((seen.mm, radar.high_mm)),
            // An owner who has checked a dry gauge has shown the radar to be wrong.
            Self::Radar => (!seen.checked).then_some((radar.low_mm, seen.mm)),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Dispute {
    pub station: usize,
    pub wetter: Wetter,
    /// The two totals over the hours since it began.
    pub gauge_mm: f64,
    pub radar_mm: f64,
    pub span_h: usize,
    /// It has reached its bar, and has gone on for hours or is a neighbour's too.
    pub is_established: bool,
}

/// Those of the latest hour in `memory`. `nearby` is by station.
pub(super) fn disputes(memory: &Memory, nearby: &[Vec<usize>]) -> Vec<Dispute> {
    let all = |wetter, share: f64| (0..nearby.len()).filter_map(move |station| find(memory, station, wetter, share));
    let is_shared = |own: &Dispute, among: &[Dispute]| {
        among.iter().any(|other| other.wetter == own.wetter && nearby[own.station].contains(&other.station))
    };
    let found: Vec<Dispute> = all(Wetter::Radar, 1.0).chain(all(Wetter::Gauge, 1.0)).collect();
    let judged =
        found.iter().map(|own| Dispute { is_established: own.is_established || is_shared(own, &found), ..*own });
    // One wet gauge is more often a spike than a storm, where one dry gauge must not hide what the radar sees.
    let mut disputes: Vec<Dispute> = judged.filter(|own| own.is_established || own.wetter == Wetter::Radar).collect();

    let slight: Vec<Dispute> = all(Wetter::Radar, SHARE_FOR_NEIGHBOURS).collect();
    for own in slight.iter().filter(|own| is_shared(own, &slight)) {
        if disputes.iter().all(|other| other.station != own.station) {
            disputes.push(Dispute { is_established: false, ..*own });
        }
    }
    disputes
}

/// The longest run of hours up to now over which `wetter` has had far the more rain, and `share` of its bar.
fn find(memory: &Memory, station: usize, wetter: Wetter, share: f64) -> Option<Dispute> {
    memory.hours_ago(0, station)?.radar?;
    let bar = wetter.bar();
    let [mut more_mm, mut less_mm, mut gauge_mm, mut radar_mm] = [0.0; 4];
    let mut hours_apart = 0;
    let mut found = None;
    for span_h in 1..=LONGEST_SPAN_H {
        let Some(seen) = memory.hours_ago(span_h - 1, station) else { continue };
        let Some((more, less)) = wetter.figures_mm(seen) else { continue };
        more_mm += more;
        less_mm += less;
        gauge_mm += seen.mm;
        radar_mm += seen.radar.map_or(0.0, |radar| radar.own_mm);
        let is_apart = more >= LEAST_HOURLY_MM.max(TIMES_APART * less);
        hours_apart += usize::from(is_apart);
        let least_mm = (share * (bar.mm + bar.mm_an_hour * span_h as f64)).max(TIMES_APART * less_mm);
        if is_apart && more_mm >= least_mm {
            let is_established = hours_apart >= LASTING_H;
            found = Some(Dispute { station, wetter, gauge_mm, radar_mm, span_h, is_established });
        }
    }
    found
}
