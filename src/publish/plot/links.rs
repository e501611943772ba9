//! A map as SVG, with each link coloured and thickened by a value.

use super::{escaped, map::BROWNS, page::Figure};
use crate::{
    base::{
        geo::{Bounds, Point},
        numeric::{peak, significant},
    },
    model::network::{Link, coast::COAST},
};

const SIDE: f64 = 560.0;
const LEGEND_WIDTH: f64 = 130.0;
const CLASSES: usize = 5;

/// The values between the classes: steps of 1, 3, 10 that end just under the largest.
fn breaks(most: f64) -> [f64; CLASSES - 1] {
    let step = |number: i32| if number % 2 == 0 { 1.0 } else { 3.0 } * 10f64.powi(number.div_euclid(2));
    let top = (-18..30).rev().find(|&number| step(number) < most).unwrap_or(0);
    std::array::from_fn(|class| significant(step(top + class as i32 + 2 - CLASSES as i32), 1))
}

/// `values` has one entry for each link; `None` is unknown.
pub(crate) fn figure(links: &[Link], values: &[Option<f64>], unit: &str, caption: &str) -> Figure {
    let bounds = Bounds::around(links.iter().flat_map(|link| link.line.iter().copied()), 4000.0);
    let scale = ((SIDE - LEGEND_WIDTH) / bounds.width_m()).min(SIDE / bounds.height_m());
    let (width, height) = (bounds.width_m() * scale, bounds.height_m() * scale);
    let at = |place: &Point| {
        let (east, south) = (place.easting - bounds.south_west.easting, bounds.north_east.northing - place.northing);
        format!("{:.1} {:.1}", east * scale, south * scale)
    };
    let outline = |line: &[Point]| format!("M{}", line.iter().map(at).collect::<Vec<_>>().join("L"));
    let breaks = breaks(peak(values.iter().flatten().copied()));
    let stroke = |value: Option<f64>| match value {
        None => r##"stroke="#999" stroke-width="1.2" stroke-dasharray="2 4""##.to_owned(),
        Some(value) if value <= 0.0 => r##"stroke="#6a9fc8" stroke-width="1.2""##.to_owned(),
        Some(value) => {
            let class = breaks.partition_point(|limit| *limit <= value);
            let [r, g, b] = BROWNS[class + BROWNS.len() - CLASSES];
            format!(r#"stroke="rgb({r},{g},{b})" stroke-width="{:.1}""#, 1.2 + 0.9 * class as f64)
        }
    };
    let mut drawn: Vec<(&Link, Option<f64>)> = links.iter().zip(values.iter().copied()).collect();
    drawn.sort_by(|a, b| a.1.unwrap_or(-1.0).total_cmp(&b.1.unwrap_or(-1.0)));
    let road = |(link, value): (&Link, Option<f64>)| {
        format!(r#"<path d="{}" {}><title>{}</title></path>"#, outline(&link.line), stroke(value), escaped(&link.name))
    };
    let keys = (breaks.iter().rev().map(|&limit| (Some(limit), format!("from {limit}"))))
        .chain([(Some(breaks[0] / 2.0), format!("under {}", breaks[0]))])
        .chain([(Some(0.0), "none".to_owned()), (None, "unknown".to_owned())]);
    let key = |(row, (value, words)): (u32, (Option<f64>, String))| {
        let y = 40 + 22 * row;
        format!(r#"<path d="M4 {y}h22" {}/><text x="34" y="{}">{words}</text>"#, stroke(value), y + 4)
    };
    let svg = format!(
        r##"<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {SIDE} {:.0}" font-family="sans-serif" font-size="13" stroke-linecap="round" stroke-linejoin="round"><text x="4" y="18" font-weight="bold">{}</text>{}<svg x="{LEGEND_WIDTH}" width="{width:.0}" height="{height:.0}" fill="none"><path d="{}" stroke="#bbb" stroke-width="0.7"/>{}</svg></svg>"##,
        height.max(190.0),
        escaped(unit),
        (0..).zip(keys).map(key).collect::<String>(),
        COAST.iter().map(|ring| outline(ring)).collect::<String>(),
        drawn.into_iter().map(road).collect::<String>(),
    );
    (svg, caption.to_owned())
}
