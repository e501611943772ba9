//! What a log's silence says of whether a road was closed.

use std::collections::HashSet;

use super::{Entry, Incident};

/// The incidents, for learning the share of them that close the road.
///
/// Many logs mark a closure and otherwise say nothing. Going by what they state would make every incident a closure.
/// So where a source states closures and never states that a road stayed open, its silence is taken to mean open.
/// A source that states neither teaches nothing.
pub(crate) fn with_silence_read(entries: &[Entry]) -> Vec<Incident> {
    let stating = |closed: bool| -> HashSet<&str> {
        let states = |entry: &&Entry| entry.incident().is_some_and(|incident| incident.closed == Some(closed));
        entries.iter().filter(states).map(|entry| entry.origin.as_str()).collect()
    };
    let marking_only_closures = &stating(true) - &stating(false);
    let read = |entry: &Entry| {
        let incident = entry.incident()?;
        let by_silence = marking_only_closures.contains(entry.origin.as_str()).then_some(false);
        Some(Incident { closed: incident.closed.or(by_silence), ..incident.clone() })
    };
    entries.iter().filter_map(read).collect()
}

#[cfg(test)]
#[test]
fn silence_means_open_only_in_a_log_that_marks_closures_alone() {
    use super::{Outcome, tests::flood};

    let logs = [
        ("ticks", [Some(true), None]),
        ("silent", [None, None]),
        ("both", [Some(true), Some(false)]),
        ("both", [None, None]),
    ];
    let entry = |origin: &str, closed| {
        let outcome = Outcome::Read(Incident { closed, ..flood(Default::default(), Default::default()) });
        Entry { id: String::new(), origin: origin.into(), outcome, raw: String::new() }
    };
    let entries = Vec::from_iter(logs.iter().flat_map(|(origin, rows)| rows.map(|closed| entry(origin, closed))));
    let closed = Vec::from_iter(with_silence_read(&entries).iter().map(|incident| incident.closed));
    assert_eq!(closed, [Some(true), Some(false), None, None, Some(true), Some(false), None, None]);
}
