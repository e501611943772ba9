//! Laying traffic counts on lines. What a line already says of itself is never overwritten.

use std::collections::HashMap;

use serde::Serialize;

use super::{
    drawn::{Drawn, Form},
    index::{LinkIndex, PointIndex},
    road_key,
};
use crate::base::geo::{Point, line_length_m, midpoints};

/// A count point is on the nearest line of its road within this distance.
const ON_ROAD_M: f64 = 500.0;
/// A line with no count point takes the flow of its road's nearest, if that is within this distance of its middle.
const BORROW_M: f64 = 10_000.0;
/// The weight of a count point that does not say what length it stands for.
const UNSTATED_LENGTH_KM: f64 = 1.0;

#[derive(Clone, Debug)]
pub(crate) struct CountPoint {
    pub id: String,
    pub road: Option<String>,
    pub place: Option<Point>,
    /// The length of the stretch that it stands for.
    pub length_km: Option<f64>,
    pub trunk: Option<bool>,
    pub aadf: f64,
}

/// How many lines were matched in each way.
#[derive(Debug, Default, Serialize)]
pub(crate) struct Matches {
    pub count_points: usize,
    pub by_number: usize,
    pub by_place: usize,
    pub borrowed: usize,
}

/// A line that names its count point takes its flow, its trunk status and its share of the measured length.
pub(crate) fn match_by_number(lines: &mut [Drawn], points: &[CountPoint]) -> usize {
    let points: HashMap<&str, &CountPoint> = points.iter().map(|point| (point.id.as_str(), point)).collect();
    let point_of = |line: &Drawn| points.get(line.count_point.as_deref()?).copied();
    let drawn_m = |line: &Drawn| line_length_m(&line.line).max(f64::MIN_POSITIVE);
    let mut totals_m: HashMap<&str, f64> = HashMap::new();
    for line in lines.iter() {
        let Some(point) = point_of(line) else { continue };
        *totals_m.entry(&point.id).or_default() += drawn_m(line);
    }
    let mut matched = 0;
    for line in lines {
        let Some(point) = point_of(line) else { continue };
        line.aadf.get_or_insert(point.aadf);
        line.trunk = line.trunk.or(point.trunk);
        let share = drawn_m(line) / totals_m[point.id.as_str()];
        line.length_km = line.length_km.or(point.length_km.map(|km| km * share));
        matched += 1;
    }
    matched
}

/// A line takes the mean flow of the count points on it, each weighted by the length that it stands for.
pub(crate) fn match_by_place(lines: &mut [Drawn], points: &[CountPoint]) -> Matches {
    let mut matches = Matches { count_points: points.len(), ..Matches::default() };
    let mut roads: HashMap<String, Road<'_>> = HashMap::new();
    for (number, line) in lines.iter().enumerate() {
        if let Some(road) = &line.road
            && line.form != Form::Junction
        {
            roads.entry(road_key(road)).or_default().lines.push(number);
        }
    }
    for point in points {
        if let (Some(road), Some(place)) = (&point.road, point.place) {
            roads.entry(road_key(road)).or_default().points.push((place, point));
        }
    }
    for road in roads.values() {
        road.fill_in_flows(lines, &mut matches);
    }
    matches
}

/// The lines and the count points that have one road number.
#[derive(Default)]
struct Road<'a> {
    lines: Vec<usize>,
    points: Vec<(Point, &'a CountPoint)>,
}

/// Sums over the count points on one line.
#[derive(Default)]
struct Counted {
    vehicle_km: f64,
    km: f64,
}

impl Road<'_> {
    fn fill_in_flows(&self, lines: &mut [Drawn], matches: &mut Matches) {
        let counted = self.counted_by_line(lines);
        let point_index = PointIndex::new(self.points.iter().map(|(place, _)| *place));
        for &number in &self.lines {
            let line = &mut lines[number];
            if line.aadf.is_some() {
                continue;
            }
            let middle = midpoints(&line.line, 1)[0];
            if let Some(Counted { vehicle_km, km }) = counted.get(&number) {
                line.aadf = Some((vehicle_km / km).round());
                matches.by_place += 1;
            } else if let Some(nearest) = point_index.nearest_within(middle, BORROW_M) {
                let (_, point) = self.points[nearest];
                line.aadf = Some(point.aadf);
                matches.borrowed += 1;
            }
        }
    }

    fn counted_by_line(&self, lines: &[Drawn]) -> HashMap<usize, Counted> {
        let index = LinkIndex::of_lines(self.lines.iter().map(|&number| (number, &lines[number].line[..])));
        let mut counted: HashMap<usize, Counted> = HashMap::new();
        for &(place, point) in &self.points {
            let Some(found) = index.within(place, ON_ROAD_M).next() else { continue };
            let km = point.length_km.unwrap_or(UNSTATED_LENGTH_KM);
            let sums = counted.entry(found.link).or_default();
            sums.vehicle_km += point.aadf * km;
            sums.km += km;
        }
        counted
    }
}
