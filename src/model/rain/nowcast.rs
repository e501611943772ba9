//! The next hours' rain, from the last radar picture carried along its observed motion.

use rayon::prelude::*;

use crate::{
    base::{geo::Point, time::Hour, units::SECONDS_PER_HOUR},
    model::radar::{
        Frame,
        motion::Motion,
        raster::{Grid, Raster},
    },
};

/// Frames are looked for this far back from the end of the hour. The last three give the motion.
pub(crate) const LOOK_BACK: chrono::Duration = chrono::Duration::minutes(45);
pub(crate) const FRAMES: usize = 3;
/// The rate is read at steps of this length.
const STEP_S: i64 = 300;
const STEPS_PER_HOUR: i64 = SECONDS_PER_HOUR / STEP_S;
/// An hour needs a known rate at a quarter of its steps.
const FEWEST_KNOWN_STEPS: i64 = STEPS_PER_HOUR / 4;
/// Small showers do not last, so the picture is blurred more the further it is carried: from each of these ages on,
/// one step more, to cells twice the size.
const COARSER_FROM_S: [i64; 3] = [1500, 3300, 7200];

/// For each place, the totals of the `hours` after `hour`; NaN where the rain would have to come from beyond the radar.
/// Empty without two frames. They must be in order, and none may be later than the end of `hour`.
pub(crate) fn hours_ahead(frames: &[Frame], hour: Hour, places: &[Point], hours: usize) -> Vec<Vec<f32>> {
    let Some(last) = frames.last() else { return Vec::new() };
    let grid = last.mm_per_h.grid;
    let latest = &frames[frames.len().saturating_sub(FRAMES)..];
    let used: Vec<&Frame> = latest.iter().filter(|frame| frame.mm_per_h.grid == grid).collect();
    if used.len() < 2 || grid.rows == 0 {
        return Vec::new();
    }
    let nowcast = Nowcast {
        grid,
        motion: Motion::between(&used),
        pictures: (0..=COARSER_FROM_S.len()).map(|level| last.mm_per_h.coarsened(1 << level).softened()).collect(),
        first_age_s: (hour.end() - last.time).num_seconds(),
    };
    places.par_iter().map(|&place| nowcast.totals_mm(place, hours)).collect()
}

struct Nowcast {
    grid: Grid,
    motion: Motion,
    /// The last frame, and then in cells twice the size each time.
    pictures: Vec<Raster>,
    /// How old that frame is when the first hour ahead starts.
    first_age_s: i64,
}

/// Where on the last frame the rain is that will reach some place `age_s` later.
struct Source {
    row: f32,
    col: f32,
    age_s: i64,
}

impl Nowcast {
    fn totals_mm(&self, place: Point, hours: usize) -> Vec<f32> {
        let (row, col) = self.grid.position(place);
        let mut source = Source { row: row as f32, col: col as f32, age_s: 0 };
        let mut totals_mm = Vec::with_capacity(hours);
        for hour in 0..hours as i64 {
            let mut sum = 0.0;
            let mut known_steps = 0;
            for step in 0..STEPS_PER_HOUR {
                self.trace_back(&mut source, self.first_age_s + hour * SECONDS_PER_HOUR + step * STEP_S);
                let rate = self.mm_per_h_at(&source);
                if !rate.is_nan() {
                    sum += rate;
                    known_steps += 1;
                }
            }
            totals_mm.push(if known_steps >= FEWEST_KNOWN_STEPS { sum / known_steps as f32 } else { f32::NAN });
        }
        totals_mm
    }

    /// Moves `source` upwind until it has this age.
    fn trace_back(&self, source: &mut Source, age_s: i64) {
        while source.age_s < age_s {
            let seconds = (age_s - source.age_s).min(STEP_S);
            let [down, across] = self.motion.cells_per_s(&self.grid, source.row, source.col);
            source.row -= down * seconds as f32;
            source.col -= across * seconds as f32;
            source.age_s += seconds;
        }
    }

    fn mm_per_h_at(&self, source: &Source) -> f32 {
        let level = COARSER_FROM_S.partition_point(|&from_s| from_s <= source.age_s);
        let coarse = |cell: f32| (cell + 0.5) / (1 << level) as f32 - 0.5;
        self.pictures[level].between(coarse(source.row), coarse(source.col))
    }
}
