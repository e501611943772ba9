//! The nowcast behind the outlook, against real radar.

use std::path::Path;

use crate::{
    base::{
        geo::{Bounds, Point},
        time::Hour,
    },
    model::{
        radar::{
            raster::Raster,
            total::{RadarHour, Totalling},
        },
        rain::nowcast::hours_ahead,
    },
    sources::radar::archive::Archive,
};

/// The frames that start in an hour.
const FRAMES_AN_HOUR: usize = 12;
/// Cells this near the edge are not scored.
const MARGIN_CELLS: usize = 48;

#[test]
#[ignore = "needs ../shared"]
fn the_next_hour_is_as_good_as_pysteps() {
    let first: Hour = "2018-07-12T01:00:00Z".parse().unwrap();
    let tar = Path::new(env!("CARGO_MANIFEST_DIR")).join("../shared/data/paired/moving-rain/radar.tar");
    let archive = Archive::index(&tar, first..=first + 11).unwrap();
    let everywhere = Bounds::around([Point::default()], 1e7);
    let mut moved_squares = 0.0;
    let mut held_squares = 0.0;
    let mut cells = 0.0;
    for hour in first.through(first + 10) {
        let frames = &archive.frames(hour, &everywhere)[..FRAMES_AN_HOUR];
        let last_frame = &frames[FRAMES_AN_HOUR - 1].mm_per_h;
        let next_frames = archive.frames(hour + 1, &everywhere);
        let truth = RadarHour::from_frames(hour + 1, &next_frames, Totalling::Plain).total_mm.unwrap();
        let places = places_to_score(&truth);
        for (&place, ahead) in places.iter().zip(hours_ahead(frames, hour, &places, 1)) {
            // No answer is scored as dry, as it is for pysteps.
            let squared_error = |mm: f32| f64::from(mm.max(0.0) - truth.cell_at(place)).powi(2);
            moved_squares += squared_error(ahead[0]);
            held_squares += squared_error(last_frame.cell_at(place));
            cells += 1.0;
        }
    }
    let moved = (moved_squares / cells).sqrt();
    let held = (held_squares / cells).sqrt();
    println!("measured: the next hour's RMSE is {moved:.3} mm, against {held:.3} mm for holding the last frame");
    assert!(moved <= 1.14 && (held - 2.61).abs() < 0.01);
}

fn places_to_score(truth: &Raster) -> Vec<Point> {
    let mut places = Vec::new();
    for row in MARGIN_CELLS..truth.grid.rows - MARGIN_CELLS {
        places.extend((MARGIN_CELLS..truth.grid.cols - MARGIN_CELLS).map(|col| truth.grid.centre(row, col)));
    }
    places.retain(|&place| !truth.cell_at(place).is_nan());
    places
}
