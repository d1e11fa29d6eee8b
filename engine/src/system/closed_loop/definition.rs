//! A system whose description has been checked and compiled.

use super::compile::{Compiled, compile};
use super::description::{Description, Meaning, Mistake, Network};
use super::design::Design;
use super::external::External;
use super::program::Program;
use crate::formula::{self, Context, Formula, MAX_FORMULAS, Symbol};
use crate::model::{Activation, Channel, Dense, Interface, Matrix, Parts, Wiring};
use crate::scenario::{Excitation, InputClass, Waveform};
use crate::setting::{AMPLITUDE, CLASS, RANGE};
use crate::{Error, Model};

/// The most names that a system defines.
pub const MAX_NAMES: usize = 1000;
/// The most Runge-Kutta steps in one step.
pub const MAX_SUBSTEPS: u32 = 4096;

/// Equations, controllers and networks that are connected by name, with their requirements.
#[derive(Debug)]
pub struct ClosedLoop {
    pub(super) description: Description,
    pub(super) program: Program,
    /// The interface's inputs, and its outputs.
    channels: [Vec<Channel>; 2],
    /// For each of the last outputs, the network's input that it shows, with that input's scaling.
    pub(super) probes: Vec<Channel>,
    formulas: Vec<Formula>,
    assumptions: Vec<String>,
    outline: Model,
}

impl ClosedLoop {
    /// Checks that the names of a `description` fit together. The numbers of its blocks' inputs and
    /// outputs must be right.
    pub fn new(description: Description) -> Result<Self, Mistake> {
        if let Some(excess) = description.quantities.get(MAX_NAMES) {
            let problem = format!("the system is too large: the limit is {MAX_NAMES} names");
            return Err(Mistake::new(problem, &excess.name.span));
        }
        if let Some(excess) = description.formulas.get(MAX_FORMULAS) {
            let problem = format!("the limit is {MAX_FORMULAS} requirements and measures together");
            return Err(Mistake::new(problem, &excess.source.span));
        }
        let Compiled { program, channels, probes } = compile(&description)?;
        let outline = outline(&channels, description.sample_time)
            .map_err(|error| Mistake::new(error.to_string(), &(0..0)))?;
        let assumptions =
            description.networks.iter().flat_map(|Network { name, model, .. }| {
                model.assumptions.iter().map(move |assumption| format!("{name}: {assumption}"))
            });
        let assumptions = assumptions.collect();
        let formulas = description.formulas.iter().map(|named| named.formula.clone()).collect();
        let closed_loop =
            Self { description, program, channels, probes, formulas, assumptions, outline };
        closed_loop.check_formulas()?;
        Ok(closed_loop)
    }

    /// The same loop, whose interface has only the quantities in these `places`, as these `channels`.
    pub(super) fn showing(mut self, places: [Vec<usize>; 2], channels: [Vec<Channel>; 2]) -> Self {
        let registers = &self.program.quantities;
        self.program.channels = places.map(|side| side.iter().map(|&it| registers[it]).collect());
        Self { channels, ..self }
    }

    fn check_formulas(&self) -> Result<(), Mistake> {
        let mut context = Context::new(self.symbols(), self.description.horizon);
        context.sample_time = Some(self.description.sample_time);
        self.description.formulas.iter().try_for_each(|named| {
            let program = formula::Program::new(std::slice::from_ref(&named.formula), &context);
            program.map(drop).map_err(|mistake| named.source.blame(&mistake))
        })
    }

    /// Its inputs are the parameters, the file's inputs and the terms. Its outputs are all other
    /// names, and then the scaled inputs of its networks. All are in physical units.
    pub fn interface(&self) -> Interface<'_> {
        Interface {
            inputs: &self.channels[0],
            outputs: &self.channels[1],
            window: None,
            sample_time: Some(self.description.sample_time),
            horizon: Some(self.description.horizon),
        }
    }

    /// The interface's inputs and then its outputs, as formulas know them.
    pub(crate) fn symbols(&self) -> Vec<Symbol> {
        let mut symbols: Vec<Symbol> =
            self.channels.iter().flatten().cloned().map(Symbol::from).collect();
        for quantity in &self.description.quantities {
            let symbol = symbols.iter_mut().find(|it| it.channel.name == quantity.name.text);
            let symbol = symbol.expect("each quantity is a channel");
            match &quantity.meaning {
                Meaning::Parameter(distribution) => {
                    symbol.is_parameter = true;
                    symbol.longest_delay = distribution.whole_ends().map(|[_, most]| most);
                }
                Meaning::Input(Waveform::Class(range, _)) => symbol.range = Some(*range),
                _ => {}
            }
        }
        symbols
    }

    /// How many of the interface's outputs have a name in the file. They come first.
    pub fn named_outputs(&self) -> usize {
        self.channels[1].len() - self.probes.len()
    }

    /// Whether the file has an input of this `name`.
    pub fn has_input(&self, name: &str) -> bool {
        let mut quantities = self.description.quantities.iter();
        quantities.any(|it| it.name.text == name && matches!(it.meaning, Meaning::Input(_)))
    }

    /// The text of its file.
    pub fn text(&self) -> &str {
        &self.description.text
    }

    /// What is set on top of its file.
    pub fn design(&self) -> &Design {
        &self.description.design
    }

    /// Its networks, in the order of the file.
    pub fn networks(&self) -> &[Network] {
        &self.description.networks
    }

    /// Its reference plants and its functions.
    pub fn externals(&self) -> &[External] {
        &self.description.externals
    }

    /// Whether any of its blocks is a function, which no file can hold.
    pub fn has_function(&self) -> bool {
        self.externals().iter().any(|block| block.function().is_some())
    }

    /// The requirements and the measures of its file.
    pub fn formulas(&self) -> &[Formula] {
        &self.formulas
    }

    /// The Runge-Kutta steps in each step, if any state has a `rate`.
    pub fn substeps(&self) -> Option<u32> {
        (!self.program.integrated.is_empty()).then_some(self.description.substeps)
    }

    /// Whether a signal can jump when rounding moves a comparison, as it does under anti-windup.
    pub fn switches(&self) -> bool {
        self.program.switches
    }

    /// What had to be assumed in reading its networks.
    pub fn assumptions(&self) -> &[String] {
        &self.assumptions
    }

    /// The least sure wiring of any of its networks.
    pub fn wiring(&self) -> Wiring {
        let has = |wiring: &Wiring| self.networks().iter().any(|it| it.model.wiring == *wiring);
        [Wiring::Assumed, Wiring::Confirmed].into_iter().find(has).unwrap_or_default()
    }

    /// What stands for it in a list of models: its channels, with weights of zero.
    pub fn outline(&self) -> &Model {
        &self.outline
    }

    /// Refuses the options that say how a lone model's inputs are drawn.
    pub(crate) fn admit(&self, excitation: &Excitation, amplitude: f64) -> Result<(), Error> {
        let options = [
            (AMPLITUDE, amplitude != 1.0),
            (RANGE, !excitation.ranges.is_empty()),
            (CLASS, excitation.class != InputClass::default()),
        ];
        match options.into_iter().find(|&(_, is_given)| is_given) {
            Some((CLASS, _)) => Err(Error::new(format!(
                "a system's file says how its inputs are drawn, so {CLASS} and its options do not apply"
            ))),
            Some((option, _)) => Err(Error::new(format!(
                "a system's file says how its inputs are drawn, so {option} does not apply"
            ))),
            None => Ok(()),
        }
    }
}

fn outline([inputs, outputs]: &[Vec<Channel>; 2], sample_time: f64) -> Result<Model, Error> {
    if outputs.is_empty() {
        return Err(Error::new(
            "the system computes nothing: it needs a state, a signal, a network, a controller or \
             a linear block",
        ));
    }
    // A model has an input, though a system need not.
    let inputs =
        if inputs.is_empty() { vec![Channel::new("step", 0.0, 1.0)] } else { inputs.clone() };
    let weight = Matrix::from_fn(outputs.len(), inputs.len(), |_, _| 0.0);
    let head = Dense { weight, bias: vec![0.0; outputs.len()], activation: Activation::Linear };
    let mut parts = Parts::from_stack(Vec::new(), Vec::new(), vec![head]);
    parts.inputs = inputs;
    parts.outputs = outputs.clone();
    parts.sample_time = Some(sample_time);
    Model::new(parts).map_err(|error| Error::new(error.to_string()))
}
