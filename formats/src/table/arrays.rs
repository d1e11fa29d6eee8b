//! Named arrays of numbers as the columns of a table.

use super::heading;
use super::layout::{Layout, MAX_CELLS, StatedStep};
use crate::error::{Result, ensure, listed};

const MAX_VARIABLES: usize = 2000;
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
    units: Vec<String>,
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

    /// Adds a matrix whose `values` come column after column. Time runs along its longer side, and
    /// one number can only be a sample time.
    pub(super) fn add(
        &mut self,
        name: &str,
        unit: &str,
        [height, width]: [usize; 2],
        mut values: impl Iterator<Item = f64>,
    ) -> Result<()> {
        if [height, width] == [1, 1] {
            let step = |value| heading::stated_step(split_scope(name).1, value, unit);
            match values.next().and_then(step) {
                Some(seconds) => self.stated_steps.push(StatedStep::new(name, seconds, true)),
                None => self.pass_over(name, "one number"),
            }
            Ok(())
        } else if height >= width {
            self.add_columns(name, unit, [height, width], values)
        } else {
            self.add_channels(name, unit, [width, height], [height, 1], values)
        }
    }

    /// As [`add`](Self::add), where time is known to run down the columns.
    pub(super) fn add_columns(
        &mut self,
        name: &str,
        unit: &str,
        shape @ [rows, _]: [usize; 2],
        values: impl Iterator<Item = f64>,
    ) -> Result<()> {
        self.add_channels(name, unit, shape, [1, rows], values)
    }

    /// In `values`, the next row is `stride` further on, and the next channel `spacing`.
    fn add_channels(
        &mut self,
        name: &str,
        unit: &str,
        [rows, channels]: [usize; 2],
        [stride, spacing]: [usize; 2],
        values: impl Iterator<Item = f64>,
    ) -> Result<()> {
        self.count = self.count.saturating_add(rows.saturating_mul(channels));
        ensure!(
            self.count <= MAX_CELLS && self.names.len() + channels <= MAX_COLUMNS,
            TooLarge,
            "has more than the limit of {MAX_CELLS} numbers or {MAX_COLUMNS} channels; save only \
             the signals"
        );
        let array = self.arrays.numbers.len();
        for channel in 0..channels {
            self.arrays.columns.push(Column { array, first: channel * spacing, stride, rows });
            self.units.push(unit.to_owned());
            self.names.push(match channels {
                1 => name.to_owned(),
                _ => format!("{name}:{}", channel + 1),
            });
        }
        self.arrays.numbers.push(values.collect());
        Ok(())
    }

    /// Keeps all the columns that `add` gives, or if it fails none of them.
    pub(super) fn add_or_pass_over(
        &mut self,
        name: &str,
        add: impl FnOnce(&mut Self) -> Result<()>,
    ) {
        let (arrays, columns) = (self.arrays.numbers.len(), self.names.len());
        if let Err(fault) = add(self) {
            self.arrays.numbers.truncate(arrays);
            self.arrays.columns.truncate(columns);
            self.names.truncate(columns);
            self.units.truncate(columns);
            self.pass_over(name, &fault.message);
        }
    }

    pub(super) fn finish(self) -> Result<(Arrays, Layout)> {
        let Self { arrays, names, units, stated_steps, unread, .. } = self;
        ensure!(
            !names.is_empty(),
            Unsupported,
            "has no vector or matrix of real numbers{}{}; save the signals as plain arrays, or \
             as an iddata, a table or a timetable",
            if unread.is_empty() { "" } else { ", only " },
            listed(&unread)
        );
        Ok((arrays, Layout { names, units, stated_steps, unread, ..Layout::default() }))
    }
}

/// Splits `data.test.u` into `data.test.` and `u`.
pub(super) fn split_scope(name: &str) -> (&str, &str) {
    name.split_at(name.rfind('.').map_or(0, |dot| dot + 1))
}
