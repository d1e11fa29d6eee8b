//! The Newton system of the perturbed KKT conditions, with the multipliers eliminated:
//! `(J'J + damping I + A' diag(z / c) A) step = right side`.
//!
//! The local and auxiliary variables' part of this matrix is block diagonal. Each block is factored apart and
//! leaves its Schur complement behind, so the one large factorisation has the primary variables
//! only.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

use faer::linalg::matmul::matmul;
use faer::linalg::triangular_solve::{
    solve_lower_triangular_in_place, solve_upper_triangular_in_place,
};
use faer::{Accum, Col, Mat, Par};

use super::dense::{add_gram, cholesky};
use super::{Constraints, GaussNewton};

pub(super) struct KktSystem {
    /// The lower Cholesky factor of the primary variables' Schur complement.
    factor: Mat<f64>,
    /// The blocks of local variables, and then the groups of auxiliary ones.
    groups: Vec<Group>,
    /// Each other variable's group, and its place among the members.
    places: Vec<(usize, usize)>,
}

/// A block of local variables, or auxiliary ones that share no constraint with the others.
struct Group {
    members: Vec<usize>,
    /// The primary variables that are coupled to a member, in rising order.
    neighbours: Vec<usize>,
    /// The members' block of the matrix, and then its lower Cholesky factor `L`.
    factor: Mat<f64>,
    /// The block of members by neighbours, and then `L^-1` times it.
    coupling: Mat<f64>,
}

impl KktSystem {
    pub(super) fn new(model: &GaussNewton, variables: usize, constraints: &Constraints) -> Self {
        let primary = model.hessian.nrows();
        let block = |at| Group::new(model.block_variables(at).collect(), (0..primary).collect());
        let mut groups: Vec<_> = (0..model.blocks.len()).map(block).collect();
        groups.extend(auxiliary_groups(model.gradient.nrows()..variables, constraints));
        let mut places = vec![(0, 0); variables - primary];
        for (index, group) in groups.iter().enumerate() {
            for (place, member) in group.members.iter().enumerate() {
                places[member - primary] = (index, place);
            }
        }
        Self { factor: Mat::zeros(primary, primary), groups, places }
    }

    /// Builds and factors the matrix. Returns `None` if rounding has left it indefinite.
    pub(super) fn factor(
        &mut self,
        model: &GaussNewton,
        damping: f64,
        constraints: &Constraints,
        multipliers: &[f64],
    ) -> Option<()> {
        self.factor.copy_from_triangular_lower(&model.hessian);
        for variable in 0..self.factor.nrows() {
            self.factor[(variable, variable)] += damping;
        }
        let (local, auxiliary) = self.groups.split_at_mut(model.blocks.len());
        for (group, block) in local.iter_mut().zip(&model.blocks) {
            group.factor.copy_from(&block.hessian);
            group.coupling.copy_from(&block.coupling);
            for member in 0..group.members.len() {
                group.factor[(member, member)] += damping;
            }
        }
        for group in auxiliary {
            group.factor.fill(0.0);
            group.coupling.fill(0.0);
        }
        for (at, (multiplier, value)) in multipliers.iter().zip(constraints.values()).enumerate() {
            self.add_outer_product(multiplier / value, constraints.gradient(at));
        }
        for group in &mut self.groups {
            group.eliminate(&mut self.factor)?;
        }
        cholesky(self.factor.as_mut())
    }

    fn add_outer_product(&mut self, weight: f64, gradient: &[(usize, f64)]) {
        let primary = self.factor.nrows();
        for &(row, row_slope) in gradient {
            for &(column, column_slope) in gradient.iter().filter(|entry| entry.0 <= row) {
                let entry = if row < primary {
                    &mut self.factor[(row, column)]
                } else {
                    let (group, member) = self.places[row - primary];
                    let group = &mut self.groups[group];
                    if column < primary {
                        let neighbour = group.neighbours.partition_point(|&other| other < column);
                        &mut group.coupling[(member, neighbour)]
                    } else {
                        &mut group.factor[(member, self.places[column - primary].1)]
                    }
                };
                *entry += weight * row_slope * column_slope;
            }
        }
    }

    /// Solves the factored system for the right side `values`.
    pub(super) fn solve(&self, mut values: Col<f64>) -> Col<f64> {
        let mut partial = Vec::with_capacity(self.groups.len());
        for group in &self.groups {
            let mut own = gather(&values, &group.members);
            solve_lower_triangular_in_place(group.factor.as_ref(), own.as_mat_mut(), Par::Seq);
            for (&neighbour, coupling) in group.neighbours.iter().zip(group.coupling.col_iter()) {
                values[neighbour] -= coupling.transpose() * &own;
            }
            partial.push(own);
        }
        let mut primary = values.get_mut(..self.factor.nrows()).as_mat_mut();
        solve_lower_triangular_in_place(self.factor.as_ref(), primary.as_mut(), Par::Seq);
        solve_upper_triangular_in_place(self.factor.transpose(), primary, Par::Seq);
        for (group, mut own) in self.groups.iter().zip(partial) {
            let neighbours = gather(&values, &group.neighbours);
            matmul(&mut own, Accum::Add, &group.coupling, &neighbours, -1.0, Par::Seq);
            solve_upper_triangular_in_place(group.factor.transpose(), own.as_mat_mut(), Par::Seq);
            for (&member, &value) in group.members.iter().zip(own.iter()) {
                values[member] = value;
            }
        }
        values
    }
}

impl Group {
    fn new(members: Vec<usize>, neighbours: Vec<usize>) -> Self {
        let factor = Mat::zeros(members.len(), members.len());
        let coupling = Mat::zeros(members.len(), neighbours.len());
        Self { members, neighbours, factor, coupling }
    }

    /// Factors the members' block and subtracts its share from the `primary` variables' block.
    fn eliminate(&mut self, primary: &mut Mat<f64>) -> Option<()> {
        cholesky(self.factor.as_mut())?;
        solve_lower_triangular_in_place(self.factor.as_ref(), self.coupling.as_mut(), Par::Seq);
        if self.neighbours.len() == primary.nrows() {
            add_gram(primary.as_mut(), self.coupling.transpose(), -1.0);
            return Some(());
        }
        let mut share = Mat::zeros(self.neighbours.len(), self.neighbours.len());
        matmul(
            &mut share,
            Accum::Replace,
            self.coupling.transpose(),
            &self.coupling,
            1.0,
            Par::Seq,
        );
        for (first, &column) in self.neighbours.iter().enumerate() {
            for (second, &row) in self.neighbours.iter().enumerate().skip(first) {
                primary[(row, column)] -= share[(second, first)];
            }
        }
        Some(())
    }
}

/// The connected components of the auxiliary variables, where constraints are the links.
fn auxiliary_groups(auxiliary: Range<usize>, constraints: &Constraints) -> Vec<Group> {
    let named = |at| constraints.gradient(at).iter().map(|&(variable, _)| variable);
    let mut appearances: BTreeMap<usize, Vec<usize>> =
        auxiliary.clone().map(|variable| (variable, Vec::new())).collect();
    for constraint in 0..constraints.values().len() {
        for variable in named(constraint).filter(|variable| auxiliary.contains(variable)) {
            appearances.entry(variable).or_default().push(constraint);
        }
    }
    let mut groups = Vec::new();
    while let Some((first, mut pending)) = appearances.pop_first() {
        let mut reached = BTreeSet::from([first]);
        while let Some(constraint) = pending.pop() {
            for variable in named(constraint) {
                reached.insert(variable);
                pending.extend(appearances.remove(&variable).into_iter().flatten());
            }
        }
        let (neighbours, members): (Vec<_>, Vec<_>) =
            reached.into_iter().partition(|variable| !auxiliary.contains(variable));
        groups.push(Group::new(members, neighbours));
    }
    groups
}

fn gather(values: &Col<f64>, indices: &[usize]) -> Col<f64> {
    Col::from_fn(indices.len(), |at| values[indices[at]])
}
