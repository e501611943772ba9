//! The curve for wind, and its gate, on simulated gusts.

use rand::RngExt;
use rayon::prelude::*;

use super::*;
use crate::base::numeric::random;

const FEWEST: usize = 30;
const ALL_LOGGED: f64 = 1.0;
/// The first link is short and exposed. Each link has these times the gust of the hour.
const LENGTHS_KM: [f64; 2] = [2.0, 100.0];
const WINDINESS: [f64; 2] = [2.0, 1.0];

/// Disruptions a kilometre and hour, by link and gust.
type Law<'a> = &'a (dyn Fn(usize, f64) -> f64 + Sync);

fn by_gusts(_: usize, gust_ms: f64) -> f64 {
    1e-3 * (gust_ms / 25.0).powi(5)
}

/// A longer history under the same seed starts as a shorter one does.
fn refit(
    seed: u64,
    hours: usize,
    law: Law<'_>,
    active: Option<WindCurve>,
    response_rate: f64,
) -> Result<WindCurve, String> {
    let random = &mut random(seed, 0);
    let mut gusts = Vec::new();
    let mut struck = Vec::new();
    for hour in (0..).map(Hour).take(hours) {
        let gust_ms = 12.0 * (-random.random::<f64>().ln()).sqrt();
        gusts.push((hour, WINDINESS.map(|times| Some(times * gust_ms))));
        for (link, km) in LENGTHS_KM.into_iter().enumerate() {
            if random.random::<f64>() < km * law(link, WINDINESS[link] * gust_ms) {
                struck.push((link, (hour, hour)));
            }
        }
    }
    let mut evidence = WindEvidence::new(struck.into_iter(), hours, active);
    gusts.iter().for_each(|(hour, gusts_ms)| evidence.add(*hour, gusts_ms, &LENGTHS_KM));
    evidence.fit(FEWEST, response_rate)
}

#[test]
fn a_power_law_is_learnt_with_what_is_never_logged_and_is_not_learnt_twice() {
    let curve = refit(1, 20_000, &by_gusts, None, ALL_LOGGED).unwrap();
    assert!([15.0, 20.0, 25.0].iter().all(|&gust| (curve.rate_per_km_h(gust) / by_gusts(0, gust)).ln().abs() < 0.3));
    let half_logged = refit(1, 20_000, &by_gusts, None, 0.5).unwrap();
    assert_eq!(half_logged.rate_per_km_h(20.0), 2.0 * curve.rate_per_km_h(20.0));
    assert!(refit(1, 20_000, &by_gusts, Some(curve), ALL_LOGGED).unwrap_err().contains("nothing has changed"));
    assert!(refit(1, 500, &by_gusts, None, ALL_LOGGED).unwrap_err().contains("and 30 are needed"));
}

#[test]
fn noise_is_refused_even_at_one_exposed_place() {
    let everywhere: Law<'_> = &|_, _| 2e-4;
    let on_the_exposed_link: Law<'_> = &|link, _| if link == 0 { 0.01 } else { 0.0 };
    for law in [everywhere, on_the_exposed_link] {
        let look = |look: u64| refit(look / 10, 3000 + 100 * (look as usize % 10), law, None, ALL_LOGGED);
        let refusals: Vec<String> = (0..100).into_par_iter().filter_map(|number| look(number).err()).collect();
        println!("measured: wind that is noise passes {} of 100 looks", 100 - refusals.len());
        assert!(refusals.iter().filter(|reason| reason.contains("do not clearly beat")).count() >= 99, "{refusals:?}");
    }
}

#[test]
fn refits_on_more_data_go_live() {
    let went_live = |seed: u64| {
        let mut active = refit(seed, 6000, &by_gusts, None, ALL_LOGGED).unwrap();
        let mut passes = |hours: &usize| {
            refit(seed, *hours, &by_gusts, Some(active.clone()), ALL_LOGGED).map(|new| active = new).is_ok()
        };
        [6024, 6200, 7000, 9000, 14_000].iter().filter(|hours| passes(hours)).count()
    };
    let live: usize = (0..10).into_par_iter().map(went_live).sum();
    println!("measured: {live} of 50 refits of wind on more data go live");
    assert!(live >= 45);
}
