//! Maps as SVG: a raster in classes, under the coast, the roads and the gauges.

use anyhow::Result;
use base64::prelude::{BASE64_STANDARD, Engine};

use super::path_data;
use crate::{
    base::geo::Point,
    model::{
        network::{Network, coast::COAST},
        radar::raster::{Grid, Raster},
    },
    publish::markup::escaped,
};

const PANEL_WIDTH_PX: f64 = 520.0;
const MARGIN_PX: f64 = 20.0;
/// Above the panels, for the heading and their titles.
const HEAD_PX: f64 = 70.0;
/// Below the panels, for their legends and the footnote.
const FOOT_PX: f64 = 80.0;
const LEGEND_GAP_PX: f64 = 10.0;
/// From the top of a legend down to the foot of its numbers.
const LEGEND_BASELINE_PX: f64 = 28.0;
/// From the foot of the footnote down to the edge.
const FOOTNOTE_MARGIN_PX: f64 = 14.0;

const CLASSES: usize = 8;
const BREAKS: usize = CLASSES - 1;
/// A legend has a slot for each class, then a gap, and then this one.
const UNKNOWN_SLOT: usize = CLASSES + 1;

type Rgb = [u8; 3];

const UNKNOWN: Rgb = [205, 205, 205];

/// Light to dark, so that they read the same to any eye and in grey.
pub(crate) const BLUES: [Rgb; CLASSES] = [
    [255, 255, 255],
    [224, 243, 219],
    [168, 221, 181],
    [110, 196, 200],
    [60, 150, 196],
    [30, 100, 170],
    [35, 55, 140],
    [55, 10, 85],
];
pub(crate) const BROWNS: [Rgb; CLASSES] = [
    [255, 255, 255],
    [255, 243, 200],
    [254, 216, 130],
    [253, 175, 70],
    [236, 125, 35],
    [200, 80, 15],
    [145, 50, 10],
    [85, 30, 10],
];

/// From 0, which is clear, to 255.
#[derive(Clone, Copy)]
pub(crate) struct Opacity {
    pub lowest_class: u8,
    pub other_classes: u8,
    pub unknown: u8,
}

const OPAQUE: Opacity = Opacity { lowest_class: u8::MAX, other_classes: u8::MAX, unknown: u8::MAX };

/// Eight colours, and the seven values between them.
pub(crate) struct Classes {
    pub colours: [Rgb; CLASSES],
    pub breaks: [f32; BREAKS],
}

impl Classes {
    /// Round breaks that reach `most`.
    pub(crate) fn up_to(most: f32, colours: [Rgb; CLASSES]) -> Self {
        const LADDER: [f32; 12] = [0.02, 0.05, 0.1, 0.2, 0.5, 1.0, 2.0, 5.0, 10.0, 20.0, 50.0, 100.0];
        let highest = LADDER.iter().rposition(|&step| step < most).unwrap_or(0);
        let lowest = highest.saturating_sub(BREAKS - 1);
        Self { colours, breaks: std::array::from_fn(|step| LADDER[lowest + step]) }
    }

    /// A value's place in the palette, where unknown comes after the classes.
    fn palette_index(&self, value: f32) -> u8 {
        let index = if value.is_nan() { CLASSES } else { self.breaks.partition_point(|&limit| limit <= value) };
        index as u8
    }

    /// One pixel to a cell.
    pub(crate) fn png(&self, raster: &Raster, opacity: Opacity) -> Result<Vec<u8>> {
        let pixels: Vec<u8> = raster.values().iter().map(|&value| self.palette_index(value)).collect();
        let mut opacities = vec![opacity.other_classes; CLASSES];
        opacities[0] = opacity.lowest_class;
        opacities.push(opacity.unknown);

        let mut bytes = Vec::new();
        let mut encoder = png::Encoder::new(&mut bytes, raster.grid.cols as u32, raster.grid.rows as u32);
        encoder.set_color(png::ColorType::Indexed);
        encoder.set_palette([self.colours.as_flattened(), &UNKNOWN].concat());
        encoder.set_trns(opacities);
        encoder.write_header()?.write_image_data(&pixels)?;
        Ok(bytes)
    }

    fn legend(&self, top: f64) -> String {
        let width = PANEL_WIDTH_PX / (UNKNOWN_SLOT + 1) as f64;
        let swatch = |slot: usize, [r, g, b]: Rgb| {
            let place = format!(r#"x="{}" y="{top}" width="{width}" height="14""#, slot as f64 * width);
            format!(r##"<rect {place} fill="rgb({r},{g},{b})" stroke="#888" stroke-width="0.5"/>"##)
        };
        let label = |slot: f64, text: &str| {
            let place = format!(r#"x="{}" y="{}""#, slot * width, top + LEGEND_BASELINE_PX);
            format!(r#"<text {place} text-anchor="middle" font-size="12">{text}</text>"#)
        };
        let mut legend = String::new();
        for (slot, &colour) in self.colours.iter().enumerate() {
            legend += &swatch(slot, colour);
        }
        legend += &swatch(UNKNOWN_SLOT, UNKNOWN);
        for (slot_above, limit) in (1..).zip(self.breaks) {
            legend += &label(slot_above.into(), &limit.to_string());
        }
        legend + &label(UNKNOWN_SLOT as f64 + 0.5, "no data")
    }
}

pub(crate) struct Panel {
    pub title: String,
    pub values: Raster,
    pub classes: Classes,
}

pub(crate) struct Overlay<'a> {
    pub network: &'a Network,
    pub gauges: Vec<Point>,
    pub rejected: Vec<Point>,
}

/// Panels side by side, all on one grid.
pub(crate) fn svg(heading: &str, footnote: &str, panels: &[Panel], overlay: &Overlay<'_>) -> Result<String> {
    let grid = panels[0].values.grid;
    let panel_height = (PANEL_WIDTH_PX * grid.rows as f64 / grid.cols as f64).round();
    let left_of = |panel: usize| MARGIN_PX + panel as f64 * (PANEL_WIDTH_PX + MARGIN_PX);
    let width = left_of(panels.len());
    let height = HEAD_PX + panel_height + FOOT_PX;
    let overlay = overlay.draw(&grid);

    let mut svg = format!(r#"<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {width} {height}" "#);
    svg += &format!(r#"width="{width}" height="{height}" font-family="sans-serif">"#);
    svg += r##"<rect width="100%" height="100%" fill="#fff"/>"##;
    svg += &format!(r#"<text x="{MARGIN_PX}" y="32" font-size="19" font-weight="bold">{}</text>"#, escaped(heading));
    for (number, panel) in panels.iter().enumerate() {
        svg += &panel.draw(left_of(number), panel_height, &overlay)?;
    }
    let foot = height - FOOTNOTE_MARGIN_PX;
    svg += &format!(r##"<text x="{MARGIN_PX}" y="{foot}" font-size="12" fill="#444">{}</text>"##, escaped(footnote));
    Ok(svg + "</svg>")
}

impl Panel {
    fn draw(&self, left: f64, height: f64, overlay: &str) -> Result<String> {
        let size = format!(r#"width="{PANEL_WIDTH_PX}" height="{height}""#);
        let picture = BASE64_STANDARD.encode(self.classes.png(&self.values, OPAQUE)?);
        let image = format!(r#"<image {size} preserveAspectRatio="none" href="data:image/png;base64,{picture}"/>"#);

        let mut group = format!(r#"<g transform="translate({left} {HEAD_PX})">"#);
        group += &format!(r#"<text y="-8" font-size="15">{}</text>"#, escaped(&self.title));
        group += &format!("<svg {size}>{image}{overlay}</svg>");
        group += &format!(r##"<rect {size} fill="none" stroke="#888"/>"##);
        group += &self.classes.legend(height + LEGEND_GAP_PX);
        Ok(group + "</g>")
    }
}

impl Overlay<'_> {
    fn draw(&self, grid: &Grid) -> String {
        /// A line of no length, which its round ends make into a dot.
        const DOT: &str = "h0";
        const CROSS: &str = "m-4 -4l8 8m0 -8l-8 8";

        let px_per_cell = PANEL_WIDTH_PX / grid.cols as f64;
        let at = |place: Point| {
            let (row, col) = grid.position(place);
            format!("{:.1} {:.1}", (col + 0.5) * px_per_cell, (row + 0.5) * px_per_cell)
        };
        let coast: String = COAST.iter().map(|ring| path_data(ring, at)).collect();
        let roads: String = self.network.links.iter().map(|link| path_data(&link.line, at)).collect();
        let gauges: String = self.gauges.iter().map(|&place| format!("M{}{DOT}", at(place))).collect();
        let rejected: String = self.rejected.iter().map(|&place| format!("M{}{CROSS}", at(place))).collect();
        [
            path(&coast, "#777", 0.6),
            path(&roads, "#111", 1.1),
            // A small white dot on a larger black one makes a ring.
            path(&gauges, "#111", 4.5),
            path(&gauges, "#fff", 2.5),
            path(&rejected, "#d0021b", 2.0),
        ]
        .concat()
    }
}

fn path(data: &str, colour: &str, width_px: f64) -> String {
    let stroke = format!(r#"stroke="{colour}" stroke-width="{width_px}""#);
    format!(r#"<path d="{data}" fill="none" stroke-linecap="round" stroke-linejoin="round" {stroke}/>"#)
}
