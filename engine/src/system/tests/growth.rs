//! Cells that grow without bound.

use std::sync::Arc;

use super::*;
use crate::model::{Channel, Dense, Matrix, Parts, Usage};
use crate::testing::Kind;

/// One cell that about doubles at each step, behind a head that hides it.
pub(super) fn doubling(kind: Kind, activation: Activation) -> Model {
    let gates = GateActivation::HardSigmoid { slope: 0.2 };
    let mut layer = Workshop::new(1e-9, 0).recurrent(kind, [1, 1], gates, activation);
    let (biases, candidate, gain): (&[f64], _, _) = match kind {
        Kind::Lstm => (&[-9.0, 9.0, 1.0, 9.0], 2, 2.0),
        Kind::GruBefore | Kind::GruAfter => (&[-9.0, 9.0, 1.0], 2, 2.0),
        Kind::Rnn => (&[1.0], 0, 2.0),
    };
    for (at, (gate, &bias)) in layer.gates_mut().into_iter().zip(biases).enumerate() {
        gate.bias[0] = bias;
        gate.recurrent[(0, 0)] = if at == candidate { gain } else { 0.0 };
    }
    let weight = Matrix::from_fn(1, 1, |_, _| 1.0);
    let head = Dense { weight, bias: vec![0.0], activation: Activation::Tanh };
    Model::new(Parts::from_stack(Vec::new(), vec![layer], vec![head])).unwrap()
}

#[test]
fn a_cell_that_overflows_gives_an_infinite_outcome_and_the_step() {
    for &kind in Kind::ALL {
        for activation in [Activation::Linear, Activation::Relu, Activation::Elu] {
            let model = doubling(kind, activation);
            for (float, bits) in [(Float::F32, 56), (Float::F64, 952)] {
                let outcomes = |horizon| {
                    let scenarios = scenarios(&model, horizon, InputClass::UniformNoise);
                    run(&model, &scenarios, InstructionSet::default(), float, &[0])
                };
                assert_eq!(outcomes(bits - 3).get(0).value(Extreme::Peak), 1.0);
                let overflowed = outcomes(3 * bits);
                for extreme in Extreme::all(1) {
                    assert_eq!(overflowed.get(0).value(extreme), f64::INFINITY);
                    assert!(overflowed.get(0).step(extreme).abs_diff(bits) <= 1);
                }
            }
        }
    }
}

/// Two outputs, of which the first is not a number at step 1.
#[derive(Debug)]
struct Failing;

impl BlackBox for Failing {
    fn name(&self) -> &str {
        "failing"
    }

    fn run(&self, _: &[f64], [sequences, ..]: [usize; 3]) -> Option<Vec<f64>> {
        Some([1.0, 2.0, f64::NAN, 0.0, 5.0, 5.0].repeat(sequences))
    }
}

#[test]
fn a_function_that_is_not_finite_is_infinite_too() {
    let channel = |name| Channel::new(name, 0.0, 1.0);
    let definition = Definition::Function(Function {
        call: Arc::new(Failing),
        inputs: vec![channel("u")],
        outputs: vec![channel("y1"), channel("y2")],
        usage: Usage::Stream,
        sample_time: None,
    });
    let excitation = Excitation { horizon: 3, ..Excitation::default() };
    let scenarios = Scenarios::for_interface(definition.interface(), &excitation, 1.0).unwrap();
    let reference = Reference::Function(Arc::new(Failing));
    let system = definition.system(&scenarios, Some(&reference)).unwrap();
    let outcomes = locate(&*system, InstructionSet::default(), Float::F64, &[0]);
    let outcome = outcomes.get(0);
    assert!(Extreme::all(2).all(|it| outcome.value(it) == f64::INFINITY && outcome.step(it) == 1));
    assert_eq!(super::references::distances(&outcomes, 0), [f64::INFINITY; 2]);
}
