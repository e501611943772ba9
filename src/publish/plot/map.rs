//! Maps as SVG: a raster in classes, under the coast, the roads and the gauges.

use anyhow::Result;
use base64::prelude::{BASE64_STANDARD, Engine};

use super::escaped;
use crate::{
    base::geo::Point,
    model::{
        network::{Network, coast::COAST},
        radar::raster::{Grid, Raster},
    },
};

const PANEL_WIDTH: f64 = 520.0;
const MARGIN: f64 = 20.0;
const UNKNOWN: [u8; 3] = [205, 205, 205];

/// Light to dark, so that they read the same to any eye and in grey.
pub(crate) const BLUES: [[u8; 3]; 8] = [
    [255, 255, 255],
    [224, 243, 219],
    [168, 221, 181],
    [110, 196, 200],
    [60, 150, 196],
    [30, 100, 170],
    [35, 55, 140],
    [55, 10, 85],
];
pub(crate) const BROWNS: [[u8; 3]; 8] = [
    [255, 255, 255],
    [255, 243, 200],
    [254, 216, 130],
    [253, 175, 70],
    [236, 125, 35],
    [200, 80, 15],
    [145, 50, 10],
    [85, 30, 10],
];

/// Eight colours, and the seven values between them.
pub(crate) struct Classes {
    pub colours: [[u8; 3]; 8],
    pub breaks: [f32; 7],
}

impl Classes {
    /// Round breaks that reach `most`.
    pub(crate) fn up_to(most: f32, colours: [[u8; 3]; 8]) -> Self {
        const LADDER: [f32; 12] = [0.02, 0.05, 0.1, 0.2, 0.5, 1.0, 2.0, 5.0, 10.0, 20.0, 50.0, 100.0];
        let top = LADDER.iter().rposition(|&step| step < most).unwrap_or(0).max(6);
        Self { colours, breaks: std::array::from_fn(|class| LADDER[top - 6 + class]) }
    }

    /// One pixel to a cell. `alpha` gives the opacity of the lightest class, of the others, and of unknown cells.
    pub(crate) fn png(&self, raster: &Raster, alpha: [u8; 3]) -> Result<Vec<u8>> {
        let class =
            |value: &f32| if value.is_nan() { 8 } else { self.breaks.partition_point(|limit| limit <= value) as u8 };
        let mut bytes = Vec::new();
        let mut encoder = png::Encoder::new(&mut bytes, raster.grid.cols as u32, raster.grid.rows as u32);
        encoder.set_color(png::ColorType::Indexed);
        encoder.set_palette([self.colours.as_flattened(), &UNKNOWN].concat());
        encoder.set_trns([&alpha[..1], &[alpha[1]; 7], &alpha[2..]].concat());
        encoder.write_header()?.write_image_data(&raster.values().iter().map(class).collect::<Vec<u8>>())?;
        Ok(bytes)
    }

    fn legend(&self, top: f64) -> String {
        let width = PANEL_WIDTH / 10.0;
        let swatch = |slot: usize, [r, g, b]: [u8; 3]| {
            format!(
                r##"<rect x="{}" y="{top}" width="{width}" height="14" fill="rgb({r},{g},{b})" stroke="#888" stroke-width="0.5"/>"##,
                slot as f64 * width
            )
        };
        let label = |slot: f64, text: String| {
            format!(
                r#"<text x="{}" y="{}" text-anchor="middle" font-size="12">{text}</text>"#,
                slot * width,
                top + 28.0
            )
        };
        let swatches =
            self.colours.iter().enumerate().map(|(slot, colour)| swatch(slot, *colour)).chain([swatch(9, UNKNOWN)]);
        swatches
            .chain((1..).zip(self.breaks).map(|(slot, limit)| label(slot.into(), limit.to_string())))
            .chain([label(9.5, "no data".into())])
            .collect()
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
    let height = (PANEL_WIDTH * grid.rows as f64 / grid.cols as f64).round();
    let lines = overlay.draw(&grid);
    let mut body = String::new();
    for (number, Panel { title, values, classes }) in panels.iter().enumerate() {
        let (left, picture) =
            (MARGIN + number as f64 * (PANEL_WIDTH + MARGIN), BASE64_STANDARD.encode(classes.png(values, [255; 3])?));
        body += &format!(
            r##"<g transform="translate({left} 70)"><text y="-8" font-size="15">{}</text><svg width="{PANEL_WIDTH}" height="{height}"><image width="{PANEL_WIDTH}" height="{height}" preserveAspectRatio="none" href="data:image/png;base64,{picture}"/>{lines}</svg><rect width="{PANEL_WIDTH}" height="{height}" fill="none" stroke="#888"/>{}</g>"##,
            escaped(title),
            classes.legend(height + 10.0),
        );
    }
    let (width, total) = (MARGIN + panels.len() as f64 * (PANEL_WIDTH + MARGIN), height + 150.0);
    Ok(format!(
        r##"<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {width} {total}" width="{width}" height="{total}" font-family="sans-serif"><rect width="100%" height="100%" fill="#fff"/><text x="{MARGIN}" y="32" font-size="19" font-weight="bold">{}</text>{body}<text x="{MARGIN}" y="{}" font-size="12" fill="#444">{}</text></svg>"##,
        escaped(heading),
        total - 14.0,
        escaped(footnote),
    ))
}

impl Overlay<'_> {
    fn draw(&self, grid: &Grid) -> String {
        let at = |place: Point| {
            let ((row, col), scale) = (grid.position(place), PANEL_WIDTH / grid.cols as f64);
            format!("{:.1} {:.1}", (col + 0.5) * scale, (row + 0.5) * scale)
        };
        let line =
            |points: &[Point]| format!("M{}", points.iter().map(|&point| at(point)).collect::<Vec<_>>().join("L"));
        let path = |outline: String, style: &str| {
            format!(r#"<path d="{outline}" fill="none" stroke-linecap="round" stroke-linejoin="round" {style}/>"#)
        };
        let marks = |places: &[Point], shape: &str| {
            places.iter().map(|&place| format!("M{}{shape}", at(place))).collect::<String>()
        };
        [
            path(COAST.iter().map(|ring| line(ring)).collect(), r##"stroke="#777" stroke-width="0.6""##),
            path(
                self.network.links.iter().map(|link| line(&link.line)).collect(),
                r##"stroke="#111" stroke-width="1.1""##,
            ),
            path(marks(&self.gauges, "h0"), r##"stroke="#111" stroke-width="4.5""##),
            path(marks(&self.gauges, "h0"), r##"stroke="#fff" stroke-width="2.5""##),
            path(marks(&self.rejected, "m-4 -4l8 8m0 -8l-8 8"), r##"stroke="#d0021b" stroke-width="2""##),
        ]
        .concat()
    }
}
