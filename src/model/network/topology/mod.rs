//! Turning lines as they were surveyed into one link for each stretch of road between junctions.
//!
//! Every line is measured before anything is moved, so the length that was read is the length of the network plus
//! the lengths that the [`Report`] says were taken out.
//!
//! The steps are, in order:
//!
//! - Repeated lines are dropped.
//! - `vertices` makes junctions where lines share a vertex, but keeps roads on different levels apart.
//! - `gaps` joins what was meant to meet.
//! - `pairs` merges opposite carriageways. Slip roads and marked roundabouts are left, and so is a file that does not
//!   say which lines are one-way or dual.
//! - `chains` merges lines that follow on, where the road, class, region, trunk status, bridge status, count point and
//!   traffic do not change.
//!
//! Links have no direction, so one-way streets and banned turns are not modelled.

mod chains;
mod gaps;
mod graph;
mod heading;
mod pairs;
mod vertices;

use std::collections::HashSet;

use serde::Serialize;

use self::graph::Graph;
use super::{
    drawn::{Drawn, Form},
    nodes::centimetres,
};

pub(crate) const SNAP_M: f64 = 50.0;
pub(crate) const PAIR_M: f64 = 50.0;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Reach {
    /// The widest gap between ends that is closed.
    pub snap_m: f64,
    /// The furthest apart that the two carriageways of a road are.
    pub pair_m: f64,
}

#[derive(Debug, Default, Serialize)]
pub(crate) struct Report {
    pub read_km: f64,
    pub repeats: usize,
    pub repeated_km: f64,
    pub cuts_at_shared_vertices: usize,
    pub crossings_kept_apart: usize,
    pub gaps_closed: usize,
    pub widest_gap_m: f64,
    pub carriageway_pairs: usize,
    pub paired_km: f64,
    /// Short lines whose two ends were joined into one junction.
    pub collapsed: usize,
    pub collapsed_km: f64,
    pub chain_joins: usize,
}

/// Node ids in a file settle its junctions, and a line with an id is never merged or dropped. With no `reach`,
/// nothing is changed.
pub(crate) fn tidy(mut lines: Vec<Drawn>, reach: Option<Reach>) -> (Vec<Drawn>, Report) {
    let mut report = Report { read_km: lines.iter().map(Drawn::length_or_drawn_km).sum(), ..Report::default() };
    let has_nodes = lines.iter().any(|line| line.end_ids.is_some());
    let finished = has_nodes && lines.iter().any(|line| line.id.is_some());
    // A repeated id is left as it is, to be refused.
    let Some(reach) = reach.filter(|_| !finished && ids_are_distinct(&lines)) else {
        return (lines, report);
    };
    drop_repeats(&mut lines, &mut report);
    let mut graph = if has_nodes { Graph::of_given_nodes(lines) } else { vertices::join(lines, &mut report) };
    if !has_nodes && reach.snap_m > 0.0 {
        gaps::close(&mut graph, reach.snap_m, &mut report);
    }
    if reach.pair_m > 0.0 {
        pairs::merge(&mut graph, reach.pair_m, &mut report);
    }
    chains::merge(&mut graph, &mut report);
    (graph.into_lines(), report)
}

fn ids_are_distinct(lines: &[Drawn]) -> bool {
    let ids: Vec<&String> = lines.iter().filter_map(|line| line.id.as_ref()).collect();
    ids.iter().collect::<HashSet<_>>().len() == ids.len()
}

/// Files that come in tiles repeat the lines that cross a tile's edge.
fn drop_repeats(lines: &mut Vec<Drawn>, report: &mut Report) {
    let mut seen = HashSet::new();
    lines.retain(|line| {
        let mut shape: Vec<_> = line.line.iter().copied().map(centimetres).collect();
        // A two-way line is the same whichever way it is drawn.
        if line.form != Form::OneWay && shape.iter().rev().lt(shape.iter()) {
            shape.reverse();
        }
        let road = (line.road.clone(), line.count_point.clone(), line.trunk, line.level, line.form);
        let new = line.id.is_some() || seen.insert((shape, road));
        if !new {
            report.repeats += 1;
            report.repeated_km += line.length_or_drawn_km();
        }
        new
    });
}

#[cfg(test)]
pub(crate) mod tests;
