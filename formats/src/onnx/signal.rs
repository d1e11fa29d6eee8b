//! A value on the data path: the stages that made it, and what each of its axes means.

use std::rc::Rc;

use lstmcert_engine::model::Matrix;

use super::shape::Span;
use crate::error::{Result, bail, ensure};
use crate::stage::{MAX_STAGES, SUPPORTED, Stage};

/// Choosing features makes a matrix that the file does not store, so it must be small.
const MAX_SELECTED: usize = 64;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Role {
    /// This axis of the graph's input. The first operator that uses it decides what it is.
    Undecided(usize),
    Batch,
    Time,
    /// Time with one step of zeros put in front.
    PaddedTime,
    Feature,
}

/// One index that runs along an axis.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Factor {
    pub(super) role: Role,
    pub(super) size: usize,
    /// Whether the file leaves the size open, so that `size` is a stand-in.
    pub(super) open: bool,
}

/// The indices that are merged in one axis, slowest first. An axis of size 1 has none, since
/// wherever it is moved it changes nothing.
pub(super) type Axis = Vec<Factor>;

pub(super) fn axis(role: Role, size: usize, open: bool) -> Axis {
    if size == 1 { Vec::new() } else { vec![Factor { role, size, open }] }
}

pub(super) fn size(axis: &Axis) -> usize {
    axis.iter().map(|factor| factor.size).product()
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Kind {
    Ordinary,
    /// A part of a graph input, which can serve only as an initial state.
    Excerpt,
    /// An LSTM's final `h`, as it came.
    HiddenState,
    /// An LSTM's final `c`, as it came.
    CellState,
}

#[derive(Clone, Debug)]
pub(super) struct Signal {
    /// Which of the graph's inputs it comes from.
    pub(super) source: usize,
    pub(super) stages: Vec<Rc<Stage>>,
    pub(super) axes: Vec<Axis>,
    pub(super) kind: Kind,
    /// The number of features, once an operator has shown which axis holds them.
    pub(super) width: Option<usize>,
    /// The axis along which the LSTM layers so far have run.
    pub(super) time: Option<Axis>,
    /// Whether those layers take their initial states from graph inputs.
    pub(super) given_state: bool,
}

impl Signal {
    pub(super) fn input(source: usize, axes: Vec<Axis>) -> Self {
        let (stages, kind) = (Vec::new(), Kind::Ordinary);
        Self { source, stages, axes, kind, width: None, time: None, given_state: false }
    }

    pub(super) fn shape(&self) -> Vec<usize> {
        self.axes.iter().map(size).collect()
    }

    pub(super) fn check_usable(&self) -> Result<()> {
        match self.kind {
            Kind::Excerpt => bail!(
                Unsupported,
                "uses a part of the graph's input, cut or reordered in time or features; select \
                 the data outside the model"
            ),
            Kind::CellState => {
                bail!(Unsupported, "reads the LSTM's cell state, and not its output; {SUPPORTED}")
            }
            Kind::Ordinary | Kind::HiddenState => Ok(()),
        }
    }

    pub(super) fn push(&mut self, stage: Stage) -> Result<()> {
        self.check_usable()?;
        ensure!(
            self.stages.len() < MAX_STAGES,
            TooLarge,
            "comes after more than {MAX_STAGES} operations"
        );
        let is_padded = self.axes.iter().flatten().any(|factor| factor.role == Role::PaddedTime);
        ensure!(
            !is_padded,
            Unsupported,
            "works on a sequence that was padded in time; {SUPPORTED}"
        );
        self.kind = Kind::Ordinary;
        self.stages.push(Rc::new(stage));
        Ok(())
    }

    /// Requires that `along` holds the features and nothing else, and returns their number.
    pub(super) fn features(&mut self, along: usize) -> Result<usize> {
        self.check_usable()?;
        let found = size(&self.axes[along]);
        if self.width.is_none() && self.axes[along].len() <= 1 {
            self.width = Some(found);
            self.axes[along] = axis(Role::Feature, found, false);
        }
        ensure!(
            self.width == Some(found) && self.axes[along] == axis(Role::Feature, found, false),
            Unsupported,
            "mixes or weights values across time or the batch, and not across features alone; \
             {SUPPORTED}"
        );
        Ok(found)
    }

    /// Multiplies the features, which are along this axis, by `matrix`.
    pub(super) fn multiply(&mut self, along: usize, matrix: Matrix) -> Result<()> {
        let (found, taken) = (self.features(along)?, matrix.columns());
        ensure!(found == taken, Invalid, "takes {taken} features, but is given {found}");
        self.width = Some(matrix.rows());
        self.axes[along] = axis(Role::Feature, matrix.rows(), false);
        self.push(Stage::Linear(matrix))
    }

    /// Deals the same indices, in the same order, to axes of the given sizes.
    pub(super) fn reshape(&mut self, shape: &[usize]) -> Result<()> {
        let mut factors = self.axes.concat().into_iter();
        let mut fill = |&wanted: &usize| {
            let mut axis = Axis::new();
            while size(&axis) < wanted
                && let Some(factor) = factors.next()
            {
                axis.push(factor);
            }
            ensure!(
                size(&axis) == wanted,
                Unsupported,
                "cuts across the time, batch or feature axis, which scrambles them; if a \
                 transpose was meant, use one"
            );
            Ok(axis)
        };
        self.axes = shape.iter().map(&mut fill).collect::<Result<_>>()?;
        Ok(())
    }

    /// Keeps some indices of one axis.
    pub(super) fn select(&mut self, span: Span) -> Result<()> {
        let factors = self.axes[span.axis].clone();
        let (size, open) = (size(&factors), factors.iter().any(|factor| factor.open));
        ensure!(span.count > 0, Invalid, "selects nothing");
        ensure!(
            !(open && span.clamped),
            Unsupported,
            "cuts an axis of open length, such as time, at a fixed place; select the data \
             outside the model"
        );
        let from_start = span.first == 0 && (span.step == 1 || span.count == 1);
        let roles: Vec<Role> = factors.iter().map(|factor| factor.role).collect();
        match roles[..] {
            _ if from_start && span.count == size => {}
            [Role::Time] if span.count == 1 && span.first == size - 1 => {
                self.axes[span.axis].clear()
            }
            [Role::PaddedTime] if from_start && span.count == size - 1 => {
                self.axes[span.axis] = axis(Role::Time, span.count, open);
                self.push(Stage::Delay)?;
            }
            [Role::Feature] if self.time.is_some() && size <= MAX_SELECTED => {
                let picks = |row, column| (span.index(row) == column).into();
                self.multiply(span.axis, Matrix::from_fn(span.count, size, picks))?;
            }
            [role] if self.time.is_none() => {
                self.axes[span.axis] = axis(role, span.count, open);
                self.kind = Kind::Excerpt;
            }
            _ => bail!(
                Unsupported,
                "selects values in a way that is not modelled: in time, only the last step or \
                 all steps are; check batch_first, or export the whole sequence"
            ),
        }
        Ok(())
    }

    /// Whether `self` computes the first stages of `other`.
    pub(super) fn leads_to(&self, other: &Self) -> bool {
        self.source == other.source && other.stages.starts_with(&self.stages)
    }
}
