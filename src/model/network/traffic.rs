//! Laying traffic counts on lines. What a line already says of itself is never overwritten.

use std::collections::HashMap;

use serde::Serialize;

use super::{
    build::{Drawn, Form},
    index::{LinkIndex, PointIndex},
    road_key,
};
use crate::base::geo::{Point, line_length_m, midpoints};

/// A count point is on the nearest line of its road within this distance.
const ON_ROAD_M: f64 = 500.0;
/// A line with no count point takes the flow of its road's nearest, if that is within this distance of its middle.
const BORROW_M: f64 = 10_000.0;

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
    for (line, point) in lines.iter().filter_map(|line| Some((line, point_of(line)?))) {
        *totals_m.entry(&point.id).or_default() += drawn_m(line);
    }
    let mut matched = 0;
    for line in lines {
        let Some(point) = point_of(line) else { continue };
        line.aadf.get_or_insert(point.aadf);
        line.trunk = line.trunk.or(point.trunk);
        line.length_km =
            line.length_km.or(point.length_km.map(|km| km * (drawn_m(line) / totals_m[point.id.as_str()])));
        matched += 1;
    }
    matched
}

/// A line takes the mean flow of the count points on it, each weighted by the length that it stands for.
pub(crate) fn match_by_place(lines: &mut [Drawn], points: &[CountPoint]) -> Matches {
    let mut matches = Matches { count_points: points.len(), ..Matches::default() };
    let mut roads: HashMap<String, (Vec<usize>, Vec<_>)> = HashMap::new();
    for (number, line) in lines.iter().enumerate().filter(|(_, line)| line.form != Form::Junction) {
        line.road.iter().for_each(|road| roads.entry(road_key(road)).or_default().0.push(number));
    }
    for point in points {
        if let Some((road, place)) = point.road.as_deref().zip(point.place) {
            roads.entry(road_key(road)).or_default().1.push((place, point));
        }
    }
    for (numbers, points) in roads.values() {
        let road = LinkIndex::of_lines(numbers.iter().map(|&number| (number, &lines[number].line[..])));
        let mut sums: HashMap<usize, (f64, f64)> = HashMap::new();
        for (place, point) in points {
            if let Some(found) = road.within(*place, ON_ROAD_M).next() {
                let (km, sum) = (point.length_km.unwrap_or(1.0), sums.entry(found.link).or_default());
                *sum = (sum.0 + point.aadf * km, sum.1 + km);
            }
        }
        let counted = PointIndex::new(points.iter().map(|(place, _)| *place));
        for number in numbers {
            let line = &mut lines[*number];
            let near = counted.nearest(midpoints(&line.line, 1)[0]).filter(|(_, metres)| *metres <= BORROW_M);
            match (line.aadf, sums.get(number), near) {
                (None, Some((vehicle_km, km)), _) => {
                    line.aadf = Some((vehicle_km / km).round());
                    matches.by_place += 1;
                }
                (None, None, Some((nearest, _))) => {
                    line.aadf = Some(points[nearest].1.aadf);
                    matches.borrowed += 1;
                }
                _ => {}
            }
        }
    }
    matches
}
