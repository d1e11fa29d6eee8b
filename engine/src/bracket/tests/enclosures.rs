//! Each enclosure alone, against the operation that it encloses.

use proptest::prelude::*;
use proptest::sample::select;

use crate::bracket::curve::Curve;
use crate::bracket::interval::Interval;
use crate::bracket::lanes::Lanes;
use crate::bracket::relaxation::{Band, Saddle};
use crate::testing::seeded;

const CURVES: &[Curve] = &[
    Curve::Sigmoid,
    Curve::HardSigmoid { slope: 0.2 },
    Curve::HardSigmoid { slope: 40.0 },
    Curve::Tanh,
    Curve::Relu,
    Curve::Elu,
    Curve::Square,
];

/// The curves again, on the platform's own functions.
fn expected(curve: Curve, z: f64) -> f64 {
    match curve {
        Curve::Sigmoid => 0.5 + 0.5 * (0.5 * z).tanh(),
        Curve::HardSigmoid { slope } => slope.mul_add(z, 0.5).clamp(0.0, 1.0),
        Curve::Tanh => z.tanh(),
        Curve::Relu => z.max(0.0),
        Curve::Elu => z.max(0.0) + z.min(0.0).exp_m1(),
        Curve::Square => z.powi(2),
    }
}

/// Points, slivers and wide boxes, near zero and far from it.
fn any_box() -> impl Strategy<Value = Interval> {
    let scale = || select(&[0.0, 1e-13, 1e-7, 0.1, 1.0, 5.0, 50.0, 1e6][..]);
    (-1.0..1.0, scale(), 0.0..1.0, scale()).prop_map(
        |(center, far, radius, wide): (f64, f64, f64, f64)| {
            Interval::new(center * far - radius * wide, center * far + radius * wide)
        },
    )
}

fn any_tilt() -> impl Strategy<Value = Lanes> {
    prop_oneof![select(&[-1.0, 0.0, 1.0][..]), -1.0..1.0].prop_map(Lanes::from)
}

/// Evenly spaced points with both ends, and as many around zero, where the curves bend.
fn points(range: Interval, count: u32) -> impl Iterator<Item = f64> {
    let spread = move |part: Interval| {
        (0..=count)
            .map(move |at| range.clamp(part.low + part.width() * f64::from(at) / f64::from(count)))
    };
    spread(range).chain(spread(range.meet(Interval::within(8.0)))).chain([range.high])
}

proptest! {
    #![proptest_config(seeded(4000))]

    #[test]
    fn a_curve_stays_in_its_image(curve in select(CURVES), range in any_box()) {
        let image = curve.image(range);
        prop_assert!(points(range, 20).all(|z| image.contains(expected(curve, z))));
    }

    #[test]
    fn a_curve_stays_between_its_lines(
        curve in select(CURVES),
        range in any_box(),
        tilt in any_tilt(),
    ) {
        let band = Band::new(curve, range);
        for side in [-1.0, 1.0] {
            let (slope, offset) = band.line(side.into(), tilt);
            let clearance = |z| side * ((slope * z + offset).0[0] - expected(curve, z));
            prop_assert!(points(range, 200).all(|z| clearance(z) >= 0.0));
        }
    }

    #[test]
    fn a_product_stays_in_its_box_and_between_its_planes(
        left in any_box(),
        right in any_box(),
        tilt in any_tilt(),
    ) {
        let saddle = Saddle::new(left, right);
        for (p, q) in points(left, 2).flat_map(|p| points(right, 2).map(move |q| (p, q))) {
            prop_assert!(left.times(right).contains(p * q));
            for side in [-1.0, 1.0] {
                let (along_left, along_right, offset) = saddle.plane(side.into(), tilt);
                prop_assert!(
                    side * ((along_left * p + along_right * q + offset).0[0] - p * q) >= 0.0
                );
            }
        }
    }

    /// Shares just below 1 are where rounding could carry a state out, step by step.
    #[test]
    fn a_blend_stays_in_its_box(kept in any_box(), fresh in any_box(), ends in [0.0..1.0, 0.0..1.0]) {
        let near_one = (0..40).map(|units| 1.0 - f64::from(units) * f64::EPSILON / 2.0);
        let shares = Interval::point(ends[0]).hull(Interval::point(ends[1]));
        for (old, new) in points(kept, 2).flat_map(|p| points(fresh, 2).map(move |q| (p, q))) {
            let blend = |share: f64| share * old + (1.0 - share) * new;
            let (boxed, lasting) = (Interval::blend(shares, kept, fresh), kept.blended_with(fresh));
            prop_assert!(points(shares, 2).all(|share| boxed.contains(blend(share))));
            for end in [lasting.low, lasting.high] {
                let blend = |share: f64| share * end + (1.0 - share) * new;
                prop_assert!(near_one.clone().chain(ends).all(|it| lasting.contains(blend(it))));
            }
        }
    }

    /// Whole numbers, so that `i128` gives the sum that `f64` has to round.
    #[test]
    fn a_weighted_sum_holds_its_exact_value(
        terms in proptest::collection::vec((any::<i32>(), any::<i32>(), any::<i32>()), 1..40),
    ) {
        let ends = |&(weight, a, b): &(i32, i32, i32)| {
            [a, b].map(|end| i128::from(weight) * i128::from(end))
        };
        let least: i128 = terms.iter().map(ends).map(|[a, b]| a.min(b)).sum();
        let greatest: i128 = terms.iter().map(ends).map(|[a, b]| a.max(b)).sum();
        let boxes = terms.iter().map(|&(weight, a, b)| {
            (weight.into(), Interval::new(a.min(b).into(), a.max(b).into()))
        });
        let sum = Interval::affine(0.0, boxes);
        prop_assert!(sum.low.ceil() as i128 <= least && greatest <= sum.high.floor() as i128);
    }
}

#[test]
fn unbounded_operands_give_no_nan() {
    let rising = Interval::new(1.0, f64::INFINITY);
    assert_eq!(Interval::new(0.0, 1.0).times(Interval::ALL), Interval::ALL);
    assert!(Interval::point(0.0).times(rising).magnitude() < 1e-90);
    assert_eq!(Interval::affine(0.0, [(1.0, rising), (-1.0, rising)].into_iter()), Interval::ALL);
    assert_eq!(Curve::Tanh.image(Interval::ALL), Interval::within(1.0));
}
