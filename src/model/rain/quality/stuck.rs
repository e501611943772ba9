//! A gauge that has stayed wet or dry for many hours when nothing round it has.

use super::{
    Check, Fault,
    memory::{MEMORY_H, Record},
    surroundings::{FEWEST_NEIGHBOURS, NEIGHBOURS},
};

/// A gauge is stuck wet after this many hours, and this much rain, that nothing near it shared.
const LONELY_HOURS: usize = 16;
const LONELY_MM: f64 = 8.0;
/// A gauge is stuck dry if it has nothing when even its driest neighbours have this much, over many hours.
const SOAKED_MM: f64 = 10.0;
const SOAKED_HOURS: usize = 8;
/// Radar rain that shows a dry gauge to be stuck, and radar rain so slight that it bears the gauge out.
const SOAKING_RADAR_MM: f64 = 2.0 * SOAKED_MM;
const SLIGHT_RADAR_MM: f64 = SOAKED_MM / 2.0;

/// `nearby` are positions in `records`, nearest first.
pub(super) fn fault(own: &Record, nearby: &[usize], records: &[Record]) -> Option<Fault> {
    if own.mm > 0.0 {
        return wet_alone(own);
    }
    let nearby = || nearby.iter().map(|&other| &records[other]);
    dry_under_radar(own, nearby()).or_else(|| dry_among_soaked(own, nearby()))
}

fn wet_alone(own: &Record) -> Option<Fault> {
    let Record { lonely_mm, lonely_hours, .. } = *own;
    (lonely_hours >= LONELY_HOURS && lonely_mm >= LONELY_MM).then(|| Fault {
        check: Check::StuckWet,
        reason: format!("{lonely_mm:.1} mm over {lonely_hours} of the last {MEMORY_H} hours while all around was dry"),
    })
}

fn dry_under_radar<'a>(own: &Record, nearby: impl Iterator<Item = &'a Record>) -> Option<Fault> {
    let is_also_dry = |other: &Record| other.hours > 0 && other.mm == 0.0;
    let is_stuck = own.radar_mm >= SOAKING_RADAR_MM && !nearby.take(NEIGHBOURS).any(is_also_dry);
    is_stuck.then(|| Fault {
        check: Check::StuckDry,
        reason: format!("dry for {} hours under {:.0} mm of radar rain", own.hours, own.radar_mm),
    })
}

fn dry_among_soaked<'a>(own: &Record, nearby: impl Iterator<Item = &'a Record>) -> Option<Fault> {
    let radar_agrees = own.radar_hours * 2 > own.hours && own.radar_mm < SLIGHT_RADAR_MM;
    if radar_agrees || own.hours < three_quarters_of(MEMORY_H) {
        return None;
    }
    let comparable = nearby.filter(|other| other.hours >= three_quarters_of(own.hours));
    let neighbours: Vec<&Record> = comparable.take(NEIGHBOURS).collect();
    let soaked = neighbours.iter().filter(|other| other.mm >= SOAKED_MM && other.wet_hours >= SOAKED_HOURS).count();
    let all_but_one_are_soaked = soaked + 1 >= neighbours.len();
    (soaked >= FEWEST_NEIGHBOURS && all_but_one_are_soaked).then(|| Fault {
        check: Check::StuckDry,
        reason: format!("dry for {} hours while {soaked} neighbours each had over {SOAKED_MM} mm", own.hours),
    })
}

fn three_quarters_of(hours: usize) -> usize {
    hours * 3 / 4
}
