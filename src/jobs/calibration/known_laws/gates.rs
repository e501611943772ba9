//! The gate, night after night, on logs that are noise and on logs that are not.

use rayon::prelude::*;

use super::*;
use crate::model::{
    fragility::refit::refit_slides,
    incidents::{cause::RainCause, hours_of},
};

const QUICK: Settings = Settings { draws: 2, ..SETTINGS };

impl Log {
    /// As it stood after so many days.
    fn after(&self, days: i64) -> Self {
        let last = START + HOURS_PER_DAY * days;
        let fields = self.fields.iter().filter(|one| one.hour <= last).map(|one| (one.hour, one.field.clone()));
        let incidents = self.incidents.iter().filter(|one| hours_of(one.date()).1 <= last).cloned().collect();
        Self::new(&self.networks[&1], fields.collect(), incidents)
    }
}

#[test]
fn noise_is_refused_even_at_the_wettest_place() {
    const DAYS: i64 = 100;
    let network = roads(12, 1.0);
    let places = network.segments().middles;
    let passed = |seed: u64| {
        let mut log = Log::of_past(&network, simulate(&network, seed, &|_, _| 0.0, START + 1, DAYS));
        // The first place has four times the rain of the others.
        for codes in log.fields.iter_mut().flat_map(|one| one.field.0.chunks_mut(places.len())) {
            codes[0] = codes[0].times_square_of(2.0);
        }
        let random = &mut random(seed, 0);
        let places_struck = if seed.is_multiple_of(2) { 1 } else { places.len() };
        for cause in [[RainCause::Flood; 60], [RainCause::Landslide; 60]].concat() {
            let start = (START + random.random_range(0..DAYS * HOURS_PER_DAY)).end();
            let place = places[random.random_range(0..places_struck)];
            log.incidents.push(Incident { cause: Some(cause), time_known: seed % 4 < 2, ..flood(start, place) });
        }
        let look = |days: i64| {
            let log = log.after(days);
            let floods = log.first_refit(QUICK);
            assert!(floods.candidate.is_some(), "{}", floods.reason);
            [floods.accepted, log.fit_by(refit_slides, &Curves::starting(), &Periods::default(), QUICK).is_ok()]
        };
        [80, 85, 90, 95, 100].map(look)
    };
    let looks: Vec<[bool; 2]> = (0..20).into_par_iter().flat_map(passed).collect();
    let [floods, slides] = [0, 1].map(|cause| looks.iter().filter(|passed| passed[cause]).count());
    println!("measured: of {} looks at noise, floods pass {floods} and landslides {slides}", looks.len());
    assert!(floods <= 1 && slides <= 1);
}

#[test]
fn refits_on_more_data_go_live_under_an_unchanged_law() {
    let network = roads(36, 1.0);
    let went_live = |seed: u64| {
        let (log, _) = Log::simulated(&network, seed, &|_, mm| bursts_and_soakings(mm), 300, 400.0);
        let (mut active, mut fit) = log.after(120).fitted();
        let passes = |days: i64| {
            let refit = log.after(days).refit_with(&active, &fit.hours, QUICK);
            if refit.accepted {
                (active, fit) = refit.candidate.unwrap();
            }
            refit.accepted
        };
        [121, 128, 160, 220, 300].map(passes)
    };
    let live = (0..8).into_par_iter().flat_map(went_live).filter(|&passed| passed).count();
    println!("measured: {live} of 40 refits of floods on more data go live");
    assert!(live >= 36);
}

#[test]
fn a_log_that_has_lost_most_of_its_past_does_not_replace_good_curves() {
    let (mut log, _) = Log::simulated(&roads(36, 1.0), 3, &|_, mm| bursts_and_soakings(mm), 300, 600.0);
    let (good, fit) = log.after(220).fitted();
    let mut thinned = log.after(221);
    thinned.incidents = thinned.incidents.into_iter().step_by(4).collect();
    let refit = thinned.refit_with(&good, &fit.hours, QUICK);
    assert!(!refit.accepted && refit.reason.contains("the log has only 2"), "{}", refit.reason);

    let last_seen = (START + HOURS_PER_DAY * 220).end();
    log.incidents.retain(|incident| incident.start > last_seen);
    let refit = log.refit_with(&good, &fit.hours, QUICK);
    assert!(!refit.accepted && refit.reason.contains("clearly worse than the active"), "{}", refit.reason);
}
