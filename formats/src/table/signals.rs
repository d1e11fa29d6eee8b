//! Columns that were taken out of a text, each with its own length and its own lines.

use super::source::{Lack, Row, Source};

#[derive(Clone, Debug)]
pub(super) struct Signals(pub(super) Vec<Signal>);

#[derive(Clone, Debug, Default)]
pub(super) struct Signal {
    cells: Vec<Cell>,
    /// The line and the text of each cell that has text and gives no number, for messages.
    texts: Vec<(usize, Box<str>)>,
}

#[derive(Clone, Copy, Debug)]
struct Cell {
    value: Result<f64, Lack>,
    line: usize,
}

impl Signal {
    pub(super) fn len(&self) -> usize {
        self.cells.len()
    }

    pub(super) fn value(&self, index: usize) -> Result<f64, Lack> {
        self.cells.get(index).map_or(Err(Lack::Empty), |cell| cell.value)
    }

    pub(super) fn line(&self, index: usize) -> usize {
        self.cells.get(index).map_or(0, |cell| cell.line)
    }

    pub(super) fn text(&self, index: usize) -> &str {
        let found = self.texts.binary_search_by_key(&self.line(index), |&(line, _)| line);
        found.map_or("", |at| &self.texts[at].1)
    }

    pub(super) fn numbers(&self) -> impl Iterator<Item = f64> {
        self.cells.iter().filter_map(|cell| cell.value.ok())
    }

    pub(super) fn push_number(&mut self, number: Option<f64>, line: usize) {
        self.cells.push(Cell { value: number.ok_or(Lack::Empty), line });
    }

    pub(super) fn push_cell(&mut self, source: &Source, row: Row<'_>, column: usize) {
        let (value, line) = (source.number(row, column), row.line(column));
        if value.is_err_and(|lack| lack != Lack::Empty) {
            self.texts.push((line, row.text(column).into()));
        }
        self.cells.push(Cell { value, line });
    }

    pub(super) fn shift(&mut self, by: f64) {
        self.cells.iter_mut().flat_map(|cell| &mut cell.value).for_each(|value| *value += by);
    }

    pub(super) fn has_numbers_of(&self, other: &Self) -> bool {
        self.len() == other.len() && (0..self.len()).all(|at| self.value(at) == other.value(at))
    }

    /// Where each of these values is in `other`, if that has them all and in the same order.
    pub(super) fn places_in(&self, other: &Self) -> Option<Vec<usize>> {
        let mut others = other.cells.iter().enumerate();
        let place = |cell: &Cell| Some(others.find(|(_, other)| other.value == cell.value)?.0);
        self.cells.iter().map(place).collect()
    }

    /// Moves the cells to their `places` among those of `times`, and leaves the others empty.
    pub(super) fn spread(&mut self, places: &[usize], times: &Self) {
        let empty = |time: &Cell| Cell { value: Err(Lack::Empty), line: time.line };
        let mut cells: Vec<Cell> = times.cells.iter().map(empty).collect();
        places.iter().zip(&self.cells).for_each(|(&place, &cell)| cells[place] = cell);
        self.cells = cells;
    }
}
