//! What is kept of each scenario: a few numbers, each with the step that set it.

/// The numbers of a list of scenarios. None is ever NaN.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Outcomes {
    pub(crate) columns: Vec<Column>,
}

/// One number of each scenario.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Column {
    pub(crate) values: Vec<f64>,
    /// Empty unless the steps were asked for, and the number has one.
    pub(crate) steps: Vec<u32>,
}

/// One scenario of [`Outcomes`].
#[derive(Clone, Copy)]
pub(crate) struct Outcome<'a> {
    columns: &'a [Column],
    row: usize,
}

impl Outcomes {
    pub(crate) fn new(columns: usize) -> Self {
        Self { columns: vec![Column::default(); columns] }
    }

    pub(crate) fn len(&self) -> usize {
        self.columns.first().map_or(0, |column| column.values.len())
    }

    pub(crate) fn get(&self, row: usize) -> Outcome<'_> {
        Outcome { columns: &self.columns, row }
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = Outcome<'_>> {
        (0..self.len()).map(|row| self.get(row))
    }

    pub(crate) fn append(&mut self, other: Self) {
        self.columns.resize(other.columns.len(), Column::default());
        for (own, other) in self.columns.iter_mut().zip(other.columns) {
            own.values.extend(other.values);
            own.steps.extend(other.steps);
        }
    }
}

impl Outcome<'_> {
    #[inline]
    pub(crate) fn value(self, column: impl Into<usize>) -> f64 {
        self.columns[column.into()].values[self.row]
    }

    /// The first step at which the value is reached, or that counts after an overflow. A run in
    /// `f32` has it only on request.
    pub(crate) fn step(self, column: impl Into<usize>) -> u32 {
        self.columns[column.into()].steps[self.row]
    }
}
