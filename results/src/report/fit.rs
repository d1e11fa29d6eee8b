//! The page that sets a model's predictions beside what was measured.
//!
//! ```
//! use lstmcert_results::report::fit::{Fit, Output, Run};
//!
//! let mut run = Run::new("monday.csv");
//! run.outputs.push(Output::new("level", vec![1.0, 1.2, f64::NAN], vec![1.0, 1.1, 1.3]));
//! let mut fit = Fit::new("A tank");
//! fit.runs.push(run);
//! assert!(fit.page()?.contains("monday.csv"));
//! # Ok::<(), lstmcert_results::Error>(())
//! ```

use std::cmp::Reverse;
use std::ops::Range;

use lstmcert_engine::decimal::rounded;
use plotters::style::RGBColor;

use super::html::{self, Html, element, join, leaf, table};
use super::plot::{BLUE, GREEN, GREY, ORANGE, Plot, Stroke};
use crate::Error;

/// The most pieces of runs that are drawn, and the most inputs and outputs of each.
const MOST_PIECES: usize = 12;
const MOST_CHANNELS: usize = 8;
/// The most tinted parts of one kind in a plot. More would run together.
const MOST_TINTS: usize = 500;

/// A model's fit to one or more logs.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Fit {
    /// The page's title.
    pub title: String,
    /// Paragraphs. The first leads the page, and the others follow the scores.
    pub notes: Vec<String>,
    /// Reasons for doubt.
    pub warnings: Vec<String>,
    /// A table, whose first row is its header.
    pub scores: Vec<Vec<String>>,
    /// The logs.
    pub runs: Vec<Run>,
    /// The solves of a training.
    pub starts: Vec<Start>,
}

/// A model run on one log. Every signal has one value per step, and NaN where it has none.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Run {
    /// Its heading.
    pub name: String,
    /// The time of each step, in seconds. Without it, steps are counted.
    pub times: Option<Vec<f64>>,
    /// The name and the values of each input.
    pub inputs: Vec<(String, Vec<f64>)>,
    /// The outputs.
    pub outputs: Vec<Output>,
    /// The steps that the model was not fitted to.
    pub held_out: Vec<Range<usize>>,
    /// The steps that count in no score, such as a washout.
    pub unscored: Vec<Range<usize>>,
}

/// One output over a [`Run`].
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Output {
    /// Its name.
    pub name: String,
    /// What the log has.
    pub measured: Vec<f64>,
    /// What the model gives.
    pub predicted: Vec<f64>,
    /// What a linear model gives.
    pub linear: Option<Vec<f64>>,
}

/// One solve of a training.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Start {
    /// What tells it from the others.
    pub label: String,
    /// Its loss at each iteration, or just at its last.
    pub losses: Vec<f64>,
    /// Whether the model came from it.
    pub chosen: bool,
}

impl Output {
    /// An output without a linear model.
    pub fn new(name: impl Into<String>, measured: Vec<f64>, predicted: Vec<f64>) -> Self {
        Self { name: name.into(), measured, predicted, linear: None }
    }
}

impl Start {
    /// A start that was not chosen.
    pub fn new(label: impl Into<String>, losses: Vec<f64>) -> Self {
        Self { label: label.into(), losses, chosen: false }
    }
}

impl Fit {
    /// An empty page.
    pub fn new(title: impl Into<String>) -> Self {
        Self { title: title.into(), ..Self::default() }
    }

    /// The self-contained page.
    pub fn page(&self) -> Result<String, Error> {
        let mut body: Vec<Html> =
            self.notes.iter().take(1).map(|lead| leaf("p class=\"lead\"", lead)).collect();
        if !self.warnings.is_empty() {
            let items = self.warnings.iter().map(|warning| leaf("li", warning));
            body.push(element("ul class=\"warnings\"", items));
        }
        if let Some((header, rows)) = self.scores.split_first() {
            let cells = |row: &Vec<String>| row.iter().map(|cell| leaf("td", cell)).collect();
            body.push(table(header, rows.iter().map(cells)));
        }
        body.extend(self.notes.iter().skip(1).map(|note| leaf("p", note)));
        body.extend([self.runs()?, self.starts()?]);
        Ok(html::page(&self.title, body))
    }

    fn runs(&self) -> Result<Html, Error> {
        let pieces: Vec<Piece<'_>> = self.runs.iter().flat_map(Run::pieces).collect();
        let mut drawn: Vec<usize> = (0..pieces.len()).collect();
        drawn.sort_by_key(|&at| {
            let piece = &pieces[at];
            (piece.run.held_out.is_empty(), Reverse(piece.steps.len()))
        });
        drawn.truncate(MOST_PIECES);
        drawn.sort_unstable();
        let note = (drawn.len() < pieces.len()).then(|| {
            let count = pieces.len();
            leaf(
                "p class=\"note\"",
                format_args!("{MOST_PIECES} long stretches of the {count} are drawn."),
            )
        });
        let sections = drawn.into_iter().map(|at| pieces[at].section());
        Ok(join(note.into_iter().chain(sections.collect::<Result<Vec<_>, _>>()?)))
    }

    fn starts(&self) -> Result<Html, Error> {
        if self.starts.is_empty() {
            return Ok(Html::default());
        }
        let has_curves = self.starts.iter().any(|start| start.losses.len() > 1);
        let across = if has_curves { "iteration" } else { "start" };
        let mut plot = Plot::new("Loss of each start", across, "log10 of the loss");
        // The chosen start comes last, to lie on top.
        for (chosen, mut label, colour) in [(false, "others", GREY), (true, "chosen", BLUE)] {
            for (number, start) in (1..).zip(&self.starts).filter(|it| it.1.chosen == chosen) {
                let first = if has_curves { 0 } else { number };
                let losses = (first..).map(f64::from).zip(start.losses.iter().map(|it| it.log10()));
                let stroke = if start.losses.len() > 1 { Stroke::Fine } else { Stroke::Dotted };
                plot = plot.line(std::mem::take(&mut label), colour, stroke, losses);
            }
        }
        let row = |start: &Start| {
            let loss = start.losses.last().map_or(String::new(), |&loss| rounded(loss, 4));
            let mark = if start.chosen { "chosen" } else { "" };
            vec![leaf("td", &start.label), leaf("td", loss), leaf("td", mark)]
        };
        let losses = table(["Start", "Last loss", ""], self.starts.iter().map(row));
        Ok(join([leaf("h2", "Starts"), element("div class=\"figures\"", [plot.figure()?, losses])]))
    }
}

impl Run {
    /// A run with no signals yet.
    pub fn new(name: impl Into<String>) -> Self {
        Self { name: name.into(), ..Self::default() }
    }

    /// The run, cut where time starts again, and at gaps that would take up much of a plot.
    fn pieces(&self) -> Vec<Piece<'_>> {
        let length = self.outputs.iter().map(|output| output.predicted.len()).max().unwrap_or(0);
        let times = self.times.as_deref().filter(|times| times.len() >= length);
        let steps = || times.unwrap_or(&[]).windows(2).take(length).map(|pair| pair[1] - pair[0]);
        let mut some: Vec<f64> = steps().filter(|&step| step > 0.0).take(1000).collect();
        some.sort_by(f64::total_cmp);
        let wide =
            some.get(some.len() / 2).map_or(0.0, |usual| usual * (length as f64 / 5.0).max(5.0));
        let cuts = (1..length).zip(steps()).filter(|&(_, step)| step < 0.0 || step > wide);
        let ends: Vec<usize> =
            [0].into_iter().chain(cuts.map(|cut| cut.0)).chain([length]).collect();
        let piece = |ends: &[usize]| Piece { run: self, times, steps: ends[0]..ends[1], length };
        ends.windows(2).map(piece).filter(|piece| !piece.steps.is_empty()).collect()
    }
}

/// Steps of a run that share a time axis.
struct Piece<'a> {
    run: &'a Run,
    times: Option<&'a [f64]>,
    steps: Range<usize>,
    /// That of the whole run.
    length: usize,
}

impl Piece<'_> {
    fn section(&self) -> Result<Html, Error> {
        let Run { name, inputs, outputs, .. } = self.run;
        let heading = match self.steps.len() == self.length {
            true => name.clone(),
            false => format!("{name}, steps {} to {}", self.steps.start, self.steps.end - 1),
        };
        let mut plots = Vec::new();
        for output in outputs.iter().take(MOST_CHANNELS) {
            plots.extend(self.output_plots(output));
        }
        for (name, values) in inputs.iter().take(MOST_CHANNELS) {
            let plot = self.strip(format!("Input {name}"), 0.55, false);
            plots.push(self.draw(plot, "", (GREY, Stroke::Solid), |step| at(values, step)));
        }
        let note = (inputs.len().max(outputs.len()) > MOST_CHANNELS).then(|| {
            leaf(
                "p class=\"note\"",
                format_args!("Only the first {MOST_CHANNELS} inputs and outputs are drawn."),
            )
        });
        let figures = plots.iter().map(Plot::figure).collect::<Result<Vec<_>, _>>()?;
        Ok(join([leaf("h2", heading), join(note), element("div class=\"strips\"", figures)]))
    }

    fn output_plots(&self, Output { name, measured, predicted, linear }: &Output) -> [Plot; 2] {
        let values = self.strip(name.clone(), 1.05, true);
        let mut values =
            self.draw(values, "measured", (ORANGE, Stroke::Band), |step| at(measured, step));
        let mut residuals =
            self.strip(format!("Residuals of {name}: measured minus predicted"), 0.65, false);
        let models = [("linear model", GREEN, linear.as_ref()), ("model", BLUE, Some(predicted))];
        for (label, colour, predicted) in models {
            let Some(predicted) = predicted else { continue };
            let pen = (colour, Stroke::Fine);
            values = self.draw(values, label, pen, |step| at(predicted, step));
            residuals =
                self.draw(residuals, "", pen, |step| at(measured, step) - at(predicted, step));
        }
        [values, residuals.level("", GREY, Some(0.0))]
    }

    /// A count of seconds since 1970 would fill the axis with digits, and so begins at zero.
    fn origin(&self) -> f64 {
        self.times.map(|times| times[self.steps.start]).filter(|it| it.abs() >= 1e7).unwrap_or(0.0)
    }

    fn time(&self, step: usize) -> f64 {
        self.times.map_or(step as f64, |times| times[step] - self.origin())
    }

    fn strip(&self, title: String, height: f64, has_key: bool) -> Plot {
        let axis = match (self.times, self.origin()) {
            (None, _) => "step".into(),
            (_, 0.0) => "time (s)".into(),
            (_, origin) => format!("time (s) since {origin}"),
        };
        let (first, last) = (self.steps.start, self.steps.end - 1);
        let parts = |parts: &[Range<usize>]| {
            let inside = parts.iter().filter(|part| part.start <= last && part.end > first);
            let timed = |part: &Range<usize>| {
                self.time(part.start.max(first))..self.time(part.end.min(last))
            };
            inside.filter(|part| !part.is_empty()).map(timed).take(MOST_TINTS).collect()
        };
        let label = |label| if has_key { label } else { "" };
        Plot::new(title, axis, "")
            .strip(self.time(first)..self.time(last), height)
            .shade(label("held out"), BLUE, parts(&self.run.held_out))
            .shade(label("not scored"), GREY, parts(&self.run.unscored))
    }

    fn draw(
        &self,
        plot: Plot,
        label: &str,
        pen: (RGBColor, Stroke),
        value: impl Fn(usize) -> f64,
    ) -> Plot {
        let point = |at| (self.time(self.steps.start + at), value(self.steps.start + at));
        plot.record(label, pen, self.steps.len(), point)
    }
}

fn at(values: &[f64], step: usize) -> f64 {
    values.get(step).copied().unwrap_or(f64::NAN)
}
