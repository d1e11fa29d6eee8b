//! Requirements and measures, over a system's inputs and then its outputs.

use std::ops::Range;

use pulp::Simd;

use super::watcher::Watcher;
use crate::formula::{self, Context, Formula, Lanes, Mistake, Program, Role};
use crate::kernel::{Block, Column};

/// Formulas that are ready to watch a system.
#[derive(Clone, Debug)]
pub(crate) struct Formulas {
    program: Program,
    /// For each formula, counted from the monitor's first column.
    columns: Vec<FormulaColumns>,
}

/// Where the numbers of one formula are among the outcomes. A value that is not a number is as far
/// out as can be, on both sides.
#[derive(Clone, Copy, Debug)]
pub(crate) struct FormulaColumns {
    pub(crate) role: Role,
    first: usize,
    has_settling: bool,
    premises: usize,
}

impl FormulaColumns {
    /// Minus the value, with the step that set it. A requirement fails where this is above 0.
    pub(crate) fn below(self) -> usize {
        self.first
    }

    /// The value.
    pub(crate) fn above(self) -> usize {
        self.first + 1
    }

    /// 1 if the scenario ends outside the band of a `settling`, and else 0.
    pub(crate) fn unsettled(self) -> Option<usize> {
        self.has_settling.then_some(self.first + 2)
    }

    /// For each `implies`, 1 if its premise held at some step, and else 0.
    pub(crate) fn premises(self) -> Range<usize> {
        let start = self.first + 2 + usize::from(self.has_settling);
        start..start + self.premises
    }
}

impl Formulas {
    pub(crate) fn new(formulas: &[Formula], context: &Context) -> Result<Self, Mistake> {
        let program = Program::new(formulas, context)?;
        let mut first = 0;
        let place = |(at, formula): (usize, &Formula)| {
            let columns = FormulaColumns {
                role: formula.role(),
                first,
                has_settling: formula.has_settling(),
                premises: program.premises(at),
            };
            first = columns.premises().end;
            columns
        };
        Ok(Self { columns: formulas.iter().enumerate().map(place).collect(), program })
    }

    /// Each formula's columns, if the monitor's begin at `first`.
    pub(crate) fn columns(&self, first: usize) -> impl Iterator<Item = FormulaColumns> {
        self.columns.iter().map(move |&it| FormulaColumns { first: first + it.first, ..it })
    }

    pub(crate) fn program(&self) -> &Program {
        &self.program
    }

    pub(super) fn width(&self) -> usize {
        self.columns.last().map_or(0, |columns| columns.premises().end)
    }

    /// The first step that the formulas need. It lies in the burn-in if one looks back.
    pub(super) fn first_step(&self) -> u32 {
        self.program.steps().start
    }
}

pub(super) struct FormulaWatcher<'a, P, S> {
    formulas: &'a Formulas,
    monitor: formula::Monitor<'a, P, S>,
    locates: bool,
}

impl<'a, P: Lanes, S: Simd> FormulaWatcher<'a, P, S> {
    pub(super) fn new(simd: S, formulas: &'a Formulas, like: P, locates: bool) -> Self {
        Self { formulas, monitor: formula::Monitor::new(simd, &formulas.program, like), locates }
    }
}

impl<P: Lanes, S: Simd> Watcher<P> for FormulaWatcher<'_, P, S> {
    fn start(&mut self) {
        self.monitor.start();
    }

    fn observe(&mut self, block: &Block<'_, P>) {
        let outputs = block.outputs;
        let inputs = block.inputs.since(outputs.first);
        let end = outputs.first + (outputs.packs.len() / outputs.width) as u32;
        let value = |symbol: usize, row: usize| match symbol.checked_sub(inputs.width) {
            None => &inputs.packs[row * inputs.width + symbol],
            Some(output) => &outputs.packs[row * outputs.width + output],
        };
        self.monitor.observe(outputs.first..end, &value);
        if end == self.formulas.program.steps().end {
            self.monitor.finish();
        }
    }

    fn report(&self, lanes: usize, columns: &mut [Column]) {
        // A sum over the steps is decided at the last.
        let last_step = self.formulas.program.steps().end - 1;
        let furthest = |value: f64| if value.is_nan() { f64::INFINITY } else { value + 0.0 };
        for (at, &places) in self.formulas.columns.iter().enumerate() {
            for score in (0..lanes).map(|lane| self.monitor.score(at, lane)) {
                columns[places.below()].values.push(furthest(-score.value));
                columns[places.above()].values.push(furthest(score.value));
                if self.locates {
                    columns[places.below()].steps.push(score.step.unwrap_or(last_step));
                }
                if let Some(column) = places.unsettled() {
                    columns[column].values.push(score.ends_unsettled.into());
                }
                for (bit, column) in places.premises().enumerate() {
                    columns[column].values.push((score.premises >> bit & 1) as f64);
                }
            }
        }
    }
}
