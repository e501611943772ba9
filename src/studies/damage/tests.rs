//! The sampler and the fit against references that are worked out here by other means.

use faer::{Mat, Side};
use rand::RngExt;

use super::{
    correlation::Kernel,
    exposure::{Exposure, Flood},
    fit::{self, Class, Observation},
    function::{DamageFunction, Water},
    groups::{Group, Spread},
    level::Level,
    noise::{Field, LANES, Plan},
    samples::Samples,
    three_point::ThreePoint,
};
use crate::{
    base::{
        geo::Point,
        numeric::{mean, peak, random, standard_deviation, standard_normal},
    },
    model::network::{
        Network,
        build::{Drawn, assemble},
    },
    sources::grids::Cell,
};

/// Straight roads, each from one easting and northing to another.
fn roads(ends: &[[f64; 4]]) -> Network {
    let line = |&[a, b, c, d]: &[f64; 4]| Drawn { line: vec![Point::new(a, b), Point::new(c, d)], ..Drawn::default() };
    assemble("test", ends.iter().map(line).collect(), &[], 1000.0).unwrap()
}

fn single(length_m: f64) -> [Kernel; 1] {
    [Kernel { length_m, weight: 1.0 }]
}

/// The depth of the 20-year flood. The 200-year flood is twice as deep.
fn depth_m(place: Point) -> f64 {
    1.0 + 0.5 * (place.easting / 700.0).sin()
}

fn quantiles(spread: Spread) -> [f64; 5] {
    [spread.low, spread.lower_quartile, spread.median, spread.upper_quartile, spread.high]
}

/// The damage to the whole network.
fn total(network: &Network, spacing_m: f64, length_m: f64, count: usize, seed: u64) -> Spread {
    let segments = network.cut(spacing_m);
    let flood = |years: f64, times: f64| Flood {
        years,
        depth_m: segments.middles.iter().map(|&place| Cell::Value((times * depth_m(place)) as f32)).collect(),
        velocity_ms: None,
    };
    let exposure = Exposure::new(network, &segments, vec![flood(20.0, 1.0), flood(200.0, 2.0)]);
    let plan = Plan::new(&exposure.points);
    let field = Field::new(&plan, &single(length_m));
    let samples = Samples::draw(&exposure, &DamageFunction::PUBLISHED, &field, count, seed, |_| ());
    Group::all(network, &exposure)[0].damage(&samples, None).metres.unwrap()
}

#[test]
fn the_function_gives_the_values_derived_from_the_authors_parameters() {
    let authors = DamageFunction { coefficients: [0.017_585_4, 0.002_609_31, 0.047_554_2], noise_sd: 1.039_588 };
    for (depth_m, velocity_ms, share) in
        [(0.0, 0.0, 0.0), (0.5, 0.0, 0.008_716), (1.0, 1.0, 0.063_450), (2.0, 2.0, 0.296_183)]
    {
        let water = Water { depth_m, velocity_ms };
        assert!((authors.share(water, 0.0) - share).abs() < 1e-6);
        assert!((DamageFunction::PUBLISHED.share(water, 0.0) - share).abs() <= 0.001 * share);
    }
}

#[test]
fn correlation_is_exponential_along_a_road_and_between_roads() {
    // Two roads 150 m apart, one that crosses them, and one drawn twice.
    let network = roads(&[
        [0.0, 0.0, 12e3, 0.0],
        [0.0, 150.0, 12e3, 150.0],
        [3025.0, -2e3, 3025.0, 2e3],
        [3025.0, -2e3, 3025.0, 2e3],
    ]);
    let points = network.cut(50.0).middles;
    let plan = Plan::new(&points);
    let sum = vec![Kernel { length_m: 100.0, weight: 0.6 }, Kernel { length_m: 5000.0, weight: 0.4 }];
    let along = [0, 1, 2, 5, 20, 60, 150];
    // The second road starts at point 240, and the crossing roads at 480 and 560.
    let pairs: Vec<(usize, usize)> = [3, 41, 77]
        .into_iter()
        .flat_map(|from| along.into_iter().flat_map(move |step| [(from, from + step), (from, 240 + from + step)]))
        .chain([(60, 500), (60, 519), (300, 530), (500, 580)])
        .collect();
    for kernels in [single(100.0).to_vec(), single(1000.0).to_vec(), single(10_000.0).to_vec(), sum] {
        const BATCHES: u64 = 2500;
        let field = Field::new(&plan, &kernels);
        let mut products = vec![0.0; pairs.len()];
        for batch in 0..BATCHES {
            let values = field.draw(&mut random(1, batch));
            for (product, &(a, b)) in products.iter_mut().zip(&pairs) {
                *product += values[a].iter().zip(values[b]).map(|(a, b)| f64::from(a * b)).sum::<f64>();
            }
        }
        // The variance should be 1, so this checks the covariance, and with no step the variance itself.
        let errors = products.iter().zip(&pairs).map(|(product, &(a, b))| {
            let apart_m = points[a].distance_m(points[b]);
            let wanted: f64 = kernels.iter().map(|kernel| kernel.weight * (-apart_m / kernel.length_m).exp()).sum();
            (product / (BATCHES as f64 * LANES as f64) - wanted).abs()
        });
        let errors: Vec<f64> = errors.collect();
        println!("measured: {kernels:?}: correlation within {:.4}", peak(errors.iter().copied()));
        assert!(errors.iter().all(|error| *error < 0.03));
    }
}

#[test]
fn quantiles_match_a_dense_cholesky() {
    const COUNT: usize = 40_000;
    let network = roads(&[[0.0, 0.0, 5e3, 0.0], [0.0, 200.0, 5e3, 200.0], [2e3, -2e3, 2e3, 3e3]]);
    let points = network.cut(100.0).middles;
    for length_m in [100.0, 1000.0, 10_000.0] {
        let size = points.len();
        let covariance = Mat::from_fn(size, size, |a, b| (-points[a].distance_m(points[b]) / length_m).exp());
        let mut random = random(9, 0);
        let fields =
            covariance.llt(Side::Lower).unwrap().L() * Mat::from_fn(size, COUNT, |_, _| standard_normal(&mut random));
        let depths_m: Vec<f64> = points.iter().map(|&place| depth_m(place)).collect();
        let annual = |sample: usize| {
            let at = |point: usize| {
                let odds = 0.0176 * depths_m[point] * (1.03 * fields[(point, sample)]).exp();
                100.0 * (1.0 / 20.0 - 1.0 / 200.0) * (odds / (1.0 + odds) + 2.0 * odds / (1.0 + 2.0 * odds)) / 2.0
            };
            (0..size).map(at).sum()
        };
        let dense = Spread::of((0..COUNT).map(annual).collect());
        let found = total(&network, 100.0, length_m, COUNT, 1);
        let gaps = quantiles(dense).into_iter().zip(quantiles(found)).map(|(dense, found)| (found / dense - 1.0).abs());
        let worst = peak(gaps);
        println!("measured: at {length_m} m the quantiles are within {:.1}% of a dense Cholesky", 100.0 * worst);
        assert!(worst < 0.04 && (found.sd / dense.sd - 1.0).abs() < 0.04, "{found:?} {dense:?}");
    }
}

#[test]
fn longer_correlation_keeps_the_mean_and_widens_the_spread_whatever_the_spacing() {
    const COUNT: usize = 12_000;
    let network = roads(&[[0.0, 0.0, 10e3, 0.0], [4e3, -2e3, 4e3, 3e3]]);
    let lengths_m = [100.0, 1000.0, 10_000.0];
    let [usual, halved] =
        [25.0, 12.5].map(|spacing_m| lengths_m.map(|length_m| total(&network, spacing_m, length_m, COUNT, 2)));
    for ((usual, halved), length_m) in usual.iter().zip(&halved).zip(lengths_m) {
        println!(
            "measured: at {length_m} m the mean is {:.3} and the sd {:.3}; at half the spacing the sd is {:.3}",
            usual.mean, usual.sd, halved.sd
        );
        // Independent noise would give 0.71.
        assert!((halved.sd / usual.sd - 1.0).abs() < 0.06);
    }
    for (shorter, longer) in usual.iter().zip(&usual[1..]) {
        let standard_error = shorter.sd.hypot(longer.sd) / (COUNT as f64).sqrt();
        assert!((longer.mean - shorter.mean).abs() < 3.0 * standard_error);
        assert!(longer.sd > 1.8 * shorter.sd);
        assert!(longer.median < shorter.median);
    }
}

#[test]
fn a_known_function_is_recovered_from_observations() {
    let mut random = random(3, 0);
    for (coefficients, noise_sd, tolerance) in
        [([0.05, 0.02, 0.01], 0.0, 1e-6), ([0.004, 0.0, 0.09], 0.0, 1e-6), ([0.05, 0.02, 0.03], 0.6, 0.08)]
    {
        let observe = |_| {
            let h: f64 = random.random_range(0.0..3.0);
            let v: f64 = random.random_range(0.0..3.0);
            let [a, b, c] = coefficients;
            let odds = (a * h + b * v + c * h * v * v) * f64::exp(noise_sd * standard_normal(&mut random));
            Observation { water: Water { depth_m: h, velocity_ms: v }, share: odds / (1.0 + odds) }
        };
        let found = fit::to_observations(&(0..8000).map(observe).collect::<Vec<_>>()).unwrap().function;
        let near = |found: f64, truth: f64| (found - truth).abs() <= tolerance * truth + 1e-9;
        assert!(found.coefficients.iter().zip(coefficients).all(|(&found, truth)| near(found, truth)), "{found:?}");
        assert!(near(found.noise_sd, noise_sd), "{found:?}");
    }
}

#[test]
fn a_table_is_fitted_through_its_pert_distribution() {
    let share = ThreePoint { minimum: 0.05, mode: 0.1, maximum: 0.45 };
    let mut random = random(4, 0);
    let draws: Vec<f64> = (0..40_000).map(|_| share.draw_pert(&mut random)).collect();
    // A PERT has the mean (a + 4b + c) / 6 and the variance (mean - a)(c - mean) / 7.
    assert!((mean(&draws) - 0.15).abs() < 0.001);
    assert!((standard_deviation(&draws) - (0.03_f64 / 7.0).sqrt()).abs() < 0.001);

    // With one depth of still water, the fit is the mean and deviation of the log odds.
    let class = Class { depth_m: 0.5..6.0, velocity_ms: 0.0..1.0, share };
    let met = [0.0, 2.0, 7.0].map(|depth_m| Water { depth_m, velocity_ms: 0.0 });
    let found = fit::to_table(&[class], &met, 1).unwrap();
    let log_odds: Vec<f64> = draws.iter().map(|share| (share / (1.0 - share)).ln()).collect();
    assert!(((2.0 * found.function.coefficients[0]).ln() - mean(&log_odds)).abs() < 0.015);
    assert!((found.function.noise_sd - standard_deviation(&log_odds)).abs() < 0.015);
    assert_eq!(found.function.coefficients[1..], [0.0; 2]);
    assert_eq!(found.left_out, 1);
}

#[test]
fn links_without_a_class_or_region_are_grouped_by_number_and_grid_square() {
    let mut link = roads(&[[216e3, 771e3, 217e3, 771e3]]).links.remove(0);
    assert_eq!(Level::Region.of(&link), "Square NN");
    for (road, class) in [("M8", "Motorway"), ("A74(M)", "Motorway"), ("A9", "A road"), ("Main Street", "Unclassified")]
    {
        link.road = road.into();
        assert_eq!(Level::Class.of(&link), class);
    }
}
