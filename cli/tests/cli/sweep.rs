use crate::support::{Sandbox, assert_close, column, number};

/// Writes the example with its readout multiplied by `gain`.
pub(crate) fn write_scaled(sandbox: &Sandbox, name: &str, gain: f64) {
    let mut parts = lstmcert_formats::read_model(&sandbox.path("ph.json")).unwrap().into_parts();
    (0..parts.head[0].weight.columns())
        .for_each(|column| parts.head[0].weight[(0, column)] *= gain);
    sandbox
        .write(name, lstmcert_formats::model_to_json(&lstmcert_engine::Model::new(parts).unwrap()));
}

/// The checksum over all that a result file states.
pub(crate) fn checksum(sandbox: &Sandbox, name: &str) -> String {
    let attribute = hdf5::File::open(sandbox.path(name)).unwrap().attr("sha256").unwrap();
    attribute.read_scalar::<hdf5::types::VarLenUnicode>().unwrap().to_string()
}

/// Two models of the same name: the example, and one whose readout is three times as large.
pub(crate) fn with_models() -> Sandbox {
    let sandbox = Sandbox::new();
    write_scaled(&sandbox, "models/a/best.json", 1.0);
    write_scaled(&sandbox, "models/b/best.json", 3.0);
    sandbox.write("models/notes.txt", "not a model");
    sandbox
}

#[test]
fn each_cell_is_what_verify_gives() {
    let sandbox = with_models();
    let common = "--horizon 150 --discard 1 --safe-radius 1.2 --seed 5";
    let sweep = sandbox.json(
        &format!(
            "batch models --epsilon 0.1,0.004 --beta 0.01,1e-8 --amplitude 0.6:0.9:0.3 {common}"
        ),
        1,
    );
    let cells = sweep["certificates"].as_array().unwrap();
    assert_eq!(cells.len(), 16);
    assert_ne!(cells[0]["radius"], cells[8]["radius"], "models of the same name stay apart");
    for cell in cells {
        let flags = format!(
            "--epsilon {} --beta {} --amplitude {} {common}",
            cell["epsilon"], cell["beta"], cell["amplitude"]
        );
        let alone = sandbox.json(
            &format!("verify {} {flags}", cell["model"].as_str().unwrap()),
            i32::from(cell["verdict"] == "unsafe"),
        );
        assert_eq!(alone["certificates"][0], *cell);
    }
}

#[test]
fn a_bad_model_is_listed_and_the_rest_are_saved() {
    let sandbox = with_models();
    sandbox.write("models/cut.json", &sandbox.read("ph.json")[..900]);
    sandbox.write("models/other.json", sandbox.read("ph.json").replace("pH", "level"));
    // The second time, the results lie among the models.
    for _ in 0..2 {
        let sweep = sandbox.json(
            "sweep models absent.json --horizon 50 --safe pH=0:14 --out models/out.h5 --csv \
             out.csv",
            2,
        );
        let failed: Vec<_> = sweep["failures"]
            .as_array()
            .unwrap()
            .iter()
            .map(|failure| failure["model"].as_str().unwrap())
            .collect();
        assert_eq!(failed, ["models/cut.json", "models/other.json", "absent.json"]);
        assert_eq!(sandbox.read("out.csv").lines().count(), 1 + 2 + 3);
    }
    assert_eq!(sandbox.json("audit models/out.h5", 0)["certificates"], 2);
}

#[test]
fn joint_splits_beta_over_all_statements() {
    let sandbox = with_models();
    let command = "sweep models --horizon 20 --epsilon 0.1,0.05 --beta 0.01 --amplitude 0.5,1";
    assert_close(number(&sandbox.json(command, 0)["joint_confidence"]), 0.84, 1e-12);
    let joint = sandbox.json(&format!("{command} --joint --csv out.csv"), 0);
    assert_close(number(&joint["joint_confidence"]), 0.99, 1e-12);
    assert_eq!(
        column(&sandbox.read("out.csv"), "scenarios")[0],
        (0.000625_f64.ln() / 0.9_f64.ln()).ceil()
    );
}

#[test]
fn a_dry_run_counts_the_work_and_writes_nothing() {
    let sandbox = with_models();
    let plan = sandbox.json(
        "sweep models --epsilon 1e-6 --beta 1e-9 --amplitude 0.5,1 --dry-run --out out.h5",
        0,
    );
    assert_eq!(plan["scenarios"], 4 * 20_723_256);
    assert!(number(&plan["estimated_seconds"]) > 0.0 && !sandbox.path("out.h5").exists());
}

#[test]
fn merged_shards_give_the_file_of_one_run() {
    let sandbox = with_models();
    let command = "sweep models --horizon 60 --epsilon 0.2,0.002 --amplitude 0.5,1 --discard 2 \
         --safe-radius 1.2 --keep-peaks";
    let whole = sandbox.json(&format!("{command} --out whole.h5"), 1);
    for index in 0..3 {
        sandbox.run(&format!("{command} --shard {index}/3 --out {index}.h5"), 0);
    }
    assert_eq!(
        sandbox.json("merge 2.h5 0.h5 1.h5 --out merged.h5", 1)["certificates"],
        whole["certificates"]
    );
    assert_same_contents(&sandbox, "whole.h5", "merged.h5");

    sandbox.run(&format!("{command} --shard 2/3 --seed 1 --out seed.h5"), 0);
    sandbox.run(&format!("{command} --shard 2/4 --out split.h5"), 0);
    for (parts, cause) in [
        ("0.h5 2.h5", "run shard 1/3"),
        ("0.h5 1.h5 2.h5 1.h5", "1/3 is repeated"),
        ("0.h5 1.h5 seed.h5", "the seed is 1, but was 0"),
        ("0.h5 1.h5 split.h5", "one of 4 shards"),
        ("whole.h5", "finished results"),
    ] {
        sandbox.refuses(&format!("merge {parts} --out refused.h5"), cause);
    }
    sandbox.refuses("audit 0.h5", "merge");
}

#[track_caller]
pub(crate) fn assert_same_contents(sandbox: &Sandbox, first: &str, second: &str) {
    let read = |name| {
        let results = lstmcert_results::read(&sandbox.path(name), &[]).unwrap();
        let peaks = hdf5::File::open(sandbox.path(name))
            .unwrap()
            .dataset("distribution/peaks")
            .unwrap()
            .read_raw::<f64>()
            .unwrap();
        (results.cases().map(|case| case.run.clone()).collect::<Vec<_>>(), peaks)
    };
    assert!(read(first) == read(second), "{first} and {second} differ");
}

#[test]
fn names_from_files_stay_text() {
    let sandbox = Sandbox::new();
    let name = "<script>alert(1)</script>";
    sandbox.write("=1+1<img>.json", sandbox.read("ph.json").replace("pH", name));
    sandbox.run("sweep =1+1<img>.json --horizon 50 --out out.h5 --csv out.csv", 0);
    assert!(sandbox.read("out.csv").lines().nth(1).unwrap().starts_with("'=1+1"));
    sandbox.run("report out.h5 --out out.html", 0);
    let page = sandbox.read("out.html");
    assert!(
        !page.contains("<script")
            && !page.contains("<img")
            && page.contains("&lt;script&gt;alert(1)")
    );
    assert_eq!(
        lstmcert_results::read(&sandbox.path("out.h5"), &[]).unwrap().study().subjects()[0]
            .model
            .outputs[0]
            .name,
        name
    );
}

#[test]
fn a_report_ranks_every_model_and_draws_a_few() {
    let sandbox = with_models();
    (0..30)
        .for_each(|copy| sandbox.copy(sandbox.path("ph.json"), &format!("models/copy{copy}.json")));
    sandbox.run(
        "sweep models --horizon 100 --epsilon 0.1,0.05 --amplitude 0.5,1 --safe pH=5:10 --out \
         out.h5",
        1,
    );
    sandbox.run("report out.h5", 0);
    let page = sandbox.read("out.html");
    assert!(page.find("models/b/best.json").unwrap() < page.find("models/a/best.json").unwrap());
    assert!(page.contains("Radius against ε"));
    assert!(page.contains("copy29.json") && page.matches("<details").count() == 12);
    sandbox.run("report out.h5 --model models/copy17.json", 0);
    assert_eq!(sandbox.read("out.html").matches("<details").count(), 1);
}

#[test]
fn many_amplitudes_give_each_model_one_row_with_its_boundary() {
    let sandbox = with_models();
    let command =
        "sweep models --horizon 100 --epsilon 0.2 --amplitude 0.02:1:0.02 --safe-radius 1";
    let sweep = sandbox.json(command, 1);
    let text = sandbox.run(command, 1).0;
    for (model, cells) in sweep["certificates"].as_array().unwrap().chunks(50).enumerate() {
        let safe = cells.iter().take_while(|cell| cell["verdict"] == "safe").last().unwrap();
        assert_eq!(sweep["models"][model]["safe_up_to"], safe["amplitude"]);
        let rows: Vec<_> =
            text.lines().filter(|it| it.starts_with(safe["model"].as_str().unwrap())).collect();
        assert_eq!(rows.len(), 1, "{text}");
        assert_eq!(
            rows[0].split_whitespace().nth(1).unwrap().parse(),
            Ok(number(&safe["amplitude"]))
        );
    }
    assert!(number(&sweep["models"][1]["safe_up_to"]) < 1.0);
}

#[test]
fn a_dry_run_does_not_take_threads_for_cores_and_finds_the_epsilon_that_fits() {
    let sandbox = Sandbox::new();
    let plan =
        sandbox.json("sweep ph.json --dry-run --threads 1024 --bracket --time-limit 1000", 0);
    let cores = std::thread::available_parallelism().unwrap().get() as f64;
    assert_eq!((number(&plan["threads"]), number(&plan["cores"])), (1024.0, cores));
    let seconds = number(&plan["estimated_seconds"]);
    assert!(seconds > 16.0 / cores && number(&plan["memory_mb"]) > 0.0);
    assert_close(number(&plan["core_hours"]), seconds * cores / 3600.0, 1e-9);
    let fit = &plan["time_limit"];
    let epsilon = -(1e-6_f64.ln() / number(&fit["scenarios"])).exp_m1();
    assert_close(number(&fit["epsilon"]) / epsilon, 1.0, 1e-6);
    sandbox.refuses("sweep ph.json --dry-run --time-limit 0", "positive");
}

#[test]
fn a_result_file_explains_itself() {
    fn check(group: &hdf5::Group) {
        for dataset in group.datasets().unwrap() {
            let axes = text(&dataset, "axes").unwrap_or_else(|| panic!("{}", dataset.name()));
            assert_eq!(axes.split(", ").count(), dataset.ndim(), "{}", dataset.name());
            assert!(text(&dataset, "meaning").is_some());
        }
        group.groups().unwrap().iter().for_each(check);
    }
    fn text(dataset: &hdf5::Dataset, name: &str) -> Option<String> {
        let text = dataset.attr(name).ok()?.read_scalar::<hdf5::types::VarLenUnicode>();
        Some(text.unwrap().to_string())
    }
    let sandbox = with_models();
    sandbox.copy(crate::support::repository("formats/tests/fixtures/version_2.json"), "new.json");
    sandbox.write("log.csv", format!("q3\n{}", "14\n15\n".repeat(10)));
    sandbox.write("campaign.toml", "[groups.one]\nmodels = ['ph.json']\nreference = 'ph'");
    let commands = [
        ("sweep models absent.json --safe-radius 1.2 --keep-peaks --bracket --budget 0.001", 2),
        ("sweep new.json --reference new.json", 0),
        ("sweep ph.json --require pH>99 --measure rms(pH)", 1),
        ("sweep ph.json --safe pH=7:7.1 --verdict-only --class recorded --log log.csv", 1),
        ("settle ph.json --past 10", 1),
        ("sweep campaign.toml --shard 0/2 --keep-peaks", 0),
    ];
    for (number, (command, code)) in commands.into_iter().enumerate() {
        sandbox.run(
            &format!("{command} --horizon 12 --scenarios 40 --beta 0.1 --out {number}.h5"),
            code,
        );
        check(&hdf5::File::open(sandbox.path(&format!("{number}.h5"))).unwrap());
    }
    let file = hdf5::File::open(sandbox.path("0.h5")).unwrap();
    let safe = file.dataset("certificates/verdict/safe").unwrap().read_raw::<bool>().unwrap();
    let safe = safe.iter().filter(|&&safe| safe).count() as u64;
    let count = |name| file.attr(name).unwrap().read_scalar::<u64>().unwrap();
    assert_eq!(["safe", "unsafe", "failed"].map(count), [safe, 2 - safe, 1]);
    let labels = text(&file.dataset("certificates/decided_by").unwrap(), "labels");
    assert_eq!(labels.unwrap(), "0 = scenarios; 1 = proof; 2 = violation");
}
