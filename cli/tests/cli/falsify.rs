//! The search for a violation: what it finds, how it counts, its witness, and its stored result.

use serde_json::Value;

use crate::support::{Sandbox, assert_close, column, number, repository};

const SHORT: &str = "--horizon 60 --hold 5:20 --range q3=12.7:16.9";

fn with_system(horizon: u32, text: &str) -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("loop.toml", format!("sample_time = 1\nhorizon = {horizon}\n{text}"));
    sandbox
}

/// Whether `values` change only after a number of steps within `hold`.
fn is_held(values: &[f64], [least, most]: [usize; 2]) -> bool {
    // Two levels on the same end of the range look like one.
    let is_end =
        |level: f64| values.iter().all(|&it| it >= level) || values.iter().all(|&it| it <= level);
    let stretches: Vec<&[f64]> = values.chunk_by(|a, b| a == b).collect();
    let fits =
        |stretch: &&[f64]| stretch.len() >= least && (stretch.len() <= most || is_end(stretch[0]));
    stretches[..stretches.len() - 1].iter().all(fits)
}

#[test]
fn a_models_witness_is_of_its_class_and_simulate_and_monitor_agree_with_it() {
    let sandbox = Sandbox::new();
    let rule = "--require gentle=abs(diff(pH))<0.3";
    let found = sandbox.json(
        &format!("falsify ph.json {SHORT} {rule} --runs 300 --keep-going --witness w.csv"),
        1,
    );
    assert_eq!(
        (&found["found"], &found["witness"]["requirement"]),
        (&true.into(), &"gentle".into())
    );
    let witness = sandbox.read("w.csv");
    let flow = column(&witness, "q3");
    assert!(flow.len() == 60 && flow.iter().all(|it| (12.7..=16.9).contains(it)), "{flow:?}");
    assert!(is_held(&flow, [5, 20]), "{flow:?}");

    let replayed = sandbox.run("simulate ph.json w.csv --state w.csv", 0).0;
    assert_eq!(column(&replayed, "pH"), column(&witness, "pH"));
    let monitored = sandbox.json(&format!("monitor w.csv {rule}"), 1);
    assert_eq!(monitored["requirements"][0]["robustness"], found["robustness"]);
    let sampled = sandbox.json(&format!("verify ph.json {SHORT} {rule} --scenarios 3000"), 1);
    let sampled = &sampled["certificates"][0]["requirements"][0]["robustness"];
    assert!(number(&found["robustness"]) < number(sampled), "{found} against {sampled}");
}

#[test]
fn finding_nothing_is_no_certificate_and_every_run_is_counted() {
    let sandbox = Sandbox::new();
    let command = format!("falsify ph.json {SHORT} --safe pH=0:14");
    for runs in [1, 2, 3, 33, 34, 35, 36, 40, 200] {
        let found = sandbox.json(&format!("{command} --runs {runs} --witness w.csv"), 0);
        assert_eq!((&found["found"], &found["runs"]), (&false.into(), &runs.into()));
        assert!(number(&found["robustness"]) > 0.0 && found["margin"] == found["robustness"]);
        assert_eq!(column(&sandbox.read("w.csv"), "pH").len(), 60);
    }
    let text = sandbox.run(&format!("{command} --runs 50"), 0).0;
    assert!(
        text.contains("neither a proof nor") && text.contains("lstmcert verify ph.json"),
        "{text}"
    );
}

#[test]
fn a_seed_gives_the_same_result_on_any_machine() {
    let sandbox = Sandbox::new();
    let search = |flags: &str| {
        sandbox.json(&format!("falsify ph.json {SHORT} --safe-radius 5 --runs 300 {flags}"), 0)
    };
    let first = search("--threads 1");
    assert_eq!(first, search("--threads 3 --simd scalar"));
    assert_ne!(first["history"], search("--seed 1")["history"]);
}

#[test]
fn every_class_is_searched_in_streams_and_windows() {
    let sandbox = Sandbox::new();
    let log: String =
        (0..200).map(|row| format!("{}\n", 13.0 + f64::from(row * 7 % 40) / 10.0)).collect();
    sandbox.write("log.csv", format!("q3\n{log}"));
    let classes = ["noise", "noise --deviation 0.2", "walk", "multisine", "recorded --log log.csv"];
    for (class, usage) in classes.into_iter().zip(["", "--window 8"].into_iter().cycle()) {
        let flags = format!("ph.json --class {class} --horizon 30 {usage} --require mean(pH)<100");
        let found = sandbox.json(&format!("falsify {flags} --runs 400"), 0);
        let sampled = sandbox.json(&format!("verify {flags} --scenarios 400"), 0);
        let sampled = &sampled["certificates"][0]["requirements"][0]["robustness"];
        assert!(
            number(&found["robustness"]) <= number(sampled) + 1e-9,
            "{class}: {found}, {sampled}"
        );
    }
}

#[test]
fn the_gradient_leads_through_an_integrator_to_a_needle_in_forty_dimensions() {
    let system = "[parameters]\npole = [0.5, 2]\n[inputs]\nu = { range = [-1, 1], class = 'noise' }\n\
                  [states]\nx = { start = [-1, 1], rate = 'u - pole*x' }\n\
                  [requirements]\nastray = 'rms(x - 0.3*sin(step/2)) > 0.02'";
    let sandbox = with_system(40, system);
    let found = sandbox.json("falsify loop.toml --runs 1000 --witness w.csv", 1);
    assert!(number(&found["gradients"]) > 0.0 && found["witness"]["step"].is_null(), "{found}");
    assert_eq!(sandbox.run("simulate loop.toml w.csv", 0).0, sandbox.read("w.csv"));
}

#[test]
fn choices_and_jumps_are_searched_without_a_gradient() {
    let system = "[parameters]\na = [0, 1]\nb = [0, 1]\nc = [0, 1]\n\
                  mode = { choice = [0, 1, 2, 3, 4, 5, 6] }\n\
                  [signals]\nmiss = 'floor(30*abs(a - 0.3)) + floor(30*abs(b - 0.6)) + \
                  floor(30*abs(c - 0.8)) + abs(mode - 4)'\n[requirements]\nmisses = 'miss > 0.5'";
    let sandbox = with_system(1, system);
    // One uniform run in 24,000 violates.
    for seed in 0..3 {
        sandbox.run(&format!("falsify loop.toml --runs 2000 --seed {seed} --witness w.csv"), 1);
        assert_eq!(column(&sandbox.read("w.csv"), "mode"), [4.0]);
    }
}

#[test]
fn the_worst_case_keeps_to_ranges_steps_and_four_deviations() {
    let system = "[parameters]\nbias = { mean = 1, std = 0.5 }\ngain = [1.0, 1.2]\n\
                  [inputs]\nnoise = { std = 0.1 }\nlevel = { range = [0.1, 0.7], at = [0, 2] }\n\
                  [signals]\ny = 'bias + gain + noise + if(step < 2, level, -level)'\n\
                  [requirements]\nsmall = 'total(y) < 0'";
    let sandbox = with_system(5, system);
    let found = sandbox.json("falsify loop.toml --runs 1000 --keep-going --witness w.csv", 1);
    assert_close(number(&found["robustness"]), -(5.0 * (3.0 + 1.2 + 0.4) + 1.4 - 0.3), 1e-4);
    assert!(found["assumptions"].to_string().contains("within 4 standard deviations"));
    let witness = sandbox.read("w.csv");
    for (name, most) in [("bias", 3.0), ("gain", 1.2), ("noise", 0.4), ("level", 0.7)] {
        assert!(column(&witness, name).iter().all(|&value| value <= most), "{name}");
    }
    let level = column(&witness, "level");
    assert!(level[0] == level[1] && level[2] == level[4] && level[2] >= 0.1, "{level:?}");
}

#[test]
fn a_requirement_that_lies_on_its_limit_hides_no_other() {
    let system = "[inputs]\nu = { range = [-1, 1], class = 'noise' }\n\
                  [signals]\nvalve = 'min(u + 5, 1)'\n\
                  [requirements]\nboth = 'valve <= 1 and rms(u - 0.4*cos(step)) > 0.03'\n\
                  vacuous = 'u > 2 implies valve < 5'";
    let found = with_system(10, system).json("falsify loop.toml --runs 1000", 1);
    assert_eq!(found["witness"]["condition"], "rms(u - 0.4*cos(step)) > 0.03");
    assert_eq!(found["requirements"][1]["found"], false);
    assert!(found["warnings"][0].as_str().unwrap().contains("never put to the test"), "{found}");
}

#[test]
fn a_value_that_is_no_number_is_a_violation_and_a_fixed_system_takes_one_run() {
    let system =
        "[states]\nx = { start = 3, next = 'x - 1' }\n[requirements]\nroot = 'sqrt(x) >= 0'";
    let found = with_system(6, system).json("falsify loop.toml --keep-going", 1);
    assert_eq!([&found["robustness"], &found["runs"]], [&Value::Null, &1.into()]);
    assert_eq!(found["witness"]["step"], 4);
}

#[test]
fn a_stored_search_is_shown_drawn_and_audited() {
    let sandbox = Sandbox::new();
    sandbox.copy(repository("examples/ph_loop.toml"), "loop.toml");
    for subject in [format!("ph.json {SHORT} --safe pH=6:8"), "loop.toml --safe pH=:7.3".into()] {
        let found =
            sandbox.json(&format!("falsify {subject} --runs 60 --out f.h5 --report a.html"), 1);
        assert_eq!(sandbox.json("show f.h5", 1), found);
        sandbox.run("report f.h5 --out b.html", 0);
        let page = sandbox.read("b.html");
        assert_eq!(page, sandbox.read("a.html"));
        assert!(page.contains(&format!("fails at step {}", found["witness"]["step"])));
        assert!(page.contains("Robustness against runs"));
        assert!(sandbox.run("audit f.h5 --full", 0).0.contains("witness"));
    }
    sandbox.refuses("diff f.h5 f.h5", "a search for a violation");
    for dataset in ["latents", "outputs", "history_robustness"] {
        sandbox.copy(sandbox.path("f.h5"), "changed.h5");
        let file = hdf5::File::open_rw(sandbox.path("changed.h5")).unwrap();
        let dataset = file.dataset(&format!("falsification/{dataset}")).unwrap();
        let values: Vec<f64> =
            dataset.read_raw::<f64>().unwrap().iter().map(|it| it / 2.0).collect();
        dataset.write_raw(&values).unwrap();
        drop((dataset, file));
        assert_eq!(sandbox.json("audit changed.h5", 1)["passed"], false);
    }
}

#[test]
fn a_reference_plant_and_a_design_are_searched() {
    let system = "[parameters]\nextra = [0, 1]\n[inputs]\nflow = { range = [14, 16], at = [0, 5] }\n\
                  [plants.tank]\nname = 'ph'\ninputs = ['flow + extra']\noutputs = ['pH']\nrest = [15.6]\n\
                  [requirements]\nlow = 'pH < 3'";
    let sandbox = Sandbox::new();
    sandbox.write("loop.toml", format!("sample_time = 10\nhorizon = 10\n{system}"));
    let found = sandbox
        .json("falsify loop.toml --set extra=0.5 --runs 150 --keep-going --witness w.csv", 1);
    let witness = sandbox.read("w.csv");
    assert_eq!((column(&witness, "extra")[0], column(&witness, "flow")[0]), (0.5, 16.0));
    assert_eq!(found["gradients"], 0);
    assert_eq!(sandbox.run("simulate loop.toml w.csv", 0).0, witness);
}

#[test]
fn a_model_on_its_own_predictions_is_searched_with_its_gradient() {
    let sandbox = Sandbox::new();
    let flags = "ph.json --feedback pH=q3 --horizon 8 --require mean(pH)<100";
    let found = sandbox.json(&format!("falsify {flags} --runs 200 --witness w.csv --out f.h5"), 0);
    let sampled = sandbox.json(&format!("verify {flags} --scenarios 1000"), 0);
    let sampled = &sampled["certificates"][0]["requirements"][0]["robustness"];
    assert!(number(&found["gradients"]) > 0.0 && number(&found["robustness"]) < number(sampled));
    let witness = sandbox.read("w.csv");
    let replayed = sandbox.run("simulate ph.json w.csv --state w.csv", 0).0;
    for (found, expected) in column(&replayed, "pH").into_iter().zip(column(&witness, "pH")) {
        assert_close(found, expected, 1e-9);
    }
    assert_close(column(&witness, "q3")[7], column(&witness, "pH")[7], 1e-9);
    sandbox.run("audit f.h5", 0);
}

#[test]
fn mistakes_are_refused() {
    let sandbox = Sandbox::new();
    sandbox.refuses("falsify ph.json", "give --require, --safe or --safe-radius");
    sandbox.refuses("falsify ph.json --require ph<8", "pH");
    sandbox.refuses("falsify ph.json --safe pH=:9 --runs 0", "at least one run");
    sandbox.refuses("falsify ph.json --safe pH=:9 --class noise --horizon 500000", "--horizon");
    sandbox.refuses("falsify ph.json --safe pH=:9 --witness ph.json", "is an input");
}

#[test]
#[cfg_attr(not(corpus), ignore = "needs the corpus")]
fn the_pendulums_failing_corner_is_found_within_a_hundred_runs() {
    let sandbox = Sandbox::for_corpus();
    let command = "falsify corpus/systems/pendulum.toml";
    let finds = |seed: &u64| {
        let ended =
            sandbox.command(&format!("{command} --runs 100 --seed {seed}")).output().unwrap();
        ended.status.code() == Some(1)
    };
    assert!((0..30).filter(finds).count() >= 27);
    let worst = sandbox.json(&format!("{command} --runs 300 --keep-going"), 1);
    assert_close(number(&worst["robustness"]), -0.00829, 5e-6);
}
