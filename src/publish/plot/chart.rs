//! Charts as SVG, in colours that stay apart for a colour-blind reader (Okabe and Ito's).

use anyhow::Result;
use plotters::prelude::*;

pub(crate) const COLOURS: [RGBColor; 7] = [
    RGBColor(0, 114, 178),
    RGBColor(213, 94, 0),
    RGBColor(0, 158, 115),
    RGBColor(204, 121, 167),
    RGBColor(230, 159, 0),
    RGBColor(86, 180, 233),
    RGBColor(40, 40, 40),
];
pub(crate) const INK: usize = 6;

pub(crate) type Xy = (f64, f64);

pub(crate) enum Mark {
    Line(Vec<Xy>),
    Dashed(Vec<Xy>),
    Dots(Vec<Xy>),
    /// x, low, high
    Band(Vec<[f64; 3]>),
    /// x, low, high
    Whiskers(Vec<[f64; 3]>),
    /// left, right, bottom, top
    Boxes(Vec<[f64; 4]>),
}

impl Mark {
    fn points(&self) -> Vec<Xy> {
        match self {
            Self::Line(points) | Self::Dashed(points) | Self::Dots(points) => points.clone(),
            Self::Band(spans) | Self::Whiskers(spans) => {
                spans.iter().flat_map(|&[x, low, high]| [(x, low), (x, high)]).collect()
            }
            Self::Boxes(boxes) => {
                boxes.iter().flat_map(|&[left, right, bottom, top]| [(left, bottom), (right, top)]).collect()
            }
        }
    }
}

#[derive(Clone, Default)]
pub(crate) enum Scale {
    #[default]
    Linear,
    /// Anything under this floor is drawn on it.
    Logarithmic(f64),
    /// Names for the positions 0, 1, 2 and so on.
    Named(Vec<String>),
}

impl Scale {
    fn place(&self, value: f64) -> f64 {
        if let Self::Logarithmic(floor) = self { value.max(*floor).log10() } else { value }
    }

    fn label(&self, position: f64) -> String {
        let whole = Some(position.round()).filter(|whole| (whole - position).abs() < 1e-6);
        match self {
            Self::Linear if position != 0.0 && !(1e-4..1e7).contains(&position.abs()) => format!("{position:.1e}"),
            Self::Linear => crate::base::numeric::significant(position, 5).to_string(),
            Self::Logarithmic(_) => whole
                .map(|power| if power.abs() <= 3.0 { 10f64.powf(power).to_string() } else { format!("1e{power}") })
                .unwrap_or_default(),
            Self::Named(names) => {
                whole.filter(|slot| *slot >= 0.0).and_then(|slot| names.get(slot as usize).cloned()).unwrap_or_default()
            }
        }
    }

    fn range(&self, values: impl Iterator<Item = f64>) -> std::ops::Range<f64> {
        let (low, high) = values
            .map(|value| self.place(value))
            .filter(|value| value.is_finite())
            .fold((f64::MAX, f64::MIN), |(low, high), v| (low.min(v), high.max(v)));
        match self {
            Self::Named(names) => -0.6..names.len() as f64 - 0.4,
            _ if low > high => 0.0..1.0,
            Self::Logarithmic(_) => low.floor()..high.ceil().max(low.floor() + 1.0),
            Self::Linear => low.min(0.0)..if high > low.min(0.0) { high * 1.04 } else { 1.0 },
        }
    }
}

#[derive(Default)]
pub(crate) struct Chart {
    title: String,
    axes: [(String, Scale); 2],
    /// A name for the legend, which may be empty, and a colour.
    series: Vec<(String, usize, Mark)>,
    legend_right: bool,
}

impl Chart {
    pub(crate) fn new(title: &str, x: (&str, Scale), y: (&str, Scale)) -> Self {
        Self { title: title.into(), axes: [x, y].map(|(label, scale)| (label.to_owned(), scale)), ..Self::default() }
    }

    pub(crate) fn with(mut self, name: &str, colour: usize, mark: Mark) -> Self {
        self.series.push((name.into(), colour % COLOURS.len(), mark));
        self
    }

    /// Moves the legend from the upper left to the lower right.
    pub(crate) fn legend_right(self) -> Self {
        Self { legend_right: true, ..self }
    }

    pub(crate) fn figure(self, caption: &str) -> Result<super::page::Figure> {
        let mut svg = String::new();
        self.draw(&mut svg)?;
        Ok((svg, caption.to_owned()))
    }

    fn draw(&self, svg: &mut String) -> Result<()> {
        let [(x_label, x), (y_label, y)] = &self.axes;
        let points: Vec<Xy> = self.series.iter().flat_map(|(_, _, mark)| mark.points()).collect();
        let area = SVGBackend::with_string(svg, (560, 360)).into_drawing_area();
        let mut chart = (ChartBuilder::on(&area)
            .caption(&self.title, ("sans-serif", 19))
            .margin(14)
            .x_label_area_size(42)
            .y_label_area_size(68))
        .build_cartesian_2d(x.range(points.iter().map(|point| point.0)), y.range(points.iter().map(|point| point.1)))?;
        (chart
            .configure_mesh()
            .x_desc(x_label)
            .y_desc(y_label)
            .label_style(("sans-serif", 15))
            .max_light_lines(0)
            .bold_line_style(BLACK.mix(0.1)))
        .x_labels(if let Scale::Named(names) = x { names.len() + 1 } else { 10 })
        .x_label_formatter(&|position| x.label(*position))
        .y_label_formatter(&|position| y.label(*position))
        .draw()?;
        let at = |(across, up): Xy| (x.place(across), y.place(up));
        for (name, colour, mark) in &self.series {
            let colour = COLOURS[*colour];
            let (line, wash) = (colour.stroke_width(2), colour.mix(0.25).filled());
            let (drawn, swatch) = match mark {
                Mark::Line(points) => {
                    (chart.draw_series(LineSeries::new(points.iter().copied().map(at), line))?, colour.filled())
                }
                Mark::Dashed(points) => (
                    chart.draw_series(DashedLineSeries::new(points.iter().copied().map(at), 5, 4, line))?,
                    colour.filled(),
                ),
                Mark::Dots(points) => (
                    chart.draw_series(points.iter().map(|&point| Circle::new(at(point), 3, colour.filled())))?,
                    colour.filled(),
                ),
                Mark::Whiskers(spans) => (
                    chart.draw_series(
                        spans.iter().map(|&[x, low, high]| PathElement::new([at((x, low)), at((x, high))], line)),
                    )?,
                    colour.filled(),
                ),
                Mark::Boxes(boxes) => {
                    let shapes = boxes.iter().flat_map(|&[left, right, bottom, top]| {
                        [wash, colour.into()].map(|style| Rectangle::new([at((left, top)), at((right, bottom))], style))
                    });
                    (chart.draw_series(shapes)?, wash)
                }
                Mark::Band(spans) => {
                    let outline = spans
                        .iter()
                        .map(|&[x, low, _]| at((x, low)))
                        .chain(spans.iter().rev().map(|&[x, _, high]| at((x, high))));
                    (chart.draw_series([Polygon::new(outline.collect::<Vec<_>>(), wash)])?, wash)
                }
            };
            if !name.is_empty() {
                drawn.label(name).legend(move |(x, y)| Rectangle::new([(x, y - 4), (x + 16, y + 4)], swatch));
            }
        }
        if self.series.iter().any(|(name, _, _)| !name.is_empty()) {
            let corner =
                if self.legend_right { SeriesLabelPosition::LowerRight } else { SeriesLabelPosition::UpperLeft };
            chart
                .configure_series_labels()
                .position(corner)
                .label_font(("sans-serif", 15))
                .background_style(WHITE.mix(0.85))
                .draw()?;
        }
        Ok(area.present()?)
    }
}
