//! Kriging on awkward input, where other libraries raise errors or run away.

use rand::{RngExt, SeedableRng, rngs::StdRng};
use trunkwatch::{
    Point,
    kriging::{Gauge, Kriging, Method, Model, Site, Variogram},
};

use crate::support::{Work, close, list, number};

const METHODS: [&str; 10] = [
    "simple",
    "ordinary",
    "universal",
    "drift-radar",
    "drift-xy-radar",
    "drift-altitude",
    "regression",
    "regression-xy-radar",
    "radar",
    "merged",
];

fn site(east_km: f64, north_km: f64, radar_mm: f64) -> Site {
    Site::new(Point::new(east_km * 1000.0, north_km * 1000.0)).with_radar_mm(radar_mm).with_altitude_m(north_km * 3.0)
}

#[test]
fn awkward_gauges_give_finite_non_negative_and_plausible_answers() {
    for seed in 0..420 {
        let mut random = StdRng::seed_from_u64(seed);
        let count = [1, 2, 3, 5, 20, 60][random.random_range(0..6)];
        let mut draw = |most: f64| random.random_range(0.0..most);
        let mut rows: Vec<[f64; 4]> = (0..count).map(|_| [draw(100.0), draw(100.0), draw(12.0), draw(23.0)]).collect();
        let (first, kind) = (rows[0], seed % 7);
        for (number, [east, north, radar, rain]) in rows.iter_mut().enumerate() {
            match kind {
                0 => *rain = 0.0,
                1 => *radar = 0.0,
                2 => (*radar, *rain) = if number == 0 { (0.01, 23.0) } else { (0.0, *rain / 8.0) },
                3 if number == 1 => (*rain, *radar) = (f64::NAN, f64::NAN),
                4 if number < 3 => (*east, *north) = (first[0], first[1]),
                5 => *north = 2.0 * *east + draw(1e-3),
                6 => (*east, *north) = (50.0 + *east / 1e3, 50.0 + *north / 1e3),
                _ => {}
            }
        }
        let gauges: Vec<Gauge> =
            rows.iter().map(|&[east, north, radar, rain]| Gauge::new(site(east, north, radar), rain)).collect();
        let mut targets: Vec<Site> =
            (0..12).map(|_| site(draw(400.0) - 150.0, draw(400.0) - 150.0, draw(30.0) - 2.0)).collect();
        targets.push(gauges[0].site);
        let wettest = rows.iter().map(|row| row[3]).fold(0.0, f64::max);
        for name in METHODS {
            let estimates = Kriging::new(name.parse().unwrap()).estimate(&gauges, &targets).unwrap();
            assert_eq!(estimates.len(), targets.len());
            for (estimate, target) in estimates.iter().zip(&targets) {
                let most = 1.5 * wettest + 3.0 * target.radar_mm.unwrap_or(0.0);
                let plausible = (0.0..=most).contains(&estimate.mm())
                    && (0.0..=(3.0 * most + 3.0).powi(2)).contains(&estimate.variance_mm2());
                assert!(
                    plausible && estimate.quantile_mm(0.025) >= 0.0,
                    "seed {seed}, {name}: {estimate:?} at {target:?}"
                );
            }
        }
    }
}

#[test]
fn wet_gauges_under_blind_radar_are_not_called_dry() {
    let gauges: Vec<Gauge> = (0..30)
        .map(|i| Gauge::new(site(f64::from(i % 6) * 10.0, f64::from(i / 6) * 10.0, 0.0), 8.0 + f64::from(i % 3)))
        .collect();
    for name in METHODS.into_iter().filter(|name| *name != "radar") {
        close(
            Kriging::new(name.parse().unwrap()).estimate(&gauges, &[site(25.0, 25.0, 0.0)]).unwrap()[0].mm(),
            9.0,
            1.5,
        );
    }
}

#[test]
fn a_lone_shower_is_not_overshot_beside_its_gauge() {
    let gauge = |i: i32| {
        Gauge::new(site(f64::from(i % 7) * 12.0, f64::from(i / 7) * 12.0, f64::NAN), if i == 24 { 13.0 } else { 0.0 })
    };
    for gauges in [(0..49).map(gauge).collect(), vec![gauge(24)]] {
        let beside = Kriging::new(Method::Merged).estimate(&gauges, &[site(36.5, 36.0, f64::NAN)]).unwrap()[0].mm();
        assert!((5.0..13.5).contains(&beside), "{beside}");
    }
}

#[test]
fn wet_gauges_in_a_hole_in_the_radar_still_count() {
    let gauges = [(0.0, f64::NAN, 30.0), (1.0, f64::NAN, 28.0), (75.0, 0.0, 0.0)]
        .map(|(east, radar, mm)| Gauge::new(site(east, 0.0, radar), mm));
    close(Kriging::new(Method::Merged).estimate(&gauges, &[site(0.5, 0.0, 1.0)]).unwrap()[0].mm(), 28.0, 3.0);
}

#[test]
fn two_gauges_at_one_place_are_averaged_even_without_a_nugget() {
    let gauges = [Gauge::new(site(0.0, 0.0, 1.0), 2.0), Gauge::new(site(0.0, 0.0, 1.0), 4.0)];
    let kriging =
        Kriging::new(Method::DriftXyRadar).with_variogram(Variogram::new(Model::Gaussian, 0.0, 1.0, 1e4).unwrap());
    close(kriging.estimate(&gauges, &[site(0.0, 0.0, 1.0)]).unwrap()[0].mm(), 3.0, 1e-4);
}

#[test]
fn merged_has_no_jumps_along_a_road_and_its_spread_grows_with_the_rain() {
    let mut random = StdRng::seed_from_u64(7);
    let truth = |east: f64| 20.0 * (-(east / 60.0).powi(2)).exp();
    let gauge = |_| {
        let (east, north) = (random.random_range(0.0..200.0), random.random_range(0.0..100.0));
        Gauge::new(site(east, north, 0.7 * truth(east)), truth(east) * random.random_range(0.6..1.4))
    };
    let gauges: Vec<Gauge> = (0..200).map(gauge).collect();
    let road: Vec<Site> =
        (0..20_000).map(|step| f64::from(step) / 100.0).map(|east| site(east, 50.0, 0.7 * truth(east))).collect();
    let estimates = Kriging::new(Method::Merged).estimate(&gauges, &road).unwrap();
    let largest_step = estimates.windows(2).map(|pair| (pair[0].mm() - pair[1].mm()).abs()).fold(0.0, f64::max);
    assert!(largest_step < 0.02, "{largest_step} mm in 10 m");
    assert!(estimates[1000].variance_mm2() > 10.0 * estimates[10_000].variance_mm2());
}

#[test]
fn the_command_reads_tables_and_leaves_out_a_blank_gauge() {
    let work = Work::new();
    work.write("gauges.csv", "easting,northing,rain_mm\n0,0,2\n10000,0,NaN\n20000,0,4\n");
    work.write("targets.csv", "easting,northing\n10000,0\n");
    let args = ["rain", "krige", "--gauges", "gauges.csv", "--targets", "targets.csv", "--method"];
    let found = work.ok(&[&args[..], &["ordinary", "--variogram", "exponential,0,1,10000"]].concat());
    let numbers: Vec<f64> = found
        .strip_prefix("easting,northing,estimate,variance\n10000,0,")
        .unwrap()
        .trim()
        .split(',')
        .map(|cell| cell.parse().unwrap())
        .collect();
    // By symmetry each weight is a half, so the variance is 1.5 - 2 exp(-1) + 0.5 exp(-2).
    close(numbers[0], 3.0, 1e-9);
    close(numbers[1], 1.5 - 2.0 * (-1.0_f64).exp() + 0.5 * (-2.0_f64).exp(), 1e-9);
    close(number(&list(&work.json(&[&args[..], &["merged"]].concat())["targets"])[0]["estimate"]), 3.0, 0.3);
    work.fails(&[&args[..], &["drift-radar"]].concat(), 1, "needs a column \"radar_mm\"");
}

#[test]
fn a_drift_on_altitude_follows_the_height() {
    let hill = |east: f64, altitude_m: f64| Site::new(Point::new(east, 0.0)).with_altitude_m(altitude_m);
    let gauges: Vec<Gauge> = (0..12)
        .map(|i| (f64::from(i) * 9000.0, f64::from(i * 7 % 12) * 50.0))
        .map(|(east, m)| Gauge::new(hill(east, m), 1.0 + m / 100.0))
        .collect();
    close(Kriging::new(Method::DriftAltitude).estimate(&gauges, &[hill(40_000.0, 500.0)]).unwrap()[0].mm(), 6.0, 1e-6);
}
