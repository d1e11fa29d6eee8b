use super::Random;
use crate::formula::elementary::MAX_ANGLE;
use crate::formula::{Number, Unary};

type Reference = fn(f64) -> f64;

const FUNCTIONS: [(Unary, Reference); 6] = [
    (Unary::Exp, f64::exp),
    (Unary::Log, f64::ln),
    (Unary::Sin, f64::sin),
    (Unary::Cos, f64::cos),
    (Unary::Tan, f64::tan),
    (Unary::Tanh, f64::tanh),
];

#[test]
fn functions_are_within_four_units_in_the_last_place_of_the_systems_own() {
    let mut random = Random::new(0);
    let mut arguments = vec![0.0, 1.0, 5e-324, 709.7, 709.8, 745.0, 746.0, f64::MAX, f64::INFINITY];
    arguments.extend((1..200).map(|turn| f64::from(turn) * std::f64::consts::FRAC_PI_2));
    for decades in [1.0, 3.0, 12.0, 320.0] {
        arguments.extend((0..5000).map(|_| 10_f64.powf(decades * (2.0 * random.uniform() - 1.0))));
    }
    for x in arguments.iter().flat_map(|&x| [x, -x]).chain([f64::NAN]) {
        for (function, reference) in FUNCTIONS {
            let is_periodic = matches!(function, Unary::Sin | Unary::Cos | Unary::Tan);
            let expected = if is_periodic && x.abs() > MAX_ANGLE { f64::NAN } else { reference(x) };
            let found = x.unary(function);
            assert!(
                found == expected
                    || (found.is_nan() && expected.is_nan())
                    || found.to_bits().abs_diff(expected.to_bits()) <= 4,
                "{function:?}({x:e}) is {expected:e}, not {found:e}"
            );
        }
    }
}
