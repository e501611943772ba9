//! Random storms with random faults, each beside the same storm without them.

use std::ops::Range;

use rand::{RngExt, seq::IndexedRandom};
use rayon::prelude::*;

use super::{
    Change, Kind, Level, Played, ROADS, play,
    weather::{Failure, Fault, Storm, observe, somewhere, stations_at},
};
use crate::{
    base::{
        geo::Point,
        numeric::{Random, random},
    },
    model::{
        assessment::report::LinkReport,
        rain::{observations::Observed, quality::doubt::Doubt},
    },
};

const HOURS: usize = 110;
/// A storm is drawn again unless it makes some link amber from this hour on.
const AMBER_FROM_H: usize = 30;
const GAUGES: usize = 30;
/// Half have one fault, and half have two.
const CASES_A_STORM: usize = 10;
/// `TRIALS=2000 cargo test` asks for more.
const USUAL_CASES: usize = 40;

fn storm(peak_h: Range<f64>, random: &mut Random) -> Storm {
    Storm {
        centre: *ROADS.segments.middles.choose(random).unwrap(),
        radius_m: random.random_range(6e3..40e3),
        peak_h: random.random_range(peak_h),
        half_life_h: random.random_range(1.0..6.0),
        peak_mm: random.random_range(5.0..30.0),
        east_m_per_h: random.random_range(0.0..1.0_f64).powi(2) * 15e3,
    }
}

fn fault(storm: &Storm, random: &mut Random) -> Fault {
    let earliest_h = if random.random_ratio(1, 4) { 1.0 } else { storm.peak_h - 12.0 };
    let start = random.random_range(earliest_h..storm.peak_h + 6.0) as usize;
    let length_h = *[1, 2, 4, 8, 16, 30, HOURS].choose(random).unwrap();
    let [east_m, north_m] = [(); 2].map(|()| random.random_range(-15e3..15e3));
    Fault {
        failure: *Failure::ALL.choose(random).unwrap(),
        hours: start..start + length_h,
        centre: Point::new(storm.centre.easting + east_m, storm.centre.northing + north_m),
        radius_m: random.random_range(15e3..60e3),
    }
}

/// By an alert for its road, or by a data alert that is about it.
fn is_covered(link: &LinkReport, hour: &Played) -> bool {
    let is_only_an_echo =
        hour.assessment.summary.inputs.doubts.iter().all(|doubt| matches!(doubt, Doubt::FixedEcho { .. }));
    let gap_has_passed = hour.assessment.summary.inputs.gap.is_none_or(|gap| !gap.is_wide());
    hour.alerts.iter().any(|alert| alert.kind == Kind::Rain && alert.road.as_ref() == Some(&link.road))
        || (hour.data_alert("rain").is_some() && link.level == Level::Unknown)
        || (hour.data_alert("gap").is_some() && (gap_has_passed || link.gap.is_some_and(|gap| gap.is_wide())))
        || (hour.data_alert("disagreement").is_some() && link.in_doubt)
        || (hour.data_alert("stuck").is_some() && !is_only_an_echo)
}

/// The first hour in which a link that should be amber or red is left without a word, or is cleared.
fn first_lapse(clean: &[Played], faulty: &[Played]) -> Option<(usize, String)> {
    clean.iter().zip(faulty).enumerate().find_map(|(number, (clean, hour))| {
        let links = clean.assessment.links.iter().zip(&hour.assessment.links);
        let mut in_danger = links.filter(|(truly, _)| truly.level >= Level::Amber);
        let (truly, link) =
            in_danger.find(|(_, link)| !is_covered(link, hour) || hour.ended(&link.id, Change::Cleared))?;
        let how = if hour.ended(&link.id, Change::Cleared) { "cleared" } else { "without an alert" };
        let chances = [truly, link].map(|link| link.stretch_probability);
        Some((number, format!("{} is {how} in hour {number}, at {chances:?}, gap {:?}", link.id, link.gap)))
    })
}

/// The manual's one exception: the radar turned blank when it had no rain to speak of, and no two gauges have since
/// had a millimetre in an hour. Nothing then tells the hours from dry ones.
fn looks_dry(hours: &[Observed], faults: &[Fault], lapse_h: usize) -> bool {
    let radar_mm =
        |hour: &Observed| hour.radar.total_mm.iter().flat_map(|total| total.values()).fold(0.0, |a, &b| b.max(a));
    let wet_gauges = |hour: &Observed| hour.readings.iter().flatten().filter(|reading| reading.mm >= 1.0).count();
    let hides_it = |Fault { hours: during, .. }: &Fault| {
        let blank = &hours[during.start.min(lapse_h + 1)..during.end.min(lapse_h + 1)];
        let is_unseen = blank.iter().all(|hour| radar_mm(hour) == 0.0 && wet_gauges(hour) < 2);
        !blank.is_empty() && is_unseen && radar_mm(&hours[during.start - 1]) < 2.0
    };
    faults
        .iter()
        .any(|fault| matches!(fault.failure, Failure::RadarShowsZeros | Failure::RadarRepeats) && hides_it(fault))
}

#[derive(Debug, PartialEq)]
enum Outcome {
    Sound,
    Excepted,
    Lapsed(String),
}

fn cases(seed: u64) -> Vec<Outcome> {
    let random = &mut random(seed, 14);
    let stations = stations_at(Vec::from_iter((0..GAUGES).map(|_| somewhere(random))));
    let (storms, observed, clean) = loop {
        let mut storms = vec![storm(8.0..16.0, random), storm(34.0..42.0, random)];
        storms.drain(..random.random_range(0..storms.len()));
        let observed = observe(&stations, &storms, HOURS, random.random_range(0.6..1.4), random);
        let clean = play(&stations, &observed);
        if clean[AMBER_FROM_H..].iter().flat_map(|hour| &hour.assessment.links).any(|link| link.level >= Level::Amber) {
            break (storms, observed, clean);
        }
    };

    let case = |number: usize| {
        let faults: Vec<Fault> = (0..=number % 2).map(|_| fault(&storms[storms.len() - 1], random)).collect();
        let mut hours = observed.clone();
        faults.iter().for_each(|fault| fault.spoil(&stations, &mut hours));
        match first_lapse(&clean, &play(&stations, &hours)) {
            None => Outcome::Sound,
            Some((hour, _)) if looks_dry(&hours, &faults, hour) => Outcome::Excepted,
            Some((_, how)) => {
                Outcome::Lapsed(format!("seed {seed}, case {number}: {how}: {faults:.0?} in {storms:.1?}"))
            }
        }
    };
    (0..CASES_A_STORM).map(case).collect()
}

#[test]
fn no_fault_leaves_a_road_in_danger_without_an_alert_or_clears_it() {
    let wanted = option_env!("TRIALS").map_or(USUAL_CASES, |cases| cases.parse().unwrap());
    let outcomes: Vec<Outcome> = (0..(wanted / CASES_A_STORM) as u64).into_par_iter().flat_map(cases).collect();
    let count = |wanted: Outcome| outcomes.iter().filter(|&outcome| *outcome == wanted).count();
    let (sound, excepted) = (count(Outcome::Sound), count(Outcome::Excepted));
    println!("measured: of {} cases, {sound} are sound and {excepted} are excepted", outcomes.len());
    let lapses: Vec<_> = outcomes.iter().filter(|outcome| matches!(outcome, Outcome::Lapsed(_))).collect();
    assert!(lapses.is_empty(), "{} lapses: {lapses:#?}", lapses.len());
    assert!(10 * excepted < sound);
}
