//! Forward sensitivities: the derivatives of the state by every weight, carried through time.
//!
//! The four gates' weights are first folded, with their slopes, into the two ways in which a signal
//! reaches a cell: through `x` and through the output gate. A step is then one matrix product per
//! layer, of half the size that the gates would need one by one. It is done a tile of weights at a
//! time, fused with the cell's update, so that each derivative is read and written once.

use pulp::{Arch, Simd, WithSimd};

use super::layout::{GATES, LayerLayout, Layout, OUTPUT};
use super::simulation::CellStep;

/// Vectors in a tile. With two sums for each, they keep the multipliers busy and fit in registers.
const TILE: usize = 4;
/// Values in a tile of the widest vectors.
const PADDING: usize = 8 * TILE;

/// The derivatives of one signal per cell: a padded column each, with an entry per weight.
struct Derivatives {
    values: Vec<f64>,
    /// Where the first column starts, on a cache line.
    start: usize,
    stride: usize,
}

impl Derivatives {
    fn new(layout: &Layout) -> Self {
        let stride = layout.last().end().next_multiple_of(PADDING);
        let values = vec![0.0; stride * layout.cells() + PADDING];
        Self { start: values.as_ptr().align_offset(64), values, stride }
    }

    #[inline(always)]
    fn columns(&self, first: usize, count: usize) -> &[f64] {
        &self.values[self.start + first * self.stride..][..count * self.stride]
    }

    #[inline(always)]
    fn columns_mut(&mut self, first: usize, count: usize) -> &mut [f64] {
        &mut self.values[self.start + first * self.stride..][..count * self.stride]
    }
}

pub(super) struct Sensitivity<'a> {
    layout: &'a Layout,
    weights: &'a [f64],
    x: Derivatives,
    xi: Derivatives,
    /// For each cell of a layer and each `xi` that it sees: the effect on `x`, and on the new `xi`
    /// through the output gate.
    folded: Vec<[f64; 2]>,
    /// One tile of each `xi` that a layer sees, from before the step.
    sources: Derivatives,
    instructions: Arch,
}

impl<'a> Sensitivity<'a> {
    pub(super) fn new(layout: &'a Layout, weights: &'a [f64]) -> Self {
        Self {
            layout,
            weights,
            x: Derivatives::new(layout),
            xi: Derivatives::new(layout),
            folded: vec![[0.0; 2]; layout.cells() * layout.cells()],
            sources: Derivatives::new(layout),
            instructions: Arch::new(),
        }
    }

    /// Follows one layer through a step in which its gates saw `seen`.
    pub(super) fn step(&mut self, layer: &LayerLayout, seen: &[f64], cells: &[CellStep]) {
        // The network's input does not depend on the weights.
        let sources = if layer.first_cell == 0 { layer.cells } else { seen.len() };
        self.fold(layer, cells, sources);
        self.instructions.dispatch(Propagate { sensitivity: self, layer, cells, sources });
        for (index, cell) in cells.iter().enumerate() {
            self.add_own_weights(layer, index, cell, seen);
        }
    }

    /// Writes `scale` times the derivatives of one output, read from `features`, into `row`.
    pub(super) fn output(&self, output: usize, features: &[f64], scale: f64, row: &mut [f64]) {
        let (readout, last) = (self.layout.readout(output), self.layout.last());
        row.fill(0.0);
        for (cell, weight) in self.weights[readout.start..][..last.cells].iter().enumerate() {
            let values = &self.xi.columns(last.first_cell + cell, 1)[..last.end()];
            self.instructions.dispatch(AddScaled { sums: row, factor: scale * weight, values });
        }
        add_affine_slopes(&mut row[readout], scale, features);
    }

    /// Fills `folded` for the last `sources` signals that the layer sees.
    fn fold(&mut self, layer: &LayerLayout, cells: &[CellStep], sources: usize) {
        let folded = self.folded.chunks_exact_mut(sources);
        for (index, (cell, folded)) in cells.iter().zip(folded).enumerate() {
            let [by_forget, by_input, by_candidate, by_output] = gate_slopes(cell);
            let row = |gate| &self.weights[layer.row(index, gate).end - 1 - sources..][..sources];
            let [forget, input, candidate, output] = GATES.map(row);
            for (at, folded) in folded.iter_mut().enumerate() {
                let to_x =
                    by_forget * forget[at] + by_input * input[at] + by_candidate * candidate[at];
                *folded = [to_x, by_output * output[at]];
            }
        }
    }

    /// Adds the direct effect of a cell's weights on its gates.
    fn add_own_weights(
        &mut self,
        layer: &LayerLayout,
        index: usize,
        cell: &CellStep,
        seen: &[f64],
    ) {
        let x = self.x.columns_mut(layer.first_cell + index, 1);
        let xi = self.xi.columns_mut(layer.first_cell + index, 1);
        for (gate, slope) in GATES.into_iter().zip(gate_slopes(cell)) {
            let row = layer.row(index, gate);
            if gate == OUTPUT {
                add_affine_slopes(&mut xi[row], slope, seen);
            } else {
                add_affine_slopes(&mut x[row.clone()], slope, seen);
                add_affine_slopes(&mut xi[row], slope * xi_by_x(cell), seen);
            }
        }
    }
}

/// The chain rule through the state, for one layer and one step.
struct Propagate<'a, 'b> {
    sensitivity: &'a mut Sensitivity<'b>,
    layer: &'a LayerLayout,
    cells: &'a [CellStep],
    sources: usize,
}

impl WithSimd for Propagate<'_, '_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self { sensitivity, layer, cells, sources } = self;
        let Sensitivity { x, xi, folded, sources: before, .. } = sensitivity;
        let (below, stride) = (sources - layer.cells, x.stride / (TILE * S::F64_LANES));
        let x = tiles::<S>(x.columns_mut(layer.first_cell, layer.cells));
        let xi = tiles::<S>(xi.columns_mut(layer.first_cell - below, sources));
        let before = &mut tiles::<S>(before.columns_mut(0, sources))[..sources];
        // A layer does not depend on the weights of later ones.
        for tile in 0..layer.end().div_ceil(TILE * S::F64_LANES) {
            for (source, before) in before.iter_mut().enumerate() {
                *before = xi[source * stride + tile];
            }
            for (index, cell) in cells.iter().enumerate() {
                let [forget, ..] = cell.gates;
                let x = &mut x[index * stride + tile];
                let zero = [simd.splat_f64s(0.0); TILE];
                let (mut new_x, mut through_gate) = (multiply_add(simd, forget, x, zero), zero);
                for (source, &[to_x, to_xi]) in before.iter().zip(&folded[index * sources..]) {
                    new_x = multiply_add(simd, to_x, source, new_x);
                    through_gate = multiply_add(simd, to_xi, source, through_gate);
                }
                *x = new_x;
                xi[(below + index) * stride + tile] =
                    multiply_add(simd, xi_by_x(cell), &new_x, through_gate);
            }
        }
    }
}

type Tile<S> = [<S as Simd>::f64s; TILE];

#[inline(always)]
fn tiles<S: Simd>(values: &mut [f64]) -> &mut [Tile<S>] {
    S::as_mut_simd_f64s(values).0.as_chunks_mut().0
}

#[inline(always)]
fn multiply_add<S: Simd>(simd: S, factor: f64, values: &Tile<S>, mut sums: Tile<S>) -> Tile<S> {
    let factor = simd.splat_f64s(factor);
    for (sum, &value) in sums.iter_mut().zip(values) {
        *sum = simd.mul_add_e_f64s(factor, value, *sum);
    }
    sums
}

/// `sums += factor values`, for the compiler to vectorise.
struct AddScaled<'a> {
    sums: &'a mut [f64],
    factor: f64,
    values: &'a [f64],
}

impl WithSimd for AddScaled<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, _: S) {
        add_scaled(self.sums, self.factor, self.values);
    }
}

/// The derivatives of `x` by the first three gates' arguments, and of `xi` by the output gate's.
fn gate_slopes(cell: &CellStep) -> [f64; 4] {
    let [forget, input, candidate, output] = cell.gates;
    [
        cell.previous_x * forget * (1.0 - forget),
        candidate * input * (1.0 - input),
        input * (1.0 - candidate * candidate),
        cell.tanh_x * output * (1.0 - output),
    ]
}

#[inline(always)]
fn xi_by_x(cell: &CellStep) -> f64 {
    let [.., output] = cell.gates;
    output * (1.0 - cell.tanh_x * cell.tanh_x)
}

/// Adds `factor` times the derivatives of an affine map of `values` by its weights and its bias.
fn add_affine_slopes(row: &mut [f64], factor: f64, values: &[f64]) {
    add_scaled(row, factor, values);
    row[values.len()] += factor;
}

#[inline(always)]
fn add_scaled(sums: &mut [f64], factor: f64, values: &[f64]) {
    for (sum, value) in sums.iter_mut().zip(values) {
        *sum += factor * value;
    }
}
