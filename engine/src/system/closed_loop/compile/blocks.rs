//! Controllers, linear blocks, and the scaling around networks.

use super::{Compiler, is_scaled};
use crate::formula::Binary;
use crate::formula::operation::Register;
use crate::system::closed_loop::description::{Mistake, Pid, Port};
use crate::system::closed_loop::program::{Pace, Source, Update};

impl<'a> Compiler<'a> {
    pub(super) fn pid(&mut self, pid: &'a Pid) -> Result<Register, Mistake> {
        let (error, kp) = (self.held(&pid.error.0)?, self.held(&pid.kp.0)?);
        let (bias, proportional) = (self.held(&pid.bias.0)?, self.product(kp, error));
        let mut unclamped = self.sum(bias, proportional);
        let integral = (!pid.ki.is_zero()).then(|| self.given(Pace::Step));
        if let Some(integral) = integral {
            unclamped = self.sum(unclamped, integral);
        }
        if !pid.kd.is_zero() {
            let derivative = self.derivative(pid)?;
            unclamped = self.sum(unclamped, derivative);
        }
        let limits = match &pid.limits {
            Some([low, high]) => Some([self.held(&low.0)?, self.held(&high.0)?]),
            None => None,
        };

        if let Some(integral) = integral {
            let ki = self.held(&pid.ki.0)?;
            let factor = self.operations.with(Binary::Multiply, ki, self.description.sample_time);
            let gain = self.product(factor, error);
            let mut next = self.sum(integral, gain);
            if let Some(limits) = limits {
                let winds_up = self.winds_up(unclamped, gain, limits);
                next = self.operations.select(winds_up, integral, next);
                self.program.switches = true;
            }
            self.program.states.push(Update { state: integral, next });
        }
        let Some([low, high]) = limits else { return Ok(unclamped) };
        let raised = self.operations.binary(Binary::Max, unclamped, low);
        Ok(self.operations.binary(Binary::Min, raised, high))
    }

    /// `D(k) = (filter D(k - 1) + kd diff(error)) / (filter + sample_time)`.
    fn derivative(&mut self, pid: &'a Pid) -> Result<Register, Mistake> {
        let signal = self.held(&pid.derivative_of.as_ref().unwrap_or(&pid.error).0)?;
        let (kd, filter) = (self.held(&pid.kd.0)?, self.held(&pid.filter.0)?);
        let (previous, change) = (self.given(Pace::Step), self.difference(signal));
        let (kept, new) = (self.product(filter, previous), self.product(kd, change));
        let total = self.sum(kept, new);
        let seconds = self.operations.with(Binary::Add, filter, self.description.sample_time);
        let derivative = self.operations.binary(Binary::Divide, total, seconds);
        self.program.states.push(Update { state: previous, next: derivative });
        Ok(derivative)
    }

    /// The condition that `unclamped` is past one of the `limits`, and `gain` pushes it further.
    fn winds_up(&mut self, unclamped: Register, gain: Register, limits: [Register; 2]) -> Register {
        let mut beyond = |comparison, limit| {
            let is_past = self.operations.binary(comparison, unclamped, limit);
            let pushes = self.operations.with(comparison, gain, 0.0);
            self.operations.binary(Binary::Min, is_past, pushes)
        };
        let (below, above) = (beyond(Binary::Below, limits[0]), beyond(Binary::Above, limits[1]));
        self.operations.binary(Binary::Max, below, above)
    }

    pub(super) fn linear_output(&mut self, port: Port) -> Result<Register, Mistake> {
        let description = self.description;
        self.combination(
            port.block,
            description.linear[port.block].dynamics.output.row(port.output),
        )
    }

    pub(super) fn advance_linear(&mut self, block: usize) -> Result<(), Mistake> {
        let description = self.description;
        let linear = &description.linear[block];
        // An input that has no effect must still make sense.
        for input in &linear.inputs {
            self.held(&input.0)?;
        }
        for (row, state) in self.linear_states[block].clone().into_iter().enumerate() {
            let update = self.combination(block, linear.dynamics.update.row(row))?;
            let next = if linear.dynamics.is_increment { self.sum(state, update) } else { update };
            self.program.states.push(Update { state, next });
        }
        Ok(())
    }

    /// The sum of a linear block's states and inputs with these `weights`. An input whose weight is
    /// zero is left alone, since it may not be known yet.
    fn combination(&mut self, block: usize, weights: &[f64]) -> Result<Register, Mistake> {
        let (description, order) = (self.description, self.linear_states[block].len());
        let mut total = None;
        for (at, &weight) in weights.iter().enumerate().filter(|&(_, &weight)| weight != 0.0) {
            let operand = match at.checked_sub(order) {
                None => self.linear_states[block][at],
                Some(input) => self.held(&description.linear[block].inputs[input].0)?,
            };
            let term = self.operations.with(Binary::Multiply, operand, weight);
            total = Some(total.map_or(term, |total| self.sum(total, term)));
        }
        Ok(total.unwrap_or_else(|| self.operations.constant(0.0)))
    }

    /// In physical units. The network runs where the first of its outputs is asked for.
    pub(super) fn network_output(&mut self, port: Port) -> Result<Register, Mistake> {
        let (description, Port { block, output }) = (self.description, port);
        let network = &description.networks[block];
        if self.program.networks[block].outputs.is_empty() {
            if network.waits_for_input() {
                self.connect_inputs(block)?;
            }
            self.source(Source::Network(block));
            let outputs = network.model.outputs.iter().map(|_| self.given(Pace::Step)).collect();
            self.program.networks[block].outputs = outputs;
        }
        let channel = &network.model.outputs[output];
        let normalised = self.program.networks[block].outputs[output];
        if !is_scaled(channel) {
            return Ok(normalised);
        }
        let scaled = self.operations.with(Binary::Multiply, normalised, channel.scale);
        Ok(self.operations.with(Binary::Add, scaled, channel.center))
    }

    /// The block runs where the first of its outputs is asked for.
    pub(super) fn external_output(&mut self, port: Port) -> Result<Register, Mistake> {
        let (description, Port { block, output }) = (self.description, port);
        let external = &description.externals[block];
        if self.program.externals[block].outputs.is_empty() {
            if external.waits_for_input() {
                self.connect_external(block)?;
            }
            self.source(Source::External(block));
            let outputs = (0..external.outputs).map(|_| self.given(Pace::Step)).collect();
            self.program.externals[block].outputs = outputs;
        }
        Ok(self.program.externals[block].outputs[output])
    }

    pub(super) fn connect_external(&mut self, block: usize) -> Result<(), Mistake> {
        let description = self.description;
        let inputs = description.externals[block].inputs.iter().map(|input| self.held(&input.0));
        self.program.externals[block].inputs = inputs.collect::<Result<_, _>>()?;
        Ok(())
    }

    /// Doing this again changes nothing, since no operation is listed twice.
    pub(super) fn connect_inputs(&mut self, block: usize) -> Result<(), Mistake> {
        let (description, mut inputs) = (self.description, Vec::new());
        let network = &description.networks[block];
        for (equation, channel) in network.inputs.iter().zip(&network.model.inputs) {
            let mut input = self.held(&equation.0)?;
            if is_scaled(channel) {
                let centred = self.operations.with(Binary::Subtract, input, channel.center);
                input = self.operations.with(Binary::Divide, centred, channel.scale);
            }
            inputs.push(input);
        }
        self.program.networks[block].inputs = inputs;
        Ok(())
    }
}
