//! The exact rewriting of a chain of stages as a model.

use lstmcert_engine::model::{Activation, Channel, Dense, Layer, MAX_WIDTH, Matrix, Parts};

use super::{MAX_STAGES, SUPPORTED, Scaling, Stage};
use crate::error::{Result, bail, ensure};
use crate::tensor::{Budget, MAX_VALUES};

/// The model that computes what `stages` do.
///
/// Scaling at the two ends becomes the channels' scaling. Every other affine stage is multiplied
/// into a neighbouring matrix.
pub(crate) fn assemble<'a>(stages: impl Iterator<Item = &'a Stage> + Clone) -> Result<Parts> {
    ensure!(
        stages.clone().count() <= MAX_STAGES,
        TooLarge,
        "has more than {MAX_STAGES} operations in a row"
    );
    let has_lstm = stages.clone().any(|stage| matches!(stage, Stage::Lstm(_)));
    ensure!(has_lstm, Unsupported, "has no LSTM layer; {SUPPORTED}");
    let mut assembly = Assembly::new(stages.clone().find_map(Stage::inputs).unwrap_or(0));
    for stage in stages {
        assembly.push(stage)?;
    }
    assembly.finish()
}

struct Assembly {
    /// The center and scale of each input, once the scaling at the start is over.
    inputs: Option<Vec<(f64, f64)>>,
    layers: Vec<Layer>,
    /// The dense layers since the last LSTM layer.
    head: Vec<Dense>,
    /// The scaling since the last of those.
    scaling: Scaling,
    delayed: bool,
    budget: Budget,
}

impl Assembly {
    fn new(width: usize) -> Self {
        let (scaling, budget) = (Scaling::identity(width), Budget(MAX_VALUES));
        Self { inputs: None, layers: Vec::new(), head: Vec::new(), scaling, delayed: false, budget }
    }

    fn width(&self) -> usize {
        self.scaling.gain.len()
    }

    fn push(&mut self, stage: &Stage) -> Result<()> {
        let (width, taken) = (self.width(), stage.inputs().unwrap_or(self.width()));
        ensure!(taken == width, Invalid, "a layer that takes {taken} values is given {width}");
        ensure!(
            (1..=MAX_WIDTH).contains(&width),
            TooLarge,
            "a layer has {width} values; from 1 to {MAX_WIDTH} are supported"
        );
        if self.inputs.is_none() && !matches!(stage, Stage::Scale(_)) {
            self.inputs = Some(self.take_input_scaling());
        }
        let unscaled = self.scaling == Scaling::identity(width);
        match stage {
            Stage::Scale(scaling) => {
                self.scaling.then(scaling);
                // An offset straight after a matrix is its bias, and not the output's center.
                if scaling.gain == [1.0] && unscaled && self.open_dense().is_some() {
                    self.settle_scaling()?;
                }
            }
            Stage::Linear(matrix) => {
                let (weight, bias) = self.absorb(matrix, &vec![0.0; matrix.rows()])?;
                self.restart(matrix.rows());
                self.head.push(Dense { weight, bias, activation: Activation::Linear });
            }
            Stage::Activation(Activation::Linear) => {}
            Stage::Activation(activation) => self.settle_scaling()?.activation = *activation,
            Stage::Lstm(layer) => self.push_lstm(layer)?,
            Stage::Delay => {
                let direct = !self.layers.is_empty() && self.head.is_empty() && unscaled;
                ensure!(
                    direct && !self.delayed,
                    Unsupported,
                    "delays a signal in time; {SUPPORTED}"
                );
                self.delayed = true;
            }
        }
        Ok(())
    }

    fn push_lstm(&mut self, layer: &Layer) -> Result<()> {
        if let Some(dense) = self.head.iter().find(|dense| dense.activation != Activation::Linear) {
            let name = dense.activation.name();
            bail!(Unsupported, "applies {name} before an LSTM layer; {SUPPORTED}");
        }
        ensure!(!self.delayed, Unsupported, "delays a signal between LSTM layers; {SUPPORTED}");
        let mut layer = layer.clone();
        for gate in [&mut layer.forget, &mut layer.input, &mut layer.candidate, &mut layer.output] {
            (gate.input, gate.bias) = self.absorb(&gate.input, &gate.bias)?;
        }
        self.restart(layer.cells());
        self.layers.push(layer);
        Ok(())
    }

    /// The last dense layer, if no activation has closed it.
    fn open_dense(&self) -> Option<&Dense> {
        self.head.last().filter(|dense| dense.activation == Activation::Linear)
    }

    /// The affine map `weight v + bias`, composed with the scaling and the open dense layer.
    fn absorb(&mut self, weight: &Matrix, bias: &[f64]) -> Result<(Matrix, Vec<f64>)> {
        let columns = self.open_dense().map_or(weight.columns(), |dense| dense.weight.columns());
        self.budget.spend(&[weight.rows(), columns])?;
        let shifted = |weight: &Matrix, bias: &[f64], by: &[f64]| -> Vec<f64> {
            (0..weight.rows()).map(|row| bias[row] + weight.row_dot(row, by)).collect()
        };
        let bias = shifted(weight, bias, &self.scaling.offset);
        let weight = Matrix::from_fn(weight.rows(), weight.columns(), |row, column| {
            weight[(row, column)] * self.scaling.gain[column]
        });
        Ok(match self.open_dense() {
            Some(dense) => (product(&weight, &dense.weight), shifted(&weight, &bias, &dense.bias)),
            None => (weight, bias),
        })
    }

    /// Drops what [`absorb`](Self::absorb) took in.
    fn restart(&mut self, width: usize) {
        self.head.pop_if(|dense| dense.activation == Activation::Linear);
        self.scaling = Scaling::identity(width);
    }

    /// Moves the scaling into the open dense layer, or into a new one.
    fn settle_scaling(&mut self) -> Result<&mut Dense> {
        let width = self.width();
        if self.open_dense().is_none() {
            self.budget.spend(&[width, width])?;
            let weight = Matrix::from_fn(width, width, |row, column| (row == column).into());
            self.head.push(Dense {
                weight,
                bias: vec![0.0; width],
                activation: Activation::Linear,
            });
        }
        let Scaling { gain, offset } =
            std::mem::replace(&mut self.scaling, Scaling::identity(width));
        let dense = self.head.last_mut().expect("a dense layer is open");
        for row in 0..width {
            (0..dense.weight.columns()).for_each(|column| dense.weight[(row, column)] *= gain[row]);
            dense.bias[row] = gain[row] * dense.bias[row] + offset[row];
        }
        Ok(dense)
    }

    fn take_input_scaling(&mut self) -> Vec<(f64, f64)> {
        let Scaling { gain, offset } = &mut self.scaling;
        // An input that is multiplied by zero has no center, and its offset stays a constant.
        let center = |(&gain, offset): (&f64, &mut f64)| {
            if gain == 0.0 { 0.0 } else { 0.0 - std::mem::take(offset) / gain }
        };
        let centers: Vec<f64> = gain.iter().zip(offset).map(center).collect();
        centers.into_iter().zip(self.scaling.take_sizes().into_iter().map(f64::recip)).collect()
    }

    fn finish(mut self) -> Result<Parts> {
        let width = self.width();
        let centers = std::mem::replace(&mut self.scaling.offset, vec![0.0; width]);
        let outputs = centers.into_iter().zip(self.scaling.take_sizes());
        if self.scaling != Scaling::identity(width) {
            self.settle_scaling()?;
        }
        let mut parts = Parts::new(self.layers, self.head);
        let scale = |(channel, (center, scale)): (&mut Channel, (f64, f64))| {
            (channel.center, channel.scale) = (center, scale);
        };
        parts.inputs.iter_mut().zip(self.inputs.unwrap_or_default()).for_each(scale);
        parts.outputs.iter_mut().zip(outputs).for_each(scale);
        parts.strictly_proper = self.delayed;
        Ok(parts)
    }
}

impl Scaling {
    fn identity(width: usize) -> Self {
        Self { gain: vec![1.0; width], offset: vec![0.0; width] }
    }

    fn then(&mut self, next: &Self) {
        for (at, (gain, offset)) in self.gain.iter_mut().zip(&mut self.offset).enumerate() {
            let factor = next.gain[at % next.gain.len()];
            (*gain, *offset) =
                (factor * *gain, factor * *offset + next.offset[at % next.offset.len()]);
        }
    }

    /// Takes out the sizes of the gains, as a channel's scale must be positive, and leaves signs.
    fn take_sizes(&mut self) -> Vec<f64> {
        let split = |gain: &mut f64| {
            let size = if *gain == 0.0 { 1.0 } else { gain.abs() };
            *gain /= size;
            size
        };
        self.gain.iter_mut().map(split).collect()
    }
}

/// The matrix product `left right`.
pub(crate) fn product(left: &Matrix, right: &Matrix) -> Matrix {
    Matrix::from_fn(left.rows(), right.columns(), |row, column| {
        (0..right.rows()).map(|inner| left[(row, inner)] * right[(inner, column)]).sum()
    })
}
