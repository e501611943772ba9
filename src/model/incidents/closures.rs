//! Whether a road was closed, by what a text says and by what a log leaves unsaid.

use std::collections::HashSet;

use super::{
    Entry, Incident,
    prose::{Prose, Span, sentences},
    vocabulary::*,
};

/// What a text says is shut, from the least to the most.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Shut {
    Nothing,
    /// Such as a lane. A street's name can be mistaken for one.
    Part,
    SlipRoad,
    ToSomeTraffic,
    /// In one direction or in both.
    Road,
}

/// `None` if it speaks of no closure.
pub(crate) fn shut_in(text: &str) -> Option<Shut> {
    let prose = sentences(text).flat_map(with_brackets_apart);
    prose.filter_map(|sentence| sentence.clauses().filter_map(|clause| shut_in_clause(&clause)).max()).max()
}

/// The sentence without its brackets, since one may stand between a lane and its closure, and then each of them.
fn with_brackets_apart(sentence: &str) -> impl Iterator<Item = Prose> {
    let parts = Vec::from_iter(sentence.split(['(', ')']));
    let mut outside = parts[0].to_owned();
    for pair in parts[1..].chunks_exact(2) {
        let (bracket, after) = (pair[0], pair[1]);
        let is_of_a_street = outside.trim_end().ends_with(" Lane") && is_a_road_number(bracket);
        let is_a_pause = is_of_a_street || Prose::of(after).starts_with(&["road ", "the road "]);
        outside += if is_a_pause { ", " } else { " " };
        outside += after;
    }
    std::iter::once(Prose::of(&outside)).chain(parts.into_iter().skip(1).step_by(2).map(Prose::of))
}

fn is_a_road_number(text: &str) -> bool {
    text.strip_prefix(['A', 'B', 'C']).is_some_and(|digits| digits.parse::<u16>().is_ok())
}

/// `whom` is what follows "closed".
fn names_all_traffic(whom: &Prose) -> bool {
    whom.spans(ALL_TRAFFIC).any(|all| !whom.before(&all).has(EXCEPTIONS) && !whom.after(&all).starts_with(ONLY_SOME))
}

fn shut_in_clause(clause: &Prose) -> Option<Shut> {
    let verb = clause.first(SHUT)?;
    let (subject, rest) = (clause.before(&verb), clause.after(&verb));
    let up_to_reason = rest.first(REASONS).map_or_else(|| clause.after(&verb), |reason| rest.before(&reason));
    // Past the reason, a "to" is of the closure only as in "due to high winds to high sided vehicles".
    let is_of_the_closure = |to: &Span| {
        let before = rest.before(to);
        !before.has(EXCEPTIONS) && (to.end < up_to_reason.text().len() || before.ends_with(WIND))
    };
    let mut to_whom = rest.spans(&["to all ", "to "]).filter(is_of_the_closure).map(|to| rest.after(&to));
    let is_for_some = to_whom.any(|whom| whom.starts_with(SOME_TRAFFIC)) && !names_all_traffic(&up_to_reason);
    let of_what = if rest.starts_with(&["of "]) { &up_to_reason } else { &subject };
    let is_a_slip_road = |slip: Span| !of_what.before(&slip).has(&["from ", "between "]);
    Some(if subject.has(NEGATIONS) {
        Shut::Nothing
    } else if of_what.first(SLIP_ROADS).is_some_and(is_a_slip_road) && !subject.has(LANDSLIDES) {
        Shut::SlipRoad
    } else if of_what.has(PARTS) && !of_what.has(EVERY_PART) {
        Shut::Part
    } else if is_for_some {
        Shut::ToSomeTraffic
    } else {
        Shut::Road
    })
}

/// Whether the place that a text leads with is a slip road.
pub(crate) fn is_of_a_slip_road(text: &str) -> bool {
    let prose = Prose::of(text);
    prose.first(SLIP_ROADS).is_some_and(|slip| !prose.before(&slip).has(REASONS) && !prose.has(&["a slip "]))
}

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
        Entry { id: String::new(), origin: origin.into(), outcome, raw: String::new(), left_out_at: None }
    };
    let entries = Vec::from_iter(logs.iter().flat_map(|(origin, rows)| rows.map(|closed| entry(origin, closed))));
    let closed = Vec::from_iter(with_silence_read(&entries).iter().map(|incident| incident.closed));
    assert_eq!(closed, [Some(true), Some(false), None, None, Some(true), Some(false), None, None]);
}

#[cfg(test)]
#[test]
fn a_closure_is_of_the_whole_road_or_of_a_part() {
    for (text, shut) in [
        ("The A9 is closed northbound due to a slip", Some(Shut::Road)),
        ("Land slip, road shut; the verge is slippery", Some(Shut::Road)),
        ("Lane 1 was closed. The road is now closed to all traffic", Some(Shut::Road)),
        ("Closed at Mill Lane, between the J3 slip and J4", Some(Shut::Road)),
        ("J4 off-slip closed to all traffic due to flooding", Some(Shut::SlipRoad)),
        ("Lanes 1 and 2 closed due to flooding", Some(Shut::Part)),
        ("Closed both ways due to flooding and a stranded HGV", Some(Shut::Road)),
        ("Closed to vehicles and pedestrians", Some(Shut::Road)),
        ("The A83 from the J1 slip to J2 is closed", Some(Shut::Road)),
        ("Closed to all high sided vehicles", Some(Shut::ToSomeTraffic)),
        ("Closed to HGVs", Some(Shut::ToSomeTraffic)),
        ("Lane 1 (northbound) closed due to flooding", Some(Shut::Part)),
        ("The slip road (southbound) from the A9 is closed", Some(Shut::SlipRoad)),
        ("Closed from J1 to J2 from 10:30 to high sided vehicles", Some(Shut::ToSomeTraffic)),
        ("Bridge closed due to high winds to high sided vehicles", Some(Shut::ToSomeTraffic)),
        ("Closed due to HGV stuck in flood, with damage to caravan", Some(Shut::Road)),
        ("Closed to vehicles and to pedestrians", Some(Shut::Road)),
        ("Closed to through traffic and to pedestrians", Some(Shut::Road)),
        ("Closed to motor vehicles and to cyclists", Some(Shut::Road)),
        ("Closed to all road users and to pedestrians", Some(Shut::Road)),
        ("Closed to pedestrians and vehicles", Some(Shut::Road)),
        ("Closed to HGVs and vehicles over 3.5t", Some(Shut::ToSomeTraffic)),
        ("Closed to high sided motor vehicles", Some(Shut::ToSomeTraffic)),
        ("Closed to HGV through traffic", Some(Shut::ToSomeTraffic)),
        ("Closed to HGVs and vehicles carrying dangerous goods", Some(Shut::ToSomeTraffic)),
        ("Mill Lane: road closed", Some(Shut::Road)),
        ("Flooding in lane 1 (road closed)", Some(Shut::Road)),
        ("A82 (Mill Lane) closed (open to pedestrians)", Some(Shut::Road)),
        ("Closed from 10:00 to 14:00 except to cyclists", Some(Shut::Road)),
        ("Closed to pedestrians but open to vehicles", Some(Shut::ToSomeTraffic)),
        ("Closed to high sided vehicles and to vehicles with trailers", Some(Shut::ToSomeTraffic)),
        ("Closed to cars and to HGVs", Some(Shut::Road)),
        ("Mill Lane (B812) closed due to flooding", Some(Shut::Road)),
        ("Flooding in lane 1 (northbound) road closed", Some(Shut::Road)),
        ("Nearside lane (A82) closed due to flooding", Some(Shut::Part)),
        ("Closed to high sided vehicles but cars may cross", Some(Shut::ToSomeTraffic)),
        ("No road closure", Some(Shut::Nothing)),
        ("Take care", None),
    ] {
        assert_eq!(shut_in(text), shut, "{text}");
    }
}
