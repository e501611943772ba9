//! Road lines as a file gives them, before they are a network.

use crate::base::{
    geo::{Point, line_length_m},
    units::M_PER_KM,
};

/// How much of a road a line stands for.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) enum Form {
    #[default]
    WholeRoad,
    /// Traffic runs only in the direction in which it is drawn.
    OneWay,
    /// One side of a dual carriageway, drawn in either direction.
    Carriageway,
    /// A slip road, or part of a roundabout.
    Junction,
}

/// A line as a file gives it.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Drawn {
    pub id: Option<String>,
    pub road: Option<String>,
    pub name: Option<String>,
    pub end_ids: Option<[String; 2]>,
    pub length_km: Option<f64>,
    pub aadf: Option<f64>,
    pub trunk: Option<bool>,
    pub class: Option<String>,
    pub region: Option<String>,
    pub bridge: bool,
    /// Zero on the ground, more on a bridge and less in a tunnel.
    pub level: i32,
    pub form: Form,
    /// The Department for Transport's number for the stretch.
    pub count_point: Option<String>,
    /// At least two points.
    pub line: Vec<Point>,
}

impl Drawn {
    pub(crate) fn end_places(&self) -> [Point; 2] {
        [self.line[0], self.line[self.line.len() - 1]]
    }

    pub(super) fn drawn_km(&self) -> f64 {
        line_length_m(&self.line) / M_PER_KM
    }

    pub(crate) fn length_or_drawn_km(&self) -> f64 {
        self.length_km.unwrap_or_else(|| self.drawn_km())
    }
}
