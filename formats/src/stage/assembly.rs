//! The exact rewriting of a chain of stages as a model.

use std::mem;

use lstmcert_engine::model::{
    Activation, Channel, Dense, Gate, LayerState, MAX_WIDTH, Matrix, Parts, Recurrent, Rnn, State,
};
use lstmcert_engine::reference::entries;

use super::affine::{Scaling, diagonal, product, scale_rows, shifted};
use super::kinds::{MAX_STAGES, SKIPS, SUPPORTED, Stage};
use super::piecewise;
use crate::error::{Result, bail, ensure};
use crate::tensor::{Budget, MAX_VALUES};

/// The model that computes what `stages` do.
///
/// Scaling at the two ends becomes the channels' scaling. Every other affine stage is multiplied
/// into a neighbouring matrix. A dense layer between recurrent ones becomes a plain recurrent layer
/// whose `U` is zero.
pub(crate) fn assemble<'a>(stages: impl Iterator<Item = &'a Stage> + Clone) -> Result<Parts> {
    ensure!(
        stages.clone().count() <= MAX_STAGES,
        TooLarge,
        "has more than {MAX_STAGES} operations in a row"
    );
    ensure!(
        stages.clone().any(|stage| matches!(stage, Stage::Recurrent(..) | Stage::Linear(_))),
        Unsupported,
        "has no dense or recurrent layer; {SUPPORTED}"
    );
    let mut assembly = Assembly::new(stages.clone().find_map(Stage::inputs).unwrap_or(0));
    for stage in stages {
        assembly.push(stage)?;
    }
    assembly.finish()
}

/// The chain so far. Its value is `scaling(output_activation(dense(stack(front(u))) + skip u))`.
struct Assembly {
    /// The center and scale of each input, once the scaling at the start is over.
    inputs: Option<Vec<(f64, f64)>>,
    front: Vec<Dense>,
    stack: Vec<Recurrent>,
    start: State,
    /// The dense layers since the last recurrent layer.
    dense: Vec<Dense>,
    skip: Option<Matrix>,
    output_activation: Activation,
    scaling: Scaling,
    delayed: bool,
    budget: Budget,
}

impl Assembly {
    fn new(width: usize) -> Self {
        Self {
            inputs: None,
            front: Vec::new(),
            stack: Vec::new(),
            start: Vec::new(),
            dense: Vec::new(),
            skip: None,
            output_activation: Activation::Linear,
            scaling: Scaling::identity(width),
            delayed: false,
            budget: Budget(MAX_VALUES),
        }
    }

    fn width(&self) -> usize {
        self.scaling.gain.len()
    }

    fn push(&mut self, stage: &Stage) -> Result<()> {
        check_width(stage, self.width())?;
        if self.inputs.is_none() && !matches!(stage, Stage::Scale(_)) {
            self.inputs = Some(self.take_input_scaling());
        }
        match stage {
            Stage::Scale(scaling) => {
                // An offset straight after a matrix is its bias, and not the output's center.
                let is_bias = scaling.gain == [1.0]
                    && self.scaling.is_identity()
                    && self.open_dense().is_some();
                self.scaling.then(scaling);
                if is_bias {
                    self.settle_scaling()?;
                }
            }
            Stage::Activation(Activation::Linear) => {}
            _ if self.output_activation != Activation::Linear => bail!(Unsupported, "{SKIPS}"),
            Stage::Linear(matrix) => self.push_linear(matrix)?,
            Stage::Activation(activation) if self.skip.is_some() => {
                if !self.scaling.is_identity() {
                    self.settle_scaling()?;
                }
                self.output_activation = *activation;
            }
            Stage::Activation(activation) => self.settle_scaling()?.activation = *activation,
            Stage::Leak(slopes) => self.push_leak(slopes)?,
            Stage::Clip(range) => self.push_clip(*range)?,
            Stage::Recurrent(layer, start) => self.push_recurrent(layer, start.clone())?,
            Stage::Delay => self.push_delay()?,
            Stage::Skip(path) => self.push_skip(path)?,
        }
        Ok(())
    }

    fn push_linear(&mut self, matrix: &Matrix) -> Result<()> {
        let zeros = vec![0.0; matrix.rows()];
        if let Some(skip) = &mut self.skip {
            self.budget.spend(&[matrix.rows(), skip.columns()])?;
            *skip = product(&self.scaling.before(matrix, &zeros).0, skip);
        }
        let (weight, bias) = self.absorb(matrix, &zeros)?;
        self.restart(matrix.rows());
        self.dense.push(Dense { weight, bias, activation: Activation::Linear });
        Ok(())
    }

    fn push_all(&mut self, stages: &[Stage]) -> Result<()> {
        stages.iter().try_for_each(|stage| self.push(stage))
    }

    fn push_leak(&mut self, slopes: &[f64]) -> Result<()> {
        self.budget.spend(&[4, self.width(), self.width()])?;
        self.push_all(&piecewise::leak(slopes, self.width()))
    }

    fn push_clip(&mut self, range: [f64; 2]) -> Result<()> {
        if range == [0.0, f64::INFINITY] {
            return self.push(&Stage::Activation(Activation::Relu));
        }
        let width = self.width();
        self.budget.spend(&[8, width, width])?;
        // A matrix on each side keeps the bounds from becoming the center of an input or output.
        let identity = Stage::Linear(diagonal(&vec![1.0; width]));
        self.push(&identity)?;
        let size = self.open_dense().map_or(1.0, piecewise::least_size);
        self.push_all(&piecewise::clip(range, size, width))?;
        self.push(&identity)
    }

    fn push_recurrent(&mut self, layer: &Recurrent, start: Option<LayerState>) -> Result<()> {
        ensure!(self.skip.is_none(), Unsupported, "{SKIPS}");
        ensure!(!self.delayed, Unsupported, "delays a signal between its layers; {SUPPORTED}");
        let mut layer = layer.clone();
        for gate in layer.gates_mut() {
            (gate.input, gate.bias) = self.absorb(&gate.input, &gate.bias)?;
        }
        self.restart(layer.cell().cells());
        let before = mem::take(&mut self.dense);
        if self.stack.is_empty() {
            self.front = before;
        } else {
            for Dense { weight, bias, activation } in before {
                self.budget.spend(&[bias.len(), bias.len()])?;
                let gate =
                    Gate { input: weight, recurrent: diagonal(&vec![0.0; bias.len()]), bias };
                self.stack_up(Recurrent::Rnn(Rnn { gate, activation }), None);
            }
        }
        self.stack_up(layer, start);
        Ok(())
    }

    fn stack_up(&mut self, layer: Recurrent, start: Option<LayerState>) {
        let cell = layer.cell();
        let zero = || LayerState { x: vec![0.0; cell.memories()], xi: vec![0.0; cell.cells()] };
        self.start.push(start.unwrap_or_else(zero));
        self.stack.push(layer);
    }

    /// A strictly proper model first reads its start state, so that must be what scales to zero.
    fn push_delay(&mut self) -> Result<()> {
        let Scaling { gain, offset } = &self.scaling;
        let vanishes = |start: &LayerState| {
            start.xi.iter().zip(gain).zip(offset).all(|((xi, gain), offset)| gain * xi == -offset)
        };
        let is_direct = self.dense.is_empty() && self.skip.is_none() && !self.delayed;
        ensure!(
            is_direct && self.start.last().is_some_and(vanishes),
            Unsupported,
            "delays a signal in time; {SUPPORTED}"
        );
        self.delayed = true;
        Ok(())
    }

    fn push_skip(&mut self, path: &[Stage]) -> Result<()> {
        ensure!(!self.delayed, Unsupported, "{SKIPS}");
        let (mut added, offset) = self.of_normalised_input(path)?;
        let (found, width) = (offset.len(), self.width());
        ensure!(found == width, Invalid, "a skip of {found} values is added to {width}");
        // The skip joins ahead of the scaling, which it therefore undoes.
        if self.scaling.gain.contains(&0.0) {
            self.settle_scaling()?;
        }
        let inverse: Vec<f64> = self.scaling.gain.iter().map(|gain| gain.recip()).collect();
        scale_rows(&mut added, &inverse);
        self.scaling.then(&Scaling { gain: vec![1.0], offset });
        let earlier = |place| self.skip.as_ref().map_or(0.0, |skip| skip[place]);
        let sum = |row, column| earlier((row, column)) + added[(row, column)];
        self.skip = Some(Matrix::from_fn(width, added.columns(), sum));
        Ok(())
    }

    /// The matrix and offset with which `path`, that takes the physical input, acts on `u`.
    fn of_normalised_input(&mut self, path: &[Stage]) -> Result<(Matrix, Vec<f64>)> {
        let (mut bias, scales): (Vec<f64>, Vec<f64>) =
            self.inputs.iter().flatten().copied().unzip();
        self.budget.spend(&[scales.len(), scales.len()])?;
        let mut weight = diagonal(&scales);
        for stage in path {
            check_width(stage, bias.len())?;
            self.budget.spend(&[bias.len(), scales.len()])?;
            match stage {
                Stage::Scale(scaling) => scaling.after(&mut weight, &mut bias),
                Stage::Linear(matrix) => {
                    bias = shifted(matrix, &vec![0.0; matrix.rows()], &bias);
                    weight = product(matrix, &weight);
                }
                Stage::Activation(Activation::Linear) => {}
                _ => bail!(Unsupported, "{SKIPS}"),
            }
        }
        Ok((weight, bias))
    }

    /// The last dense layer, if no activation has closed it.
    fn open_dense(&self) -> Option<&Dense> {
        let is_open = |dense: &&Dense| {
            dense.activation == Activation::Linear && self.output_activation == Activation::Linear
        };
        self.dense.last().filter(is_open)
    }

    /// The affine map `weight v + bias`, composed with the scaling and the open dense layer.
    fn absorb(&mut self, weight: &Matrix, bias: &[f64]) -> Result<(Matrix, Vec<f64>)> {
        let columns = self.open_dense().map_or(weight.columns(), |dense| dense.weight.columns());
        self.budget.spend(&[weight.rows(), columns])?;
        let (weight, bias) = self.scaling.before(weight, bias);
        Ok(match self.open_dense() {
            Some(dense) => (product(&weight, &dense.weight), shifted(&weight, &bias, &dense.bias)),
            None => (weight, bias),
        })
    }

    /// Drops what [`absorb`](Self::absorb) took in.
    fn restart(&mut self, width: usize) {
        self.dense.pop_if(|dense| dense.activation == Activation::Linear);
        self.scaling = Scaling::identity(width);
    }

    /// Moves the scaling into the skip and the open dense layer, or a new one.
    fn settle_scaling(&mut self) -> Result<&mut Dense> {
        ensure!(self.output_activation == Activation::Linear, Unsupported, "{SKIPS}");
        let width = self.width();
        if self.open_dense().is_none() {
            self.budget.spend(&[width, width])?;
            let (weight, bias) = (diagonal(&vec![1.0; width]), vec![0.0; width]);
            self.dense.push(Dense { weight, bias, activation: Activation::Linear });
        }
        let scaling = mem::replace(&mut self.scaling, Scaling::identity(width));
        self.skip.iter_mut().for_each(|skip| scale_rows(skip, &scaling.gain));
        let dense = self.dense.last_mut().expect("a dense layer is open");
        scaling.after(&mut dense.weight, &mut dense.bias);
        Ok(dense)
    }

    fn take_input_scaling(&mut self) -> Vec<(f64, f64)> {
        let Scaling { gain, offset } = &mut self.scaling;
        // An input that is multiplied by zero has no center, and its offset stays a constant.
        let center = |(&gain, offset): (&f64, &mut f64)| {
            if gain == 0.0 { 0.0 } else { 0.0 - mem::take(offset) / gain }
        };
        let centers: Vec<f64> = gain.iter().zip(offset).map(center).collect();
        centers.into_iter().zip(self.scaling.take_sizes().into_iter().map(f64::recip)).collect()
    }

    fn finish(mut self) -> Result<Parts> {
        let width = self.width();
        let centers = mem::replace(&mut self.scaling.offset, vec![0.0; width]);
        let outputs = centers.into_iter().zip(self.scaling.take_sizes());
        if !self.scaling.is_identity() {
            self.settle_scaling()?;
        }
        let mut parts = Parts::from_stack(self.front, self.stack, self.dense);
        let scale = |(channel, (center, scale)): (&mut Channel, (f64, f64))| {
            channel.center = center;
            channel.scale = scale;
        };
        parts.inputs.iter_mut().zip(self.inputs.unwrap_or_default()).for_each(scale);
        parts.outputs.iter_mut().zip(outputs).for_each(scale);
        let is_learned = entries(&self.start).any(|entry| entry != 0.0);
        parts.start = is_learned.then_some(self.start);
        parts.skip = self.skip;
        parts.output_activation = self.output_activation;
        parts.strictly_proper = self.delayed;
        Ok(parts)
    }
}

fn check_width(stage: &Stage, width: usize) -> Result<()> {
    let taken = stage.inputs().unwrap_or(width);
    ensure!(taken == width, Invalid, "a layer that takes {taken} values is given {width}");
    ensure!(
        (1..=MAX_WIDTH).contains(&width),
        TooLarge,
        "a layer has {width} values; from 1 to {MAX_WIDTH} are supported"
    );
    Ok(())
}
