//! An hour's radar total from its frames.
//!
//! A shower can cross several cells between two 15-minute frames, so that a plain mean leaves dry gaps along its track.
//! Frames that are over 5 minutes apart are therefore moved to the time of each missing picture, and blended.

use std::borrow::Cow;

use super::{
    frame::Frame,
    motion::Motion,
    raster::{Grid, Raster},
};
use crate::base::{
    numeric::gcd,
    time::Hour,
    units::{MINUTES_PER_HOUR, SECONDS_PER_MINUTE},
};

/// No feed is slower than this, so fewer frames mean that some are missing.
const SLOWEST_CADENCE_MINUTES: i64 = 15;
const FRAMES_AT_SLOWEST: usize = (MINUTES_PER_HOUR / SLOWEST_CADENCE_MINUTES) as usize;
/// When the motion is followed, frames for three quarters of the hour are enough.
const FEWEST_FOLLOWED_MINUTES: i64 = 45;
/// Between slower frames the rain is followed in steps of this length.
const STEP_MINUTES: i64 = 5;

/// Totals are rounded as the store rounds them, so that an hour comes out the same from files and from the store.
pub(crate) const STEPS_PER_MM: f32 = 256.0;

/// What the radar has for one hour.
#[derive(Clone, Debug, Default)]
pub(crate) struct RadarHour {
    pub frames: u32,
    /// `None` when fewer frames came than its [`Totalling`] needs.
    pub total_mm: Option<Raster>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Totalling {
    /// As in the report: the mean of the frames, and only where none is missing.
    Plain,
    /// The gaps between frames are filled by moving the rain along its motion.
    FollowMotion,
}

impl Totalling {
    /// How many frames an hour needs, and each cell too.
    fn frames_needed(self, cadence_minutes: i64) -> usize {
        let minutes = match self {
            Self::Plain => MINUTES_PER_HOUR,
            Self::FollowMotion => FEWEST_FOLLOWED_MINUTES,
        };
        (minutes as usize).div_ceil(cadence_minutes as usize)
    }
}

impl RadarHour {
    /// Uses the frames stamped in the hour, its end excluded. A frame at its end only helps to follow the motion.
    pub(crate) fn from_frames(hour: Hour, frames: &[Frame], totalling: Totalling) -> Self {
        let mut supply = Supply::of_hour(hour, frames);
        if !supply.is_enough(totalling) {
            // A stray frame must not make a whole 15-minute supply look like a patchy faster one.
            let on_the_beat = supply.on_the_slowest_beat();
            if on_the_beat.inside().len() != FRAMES_AT_SLOWEST {
                return Self { frames: supply.inside().len() as u32, total_mm: None };
            }
            supply = on_the_beat;
        }
        let total_mm = supply.total_mm(totalling).map(|mm| (mm * STEPS_PER_MM).round() / STEPS_PER_MM);
        Self { frames: supply.inside().len() as u32, total_mm: Some(total_mm) }
    }
}

#[derive(Clone, Copy)]
struct Stamped<'a> {
    /// From the start of the hour.
    minute: i64,
    frame: &'a Frame,
}

/// The frames from an hour's start to its end, in order, with only the first of each step.
struct Supply<'a>(Vec<Stamped<'a>>);

impl<'a> Supply<'a> {
    fn of_hour(hour: Hour, frames: &'a [Frame]) -> Self {
        let stamp = |frame: &'a Frame| {
            let minute = (frame.time - hour.start()).num_seconds().div_euclid(SECONDS_PER_MINUTE);
            Stamped { minute, frame }
        };
        let mut frames: Vec<Stamped<'a>> = frames.iter().map(stamp).collect();
        frames.retain(|stamped| (0..=MINUTES_PER_HOUR).contains(&stamped.minute));
        frames.sort_by_key(|stamped| stamped.frame.time);
        frames.dedup_by_key(|stamped| stamped.minute / STEP_MINUTES);
        Self(frames)
    }

    /// All but a frame at the end of the hour.
    fn inside(&self) -> &[Stamped<'a>] {
        &self.0[..self.0.partition_point(|stamped| stamped.minute < MINUTES_PER_HOUR)]
    }

    fn cadence_minutes(&self) -> i64 {
        let gaps = self.inside().windows(2).map(|pair| pair[1].minute - pair[0].minute);
        gaps.reduce(gcd).map_or(SLOWEST_CADENCE_MINUTES, |step| step.clamp(STEP_MINUTES, SLOWEST_CADENCE_MINUTES))
    }

    fn is_enough(&self, totalling: Totalling) -> bool {
        self.inside().len() >= totalling.frames_needed(self.cadence_minutes())
    }

    fn on_the_slowest_beat(&self) -> Self {
        Self(self.0.iter().copied().filter(|stamped| stamped.minute % SLOWEST_CADENCE_MINUTES == 0).collect())
    }

    /// On the largest of the frames' grids. There must be enough frames.
    fn total_mm(&self, totalling: Totalling) -> Raster {
        let grids = self.inside().iter().map(|stamped| stamped.frame.mm_per_h.grid);
        let grid = grids.max_by_key(|grid| grid.rows * grid.cols).expect("there are enough frames");
        let regridded: Vec<Cow<'_, Frame>> = self.0.iter().map(|stamped| on_grid(stamped.frame, grid)).collect();
        let frames: Vec<&Frame> = regridded.iter().map(Cow::as_ref).collect();

        let cadence_minutes = self.cadence_minutes();
        let plain = mean(&frames[..self.inside().len()], grid, totalling.frames_needed(cadence_minutes));
        let has_gaps_to_fill = totalling == Totalling::FollowMotion && cadence_minutes > STEP_MINUTES;
        if !has_gaps_to_fill || !plain.values().iter().any(|&mm| mm > 0.0) {
            return plain;
        }
        let minutes: Vec<i64> = self.0.iter().map(|stamped| stamped.minute).collect();
        followed(&frames, &moves(&minutes), &plain)
    }
}

fn on_grid(frame: &Frame, grid: Grid) -> Cow<'_, Frame> {
    if frame.mm_per_h.grid == grid {
        return Cow::Borrowed(frame);
    }
    Cow::Owned(Frame { time: frame.time, mm_per_h: frame.mm_per_h.resampled(grid) })
}

/// Each cell's mean rate, where at least `needed` frames cover it.
fn mean(frames: &[&Frame], grid: Grid, needed: usize) -> Raster {
    Raster::from_rows(grid, |row, sums| {
        let mut counts = vec![0.0; sums.len()];
        for frame in frames {
            for ((sum, count), &rate) in sums.iter_mut().zip(&mut counts).zip(frame.mm_per_h.row(row)) {
                *sum += if rate.is_nan() { 0.0 } else { rate };
                *count += if rate.is_nan() { 0.0 } else { 1.0 };
            }
        }
        for (sum, count) in sums.iter_mut().zip(counts) {
            *sum = if count >= needed as f32 { *sum / count } else { f32::NAN };
        }
    })
}

/// A frame's part in one of the hour's five-minute pictures.
struct Move {
    frame: usize,
    /// How long its rain has to move on; negative if the frame is the later.
    seconds: f32,
    weight: f32,
}

/// How each picture is made from the frames on either side of it, which are at these `minutes`.
fn moves(minutes: &[i64]) -> Vec<Move> {
    let mut moves = Vec::new();
    for minute in (0..MINUTES_PER_HOUR).step_by(STEP_MINUTES as usize) {
        let mut add = |frame: usize, weight: f32| {
            let seconds = ((minute - minutes[frame]) * SECONDS_PER_MINUTE) as f32;
            moves.push(Move { frame, seconds, weight });
        };
        let after = minutes.partition_point(|&stamp| stamp <= minute);
        match after.checked_sub(1) {
            None => add(after, 1.0),
            Some(before) if after == minutes.len() => add(before, 1.0),
            Some(before) => {
                let share = (minute - minutes[before]) as f32 / (minutes[after] - minutes[before]) as f32;
                add(before, 1.0 - share);
                add(after, share);
            }
        }
    }
    moves.retain(|part| part.weight > 0.0);
    moves
}

/// The mean of the twelve five-minute pictures, wherever the plain mean is known.
fn followed(frames: &[&Frame], moves: &[Move], plain: &Raster) -> Raster {
    // The smallest showers do not live from one frame to the next, so a frame is softened before it is moved.
    let softened: Vec<Raster> = frames.iter().map(|frame| frame.mm_per_h.softened()).collect();
    let motion = Motion::between(frames);
    Raster::from_fn(plain.grid, |row, col| {
        let plain_mm = plain.row(row)[col];
        if plain_mm.is_nan() {
            return plain_mm;
        }
        let (row, col) = (row as f32, col as f32);
        let [down, across] = motion.cells_per_s(&plain.grid, row, col);
        let mut sum = 0.0;
        let mut weights = 0.0;
        for &Move { frame, seconds, weight } in moves {
            let rates = if seconds == 0.0 { &frames[frame].mm_per_h } else { &softened[frame] };
            let rate = rates.between(row - down * seconds, col - across * seconds);
            if !rate.is_nan() {
                sum += weight * rate;
                weights += weight;
            }
        }
        if weights > 0.0 { sum / weights } else { plain_mm }
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::geo::{Bounds, Point};

    const HOUR: Hour = Hour(490_000);

    /// A shower 4 km across that crosses the picture at 67 km/h.
    fn shower(minutes: impl IntoIterator<Item = i64>) -> Vec<Frame> {
        let grid = Grid::covering(&Bounds::around([Point::default()], 70_000.0), 1000.0);
        let frame = |minute: i64| {
            let centre = Point::new(-30_000.0 + 1000.0 * minute as f64, -15_000.0 + 500.0 * minute as f64);
            let rate = |row, col| 30.0 * (-(grid.centre(row, col).distance_m(centre) / 4000.0).powi(2)).exp() as f32;
            Frame { time: HOUR.start() + chrono::Duration::minutes(minute), mm_per_h: Raster::from_fn(grid, rate) }
        };
        minutes.into_iter().map(frame).collect()
    }

    #[test]
    fn an_hour_needs_three_quarters_of_its_frames() {
        let usable = |minutes: &[i64]| {
            RadarHour::from_frames(HOUR, &shower(minutes.to_vec()), Totalling::FollowMotion).total_mm.is_some()
        };
        assert!(usable(&[0, 15, 45]) && usable(&[0, 15, 20, 30, 45]) && usable(&[0, 5, 10, 15, 20, 25, 30, 35, 40]));
        assert!(!usable(&[]) && !usable(&[0]) && !usable(&[0, 30]) && !usable(&[15, 30, 60]) && !usable(&[0, 0, 0]));
        assert!(!usable(&[0, 5, 10, 15, 20, 25, 30, 35]) && !usable(&[0, 1, 2, 3, 4, 5, 6, 7, 8]));
    }

    #[test]
    fn following_the_motion_recovers_the_track_that_four_frames_miss() {
        let total =
            |step, totalling| RadarHour::from_frames(HOUR, &shower((0..60).step_by(step)), totalling).total_mm.unwrap();
        let truth = total(5, Totalling::Plain);
        let error = |other: Raster| truth.values().iter().zip(other.values()).map(|(a, b)| (a - b).abs()).sum::<f32>();
        let plain = error(total(15, Totalling::Plain));
        let followed = error(total(15, Totalling::FollowMotion));
        assert!(followed < 0.15 * plain, "{followed} against {plain}");
    }
}
