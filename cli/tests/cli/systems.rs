//! System files: what they compute, their verdicts, their mistakes, and their way through every command.

use serde_json::Value;

use crate::support::{Sandbox, assert_close, column, number, repository};
use crate::sweep::assert_same_contents;

const CLOCK: &str = "sample_time = 1\nhorizon = 12\n";

fn with_examples() -> Sandbox {
    let sandbox = Sandbox::new();
    for name in ["ph.json", "ph_loop.toml", "balance.json", "balance.toml"] {
        sandbox.copy(repository("examples").join(name), &format!("examples/{name}"));
    }
    sandbox
}

fn with_system(text: &str) -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("loop.toml", text);
    sandbox
}

fn certificate(sandbox: &Sandbox, arguments: &str, code: i32) -> Value {
    sandbox.json(&format!("verify {arguments}"), code)["certificates"][0].take()
}

#[test]
#[cfg_attr(not(corpus), ignore = "needs the corpus")]
fn the_corpus_runs_are_reproduced() {
    let sandbox = Sandbox::for_corpus();
    for name in ["ph_pi", "acc", "pendulum", "tora", "docking"] {
        let path = format!("corpus/systems/{name}");
        let found = sandbox.run(&format!("simulate {path}.toml {path}.csv"), 0).0;
        let expected = sandbox.read(&format!("{path}.csv"));
        for heading in expected.lines().next().unwrap().split(',') {
            let (found, expected) = (column(&found, heading), column(&expected, heading));
            assert_eq!(found.len(), expected.len());
            found.into_iter().zip(expected).for_each(|(a, b)| assert_close(a, b, 1e-6));
        }
    }
}

#[test]
#[cfg_attr(not(corpus), ignore = "needs the corpus")]
fn the_corpus_verdicts_are_reproduced() {
    let sandbox = Sandbox::for_corpus();
    for name in ["ph_pi", "acc", "tora", "docking"] {
        let found =
            certificate(&sandbox, &format!("corpus/systems/{name}.toml --scenarios 1500"), 0);
        assert_eq!(found["verdict"], "safe", "{name}");
    }
    let found = certificate(&sandbox, "corpus/systems/pendulum.toml --scenarios 200000", 1);
    assert_close(number(&found["violations"]) / 200_000.0, 0.0072, 0.0008);
    assert!((-0.0083..-0.0075).contains(&number(&found["requirements"][0]["robustness"])));
}

#[test]
fn a_witness_is_a_run_that_simulate_repeats() {
    let sandbox = with_examples();
    for flags in ["", "--initial 0.05"] {
        let verify = format!("examples/ph_loop.toml --safe pH=0:7.3 --witness worst.csv {flags}");
        let found = certificate(&sandbox, &format!("{verify} --epsilon 0.1"), 1);
        let run = sandbox.read("worst.csv");
        assert_eq!(sandbox.run("simulate examples/ph_loop.toml worst.csv", 0).0, run);
        let highest = column(&run, "pH").into_iter().fold(0.0, f64::max);
        assert_close(highest, 7.3 - number(&found["margin"]), 1e-9);
    }
}

#[test]
fn every_way_of_running_a_system_gives_the_same_file_which_audits_alone() {
    let sandbox = with_examples();
    let sweep = "sweep examples --scenarios 700 --horizon 100 --beta 0.01 --keep-peaks";
    let document = sandbox.json(&format!("{sweep} --out whole.h5"), 0);
    assert_eq!(document["certificates"].as_array().unwrap().len(), 4);
    for index in 0..2 {
        sandbox.run(&format!("{sweep} --shard {index}/2 --threads 1 --out {index}.h5"), 0);
    }
    sandbox.run(&format!("{sweep} --simd scalar --threads 3 --out scalar.h5"), 0);
    sandbox.run(&format!("{sweep} --out whole.h5 --resume"), 0);
    let changed = sandbox.read("examples/balance.toml").replace("9.81", "9.8");
    sandbox.write("examples/balance.toml", changed);
    sandbox.refuses(&format!("{sweep} --out whole.h5 --resume"), "balance.toml has changed");

    std::fs::remove_dir_all(sandbox.path("examples")).unwrap();
    sandbox.run("merge 0.h5 1.h5 --out merged.h5", 0);
    assert_same_contents(&sandbox, "merged.h5", "whole.h5");
    assert_same_contents(&sandbox, "scalar.h5", "whole.h5");
    sandbox.run("audit whole.h5", 0);
    sandbox.run("audit whole.h5 --full", 0);
    sandbox.run("report whole.h5 --out page.html", 0);
    assert!(sandbox.read("page.html").contains("1 PID controller"));
}

#[test]
fn a_campaign_takes_systems_and_reuses_only_those_that_are_unchanged() {
    let sandbox = with_examples();
    let models = "['examples/balance.toml', 'examples/ph_loop.toml']";
    sandbox.write("fleet.toml", format!("[groups.loops]\nmodels = {models}\nscenarios = 600"));
    sandbox.run("sweep fleet.toml --out first.h5", 0);
    let stricter = sandbox.read("examples/balance.toml").replace("< 0.6", "< 0.3");
    sandbox.write("examples/balance.toml", stricter);
    let [reused, fresh] = ["--reuse first.h5", ""]
        .map(|flag| sandbox.json(&format!("sweep fleet.toml {flag}"), 1)["certificates"].take());
    assert_eq!(reused, fresh);
    assert_eq!([&fresh[0]["verdict"], &fresh[1]["verdict"]], ["unsafe", "safe"]);
    sandbox.run("audit first.h5", 0);
}

#[test]
fn a_network_in_a_loop_gives_what_it_gives_alone() {
    let inputs: Vec<String> = (0..12).map(|step| (13 + step * 7 % 5).to_string()).collect();
    for (window, every) in [(0, 1), (0, 3), (1, 1), (4, 1), (4, 2), (50, 1)] {
        let sandbox = with_system(&format!(
            "{CLOCK}[inputs]\nu = {{ range = [13, 17], hold = 1 }}\n[networks.n]\nfile = 'ph.json'\n\
             inputs = ['u']\noutputs = ['y']\nwindow = {window}\nevery = {every}"
        ));
        sandbox.write("all.csv", format!("u\n{}\n", inputs.join("\n")));
        let taken: Vec<_> = inputs.iter().step_by(every).cloned().collect();
        sandbox.write("taken.csv", format!("u\n{}\n", taken.join("\n")));
        let alone =
            sandbox.run(&format!("simulate ph.json taken.csv --inputs u --window {window}"), 0);
        let held = column(&alone.0, "pH").into_iter().flat_map(|y| vec![y; every]);
        let found = column(&sandbox.run("simulate loop.toml all.csv", 0).0, "y");
        held.zip(found).for_each(|(expected, found)| assert_close(found, expected, 1e-12));

        // In f64 the rounding is the kernel's distance from that run.
        let found =
            certificate(&sandbox, "loop.toml --precision f64 --initial 0.1 --epsilon 0.2", 0);
        assert!(number(&found["rounding"]) < 1e-12, "{window} {every}: {found}");
    }
}

#[test]
fn states_advance_at_once_and_delays_count_from_step_0() {
    let sandbox = with_system(&format!(
        "{CLOCK}[parameters]\nlag = {{ choice = [0, 3] }}\n[states]\na = {{ start = 1, next = 'b' }}\n\
         b = {{ start = 1, next = 'a + b' }}\n[signals]\nlate = 'delay(a, lag, -1)'\n\
         sum = 'delay(sum, 1, 0) + diff(b)'"
    ));
    for (lag, expected) in
        [(0, [1, 1, 2, 3, 5, 8]), (2, [-1, -1, 1, 1, 2, 3]), (3, [-1, -1, -1, 1, 1, 2])]
    {
        sandbox.write("run.csv", format!("lag\n{lag}\n"));
        let run = sandbox.run("simulate loop.toml run.csv", 0).0;
        assert_eq!(column(&run, "late")[..6], expected.map(f64::from));
        assert_eq!(column(&run, "sum")[11], 232.0);
    }
    sandbox.write("run.csv", "lag\n4\n");
    sandbox.refuses("simulate loop.toml run.csv", "from 0 to 3");
}

#[test]
fn each_lane_has_its_own_delay() {
    for choices in ["[0, 1, 3]", "[2, 5, 9]"] {
        let sandbox = with_system(&format!(
            "sample_time = 1\nhorizon = 30\n[parameters]\nlag = {{ choice = {choices} }}\n[signals]\n\
             error = 'delay(step, lag, -1) - max(step - lag, -1)'"
        ));
        assert_eq!(number(&certificate(&sandbox, "loop.toml --epsilon 0.1", 0)["radius"]), 0.0);
    }
}

#[test]
fn a_new_random_quantity_leaves_the_others_as_they_were() {
    let rest = "p = [0, 1]\n[inputs]\nu = { std = 1 }\n[signals]\ny = 'p + u'";
    let radius = |first: &str| {
        let sandbox = with_system(&format!("{CLOCK}[parameters]\n{first}\n{rest}"));
        number(&certificate(&sandbox, "loop.toml --epsilon 0.1", 0)["radius"])
    };
    assert_eq!(radius(""), radius("another = [0, 1]"));
}

/// The number of substeps that the refusal of `loop.toml` names.
fn advised_substeps(sandbox: &Sandbox, flags: &str) -> String {
    let (_, message) = sandbox.run(&format!("verify loop.toml --epsilon 0.1 {flags}"), 2);
    let advice = message.split_once("set substeps = ").unwrap_or_else(|| panic!("{message}")).1;
    format!("substeps = {}\n", advice.split(' ').next().unwrap())
}

#[test]
fn an_oscillation_that_only_the_integrator_damps_is_not_safe() {
    let growing = "sample_time = 1\nhorizon = 60\n[states]\n\
                   x = { start = [0.9, 1], rate = '0.05*x + 2*v' }\n\
                   v = { start = 0, rate = '0.05*v - 2*x' }\n[requirements]\nsmall = 'abs(x) < 3'";
    for flags in ["", "--verdict-only"] {
        let sandbox = with_system(growing);
        sandbox.write("loop.toml", advised_substeps(&sandbox, flags) + growing);
        assert_eq!(certificate(&sandbox, &format!("loop.toml {flags}"), 1)["verdict"], "unsafe");
    }
}

#[test]
fn a_stiff_decay_that_only_the_integrator_blows_up_is_not_unsafe() {
    let stiff =
        "sample_time = 1\nhorizon = 80\n[states]\nx = { start = [0.5, 1], rate = '-100*x' }";
    let sandbox = with_system(stiff);
    sandbox.write("loop.toml", advised_substeps(&sandbox, "--safe x=-1:2") + stiff);
    let found = certificate(&sandbox, "loop.toml --safe x=-1:2", 0);
    assert!(number(&found["integration"]["difference"]) < 1e-6);
}

#[test]
fn a_margin_within_the_integrators_error_is_not_safe() {
    // One step from 1 gives 2.70833 where the equation gives e.
    let sandbox =
        with_system("sample_time = 1\nhorizon = 2\n[states]\nx = { start = 1, rate = 'x' }");
    advised_substeps(&sandbox, "--safe x=0:2.72");
    let found = certificate(&sandbox, "loop.toml --safe x=0:3", 0);
    assert_close(number(&found["integration"]["difference"]), 1_f64.exp() - 65.0 / 24.0, 1e-4);
}

#[test]
fn a_value_that_is_no_number_is_a_violation_with_its_name_and_step() {
    let states = format!("{CLOCK}[states]\nx = {{ start = 2.5, next = 'x - 1' }}\n");
    let sandbox = with_system(&format!("{states}[signals]\nroot = 'sqrt(x)'\ny = '2*root'"));
    let (output, warnings) = sandbox.run("verify loop.toml --safe x=-100:100", 1);
    assert!(output.contains("unsafe") && warnings.contains("root is not a number at step 3"));

    let guarded = format!("{states}[terms]\nroot = 'sqrt(x)'\n[signals]\ny = 'if(x > 0, root, 0)'");
    with_system(&guarded).run("verify loop.toml --safe y=0:2", 0);
}

#[test]
fn a_mistake_is_shown_with_its_line_and_a_caret() {
    let network = "[networks.n]\nfile = 'ph.json'\noutputs = ['y']\n";
    for (text, problem, place) in [
        ("[signals]\nlevel = 1\ny = '2 * levl'", "did you mean level?", "levl"),
        ("[states]\nx = { start = 0, rat = 'x' }", "did you mean rate?", "rat"),
        ("[signals]\nx = 1\n[terms]\nx = 2", "defined twice: here, and in line 4", "x"),
        ("[signals]\na = 'b'\nb = '1 + a'", "a -> b -> a", "a"),
        ("[parameters]\nn = { choice = [0, 1] }\n[signals]\na = 'delay(a, n, 0)'", "a -> a", "a"),
        (&format!("{network}inputs = [1, 2]"), "the model's inputs are 1", "[1, 2]"),
        ("[signals]\ny = 1\n[requirements]\nlow = ' y < lim'", "nothing is called lim", "lim"),
        ("[signals]\ny = 'rms(step)'", "[measures]", "rms(step)"),
        ("[signals]\ny = \"\\u0031 + z\"", "nothing is called z", "\"\\u0031 + z\""),
        ("[parameters]\np = [2, 1]", "the lower first", "[2, 1]"),
        ("[inputs]\nu = { range = [0, 1], rate = 0.1 }", "class = \"walk\"", "rate"),
        ("[signals]\ny = 'delay(1, 1e9, 0)'", "too long", "delay(1, 1e9, 0)"),
        ("[plants.p]\nname = 'tank'", "the plants are", "'tank'"),
        ("[functions.f]", "never runs code", "f"),
        ("substeps = 1e6", "from 1 to 4096", "1e6"),
        ("version = 2", "newer lstmcert", "2"),
    ] {
        let (_, message) = with_system(&format!("{CLOCK}{text}")).run("verify loop.toml", 2);
        let [first, line, carets] = message.lines().collect::<Vec<_>>()[..] else {
            panic!("{message}")
        };
        let number = 2 + text.lines().count();
        assert!(first.contains(&format!("loop.toml: line {number}: ")), "{message}");
        assert!(first.contains(problem), "{message}");
        assert_eq!(&line[carets.find('^').unwrap()..carets.len()], place, "{message}");
    }
}

#[test]
fn a_network_that_is_run_as_it_was_not_made_to_be_is_warned_of() {
    let sandbox = with_system(&format!(
        "{CLOCK}[networks.n]\nfile = 'ph.json'\ninputs = ['14 + step']\noutputs = ['y']"
    ));
    let (_, warnings) = sandbox.run("verify loop.toml --epsilon 0.2", 0);
    assert!(
        warnings.contains("made for steps of 10 s, but the loop runs it every 1 s"),
        "{warnings}"
    );
    assert!(warnings.contains("drives n.q3 from 14 to 25"), "{warnings}");
}

#[test]
fn what_cannot_take_a_system_says_so() {
    let sandbox = with_examples();
    for command in ["check", "bracket", "export --out a.onnx", "verify --reference ph"] {
        sandbox.refuses(&format!("{command} examples/balance.toml"), "cannot yet");
    }
    for flags in ["--amplitude 2", "--class walk", "--range gust=0:1"] {
        sandbox
            .refuses(&format!("verify examples/balance.toml {flags}"), "how its inputs are drawn");
    }
    let settled = sandbox.command("settle examples/balance.toml").output().unwrap();
    let said = String::from_utf8([settled.stdout, settled.stderr].concat()).unwrap();
    assert!(!settled.status.success() && said.contains("cannot yet take a system"), "{said}");
}
