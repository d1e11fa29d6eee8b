//! Named arrays of numbers as the columns of a table.

use super::heading;
use super::layout::{Layout, MAX_CELLS, StatedStep};
use crate::error::{Result, ensure, listed};

/// Of structs and cells inside each other.
pub(super) const MAX_DEPTH: usize = 8;
pub(super) const MAX_VARIABLES: usize = 2000;
const MAX_COLUMNS: usize = 10_000;

/// Columns that need not be equally long.
#[derive(Clone, Debug, Default)]
pub(super) struct Arrays {
    numbers: Vec<Vec<f64>>,
    columns: Vec<Column>,
}

#[derive(Clone, Copy, Debug)]
struct Column {
    array: usize,
    first: usize,
    stride: usize,
    rows: usize,
}

impl Arrays {
    pub(super) fn rows(&self, column: usize) -> usize {
        self.columns.get(column).map_or(0, |column| column.rows)
    }

    /// NaN past the column's end.
    pub(super) fn get(&self, row: usize, column: usize) -> f64 {
        let column = self.columns.get(column).filter(|column| row < column.rows);
        column.map_or(f64::NAN, |it| self.numbers[it.array][it.first + row * it.stride])
    }
}

/// Gathers a file's variables, within the limits.
#[derive(Default)]
pub(super) struct Variables {
    arrays: Arrays,
    names: Vec<String>,
    stated_steps: Vec<StatedStep>,
    unread: Vec<String>,
    visited: usize,
    count: usize,
}

impl Variables {
    /// Counts a variable, a field or a cell, whether or not it holds numbers.
    pub(super) fn visit(&mut self) -> Result<()> {
        self.visited += 1;
        ensure!(
            self.visited <= MAX_VARIABLES,
            TooLarge,
            "has more than the limit of {MAX_VARIABLES} variables, fields and cells; save only \
             the signals"
        );
        Ok(())
    }

    pub(super) fn pass_over(&mut self, name: &str, reason: &str) {
        self.unread.push(format!("{name} ({reason})"));
    }

    /// Adds an array of this `shape`, whose first axis varies fastest. `read` is given the count of
    /// its numbers, and is called only if they are wanted.
    pub(super) fn add(
        &mut self,
        name: &str,
        shape: &[usize],
        read: impl FnOnce(usize) -> Result<Vec<f64>>,
    ) -> Result<()> {
        let axes: Vec<usize> = shape.iter().copied().filter(|&length| length != 1).collect();
        let (height, width) = match axes[..] {
            [] => (1, 1),
            [length @ (1..)] => (length, 1),
            [height @ (1..), width @ (1..)] => (height, width),
            _ => {
                self.pass_over(
                    name,
                    if axes.contains(&0) { "empty" } else { "over two dimensions" },
                );
                return Ok(());
            }
        };
        let (rows, channels) = (height.max(width), height.min(width));
        let count = rows.saturating_mul(channels);
        self.count = self.count.saturating_add(count);
        ensure!(
            self.count <= MAX_CELLS && self.names.len() + channels <= MAX_COLUMNS,
            TooLarge,
            "has more than the limit of {MAX_CELLS} numbers or {MAX_COLUMNS} channels; save only \
             the signals"
        );
        let numbers = read(count)?;
        ensure!(numbers.len() == count, Invalid, "{name} does not hold as many numbers as it says");
        if let [value] = numbers[..] {
            match heading::stated_step(split_scope(name).1, value, "") {
                Some(seconds) => self.stated_steps.push(StatedStep::new(name, seconds, true)),
                None => self.pass_over(name, "one number"),
            }
            return Ok(());
        }
        // Time runs along the longer side.
        let (spacing, stride) = if height >= width { (height, 1) } else { (1, height) };
        let array = self.arrays.numbers.len();
        for channel in 0..channels {
            self.arrays.columns.push(Column { array, first: channel * spacing, stride, rows });
            self.names.push(match channels {
                1 => name.to_owned(),
                _ => format!("{name}:{}", channel + 1),
            });
        }
        self.arrays.numbers.push(numbers);
        Ok(())
    }

    pub(super) fn finish(self) -> Result<(Arrays, Layout)> {
        let Self { arrays, names, stated_steps, unread, .. } = self;
        ensure!(
            !names.is_empty(),
            Unsupported,
            "has no vector or matrix of real numbers{}{}; save the signals as plain arrays, as in \
             u = data.InputData; y = data.OutputData; Ts = data.Ts; save log u y Ts",
            if unread.is_empty() { "" } else { ", only " },
            listed(&unread)
        );
        let units = vec![String::new(); names.len()];
        Ok((arrays, Layout { names, units, stated_steps, unread, ..Layout::default() }))
    }
}

/// Splits `data.test.u` into `data.test.` and `u`.
pub(super) fn split_scope(name: &str) -> (&str, &str) {
    name.split_at(name.rfind('.').map_or(0, |dot| dot + 1))
}
