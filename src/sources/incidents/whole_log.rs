//! What the rows of a log show only together: whether it is a log of floods, and which rows are one incident.

use std::collections::HashMap;

use super::{
    causes::Finding,
    corrections::{self, Renaming},
    ids,
};
use crate::{
    base::{
        text::quoted,
        words::{count, some_of},
    },
    model::incidents::{Entry, Outcome},
    sources::account::{Kind, Page},
};

/// Where more than this share of rows name other causes, the log is of all incidents and not of the weather's alone.
const OTHERS_IN_A_GENERAL_LOG: f64 = 0.2;
const IDS_NAMED: usize = 5;

/// A row, read as if it stood alone.
pub(super) struct Line {
    pub entry: Entry,
    pub finding: Finding,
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
    account_for_incidents_displaced(&lines, stored);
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
        line.entry.left_out_at = line.entry.identity();
        line.entry.outcome = Outcome::Ignored("its words name no weather, in a log of many causes".into());
    }
}

/// Gives another id to each row whose own is that of a stored incident which it does not correct.
fn keep_apart_from(stored: &[Entry], lines: &mut [Line]) {
    let rows = Vec::from_iter(lines.iter().map(|line| &line.entry));
    for Renaming { row, id, beside } in corrections::renamings(&rows, stored) {
        let first = format!("now {}, beside that of {}", quoted(&id), beside.origin);
        lines[row].page.tally(
            Kind::Assumed,
            "a row whose id is stored for another time or place is another incident",
            first,
        );
        lines[row].entry.id = id;
    }
}

impl Line {
    fn is_of_one_incident_with(&self, other: &Self) -> bool {
        let identity = self.entry.identity();
        identity == other.entry.identity() && (identity.is_some() || self.entry.raw == other.entry.raw)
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
        let id = ids::choices(&line.entry).find(is_free).unwrap_or_default();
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

/// That a row corrects a stored incident is a guess, so each that loses its start, its place or its standing is named.
fn account_for_incidents_displaced(lines: &[Line], stored: &[Entry]) {
    let incidents: HashMap<&str, &Entry> =
        stored.iter().filter(|entry| entry.incident().is_some()).map(|entry| (entry.id.as_str(), entry)).collect();
    let displaces = |row: &Entry, was: &Entry| row.incident().is_none() || row.identity() != was.identity();
    let displaced = Vec::from_iter(lines.iter().filter_map(|line| {
        let was = incidents.get(line.entry.id.as_str())?;
        displaces(&line.entry, was).then_some((line, was))
    }));
    let Some((first, _)) = displaced.first() else { return };
    let ids = some_of(displaced.iter().map(|(_, was)| format!("{} of {}", quoted(&was.id), was.origin)), IDS_NAMED);
    let how_many = count(displaced.len(), "stored incident");
    first.page.remark(Kind::Assumed, format!("rows with the same ids move or withdraw {how_many}: {ids}"));
}
