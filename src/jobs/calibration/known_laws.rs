//! The refit against simulations whose law is known.

use std::{collections::BTreeMap, sync::Arc};

use anyhow::Result;
use rand::RngExt;

use crate::{
    base::{
        geo::Point,
        numeric::Z_95,
        time::{Hour, parse_utc},
    },
    model::{
        fragility::{
            Curves,
            curves::knot_mm,
            history::{History, HourField},
            refit::{Inputs, Refit, Settings, refit, *},
            study,
        },
        hazards::rain::{Tally, exposure_km},
        incidents::{Incident, periods::Periods, tests::flood},
        network::{
            Network,
            build::{Drawn, assemble},
        },
        rain::{
            WINDOWS,
            distribution::Rain,
            field::{CodedField, CodedRain},
        },
    },
    sources::simulated::{
        past::{Law, PastHour, PastWeather, bursts_and_soakings},
        sky::Sky,
    },
};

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
        line: vec![start(road), Point::new(start(road).easting + km * 1000.0, start(road).northing)],
        ..Drawn::default()
    };
    assemble("test", (0..count).map(line).collect(), &[], 1000.0).unwrap()
}

fn simulate(network: &Network, seed: u64, law: Law<'_>, first: Hour, days: i64) -> Vec<PastHour> {
    PastWeather { sky: &Sky::new(seed, START), segments: &network.segments(), law }.hours(first, first + 24 * days - 1)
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

    /// A simulated period, with the law scaled to give about `wanted` incidents. Also gives that scale.
    fn simulated(network: &Network, seed: u64, law: Law<'_>, days: i64, wanted: f64) -> (Self, f64) {
        let scale = wanted
            / simulate(network, seed, law, START + 1, days).iter().flat_map(|hour| &hour.true_rates).sum::<f64>();
        let past = simulate(network, seed, &|segment, totals| scale * law(segment, totals), START + 1, days);
        let incidents = past.iter().flat_map(|hour| hour.incidents.clone()).collect();
        (Self::new(network, past.into_iter().map(|hour| (hour.hour, hour.field)).collect(), incidents), scale)
    }

    fn refit_with(&self, active: &Curves, active_hours: &Periods, settings: Settings) -> Refit {
        let covered = &(START - 9999).through(START + 99_999).collect();
        refit(&Inputs {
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

    fn fitted(&self) -> (Curves, Fit) {
        let refit = self.refit_with(&Curves::starting(), &Periods::default(), SETTINGS);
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
        let (exposure, base) =
            (exposure_km(&network.segments(), &curves), log.incidents.len() as f64 / (8760.0 * 144.0));
        // Expected log-likelihoods over the next half year, hour by hour, so that no luck in later incidents enters.
        let (mut expected, mut truth, mut gain, mut true_gain) = (0.0, 0.0, 0.0, 0.0);
        for hour in simulate(&network, seed, &|segment, mm| scale * law(segment, mm), START + 8761, 180) {
            for (segment, &rate) in hour.true_rates.iter().enumerate() {
                let mut tally = Tally::default();
                tally.add(
                    &curves,
                    &std::array::from_fn(|window| hour.field.window(window)[segment].rain().unwrap()),
                    exposure[segment],
                );
                let over_constant = |model: f64| rate * (model / base).ln() - model + base;
                let model = tally.expected().count;
                (expected, truth, gain, true_gain) =
                    (expected + model, truth + rate, gain + over_constant(model), true_gain + over_constant(rate));
            }
        }
        println!(
            "measured: {name}: {} incidents; expected/true {:.3}; {:.1}% of the true gain",
            log.incidents.len(),
            expected / truth,
            100.0 * gain / true_gain
        );
        assert!((expected / truth - 1.0).abs() < 0.25 && gain > 0.9 * true_gain, "{name}");
    }
}

#[test]
fn intervals_cover_the_true_curve_in_well_filled_bins() {
    let (network, law): (_, Law<'_>) = (roads(36, 1.0), &|_, mm| 0.05 + (mm[2] / 3.0).powf(2.5) / (1.0 + mm[2] / 30.0));
    let (mut live, mut studies) = (Vec::new(), Vec::new());
    for seed in 0..20 {
        let (log, scale) = Log::simulated(&network, seed, law, 200, 300.0);
        let (curves, fit) = log.refit_with(&Curves::starting(), &Periods::default(), SETTINGS).candidate.unwrap();
        let curve = &curves.windows[2];
        for bin in fit.study[2].bins.iter().filter(|bin| bin.instances >= 10.0) {
            let mm = (bin.from_mm + bin.to_mm) / 2.0;
            live.push(
                (curve.rate_per_km_h(mm) / (scale * law(0, &[mm; WINDOWS]))).ln().abs() <= Z_95 * curve.log_sd_at(mm),
            );
        }
        // The study's truth is what it tends to with endless data, so every run must have the same law.
        let past = simulate(&network, seed, &|segment, mm| 4e-4 * law(segment, mm), START + 1, 200);
        let incidents = past.iter().flat_map(|hour| hour.incidents.clone()).collect();
        let log = Log::new(&network, past.into_iter().map(|hour| (hour.hour, hour.field)).collect(), incidents);
        studies.push(
            log.refit_with(&Curves::starting(), &Periods::default(), SETTINGS)
                .candidate
                .unwrap()
                .1
                .study
                .remove(2)
                .bins,
        );
    }
    let pooled = |from_mm: f64| {
        let same = || studies.iter().flatten().filter(|bin| bin.from_mm == from_mm);
        same().map(|bin| bin.failures).sum::<f64>() / same().map(|bin| bin.instances).sum::<f64>()
    };
    let filled = || studies.iter().flatten().filter(|bin| bin.instances >= 10.0);
    let study = |interval: fn(&study::Bin) -> [f64; 2]| {
        filled().map(|bin| (interval(bin)[0]..=interval(bin)[1]).contains(&pooled(bin.from_mm))).collect::<Vec<_>>()
    };
    let share = |covered: Vec<bool>| covered.iter().filter(|&&inside| inside).count() as f64 / covered.len() as f64;
    let (bins, shares) = (live.len(), [live, study(|bin| bin.interval), study(|bin| bin.report_interval)].map(share));
    println!("measured: of about {bins} bins, the live curve, the study and the report's interval cover {shares:.3?}");
    assert!(bins > 80 && shares[0] >= 0.9 && shares[1] >= 0.9 && shares[2] < 0.7);
}

#[test]
fn a_site_ten_times_as_fragile_heads_the_list_and_the_total_is_kept() {
    let network = roads(36, 8.0);
    for seed in 0..3 {
        let (log, _) = Log::simulated(
            &network,
            seed,
            &|segment, mm| bursts_and_soakings(mm) * if segment == 163 { 10.0 } else { 1.0 },
            365,
            500.0,
        );
        let ((curves, fit), segments) = (log.fitted(), network.segments());
        assert_eq!(
            Point::new(fit.hot_spots[0].easting, fit.hot_spots[0].northing),
            segments.middles[163],
            "seed {seed}: {:?}",
            fit.hot_spots
        );
        let [whole, finer] = [1000.0, 300.0].map(|metres| exposure_km(&network.cut(metres), &curves));
        assert!(
            (whole[163] / fit.hot_spots[0].susceptibility - 1.0).abs() < 0.01
                && whole[163] > 1.2
                && (whole.iter().sum::<f64>() / finer.iter().sum::<f64>() - 1.0).abs() < 0.01
        );
    }
}

#[test]
fn poor_logs_leave_good_curves_in_place_and_say_why() {
    let network = roads(36, 4.0);
    let (mut log, _) = Log::simulated(&network, 5, &|_, mm| bursts_and_soakings(mm), 200, 400.0);
    let (good, fit) = log.fitted();
    let reason =
        |log: &Log| Some(log.refit_with(&good, &fit.hours, SETTINGS)).filter(|refit| !refit.accepted).unwrap().reason;
    assert!(reason(&log).contains("worse than the active"), "nothing new has been seen");
    for seed in 0..5 {
        let mut random = crate::base::numeric::random(seed, 0);
        log.incidents.iter_mut().for_each(|incident| incident.start = (START + 24 * random.random_range(0..200)).end());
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
    assert!(on(1) == on(2) && on(2) == on(7));
    let halved = log
        .refit_with(&Curves::starting(), &Periods::default(), Settings { response_rate: 0.5, ..SETTINGS })
        .candidate
        .unwrap()
        .0;
    assert_eq!(halved.windows[0].rate_per_km_h(knot_mm(20)), 2.0 * on(1).0.windows[0].rate_per_km_h(knot_mm(20)));
}

#[test]
fn the_study_matches_a_small_case_counted_by_hand() {
    // Two kilometres, ten days from 1 January 2024, and rain that is known exactly. Only the first has incidents.
    let (network, midnight) = (roads(2, 1.0), |day: i64| START + 24 * (day - 1));
    assert_eq!(midnight(1).end(), parse_utc("2024-01-01").unwrap());
    let showers = [(midnight(3) - 24, 9.0), (midnight(3) - 23, 5.0), (midnight(7) + 24, 3.0), (midnight(7) + 25, 11.0)];
    let total = |hour: Hour, hours: usize| {
        showers.iter().filter(|(when, _)| (0..hours as i64).contains(&(hour - *when))).map(|(_, mm)| mm).sum::<f64>()
    };
    let field = |hour: Hour| {
        CodedField(
            crate::model::rain::WINDOWS_H
                .iter()
                .flat_map(|&hours| [CodedRain::new(Rain { mean_mm: total(hour, hours), spread: 0.0 }); 2])
                .collect(),
        )
    };
    let site = network.segments().middles[0];
    let incidents = [3, 7, 20].map(|day| flood(midnight(day).end(), site)).to_vec();
    let log = Log::new(
        &network,
        (midnight(1) + 1).through(midnight(11)).map(|hour| (hour, field(hour))).collect(),
        incidents,
    );
    let refit = log.refit_with(&Curves::starting(), &Periods::default(), Settings { min_incidents: 2, ..SETTINGS });
    assert_eq!(
        (refit.incidents.used, refit.incidents.without_rain_data),
        (2, 1),
        "the 20th has no rain data, and is not dry"
    );
    let study = refit.candidate.unwrap().1.study;
    let counts = |window: usize| {
        study[window].bins.iter().map(|bin| (bin.from_mm, bin.failures, bin.instances)).collect::<Vec<_>>()
    };

    // The 9 mm and 11 mm hours each lie just outside a 48-hour window, and the 5 mm and 3 mm hours just inside.
    assert_eq!(counts(0), [(0.0, 0.0, 236.0), (2.0, 1.0, 1.0), (4.0, 1.0, 1.0), (8.0, 0.0, 1.0), (10.0, 0.0, 1.0)]);
    // Three-hour totals run 9, 14, 14, 5 and 3, 14, 14, 11. The first incident sees 14, and the second only 3.
    let third = |hours: f64| crate::base::numeric::significant(hours / 3.0, 6);
    assert_eq!(
        counts(1),
        [(0.0, 1.0, third(233.0)), (4.0, 0.0, third(1.0)), (8.0, 0.0, third(2.0)), (12.0, 1.0, third(4.0))]
    );
    assert_eq!(study[1].bins[3].probability, 0.75);
    assert!(study.iter().flat_map(|window| &window.probability_box).all(|[_, low, high]| low <= high));
}
