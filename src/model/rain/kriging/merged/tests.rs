//! The kept weights against the method solved afresh.

use rand::RngExt;

use super::{KeptWeights, Merged, estimate};
use crate::{
    base::{
        geo::Point,
        numeric::{Random, random},
    },
    model::rain::{
        distribution::Rain,
        kriging::site::{Gauge, Site},
    },
};

fn scattered(random: &mut Random, count: usize) -> Vec<Point> {
    (0..count).map(|_| Point::new(random.random_range(0.0..3e5), random.random_range(0.0..4e5))).collect()
}

#[track_caller]
fn assert_same(found: Rain, wanted: Rain) {
    let is_close = |found: f64, wanted: f64| (found - wanted).abs() <= 1e-6 * (wanted + 1.0);
    assert!(is_close(found.mean_mm, wanted.mean_mm) && is_close(found.spread, wanted.spread), "{found:?} {wanted:?}");
}

#[test]
fn kept_weights_give_the_direct_result_whichever_stations_are_silent() {
    for seed in 0..60 {
        let random = &mut random(seed, 0);
        let counts = (random.random_range(1..90), random.random_range(0..60));
        let (mut stations, mut targets) = (scattered(random, counts.0), scattered(random, counts.1));
        // Two stations in one field, and a target beside them.
        stations.push(stations[0]);
        targets.push(stations[0]);
        let silent_share = [0.0, 0.1, 0.5, 0.9][seed as usize % 4];
        let heaviest_mm = [0.0, 0.4, 20.0, 250.0, 3.0][seed as usize % 5];
        let report = |(number, &place): (usize, &Point)| {
            let rain_mm = heaviest_mm * random.random_range(-0.5..1.0_f64).max(0.0);
            (number == 0 || !random.random_bool(silent_share)).then(|| Gauge::new(Site::new(place), rain_mm))
        };
        let by_station: Vec<Option<Gauge>> = stations.iter().enumerate().map(report).collect();
        let gauges: Vec<Gauge> = by_station.iter().flatten().copied().collect();
        let afresh =
            |places: &[Point]| estimate(&gauges, &Vec::from_iter(places.iter().copied().map(Site::new))).unwrap();

        let kept = KeptWeights::new(&stations, &targets).unwrap();
        let fit = kept.fit(&by_station).unwrap();
        let found = kept.at_targets(&[&fit]).remove(0);
        assert_eq!(found.len(), targets.len());
        for (found, wanted) in found.into_iter().zip(afresh(&targets)) {
            assert_same(found, wanted);
        }
        for (station, wanted) in afresh(&stations).into_iter().enumerate() {
            if by_station[station].is_none() {
                assert_same(kept.at_silent_station(&fit, station), wanted);
            }
        }
        for (found, wanted) in fit.left_out_mm().iter().zip(Merged::left_out_mm(&gauges).unwrap()) {
            assert!((found - wanted).abs() < 1e-8, "{found} {wanted}");
        }
    }
}
