//! Forward sensitivities: the derivatives of the state by every weight, carried through time.
//! The levels of the episode's past count as weights here, and come first.
//!
//! The derivatives by different weights never mix. So a narrow strip of weights follows a whole
//! [`Tape`] on its own, without leaving the first-level cache, and threads share out the strips.

use std::ops::Range;

use faer::MatMut;
use faer::reborrow::ReborrowMut;
use pulp::{Arch, Simd, WithSimd};
use rayon::prelude::*;

use super::layout::{GATES, LayerLayout, Layout};
use super::tape::{CellSlopes, LayerTape, Tape};
use crate::interior_point::row_panels;

/// Vectors in a tile. With two sums for each, they keep the multipliers busy and fit in registers.
const TILE: usize = 4;
/// Weights in a strip: a tile of the widest vectors.
const STRIP: usize = 8 * TILE;
/// Less work than this many strips is not worth handing to another thread.
const FEWEST_STRIPS: usize = 4;
/// A derivative by a level that is below this counts as zero.
const FADED: f64 = 1e-30;

/// The derivatives of one signal by the weights of a strip.
#[derive(Clone, Copy)]
#[repr(align(64))]
struct Derivatives([f64; STRIP]);

const ZERO: Derivatives = Derivatives([0.0; STRIP]);

/// Neighbouring weights of one gate of one cell.
struct Run {
    layer: usize,
    cell: usize,
    gate: usize,
    /// Where the run starts in the row `[W U b]`, and in the strip.
    column: usize,
    lane: usize,
    length: usize,
}

struct Strip {
    /// The numbers of the levels in its first lanes.
    levels: Range<usize>,
    /// In the order of their layers.
    runs: Vec<Run>,
    /// An entry per cell of the network.
    x: Vec<Derivatives>,
    xi: Vec<Derivatives>,
    /// A layer's sources from before its step.
    sources: Vec<Derivatives>,
}

/// The derivatives of a run by the levels of its past and by the recurrent layers' weights.
pub(super) struct Sensitivity<'a> {
    layout: &'a Layout,
    weights: &'a [f64],
    strips: Vec<Strip>,
}

impl<'a> Sensitivity<'a> {
    pub(super) fn new(layout: &'a Layout, weights: &'a [f64], levels: usize) -> Self {
        let firsts = (0..levels + layout.last().end()).step_by(STRIP);
        let strips = firsts.map(|first| Strip::new(layout, levels, first));
        Self { layout, weights, strips: strips.collect() }
    }

    /// Carries on through `tape`. Each of its readings gets a column of `slopes`: `scale` times the
    /// output's derivatives, with a row per level and per weight of the recurrent layers.
    pub(super) fn follow(&mut self, tape: &Tape, scale: f64, slopes: MatMut<'_, f64>) {
        let Self { layout, weights, .. } = *self;
        let strips = self.strips.par_iter_mut().zip(row_panels(slopes, STRIP));
        strips.with_min_len(FEWEST_STRIPS).for_each(|(strip, slopes)| {
            Arch::new().dispatch(Follow { layout, weights, tape, scale, strip, slopes });
        });
    }
}

impl Strip {
    /// The strip that starts at number `first`, when so many `levels` come before the weights.
    fn new(layout: &Layout, levels: usize, first: usize) -> Self {
        let mut runs = Vec::new();
        for (layer, shape) in layout.layers.iter().enumerate() {
            for (cell, gate) in (0..shape.cells).flat_map(|cell| GATES.map(|gate| (cell, gate))) {
                let row = shape.row(cell, gate);
                let row = levels + row.start..levels + row.end;
                let (start, end) = (row.start.max(first), row.end.min(first + STRIP));
                if start < end {
                    let (column, lane, length) = (start - row.start, start - first, end - start);
                    runs.push(Run { layer, cell, gate, column, lane, length });
                }
            }
        }
        let zeros = vec![ZERO; layout.cells()];
        let levels = first.min(levels)..levels.min(first + STRIP);
        Self { levels, runs, x: zeros.clone(), xi: zeros.clone(), sources: zeros }
    }

    /// The chain rule through the state, for one layer and one step.
    #[inline(always)]
    fn propagate<S: Simd>(&mut self, simd: S, layer: &LayerLayout, taped: &LayerTape, step: usize) {
        let (count, end) = (layer.sources(), layer.first_cell + layer.cells);
        let sources = &mut self.sources[..count];
        sources.copy_from_slice(&self.xi[end - count..end]);
        let cells = &taped.cells[step * layer.cells..][..layer.cells];
        let folded = &taped.folded[step * layer.cells * count..];
        let states = self.x[layer.first_cell..].iter_mut().zip(&mut self.xi[layer.first_cell..]);
        for (index, (cell, (x, xi))) in cells.iter().zip(states).enumerate() {
            let folded = &folded[index * count..][..count];
            for (tile, (x, xi)) in
                x.tiles_mut::<S>().iter_mut().zip(xi.tiles_mut::<S>()).enumerate()
            {
                let zero = [simd.splat_f64s(0.0); TILE];
                let (mut new_x, mut through_gate) =
                    (multiply_add(simd, cell.forget, x, zero), zero);
                for (source, &[to_x, to_xi]) in sources.iter().zip(folded) {
                    let source = &source.tiles::<S>()[tile];
                    new_x = multiply_add(simd, to_x, source, new_x);
                    through_gate = multiply_add(simd, to_xi, source, through_gate);
                }
                (*x, *xi) = (new_x, multiply_add(simd, cell.xi_by_x, &new_x, through_gate));
            }
        }
    }

    /// Adds the direct effect of the strip's weights on the gates of layer number `index`.
    #[inline(always)]
    fn add_own_weights(
        &mut self,
        index: usize,
        layer: &LayerLayout,
        taped: &LayerTape,
        step: usize,
    ) {
        let seen = &taped.seen[step * layer.row(0, 0).len()..];
        for run in self.runs.iter().filter(|run| run.layer == index) {
            let [to_x, to_xi] = taped.cells[step * layer.cells + run.cell].gates[run.gate];
            let x = &mut self.x[layer.first_cell + run.cell].0[run.lane..];
            let xi = &mut self.xi[layer.first_cell + run.cell].0[run.lane..];
            for ((x, xi), seen) in x.iter_mut().zip(xi).zip(&seen[run.column..][..run.length]) {
                *x += to_x * seen;
                *xi += to_xi * seen;
            }
        }
    }

    /// Adds the effect of the levels of one `hold` on the first layer, in a step of that hold.
    fn add_levels(
        &mut self,
        hold: usize,
        layer: &LayerLayout,
        weights: &[f64],
        cells: &[CellSlopes],
    ) {
        let levels = self.levels.clone().enumerate();
        for (lane, level) in levels.filter(|(_, level)| level / layer.inputs == hold) {
            for (cell, slopes) in cells[..layer.cells].iter().enumerate() {
                for (gate, [to_x, to_xi]) in GATES.into_iter().zip(slopes.gates) {
                    let weight = weights[layer.row(cell, gate).start + level % layer.inputs];
                    self.x[cell].0[lane] += to_x * weight;
                    self.xi[cell].0[lane] += to_xi * weight;
                }
            }
        }
    }

    /// The effect of the past fades for ever, and would end in subnormal numbers, which are slow.
    fn forget_faded_levels(&mut self) {
        for signal in self.x.iter_mut().chain(&mut self.xi) {
            for slope in signal.0[..self.levels.len()].iter_mut().filter(|it| it.abs() < FADED) {
                *slope = 0.0;
            }
        }
    }
}

/// One strip's way through a tape.
struct Follow<'a, 'b> {
    layout: &'a Layout,
    weights: &'a [f64],
    tape: &'a Tape,
    scale: f64,
    strip: &'a mut Strip,
    slopes: MatMut<'b, f64>,
}

impl WithSimd for Follow<'_, '_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self { layout, weights, tape, scale, strip, mut slopes } = self;
        let mut readings = tape.readings.iter().enumerate().peekable();
        // A layer does not depend on the weights of later ones.
        let first_layer = if strip.levels.is_empty() { strip.runs[0].layer } else { 0 };
        for step in 0..tape.steps {
            while let Some((at, reading)) = readings.next_if(|(_, reading)| reading.step == step) {
                let readout = &weights[layout.readout(reading.output)];
                let mut sums = ZERO;
                for (xi, weight) in strip.xi[layout.last().first_cell..].iter().zip(readout) {
                    for (sum, xi) in sums.tiles_mut::<S>().iter_mut().zip(xi.tiles::<S>()) {
                        *sum = multiply_add(simd, scale * weight, xi, *sum);
                    }
                }
                let column = slopes.rb_mut().col_mut(at).try_as_col_major_mut();
                let column = column.expect("the columns are contiguous").as_slice_mut();
                column.copy_from_slice(&sums.0[..column.len()]);
            }
            for index in first_layer..layout.layers.len() {
                let (layer, taped) = (&layout.layers[index], &tape.layers[index]);
                strip.propagate(simd, layer, taped, step);
                strip.add_own_weights(index, layer, taped, step);
                if let Some(&hold) = tape.holds.get(step).filter(|_| index == 0) {
                    strip.add_levels(hold, layer, weights, &taped.cells[step * layer.cells..]);
                }
            }
        }
        strip.forget_faded_levels();
    }
}

type Tile<S> = [<S as Simd>::f64s; TILE];

impl Derivatives {
    #[inline(always)]
    fn tiles<S: Simd>(&self) -> &[Tile<S>] {
        S::as_simd_f64s(&self.0).0.as_chunks().0
    }

    #[inline(always)]
    fn tiles_mut<S: Simd>(&mut self) -> &mut [Tile<S>] {
        S::as_mut_simd_f64s(&mut self.0).0.as_chunks_mut().0
    }
}

#[inline(always)]
fn multiply_add<S: Simd>(simd: S, factor: f64, values: &Tile<S>, mut sums: Tile<S>) -> Tile<S> {
    let factor = simd.splat_f64s(factor);
    for (sum, &value) in sums.iter_mut().zip(values) {
        *sum = simd.mul_add_e_f64s(factor, value, *sum);
    }
    sums
}
