//! A pack as the lanes that formulas and equations run in.
//!
//! The compiler does not always turn a loop over a pack's lanes into vector instructions, so the
//! common operations are spelt out in those. Each gives the bits of its definition for one number.

use pulp::Simd;

use super::pack::{Pack, Real};
use crate::formula::{Binary, Lanes, Number};

impl<R: Real + Number, S: Simd, const TILE: usize> Lanes for Pack<R, S, TILE> {
    type Number = R;

    #[inline(always)]
    fn numbers(&self) -> &[R] {
        self.lanes()
    }

    #[inline(always)]
    fn numbers_mut(&mut self) -> &mut [R] {
        self.lanes_mut()
    }

    #[inline(always)]
    fn packed_binary(self, function: Binary, other: Self) -> Option<Self> {
        Some(match function {
            Binary::Add => self + other,
            Binary::Subtract => self - other,
            Binary::Multiply => self * other,
            Binary::Divide => self / other,
            Binary::Min => unless_nan(self, other.select_greater(self, self, other)),
            Binary::Max => unless_nan(self, self.select_greater(other, self, other)),
            Binary::Below => difference(other, self, -R::TIE),
            Binary::AtMost => difference(other, self, R::TIE),
            Binary::Above => difference(self, other, -R::TIE),
            Binary::AtLeast => difference(self, other, R::TIE),
            Binary::Power | Binary::Atan2 => return None,
        })
    }

    #[inline(always)]
    fn packed_if_record(self, record: Self, is_lowest: bool, choices: [Self; 2]) -> Option<Self> {
        let [then, otherwise] = choices;
        let unordered = if_nan(self, if_nan(record, otherwise, then), otherwise);
        let [higher, lower] = if is_lowest { [record, self] } else { [self, record] };
        Some(higher.select_greater(lower, then, unordered))
    }

    #[inline(always)]
    fn packed_select(self, then: Self, otherwise: Self) -> Option<Self> {
        Some(unless_nan(self, self.select_greater(self.constant(0.0), then, otherwise)))
    }
}

/// Only NaN differs from itself.
#[inline(always)]
fn if_nan<R: Real, S: Simd, const TILE: usize>(
    tested: Pack<R, S, TILE>,
    then: Pack<R, S, TILE>,
    otherwise: Pack<R, S, TILE>,
) -> Pack<R, S, TILE> {
    tested.select_equal(tested, otherwise, then)
}

/// `result`, or NaN where `tested` is.
#[inline(always)]
fn unless_nan<R: Real, S: Simd, const TILE: usize>(
    tested: Pack<R, S, TILE>,
    result: Pack<R, S, TILE>,
) -> Pack<R, S, TILE> {
    if_nan(tested, tested, result)
}

/// `left - right`, or `tie` where they are equal.
#[inline(always)]
fn difference<R: Real, S: Simd, const TILE: usize>(
    left: Pack<R, S, TILE>,
    right: Pack<R, S, TILE>,
    tie: f64,
) -> Pack<R, S, TILE> {
    left.select_equal(right, left.constant(tie), left - right)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::kernel::{InstructionSet, Vectorised};

    const VALUES: [f64; 9] =
        [f64::NEG_INFINITY, -2.5, -0.0, 0.0, 1e-310, 2.5, f64::MAX, f64::INFINITY, f64::NAN];

    struct Comparison;

    impl Vectorised for Comparison {
        type Output = ();

        fn run<S: Simd, const TILE: usize>(self, simd: S) {
            use Binary::{
                Above, Add, AtLeast, AtMost, Below, Divide, Max, Min, Multiply, Subtract,
            };
            let pack = |value| Pack::<f64, S, TILE>::zero(simd).constant(value);
            let agree = |found: Option<Pack<f64, S, TILE>>, expected: f64| {
                let found = found.unwrap().lanes()[0];
                found.to_bits() == expected.to_bits() || (found.is_nan() && expected.is_nan())
            };
            for (a, b) in VALUES.into_iter().flat_map(|a| VALUES.map(|b| (a, b))) {
                for function in
                    [Add, Subtract, Multiply, Divide, Min, Max, Below, AtMost, Above, AtLeast]
                {
                    let found = pack(a).packed_binary(function, pack(b));
                    assert!(agree(found, a.binary(function, b)), "{a} {function:?} {b}");
                }
                assert!(agree(pack(a).packed_select(pack(b), pack(7.0)), a.select(b, 7.0)));
                for (is_lowest, is_better) in [(true, a < b), (false, a > b)] {
                    let found =
                        pack(a).packed_if_record(pack(b), is_lowest, [pack(1.0), pack(0.0)]);
                    assert!(agree(found, f64::from(is_better || (a.is_nan() && !b.is_nan()))));
                }
            }
        }
    }

    #[test]
    fn packed_operations_give_what_single_numbers_do() {
        InstructionSet::available().into_iter().for_each(|set| set.run(Comparison));
    }
}
