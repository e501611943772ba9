//! Adding a gauge's shorter totals into hours, for files and the live feed alike.

use crate::{
    base::{
        numeric::{gcd, round_to},
        time::{Hour, from_seconds, rfc3339},
        units::{SECONDS_PER_DAY, SECONDS_PER_HOUR, SECONDS_PER_MINUTE},
        words::count,
    },
    model::rain::observations::{HourlyReadings, Quality, Reading},
};

/// One total as a gauge reports it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Sample {
    pub station: u32,
    /// The end of its interval, in seconds since 1970.
    pub end_s: i64,
    /// NaN where the gauge gave a blank.
    pub mm: f32,
    pub quality: Quality,
}

impl Sample {
    pub(crate) fn hour(&self) -> Hour {
        Hour::of_total_ending(from_seconds(self.end_s))
    }
}

const HALF_HOUR_S: i64 = 30 * SECONDS_PER_MINUTE;
pub(super) const QUARTER_HOUR_S: i64 = 15 * SECONDS_PER_MINUTE;
/// The lengths that a total can have, longest first.
const STEPS_S: [i64; 6] = [
    SECONDS_PER_HOUR,
    HALF_HOUR_S,
    QUARTER_HOUR_S,
    10 * SECONDS_PER_MINUTE,
    5 * SECONDS_PER_MINUTE,
    SECONDS_PER_MINUTE,
];
/// Fewer stamps than this of a 15-minute series can all fall on the half hour.
const STAMPS_TO_SHOW_HALF_HOURS: usize = 6;

/// An hour's total is held within this size, and rounded to this many decimals.
const LARGEST_TOTAL_MM: f64 = 1e6;
const TOTAL_DECIMALS: i32 = 4;

/// How often a series reports, learnt from its stamps.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Cadence {
    first_s: Option<i64>,
    /// Every gap is a multiple of this; zero until there are two stamps.
    pub gap_s: i64,
    pub stamps: usize,
    /// How many stamps fall on each of the steps.
    fitting: [usize; STEPS_S.len()],
}

impl Cadence {
    pub(crate) fn note(&mut self, end_s: i64) {
        let first_s = *self.first_s.get_or_insert(end_s);
        self.gap_s = gcd(end_s - first_s, self.gap_s);
        self.stamps += 1;
        for (count, step_s) in self.fitting.iter_mut().zip(STEPS_S) {
            *count += usize::from(end_s % step_s == 0);
        }
    }

    pub(crate) fn starts_at_midnight(&self) -> bool {
        self.first_s.is_some_and(|first_s| first_s % SECONDS_PER_DAY == 0)
    }

    /// The length of one total: the longest step that four fifths of the stamps fall on, so that a stray one
    /// does not change it. One second if they fall on none.
    pub(crate) fn step_s(&self) -> i64 {
        let is_four_fifths = |count: usize| count * 5 >= self.stamps * 4;
        match STEPS_S.into_iter().zip(self.fitting).find(|(_, count)| is_four_fifths(*count)) {
            Some((HALF_HOUR_S, _)) if self.stamps < STAMPS_TO_SHOW_HALF_HOURS => QUARTER_HOUR_S,
            Some((step_s, _)) => step_s,
            None => 1,
        }
    }
}

/// The hours that have every one of their parts. Of two samples with one stamp the later in the list stands.
pub(crate) fn whole_hours(mut samples: Vec<Sample>, step_s: impl Fn(u32) -> i64) -> HourlyReadings {
    let given = samples.len();
    samples.retain(|sample| sample.end_s % step_s(sample.station) == 0);
    if samples.len() < given {
        tracing::warn!(
            "left out {} whose times fall between the gauge's usual ones",
            count(given - samples.len(), "reading")
        );
    }
    samples.retain(|sample| !sample.mm.is_nan());
    sort_without_repeats(&mut samples);
    let mut hours = HourlyReadings::new();
    for parts in samples.chunk_by(|a, b| a.station == b.station && a.hour() == b.hour()) {
        let first = parts[0];
        if parts.len() as i64 * step_s(first.station) == SECONDS_PER_HOUR {
            hours.entry(first.hour()).or_default().push((first.station as usize, total(parts)));
        }
    }
    hours
}

/// By station and then by time.
fn sort_without_repeats(samples: &mut Vec<Sample>) {
    // The sort is stable and the first of equals is kept, so the later sample must come first.
    samples.reverse();
    samples.sort_by_key(|sample| (sample.station, sample.end_s));
    let mut conflicts = Vec::new();
    samples.dedup_by(|dropped, kept| {
        let same = dropped.station == kept.station && dropped.end_s == kept.end_s;
        if same && dropped.mm != kept.mm {
            conflicts.push(kept.end_s);
        }
        same
    });
    if let Some(&end_s) = conflicts.first() {
        let readings = count(conflicts.len(), "reading");
        let time = rfc3339(from_seconds(end_s));
        tracing::warn!("{readings} came twice with different values, as at {time}; the later row stands");
    }
}

fn total(parts: &[Sample]) -> Reading {
    // A negative part is a fault that must not be cancelled by the others.
    let sum_mm = match parts.iter().find(|part| part.mm < 0.0) {
        Some(fault) => f64::from(fault.mm),
        None => parts.iter().map(|part| f64::from(part.mm)).sum(),
    };
    Reading {
        mm: round_to(sum_mm.clamp(-LARGEST_TOTAL_MM, LARGEST_TOTAL_MM), TOTAL_DECIMALS) as f32,
        quality: parts.iter().map(|part| part.quality).max().unwrap_or(Quality::Unchecked),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_stray_stamp_costs_only_itself() {
        let samples: Vec<_> = (1..=6)
            .map(|hour| hour * 3600)
            .chain([9000])
            .map(|end_s| Sample { station: 0, end_s, mm: 2.0, quality: Quality::Checked })
            .collect();
        let mut cadence = Cadence::default();
        samples.iter().for_each(|sample| cadence.note(sample.end_s));
        assert_eq!(
            whole_hours(samples, |_| cadence.step_s()).values().map(|hour| hour[0].1.mm).collect::<Vec<_>>(),
            [2.0; 6]
        );
    }

    #[test]
    fn an_hour_needs_all_four_quarters_and_takes_the_worst_quality() {
        let sample = |quarter: i64, mm, quality| Sample { station: 0, end_s: quarter * 900, mm, quality };
        let mut samples: Vec<_> = (1..=12).map(|quarter| sample(quarter, 0.2, Quality::Checked)).collect();
        samples[5].mm = f32::NAN;
        samples.extend([
            sample(2, 1.0, Quality::Unchecked),
            sample(9, -1588.0, Quality::Checked),
            sample(10, 1588.0, Quality::Checked),
        ]);
        let hours = whole_hours(samples, |_| 900);
        assert_eq!(hours[&Hour(1)], [(0, Reading { mm: 1.6, quality: Quality::Unchecked })]);
        assert!(!hours.contains_key(&Hour(2)));
        assert!(hours[&Hour(3)][0].1.mm < 0.0);
    }
}
