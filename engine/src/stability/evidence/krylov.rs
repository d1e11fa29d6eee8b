//! Linear algebra for a matrix that is known only by its products with vectors.
//!
//! A wide layer's Jacobian is too dear to form. And results are audited bit for bit, which a
//! library that suits its sums to the processor would not allow.

use crate::reference::norm;

/// The most vectors in a basis. For a matrix no larger than this, the answers are exact.
const DIMENSION: usize = 128;
/// The basis is complete when a product leaves it by less than this share of its length.
const BREAKDOWN: f64 = 1e-13;
/// A solution is good enough when it leaves this share of the right side.
const SOLVED: f64 = 1e-8;
/// The spectral radius is taken from the power 2^this.
const SQUARINGS: i32 = 32;

/// Arnoldi's process: an orthonormal basis of the matrix's powers times a vector.
struct Arnoldi<F> {
    product: F,
    basis: Vec<Vec<f64>>,
    steps: usize,
}

impl<F: Fn(&[f64]) -> Vec<f64>> Arnoldi<F> {
    fn new(product: F, start: &[f64]) -> Self {
        Self { product, basis: vec![scaled(start, 1.0 / norm(start))], steps: 0 }
    }
}

/// The columns of the matrix in that basis. Each is one entry longer than the last.
impl<F: Fn(&[f64]) -> Vec<f64>> Iterator for Arnoldi<F> {
    type Item = Vec<f64>;

    fn next(&mut self) -> Option<Vec<f64>> {
        let mut rest = (self.product)(self.basis.get(self.steps)?);
        self.steps += 1;
        let (length, mut column) = (norm(&rest), vec![0.0; self.steps]);
        // The second pass removes what rounding left of the first.
        for _ in 0..2 {
            for (entry, vector) in column.iter_mut().zip(&self.basis) {
                let share: f64 = rest.iter().zip(vector).map(|(a, b)| a * b).sum();
                add_scaled(&mut rest, -share, vector);
                *entry += share;
            }
        }
        let left = norm(&rest);
        if left > BREAKDOWN * length && self.steps < rest.len().min(DIMENSION) {
            self.basis.push(scaled(&rest, 1.0 / left));
        }
        column.push(left);
        Some(column)
    }
}

/// The vector whose `product` is nearest to `right`, by GMRES. If the matrix is singular, it may
/// not be finite.
pub(super) fn solve(product: impl Fn(&[f64]) -> Vec<f64>, right: &[f64]) -> Vec<f64> {
    let mut arnoldi = Arnoldi::new(product, right);
    let rotate = |values: &mut [f64], at: usize, [cos, sin]: [f64; 2]| {
        let [a, b] = [values[at], values[at + 1]];
        (values[at], values[at + 1]) = (cos * a + sin * b, cos * b - sin * a);
    };
    let (mut triangle, mut rotations) = (Vec::new(), Vec::new());
    let mut target = vec![norm(right)];
    for (at, mut column) in arnoldi.by_ref().enumerate() {
        for (row, &rotation) in rotations.iter().enumerate() {
            rotate(&mut column, row, rotation);
        }
        let rotation = [column[at], column[at + 1]].map(|entry| entry / norm(&column[at..]));
        target.push(0.0);
        rotate(&mut column, at, rotation);
        rotate(&mut target, at, rotation);
        rotations.push(rotation);
        triangle.push(column);
        if target[at + 1].abs() <= SOLVED * norm(right) {
            break;
        }
    }
    let mut solution = vec![0.0; right.len()];
    for (at, column) in triangle.iter().enumerate().rev() {
        let weight = target[at] / column[at];
        add_scaled(&mut target[..at], -weight, column);
        add_scaled(&mut solution, weight, &arnoldi.basis[at]);
    }
    solution
}

/// The largest size of an eigenvalue, given a `start` that favours no direction.
pub(super) fn spectral_radius(product: impl Fn(&[f64]) -> Vec<f64>, start: &[f64]) -> f64 {
    let mut power: Vec<Vec<f64>> = Arnoldi::new(product, start).collect();
    let size = power.len();
    power.iter_mut().for_each(|column| column.resize(size, 0.0));
    // Gelfand's formula: the radius is the limit of `|A^k|^(1/k)`.
    let mut logarithm = 0.0;
    for squarings in 0..=SQUARINGS {
        let length = norm(&power.concat());
        if length == 0.0 {
            return 0.0;
        }
        logarithm += libm::ldexp(libm::log(length), -squarings);
        let unit: Vec<_> = power.iter().map(|column| scaled(column, 1.0 / length)).collect();
        for (squared, column) in power.iter_mut().zip(&unit) {
            squared.fill(0.0);
            column.iter().zip(&unit).for_each(|(&by, other)| add_scaled(squared, by, other));
        }
    }
    libm::exp(logarithm)
}

pub(super) fn add_scaled(sum: &mut [f64], weight: f64, vector: &[f64]) {
    sum.iter_mut().zip(vector).for_each(|(sum, entry)| *sum += weight * entry);
}

pub(super) fn difference(left: &[f64], right: &[f64]) -> Vec<f64> {
    left.iter().zip(right).map(|(left, right)| left - right).collect()
}

fn scaled(vector: &[f64], factor: f64) -> Vec<f64> {
    vector.iter().map(|entry| factor * entry).collect()
}
