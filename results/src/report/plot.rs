//! Line plots, as inline SVG with an HTML caption and key.

use std::ops::Range;

use lstmcert_engine::decimal::rounded;
use plotters::prelude::*;

use super::html::{Html, drawing, element, join, leaf, text};
use crate::Error;
use crate::error::unusable;

/// The plotting library rounds to whole pixels, so plots are drawn large and shown small.
const SIZE: (u32, u32) = (1600, 900);
const FONT: (&str, u32) = ("sans-serif", 44);

pub(super) const BLUE: RGBColor = RGBColor(0x17, 0x57, 0xa6);
pub(super) const ORANGE: RGBColor = RGBColor(0xe0, 0x7b, 0x00);
pub(super) const GREEN: RGBColor = RGBColor(0x0b, 0x8a, 0x5a);
pub(super) const RED: RGBColor = RGBColor(0xb3, 0x26, 0x1e);
pub(super) const GREY: RGBColor = RGBColor(0x8a, 0x93, 0xa0);

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Stroke {
    Solid,
    Dashed,
    /// Solid, with a dot at each point.
    Dotted,
    /// Wide and pale, to show behind a line that follows it closely.
    Band,
}

pub(super) struct Plot {
    title: String,
    axes: [String; 2],
    series: Vec<Series>,
}

struct Series {
    label: String,
    colour: RGBColor,
    stroke: Stroke,
    points: Vec<(f64, f64)>,
}

impl Plot {
    pub(super) fn new(title: impl ToString, x: impl ToString, y: impl ToString) -> Self {
        Self { title: title.to_string(), axes: [x.to_string(), y.to_string()], series: Vec::new() }
    }

    /// Adds a line. It is left out of the key if `label` is empty, and out of the plot if `points`
    /// are.
    pub(super) fn line(
        mut self,
        label: impl ToString,
        colour: RGBColor,
        stroke: Stroke,
        points: impl IntoIterator<Item = (f64, f64)>,
    ) -> Self {
        let points: Vec<_> =
            points.into_iter().filter(|(x, y)| x.is_finite() && y.is_finite()).collect();
        if !points.is_empty() {
            self.series.push(Series { label: label.to_string(), colour, stroke, points });
        }
        self
    }

    /// Adds a dashed level across all that is plotted so far.
    pub(super) fn level(self, label: &str, colour: RGBColor, level: Option<f64>) -> Self {
        let Range { start, end } = self.extent(|point| point.0, 0.0);
        self.line(
            label,
            colour,
            Stroke::Dashed,
            level.into_iter().flat_map(|level| [(start, level), (end, level)]),
        )
    }

    fn extent(&self, coordinate: fn(&(f64, f64)) -> f64, padding: f64) -> Range<f64> {
        // The library's search for round ticks does not end on ranges that overflow or vanish.
        let values = self
            .series
            .iter()
            .flat_map(|series| &series.points)
            .map(|point| coordinate(point).clamp(-1e150, 1e150));
        let (low, high) = values
            .map(|value| (value, value))
            .reduce(|a, b| (a.0.min(b.0), a.1.max(b.1)))
            .unwrap_or((0.0, 1.0));
        let size = low.abs().max(high.abs());
        let room = if high - low > 1e-9 * size + 1e-100 {
            padding * (high - low)
        } else {
            0.1 * size.max(1e-3)
        };
        low - room..high + room
    }

    pub(super) fn svg(&self) -> Result<String, Error> {
        let mut svg = String::new();
        self.draw(&mut svg).map_err(|error| unusable!("cannot draw {:?}: {error}", self.title))?;
        Ok(svg)
    }

    fn draw(&self, svg: &mut String) -> Result<(), DrawingAreaErrorKind<std::io::Error>> {
        let area = SVGBackend::with_string(svg, SIZE).into_drawing_area();
        let (across, up) = (self.extent(|point| point.0, 0.01), self.extent(|point| point.1, 0.05));
        let (x_tick, y_tick) = (tick_labels(&across), tick_labels(&up));
        let mut chart = ChartBuilder::on(&area)
            .margin(20)
            .margin_right(70)
            .x_label_area_size(120)
            .y_label_area_size(210)
            .build_cartesian_2d(across, up)?;
        chart
            .configure_mesh()
            .max_light_lines(0)
            .bold_line_style(RGBColor(0xe4, 0xe7, 0xec).stroke_width(2))
            .x_labels(8)
            .y_labels(8)
            .x_label_formatter(&x_tick)
            .y_label_formatter(&y_tick)
            .label_style(FONT)
            .x_desc(&self.axes[0])
            .y_desc(&self.axes[1])
            .draw()?;
        for Series { colour, stroke, points, .. } in &self.series {
            let (style, points) = (colour.stroke_width(5), points.iter().copied());
            match stroke {
                Stroke::Dashed => {
                    chart.draw_series(DashedLineSeries::new(points, 18, 12, style))?
                }
                Stroke::Dotted => {
                    chart.draw_series(LineSeries::new(points, style.filled()).point_size(9))?
                }
                Stroke::Band => {
                    chart.draw_series(LineSeries::new(points, colour.mix(0.6).stroke_width(16)))?
                }
                Stroke::Solid => {
                    chart.draw_series(LineSeries::new(corners(points.collect()), style))?
                }
            };
        }
        area.present()
    }

    pub(super) fn figure(&self) -> Result<Html, Error> {
        let key = |Series { label, colour: RGBColor(red, green, blue), stroke, .. }: &Series| {
            let style = if *stroke == Stroke::Dashed { "dashed" } else { "solid" };
            let swatch = leaf(
                &format!("i style=\"border-top-style:{style};color:rgb({red},{green},{blue})\""),
                "",
            );
            element("span class=\"key\"", [swatch, text(label)])
        };
        let keys = join(self.series.iter().filter(|series| !series.label.is_empty()).map(key));
        Ok(element(
            "figure",
            [
                element("figcaption", [leaf("b", &self.title)]),
                drawing(self.svg()?),
                element("div class=\"note\"", [keys]),
            ],
        ))
    }
}

/// Ticks are found by adding up steps, so the one at zero can miss it by a rounding error.
fn tick_labels(axis: &Range<f64>) -> impl Fn(&f64) -> String + use<> {
    let noise = 1e-9 * (axis.end - axis.start);
    move |&value| rounded(if value.abs() < noise { 0.0 } else { value }, 10)
}

/// Drops the points inside level stretches, which most of a held input is.
fn corners(points: Vec<(f64, f64)>) -> Vec<(f64, f64)> {
    let stretches = points.chunk_by(|a, b| a.1 == b.1);
    stretches.flat_map(|stretch| stretch[..1].iter().chain(stretch[1..].last())).copied().collect()
}

/// Column `column` of `rows`, against times that go up from `start` by `step`.
pub(super) fn series(
    rows: &[Vec<f64>],
    column: usize,
    start: f64,
    step: f64,
) -> impl Iterator<Item = (f64, f64)> {
    (0_u32..).zip(rows).map(move |(at, row)| (start + f64::from(at) * step, row[column]))
}
