//! The model's equations in forward-mode differentiation, along several directions at once.

use faer::linalg::matmul::matmul;
use faer::{Accum, MatMut, MatRef, Par};
use lstmcert_engine::Model;
use lstmcert_engine::model::equations::{Arithmetic, Pair, Plain};
use lstmcert_engine::model::{Activation, Cell, GateActivation, Matrix};

/// Values with their derivatives.
#[derive(Clone)]
pub(super) struct Dual {
    pub(super) values: Vec<f64>,
    /// A row for each value, with an entry for each direction.
    pub(super) slopes: Vec<f64>,
}

impl Dual {
    /// The derivative of value `at` along each direction is `slope(at, direction)`.
    pub(super) fn new(
        values: Vec<f64>,
        directions: usize,
        slope: impl Fn(usize, usize) -> f64,
    ) -> Self {
        let slopes =
            (0..values.len() * directions).map(|at| slope(at / directions, at % directions));
        Self { slopes: slopes.collect(), values }
    }

    /// Independent variables, of which the first is direction number `first`.
    pub(super) fn variables(values: Vec<f64>, directions: usize, first: usize) -> Self {
        Self::new(values, directions, |at, direction| f64::from(first + at == direction))
    }
}

/// Steps a model as a stream, and carries the derivatives of its state along.
pub(super) struct DualStepper<'m> {
    model: &'m Model,
    arithmetic: ForwardMode,
    state: Vec<Pair<Dual>>,
}

impl<'m> DualStepper<'m> {
    /// `state` lists the state's entries. There must be at least one direction.
    pub(super) fn new(model: &'m Model, state: Dual, directions: usize) -> Self {
        let (mut values, mut slopes) = (state.values.into_iter(), state.slopes.into_iter());
        let mut take = |count| Dual {
            values: values.by_ref().take(count).collect(),
            slopes: slopes.by_ref().take(count * directions).collect(),
        };
        let layer = |cell: Cell<'_>| [take(cell.memories()), take(cell.cells())];
        let state = model.recurrent().map(layer).collect();
        Self { model, arithmetic: ForwardMode { directions }, state }
    }

    /// Applies the normalised `input`, and returns the normalised output.
    pub(super) fn step(&mut self, input: &Dual) -> Dual {
        let (output, next) = self.model.step(&mut self.arithmetic, &self.state, input);
        self.state = next;
        output
    }

    /// Like [`step`](Self::step), for an input that depends on no direction.
    pub(super) fn step_with_constant(&mut self, input: &[f64]) -> Dual {
        self.step(&Dual::new(input.to_vec(), self.arithmetic.directions, |_, _| 0.0))
    }

    /// The entries of the state.
    pub(super) fn state(&self) -> Dual {
        let parts = || self.state.iter().flatten();
        Dual {
            values: parts().flat_map(|part| &part.values).copied().collect(),
            slopes: parts().flat_map(|part| &part.slopes).copied().collect(),
        }
    }

    /// Whether no derivative of the state is larger than `size`.
    pub(super) fn slopes_are_within(&self, size: f64) -> bool {
        self.state.iter().flatten().flat_map(|part| &part.slopes).all(|slope| slope.abs() <= size)
    }
}

struct ForwardMode {
    directions: usize,
}

impl ForwardMode {
    /// Applies a function to each value. `slope` takes its argument and its result.
    fn curve(
        &self,
        mut z: Dual,
        function: impl Fn(f64) -> f64,
        slope: impl Fn(f64, f64) -> f64,
    ) -> Dual {
        for (value, slopes) in z.values.iter_mut().zip(z.slopes.chunks_mut(self.directions)) {
            let result = function(*value);
            let factor = slope(*value, result);
            slopes.iter_mut().for_each(|slope| *slope *= factor);
            *value = result;
        }
        z
    }
}

impl Arithmetic<'_> for ForwardMode {
    type Vector = Dual;

    fn affine(&mut self, products: &[(&Matrix, &Dual)], bias: Option<&[f64]>) -> Dual {
        let plain: Vec<_> = products.iter().map(|&(matrix, it)| (matrix, &it.values)).collect();
        let values = Plain.affine(&plain, bias);
        let mut slopes = vec![0.0; values.len() * self.directions];
        for (matrix, vector) in products {
            let (rows, columns) = (matrix.rows(), matrix.columns());
            matmul(
                MatMut::from_row_major_slice_mut(&mut slopes, rows, self.directions),
                Accum::Add,
                MatRef::from_row_major_slice(matrix.entries(), rows, columns),
                MatRef::from_row_major_slice(&vector.slopes, columns, self.directions),
                1.0,
                Par::Seq,
            );
        }
        Dual { values, slopes }
    }

    fn gate(&mut self, function: GateActivation, z: Dual) -> Dual {
        self.curve(z, |z| function.apply(z), |_, value| function.slope(value))
    }

    fn activation(&mut self, function: Activation, z: Dual) -> Dual {
        self.curve(z, |z| function.apply(z), |z, value| function.slope(z, value))
    }

    fn sum(&mut self, left: &Dual, right: &Dual) -> Dual {
        Dual {
            values: Plain.sum(&left.values, &right.values),
            slopes: Plain.sum(&left.slopes, &right.slopes),
        }
    }

    fn product(&mut self, left: &Dual, right: &Dual) -> Dual {
        let mut slopes = Vec::with_capacity(left.slopes.len());
        let rows = left.slopes.chunks(self.directions).zip(right.slopes.chunks(self.directions));
        for ((of_left, of_right), (a, b)) in rows.zip(left.values.iter().zip(&right.values)) {
            slopes.extend(of_left.iter().zip(of_right).map(|(da, db)| da * b + a * db));
        }
        Dual { values: Plain.product(&left.values, &right.values), slopes }
    }

    fn remember(&mut self, [forget, x]: [&Dual; 2], [input, candidate]: [&Dual; 2]) -> Dual {
        let (kept, drive) = (self.product(forget, x), self.product(input, candidate));
        self.sum(&kept, &drive)
    }

    fn blend(&mut self, update: &Dual, xi: &Dual, candidate: &Dual) -> Dual {
        let leak = self.curve(update.clone(), |z| 1.0 - z, |_, _| -1.0);
        self.remember([update, xi], [&leak, candidate])
    }
}
