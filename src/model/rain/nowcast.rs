//! The next hours' rain, from the last radar picture carried along its observed motion.

use rayon::prelude::*;

use crate::{
    base::{geo::Point, time::Hour},
    model::radar::{Frame, motion::Motion, raster::Raster},
};

/// Frames are looked for this far back from the end of the hour. The last three give the motion.
pub(crate) const LOOK_BACK: chrono::Duration = chrono::Duration::minutes(45);
pub(crate) const FRAMES: usize = 3;
const STEP_S: i64 = 300;
/// Small showers do not last, so the picture is blurred more the further it is carried: from each of these ages on,
/// one step more, to cells twice the size.
const COARSER_FROM_S: [i64; 3] = [1500, 3300, 7200];

/// For each place, the totals of the `hours` after `hour`; NaN where the rain would have to come from beyond the radar.
/// Empty without two frames. They must be in order, and none may be later than the end of `hour`.
pub(crate) fn hours_ahead(frames: &[Frame], hour: Hour, places: &[Point], hours: usize) -> Vec<Vec<f32>> {
    let Some(last) = frames.last() else { return Vec::new() };
    let grid = last.mm_per_h.grid;
    let used: Vec<&Frame> =
        frames[frames.len().saturating_sub(FRAMES)..].iter().filter(|frame| frame.mm_per_h.grid == grid).collect();
    if used.len() < 2 || grid.rows == 0 {
        return Vec::new();
    }
    let motion = Motion::between(&used);
    let pictures: Vec<Raster> =
        (0..=COARSER_FROM_S.len()).map(|level| last.mm_per_h.coarsened(1 << level).softened()).collect();
    let waited_s = (hour.end() - last.time).num_seconds();

    let trace_back = |&place: &Point| {
        let (row, col) = grid.position(place);
        let (mut row, mut col, mut age_s) = (row as f32, col as f32, 0);
        let mut sums = vec![(0.0, 0); hours];
        for step in 0..hours as i64 * 3600 / STEP_S {
            while age_s < waited_s + step * STEP_S {
                let seconds = (waited_s + step * STEP_S - age_s).min(STEP_S);
                let [down, across] = motion.cells_per_s(&grid, row, col);
                (row, col, age_s) = (row - down * seconds as f32, col - across * seconds as f32, age_s + seconds);
            }
            let level = COARSER_FROM_S.partition_point(|&from| from <= age_s);
            let [row, col] = [row, col].map(|cell| (cell + 0.5) / (1 << level) as f32 - 0.5);
            let (rate, (sum, count)) = (pictures[level].between(row, col), &mut sums[(step * STEP_S / 3600) as usize]);
            if !rate.is_nan() {
                (*sum, *count) = (*sum + rate, *count + 1);
            }
        }
        sums.into_iter()
            .map(|(sum, count)| if count * 4 * STEP_S >= 3600 { sum / count as f32 } else { f32::NAN })
            .collect()
    };
    places.par_iter().map(trace_back).collect()
}
