//! A map as SVG, with each link coloured and thickened by a value.

use std::{collections::HashSet, ops::Range};

use super::{
    map::BROWNS,
    names::{Named, Names},
    page::Figure,
    path_data,
};
use crate::{
    base::{
        geo::{Bounds, Point, midpoints},
        numeric::{peak, significant},
    },
    model::network::{
        Link,
        coast::COAST,
        places::{GAZETTEER, is_landmark},
    },
    publish::markup::escaped,
};

const SIDE_PX: f64 = 560.0;
const LEGEND_WIDTH_PX: f64 = 130.0;
/// However flat the map, the picture is tall enough for the legend.
const LEGEND_HEIGHT_PX: f64 = 190.0;
const FIRST_KEY_PX: usize = 40;
const KEY_SPACING_PX: usize = 22;
/// From the line of a key down to the foot of its words.
const KEY_BASELINE_PX: usize = 4;
const THINNEST_PX: f64 = 1.2;
const THICKER_PER_CLASS_PX: f64 = 0.9;
/// The land that is shown round the links.
const MARGIN_M: f64 = 4000.0;
/// A map with names needs this share of its longer side more, for those at the edge.
const NAMES_MARGIN_SHARE: f64 = 0.06;
const ROADS_NAMED: usize = 20;
const PIN_PX: f64 = 3.2;
const CLASSES: usize = 5;
/// The rungs that a break may be on: from 1e-9 to 3e14.
const RUNGS: Range<i32> = -18..30;

/// The values between the classes, lowest first.
struct Breaks([f64; CLASSES - 1]);

/// Rung 0 is 1, and the ladder goes on 3, 10, 30.
fn rung_value(rung: i32) -> f64 {
    let digit = if rung % 2 == 0 { 1.0 } else { 3.0 };
    digit * 10f64.powi(rung.div_euclid(2))
}

impl Breaks {
    /// Rungs in a row, of which the highest is just under `most`.
    fn up_to(most: f64) -> Self {
        let highest = RUNGS.rev().find(|&rung| rung_value(rung) < most).unwrap_or(0);
        let lowest = highest - (CLASSES as i32 - 2);
        Self(std::array::from_fn(|step| significant(rung_value(lowest + step as i32), 1)))
    }

    /// The attributes of a line that has this value.
    fn stroke(&self, value: Option<f64>) -> String {
        match value {
            None => format!(r##"stroke="#999" stroke-width="{THINNEST_PX}" stroke-dasharray="2 4""##),
            Some(value) if value <= 0.0 => format!(r##"stroke="#6a9fc8" stroke-width="{THINNEST_PX}""##),
            Some(value) => {
                let class = self.0.partition_point(|limit| *limit <= value);
                let darkest = &BROWNS[BROWNS.len() - CLASSES..];
                let [r, g, b] = darkest[class];
                let width = THINNEST_PX + THICKER_PER_CLASS_PX * class as f64;
                format!(r#"stroke="rgb({r},{g},{b})" stroke-width="{width:.1}""#)
            }
        }
    }

    fn legend(&self, unit: &str) -> String {
        let lowest = self.0[0];
        let mut keys: Vec<_> = self.0.iter().rev().map(|&limit| (Some(limit), format!("from {limit}"))).collect();
        keys.push((Some(lowest / 2.0), format!("under {lowest}")));
        keys.push((Some(0.0), "none".to_owned()));
        keys.push((None, "unknown".to_owned()));

        let mut legend = format!(r#"<text x="4" y="18" font-weight="bold">{}</text>"#, escaped(unit));
        for (row, (value, words)) in keys.into_iter().enumerate() {
            let y = FIRST_KEY_PX + KEY_SPACING_PX * row;
            legend += &format!(r#"<path d="M4 {y}h22" {}/>"#, self.stroke(value));
            legend += &format!(r#"<text x="34" y="{}">{words}</text>"#, y + KEY_BASELINE_PX);
        }
        legend
    }
}

/// How the ground is laid on the picture.
struct View {
    bounds: Bounds,
    px_per_m: f64,
}

impl View {
    fn of(links: &[Link], margin_m: f64) -> Self {
        let bounds = Bounds::around(links.iter().flat_map(|link| link.line.iter().copied()), margin_m);
        let px_per_m = ((SIDE_PX - LEGEND_WIDTH_PX) / bounds.width_m()).min(SIDE_PX / bounds.height_m());
        Self { bounds, px_per_m }
    }

    fn size_px(&self) -> [f64; 2] {
        [self.bounds.width_m() * self.px_per_m, self.bounds.height_m() * self.px_per_m]
    }

    fn at(&self, place: Point) -> [f64; 2] {
        let east_m = place.easting - self.bounds.south_west.easting;
        let south_m = self.bounds.north_east.northing - place.northing;
        [east_m * self.px_per_m, south_m * self.px_per_m]
    }
}

/// A circle on the map.
pub(crate) struct Pin {
    pub place: Point,
    pub is_filled: bool,
    pub title: String,
}

/// `values` has one entry for each link; `None` is unknown.
pub(crate) fn figure(links: &[Link], values: &[Option<f64>], unit: &str, caption: &str) -> Figure {
    Figure { svg: drawn(&View::of(links, MARGIN_M), links, values, unit, ""), caption: caption.to_owned() }
}

/// The same with pins, and with the names of towns and of the roads that have the greatest values.
pub(crate) fn named_figure(links: &[Link], values: &[Option<f64>], pins: &[Pin], unit: &str, caption: &str) -> Figure {
    let roads = View::of(links, MARGIN_M).bounds;
    let view = View::of(links, MARGIN_M + NAMES_MARGIN_SHARE * roads.width_m().max(roads.height_m()));
    let mut overlay = String::new();
    for Pin { place, is_filled, title } in pins {
        let [x, y] = view.at(*place);
        let fill = if *is_filled { "#000" } else { "#fff" };
        overlay += &format!(r##"<circle cx="{x:.1}" cy="{y:.1}" r="{PIN_PX}" fill="{fill}" stroke="#000">"##);
        overlay += &format!("<title>{}</title></circle>", escaped(title));
    }
    overlay += &names(&view, links, values);
    Figure { svg: drawn(&view, links, values, unit, &overlay), caption: caption.to_owned() }
}

/// Each road is named at its link of greatest value, or at its longest where they are equal.
fn names(view: &View, links: &[Link], values: &[Option<f64>]) -> String {
    let [width_px, height_px] = view.size_px();
    let mut names = Names::new(width_px, height_px);
    for town in GAZETTEER.iter().filter(|known| is_landmark(known)) {
        names.add(&town.name, Named::Town, view.at(town.place));
    }
    let mut ranked: Vec<(&Link, f64)> = links.iter().zip(values.iter().map(|value| value.unwrap_or(0.0))).collect();
    ranked.sort_by(|(a, a_value), (b, b_value)| b_value.total_cmp(a_value).then(b.length_km.total_cmp(&a.length_km)));
    let mut roads = HashSet::new();
    for (link, _) in ranked {
        if roads.len() < ROADS_NAMED && roads.insert(&link.road) {
            names.add(&link.road, Named::Road, view.at(midpoints(&link.line, 1)[0]));
        }
    }
    names.finish()
}

/// `overlay` is SVG that goes on top.
fn drawn(view: &View, links: &[Link], values: &[Option<f64>], unit: &str, overlay: &str) -> String {
    let [width, height] = view.size_px();
    let at = |place: Point| {
        let [x, y] = view.at(place);
        format!("{x:.1} {y:.1}")
    };
    let breaks = Breaks::up_to(peak(values.iter().flatten().copied()));
    let coast: String = COAST.iter().map(|ring| path_data(ring, at)).collect();

    let full_height = height.max(LEGEND_HEIGHT_PX);
    let mut svg = format!(r#"<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {SIDE_PX} {full_height:.0}" "#);
    svg += r#"font-family="sans-serif" font-size="13" stroke-linecap="round" stroke-linejoin="round">"#;
    svg += &breaks.legend(unit);
    svg += &format!(r#"<svg x="{LEGEND_WIDTH_PX}" width="{width:.0}" height="{height:.0}" fill="none">"#);
    svg += &format!(r##"<path d="{coast}" stroke="#bbb" stroke-width="0.7"/>"##);
    for (link, value) in in_drawing_order(links, values) {
        let line = path_data(&link.line, at);
        svg += &format!(r#"<path d="{line}" {}><title>{}</title></path>"#, breaks.stroke(value), escaped(&link.name));
    }
    svg + overlay + "</svg></svg>"
}

/// The unknown first and the greatest last, so that it lies on top.
fn in_drawing_order<'a>(links: &'a [Link], values: &[Option<f64>]) -> Vec<(&'a Link, Option<f64>)> {
    const BELOW_ANY_VALUE: f64 = -1.0;
    let mut drawn: Vec<_> = links.iter().zip(values.iter().copied()).collect();
    drawn.sort_by(|(_, a), (_, b)| a.unwrap_or(BELOW_ANY_VALUE).total_cmp(&b.unwrap_or(BELOW_ANY_VALUE)));
    drawn
}
