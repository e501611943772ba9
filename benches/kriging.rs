//! Times external-drift kriging with variance, and this machine's matrix-product rate. `benches/peers.py` runs it.
//!
//! It reads `[[easting, northing, radar_mm, rain_mm], ...]` from the file in `KRIGING_INPUT`: gauges, then targets
//! with negative rain. Without that variable it does nothing, so that `cargo test --all-targets` passes over it.

use std::{error::Error, hint::black_box, time::Instant};

use faer::{Accum, Mat, Par, linalg::matmul::matmul};
use rayon::prelude::*;
use trunkwatch::{
    Point,
    kriging::{Gauge, Kriging, Method, Model, Site, Variogram},
};

fn median_seconds(mut work: impl FnMut()) -> f64 {
    let mut seconds: Vec<f64> = (0..15)
        .map(|_| {
            let started = Instant::now();
            work();
            started.elapsed().as_secs_f64()
        })
        .collect();
    seconds.sort_by(f64::total_cmp);
    seconds[seconds.len() / 2]
}

/// Floating-point operations a second, with a large square product running on every core.
fn product_rate() -> f64 {
    const SIDE: usize = 960;
    let square = Mat::from_fn(SIDE, SIDE, |row, col| (row + 2 * col) as f64 / 1e3);
    let mut products = vec![Mat::<f64>::zeros(SIDE, SIDE); rayon::current_num_threads()];
    let seconds = median_seconds(|| {
        products.par_iter_mut().for_each(|out| matmul(out.as_mut(), Accum::Replace, &square, &square, 1.0, Par::Seq))
    });
    (products.len() * 2 * SIDE.pow(3)) as f64 / seconds
}

fn main() -> Result<(), Box<dyn Error>> {
    let Some(path) = std::env::var_os("KRIGING_INPUT") else { return Ok(()) };
    let rows: Vec<[f64; 4]> = serde_json::from_slice(&std::fs::read(path)?)?;
    let site = |row: &[f64; 4]| Site::new(Point::new(row[0], row[1])).with_radar_mm(row[2]);
    let gauges: Vec<Gauge> = rows.iter().filter(|row| row[3] >= 0.0).map(|row| Gauge::new(site(row), row[3])).collect();
    let targets: Vec<Site> = rows[gauges.len()..].iter().map(site).collect();
    let variogram = Variogram::new(Model::Exponential, 1.5, 12.0, 25_000.0).ok_or("a bad variogram")?;
    let drift = Kriging::new(Method::DriftXyRadar).with_variogram(variogram);
    let [seconds, merged_seconds] = [drift, Kriging::new(Method::Merged)]
        .map(|kriging| median_seconds(|| drop(black_box(kriging.estimate(&gauges, &targets)))));
    let results: Vec<[f64; 2]> =
        drift.estimate(&gauges, &targets)?.iter().map(|found| [found.mm(), found.variance_mm2()]).collect();
    println!(
        "{}",
        serde_json::json!({"seconds": seconds, "merged_seconds": merged_seconds, "product_flops": product_rate(), "results": results})
    );
    Ok(())
}
