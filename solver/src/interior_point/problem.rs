//! What the method needs to know of a problem.

use std::ops::ControlFlow;

use faer::linalg::matmul::matmul;
use faer::{Accum, Col, ColRef, Mat, MatRef, Par};

use super::dense;

/// Minimise `|r(x)|^2 / 2` subject to `c(x) >= 0`. Only first derivatives are needed.
pub trait Problem {
    /// How many variables, from the first, are primary.
    ///
    /// The others are auxiliary: they appear in constraints only, and are eliminated before the
    /// Newton system is factored. That is cheap when they fall into small groups that share no
    /// constraint.
    fn primary_variables(&self) -> usize;

    /// `|r(x)|^2 / 2`.
    fn objective(&self, x: &[f64]) -> f64;

    /// Adds every residual at `x` to `model`, or breaks to interrupt the solve.
    fn linearise(&self, x: &[f64], model: &mut GaussNewton) -> ControlFlow<()>;

    /// Pushes every constraint at `x`: always in the same order, and naming the same variables.
    fn constrain(&self, x: &[f64], constraints: &mut Constraints);
}

/// The sums `J'r` and `J'J`, built a block of residuals at a time so that `J` is never stored.
#[derive(Clone, Debug)]
pub struct GaussNewton {
    pub(crate) gradient: Col<f64>,
    /// Only the lower triangle is filled.
    pub(crate) hessian: Mat<f64>,
}

impl GaussNewton {
    pub(crate) fn new(variables: usize) -> Self {
        Self { gradient: Col::zeros(variables), hessian: Mat::zeros(variables, variables) }
    }

    /// Adds `residuals`. `jacobian` has a row for each, with an entry per primary variable.
    ///
    /// # Panics
    /// If `jacobian` has another size.
    pub fn add(&mut self, residuals: &[f64], jacobian: &[f64]) {
        let rows = MatRef::from_row_major_slice(jacobian, residuals.len(), self.gradient.nrows());
        self.add_columns(residuals, rows.transpose());
    }

    /// Adds `residuals`, each with a column of `slopes`. That has a row for each primary variable
    /// up to the last that they depend on.
    pub(crate) fn add_columns(&mut self, residuals: &[f64], slopes: MatRef<'_, f64>) {
        let (used, residuals) = (slopes.nrows(), ColRef::from_slice(residuals));
        matmul(self.gradient.get_mut(..used), Accum::Add, slopes, residuals, 1.0, Par::Seq);
        dense::add_gram(self.hessian.get_mut(..used, ..used), slopes, 1.0);
    }

    /// Adds a residual that depends on one variable alone, with this `slope`.
    pub fn add_single(&mut self, residual: f64, variable: usize, slope: f64) {
        self.gradient[variable] += slope * residual;
        self.hessian[(variable, variable)] += slope * slope;
    }

    /// The diagonal of the inverse of `J'J`, for the first `variables` alone, if it has one.
    pub(crate) fn into_inverse_diagonal(mut self, variables: usize) -> Option<Vec<f64>> {
        dense::cholesky(self.hessian.get_mut(..variables, ..variables))?;
        Some(dense::inverse_diagonal(self.hessian.get(..variables, ..variables)))
    }

    pub(super) fn clear(&mut self) {
        self.gradient.fill(0.0);
        self.hessian.fill(0.0);
    }

    pub(super) fn largest_curvature(&self) -> f64 {
        self.hessian.diagonal().column_vector().norm_max()
    }

    /// `J'J step`.
    pub(super) fn curvature_along(&self, step: ColRef<'_, f64>) -> Col<f64> {
        let mut product = Col::zeros(step.nrows());
        for column in 0..step.nrows() {
            let below = self.hessian.col(column).get(column + 1..);
            let size = step[column];
            product[column] +=
                self.hessian[(column, column)] * size + below.transpose() * step.get(column + 1..);
            faer::zip!(product.get_mut(column + 1..), below)
                .for_each(|faer::unzip!(sum, entry)| *sum += entry * size);
        }
        product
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
