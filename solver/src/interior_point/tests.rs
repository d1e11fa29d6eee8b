//! Problems from Hock and Schittkowski, *Test Examples for Nonlinear Programming Codes* (1981), as
//! sums of squares. Where their start is not strictly feasible, one that is takes its place.

use faer::c64;

use super::*;

type Function = fn(&[c64]) -> Vec<c64>;

/// A problem that complex steps differentiate.
struct Example {
    primary: usize,
    residuals: Function,
    constraints: Function,
}

/// Each value of `function` with its gradient.
fn differentiate(function: Function, x: &[f64]) -> Vec<(f64, Vec<f64>)> {
    let nudged = |variable| {
        let entry = |(at, &x)| c64::new(x, if at == variable { 1e-30 } else { 0.0 });
        function(&x.iter().enumerate().map(entry).collect::<Vec<_>>())
    };
    let columns: Vec<_> = (0..x.len()).map(nudged).collect();
    let gradient = |row: usize| columns.iter().map(|column| column[row].im * 1e30).collect();
    columns[0].iter().enumerate().map(|(row, value)| (value.re, gradient(row))).collect()
}

impl Problem for Example {
    fn primary_variables(&self) -> usize {
        self.primary
    }

    fn objective(&self, x: &[f64]) -> f64 {
        differentiate(self.residuals, x).iter().map(|(r, _)| r * r / 2.0).sum()
    }

    fn linearise(&self, x: &[f64], model: &mut GaussNewton) -> ControlFlow<()> {
        for (residual, gradient) in differentiate(self.residuals, x) {
            model.add(&[residual], &gradient[..self.primary]);
        }
        ControlFlow::Continue(())
    }

    fn constrain(&self, x: &[f64], constraints: &mut Constraints) {
        for (value, gradient) in differentiate(self.constraints, x) {
            // Constraints on auxiliary variables are linear here, so their zeros never change.
            let kept = |&(at, slope): &(usize, f64)| at < self.primary || slope != 0.0;
            constraints.push(value, gradient.into_iter().enumerate().filter(kept));
        }
    }
}

fn rosenbrock(x: &[c64]) -> Vec<c64> {
    vec![10.0 * (x[1] - x[0] * x[0]), 1.0 - x[0]]
}

/// Checks that the solve converges to `minimiser`, where the sum of squares is `minimum`.
#[track_caller]
fn reaches(
    (residuals, constraints): (Function, Function),
    start: &[f64],
    minimiser: &[f64],
    minimum: f64,
) -> Solution {
    let problem = Example { primary: minimiser.len(), residuals, constraints };
    let solution = solve(&problem, start.to_vec(), Limits::default(), |_| ()).unwrap();
    let Solution { variables, report, .. } = &solution;
    assert_eq!(report.status, Status::Converged, "{solution:?}");
    assert!(report.stationarity <= 1e-6 && report.complementarity <= 1e-6, "{report:?}");
    assert!((2.0 * report.objective - minimum).abs() < 1e-5, "{report:?}");
    assert!(
        variables.iter().zip(minimiser).all(|(x, best)| (x - best).abs() < 1e-4),
        "{solution:?}"
    );
    solution
}

#[test]
fn hs1_follows_a_curved_valley_to_an_inner_minimum() {
    reaches((rosenbrock, |x| vec![x[1] + 1.5]), &[-2.0, 1.0], &[1.0, 1.0], 0.0);
}

#[test]
fn hs15_ends_in_a_corner_with_large_residuals() {
    let constraints = |x: &[c64]| vec![x[0] * x[1] - 1.0, x[0] + x[1] * x[1], 0.5 - x[0]];
    reaches((rosenbrock, constraints), &[0.3, 5.0], &[0.5, 2.0], 306.5);
}

#[test]
fn hs18_slides_along_a_hyperbola() {
    let constraints = |x: &[c64]| {
        let boxed = [x[0] - 2.0, 50.0 - x[0], x[1], 50.0 - x[1]];
        [&[x[0] * x[1] - 25.0, x[0] * x[0] + x[1] * x[1] - 25.0], &boxed[..]].concat()
    };
    let minimiser = [250_f64.sqrt(), 2.5_f64.sqrt()];
    reaches((|x| vec![0.1 * x[0], x[1]], constraints), &[6.0, 30.0], &minimiser, 5.0);
}

#[test]
fn hs23_has_a_feasible_set_that_is_not_convex() {
    let constraints = |x: &[c64]| {
        let [a, b] = [x[0] * x[0], x[1] * x[1]];
        vec![x[0] + x[1] - 1.0, a + b - 1.0, 9.0 * a + b - 9.0, a - x[1], b - x[0]]
    };
    reaches((<[c64]>::to_vec, constraints), &[3.0, 2.0], &[1.0, 1.0], 2.0);
}

#[test]
fn hs43_gives_the_multipliers_of_rosen_and_suzuki() {
    let residuals =
        |x: &[c64]| vec![x[0] - 2.5, x[1] - 2.5, 2_f64.sqrt() * (x[2] - 5.25), x[3] + 3.5];
    let constraints = |x: &[c64]| {
        let [a, b, c, d] = [0, 1, 2, 3].map(|at| x[at] * x[at]);
        vec![
            8.0 - a - b - c - d - x[0] + x[1] - x[2] + x[3],
            10.0 - a - 2.0 * b - c - 2.0 * d + x[0] + x[3],
            5.0 - 2.0 * a - b - c - 2.0 * x[0] + x[1] + x[3],
        ]
    };
    // Completing the squares adds 79.875 to the published minimum, and halving halves (1, 0, 2).
    let found = reaches((residuals, constraints), &[0.0; 4], &[0.0, 1.0, 2.0, -1.0], 79.875 - 44.0);
    for (multiplier, expected) in found.multipliers.iter().zip([0.5, 0.0, 1.0]) {
        assert!((multiplier - expected).abs() < 1e-4, "{found:?}");
    }
}

#[test]
fn hs65_ends_on_a_sphere() {
    let residuals = |x: &[c64]| vec![x[0] - x[1], (x[0] + x[1] - 10.0) / 3.0, x[2] - 5.0];
    let constraints = |x: &[c64]| {
        let boxed = x.iter().zip([4.5, 4.5, 5.0]).flat_map(|(x, most)| [most - x, most + x]);
        boxed.chain([48.0 - x.iter().map(|x| x * x).sum::<c64>()]).collect()
    };
    let minimiser = [3.650461821, 3.650461821, 4.6204170507];
    reaches((residuals, constraints), &[-4.0, 4.0, 0.0], &minimiser, 0.9535288567);
}

#[test]
fn auxiliary_variables_project_onto_one_norm_balls() {
    // |x0| + |x1| + |x2| <= 2 and |x3| <= 1. The projection shrinks each magnitude by 1.5.
    let constraints = |x: &[c64]| {
        let lifted = (0..4).flat_map(|at| [x[4 + at] - x[at], x[4 + at] + x[at]]);
        lifted.chain([2.0 - x[4] - x[5] - x[6], 1.0 - x[7]]).collect()
    };
    let residuals = |x: &[c64]| vec![x[0] - 3.0, x[1] + 2.0, x[2] - 0.5, x[3] + 4.0];
    let start = [[0.0; 4], [0.5; 4]].concat();
    reaches((residuals, constraints), &start, &[1.5, -0.5, 0.0, -1.0], 13.75);
}

#[test]
fn a_solve_that_is_cut_short_says_so_and_is_feasible() {
    let problem = Example { primary: 2, residuals: rosenbrock, constraints: |x| vec![x[1] - 0.9] };
    let limits = Limits { iterations: 2, ..Limits::default() };
    let Solution { variables, report, .. } =
        solve(&problem, vec![-2.0, 1.0], limits, |_| ()).unwrap();
    assert_eq!((report.status, report.iterations), (Status::IterationLimit, 2));
    assert!(variables[1] > 0.9 && report.stationarity > 1e-6);
    assert_eq!(solve(&problem, vec![-2.0, 0.9], limits, |_| ()), Err(BadStart));
}

#[test]
fn a_wrong_derivative_stalls_the_solve() {
    let problem = Example { primary: 1, residuals: |x| vec![x[0].conj()], constraints: |_| vec![] };
    let report = solve(&problem, vec![1.0], Limits::default(), |_| ()).unwrap().report;
    assert_eq!(report.status, Status::Stalled);
}
