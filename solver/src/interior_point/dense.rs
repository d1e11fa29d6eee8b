//! The two costly operations on a large symmetric matrix, on rayon's threads.
//!
//! The work is cut into panels of a fixed width, and each entry belongs to one panel. So the bits
//! do not depend on the number of threads, as they would with a library's own parallelism.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::cholesky::llt::factor::{cholesky_in_place, cholesky_in_place_scratch};
use faer::linalg::matmul::matmul;
use faer::linalg::matmul::triangular::{self, BlockStructure};
use faer::linalg::triangular_solve::solve_lower_triangular_in_place;
use faer::reborrow::{Reborrow, ReborrowMut};
use faer::{Accum, Mat, MatMut, MatRef, Par};
use rayon::prelude::*;

/// The columns of a panel: enough for a product to run at full speed.
const PANEL: usize = 192;

/// Adds `sign` times `factor factor'` to the lower triangle of `sums`.
pub(super) fn add_gram(sums: MatMut<'_, f64>, factor: MatRef<'_, f64>, sign: f64) {
    use BlockStructure::{Rectangular, TriangularLower};
    if sums.ncols() <= PANEL {
        let (add, right) = (Accum::Add, factor.transpose());
        #[rustfmt::skip]
        triangular::matmul(
            sums, TriangularLower, add, factor, Rectangular, right, Rectangular, sign, Par::Seq,
        );
        return;
    }
    let (corner, _, below, rest) = sums.split_at_mut(PANEL, PANEL);
    let (top, bottom) = factor.split_at_row(PANEL);
    let panel = || {
        add_gram(corner, top, sign);
        matmul(below, Accum::Add, bottom, top.transpose(), sign, Par::Seq);
    };
    rayon::join(panel, || add_gram(rest, bottom, sign));
}

/// Replaces the lower triangle by its Cholesky factor. Returns `None` if it is not definite.
pub(crate) fn cholesky(matrix: MatMut<'_, f64>) -> Option<()> {
    if matrix.ncols() <= PANEL {
        let needed = cholesky_in_place_scratch::<f64>(matrix.nrows(), Par::Seq, Default::default());
        let mut scratch = MemBuffer::new(needed);
        let stack = MemStack::new(&mut scratch);
        let done =
            cholesky_in_place(matrix, Default::default(), Par::Seq, stack, Default::default());
        return done.ok().map(|_| ());
    }
    let (mut corner, _, mut below, mut rest) = matrix.split_at_mut(PANEL, PANEL);
    cholesky(corner.rb_mut())?;
    row_panels(below.rb_mut(), PANEL).into_par_iter().for_each(|rows| {
        solve_lower_triangular_in_place(corner.rb(), rows.transpose_mut(), Par::Seq);
    });
    add_gram(rest.rb_mut(), below.rb(), -1.0);
    cholesky(rest)
}

/// The diagonal of the inverse of the matrix whose lower Cholesky factor is given.
pub(super) fn inverse_diagonal(factor: MatRef<'_, f64>) -> Vec<f64> {
    let panel = |first: usize| {
        let rest = factor.get(first.., first..);
        let mut columns = Mat::identity(rest.nrows(), PANEL.min(rest.nrows()));
        solve_lower_triangular_in_place(rest, columns.as_mut(), Par::Seq);
        columns.col_iter().map(|column| column.squared_norm_l2()).collect::<Vec<_>>()
    };
    (0..factor.nrows()).into_par_iter().step_by(PANEL).flat_map_iter(panel).collect()
}

/// `matrix` cut into parts of `height` rows, and a last one of what is left.
pub(crate) fn row_panels(mut matrix: MatMut<'_, f64>, height: usize) -> Vec<MatMut<'_, f64>> {
    let mut panels = Vec::new();
    while matrix.nrows() > height {
        let (top, rest) = matrix.split_at_row_mut(height);
        panels.push(top);
        matrix = rest;
    }
    panels.push(matrix);
    panels
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn panels_give_the_whole_matrixs_results_with_the_same_bits_on_any_threads() {
        let size = 2 * PANEL + 37;
        let factor = Mat::from_fn(size, 50, |row, column| ((row * row + 7 * column) as f64).sin());
        let inverse_diagonal_on = |threads| {
            let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
            pool.install(|| {
                let mut matrix = Mat::identity(size, size);
                add_gram(matrix.as_mut(), factor.as_ref(), 1.0);
                cholesky(matrix.as_mut()).unwrap();
                inverse_diagonal(matrix.as_ref())
            })
        };
        let found = inverse_diagonal_on(1);
        assert_eq!(found, inverse_diagonal_on(3));

        let identity = Mat::<f64>::identity(size, size);
        let whole = &identity + &factor * factor.transpose();
        let inverse = faer::linalg::solvers::Solve::solve(&whole.partial_piv_lu(), identity);
        assert!((0..size).all(|at| (found[at] - inverse[(at, at)]).abs() < 1e-10));
    }
}
