//! The risk study on histories whose answer is known.

use std::{collections::BTreeMap, sync::Arc};

use anyhow::Result;
use rayon::prelude::*;

use super::{
    annual::{Inputs, Risk, assess},
    delay::Delays,
    example::FIRST,
    peaks::{Moment, peaks},
    rates::Load,
    seasons::is_winter,
};
use crate::{
    base::{
        geo::Point,
        numeric::mean,
        time::Hour,
        units::{HOURS_A_YEAR, M_PER_KM},
    },
    model::{
        fragility::{
            Curves,
            curves::{KNOTS, knot_mm},
            history::{History, HourField},
            local::Local,
            refit,
        },
        incidents::periods::Periods,
        network::{
            Network,
            build::{Drawn, assemble},
        },
        rain::{
            WINDOWS,
            distribution::Rain,
            field::{CodedField, CodedRain},
        },
        roads::PreparedRoads,
    },
    sources::simulated::{
        past::{PastWeather, bursts_and_soakings},
        sky::Sky,
    },
};

const DELAYS: Delays = Delays { detour_kmh: 60.0, slowed_minutes: 6.0 };

/// A history that is held in memory.
struct Held {
    hours: Vec<Hour>,
    networks: BTreeMap<i64, Arc<Network>>,
    fields: Vec<HourField>,
}

impl Held {
    fn new(network: &Arc<Network>, fields: impl Iterator<Item = (Hour, CodedField)>) -> Self {
        let fields: Vec<_> = fields.map(|(hour, field)| HourField { hour, network_version: 1, field }).collect();
        let hours = fields.iter().map(|stored| stored.hour).collect();
        Self { hours, networks: [(1, network.clone())].into(), fields }
    }

    /// Every window holds the same total, which is known exactly or not at all.
    fn exact(network: &Arc<Network>, hours: i64, mm: impl Fn(Hour, usize) -> Option<f64>) -> Self {
        let places = network.segments().middles.len();
        let code = |hour, place| mm(hour, place).map(|mean_mm| CodedRain::new(Rain { mean_mm, spread: 0.0 }));
        let field =
            |hour| CodedField((0..WINDOWS * places).map(|at| code(hour, at % places).unwrap_or_default()).collect());
        Self::new(network, FIRST.through(FIRST + hours - 1).map(|hour| (hour, field(hour))))
    }

    fn risk(&self, network: &Arc<Network>, curves: &Curves, uplifts: &[f64], winter_only: bool) -> Risk {
        let roads = &PreparedRoads::new(1, network.clone()).unwrap();
        assess(&Inputs { history: self, roads, curves, delays: DELAYS, uplifts, winter_only }, |_| ()).unwrap()
    }
}

impl History for Held {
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

fn roads(ends_km: impl IntoIterator<Item = [f64; 4]>, segment_m: f64) -> Arc<Network> {
    let line = |ends: [f64; 4]| {
        let [a, b, c, d] = ends.map(|km| km * M_PER_KM);
        Drawn { line: vec![Point::new(a, b), Point::new(c, d)], aadf: Some(2400.0), ..Drawn::default() }
    };
    assemble("test", ends_km.into_iter().map(line).collect(), &[], segment_m).unwrap().into()
}

/// A triangle with sides of 3, 4 and 5 km, and a spur of 2 km.
fn triangle(segment_m: f64) -> Arc<Network> {
    roads([[0.0, 0.0, 3.0, 0.0], [3.0, 0.0, 3.0, 4.0], [3.0, 4.0, 0.0, 0.0], [3.0, 0.0, 5.0, 0.0]], segment_m)
}

/// A millionth of a disruption a kilometre and hour for each millimetre.
fn proportional() -> Curves {
    let mut curves = Curves { local: Local::default(), slides: None, ..Curves::starting() };
    for curve in &mut curves.windows {
        curve.rate = (0..KNOTS).map(|knot| 1e-6 * knot_mm(knot)).collect();
    }
    curves
}

#[track_caller]
fn near(found: f64, wanted: f64) {
    assert!((found / wanted - 1.0).abs() < 1e-6, "{found} is not {wanted}");
}

#[test]
fn steady_rain_gives_the_count_and_delay_worked_out_by_hand() {
    let network = triangle(1000.0);
    let mut curves = proportional();
    curves.closure_share.value = 0.25;
    // The first link has only every other hour, and the third has none.
    let known = |hour: Hour, place: usize| if place < 3 { hour.0 % 2 == 0 } else { !(7..12).contains(&place) };
    let history = Held::exact(&network, 200, |hour, place| known(hour, place).then_some(16.0));
    let risk = history.risk(&network, &curves, &[0.5625], false);
    let today = risk.today();
    let a_km = 16e-6 * HOURS_A_YEAR;
    near(today.network.disruptions.value, 9.0 * a_km);
    near(risk.climates[1].network.disruptions.value, 9.0 * 25e-6 * HOURS_A_YEAR);
    assert_eq!(today.links[2], None);
    assert_eq!(risk.unknown_km, 5.0);
    assert_eq!(risk.coverage, [0.5, 1.0, 0.0, 1.0]);
    // In four hours 400 vehicles come. Round the first link is 6 km more; at the spur they wait four hours each.
    let lost = |link: usize| today.links[link].unwrap().vehicle_hours.unwrap().value;
    near(lost(0), 3.0 * a_km * 400.0 * (0.25 * 4.0 * (1.0 - f64::exp(-0.1 / 4.0)) + 0.75 * 0.1));
    near(lost(3), 2.0 * a_km * 400.0 * (0.25 * 4.0 + 0.75 * 0.1));
    // The weather never changes, so the limits are those of the curves alone.
    near(today.links[1].unwrap().disruptions.high, 4.0 * a_km * f64::exp(0.7 * 1.959_964 - 0.7 * 0.7 / 2.0));
}

#[test]
fn a_second_winter_does_not_tilt_the_year_and_a_new_network_keeps_the_history() {
    let history =
        Held::exact(&triangle(1000.0), 8760 + 59 * 24, |hour, _| Some(if is_winter(hour) { 16.0 } else { 4.0 }));
    let risk = history.risk(&triangle(400.0), &proportional(), &[0.5625], true);
    let yearly = |winter_mm: f64| 14.0 * 1e-6 * 24.0 * (90.25 * winter_mm + 275.0 * 4.0);
    near(risk.climates[0].network.disruptions.value, yearly(16.0));
    near(risk.climates[1].network.disruptions.value, yearly(25.0));
}

#[test]
fn storms_are_found_once_each_with_what_still_lasts() {
    let network = triangle(1000.0);
    let mm = |hour: Hour, _| match hour - FIRST {
        50 | 51 => Some(100.0),
        300 => Some(144.0),
        _ => Some(0.0),
    };
    let risk = Held::exact(&network, 400, mm).risk(&network, &proportional(), &[], false);
    let moments = &risk.climates[0].moments;
    assert_eq!(peaks(&risk.hours, moments, 2), [51, 300]);
    assert_eq!(moments[51].worst_link, 2);
    near(moments[51].lasting.count, 14.0 * 100e-6 * (1.0 + f64::exp(-0.25)));
    // With no doubt about a mean of 10, the range is that of Poisson's table.
    assert_eq!(Moment { lasting: Load { count: 10.0, ..Load::default() }, worst_link: 0 }.range(), [4, 17]);
}

#[test]
fn the_known_annual_count_is_within_the_limits_and_no_uplift_changes_nothing() {
    const YEARS: u64 = 12;
    let corner = |road: u32| [f64::from(road % 6) * 40.0, f64::from(road / 6) * 40.0];
    let network = roads((0..36).map(corner).map(|[east, north]| [east, north, east + 1.0, north]), 1000.0);
    let segments = network.segments();
    let law = |_: usize, mm: &[f64; WINDOWS]| 150.0 * bursts_and_soakings(mm);
    let settings = refit::Settings { min_incidents: 30, draws: 2, response_rate: 1.0, snap_m: 1000.0, seed: 1 };
    // Each year is a history by itself: curves are fitted to its incidents, and then the study is run on it.
    let year = |seed: u64| {
        let past =
            PastWeather { sky: &Sky::new(seed, FIRST), segments: &segments, law: &law }.hours(FIRST, FIRST + 8765);
        let truth: f64 = past.iter().flat_map(|hour| &hour.true_rates).sum();
        let incidents: Vec<_> = past.iter().flat_map(|hour| hour.incidents.clone()).collect();
        let history = Held::new(&network, past.into_iter().map(|hour| (hour.hour, hour.field)));
        let inputs = refit::Inputs {
            history: &history,
            network: &network,
            incidents: &incidents,
            covered: &history.hours.iter().copied().collect(),
            active: &Curves::starting(),
            active_hours: &Periods::default(),
            settings,
        };
        let (curves, _) = refit::refit(&inputs).unwrap().candidate.unwrap();
        let climates = history.risk(&network, &curves, &[0.0, 0.19], false).climates;
        assert!(climates[0].network == climates[1].network && climates[0].links == climates[1].links);
        assert!(climates[2].network.disruptions.value > 1.19 * climates[0].network.disruptions.value);
        (truth, climates[0].network.disruptions)
    };
    let (truths, found): (Vec<f64>, Vec<_>) = (0..YEARS).into_par_iter().map(year).unzip();
    let truth = mean(&truths);
    let within = found.iter().filter(|limits| (limits.low..limits.high).contains(&truth)).count();
    let estimate = mean(&found.iter().map(|limits| limits.value).collect::<Vec<_>>());
    let width = mean(&found.iter().map(|limits| limits.high / limits.low).collect::<Vec<_>>());
    println!(
        "measured: {truth:.1} a year is within the limits in {within} of {YEARS} histories; \
         the mean estimate is {estimate:.1}, and high over low {width:.2}"
    );
    assert!(within >= 11);
    assert!((estimate / truth - 1.0).abs() < 0.08);
    assert!(width < 3.0);
}
