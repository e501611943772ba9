use std::{
    io,
    sync::{Arc, Mutex},
};

use super::*;
use crate::{
    base::geo::Bounds,
    model::{
        radar::{
            raster::{Grid, Raster},
            total::RadarHour,
        },
        rain::{
            field::Basis,
            observations::{Quality, Reading},
        },
    },
};

const SETTINGS: RainSettings = RainSettings { method: Method::Merged, gauge_reach_m: 60_000.0, keep_weights: true };

fn station(id: usize, place: Point) -> Station {
    Station { id: id.to_string(), name: String::new(), place, altitude_m: None }
}

fn live(mm: f32) -> Option<Reading> {
    Some(Reading { mm, quality: Quality::Unchecked })
}

/// 2 mm for 60 km round `centre`.
fn radar_round(centre: Point) -> Raster {
    Raster::from_fn(Grid::covering(&Bounds::around([centre], 60_000.0), 2000.0), |_, _| 2.0)
}

/// Eight gauges near the origin and radar round (40 km, 0). The targets have both, gauges, radar and nothing.
/// Each hour is how many of the gauges report, and whether there is radar.
fn field(hours: &[(usize, bool)]) -> Field {
    let stations = (0..8).map(|i| station(i, Point::new(i as f64 * 3000.0, 0.0))).collect();
    let targets = [10.0, -40.0, 95.0, 300.0].map(|km| Point::new(km * 1000.0, 0.0));
    let mut windows = RainWindows::new(stations, targets.to_vec(), &Normals::Off, SETTINGS, Hour(0));
    for (hour, &(gauges, has_radar)) in (0..).zip(hours) {
        let radar = RadarHour { frames: 4, total_mm: has_radar.then(|| radar_round(Point::new(40_000.0, 0.0))) };
        windows.push(&Observed { hour: Hour(hour), readings: vec![live(2.0); gauges], radar });
    }
    let estimated = windows.estimate(windows.latest().hour);
    assert_eq!(estimated.kriging_failures, 0, "an outage is no failure");
    estimated.field
}

#[derive(Clone, Default)]
struct Log(Arc<Mutex<String>>);

impl io::Write for Log {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.lock().unwrap().push_str(&String::from_utf8_lossy(bytes));
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// The estimate, and what was logged while it was made.
fn estimate_and_log(windows: &RainWindows) -> (Estimated, String) {
    // With only one subscriber alive, a test on another thread could get the warning marked as wanted by nobody.
    let _second = tracing::Dispatch::new(tracing_subscriber::registry());
    let log = Log::default();
    let subscriber = tracing_subscriber::fmt().with_ansi(false).with_writer(Mutex::new(log.clone())).finish();
    let estimated = tracing::subscriber::with_default(subscriber, || windows.estimate(windows.latest().hour));
    let text = log.0.lock().unwrap().clone();
    (estimated, text)
}

#[test]
fn each_place_falls_back_to_what_it_has() {
    let bases = |hours| field(hours).iter().map(|place| place.map(|place| place.basis)).collect::<Vec<_>>();
    assert_eq!(bases(&[(8, true)]), [Some(Basis::GaugesAndRadar), Some(Basis::Gauges), Some(Basis::Radar), None]);
    assert_eq!(bases(&[(8, false)]), [Some(Basis::Gauges), Some(Basis::Gauges), None, None]);
    assert_eq!(bases(&[(0, true)]), [Some(Basis::Radar), None, Some(Basis::Radar), None]);
    assert_eq!(bases(&[(8, true), (0, false)]), [None; 4]);
}

#[test]
fn outages_of_one_feed_after_the_other_lose_no_rain() {
    let place = field(&[(8, true), (0, true), (8, false), (1, false), (8, true), (8, false)])[0].unwrap();
    assert_eq!(place.complete, [true, true, true, false, false]);
    assert!((place.totals[2].mean_mm - 12.0).abs() < 0.4, "{place:?}");
    assert_eq!(place.totals[4], place.totals[2], "a window that reaches back before the data holds what there is");
}

#[test]
fn a_missing_radar_hour_costs_only_that_hour_beyond_the_gauges() {
    let place = field(&[(8, true), (8, false), (8, true)])[2].unwrap();
    assert_eq!((place.totals[1].mean_mm, place.complete[1]), (4.0, false));
}

#[test]
fn an_hour_with_nothing_leaves_the_longer_windows_incomplete() {
    let place = field(&[(8, true), (0, false), (8, true)])[0].unwrap();
    assert_eq!(place.complete[..2], [true, false]);
    assert!((place.totals[1].mean_mm - 4.0).abs() < 0.2);
}

#[test]
fn a_failed_kriging_falls_back_and_is_counted_and_logged_once() {
    // Kriging refuses a place so far off the map.
    let place = Point::new(2e9, 0.0);
    for has_radar in [true, false] {
        let mut windows = RainWindows::new(
            vec![station(0, place)],
            vec![place; 50],
            &Normals::Off,
            RainSettings { keep_weights: false, ..SETTINGS },
            Hour(0),
        );
        for hour in 0..2 {
            let radar = RadarHour { frames: 4, total_mm: has_radar.then(|| radar_round(place)) };
            windows.push(&Observed { hour: Hour(hour), readings: vec![live(3.0)], radar });
        }
        let (estimated, log) = estimate_and_log(&windows);
        assert_eq!(estimated.kriging_failures, 2, "one for the latest hour, and one for both hours");
        assert_eq!(estimated.field[0].map(|place| place.basis), has_radar.then_some(Basis::Radar));
        assert_eq!(log.lines().count(), 1, "{log}");
        assert!(log.contains("WARN") && log.contains("kriging failed 2 times"), "{log}");
        assert_eq!(log.matches("target 1 has no position").count(), 1, "{log}");
    }
}

#[test]
fn a_late_gauge_with_no_complete_one_to_compare_it_with_still_counts() {
    let stations = vec![station(0, Point::new(0.0, 0.0)), station(1, Point::new(3000.0, 0.0))];
    let mut windows = RainWindows::new(stations, vec![Point::default()], &Normals::Off, SETTINGS, Hour(0));
    for (hour, readings) in (0..).zip([vec![live(9.0), None], vec![None, live(6.0)]]) {
        windows.push(&Observed { hour: Hour(hour), readings, radar: RadarHour::default() });
    }
    let (estimated, log) = estimate_and_log(&windows);
    assert_eq!(estimated.kriging_failures, 0);
    assert_eq!(log, "");
    assert!(estimated.field[0].unwrap().totals[1].mean_mm > 7.0, "the latest hour alone has 6 mm");
}

#[test]
fn the_radar_keeps_its_last_ratio_to_the_gauges_when_they_stop() {
    let last_hour_mm = |gauge_mm: f32, hours: i64| {
        let stations = (0..8).map(|number| station(number, Point::new(500.0 * number as f64, 0.0))).collect();
        let mut windows = RainWindows::new(stations, vec![Point::default()], &Normals::Off, SETTINGS, Hour(0));
        for hour in 0..hours {
            let radar = RadarHour { frames: 4, total_mm: Some(radar_round(Point::default()).map(|_| 2.0)) };
            let readings = if hour < 6 { vec![live(gauge_mm); 8] } else { Vec::new() };
            windows.push(&Observed { hour: Hour(hour), readings, radar });
        }
        windows.field()[0].unwrap().totals[0].mean_mm
    };
    let [under, level, over] = [1.2, 2.0, 4.0].map(|gauge_mm| last_hour_mm(gauge_mm, 20));
    let fading: Vec<f64> = (20..36).map(|hours| last_hour_mm(4.0, hours)).collect();
    assert!(fading.windows(2).all(|pair| pair[1] > 0.85 * pair[0]) && fading[15] == 2.0, "{fading:?}");
    assert!(
        (1.2..1.5).contains(&under) && (level - 2.0).abs() < 1e-6 && (3.5..4.0).contains(&over),
        "{under} {level} {over}"
    );
}

#[test]
fn two_days_are_the_same_in_a_run_of_hours_as_from_a_fresh_start_and_follow_the_normals() {
    // The gauges are in the Clyde valley, and the targets at one of them and in the hills above Loch Long.
    let places = [Point::new(260e3, 665e3), Point::new(250e3, 668e3), Point::new(224e3, 707e3)];
    let two_days_mm = |estimating_each_hour: bool| {
        let stations = vec![station(0, places[0]), station(1, places[1])];
        let settings = RainSettings { gauge_reach_m: 1e5, ..SETTINGS };
        let mut windows = RainWindows::new(stations, vec![places[0], places[2]], &Normals::BuiltIn, settings, Hour(0));
        for hour in 0..60 {
            let readings = vec![live(if hour < 36 { 1.0 } else { 0.5 }); 2];
            windows.push(&Observed { hour: Hour(hour), readings, radar: RadarHour::default() });
            if estimating_each_hour {
                windows.field();
            }
        }
        windows.field().into_iter().map(|place| place.unwrap().two_days.mean_mm).collect::<Vec<f64>>()
    };
    let found = two_days_mm(false);
    assert_eq!(found, two_days_mm(true));
    assert!((found[0] / 36.0 - 1.0).abs() < 0.05 && found[1] > 2.0 * found[0], "{found:?}");
}
