//! When a level may fall. It rises on any evidence, and falls only on evidence as good as that which raised it.
//!
//! An alert is held while:
//!
//! - its link has a gap, and for as long again up to [`AFTERMATH_H`];
//! - its link lacks a source that it had earlier in the alert;
//! - too little of its link has data, or its totals lack recent hours;
//! - it cannot be judged at all.
//!
//! A hold's hours start when the level would have fallen. One that is given up ends as withdrawn, and never as cleared.
//! If the evidence is made good first, the alert can clear.

use super::{
    GapSeen, Kind, Member,
    signals::{Signal, Verdict},
};
use crate::{
    base::time::Hour,
    model::{
        incidents::reports::Reported,
        levels::{Level, Rules},
        rain::field::{Basis, Gap},
    },
};

/// Disruptions that a gap has hidden can last this long after it has left the totals.
pub(super) const AFTERMATH_H: i64 = 12;
/// A hold is given up after this long, if what is left of the evidence has been calm throughout.
pub(super) const LONGEST_HOLD_H: i64 = 24;
/// With no evidence at all, it is given up when even the two-day totals would have passed.
const LONGEST_BLIND_HOLD_H: i64 = 72;

/// Why the evidence is not good enough for a level to fall.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Want {
    Everything,
    Source(Gap),
    /// Some of its length, or some of its hours, had no data.
    Part,
    /// The road is reported disrupted or closed, whatever the model says.
    Reopening(Reported),
}

pub(super) struct Outcome {
    pub member: Member,
    /// Why it stands, if not because the danger has been seen again.
    pub held_for: Option<Want>,
    /// Its level has fallen because the hold was given up.
    pub given_up: bool,
}

pub(super) fn after_signal(before: Member, signal: &Signal<'_>, hour: Hour, rules: &Rules) -> Outcome {
    let Member { calm_since, held_since, .. } = before;
    let outcome = by_the_model(before, signal, hour, rules);
    match signal.reported {
        // It keeps its hours of calm, and so ends as soon as the road reopens.
        Some(reported) if outcome.member.level == Level::None && signal.kind != Kind::Watch => Outcome {
            member: Member { level: Level::Yellow, calm_since, held_since, ..outcome.member },
            held_for: Some(Want::Reopening(reported)),
            given_up: false,
        },
        _ => outcome,
    }
}

fn by_the_model(mut member: Member, signal: &Signal<'_>, hour: Hour, rules: &Rules) -> Outcome {
    let Some(verdict) = &signal.verdict else {
        // The hours of calm must be counted again.
        member.calm_since = None;
        return hold(member, Want::Everything, hour, Level::None);
    };
    let want = note_evidence(&mut member, verdict, hour);
    if verdict.hold >= member.level {
        return settle(verdict.raise.max(member.level), member, false);
    }
    let calm_since = member.calm_since.unwrap_or(hour).min(hour);
    member.calm_since = Some(calm_since);
    let is_calm_enough = signal.kind.is_technical() || hour - calm_since >= rules.hold_hours;
    match (is_calm_enough, want) {
        (true, None) => settle(verdict.hold, member, false),
        (true, Some(want)) => hold(member, want, hour, verdict.hold),
        (false, _) => {
            let held_since = member.held_since.filter(|_| want.is_some());
            Outcome { member: Member { held_since, ..member }, held_for: want, given_up: false }
        }
    }
}

/// Remembers what the verdict rests on, and says what it lacks.
fn note_evidence(member: &mut Member, verdict: &Verdict<'_>, hour: Hour) -> Option<Want> {
    let rested_on = member.rested_on.map_or(verdict.basis, |before| before.with(verdict.basis));
    member.rested_on = Some(rested_on).filter(|&basis| basis != Basis::Unknown);
    if let Some(Want::Source(lost)) = verdict.want {
        let first = member.last_gap.map_or(hour, |seen| seen.first);
        member.last_gap = Some(GapSeen { lost, first, last: hour });
    }
    // One that has soon gone was filled by late readings, and leaves no aftermath.
    let is_over = |seen: &mut GapSeen| hour - seen.last > (seen.last - seen.first).min(AFTERMATH_H);
    member.last_gap.take_if(is_over);
    let lost = verdict.basis.lost_since(rested_on).or(member.last_gap.map(|seen| seen.lost));
    lost.map(Want::Source).or(verdict.want)
}

fn settle(level: Level, member: Member, given_up: bool) -> Outcome {
    Outcome { member: Member { level, calm_since: None, held_since: None, ..member }, held_for: None, given_up }
}

/// `otherwise` is the level that it takes once the hold is given up.
fn hold(member: Member, want: Want, hour: Hour, otherwise: Level) -> Outcome {
    let held_since = member.held_since.unwrap_or(hour).min(hour);
    let longest_h = if want == Want::Everything { LONGEST_BLIND_HOLD_H } else { LONGEST_HOLD_H };
    if hour - held_since >= longest_h {
        return settle(otherwise, member, true);
    }
    Outcome { member: Member { held_since: Some(held_since), ..member }, held_for: Some(want), given_up: false }
}
