//! The flood maps as the roads meet them: which points are wet, and how much road the maps say nothing about.

use std::ops::Range;

use ndarray::{Array2, ArrayView1};
use serde::Serialize;

use super::function::Water;
use crate::{
    base::{geo::Point, units::M_PER_KM},
    model::network::{Network, Segments},
    sources::grids::Cell,
};

/// The maps of one return period, read at the middle of every segment.
pub(super) struct Flood {
    pub years: f64,
    pub depth_m: Vec<Cell>,
    pub velocity_ms: Option<Vec<Cell>>,
}

impl Flood {
    fn water(&self, segment: usize) -> Water {
        let velocity_ms = self.velocity_ms.as_ref().and_then(|cells| cells[segment].value()).map_or(0.0, f64::from);
        self.depth_m[segment]
            .value()
            .map(f64::from)
            .map_or_else(Water::default, |depth_m| Water { depth_m, velocity_ms })
    }

    fn is_wet(&self, segment: usize) -> bool {
        !self.water(segment).is_dry()
    }

    fn lacks_velocity(&self, segment: usize) -> bool {
        self.is_wet(segment) && self.velocity_ms.as_ref().is_some_and(|cells| cells[segment].value().is_none())
    }
}

/// Lengths of road. All but the first two leave bridges out.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize)]
pub(super) struct Coverage {
    pub road_m: f64,
    pub bridge_m: f64,
    /// With a depth, which may be zero, on at least one map.
    pub mapped_m: f64,
    /// Wet on at least one map.
    pub flooded_m: f64,
    /// Beyond the edge of at least one depth map.
    pub outside_m: f64,
    /// On a no-data cell of at least one depth map.
    pub no_data_m: f64,
    /// Wet where a velocity map has no value.
    pub no_velocity_m: f64,
}

impl Coverage {
    pub(super) fn plus(self, other: Self) -> Self {
        Self {
            road_m: self.road_m + other.road_m,
            bridge_m: self.bridge_m + other.bridge_m,
            mapped_m: self.mapped_m + other.mapped_m,
            flooded_m: self.flooded_m + other.flooded_m,
            outside_m: self.outside_m + other.outside_m,
            no_data_m: self.no_data_m + other.no_data_m,
            no_velocity_m: self.no_velocity_m + other.no_velocity_m,
        }
    }
}

/// A link that some flood reaches.
pub(super) struct WetLink {
    /// Its place in the network.
    pub link: usize,
    /// Which of [`Exposure::points`] are on it.
    pub points: Range<usize>,
    /// The length of road that each point stands for.
    pub step_m: f64,
}

pub(super) struct Exposure {
    /// The return periods, shortest first.
    pub years: Vec<f64>,
    /// The points that are wet on any map. The noise is drawn only there.
    pub points: Vec<Point>,
    /// A row for each of those points, and a column for each return period.
    pub water: Array2<Water>,
    pub wet_links: Vec<WetLink>,
    /// For every link.
    pub coverage: Vec<Coverage>,
}

impl Exposure {
    pub(super) fn new(network: &Network, segments: &Segments, mut floods: Vec<Flood>) -> Self {
        floods.sort_by(|a, b| a.years.total_cmp(&b.years));
        let mut wet_segments = Vec::new();
        let mut wet_links = Vec::new();
        let mut coverage = Vec::new();
        for (number, (link, range)) in network.links.iter().zip(&segments.of_link).enumerate() {
            let road_m = link.length_km * M_PER_KM;
            if link.bridge {
                coverage.push(Coverage { road_m, bridge_m: road_m, ..Coverage::default() });
                continue;
            }
            let step_m = road_m / range.len() as f64;
            let first_point = wet_segments.len();
            wet_segments.extend(on_any_map(&floods, range.clone(), Flood::is_wet));
            let points = first_point..wet_segments.len();

            let length_m = |holds| on_any_map(&floods, range.clone(), holds).count() as f64 * step_m;
            coverage.push(Coverage {
                road_m,
                bridge_m: 0.0,
                mapped_m: length_m(|flood, segment| flood.depth_m[segment].value().is_some()),
                flooded_m: points.len() as f64 * step_m,
                outside_m: length_m(|flood, segment| flood.depth_m[segment] == Cell::Outside),
                no_data_m: length_m(|flood, segment| flood.depth_m[segment] == Cell::NoData),
                no_velocity_m: length_m(Flood::lacks_velocity),
            });
            if !points.is_empty() {
                wet_links.push(WetLink { link: number, points, step_m });
            }
        }
        let water_at = |(point, period): (usize, usize)| floods[period].water(wet_segments[point]);
        Self {
            years: floods.iter().map(|flood| flood.years).collect(),
            points: wet_segments.iter().map(|&segment| segments.middles[segment]).collect(),
            water: Array2::from_shape_fn((wet_segments.len(), floods.len()), water_at),
            wet_links,
            coverage,
        }
    }

    /// The integral along the roads of something that depends on the water, at each return period.
    pub(super) fn along_roads(&self, value: impl Fn(Water) -> f64) -> Vec<f64> {
        let integral = |water: ArrayView1<'_, Water>| {
            let mut sum = 0.0;
            for wet in &self.wet_links {
                for point in wet.points.clone() {
                    sum += wet.step_m * value(water[point]);
                }
            }
            sum
        };
        self.water.columns().into_iter().map(integral).collect()
    }
}

/// Those of `segments` of which something `holds` in at least one flood.
fn on_any_map(
    floods: &[Flood],
    segments: Range<usize>,
    holds: fn(&Flood, usize) -> bool,
) -> impl Iterator<Item = usize> {
    segments.filter(move |&segment| floods.iter().any(|flood| holds(flood, segment)))
}
