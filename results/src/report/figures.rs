//! The figures of one model.

use std::cmp::Reverse;
use std::collections::HashMap;

use lstmcert_engine::decimal::{rounded, rounded_up};
use lstmcert_engine::model::{Channel, Interface};
use lstmcert_engine::study::question::Finding;
use lstmcert_engine::study::{Bin, Evaluation, Reference, Witness};

use super::html::{Html, element, leaf, table, text, verdict};
use super::plot::{BLUE, GREEN, GREY, ORANGE, Plot, RED, Stroke, series};
use crate::Error;

/// The most steps, and the most inputs or outputs, of a trajectory that are drawn.
pub(super) const STEPS: u32 = 4000;
pub(super) const CHANNELS: usize = 4;
const BARS: f64 = 50.0;

/// The name of the time axis, and the length of a step on it.
pub(super) fn clock(case: Evaluation<'_>) -> (&'static str, f64) {
    case.interface.sample_time.map_or(("step", 1.0), |seconds| ("time (s)", seconds))
}

/// The radius and verdict of each (epsilon, beta) cell, darker for a larger radius.
pub(super) fn guarantee_map(case: Evaluation<'_>) -> Html {
    let cells = &case.conclusion.findings;
    let axis = |value: fn(&Finding) -> f64| {
        let mut values: Vec<f64> = cells.iter().map(value).collect();
        values.sort_by(|a, b| b.total_cmp(a));
        values.dedup();
        values
    };
    let epsilons = axis(|cell| cell.guarantee.epsilon.get());
    let betas = axis(|cell| cell.guarantee.beta.get());
    let radii = || cells.iter().filter_map(radius).filter(|radius| radius.is_finite());
    let (largest, least) = (radii().fold(0.0, f64::max), radii().fold(f64::MAX, f64::min));
    let place =
        |cell: &Finding| [cell.guarantee.epsilon, cell.guarantee.beta].map(|it| it.get().to_bits());
    let placed: HashMap<_, _> = cells.iter().rev().map(|cell| (place(cell), cell)).collect();
    let cell = |epsilon: f64, beta: f64| {
        placed.get(&[epsilon, beta].map(f64::to_bits)).map_or(leaf("td", ""), |cell| {
            let depth = |radius: f64| (radius - least) / (largest - least).max(f64::MIN_POSITIVE);
            let shade = 0.04 + radius(cell).map_or(0.0, |radius| 0.26 * depth(radius).min(1.0));
            let found = match (cell.settled(), radius(cell)) {
                (Some(settled), _) => settled.answer.name().into(),
                (_, Some(radius)) => rounded_up(radius, 5) + " ",
                _ => format!("by {}: ", cell.decided_by().name()),
            };
            let judged = cell.verdict().map(|it| verdict(Some(it.name()))).unwrap_or_default();
            let content = [
                text(found),
                judged,
                leaf("small", format_args!("N = {}", cell.guarantee.scenarios)),
            ];
            element(&format!("td style=\"background:rgba(23,87,166,{shade:.2})\""), content)
        })
    };
    let subject = if case.strictest().bounds().is_some() { "Radius" } else { "Answer" };
    let header =
        ["ε \\ β".to_owned()].into_iter().chain(betas.iter().map(|&beta| rounded_up(beta, 3)));
    let row = |&epsilon: &f64| {
        [leaf("td", rounded_up(epsilon, 3))]
            .into_iter()
            .chain(betas.iter().map(|&beta| cell(epsilon, beta)))
            .collect()
    };
    let caption = element(
        "figcaption",
        [leaf("b", format_args!("{subject} by guarantee, at amplitude {}", case.amplitude))],
    );
    element("figure style=\"grid-column:1/-1\"", [caption, table(header, epsilons.iter().map(row))])
}

/// A value of each case against its amplitude, in rising order.
pub(super) fn curve<'a>(
    cases: &[Evaluation<'a>],
    value: impl Fn(Evaluation<'a>) -> Option<f64>,
) -> Vec<(f64, f64)> {
    let mut points: Vec<_> =
        cases.iter().filter_map(|&case| Some((case.amplitude, value(case)?))).collect();
    points.sort_by(|a, b| a.0.total_cmp(&b.0));
    points
}

fn radius(finding: &Finding) -> Option<f64> {
    Some(finding.bounds()?.radius)
}

pub(super) fn model_radius(case: Evaluation<'_>) -> Option<f64> {
    radius(case.strictest())
}

pub(super) fn plant_radius(case: Evaluation<'_>) -> Option<f64> {
    Some(case.strictest().bounds()?.comparison()?.plant_radius)
}

/// Adds the bounds on the true worst case, where `cases` have them.
pub(super) fn with_bracket(plot: Plot, cases: &[Evaluation<'_>]) -> Plot {
    plot.line(
        "proven bound",
        GREY,
        Stroke::Dashed,
        curve(cases, |case| Some(case.conclusion.bracket.as_ref()?.proven.radius)),
    )
    .line(
        "worst case found",
        GREEN,
        Stroke::Dashed,
        curve(cases, |case| Some(case.conclusion.bracket.as_ref()?.found.radius)),
    )
}

pub(super) fn radius_against_amplitude(cases: &[Evaluation<'_>]) -> Plot {
    let question = &cases[0].specification.question;
    with_bracket(Plot::new("Radius against amplitude", "amplitude", "radius"), cases)
        .line(
            if matches!(question.reference(), Some(Reference::Plant(_))) {
                "plant"
            } else {
                "reference"
            },
            ORANGE,
            Stroke::Band,
            curve(cases, plant_radius),
        )
        .line("model", BLUE, Stroke::Dotted, curve(cases, model_radius))
        .level("safe radius", RED, question.limits().radius)
}

/// At the least `beta` of each `epsilon`, if `case` has radii for several.
pub(super) fn radius_against_epsilon(case: Evaluation<'_>) -> Option<Plot> {
    let mut findings: Vec<&Finding> = case.conclusion.findings.iter().collect();
    findings.sort_by_key(|finding| Reverse(finding.guarantee.scenarios));
    let point =
        |finding: &&Finding| Some((-finding.guarantee.epsilon.get().log10(), radius(finding)?));
    let mut points: Vec<_> = findings.iter().filter_map(point).collect();
    points.sort_by(|a, b| a.0.total_cmp(&b.0));
    points.dedup_by_key(|point| point.0);
    (points.len() > 1).then(|| {
        Plot::new(format_args!("Radius against ε, at amplitude {}", case.amplitude), "ε", "radius")
            .decades()
            .line("certified", BLUE, Stroke::Dotted, points)
            .level("safe radius", RED, case.specification.question.limits().radius)
    })
}

/// The stored bins widen with the peak, so their counts are spread over bars of one width.
pub(super) fn distribution(case: Evaluation<'_>) -> Plot {
    let bins: Vec<_> =
        case.conclusion.histogram.iter().copied().filter(|bin| bin.high.is_finite()).collect();
    let (low, high) =
        (bins.first().map_or(0.0, |bin| bin.low), bins.last().map_or(0.0, |bin| bin.high));
    let total: f64 = case.conclusion.histogram.iter().map(|bin| bin.count as f64).sum();
    let width = bins.iter().map(|bin| bin.high - bin.low).fold((high - low) / BARS, f64::max);
    let share_below = |edge: f64| {
        let part = |bin: &Bin| {
            bin.count as f64 * ((edge - bin.low) / (bin.high - bin.low)).clamp(0.0, 1.0)
        };
        bins.iter().map(part).sum::<f64>() / total
    };
    let bar = |index: u32| {
        let [left, right] = [index, index + 1].map(|edge| low + f64::from(edge) * width);
        let share = 100.0 * (share_below(right) - share_below(left));
        [(left, 0.0), (left, share), (right, share), (right, 0.0)]
    };
    let outline: Vec<_> = (0..((high - low) / width - 1e-9).ceil() as u32).flat_map(bar).collect();
    let top = outline.iter().map(|point| point.1).fold(0.0, f64::max);
    let upright = |at: Option<f64>| at.into_iter().flat_map(|at| [(at, 0.0), (at, top)]);
    let question = &case.specification.question;
    let (title, quantity) = match question.settling() {
        Some(_) => (format!("Settling times of all {total} pairs"), "steps, in the slower regime"),
        None => (format!("Peaks of all {total} scenarios"), "peak of the normalised outputs"),
    };
    Plot::new(format_args!("{title}, at amplitude {}", case.amplitude), quantity, "scenarios (%)")
        .line(
            if question.settling().is_some() { "" } else { "peaks" },
            BLUE,
            Stroke::Solid,
            outline,
        )
        .line("radius", GREEN, Stroke::Dashed, upright(model_radius(case)))
        .line("safe radius", RED, Stroke::Dashed, upright(question.limits().radius))
}

/// The steps of a scenario that are drawn around a witness.
pub(super) struct Excerpt<'a> {
    case: Evaluation<'a>,
    witness: Witness,
    first: u32,
    /// Normalised, with a row for each step.
    inputs: Vec<Vec<f64>>,
    outputs: Vec<Vec<f64>>,
}

impl<'a> Excerpt<'a> {
    pub(super) fn around(case: Evaluation<'a>, witness: Witness) -> Result<Self, Error> {
        let latest = case.scenarios.horizon().saturating_sub(STEPS);
        let first = witness.step.saturating_sub(STEPS / 2).min(latest);
        let cut = |rows: &mut dyn Iterator<Item = Vec<f64>>| -> Vec<_> {
            rows.skip(first as usize).take(STEPS as usize).collect()
        };
        let inputs = cut(&mut case.definition.inputs(case.scenarios, witness.scenario));
        let outputs = cut(&mut case.definition.outputs(case.scenarios, witness.scenario)?);
        Ok(Self { case, witness, first, inputs, outputs })
    }

    /// The channel in column `at` of `rows`, in physical units against time.
    fn points(&self, rows: &[Vec<f64>], at: usize, channel: &Channel) -> Vec<(f64, f64)> {
        let (_, each) = clock(self.case);
        let points = series(rows, at, f64::from(self.first) * each, each);
        points.map(|(time, value)| (time, channel.physical(value))).collect()
    }

    /// The input or the output with this `name`, with the witness's step marked.
    pub(super) fn signal(&self, title: &str, name: &str) -> Option<Plot> {
        let Interface { inputs, outputs, .. } = self.case.interface;
        let find = |channels: &[Channel], rows| {
            let at = channels.iter().position(|channel| channel.name == name)?;
            Some(self.points(rows, at, &channels[at]))
        };
        let points = find(outputs, &self.outputs).or_else(|| find(inputs, &self.inputs))?;
        let marked = points.get((self.witness.step - self.first) as usize).copied();
        let burn_in = self.case.scenarios.burn_in();
        let uncounted = (burn_in.saturating_sub(self.first) as usize).min(points.len());
        // A function gives no outputs for the steps that do not count.
        let has_uncounted = uncounted > 0 && points[0].1.is_finite();
        let before = &points[..if has_uncounted { points.len().min(uncounted + 1) } else { 0 }];
        let value = rounded(marked.map_or(f64::NAN, |point| point.1), 5);
        let plot = Plot::new(format_args!("{title}: {name}"), clock(self.case).0, name)
            .line("does not count", GREY, Stroke::Solid, before.to_vec())
            .line(name, BLUE, Stroke::Solid, points[uncounted..].to_vec())
            .line(format!("step {}: {value}", self.witness.step), ORANGE, Stroke::Dotted, marked);
        Some(plot)
    }
}

/// The outputs of the worst scenario against their safe limits, and then its inputs. A requirement's
/// witness has figures of its own.
pub(super) fn worst_trajectory(case: Evaluation<'_>) -> Result<Vec<Plot>, Error> {
    let finding = case.strictest();
    let witness = match finding.judgement() {
        Some(judgement) => Some(judgement.witness).filter(|_| judgement.requirement.is_none()),
        None => finding.witness(),
    };
    let Some(witness) = witness else { return Ok(Vec::new()) };
    let excerpt = Excerpt::around(case, witness)?;
    let kind = if finding.bounds().is_some() { "Worst" } else { "Deciding" };
    let title = format!("{kind} scenario ({})", witness.scenario);

    // Outputs that have limits come first, in case there are too many to draw.
    let mut limits: Vec<_> = case.interface.outputs.iter().zip(case.safe_limits()).collect();
    limits.sort_by_key(|(_, limits)| limits.is_none());
    let radius = case.specification.question.limits().radius;
    let output = |(channel, limits): (&Channel, Option<[f64; 2]>)| {
        let ball = radius.map(|radius| [channel.physical(-radius), channel.physical(radius)]);
        let [low, high] = limits
            .or(ball)
            .map_or([None; 2], |ends| ends.map(|end| Some(end).filter(|end| end.is_finite())));
        let plot = excerpt.signal(&title, &channel.name)?;
        Some(plot.level("safe limit", RED, high.or(low)).level("", RED, high.and(low)))
    };
    let input = |(at, channel): (usize, &Channel)| {
        let plot = Plot::new(format!("Its input: {}", channel.name), clock(case).0, &channel.name);
        plot.line("", GREEN, Stroke::Solid, excerpt.points(&excerpt.inputs, at, channel))
    };
    // A system's parameters and terms are among the inputs of its interface too.
    let is_drawn = |(_, channel): &(usize, &Channel)| {
        case.definition.closed_loop().is_none_or(|system| system.has_input(&channel.name))
    };
    let inputs =
        case.interface.inputs.iter().enumerate().filter(is_drawn).take(CHANNELS).map(input);
    Ok(limits.into_iter().take(CHANNELS).filter_map(output).chain(inputs).collect())
}
