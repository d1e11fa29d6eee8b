//! Chains of stages as a graph's reader builds them, and how two of them join.

use std::rc::Rc;

use lstmcert_engine::model::{Activation, Matrix, Parts};

use super::affine::diagonal;
use super::assembly::assemble;
use super::kinds::{MAX_STAGES, SKIPS, Stage};
use crate::error::{Result, bail, ensure};
use crate::tensor::Budget;

/// The most skip connections in a chain. Each copies the weights on its way.
const MAX_SKIPS: usize = 4;

/// The stages from a network's input to one of its values. Copies share their weights.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Chain(Vec<Rc<Stage>>);

impl Chain {
    pub(crate) fn push(&mut self, stage: impl Into<Rc<Stage>>) -> Result<()> {
        ensure!(self.len() < MAX_STAGES, TooLarge, "comes after more than {MAX_STAGES} operations");
        self.0.push(stage.into());
        Ok(())
    }

    pub(crate) fn extend(&mut self, stages: impl IntoIterator<Item = Stage>) -> Result<()> {
        stages.into_iter().try_for_each(|stage| self.push(stage))
    }

    pub(crate) fn len(&self) -> usize {
        self.0.len()
    }

    pub(crate) fn is_recurrent(&self) -> bool {
        self.0.iter().any(|stage| stage.is_recurrent())
    }

    pub(crate) fn assemble(&self) -> Result<Parts> {
        assemble(self.0.iter().map(|stage| &**stage))
    }

    /// The sum of two values, of which one has passed the recurrent layers and one has not.
    pub(crate) fn plus(self, other: Self) -> Result<Self> {
        let (mut main, path) = match (self.is_recurrent(), other.is_recurrent()) {
            (true, false) => (self, other),
            (false, true) => (other, self),
            _ => bail!(Unsupported, "joins two paths; {SKIPS}"),
        };
        let skips = main.0.iter().filter(|stage| matches!(***stage, Stage::Skip(_))).count();
        ensure!(skips < MAX_SKIPS, TooLarge, "has more than {MAX_SKIPS} skip connections");
        main.push(Stage::Skip(path.0.iter().map(|stage| Stage::clone(stage)).collect()))?;
        Ok(main)
    }

    /// Values of these widths side by side, which is the sum of each among zeros.
    pub(crate) fn side_by_side(parts: Vec<(Self, usize)>, budget: &mut Budget) -> Result<Self> {
        let total = parts.iter().fold(0, |total: usize, part| total.saturating_add(part.1));
        let (mut placed, mut first) = (Vec::new(), 0);
        for (mut chain, width) in parts {
            budget.spend(&[total, width])?;
            let entry = |row, column| (row == first + column).into();
            chain.push(Stage::Linear(Matrix::from_fn(total, width, entry)))?;
            first += width;
            placed.push(chain);
        }
        Self::sum(placed)
    }

    /// Like [`plus`](Self::plus), for any number of values.
    pub(crate) fn sum(mut terms: Vec<Self>) -> Result<Self> {
        terms.sort_by_key(|term| !term.is_recurrent());
        let mut terms = terms.into_iter();
        let first = terms.next().unwrap_or_default();
        terms.try_fold(first, Self::plus)
    }

    /// Keeps the features with these indices, of `width` in all.
    pub(crate) fn pick(&mut self, kept: &[usize], width: usize, budget: &mut Budget) -> Result<()> {
        budget.spend(&[kept.len(), width])?;
        let entry = |row: usize, column| (kept[row] == column).into();
        self.push(Stage::Linear(Matrix::from_fn(kept.len(), width, entry)))
    }

    /// Clips `width` features to a range that may be infinite: `max(v, a)` is `a + relu(v - a)`.
    pub(crate) fn clip(
        &mut self,
        [least, most]: [f64; 2],
        width: usize,
        budget: &mut Budget,
    ) -> Result<()> {
        let relu = || Stage::Activation(Activation::Relu);
        if (least, most) == (0.0, f64::INFINITY) {
            return self.push(relu());
        }
        // A matrix on each side keeps the bounds from becoming the center of an input or output.
        budget.spend(&[2, width, width])?;
        let identity = || Stage::Linear(diagonal(&vec![1.0; width]));
        let mirror = || [Stage::times([-1.0]), Stage::plus([most])];
        self.push(identity())?;
        if least.is_finite() {
            self.extend([Stage::plus([-least]), relu(), Stage::plus([least])])?;
        }
        if most.is_finite() {
            self.extend(mirror().into_iter().chain([relu()]).chain(mirror()))?;
        }
        self.push(identity())
    }

    /// A leaky ReLU on `width` features, which is `relu(v) - slope relu(-v)`. A list of one slope
    /// stands for every feature.
    pub(crate) fn leak(&mut self, slopes: &[f64], width: usize, budget: &mut Budget) -> Result<()> {
        ensure!([1, width].contains(&slopes.len()), Invalid, "its slopes do not fit its input");
        budget.spend(&[4, width, width])?;
        let entry = |narrow: usize, wide: usize, slope: f64| match wide {
            _ if wide == narrow => 1.0,
            _ if wide == narrow + width => -slope,
            _ => 0.0,
        };
        let split = Matrix::from_fn(2 * width, width, |row, column| entry(column, row, 1.0));
        let merge = |row, column| entry(row, column, slopes[row % slopes.len()]);
        let merge = Matrix::from_fn(width, 2 * width, merge);
        self.extend([
            Stage::Linear(split),
            Stage::Activation(Activation::Relu),
            Stage::Linear(merge),
        ])
    }
}
