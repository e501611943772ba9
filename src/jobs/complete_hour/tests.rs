//! The nowcast behind the outlook, against real radar.

use std::path::Path;

use crate::{
    base::{
        geo::{Bounds, Point},
        time::Hour,
    },
    model::{
        radar::total::{RadarHour, Totalling},
        rain::nowcast::hours_ahead,
    },
    sources::radar::archive::Archive,
};

#[test]
#[ignore = "needs ../shared"]
fn the_next_hour_is_as_good_as_pysteps() {
    let first: Hour = "2018-07-12T01:00:00Z".parse().unwrap();
    let archive = Archive::index(
        &Path::new(env!("CARGO_MANIFEST_DIR")).join("../shared/data/paired/moving-rain/radar.tar"),
        first..=first + 11,
    )
    .unwrap();
    let everywhere = Bounds::around([Point::default()], 1e7);
    let (mut moved, mut held, mut cells) = (0.0, 0.0, 0.0);
    for hour in first.through(first + 10) {
        let frames = &archive.frames(hour, &everywhere)[..12];
        let truth = RadarHour::from_frames(hour + 1, &archive.frames(hour + 1, &everywhere), Totalling::Plain)
            .total_mm
            .unwrap();
        let inner = (48..truth.grid.rows - 48).flat_map(|row| (48..truth.grid.cols - 48).map(move |col| (row, col)));
        let places: Vec<Point> = inner
            .map(|(row, col)| truth.grid.centre(row, col))
            .filter(|&place| !truth.cell_at(place).is_nan())
            .collect();
        for (&place, ahead) in places.iter().zip(hours_ahead(frames, hour, &places, 1)) {
            // No answer is scored as dry, as it is for pysteps.
            let error = |mm: f32| f64::from(mm.max(0.0) - truth.cell_at(place)).powi(2);
            (moved, held, cells) =
                (moved + error(ahead[0]), held + error(frames[11].mm_per_h.cell_at(place)), cells + 1.0);
        }
    }
    let (moved, held) = ((moved / cells).sqrt(), (held / cells).sqrt());
    println!("measured: the next hour's RMSE is {moved:.3} mm, against {held:.3} mm for holding the last frame");
    assert!(moved <= 1.14 && (held - 2.61).abs() < 0.01);
}
