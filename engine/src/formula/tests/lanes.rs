use pulp::Simd;

use super::{Random, context, formula};
use crate::formula::{Monitor, Number, Program};

const HORIZON: usize = 70;
const SCENARIOS: usize = 128;

/// The values of `y` and `r`, by step and then by scenario.
type Signals = [Vec<Vec<f64>>; 2];

/// Everything in each scenario's scores, from one monitor that runs pack after pack.
fn scores<N: Number, const LANES: usize>(
    simd: impl Simd,
    (program, signals): (&Program, &Signals),
    block: usize,
) -> Vec<(u64, Option<u32>, u64, bool)> {
    let narrow = |row: &Vec<f64>| row.iter().map(|&value| N::constant(value)).collect();
    let signals: [Vec<Vec<N>>; 2] = signals.each_ref().map(|it| it.iter().map(narrow).collect());
    let (mut monitor, mut scores) =
        (Monitor::new(simd, program, [N::constant(7.0); LANES]), Vec::new());
    for pack in 0..SCENARIOS / LANES {
        monitor.start();
        for first in (0..HORIZON).step_by(block) {
            let steps = first as u32..HORIZON.min(first + block) as u32;
            monitor
                .observe(steps, &|symbol, row| &signals[symbol][first + row].as_chunks().0[pack]);
        }
        monitor.finish();
        for lane in 0..LANES {
            let all = (0..program.outputs.len()).map(|formula| monitor.score(formula, lane));
            scores.extend(
                all.map(|it| (it.value.to_bits(), it.step, it.premises, it.ends_unsettled)),
            );
        }
    }
    scores
}

fn agree<N: Number>(case: (&Program, &Signals)) {
    let expected = scores::<N, 1>(pulp::Scalar, case, HORIZON);
    for block in [1, 9, 32] {
        assert!(scores::<N, 1>(pulp::Scalar, case, block) == expected);
        #[cfg(target_arch = "x86_64")]
        if let Some(simd) = pulp::x86::V3::try_new() {
            assert!(scores::<N, 16>(simd, case, block) == expected, "AVX2 in blocks of {block}");
        }
        #[cfg(target_arch = "x86_64")]
        if let Some(simd) = pulp::x86::V4::try_new() {
            assert!(scores::<N, 32>(simd, case, block) == expected, "AVX-512 in blocks of {block}");
        }
        #[cfg(target_arch = "aarch64")]
        if let Some(simd) = pulp::aarch64::Neon::try_new() {
            assert!(scores::<N, 16>(simd, case, block) == expected, "Neon in blocks of {block}");
        }
    }
}

#[test]
fn scores_have_the_same_bits_for_any_instructions_lanes_and_blocks() {
    let (mut random, mut context) = (Random::new(1), context(HORIZON));
    context.burn_in = 4;
    context.symbols[0].channel.scale = 1.1;
    let functions = ["log(y + 2.5)", "sqrt(y + 3)", "tan(y)", "cos(1e9 * y)", "atan2(y, r)", "3^y"];
    let mut texts: Vec<_> = functions.map(|function| format!("total({function})")).to_vec();
    texts.extend((0..40).map(|_| random.formula()));
    let formulas = texts.iter().map(|text| formula(text).unwrap());
    let compiles = |it: &_| Program::new(std::slice::from_ref(it), &context).is_ok();
    let formulas: Vec<_> = formulas.filter(compiles).collect();
    assert!(formulas.len() > 40);

    let signals = [(); 2].map(|()| {
        let runs: Vec<_> = (0..SCENARIOS).map(|_| random.signal(HORIZON)).collect();
        (0..HORIZON).map(|step| runs.iter().map(|run| run[step]).collect()).collect()
    });
    for formulas in formulas.chunks(4) {
        let program = Program::new(formulas, &context).unwrap();
        agree::<f32>((&program, &signals));
        agree::<f64>((&program, &signals));
    }
}

#[test]
fn each_lane_is_delayed_by_its_own_parameter_and_a_tie_survives_widening() {
    let mut context = context(4);
    context.symbols[1].is_parameter = true;
    context.symbols[1].longest_delay = Some(9);
    let formulas = ["total(delay(y, r, 100))", "highest(y) <= r + 1", "r < 2"];
    let program = Program::new(&formulas.map(|text| formula(text).unwrap()), &context).unwrap();
    assert!(program.coverage(2).every_step.is_empty());

    let (y, r) = ([1.0_f32, 2.0, 3.0, 4.0].map(|value| [value; 3]), [0.0, 3.0, 9.0]);
    let mut monitor = Monitor::new(pulp::Scalar, &program, [0.0; 3]);
    monitor.observe(0..4, &|symbol, step| if symbol == 0 { &y[step] } else { &r });
    monitor.finish();
    assert_eq!(*monitor.values(0), [10.0, 301.0, 400.0]);
    assert_eq!([0, 1, 2].map(|lane| monitor.score(1, lane).value), [-3.0, f64::MIN_POSITIVE, 6.0]);
    assert_eq!(*monitor.values(2), [2.0, -1.0, -7.0]);
}

#[test]
fn memory_follows_the_intervals_and_not_the_horizon() {
    let text = "(y > 1 implies eventually[0, 400] historically y < 1) and settling(y, r, 1) < 9";
    let kept = |horizon| super::compile(text, &context(horizon)).unwrap().operations.kept;
    assert_eq!(kept(1000), kept(1_000_000_000));
    assert!(kept(1000) < 820);
}
