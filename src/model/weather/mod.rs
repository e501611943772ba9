//! The weather model's view of an hour, and how it reaches the roads.

mod regions;
mod roadside;

use serde::{Deserialize, Serialize};

pub(crate) use self::{
    regions::{REGION_M, Regions},
    roadside::Roadside,
};
use crate::{
    base::{geo::Point, time::Hour},
    model::network::index::PointIndex,
};

/// A weather point says nothing of places further away than this.
const REACH_M: f64 = 50_000.0;
/// A forecast older than this no longer stands for the present.
const OLDEST_H: i64 = 3;
/// The air cools by this much with height, as it does in the standard atmosphere.
pub(crate) const LAPSE_C_PER_M: f64 = 0.0065;

/// A place on a road, with the road's height if that is known.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Spot {
    pub place: Point,
    pub height_m: Option<f64>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct WeatherPoint {
    pub place: Point,
    pub surface_c: Option<f64>,
    /// At about 1,000 m.
    pub aloft_c: Option<f64>,
    pub gust_ms: Option<f64>,
    /// In the hour, with snow as the water that it holds.
    pub rain_mm: Option<f64>,
    /// The height of the ground that `surface_c` is for.
    #[serde(default)]
    pub altitude_m: Option<f64>,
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

    /// Whether it has enough to judge some hazard at any of these places.
    pub(crate) fn reaches(&self, places: &[Point]) -> bool {
        let has = |variable| self.at(places.iter().copied(), variable).iter().any(Option::is_some);
        has(|point| point.gust_ms)
            || (has(|point| point.surface_c) && (has(|point| point.aloft_c) || has(|point| point.rain_mm)))
    }

    /// One variable at each of `places`, from the nearest point that has it.
    pub(crate) fn at(
        &self,
        places: impl IntoIterator<Item = Point>,
        variable: fn(&WeatherPoint) -> Option<f64>,
    ) -> Vec<Option<f64>> {
        self.nearest(places, variable).map(|point| variable(point?)).collect()
    }

    /// The air at 2 m, brought to each spot's own height where both that and the forecast's are known.
    pub(crate) fn surface_c(&self, spots: &[Spot]) -> Vec<Option<f64>> {
        let at_height = |(point, spot): (Option<&WeatherPoint>, &Spot)| {
            let &WeatherPoint { surface_c, aloft_c, altitude_m, .. } = point?;
            let rise_m = spot.height_m.zip(altitude_m).map_or(0.0, |(road_m, own_m)| road_m - own_m);
            // Under warmer air, cold air lies in the valleys, and that is just when rain freezes.
            let rise_m = if aloft_c > surface_c { rise_m.max(0.0) } else { rise_m };
            Some(surface_c? - LAPSE_C_PER_M * rise_m)
        };
        self.nearest(spots.iter().map(|spot| spot.place), |point| point.surface_c).zip(spots).map(at_height).collect()
    }

    fn nearest(
        &self,
        places: impl IntoIterator<Item = Point>,
        variable: fn(&WeatherPoint) -> Option<f64>,
    ) -> impl Iterator<Item = Option<&WeatherPoint>> {
        let known: Vec<&WeatherPoint> = self.points.iter().filter(|point| variable(point).is_some()).collect();
        let index = PointIndex::new(known.iter().map(|point| point.place));
        places.into_iter().map(move |place| Some(known[index.nearest_within(place, REACH_M)?]))
    }
}
