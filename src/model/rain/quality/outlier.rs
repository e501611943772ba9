//! A reading that is far from what was seen round it in the same hour.

use super::{
    Check, Fault,
    surroundings::{BOX_REACH_M, RadarBox, Surroundings},
};
use crate::base::units::M_PER_KM;

/// With no radar, a reading may exceed this many times its wettest neighbour by as much as a lone cloudburst.
const NEIGHBOUR_FACTOR: f64 = 3.0;
const LONE_SHOWER_MM: f64 = 30.0;

/// A neighbour vouches for a wet reading of up to this many times its own.
const WET_VOUCHING_FACTOR: f64 = 10.0;
/// A neighbour is about as dry as a reading if it has no more than this many times as much, and this much besides.
const AS_DRY_FACTOR: f64 = 2.0;
const AS_DRY_SLACK_MM: f64 = 0.2;

/// `root_margin` is how far the square roots of gauge and radar may be apart. `before_mm` is the gauge's last hour.
pub(super) fn fault(mm: f64, before_mm: f64, surroundings: &Surroundings, root_margin: f64) -> Option<Fault> {
    let by_those_round_it = match surroundings.radar {
        Some(radar) => against_radar(mm, radar, surroundings, root_margin),
        None => against_neighbours(mm, surroundings),
    };
    by_those_round_it.or_else(|| spike(mm, before_mm, surroundings))
}

/// The last of a gauge's earlier hours, which are oldest first. It is nothing if that was itself a spike.
pub(super) fn built_up_mm(earlier_mm: impl Iterator<Item = f64>) -> f64 {
    earlier_mm.fold(0.0, |before_mm, mm| if mm <= LONE_SHOWER_MM + NEIGHBOUR_FACTOR * before_mm { mm } else { 0.0 })
}

/// A gauge with too few neighbours to be judged by them. Rain on hills builds up, where a fault comes from nothing.
fn spike(mm: f64, before_mm: f64, surroundings: &Surroundings) -> Option<Fault> {
    let radar_mm = surroundings.radar.map_or(0.0, |radar| radar.high_mm);
    let support_mm = surroundings.wettest_neighbour_mm().max(radar_mm).max(before_mm);
    let is_a_spike = !surroundings.has_enough_neighbours() && mm > LONE_SHOWER_MM + NEIGHBOUR_FACTOR * support_mm;
    is_a_spike.then(|| Fault {
        check: Check::Neighbours,
        reason: format!("{mm} mm when nothing near it, nor its own last hour, had over {support_mm:.1} mm"),
    })
}

fn against_neighbours(mm: f64, surroundings: &Surroundings) -> Option<Fault> {
    let wettest_mm = surroundings.wettest_neighbour_mm();
    let too_wet = surroundings.has_enough_neighbours() && mm > LONE_SHOWER_MM + NEIGHBOUR_FACTOR * wettest_mm;
    too_wet.then(|| Fault {
        check: Check::Neighbours,
        reason: format!("{mm} mm when the wettest neighbour had {wettest_mm:.1} mm"),
    })
}

/// A blocked beam or clutter fools the radar for several gauges at once, so a neighbour can vouch for a reading.
fn against_radar(mm: f64, radar: RadarBox, surroundings: &Surroundings, root_margin: f64) -> Option<Fault> {
    let RadarBox { low_mm, high_mm, .. } = radar;
    let too_wet = mm.sqrt() - high_mm.sqrt() > root_margin && is_wet_alone(mm, surroundings);
    let too_dry = low_mm.sqrt() - mm.sqrt() > root_margin && !most_are_as_dry(mm, &surroundings.neighbours_mm);
    let reach_km = BOX_REACH_M / M_PER_KM;
    (too_wet || too_dry).then(|| Fault {
        check: Check::Radar,
        reason: format!("{mm} mm when the radar had {low_mm:.1} to {high_mm:.1} mm within {reach_km} km"),
    })
}

fn is_wet_alone(mm: f64, surroundings: &Surroundings) -> bool {
    surroundings.has_enough_neighbours() && surroundings.wettest_neighbour_mm() < mm / WET_VOUCHING_FACTOR
}

fn most_are_as_dry(mm: f64, neighbours_mm: &[f64]) -> bool {
    let as_dry = neighbours_mm.iter().filter(|&&other_mm| other_mm <= AS_DRY_FACTOR * mm + AS_DRY_SLACK_MM).count();
    as_dry * 2 > neighbours_mm.len()
}
