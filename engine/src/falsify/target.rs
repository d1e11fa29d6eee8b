//! The robustnesses that a search tries to bring below zero.
//!
//! Each end of a limit, and each part of a requirement's outermost `and`, is a target of its own. In
//! their minimum, a part that has small units or lies on its limit would hide all the others.

use std::slice;

use crate::Error;
use crate::formula::{self, Context, Formula, Number, Program, Role, Score};
use crate::gradient::Traced;
use crate::model::Channel;
use crate::monitor::{Formulas, Limits};
use crate::scenario::{Scenarios, Trajectory};
use crate::system::Definition;

pub(super) struct Target {
    /// The place of its requirement, unless it belongs to the limits.
    pub(super) requirement: Option<usize>,
    /// The condition, as the user would write it.
    pub(super) condition: String,
    /// The names that it is about.
    pub(super) names: Vec<String>,
    /// Whether it moves in jumps, so that a gradient says little of it.
    pub(super) jumps: bool,
    /// For channels in normalised units.
    pub(super) formulas: Formulas,
    /// For channels in physical units.
    physical: Program,
}

impl Target {
    /// Those of the `limits`, and then those of each requirement.
    pub(super) fn all(
        definition: &Definition,
        scenarios: &Scenarios,
        limits: &Limits,
    ) -> Result<Vec<Self>, Error> {
        let context = definition.context(scenarios)?;
        let mut targets = Self::of_safe_set(definition.interface().outputs, limits, &context)?;
        for (place, requirement) in limits.requirements().enumerate() {
            for part in requirement.parts() {
                targets.push(Self { requirement: Some(place), ..Self::new(&part, &context)? });
            }
        }
        Ok(targets)
    }

    fn new(formula: &Formula, context: &Context) -> Result<Self, Error> {
        let mut unscaled = context.clone();
        for symbol in &mut unscaled.symbols {
            symbol.channel = Channel::new(&symbol.channel.name, 0.0, 1.0);
        }
        Ok(Self {
            requirement: None,
            condition: formula.text().to_owned(),
            names: formula.names().into_iter().map(String::from).collect(),
            jumps: formula.jumps(),
            formulas: Formulas::new(slice::from_ref(formula), context)?,
            physical: Program::new(slice::from_ref(formula), &unscaled)?,
        })
    }

    /// Limits as requirements whose robustness is the normalised margin.
    fn of_safe_set(
        outputs: &[Channel],
        limits: &Limits,
        context: &Context,
    ) -> Result<Vec<Self>, Error> {
        // A channel's own name need not be one that a formula can use.
        let mut context = context.clone();
        for (at, symbol) in context.symbols.iter_mut().enumerate() {
            symbol.channel.name = format!("x{at}");
        }
        let symbol = |output: usize| format!("x{}", context.symbols.len() - outputs.len() + output);
        let target = |text: String, condition: String, about: &[Channel]| -> Result<_, Error> {
            let formula = Formula::named(Role::Requirement, &condition, &text)?;
            let names = about.iter().map(|channel| channel.name.clone()).collect();
            Ok(Self { condition, names, ..Self::new(&formula, &context)? })
        };

        let mut targets = Vec::new();
        for (at, interval) in limits.of(outputs)?.into_iter().enumerate() {
            let Channel { name, scale, .. } = &outputs[at];
            let ends = interval.into_iter().flatten().zip([">=", "<="]);
            for (end, relation) in ends.filter(|(end, _)| end.is_finite()) {
                let text = format!("({} - ({end:e})) / {scale:e} {relation} 0", symbol(at));
                targets.push(target(text, format!("{name} {relation} {end}"), &outputs[at..=at])?);
            }
        }
        if let Some(radius) = limits.radius {
            let square = |(at, Channel { center, scale, .. }): (usize, &Channel)| {
                format!("(({} - ({center:e})) / {scale:e})^2", symbol(at))
            };
            let squares: Vec<_> = outputs.iter().enumerate().map(square).collect();
            let text = format!("sqrt({}) <= {radius:e}", sum(&squares));
            targets.push(target(text, format!("radius <= {radius}"), outputs)?);
        }
        Ok(targets)
    }

    /// The first step whose values it needs.
    pub(super) fn first_step(&self) -> u32 {
        self.physical.steps().start
    }

    /// Its score on a `run` in physical units, as `monitor` would give it.
    pub(super) fn score_of_run(&self, run: &Trajectory) -> Score {
        let rows = run.inputs.iter().zip(&run.outputs);
        let rows: Vec<Vec<f64>> = rows.map(|(u, y)| [&u[..], y].concat()).collect();
        finished(&self.physical, &rows).score(0, 0)
    }

    /// Its score on `rows` in normalised units.
    pub(super) fn score(&self, rows: &[Vec<f64>]) -> Score {
        finished(self.formulas.program(), rows).score(0, 0)
    }

    /// Its robustness on such rows, on their tape.
    pub(super) fn trace<'t>(&self, rows: &[Vec<Traced<'t>>]) -> Traced<'t> {
        finished(self.formulas.program(), rows).values(0)[0]
    }
}

/// A monitor that has seen all `rows`.
fn finished<'p, N: Number>(
    program: &'p Program,
    rows: &[Vec<N>],
) -> formula::Monitor<'p, [N; 1], pulp::Scalar> {
    let mut monitor = formula::Monitor::new(pulp::Scalar, program, [N::constant(0.0)]);
    monitor.start();
    monitor
        .observe(0..program.steps().end, &|symbol, step| std::array::from_ref(&rows[step][symbol]));
    monitor.finish();
    monitor
}

/// The sum of some `terms`, in brackets that keep the formula shallow.
fn sum(terms: &[String]) -> String {
    match terms.split_at(terms.len() / 2) {
        ([], only) => only.concat(),
        (left, right) => format!("({} + {})", sum(left), sum(right)),
    }
}

/// A robustness that is not a number fails, and by as much as can be.
pub(super) fn robustness(score: Score) -> f64 {
    if score.value.is_nan() { f64::NEG_INFINITY } else { score.value }
}
