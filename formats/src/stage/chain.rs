//! Chains of stages as a graph's reader builds them, and how two of them join.

use std::rc::Rc;

use lstmcert_engine::model::{Cell, Matrix, Parts};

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

    /// The recurrent layer whose output this value is, if it is one's.
    pub(crate) fn last_cell(&self) -> Option<Cell<'_>> {
        match &**self.0.last()? {
            Stage::Recurrent(layer, _) => Some(layer.cell()),
            _ => None,
        }
    }

    fn is_affine(&self) -> bool {
        self.0.iter().all(|stage| stage.is_affine())
    }

    pub(crate) fn assemble(&self) -> Result<Parts> {
        assemble(self.0.iter().map(|stage| &**stage))
    }

    /// The sum of two values, of which one is an affine function of the input.
    pub(crate) fn plus(self, other: Self) -> Result<Self> {
        let (mut main, path) = match (self.is_affine(), other.is_affine()) {
            (_, true) => (self, other),
            (true, false) => (other, self),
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
        terms.sort_by_key(Self::is_affine);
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
}
