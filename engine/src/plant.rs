//! A physical plant to compare a model with.

use std::fmt::Debug;

use crate::model::Model;

/// A running plant. Given the physical input `u(k)`, it writes the physical output `y(k)`.
pub type PlantStepper = Box<dyn FnMut(&[f64], &mut [f64])>;

/// A simulated plant. The engine knows none; `lstmcert-plant` provides them.
pub trait Plant: Debug + Sync {
    /// The name that results record.
    fn name(&self) -> &'static str;

    /// For each input, the physical interval in which the plant's equations hold.
    fn input_limits(&self) -> &'static [[f64; 2]];

    /// The number of outputs.
    fn outputs(&self) -> usize;

    /// The time between steps, in seconds.
    fn sample_time(&self) -> f64;

    /// Starts the plant in its steady state for the constant physical `input`.
    fn start(&self, input: &[f64]) -> PlantStepper;
}

/// A copy of the plant per lane, following the model through the same inputs and in its scaling.
pub(crate) struct Shadow<'a> {
    model: &'a Model,
    plants: Vec<PlantStepper>,
    /// Per lane, the squared peaks of the plant's output and of the model's error.
    squares: Vec<[f64; 2]>,
    input: Vec<f64>,
    output: Vec<f64>,
}

impl<'a> Shadow<'a> {
    pub(crate) fn new(plant: &dyn Plant, model: &'a Model, lanes: usize) -> Self {
        let input = center_input(model);
        Self {
            model,
            plants: (0..lanes).map(|_| plant.start(&input)).collect(),
            squares: vec![[0.0; 2]; lanes],
            input,
            output: vec![0.0; model.outputs.len()],
        }
    }

    /// One step, given each of the model's inputs and outputs as lanes.
    #[inline(never)]
    pub(crate) fn step<'l, R: Copy + Into<f64> + 'l>(
        &mut self,
        u: impl Fn(usize) -> &'l [R],
        y: impl Fn(usize) -> &'l [R],
        counts: bool,
    ) {
        for (lane, (plant, peaks)) in self.plants.iter_mut().zip(&mut self.squares).enumerate() {
            for (at, channel) in self.model.inputs.iter().enumerate() {
                self.input[at] = channel.physical(u(at)[lane].into());
            }
            plant(&self.input, &mut self.output);
            let mut squares = [0.0; 2];
            for (at, channel) in self.model.outputs.iter().enumerate() {
                let measured = channel.normalised(self.output[at]);
                let error = y(at)[lane].into() - measured;
                squares = [squares[0] + measured * measured, squares[1] + error * error];
            }
            for (peak, square) in peaks.iter_mut().zip(squares) {
                // Unlike `max`, this keeps a NaN.
                if square.is_nan() || (counts && square > *peak) {
                    *peak = square;
                }
            }
        }
    }

    /// Per lane, the peaks of the plant's output and of the model's error.
    pub(crate) fn peaks(&self) -> impl Iterator<Item = [f64; 2]> {
        self.squares.iter().map(|squares| squares.map(f64::sqrt))
    }
}

/// The physical input at whose steady state the plant starts.
pub(crate) fn center_input(model: &Model) -> Vec<f64> {
    model.inputs.iter().map(|channel| channel.center).collect()
}
