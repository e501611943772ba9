//! The weather model's view of an hour, and the fixed regions through which it reaches the roads.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use crate::{
    base::{
        geo::{Point, line_length_m, midpoints},
        time::Hour,
    },
    model::network::{Network, Segments, index::PointIndex},
};

/// The side of a region. About 120 cover the Scottish network, which is well inside the forecast service's limits.
pub(crate) const REGION_M: f64 = 25_000.0;
/// A weather point says nothing of places further away than this.
const REACH_M: f64 = 50_000.0;
/// A forecast older than this no longer stands for the present.
const OLDEST_H: i64 = 3;

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct WeatherPoint {
    pub place: Point,
    pub surface_c: Option<f64>,
    /// At about 1,000 m.
    pub aloft_c: Option<f64>,
    pub gust_ms: Option<f64>,
    /// In the hour.
    pub rain_mm: Option<f64>,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct WeatherHour {
    /// The hour in whose cycle it was fetched.
    pub issued: Hour,
    pub points: Vec<WeatherPoint>,
}

impl WeatherHour {
    pub(crate) fn stands_for(&self, hour: Hour) -> bool {
        hour - self.issued <= OLDEST_H
    }

    /// Whether it has a gust or a temperature for any of these places. Its rain serves only the outlook.
    pub(crate) fn reaches(&self, places: &[Point]) -> bool {
        self.at(places, |point| point.gust_ms.or(point.surface_c).or(point.aloft_c)).iter().any(Option::is_some)
    }

    /// One variable at each of `places`, from the nearest point that has it.
    pub(crate) fn at(&self, places: &[Point], variable: fn(&WeatherPoint) -> Option<f64>) -> Vec<Option<f64>> {
        let known: Vec<(Point, f64)> =
            self.points.iter().filter_map(|point| Some((point.place, variable(point)?))).collect();
        let index = PointIndex::new(known.iter().map(|(place, _)| *place));
        places
            .iter()
            .map(|&place| {
                index.nearest(place).filter(|&(_, metres)| metres <= REACH_M).map(|(point, _)| known[point].1)
            })
            .collect()
    }
}

/// The squares of a fixed grid that the roads cross. They follow from the roads' lines, and never from their segments.
pub(crate) struct Regions {
    pub centres: Vec<Point>,
    pub of_link: Vec<Vec<usize>>,
    /// Each segment's region, which is always one of its link's.
    pub of_segment: Vec<usize>,
}

impl Regions {
    pub(crate) fn new(network: &Network, segments: &Segments, side_m: f64) -> Self {
        let (mut numbers, mut centres) = (BTreeMap::new(), Vec::new());
        let mut region_of = |place: Point| {
            let square = place.array().map(|metres| (metres / side_m).floor() as i64);
            *numbers.entry(square).or_insert_with(|| {
                centres.push(Point::new((square[0] as f64 + 0.5) * side_m, (square[1] as f64 + 0.5) * side_m));
                centres.len() - 1
            })
        };
        let mut crossed = |line: &[Point]| {
            let mut regions: Vec<usize> =
                midpoints(line, (line_length_m(line) / 100.0) as usize + 1).into_iter().map(&mut region_of).collect();
            regions.sort_unstable();
            regions.dedup();
            regions
        };
        let of_link: Vec<Vec<usize>> = network.links.iter().map(|link| crossed(&link.line)).collect();
        let own = |(regions, middle): (&Vec<usize>, Point)| {
            regions
                .iter()
                .copied()
                .min_by(|&a, &b| centres[a].distance_m(middle).total_cmp(&centres[b].distance_m(middle)))
                .unwrap_or(0)
        };
        let of_segment = segments
            .of_link
            .iter()
            .zip(&of_link)
            .flat_map(|(range, regions)| range.clone().map(move |segment| (regions, segments.middles[segment])))
            .map(own)
            .collect();
        Self { centres, of_link, of_segment }
    }

    /// For each link, the values of its regions. `None` unless at least half of them have one.
    pub(crate) fn along_links<T: Copy>(&self, by_region: &[Option<T>]) -> impl Iterator<Item = Option<Vec<T>>> {
        self.of_link.iter().map(move |regions| {
            Some(regions.iter().filter_map(|&region| by_region[region]).collect::<Vec<T>>())
                .filter(|known| known.len() * 2 >= regions.len())
        })
    }
}
