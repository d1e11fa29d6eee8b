//! What the method needs to know of a problem.

use std::ops::{ControlFlow, Range};

use faer::linalg::matmul::matmul;
use faer::linalg::triangular_solve::solve_lower_triangular_in_place;
use faer::reborrow::ReborrowMut;
use faer::{Accum, Col, ColMut, ColRef, Mat, MatRef, Par};

use super::dense;

/// Minimise `|r(x)|^2 / 2` subject to `c(x) >= 0`. Only first derivatives are needed.
pub trait Problem {
    /// How many variables, from the first, are primary.
    ///
    /// The others are auxiliary: they appear in constraints only, and are eliminated before the
    /// Newton system is factored. That is cheap when they fall into small groups that share no
    /// constraint.
    fn primary_variables(&self) -> usize;

    /// The local variables, which come between the primary and the auxiliary ones.
    #[doc(hidden)]
    fn local_variables(&self) -> Blocks {
        Blocks::default()
    }

    /// `|r(x)|^2 / 2`.
    fn objective(&self, x: &[f64]) -> f64;

    /// Adds every residual at `x` to `model`, or breaks to interrupt the solve.
    fn linearise(&self, x: &[f64], model: &mut GaussNewton) -> ControlFlow<()>;

    /// Pushes every constraint at `x`: always in the same order, and naming the same variables.
    fn constrain(&self, x: &[f64], constraints: &mut Constraints);
}

/// Variables in blocks of one size. No residual depends on two blocks, and no constraint on any. So
/// each block is eliminated apart, and the cost is linear in their number.
#[doc(hidden)]
#[derive(Clone, Copy, Debug, Default)]
pub struct Blocks {
    pub(crate) count: usize,
    pub(crate) size: usize,
}

impl Blocks {
    pub(crate) fn variables(self) -> usize {
        self.count * self.size
    }
}

/// One block's part of `J'J`.
#[derive(Clone, Debug)]
pub(crate) struct LocalSums {
    /// The block by itself. Only the lower triangle is filled.
    pub(crate) hessian: Mat<f64>,
    /// The block by the primary variables.
    pub(crate) coupling: Mat<f64>,
}

/// The sums `J'r` and `J'J`, built a block of residuals at a time so that `J` is never stored.
#[derive(Clone, Debug)]
pub struct GaussNewton {
    /// For the primary and the local variables.
    pub(crate) gradient: Col<f64>,
    /// For the primary variables. Only the lower triangle is filled.
    pub(crate) hessian: Mat<f64>,
    pub(crate) blocks: Vec<LocalSums>,
}

impl GaussNewton {
    pub(crate) fn new(problem: &impl Problem) -> Self {
        let (primary, Blocks { count, size }) =
            (problem.primary_variables(), problem.local_variables());
        let block =
            LocalSums { hessian: Mat::zeros(size, size), coupling: Mat::zeros(size, primary) };
        Self {
            gradient: Col::zeros(primary + count * size),
            hessian: Mat::zeros(primary, primary),
            blocks: vec![block; count],
        }
    }

    /// The variables of the block with this number.
    pub(super) fn block_variables(&self, block: usize) -> Range<usize> {
        let size = self.blocks[block].hessian.nrows();
        let first = self.hessian.nrows() + block * size;
        first..first + size
    }

    /// Adds `residuals`. `jacobian` has a row for each, with an entry per primary variable.
    ///
    /// # Panics
    /// If `jacobian` has another size.
    pub fn add(&mut self, residuals: &[f64], jacobian: &[f64]) {
        let rows = MatRef::from_row_major_slice(jacobian, residuals.len(), self.hessian.nrows());
        self.add_columns(residuals, rows.transpose());
    }

    /// Adds `residuals`, each with a column of `slopes`. That has a row for each primary variable
    /// up to the last that they depend on.
    pub(crate) fn add_columns(&mut self, residuals: &[f64], slopes: MatRef<'_, f64>) {
        let (used, residuals) = (slopes.nrows(), ColRef::from_slice(residuals));
        matmul(self.gradient.get_mut(..used), Accum::Add, slopes, residuals, 1.0, Par::Seq);
        dense::add_gram(self.hessian.get_mut(..used, ..used), slopes, 1.0);
    }

    /// Like [`add_columns`](Self::add_columns), for residuals that also depend on one `block`. The
    /// first rows of `slopes` are for its variables.
    pub(crate) fn add_local(&mut self, block: usize, residuals: &[f64], slopes: MatRef<'_, f64>) {
        let variables = self.block_variables(block);
        let (local, primary) = slopes.split_at_row(variables.len());
        self.add_columns(residuals, primary);
        let (LocalSums { hessian, coupling }, add) = (&mut self.blocks[block], Accum::Add);
        let residuals = ColRef::from_slice(residuals);
        matmul(self.gradient.get_mut(variables), add, local, residuals, 1.0, Par::Seq);
        dense::add_gram(hessian.as_mut(), local, 1.0);
        let coupling = coupling.get_mut(.., ..primary.nrows());
        matmul(coupling, add, local, primary.transpose(), 1.0, Par::Seq);
    }

    /// Adds a residual that depends on one variable alone, with this `slope`.
    pub fn add_single(&mut self, residual: f64, variable: usize, slope: f64) {
        self.gradient[variable] += slope * residual;
        let curvature = match variable.checked_sub(self.hessian.nrows()) {
            None => &mut self.hessian[(variable, variable)],
            Some(local) => {
                let size = self.blocks[0].hessian.nrows();
                &mut self.blocks[local / size].hessian[(local % size, local % size)]
            }
        };
        *curvature += slope * slope;
    }

    /// The diagonal of the inverse of `J'J`, if it has one, for the first `variables`. The other
    /// primary variables are held fixed.
    pub(crate) fn into_inverse_diagonal(mut self, variables: usize) -> Option<Vec<f64>> {
        for LocalSums { hessian, coupling } in &mut self.blocks {
            dense::cholesky(hessian.as_mut())?;
            solve_lower_triangular_in_place(hessian.as_ref(), coupling.as_mut(), Par::Seq);
            dense::add_gram(self.hessian.as_mut(), coupling.transpose(), -1.0);
        }
        dense::cholesky(self.hessian.get_mut(..variables, ..variables))?;
        Some(dense::inverse_diagonal(self.hessian.get(..variables, ..variables)))
    }

    /// The diagonal of `J'J`.
    pub(super) fn diagonal(&self) -> impl Iterator<Item = f64> {
        let parts = [&self.hessian].into_iter().chain(self.blocks.iter().map(|it| &it.hessian));
        parts.flat_map(|part| (0..part.nrows()).map(|at| part[(at, at)]))
    }

    /// Makes it the model of variables that are measured in these `units`.
    pub(super) fn change_units(&mut self, units: &[f64]) {
        let scale = |matrix: &mut Mat<f64>, rows: &[f64], columns: &[f64]| {
            for (column, column_unit) in matrix.col_iter_mut().zip(columns) {
                column.iter_mut().zip(rows).for_each(|(entry, unit)| *entry *= unit * column_unit);
            }
        };
        self.gradient.iter_mut().zip(units).for_each(|(slope, unit)| *slope *= unit);
        scale(&mut self.hessian, units, units);
        for block in 0..self.blocks.len() {
            let own = &units[self.block_variables(block)];
            scale(&mut self.blocks[block].hessian, own, own);
            scale(&mut self.blocks[block].coupling, own, units);
        }
    }

    pub(super) fn clear(&mut self) {
        self.gradient.fill(0.0);
        self.hessian.fill(0.0);
        for LocalSums { hessian, coupling } in &mut self.blocks {
            hessian.fill(0.0);
            coupling.fill(0.0);
        }
    }

    pub(super) fn largest_curvature(&self) -> f64 {
        self.hessian.diagonal().column_vector().norm_max()
    }

    /// `J'J step`.
    pub(super) fn curvature_along(&self, step: ColRef<'_, f64>) -> Col<f64> {
        let (primary, mut product) = (self.hessian.nrows(), Col::zeros(step.nrows()));
        add_symmetric_product(product.get_mut(..primary), &self.hessian, step.get(..primary));
        for (block, LocalSums { hessian, coupling }) in self.blocks.iter().enumerate() {
            let (own, add) = (self.block_variables(block), Accum::Add);
            let (local, shared) = (step.get(own.clone()), step.get(..primary));
            add_symmetric_product(product.get_mut(own.clone()), hessian, local);
            matmul(product.get_mut(own), add, coupling, shared, 1.0, Par::Seq);
            matmul(product.get_mut(..primary), add, coupling.transpose(), local, 1.0, Par::Seq);
        }
        product
    }
}

/// Adds to `sum` the product of `vector` with the symmetric matrix that has this `lower` triangle.
fn add_symmetric_product(mut sum: ColMut<'_, f64>, lower: &Mat<f64>, vector: ColRef<'_, f64>) {
    for column in 0..vector.nrows() {
        let below = lower.col(column).get(column + 1..);
        let size = vector[column];
        sum[column] +=
            lower[(column, column)] * size + below.transpose() * vector.get(column + 1..);
        faer::zip!(sum.rb_mut().get_mut(column + 1..), below)
            .for_each(|faer::unzip!(sum, entry)| *sum += entry * size);
    }
}

/// The values `c` of the constraints at one point, and their sparse Jacobian `A`.
#[derive(Clone, Debug)]
pub struct Constraints {
    values: Vec<f64>,
    entries: Vec<(usize, f64)>,
    /// Where each gradient starts in `entries`, and where the last one ends.
    starts: Vec<usize>,
}

impl Constraints {
    pub(crate) fn at(problem: &impl Problem, x: &[f64]) -> Self {
        let mut constraints = Self { values: Vec::new(), entries: Vec::new(), starts: vec![0] };
        problem.constrain(x, &mut constraints);
        constraints
    }

    /// Adds a constraint `value >= 0`, whose `gradient` lists variables with their derivatives.
    pub fn push(&mut self, value: f64, gradient: impl IntoIterator<Item = (usize, f64)>) {
        self.values.push(value);
        self.entries.extend(gradient);
        self.starts.push(self.entries.len());
    }

    pub(crate) fn values(&self) -> &[f64] {
        &self.values
    }

    pub(crate) fn gradient(&self, constraint: usize) -> &[(usize, f64)] {
        &self.entries[self.starts[constraint]..self.starts[constraint + 1]]
    }

    /// `A step`.
    pub(super) fn change_along(&self, step: &Col<f64>) -> Vec<f64> {
        let change = |at| self.gradient(at).iter().map(|&(to, slope)| slope * step[to]).sum();
        (0..self.values.len()).map(change).collect()
    }

    /// `A' weight`, over this many `variables`.
    pub(super) fn combine(&self, variables: usize, weight: impl Fn(usize) -> f64) -> Col<f64> {
        let mut sum = Col::zeros(variables);
        for constraint in 0..self.values.len() {
            let weight = weight(constraint);
            for &(variable, slope) in self.gradient(constraint) {
                sum[variable] += weight * slope;
            }
        }
        sum
    }
}
