//! Charts as SVG, in colours that stay apart for a colour-blind reader (Okabe and Ito's).

use std::ops::Range;

use anyhow::Result;
use plotters::{coord::types::RangedCoordf64, prelude::*};

use super::page::Figure;
use crate::base::numeric::significant;

const COLOURS: [RGBColor; 7] = [
    RGBColor(0, 114, 178),
    RGBColor(213, 94, 0),
    RGBColor(0, 158, 115),
    RGBColor(204, 121, 167),
    RGBColor(230, 159, 0),
    RGBColor(86, 180, 233),
    RGBColor(40, 40, 40),
];
/// The near-black among the colours.
pub(crate) const INK: usize = 6;

const SIZE_PX: (u32, u32) = (560, 360);
const MARGIN_PX: u32 = 14;
const X_LABELS_PX: u32 = 42;
const Y_LABELS_PX: u32 = 68;
const TITLE_FONT: (&str, u32) = ("sans-serif", 19);
const LABEL_FONT: (&str, u32) = ("sans-serif", 15);
const POINT_FONT: (&str, u32) = ("sans-serif", 13);
const LABEL_OFFSET_PX: (i32, i32) = (4, 5);
const LINE_PX: u32 = 2;
const DASH_PX: i32 = 5;
const DASH_GAP_PX: i32 = 4;
const DOT_RADIUS_PX: i32 = 3;
const SWATCH_WIDTH_PX: i32 = 16;
const SWATCH_HEIGHT_PX: i32 = 8;
const GRID_OPACITY: f64 = 0.1;
const WASH_OPACITY: f64 = 0.25;
const LEGEND_OPACITY: f64 = 0.85;

const MOST_X_LABELS: usize = 10;
const LABEL_DIGITS: i32 = 5;
/// On a linear scale, a label of any other size but zero has an exponent.
const PLAIN_SIZES: Range<f64> = 1e-4..1e7;
/// On a logarithmic scale, so has a power of ten beyond this.
const MOST_PLAIN_POWER: f64 = 3.0;
/// A tick this near to a whole number is on it.
const TICK_TOLERANCE: f64 = 1e-6;
/// A linear scale runs to this multiple of its largest value.
const HEADROOM: f64 = 1.04;
/// A named scale starts this far before its first position, and ends this far short of the one after its last.
const BEFORE_FIRST_NAME: f64 = 0.6;
const SHORT_OF_NEXT_NAME: f64 = 0.4;

type Plot<'a, 'b> = ChartContext<'a, SVGBackend<'b>, Cartesian2d<RangedCoordf64, RangedCoordf64>>;

pub(crate) type Xy = (f64, f64);

pub(crate) enum Mark {
    Line(Vec<Xy>),
    Dashed(Vec<Xy>),
    Dots(Vec<Xy>),
    /// Words below and to the right of each point.
    Labels(Vec<(Xy, String)>),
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
            Self::Labels(labels) => labels.iter().map(|&(point, _)| point).collect(),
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
        let nearest = position.round();
        let is_whole = (nearest - position).abs() < TICK_TOLERANCE;
        match self {
            Self::Linear if position != 0.0 && !PLAIN_SIZES.contains(&position.abs()) => format!("{position:.1e}"),
            Self::Linear => significant(position, LABEL_DIGITS).to_string(),
            _ if !is_whole => String::new(),
            Self::Logarithmic(_) if nearest.abs() <= MOST_PLAIN_POWER => 10f64.powf(nearest).to_string(),
            Self::Logarithmic(_) => format!("1e{nearest}"),
            Self::Named(_) if nearest < 0.0 => String::new(),
            Self::Named(names) => names.get(nearest as usize).cloned().unwrap_or_default(),
        }
    }

    fn range(&self, values: impl Iterator<Item = f64>) -> Range<f64> {
        let mut low = f64::MAX;
        let mut high = f64::MIN;
        for position in values.map(|value| self.place(value)).filter(|position| position.is_finite()) {
            low = low.min(position);
            high = high.max(position);
        }
        let is_empty = low > high;
        match self {
            Self::Named(names) => -BEFORE_FIRST_NAME..names.len() as f64 - SHORT_OF_NEXT_NAME,
            _ if is_empty => 0.0..1.0,
            Self::Logarithmic(_) => {
                let start = low.floor();
                start..high.ceil().max(start + 1.0)
            }
            Self::Linear => {
                let start = low.min(0.0);
                let end = if high > start { high * HEADROOM } else { 1.0 };
                start..end
            }
        }
    }
}

struct Axis {
    title: String,
    scale: Scale,
}

struct Series {
    /// If it is empty, the series is not in the legend.
    name: String,
    colour: RGBColor,
    mark: Mark,
}

pub(crate) struct Chart {
    title: String,
    x: Axis,
    y: Axis,
    series: Vec<Series>,
    legend_corner: SeriesLabelPosition,
}

impl Chart {
    pub(crate) fn new(title: &str, x: (&str, Scale), y: (&str, Scale)) -> Self {
        let [x, y] = [x, y].map(|(title, scale)| Axis { title: title.to_owned(), scale });
        Self { title: title.into(), x, y, series: Vec::new(), legend_corner: SeriesLabelPosition::UpperLeft }
    }

    /// Adds a series. One without a name is left out of the legend, and the colours repeat when they run out.
    pub(crate) fn with(mut self, name: &str, colour: usize, mark: Mark) -> Self {
        self.series.push(Series { name: name.into(), colour: COLOURS[colour % COLOURS.len()], mark });
        self
    }

    /// Moves the legend from the upper left to the lower right.
    pub(crate) fn legend_right(self) -> Self {
        Self { legend_corner: SeriesLabelPosition::LowerRight, ..self }
    }

    pub(crate) fn legend_upper_right(self) -> Self {
        Self { legend_corner: SeriesLabelPosition::UpperRight, ..self }
    }

    pub(crate) fn figure(self, caption: &str) -> Result<Figure> {
        let mut svg = String::new();
        self.draw(&mut svg)?;
        Ok(Figure { svg, caption: caption.to_owned() })
    }

    fn draw(&self, svg: &mut String) -> Result<()> {
        let points: Vec<Xy> = self.series.iter().flat_map(|series| series.mark.points()).collect();
        let x_range = self.x.scale.range(points.iter().map(|&(x, _)| x));
        let y_range = self.y.scale.range(points.iter().map(|&(_, y)| y));
        let area = SVGBackend::with_string(svg, SIZE_PX).into_drawing_area();
        let mut plot = ChartBuilder::on(&area)
            .caption(&self.title, TITLE_FONT)
            .margin(MARGIN_PX)
            .x_label_area_size(X_LABELS_PX)
            .y_label_area_size(Y_LABELS_PX)
            .build_cartesian_2d(x_range, y_range)?;
        self.draw_axes(&mut plot)?;
        for series in &self.series {
            self.draw_series(&mut plot, series)?;
        }
        if self.series.iter().any(|series| !series.name.is_empty()) {
            plot.configure_series_labels()
                .position(self.legend_corner.clone())
                .label_font(LABEL_FONT)
                .background_style(WHITE.mix(LEGEND_OPACITY))
                .draw()?;
        }
        Ok(area.present()?)
    }

    fn draw_axes(&self, plot: &mut Plot<'_, '_>) -> Result<()> {
        let x_labels = match &self.x.scale {
            Scale::Named(names) => names.len() + 1,
            _ => MOST_X_LABELS,
        };
        plot.configure_mesh()
            .x_desc(&self.x.title)
            .y_desc(&self.y.title)
            .label_style(LABEL_FONT)
            .max_light_lines(0)
            .bold_line_style(BLACK.mix(GRID_OPACITY))
            .x_labels(x_labels)
            .x_label_formatter(&|position| self.x.scale.label(*position))
            .y_label_formatter(&|position| self.y.scale.label(*position))
            .draw()?;
        Ok(())
    }

    fn draw_series(&self, plot: &mut Plot<'_, '_>, Series { name, colour, mark }: &Series) -> Result<()> {
        let at = |x: f64, y: f64| (self.x.scale.place(x), self.y.scale.place(y));
        let placed = |&(x, y): &Xy| at(x, y);
        let line = colour.stroke_width(LINE_PX);
        let solid = colour.filled();
        let wash = colour.mix(WASH_OPACITY).filled();
        let drawn = match mark {
            Mark::Line(points) => plot.draw_series(LineSeries::new(points.iter().map(placed), line))?,
            Mark::Dashed(points) => {
                plot.draw_series(DashedLineSeries::new(points.iter().map(placed), DASH_PX, DASH_GAP_PX, line))?
            }
            Mark::Dots(points) => {
                plot.draw_series(points.iter().map(|point| Circle::new(placed(point), DOT_RADIUS_PX, solid)))?
            }
            Mark::Labels(labels) => {
                let font = POINT_FONT.into_font().color(colour);
                let label = |(point, words): &(Xy, String)| {
                    EmptyElement::at(placed(point)) + Text::new(words.clone(), LABEL_OFFSET_PX, font.clone())
                };
                plot.draw_series(labels.iter().map(label))?
            }
            Mark::Whiskers(spans) => {
                let whisker = |&[x, low, high]: &[f64; 3]| PathElement::new([at(x, low), at(x, high)], line);
                plot.draw_series(spans.iter().map(whisker))?
            }
            Mark::Boxes(boxes) => {
                let filled_and_outlined = |&[left, right, bottom, top]: &[f64; 4]| {
                    let corners = [at(left, top), at(right, bottom)];
                    [Rectangle::new(corners, wash), Rectangle::new(corners, colour)]
                };
                plot.draw_series(boxes.iter().flat_map(filled_and_outlined))?
            }
            Mark::Band(spans) => {
                let lower_edge = spans.iter().map(|&[x, low, _]| at(x, low));
                let upper_edge = spans.iter().map(|&[x, _, high]| at(x, high));
                let outline: Vec<Xy> = lower_edge.chain(upper_edge.rev()).collect();
                plot.draw_series([Polygon::new(outline, wash)])?
            }
        };
        if !name.is_empty() {
            let style = if matches!(mark, Mark::Boxes(_) | Mark::Band(_)) { wash } else { solid };
            drawn.label(name).legend(move |left_middle| swatch(left_middle, style));
        }
        Ok(())
    }
}

fn swatch((x, y): (i32, i32), style: ShapeStyle) -> Rectangle<(i32, i32)> {
    Rectangle::new([(x, y - SWATCH_HEIGHT_PX / 2), (x + SWATCH_WIDTH_PX, y + SWATCH_HEIGHT_PX / 2)], style)
}
