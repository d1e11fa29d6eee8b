//! Line plots, as inline SVG with an HTML caption and key.

use std::ops::Range;

use lstmcert_engine::decimal::rounded;
use plotters::prelude::*;

use super::html::{Html, drawing, element, join, leaf, text};
use crate::Error;
use crate::error::unusable;

/// The plotting library rounds to whole pixels, so plots are drawn large and shown small.
const SIZE: (u32, u32) = (1600, 900);
/// A long record is thinned to this many runs of points, about one for each pixel on the page.
const RUNS: usize = 1000;
/// How strongly a shade tints the background.
const TINT: f64 = 0.16;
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
    /// Solid and fine, for a long noisy record.
    Fine,
}

pub(super) struct Plot {
    title: String,
    axes: [String; 2],
    series: Vec<Series>,
    shades: Vec<Shade>,
    size: (u32, u32),
    /// The horizontal axis reaches at least this far.
    span: Option<Range<f64>>,
    in_decades: bool,
}

/// Parts of the horizontal axis that have a tinted background.
struct Shade {
    label: String,
    colour: RGBColor,
    parts: Vec<Range<f64>>,
}

struct Series {
    label: String,
    colour: RGBColor,
    stroke: Stroke,
    points: Vec<(f64, f64)>,
}

impl Plot {
    pub(super) fn new(title: impl ToString, x: impl ToString, y: impl ToString) -> Self {
        Self {
            title: title.to_string(),
            axes: [x.to_string(), y.to_string()],
            series: Vec::new(),
            shades: Vec::new(),
            size: SIZE,
            span: None,
            in_decades: false,
        }
    }

    /// Labels the horizontal axis as a probability, of which the points hold `-log10`.
    pub(super) fn decades(self) -> Self {
        Self { in_decades: true, ..self }
    }

    /// Makes this a strip as wide as the page, `height` times as high as a usual plot, that shows
    /// `span`. Strips with the same span line up.
    pub(super) fn strip(self, span: Range<f64>, height: f64) -> Self {
        let size = (2 * SIZE.0 + 100, (height * f64::from(SIZE.1)) as u32);
        Self { size, span: Some(span), ..self }
    }

    /// Tints `parts` of the horizontal axis.
    pub(super) fn shade(mut self, label: &str, colour: RGBColor, parts: Vec<Range<f64>>) -> Self {
        if !parts.is_empty() {
            self.shades.push(Shade { label: label.to_owned(), colour, parts });
        }
        self
    }

    /// Adds a line through `count` points, with a hole wherever one is not finite. Of more
    /// points than can be seen, each short run keeps its lowest and its highest.
    pub(super) fn record(
        mut self,
        mut label: &str,
        (colour, stroke): (RGBColor, Stroke),
        count: usize,
        point: impl Fn(usize) -> (f64, f64),
    ) -> Self {
        let run = count.div_ceil(RUNS).max(1);
        let extremes = |start: usize| {
            let finite = (start..count.min(start + run)).filter(|&at| point(at).1.is_finite());
            let by_height = |&a: &usize, &b: &usize| point(a).1.total_cmp(&point(b).1);
            let (low, high) = (finite.clone().min_by(by_height)?, finite.max_by(by_height)?);
            Some([low.min(high), low.max(high)])
        };
        let kept: Vec<_> = (0..count).step_by(run).map(extremes).collect();
        for piece in kept.split(Option::is_none).filter(|piece| !piece.is_empty()) {
            let mut indices: Vec<usize> = piece.iter().flatten().flatten().copied().collect();
            indices.dedup();
            let stroke = if indices.len() == 1 { Stroke::Dotted } else { stroke };
            let points = indices.into_iter().map(&point);
            self = self.line(std::mem::take(&mut label), colour, stroke, points);
        }
        self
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
        let Range { start, end } = self.across(0.0);
        self.line(
            label,
            colour,
            Stroke::Dashed,
            level.into_iter().flat_map(|level| [(start, level), (end, level)]),
        )
    }

    fn points(&self) -> impl Iterator<Item = &(f64, f64)> {
        self.series.iter().flat_map(|series| &series.points)
    }

    fn across(&self, padding: f64) -> Range<f64> {
        let ends = self.span.iter().flat_map(|span| [span.start, span.end]);
        extent(self.points().map(|point| point.0).chain(ends), padding)
    }

    pub(super) fn svg(&self) -> Result<String, Error> {
        let mut svg = String::new();
        self.draw(&mut svg).map_err(|error| unusable!("cannot draw {:?}: {error}", self.title))?;
        Ok(svg)
    }

    fn draw(&self, svg: &mut String) -> Result<(), DrawingAreaErrorKind<std::io::Error>> {
        let area = SVGBackend::with_string(svg, self.size).into_drawing_area();
        let (across, up) = (self.across(0.01), extent(self.points().map(|point| point.1), 0.05));
        let (x_tick, y_tick) = (tick_labels(&across), tick_labels(&up));
        let x_tick = |x: &f64| if self.in_decades { decade_label(*x) } else { x_tick(x) };
        let mut chart = ChartBuilder::on(&area)
            .margin(20)
            .margin_right(70)
            .x_label_area_size(120)
            .y_label_area_size(210)
            .build_cartesian_2d(across, up.clone())?;
        chart
            .configure_mesh()
            .max_light_lines(0)
            .bold_line_style(RGBColor(0xe4, 0xe7, 0xec).stroke_width(2))
            .x_labels(8)
            .y_labels(if self.size.1 < SIZE.1 { 5 } else { 8 })
            .x_label_formatter(&x_tick)
            .y_label_formatter(&y_tick)
            .label_style(FONT)
            .x_desc(&self.axes[0])
            .y_desc(&self.axes[1])
            .draw()?;
        for Shade { colour, parts, .. } in &self.shades {
            let corners = |part: &Range<f64>| [(part.start, up.start), (part.end, up.end)];
            let tinted = |part| Rectangle::new(corners(part), colour.mix(TINT).filled());
            chart.draw_series(parts.iter().map(tinted))?;
        }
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
                Stroke::Fine => {
                    chart.draw_series(LineSeries::new(points, colour.stroke_width(4)))?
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
        let tint = |Shade { label, colour: RGBColor(red, green, blue), .. }: &Shade| {
            let swatch =
                format!("i class=\"tint\" style=\"color:rgba({red},{green},{blue},{TINT})\"");
            element("span class=\"key\"", [leaf(&swatch, ""), text(label)])
        };
        let tints = join(self.shades.iter().filter(|shade| !shade.label.is_empty()).map(tint));
        Ok(element(
            "figure",
            [
                element("figcaption", [leaf("b", &self.title)]),
                drawing(self.svg()?),
                element("div class=\"note\"", [keys, tints]),
            ],
        ))
    }
}

fn extent(values: impl Iterator<Item = f64>, padding: f64) -> Range<f64> {
    // The library's search for round ticks does not end on ranges that overflow or vanish.
    let (low, high) = values
        .filter(|value| value.is_finite())
        .map(|value| value.clamp(-1e150, 1e150))
        .map(|value| (value, value))
        .reduce(|a, b| (a.0.min(b.0), a.1.max(b.1)))
        .unwrap_or((0.0, 1.0));
    let size = low.abs().max(high.abs());
    let is_wide = high - low > 1e-9 * size + 1e-100;
    let room = if is_wide { padding * (high - low) } else { 0.1 * size.max(1e-3) };
    low - room..high + room
}

/// Ticks are found by adding up steps, so the one at zero can miss it by a rounding error.
fn tick_labels(axis: &Range<f64>) -> impl Fn(&f64) -> String + use<> {
    let noise = 1e-9 * (axis.end - axis.start);
    move |&value| rounded(if value.abs() < noise { 0.0 } else { value }, 10)
}

fn decade_label(x: f64) -> String {
    match x.round() {
        whole if (x - whole).abs() > 1e-6 => String::new(),
        0.0 => "1".into(),
        whole => format!("1e{}", -whole),
    }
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_long_record_is_thinned_but_keeps_its_peaks_and_its_holes() {
        let value = |at: usize| match at {
            123_457 => 9.0,
            123_458 => -7.0,
            500_000..600_000 => f64::NAN,
            _ => (at as f64).sin(),
        };
        let plot = Plot::new("", "", "")
            .record("y", (BLUE, Stroke::Fine), 1_000_000, |at| (at as f64, value(at)));
        let points: Vec<_> = plot.points().copied().collect();
        assert!(points.len() <= 2 * RUNS && points.is_sorted_by(|a, b| a.0 < b.0));
        assert!(points.contains(&(123_457.0, 9.0)) && points.contains(&(123_458.0, -7.0)));
        assert_eq!(plot.series.iter().map(|it| &*it.label).collect::<Vec<_>>(), ["y", ""]);
    }
}
