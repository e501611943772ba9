//! The refit against simulations whose law is known.

mod gates;

use std::{collections::BTreeMap, sync::Arc};

use anyhow::Result;
use rand::RngExt;

use crate::{
    base::{
        geo::Point,
        numeric::{Z_95, mean, random, significant},
        time::{Hour, parse_utc},
        units::{HOURS_PER_DAY, M_PER_KM, PERCENT},
    },
    model::{
        fragility::{
            Curves,
            curves::knot_mm,
            exposure::Exposure,
            history::{History, HourField},
            refit::{Fit, Inputs, Refit, Settings, refit, study::Bin},
        },
        hazards::rain::on_segment,
        incidents::{Incident, periods::Periods, tests::flood},
        network::{
            Network, Segments,
            build::{Drawn, assemble},
        },
        rain::{
            WINDOWS, WINDOWS_H,
            distribution::Rain,
            field::{CodedField, CodedRain},
        },
    },
    sources::simulated::{
        past::{Law, PastHour, PastWeather, bursts_and_soakings},
        sky::Sky,
    },
};

/// The midnight that starts 1 January 2024.
const START: Hour = Hour(473_352);
const SETTINGS: Settings = Settings { min_incidents: 30, draws: 20, response_rate: 1.0, snap_m: 1000.0, seed: 1 };

struct Log {
    hours: Vec<Hour>,
    networks: BTreeMap<i64, Arc<Network>>,
    fields: Vec<HourField>,
    incidents: Vec<Incident>,
}

impl History for Log {
    fn hours(&self) -> &[Hour] {
        &self.hours
    }
    fn networks(&self) -> &BTreeMap<i64, Arc<Network>> {
        &self.networks
    }
    fn scan(&self, visit: &mut dyn FnMut(&[HourField])) -> Result<()> {
        self.fields.chunks(100).for_each(visit);
        Ok(())
    }
}

/// Roads of `km` kilometres each, scattered 40 km apart.
fn roads(count: u32, km: f64) -> Network {
    let start = |road: u32| Point::new(f64::from(road % 6) * 40_000.0, f64::from(road / 6) * 40_000.0);
    let line = |road| Drawn {
        line: vec![start(road), Point::new(start(road).easting + km * M_PER_KM, start(road).northing)],
        ..Drawn::default()
    };
    assemble("test", (0..count).map(line).collect(), &[], 1000.0).unwrap()
}

fn exposure<'a>(network: &Network, segments: &Segments, curves: &'a Curves) -> Exposure<'a> {
    Exposure::new(curves, segments, &network.localities(segments))
}

fn simulate(network: &Network, seed: u64, law: Law<'_>, first: Hour, days: i64) -> Vec<PastHour> {
    let weather = PastWeather { sky: &Sky::new(seed, START), segments: &network.segments(), law };
    weather.hours(first, first + HOURS_PER_DAY * days - 1)
}

impl Log {
    fn new(network: &Network, fields: Vec<(Hour, CodedField)>, incidents: Vec<Incident>) -> Self {
        let fields: Vec<_> =
            fields.into_iter().map(|(hour, field)| HourField { hour, network_version: 1, field }).collect();
        Self {
            hours: fields.iter().map(|one| one.hour).collect(),
            networks: [(1, Arc::new(network.clone()))].into(),
            fields,
            incidents,
        }
    }

    fn of_past(network: &Network, past: Vec<PastHour>) -> Self {
        let incidents = past.iter().flat_map(|hour| hour.incidents.clone()).collect();
        Self::new(network, past.into_iter().map(|hour| (hour.hour, hour.field)).collect(), incidents)
    }

    /// A simulated period, with the law scaled to give about `wanted` incidents. Also gives that scale.
    fn simulated(network: &Network, seed: u64, law: Law<'_>, days: i64, wanted: f64) -> (Self, f64) {
        let unscaled: f64 =
            simulate(network, seed, law, START + 1, days).iter().flat_map(|hour| &hour.true_rates).sum();
        let scale = wanted / unscaled;
        let past = simulate(network, seed, &|segment, totals| scale * law(segment, totals), START + 1, days);
        (Self::of_past(network, past), scale)
    }

    fn refit_with(&self, active: &Curves, active_hours: &Periods, settings: Settings) -> Refit {
        self.fit_by(refit, active, active_hours, settings)
    }

    fn fit_by<T>(
        &self,
        fit: fn(&Inputs<'_>) -> Result<T>,
        active: &Curves,
        active_hours: &Periods,
        settings: Settings,
    ) -> T {
        let covered = &(START - 9999).through(START + 99_999).collect();
        fit(&Inputs {
            history: self,
            network: &self.networks[&1],
            incidents: &self.incidents,
            covered,
            active,
            active_hours,
            settings,
        })
        .unwrap()
    }

    fn first_refit(&self, settings: Settings) -> Refit {
        self.refit_with(&Curves::starting(), &Periods::default(), settings)
    }

    fn fitted(&self) -> (Curves, Fit) {
        let refit = self.first_refit(SETTINGS);
        assert!(refit.accepted, "{}", refit.reason);
        refit.candidate.unwrap()
    }
}

#[test]
fn laws_of_other_forms_are_recovered_from_500_dates() {
    let sigmoid = |mm: f64, middle: f64, width: f64| 1.0 / (1.0 + ((middle - mm) / width).exp());
    let laws: [(&str, Law<'_>); 3] = [
        ("thresholds", &|_, mm| bursts_and_soakings(mm)),
        ("plateaus", &|_, mm| 1e-5 + sigmoid(mm[1], 20.0, 2.5) + 0.2 * sigmoid(mm[4], 45.0, 4.0)),
        ("a product", &|_, mm| mm[0].powf(1.5) * (1.0 + (mm[4] / 20.0).powi(2)) + 0.003),
    ];
    let network = roads(36, 4.0);
    for (seed, (name, law)) in (1..).zip(laws) {
        let (log, scale) = Log::simulated(&network, seed, law, 365, 500.0);
        let (curves, _) = log.fitted();
        let exposure = exposure(&network, &network.segments(), &curves);
        let year_h = 365 * HOURS_PER_DAY;
        let base = log.incidents.len() as f64 / (year_h as f64 * network.length_km());
        // Expected log-likelihoods over the next half year, hour by hour, so that no luck in later incidents enters.
        let mut expected = 0.0;
        let mut truth = 0.0;
        let mut gain = 0.0;
        let mut true_gain = 0.0;
        for hour in simulate(&network, seed, &|segment, mm| scale * law(segment, mm), START + year_h + 1, 180) {
            for (segment, &rate) in hour.true_rates.iter().enumerate() {
                let totals = std::array::from_fn(|window| hour.field.window(window)[segment].rain().unwrap());
                let over_constant = |model: f64| rate * (model / base).ln() - model + base;
                let model = on_segment(&exposure, segment, &totals, Rain::default()).flood;
                expected += model;
                truth += rate;
                gain += over_constant(model);
                true_gain += over_constant(rate);
            }
        }
        println!(
            "measured: {name}: {} incidents; expected/true {:.3}; {:.1}% of the true gain",
            log.incidents.len(),
            expected / truth,
            PERCENT * gain / true_gain
        );
        assert!((expected / truth - 1.0).abs() < 0.25, "{name}");
        assert!(gain > 0.9 * true_gain, "{name}");
    }
}

#[test]
fn intervals_cover_the_true_curve_in_well_filled_bins() {
    const SIX_HOURS: usize = 2;
    let network = roads(36, 1.0);
    let law: Law<'_> = &|_, mm| 0.05 + (mm[SIX_HOURS] / 3.0).powf(2.5) / (1.0 + mm[SIX_HOURS] / 30.0);
    let is_well_filled = |bin: &&Bin| bin.instances >= 10.0;
    let mut live_covers = Vec::new();
    let mut study_bins: Vec<Bin> = Vec::new();
    for seed in 0..20 {
        let (log, scale) = Log::simulated(&network, seed, law, 200, 300.0);
        let (curves, fit) = log.first_refit(SETTINGS).candidate.unwrap();
        let curve = &curves.windows[SIX_HOURS];
        for bin in fit.study[SIX_HOURS].bins.iter().filter(is_well_filled) {
            let mm = (bin.from_mm + bin.to_mm) / 2.0;
            let true_rate = scale * law(0, &[mm; WINDOWS]);
            live_covers.push((curve.rate_per_km_h(mm) / true_rate).ln().abs() <= Z_95 * curve.log_sd_at(mm));
        }
        // The study's truth is what it tends to with endless data, so every run must have the same law.
        let past = simulate(&network, seed, &|segment, mm| 4e-4 * law(segment, mm), START + 1, 200);
        let (_, mut fit) = Log::of_past(&network, past).first_refit(SETTINGS).candidate.unwrap();
        study_bins.append(&mut fit.study[SIX_HOURS].bins);
    }
    let holds_pooled_truth = |bin: &Bin, [low, high]: [f64; 2]| {
        let same = || study_bins.iter().filter(|other| other.from_mm == bin.from_mm);
        let failures: f64 = same().map(|other| other.failures).sum();
        let instances: f64 = same().map(|other| other.instances).sum();
        (low..=high).contains(&(failures / instances))
    };
    let filled = || study_bins.iter().filter(is_well_filled);
    let study_covers = filled().map(|bin| holds_pooled_truth(bin, bin.interval)).collect();
    let report_covers = filled().map(|bin| holds_pooled_truth(bin, bin.report_interval)).collect();

    let bins = live_covers.len();
    let share = |covers: Vec<bool>| covers.iter().filter(|&&inside| inside).count() as f64 / covers.len() as f64;
    let shares = [live_covers, study_covers, report_covers].map(share);
    println!("measured: of about {bins} bins, the live curve, the study and the report's interval cover {shares:.3?}");
    let [live, study, report] = shares;
    assert!(bins > 80);
    assert!(live >= 0.9);
    assert!(study >= 0.9);
    assert!(report < 0.7);
}

#[test]
fn a_site_ten_times_as_fragile_heads_the_list_and_the_total_is_kept() {
    const FRAGILE: usize = 163;
    let network = roads(36, 8.0);
    let law: Law<'_> = &|segment, mm| bursts_and_soakings(mm) * if segment == FRAGILE { 10.0 } else { 1.0 };
    for seed in 0..3 {
        let (log, _) = Log::simulated(&network, seed, law, 365, 500.0);
        let (curves, fit) = log.fitted();
        let worst = &fit.hot_spots[0];
        let place = Point::new(worst.easting, worst.northing);
        assert_eq!(place, network.segments().middles[FRAGILE], "seed {seed}: {:?}", fit.hot_spots);
        let km_of = |exposure: Exposure<'_>| Vec::from_iter(exposure.segments.iter().map(|exposed| exposed.flood.km));
        let [whole, finer] = [1000.0, 300.0].map(|metres| km_of(exposure(&network, &network.cut(metres), &curves)));
        assert!((whole[FRAGILE] / worst.susceptibility - 1.0).abs() < 0.01);
        assert!(whole[FRAGILE] > 1.2);
        assert!((whole.iter().sum::<f64>() / finer.iter().sum::<f64>() - 1.0).abs() < 0.01);
    }
}

#[test]
fn a_kilometre_with_no_incident_shares_the_susceptibility_of_its_neighbours_only_where_they_are_alike() {
    let network = roads(36, 8.0);
    let is_fragile = |segment: usize| (segment / 8).is_multiple_of(6);
    let law: Law<'_> = &|segment, mm| bursts_and_soakings(mm) * if is_fragile(segment) { 10.0 } else { 1.0 };
    let (log, _) = Log::simulated(&network, 1, law, 200, 150.0);
    let (curves, _) = log.fitted();
    let segments = network.segments();
    let exposure = exposure(&network, &segments, &curves);
    let mean_km = |fragile: bool| {
        let is_spared = |segment: usize| log.incidents.iter().all(|one| one.place != segments.middles[segment]);
        let spared =
            (0..segments.middles.len()).filter(|&segment| is_fragile(segment) == fragile && is_spared(segment));
        mean(&Vec::from_iter(spared.map(|segment| exposure.segments[segment].flood.km)))
    };
    assert!(mean_km(true) > 3.0 * mean_km(false), "{} and {}", mean_km(true), mean_km(false));
    let (even, _) = Log::simulated(&network, 1, &|_, mm| bursts_and_soakings(mm), 200, 150.0);
    assert_eq!(even.fitted().0.districts, []);
}

#[test]
fn a_weak_spot_stays_on_its_own_road_where_another_passes_close() {
    // The middle of the second road is beside the end of the first.
    let line = |ends: [[f64; 2]; 2]| Drawn {
        line: ends.map(|[east, north]| Point::new(east, north)).to_vec(),
        ..Drawn::default()
    };
    let drawn = vec![line([[0.0, 0.0], [1000.0, 0.0]]), line([[1100.0, -500.0], [1100.0, 500.0]])];
    let network = assemble("test", drawn, &[], 1000.0).unwrap();
    let law: Law<'_> = &|segment, mm| if segment == 0 { bursts_and_soakings(mm) } else { 0.0 };
    let (mut log, _) = Log::simulated(&network, 2, law, 200, 100.0);
    log.incidents.iter_mut().for_each(|incident| incident.place = Point::new(950.0, 0.0));
    let (curves, _) = log.first_refit(SETTINGS).candidate.unwrap();
    let [own, other] =
        [0, 1].map(|segment| exposure(&network, &network.segments(), &curves).segments[segment].flood.km);
    assert!(own > 1.8 && other > 0.04 && other < 0.2, "{own} and {other}");
}

#[test]
fn poor_logs_leave_good_curves_in_place_and_say_why() {
    let network = roads(36, 4.0);
    let (mut log, _) = Log::simulated(&network, 5, &|_, mm| bursts_and_soakings(mm), 200, 400.0);
    let (good, fit) = log.fitted();
    let reason = |log: &Log| {
        let refit = log.refit_with(&good, &fit.hours, SETTINGS);
        assert!(!refit.accepted, "{}", refit.reason);
        refit.reason
    };
    assert!(reason(&log).contains("nothing has changed"));
    for seed in 0..5 {
        let mut random = random(seed, 0);
        for incident in &mut log.incidents {
            incident.start = (START + HOURS_PER_DAY * random.random_range(0..200)).end();
        }
        assert!(reason(&log).contains("do not clearly beat a constant rate"), "{}", reason(&log));
    }
    log.incidents.truncate(5);
    assert!(reason(&log).contains("5 can be used, and 30 are needed"));
    log.incidents.clear();
    assert!(reason(&log).contains("0 can be used"));
}

#[test]
fn the_same_seed_gives_the_same_curves_on_any_number_of_threads() {
    let (log, _) = Log::simulated(&roads(36, 2.0), 9, &|_, mm| bursts_and_soakings(mm), 120, 200.0);
    let on = |threads| rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap().install(|| log.fitted());
    let on_one = on(1);
    assert!(on_one == on(2));
    assert!(on_one == on(7));
    let (all_logged, _) = on_one;
    let (half_logged, _) = log.first_refit(Settings { response_rate: 0.5, ..SETTINGS }).candidate.unwrap();
    let rate = |curves: &Curves| curves.windows[0].rate_per_km_h(knot_mm(20));
    assert_eq!(rate(&half_logged), 2.0 * rate(&all_logged));
}

#[test]
fn the_study_matches_a_small_case_counted_by_hand() {
    // Two kilometres, ten days from 1 January 2024, and rain that is known exactly. Only the first has incidents.
    let network = roads(2, 1.0);
    let midnight = |day: i64| START + HOURS_PER_DAY * (day - 1);
    assert_eq!(midnight(1).end(), parse_utc("2024-01-01").unwrap());
    let showers = [(midnight(3) - 24, 9.0), (midnight(3) - 23, 5.0), (midnight(7) + 24, 3.0), (midnight(7) + 25, 11.0)];
    let total = |hour: Hour, hours: usize| {
        showers.iter().filter(|(when, _)| (0..hours as i64).contains(&(hour - *when))).map(|(_, mm)| mm).sum::<f64>()
    };
    let code = |hour: Hour, hours: usize| CodedRain::new(Rain { mean_mm: total(hour, hours), spread: 0.0 });
    let field = |hour: Hour| CodedField(WINDOWS_H.iter().flat_map(|&hours| [code(hour, hours); 2]).collect());
    let site = network.segments().middles[0];
    let incidents = [3, 7, 20].map(|day| flood(midnight(day).end(), site)).to_vec();
    let fields = (midnight(1) + 1).through(midnight(11)).map(|hour| (hour, field(hour))).collect();
    let refit = Log::new(&network, fields, incidents).first_refit(Settings { min_incidents: 2, ..SETTINGS });
    assert_eq!(refit.incidents.used, 2);
    assert_eq!(refit.incidents.without_rain_data, 1, "the 20th has no rain data, and is not dry");
    let (_, Fit { study, .. }) = refit.candidate.unwrap();
    let counts = |window: usize| {
        study[window].bins.iter().map(|bin| (bin.from_mm, bin.failures, bin.instances)).collect::<Vec<_>>()
    };

    // The 9 mm and 11 mm hours each lie just outside a 48-hour window, and the 5 mm and 3 mm hours just inside.
    assert_eq!(counts(0), [(0.0, 0.0, 236.0), (2.0, 1.0, 1.0), (4.0, 1.0, 1.0), (8.0, 0.0, 1.0), (10.0, 0.0, 1.0)]);
    // Three-hour totals run 9, 14, 14, 5 and 3, 14, 14, 11. The first incident sees 14, and the second only 3.
    let third = |hours: f64| significant(hours / 3.0, 6);
    assert_eq!(
        counts(1),
        [(0.0, 1.0, third(233.0)), (4.0, 0.0, third(1.0)), (8.0, 0.0, third(2.0)), (12.0, 1.0, third(4.0))]
    );
    assert_eq!(study[1].bins[3].probability, 0.75);
    assert!(study.iter().flat_map(|window| &window.probability_box).all(|[_, low, high]| low <= high));
}
