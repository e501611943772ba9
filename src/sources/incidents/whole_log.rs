//! What the rows of a log show only together: whether it is a log of floods, and which rows are one incident.

use std::{collections::HashMap, ops::RangeInclusive};

use chrono::Duration;

use super::{
    causes::Finding,
    ids::{self, Identity},
};
use crate::{
    base::{
        text::quoted,
        time::Time,
        words::{count, some_of},
    },
    model::incidents::{Entry, Incident, MADE_ID, Outcome},
    sources::account::{Kind, Page},
};

/// Where more than this share of rows name other causes, the log is of all incidents and not of the weather's alone.
const OTHERS_IN_A_GENERAL_LOG: f64 = 0.2;
const IDS_NAMED: usize = 5;

/// A row, read as if it stood alone.
pub(super) struct Line {
    pub entry: Entry,
    pub finding: Finding,
    pub identity: Option<Identity>,
    /// Its file, sheet and line.
    pub place: String,
    pub page: Page,
}

/// Each entry has an id of its own, which is that of a `stored` one only if it is to replace it.
pub(super) fn settle(mut lines: Vec<Line>, stored: &[Entry]) -> Vec<Entry> {
    settle_doubtful_causes(&mut lines);
    keep_apart_from(stored, &mut lines);
    let lines = with_ids_of_their_own(lines);
    account_for_rows_with_no_cause(&lines);
    lines.into_iter().map(|line| line.entry).collect()
}

/// In a log of floods, words that name no cause say where or how deep. In a log of everything they are another cause.
fn settle_doubtful_causes(lines: &mut [Line]) {
    let with = |finding| lines.iter().filter(|line| line.finding == finding).count();
    let names_causes = lines.iter().any(|line| matches!(line.finding, Finding::Weather(_) | Finding::Other));
    let others = with(Finding::Other) + if names_causes { with(Finding::Aside) } else { 0 };
    if others as f64 <= OTHERS_IN_A_GENERAL_LOG * lines.len() as f64 {
        return;
    }
    for line in lines.iter_mut().filter(|line| line.finding == Finding::Unfamiliar) {
        line.page.tally(Kind::Assumed, "in a log of many causes, words that name no weather are another", &line.place);
        line.entry.outcome = Outcome::Ignored("its words name no weather, in a log of many causes".into());
    }
}

/// Gives another id to each row whose own is that of a stored incident which it does not correct.
fn keep_apart_from(stored: &[Entry], lines: &mut [Line]) {
    let starts = || lines.iter().filter_map(|line| Some(line.identity?.start));
    let Some(period) = starts().min().zip(starts().max()).map(|(first, last)| first..=last) else { return };
    let by_id: HashMap<&str, &Entry> = stored.iter().map(|entry| (entry.id.as_str(), entry)).collect();
    // A row that has not moved keeps the id that it was stored under, so no other row may take that.
    let twins = Vec::from_iter(lines.iter().map(|line| line.stored_twin(&by_id)));
    let mut taken: HashMap<String, Option<Identity>> =
        lines.iter().zip(&twins).filter_map(|(line, twin)| Some((twin.clone()?, line.identity))).collect();
    for (line, twin) in lines.iter_mut().zip(twins).filter(|(line, _)| !line.entry.id.starts_with(MADE_ID)) {
        let Some(namesake) = by_id.get(line.entry.id.as_str()) else { continue };
        let Some(earlier) = namesake.incident() else { continue };
        let may_replace = line.replaces(earlier, &namesake.origin, &period);
        let is_free = |id: &String| {
            (may_replace || *id != line.entry.id) && taken.get(id).is_none_or(|holder| *holder == line.identity)
        };
        let corrected =
            line.namesakes(&by_id).filter(|stored| is_free(&stored.id)).min_by_key(|stored| line.gap_to(stored));
        let id = twin
            .or_else(|| Some(corrected?.id.clone()))
            .or_else(|| ids::choices(&line.entry, line.identity).find(is_free))
            .unwrap_or_default();
        taken.insert(id.clone(), line.identity);
        if id != line.entry.id {
            let first = format!("now {}, beside that of {}", quoted(&id), namesake.origin);
            line.page.tally(Kind::Assumed, "a row whose id is stored for another time is another incident", first);
            line.entry.id = id;
        }
    }
}

impl Line {
    /// What is stored under this row's id, and under those that it would be set apart with.
    fn namesakes<'a>(&self, by_id: &HashMap<&str, &'a Entry>) -> impl Iterator<Item = &'a Entry> {
        ids::choices(&self.entry, self.identity).map_while(|id| by_id.get(id.as_str()).copied())
    }

    /// The id under which this row, or an incident with its id, start and place, is stored.
    fn stored_twin(&self, by_id: &HashMap<&str, &Entry>) -> Option<String> {
        let identity =
            |stored: &Entry| stored.incident().map(|&Incident { start, place, .. }| Identity { start, place });
        let is_twin = |stored: &&Entry| match identity(stored) {
            None => stored.raw == self.entry.raw,
            known => known == self.identity,
        };
        self.namesakes(by_id).find(is_twin).map(|stored| stored.id.clone())
    }

    /// Of a namesake that is no incident, only the day is known. It is likelier to be this row if this is none either.
    fn gap_to(&self, namesake: &Entry) -> Duration {
        match namesake.incident().zip(self.identity) {
            Some((stored, own)) => (stored.start - own.start).abs(),
            None if self.entry.incident().is_none() => Duration::zero(),
            None => Duration::days(1),
        }
    }

    /// `stored` has the same id, and came from the file `origin`. `period` is that of this row's whole log.
    fn replaces(&self, stored: &Incident, origin: &str, period: &RangeInclusive<Time>) -> bool {
        let is_same_file_name = origin == self.entry.origin;
        let Some(own) = self.identity else { return is_same_file_name };
        // This log would have had an incident from within its period, and so may be giving it a new date.
        let is_redated = period.contains(&stored.start) && (is_same_file_name || own.could_be_redated_from(stored));
        is_redated || !own.is_apart_from(stored, is_same_file_name)
    }

    fn is_of_one_incident_with(&self, other: &Self) -> bool {
        self.identity == other.identity && (self.identity.is_some() || self.entry.raw == other.entry.raw)
    }

    /// A later word on a flood that tells only of its queues does not undo it.
    fn corrects(&self, earlier: &Self) -> bool {
        let names_a_cause = |line: &Self| matches!(line.finding, Finding::Weather(_) | Finding::Other);
        names_a_cause(self) || !names_a_cause(earlier)
    }
}

fn with_ids_of_their_own(lines: Vec<Line>) -> Vec<Line> {
    let mut kept: Vec<Line> = Vec::new();
    let mut by_id: HashMap<String, usize> = HashMap::new();
    for mut line in lines {
        let is_free = |id: &String| by_id.get(id).is_none_or(|&at| kept[at].is_of_one_incident_with(&line));
        let id = ids::choices(&line.entry, line.identity).find(is_free).unwrap_or_default();
        if let Some(&at) = by_id.get(&line.entry.id).filter(|_| id != line.entry.id) {
            let clash = format!("{}, now {}, and {}", line.place, quoted(&id), kept[at].place);
            line.page.tally(
                Kind::Assumed,
                "rows with one id and different starts or places are different incidents",
                clash,
            );
        }
        line.entry.id.clone_from(&id);
        let Some(&at) = by_id.get(&id) else {
            by_id.insert(id, kept.len());
            kept.push(line);
            continue;
        };
        if line.corrects(&kept[at]) {
            std::mem::swap(&mut kept[at], &mut line);
        }
        let both = format!("{}, for {}", line.place, kept[at].place);
        line.page.tally(Kind::LeftOut, "a row with the id, the start and the place of another", both);
    }
    kept
}

fn account_for_rows_with_no_cause(lines: &[Line]) {
    let is_unnamed = |line: &&Line| matches!(line.finding, Finding::Silent | Finding::Unfamiliar);
    let unnamed = Vec::from_iter(lines.iter().filter(is_unnamed).filter(|line| line.entry.incident().is_some()));
    let Some(first) = unnamed.first() else { return };
    let verbs = if unnamed.len() == 1 { "names no cause and was" } else { "name no cause and were" };
    let ids = some_of(unnamed.iter().map(|line| quoted(&line.entry.id)), IDS_NAMED);
    first.page.remark(Kind::Assumed, format!("{} {verbs} taken as rain: {ids}", count(unnamed.len(), "row")));
}
