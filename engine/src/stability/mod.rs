//! Three sufficient tests of stability, computed from the weights.
//!
//! A test that does not hold shows nothing: the model may still be stable.

#[doc(hidden)]
pub mod formulas;

use formulas::{Activations, Formulas};

use crate::model::{Gate, GateActivation, Layer, Matrix, Model};

/// A value must be this far below 1 to count: well above the rounding of the widest layer's norms.
const ROUNDING: f64 = 1e-11;

/// One of the stability tests.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Test {
    /// Input-to-state stability (ISS) by the theorem of Bonassi et al.
    Paper,
    /// ISS by a weaker condition, which admits slow dynamics.
    Iss,
    /// Incremental ISS: trajectories forget their initial state.
    DeltaIss,
}

impl Test {
    /// Every test.
    pub const ALL: &[Self] = &[Self::Paper, Self::Iss, Self::DeltaIss];

    /// The test's name on the command line.
    pub fn name(self) -> &'static str {
        match self {
            Self::Paper => "paper",
            Self::Iss => "iss",
            Self::DeltaIss => "delta-iss",
        }
    }
}

/// The tests' values for one layer. A test holds where its value is below 1.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct LayerStability {
    /// The two values of the paper's test.
    pub paper: [f64; 2],
    /// The ISS test's value, the least over the norms p = 1, 2, inf.
    pub iss: f64,
    /// The incremental test's value, the least over p. Infinite if the forget gate can reach 1.
    pub delta_iss: f64,
    bounds: Bounds,
}

impl LayerStability {
    /// The value of `test`; for the paper's, the larger of the two.
    pub fn value(&self, test: Test) -> f64 {
        match test {
            Test::Paper => self.paper[0].max(self.paper[1]),
            Test::Iss => self.iss,
            Test::DeltaIss => self.delta_iss,
        }
    }

    /// Whether `test` holds, beyond rounding.
    pub fn holds(&self, test: Test) -> bool {
        self.value(test) < 1.0 - ROUNDING
    }

    /// If `test` does not hold, the gate or matrix most to blame: the one whose weights, halved,
    /// would lower the value most.
    pub fn blame(&self, test: Test) -> Option<&'static str> {
        type Halve = fn(&mut Bounds);
        let suspects: [(&str, Halve); 4] = [
            ("the forget gate [W_f U_f b_f]", |bounds| bounds.forget.halve()),
            ("the candidate's matrix U_c", |bounds| bounds.candidate.halve_recurrent()),
            ("the input gate [W_i U_i b_i]", |bounds| bounds.input.halve()),
            ("the output gate [W_o U_o b_o]", |bounds| bounds.output.halve()),
        ];
        let without = |halve: Halve| {
            let mut bounds = self.bounds;
            halve(&mut bounds);
            bounds.values().value(test)
        };
        let worst = suspects.into_iter().min_by(|a, b| without(a.1).total_cmp(&without(b.1)));
        worst.filter(|_| !self.holds(test)).map(|(name, _)| name)
    }
}

/// The tests' values for each layer, for normalised inputs no larger than `input_bounds`.
///
/// A bound that is below 1, or missing, counts as 1.
pub fn assess(model: &Model, input_bounds: &[f64]) -> Vec<LayerStability> {
    // Later layers take `xi`, which never leaves (-1, 1).
    let reach = |index| if index == 0 { input_bounds } else { &[] };
    let layers = model.layers.iter().enumerate();
    layers.map(|(index, layer)| Bounds::new(layer, reach(index)).values()).collect()
}

/// Whether `test` holds in every layer.
pub fn holds(layers: &[LayerStability], test: Test) -> bool {
    layers.iter().all(|layer| layer.holds(test))
}

/// All that the tests need to know of a gate.
#[derive(Clone, Copy, Debug, PartialEq)]
struct GateNorms {
    /// `|[W U b]|_inf`: the largest argument that the gate can see.
    argument: f64,
    /// `|U|_p` for p = 1, 2, inf.
    recurrent: [f64; 3],
}

impl GateNorms {
    fn new(gate: &Gate, input_bounds: &[f64]) -> Self {
        let reach = |column| input_bounds.get(column).map_or(1.0, |bound: &f64| bound.max(1.0));
        let row_sum = |cell| {
            let weights = gate.input.row(cell).iter().enumerate();
            let input: f64 = weights.map(|(column, weight)| weight.abs() * reach(column)).sum();
            input + absolute_sum(gate.recurrent.row(cell).iter()) + gate.bias[cell].abs()
        };
        Self {
            argument: largest(gate.bias.len(), row_sum),
            recurrent: induced_norms(&gate.recurrent),
        }
    }

    fn halve(&mut self) {
        self.argument /= 2.0;
        self.halve_recurrent();
    }

    fn halve_recurrent(&mut self) {
        self.recurrent = self.recurrent.map(|norm| norm / 2.0);
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
struct Bounds {
    activation: GateActivation,
    forget: GateNorms,
    input: GateNorms,
    candidate: GateNorms,
    output: GateNorms,
}

impl Bounds {
    fn new(layer: &Layer, input_bounds: &[f64]) -> Self {
        let [forget, input, candidate, output] =
            layer.gates().map(|gate| GateNorms::new(gate, input_bounds));
        Self { activation: layer.gate_activation, forget, input, candidate, output }
    }

    fn values(self) -> LayerStability {
        let gates = [self.forget, self.input, self.candidate, self.output];
        let activations = Activations {
            gate: &|z| self.activation.apply(z),
            gate_slope: self.activation.largest_slope(),
            tanh: libm::tanh,
        };
        let in_norm = |p: usize| {
            let norms = gates.map(|gate| gate.recurrent[p]);
            Formulas::new(activations, gates.map(|gate| gate.argument), norms)
        };
        LayerStability {
            paper: in_norm(0).paper(),
            iss: least_over_norms(|p| in_norm(p).iss()),
            delta_iss: least_over_norms(|p| in_norm(p).delta_iss()),
            bounds: self,
        }
    }
}

/// A NaN (zero times infinity, from a saturated forget gate) counts as infinite.
fn least_over_norms(value: impl Fn(usize) -> f64) -> f64 {
    (0..3).map(value).fold(f64::INFINITY, f64::min)
}

fn largest(count: usize, value: impl Fn(usize) -> f64) -> f64 {
    (0..count).map(value).fold(0.0, f64::max)
}

fn absolute_sum<'a>(values: impl Iterator<Item = &'a f64>) -> f64 {
    values.map(|value| value.abs()).sum()
}

/// The induced 1-norm.
pub(crate) fn one_norm(matrix: &Matrix) -> f64 {
    let column_sum = |column| absolute_sum((0..matrix.rows()).map(|row| &matrix[(row, column)]));
    largest(matrix.columns(), column_sum)
}

/// The induced 1-, 2- and infinity-norms of a square matrix.
fn induced_norms(matrix: &Matrix) -> [f64; 3] {
    let size = matrix.rows();
    let one = one_norm(matrix);
    let infinity = largest(size, |row| absolute_sum(matrix.row(row).iter()));
    let singular_values =
        faer::MatRef::from_row_major_slice(matrix.entries(), size, size).singular_values();
    // Should the decomposition fail, Hölder's inequality still gives an upper bound.
    let two = singular_values.map_or((one * infinity).sqrt(), |values| values[0]);
    [one, two, infinity]
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::model::Parts;
    use crate::testing::{any_model, seeded};

    /// Two cells and one input, all zero but for what `edit` sets.
    fn layer_with(activation: GateActivation, edit: impl FnOnce(&mut Layer)) -> Model {
        let zeros = |columns| Matrix::from_fn(2, columns, |_, _| 0.0);
        let gate = |()| Gate { input: zeros(1), recurrent: zeros(2), bias: vec![0.0; 2] };
        let mut layer = Layer::new(activation, [(); 4].map(gate));
        edit(&mut layer);
        Model::new(Parts::new(vec![layer], Vec::new())).unwrap()
    }

    #[test]
    fn norms_are_induced_not_entrywise() {
        let [one, two, infinity] =
            induced_norms(&Matrix::from_rows(&[vec![1.0, -2.0], vec![3.0, 4.0]]).unwrap());
        assert_eq!((one, infinity), (6.0, 7.0));
        assert!((two - (15.0 + 125_f64.sqrt()).sqrt()).abs() < 1e-14);
    }

    #[test]
    fn a_value_of_one_does_not_hold_and_blames_its_cause() {
        let model = layer_with(GateActivation::Sigmoid, |layer| {
            layer.candidate.recurrent[(0, 1)] = 4.0 / 3.0
        });
        let layer = assess(&model, &[])[0];
        assert_eq!(layer.paper, [0.75, 1.0]);
        assert_eq!(layer.blame(Test::Paper), Some("the candidate's matrix U_c"));
        assert_eq!(layer.blame(Test::Iss), None);
    }

    #[test]
    fn inputs_beyond_one_scale_the_first_layer() {
        let model = layer_with(GateActivation::Sigmoid, |layer| layer.forget.input[(0, 0)] = 0.5);
        assert_eq!(assess(&model, &[0.1]), assess(&model, &[1.0]));
        assert!(holds(&assess(&model, &[1.0]), Test::Paper));
        assert!(!holds(&assess(&model, &[2.0]), Test::Paper));
    }

    #[test]
    fn a_saturated_forget_gate_shows_nothing() {
        let model = layer_with(GateActivation::HardSigmoid { slope: 0.2 }, |layer| {
            layer.forget.bias[0] = 3.0
        });
        let layer = assess(&model, &[])[0];
        assert_eq!(layer.delta_iss, f64::INFINITY);
        for &test in Test::ALL {
            assert_eq!(layer.blame(test), Some("the forget gate [W_f U_f b_f]"));
        }
    }

    proptest! {
        #![proptest_config(seeded(64))]

        #[test]
        fn the_papers_test_implies_the_iss_test(model in any_model(4, &[0.05, 0.1, 0.2])) {
            for layer in assess(&model, &[]) {
                prop_assert!(!layer.holds(Test::Paper) || layer.holds(Test::Iss));
            }
        }
    }
}
