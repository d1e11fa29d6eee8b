//! From a system's description to its program. Controllers, linear blocks and the integrator are
//! shorthand for states and arithmetic, and are written out as those.

mod blocks;
mod expression;
mod integrator;

use std::collections::HashMap;
use std::ops::Range;

use super::description::{Change, Description, Meaning, Mistake, Port};
use super::names::Names;
use super::program::{Clock, Connections, Pace, Program, Source, Update};
use crate::formula::Binary;
use crate::formula::operation::{Operation, Operations, Register};
use crate::formula::syntax::Expression;
use crate::model::Channel;

/// The most operations of a system, where those of a `rate` count four times.
pub const MAX_OPERATIONS: usize = 20_000;

pub(super) struct Compiled {
    pub(super) program: Program,
    /// The interface's inputs, and its outputs.
    pub(super) channels: [Vec<Channel>; 2],
    /// For each of the last outputs, the network's input that it shows, with that input's scaling.
    pub(super) probes: Vec<Channel>,
}

struct Compiler<'a> {
    description: &'a Description,
    names: Names<'a>,
    operations: Operations,
    sources: Vec<Source>,
    program: Program,
    /// The register of each quantity that has been compiled.
    values: Vec<Option<Register>>,
    /// The registers of each linear block's state.
    linear_states: Vec<Vec<Register>>,
    /// The result of each `delay` and `diff`, by the address of its node.
    looked_back: HashMap<*const Expression, Register>,
    /// The delay lines whose values are compiled last, since they may need their own results.
    unfed: Vec<(usize, &'a Expression)>,
}

pub(super) fn compile(description: &Description) -> Result<Compiled, Mistake> {
    let names = Names::new(description)?;
    let order = names.order()?;
    let mut compiler = Compiler::new(description, names);
    for &place in &order {
        compiler.values[place] = Some(compiler.quantity(place)?);
        compiler.check_size(&description.quantities[place].name.span)?;
    }
    compiler.program.quantities = compiler.values.iter().flatten().copied().collect();
    compiler.advance_states()?;
    compiler.integrate(&order)?;
    let (channels, probes) = compiler.channels()?;
    while let Some((line, value)) = compiler.unfed.pop() {
        compiler.program.delay_lines[line].value = compiler.held(value)?;
    }
    let Compiler { mut program, operations, sources, .. } = compiler;
    program.schedule(&operations, &sources);
    Ok(Compiled { program, channels, probes })
}

impl<'a> Compiler<'a> {
    fn new(description: &'a Description, names: Names<'a>) -> Self {
        let mut compiler = Self {
            description,
            names,
            operations: Operations::default(),
            sources: Vec::new(),
            program: Program::default(),
            values: vec![None; description.quantities.len()],
            linear_states: Vec::new(),
            looked_back: HashMap::new(),
            unfed: Vec::new(),
        };
        compiler.program.networks = vec![Connections::default(); description.networks.len()];
        compiler.program.externals = vec![Connections::default(); description.externals.len()];
        compiler.program.clock = Clock {
            step: compiler.given(Pace::Step),
            time: compiler.given(Pace::Step),
            substep_start: compiler.given(Pace::Substep),
            substep_length: compiler.given(Pace::Scenario),
        };
        for block in &description.linear {
            let states = (0..block.dynamics.order()).map(|_| compiler.given(Pace::Step)).collect();
            compiler.linear_states.push(states);
        }
        compiler
    }

    /// All that the quantity in this `place` needs must have been compiled.
    fn quantity(&mut self, place: usize) -> Result<Register, Mistake> {
        let description = self.description;
        match &description.quantities[place].meaning {
            Meaning::Parameter(_) => Ok(self.given(Pace::Scenario)),
            Meaning::Input(_) | Meaning::ModelInput | Meaning::State(..) => {
                Ok(self.given(Pace::Step))
            }
            Meaning::Signal(equation) | Meaning::Term(equation) => self.held(&equation.0),
            Meaning::Pid(pid) => self.pid(pid),
            Meaning::Network(port) => self.network_output(*port),
            Meaning::Linear(port) => self.linear_output(*port),
            Meaning::External(port) => self.external_output(*port),
        }
    }

    /// Gives all that changes from step to step its next value, except the states with a `rate`.
    fn advance_states(&mut self) -> Result<(), Mistake> {
        let description = self.description;
        for (place, quantity) in description.quantities.iter().enumerate() {
            match quantity.meaning {
                Meaning::State(_, Change::Next(ref equation)) => {
                    let (state, next) = (self.program.quantities[place], self.held(&equation.0)?);
                    self.program.states.push(Update { state, next });
                }
                Meaning::Network(Port { block, output: 0 }) => self.connect_inputs(block)?,
                Meaning::External(Port { block, output: 0 }) => self.connect_external(block)?,
                Meaning::Linear(Port { block, output: 0 }) => self.advance_linear(block)?,
                _ => {}
            }
            self.check_size(&quantity.name.span)?;
        }
        Ok(())
    }

    /// The outputs are what gets a range, and must stay finite. A term is no output, since it may
    /// have no value where an `if` does not use it.
    fn channels(&mut self) -> Result<([Vec<Channel>; 2], Vec<Channel>), Mistake> {
        let (description, mut channels) = (self.description, [Vec::new(), Vec::new()]);
        for (quantity, &register) in description.quantities.iter().zip(&self.program.quantities) {
            let side = match quantity.meaning {
                Meaning::Parameter(_) | Meaning::Input(_) | Meaning::Term(_) => 0,
                _ => 1,
            };
            channels[side].push(Channel::new(&quantity.name.text, 0.0, 1.0));
            self.program.channels[side].push(register);
        }
        let mut probes = Vec::new();
        for network in &description.networks {
            for (equation, input) in network.inputs.iter().zip(&network.model.inputs) {
                // An offset alone says nothing of the range that the network was trained on.
                if input.scale != 1.0 {
                    let name = format!("{}.{}", network.name, input.name);
                    channels[1].push(Channel::new(&name, 0.0, 1.0));
                    probes.push(Channel { name, ..input.clone() });
                    let register = self.held(&equation.0)?;
                    self.program.channels[1].push(register);
                }
            }
        }
        Ok((channels, probes))
    }

    fn source(&mut self, source: Source) -> Register {
        self.sources.push(source);
        self.operations.push(Operation::Symbol(self.sources.len() - 1))
    }

    fn given(&mut self, pace: Pace) -> Register {
        self.source(Source::Given(pace))
    }

    fn sum(&mut self, left: Register, right: Register) -> Register {
        self.operations.binary(Binary::Add, left, right)
    }

    fn product(&mut self, left: Register, right: Register) -> Register {
        self.operations.binary(Binary::Multiply, left, right)
    }

    fn check_size(&self, span: &Range<usize>) -> Result<(), Mistake> {
        if self.operations.list.len() <= MAX_OPERATIONS {
            return Ok(());
        }
        let problem = format!("the system is too large: the limit is {MAX_OPERATIONS} operations");
        Err(Mistake::new(problem, span))
    }
}

fn is_scaled(channel: &Channel) -> bool {
    [channel.center, channel.scale] != [0.0, 1.0]
}
