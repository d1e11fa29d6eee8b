//! The table that `lstmcert samples` prints.

use serde::Serialize;

use super::{Bound, Grid, Guarantee, Program};
use crate::Error;
use crate::error::ensure;
use crate::setting::{BETA, DISCARD, EPSILON, SCENARIOS};

/// The missing quantity for each combination in a [`Grid`].
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Sizes {
    /// The row, if there is just one.
    #[serde(flatten)]
    only: Option<Size>,
    /// The inequality's [name](Bound::name).
    pub bound: &'static str,
    /// `d`.
    pub variables: u64,
    /// `k`: as given or, if the grid has all three quantities, the most that every row allows.
    pub discard: u64,
    /// The rows.
    pub grid: Vec<Row>,
}

/// One combination, with the discards that go with it.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Row {
    /// The guarantee.
    #[serde(flatten)]
    pub size: Size,
    /// `k`.
    pub discard: u64,
}

/// A guarantee, and the least `N` for its `epsilon` and `beta` by each bound that applies.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Size {
    /// The guarantee.
    #[serde(flatten)]
    pub guarantee: Guarantee,
    /// By the exact bound.
    pub exact: Option<u64>,
    /// By the paper's.
    pub paper: Option<u64>,
}

impl Sizes {
    /// Given two quantities, finds the third. Given all three, finds the most discards. With
    /// only one of `epsilon` and `N`, `beta` is the default.
    pub fn new(grid: &Grid, bound: Bound, variables: u64, discard: u64) -> Result<Self, Error> {
        ensure!(
            !(grid.epsilon.is_empty() && grid.scenarios.is_empty()),
            "give two of {EPSILON}, {BETA} and {SCENARIOS}, or all three; beta has a default"
        );
        let finds_discard = grid.given() == 3;
        ensure!(
            !finds_discard || discard == 0,
            "with {DISCARD}, give exactly two of {EPSILON}, {BETA} and {SCENARIOS}"
        );
        let program = Program::new(bound, variables, discard)?;
        let row = |guarantee: Guarantee| {
            let discard = if finds_discard { program.most_discards(guarantee)? } else { discard };
            let needed = |bound| {
                let program = Program::new(bound, variables, discard).ok()?;
                Some(program.scenarios(guarantee.epsilon, guarantee.beta).ok()?.scenarios)
            };
            let size = Size { guarantee, exact: needed(Bound::Exact), paper: needed(Bound::Paper) };
            Ok(Row { size, discard })
        };
        let rows =
            grid.solve(program, 1)?.into_iter().map(row).collect::<Result<Vec<_>, Error>>()?;
        Ok(Self {
            only: if let [row] = rows[..] { Some(row.size) } else { None },
            bound: bound.name(),
            variables,
            discard: rows.iter().map(|row| row.discard).min().unwrap_or(discard),
            grid: rows,
        })
    }
}
