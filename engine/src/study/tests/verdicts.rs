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

/// Long scenarios, whose greatest outputs come from their start states.
fn with_wild_starts(mut settings: Settings, horizon: u32) -> Settings {
    settings.excitation.horizon = horizon;
    settings.excitation.initial = 3.0;
    settings.amplitudes = vec![0.2];
    settings
}

#[test]
fn scenarios_are_cut_short_where_a_proof_covers_the_rest() {
    let (model, counts, mut cut) = (small_model(2), [20_000, 5000], Vec::new());
    for discard in [0, 2] {
        let radius = certify(&model, &with_wild_starts(settings(&counts, discard), 300)).radius;
        for limit in [radius.next_down(), radius, 1.001 * radius] {
            let quick = with_wild_starts(limited(&counts, discard, limit), 100_000);
            let whole = with_wild_starts(Settings { verdict_only: false, ..quick.clone() }, 300);
            let [quick, whole] = [quick, whole].map(|it| study(&model, &it).run().unwrap());
            assert_eq!(quick.audit().unwrap(), []);
            assert_eq!(sharded(quick.study(), 3), only_run(&quick));
            for ((case, quick), (_, whole)) in quick.certificates().zip(whole.certificates()) {
                assert_eq!(quick.verdict(), whole.verdict(), "limit {limit}");
                assert!(!quick.has_bounds() && case.run.histogram.is_empty());
                assert_eq!(quick.has_witness(), !whole.passes());
                cut.extend(quick.proven_from.map(|_| quick.decided_by));
            }
        }
    }
    assert!(cut.contains(&Decision::Scenarios) && cut.contains(&Decision::Violation), "{cut:?}");
}

#[test]
fn a_cut_pass_resumes_and_its_step_is_audited_but_a_short_pass_is_left_whole() {
    let model = small_model(2);
    let radius = certify(&model, &with_wild_starts(settings(&[20_000], 0), 300)).radius;
    let settings = |horizon| with_wild_starts(limited(&[20_000], 0, 1.001 * radius), horizon);
    assert!(certify(&model, &settings(300)).has_bounds());

    let study = study(&model, &settings(100_000));
    let run = only_run(&study.clone().run().unwrap());
    assert_eq!(stopped_at_every_turn(&study, 1).0, run);
    let audited = |proven_from| {
        let mut run = run.clone();
        run.certificates[0].proven_from = proven_from;
        Results::new(study.clone(), vec![run]).unwrap().audit().is_ok_and(|found| found.is_empty())
    };
    assert_eq!(run.certificates[0].proven_from, Some(16));
    assert_eq!([16, 15, 0, 100_000].map(|step| audited(Some(step))), [true, false, false, false]);
}

#[test]
fn a_proof_need_not_cover_the_burn_in() {
    let model = small_model(2);
    let mut settings = with_wild_starts(limited(&[1 << 40], 0, 0.0), 300);
    let sampled =
        Settings { guarantees: super::settings(&[1000], 0).guarantees, ..settings.clone() };
    let radius = certify(&model, &Settings { verdict_only: false, ..sampled }).radius;
    settings.safe_radius = Some(radius);
    settings.excitation.burn_in = 10;
    let results = study(&model, &settings).run().unwrap();
    let found = results.certificates().next().unwrap().1;
    assert_eq!((found.decided_by, found.proven_from), (Decision::Proof, Some(10)));
    assert_eq!(results.audit().unwrap(), []);
}
