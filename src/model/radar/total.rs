//! An hour's radar total from its frames.

use super::{Frame, motion::Motion, raster::Raster};
use crate::base::{numeric::gcd, time::Hour};

/// No feed is slower than this, so fewer frames mean that some are missing.
const SLOWEST_CADENCE_MINUTES: i64 = 15;
/// Between slower frames the rain is followed in steps of this length.
const STEP_MINUTES: i64 = 5;

/// Totals are rounded as the store rounds them, so that an hour comes out the same from files and from the store.
pub(crate) const STEPS_PER_MM: f32 = 256.0;

/// What the radar has for one hour.
#[derive(Clone, Debug, Default)]
pub(crate) struct RadarHour {
    pub frames: u32,
    /// `None` when fewer than three quarters of the frames came.
    pub total_mm: Option<Raster>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Totalling {
    /// As in the report: the mean of the frames, and only where none is missing.
    Plain,
    /// The gaps between frames are filled by moving the rain along its motion.
    FollowMotion,
}

impl RadarHour {
    /// Uses the frames stamped in the hour, its end excluded. A frame at its end only helps to follow the motion.
    pub(crate) fn from_frames(hour: Hour, frames: &[Frame], totalling: Totalling) -> Self {
        let minute = |frame: &Frame| (frame.time - hour.start()).num_seconds().div_euclid(60);
        let mut frames: Vec<&Frame> = frames.iter().filter(|frame| (0..=60).contains(&minute(frame))).collect();
        frames.sort_by_key(|frame| frame.time);
        frames.dedup_by_key(|frame| minute(frame) / STEP_MINUTES);
        let inside = frames.iter().filter(|frame| minute(frame) < 60).count();
        let cadence =
            match frames[..inside].windows(2).fold(0, |step, pair| gcd(step, minute(pair[1]) - minute(pair[0]))) {
                0 => SLOWEST_CADENCE_MINUTES,
                step => step.clamp(STEP_MINUTES, SLOWEST_CADENCE_MINUTES),
            };
        let needed = if totalling == Totalling::Plain { 60_usize } else { 45 }.div_ceil(cadence as usize);
        if inside < needed {
            // A stray frame must not make a whole 15-minute supply look like a patchy faster one.
            let on_the_beat: Vec<Frame> = frames
                .iter()
                .filter(|frame| minute(frame) % SLOWEST_CADENCE_MINUTES == 0)
                .map(|&frame| frame.clone())
                .collect();
            if on_the_beat.len() < frames.len() && on_the_beat.iter().filter(|frame| minute(frame) < 60).count() == 4 {
                return Self::from_frames(hour, &on_the_beat, totalling);
            }
            return Self { frames: inside as u32, total_mm: None };
        }

        let grid = frames[..inside]
            .iter()
            .map(|frame| frame.mm_per_h.grid)
            .max_by_key(|grid| grid.rows * grid.cols)
            .expect("frames");
        let regridded: Vec<Option<Frame>> = (frames.iter())
            .map(|frame| {
                (frame.mm_per_h.grid != grid)
                    .then(|| Frame { time: frame.time, mm_per_h: frame.mm_per_h.resampled(grid) })
            })
            .collect();
        let frames: Vec<&Frame> = regridded.iter().zip(frames).map(|(new, old)| new.as_ref().unwrap_or(old)).collect();
        let plain = Raster::from_fn(grid, |row, col| {
            let rates = frames[..inside].iter().map(|frame| frame.mm_per_h.row(row)[col]).filter(|rate| !rate.is_nan());
            let (sum, count) = rates.fold((0.0, 0), |(sum, count), rate| (sum + rate, count + 1));
            if count >= needed { sum / count as f32 } else { f32::NAN }
        });
        let follow =
            totalling == Totalling::FollowMotion && cadence > STEP_MINUTES && plain.values().iter().any(|&mm| mm > 0.0);
        let total_mm = if follow {
            followed(&frames, &frames.iter().map(|frame| minute(frame)).collect::<Vec<_>>(), &plain)
        } else {
            plain
        };
        Self { frames: inside as u32, total_mm: Some(total_mm.map(|mm| (mm * STEPS_PER_MM).round() / STEPS_PER_MM)) }
    }
}

/// The mean of the twelve five-minute pictures, each missing one made from the frames on either side of it.
fn followed(frames: &[&Frame], minutes: &[i64], plain: &Raster) -> Raster {
    // Each part is a frame, how many seconds its rain has to move on, and its weight in the hour.
    let mut parts: Vec<(usize, f32, f32)> = Vec::new();
    for minute in (0..60).step_by(STEP_MINUTES as usize) {
        let after = minutes.partition_point(|&stamp| stamp <= minute);
        let sides = match (after.checked_sub(1), after < minutes.len()) {
            (Some(before), true) => {
                let share = (minute - minutes[before]) as f32 / (minutes[after] - minutes[before]) as f32;
                vec![(before, 1.0 - share), (after, share)]
            }
            (Some(before), false) => vec![(before, 1.0)],
            (None, _) => vec![(after, 1.0)],
        };
        let sides = sides.into_iter().filter(|&(_, weight)| weight > 0.0);
        parts.extend(sides.map(|(frame, weight)| (frame, 60.0 * (minute - minutes[frame]) as f32, weight)));
    }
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
        let (mut sum, mut weights) = (0.0, 0.0);
        for &(frame, seconds, weight) in &parts {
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
    use crate::{
        base::geo::{Bounds, Point},
        model::radar::raster::Grid,
    };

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
        let (plain, followed) = (error(total(15, Totalling::Plain)), error(total(15, Totalling::FollowMotion)));
        assert!(followed < 0.15 * plain, "{followed} against {plain}");
    }
}
