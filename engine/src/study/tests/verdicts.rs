//! Verdicts without the whole pass.

use super::*;

fn limited(counts: &[u64], discard: u64, limit: f64) -> Settings {
    Settings { safe_radius: Some(limit), verdict_only: true, ..settings(counts, discard) }
}

#[test]
fn the_pass_stops_at_the_deciding_violation_on_any_threads_and_shards() {
    let model = small_model(3);
    let peaks = reference_peaks(&model, &settings(&[100], 0), 40_000);
    let scenarios = Scenarios::new(&model, &settings(&[100], 0).excitation, 1.0).unwrap();
    for (discard, rank) in [(0, 2), (0, 4000), (3, 5), (3, 400)] {
        let limit = peaks[rank].midpoint(peaks[rank + 1]);
        let violates = |&index: &u64| scenarios.outputs(&model, index).any(|y| norm(&y) > limit);
        let deciding = (0..).filter(violates).nth(discard as usize).unwrap();
        let study = study(&model, &limited(&[40_000], discard, limit));
        let results = study.clone().run().unwrap();
        let (run, found) = (only_run(&results), results.certificates().next().unwrap().1);
        assert_eq!((found.decided_by, found.verdict()), (Decision::Violation, Some("unsafe")));
        assert_eq!((found.witness().scenario, found.has_bounds()), (deciding, false));
        assert_eq!(results.audit().unwrap(), []);
        let alone = Runner { threads: Some(1), ..Runner::default() };
        assert_eq!(only_run(&alone.run(study.clone()).unwrap()), run);
        assert_eq!([sharded(&study, 2), sharded(&study, 7)], [run.clone(), run]);
    }
}

#[test]
fn every_verdict_is_that_of_the_whole_pass() {
    let (counts, mut decisions) = ([20_000, 60], Vec::new());
    for (seed, discard) in [(1, 0), (2, 0), (4, 2)] {
        let model = small_model(seed);
        let radii = only_run(&study(&model, &settings(&counts, discard)).run().unwrap());
        let [large, small] = [0, 1].map(|at| radii.certificates[at].radius);
        for limit in [0.5 * small, small, large.midpoint(small), large.next_down(), large, 20.0] {
            let quick = limited(&counts, discard, limit);
            let whole = Settings { verdict_only: false, ..quick.clone() };
            let [quick, whole] = [quick, whole].map(|it| study(&model, &it).run().unwrap());
            assert_eq!(quick.audit().unwrap(), []);
            for ((_, quick), (_, whole)) in quick.certificates().zip(whole.certificates()) {
                assert_eq!(quick.verdict(), whole.verdict(), "model {seed}, limit {limit}");
                assert!(!quick.has_bounds() || quick == whole);
                decisions.push(quick.decided_by);
            }
        }
    }
    assert!(Decision::ALL.iter().all(|decision| decisions.contains(decision)));
}

#[test]
fn a_proof_answers_for_more_scenarios_than_could_ever_run() {
    let study = study(&small_model(1), &limited(&[1 << 50], 0, 20.0));
    let run = only_run(&study.clone().run().unwrap());
    let found = &run.certificates[0];
    assert_eq!((found.decided_by, found.judgement()), (Decision::Proof, Some(Verdict::Safe)));
    assert_eq!(sharded(&study, 3), run);
}
