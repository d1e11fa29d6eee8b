use serde_json::Value;

use crate::lag::{Noise, csv};
use crate::support::{Sandbox, number};

/// It holds `model.json`, which was trained on these `rows`, and what training printed.
fn trained(rows: &[[f64; 2]], test: &[[f64; 2]]) -> (Sandbox, Value) {
    let sandbox = Sandbox::new();
    sandbox.write("log.csv", csv(rows));
    sandbox.write("test.csv", csv(test));
    let command = "train log.csv --test test.csv --inputs u --outputs y --feedthrough --cells 1 \
                   --starts 1 --iterations 25 --washout 20 --stability none --out model.json";
    let printed = sandbox.json(command, 0);
    (sandbox, printed)
}

fn certificate(sandbox: &Sandbox, arguments: &str) -> Value {
    let command = format!("verify {arguments} --safe y=-9:9 --horizon 50 --hold 2:9 --epsilon 0.1");
    sandbox.json(&command, 0)["certificates"][0].take()
}

#[test]
fn a_model_of_noise_says_so_beside_every_verdict() {
    let mut noise = Noise(1);
    let mut rows = |count| (0..count).map(|_| [noise.draw(), noise.draw()]).collect::<Vec<_>>();
    let (sandbox, _) = trained(&rows(400), &rows(200));
    let found = certificate(&sandbox, "model.json --out c.h5");
    assert_eq!((&found["verdict"], &found["plant_fit"]["fit"]), (&"safe".into(), &"poor".into()));
    assert!(found["warnings"].to_string().contains("poor fit to the plant"));

    std::fs::remove_file(sandbox.path("model.json")).unwrap();
    assert!(sandbox.run("show c.h5", 0).0.starts_with("Verdict     safe (poor fit to the plant)"));
    sandbox.run("audit c.h5 --full", 0);
    sandbox.run("report c.h5", 0);
    let page = sandbox.read("c.html");
    assert!(page.contains("Poor fit") && !page.contains("class=\"banner good\""));
}

#[test]
fn a_certificate_repeats_the_history_of_the_model_as_it_is_run() {
    let mut noise = Noise(2);
    let rows = noise.record(400, |_| 0.01);
    let (sandbox, printed) = trained(&rows, &noise.record(400, |_| 0.01));
    let mut file: Value = serde_json::from_str(&sandbox.read("model.json")).unwrap();
    let training = &file["history"]["training"];
    assert_eq!(file["version"], 3);
    assert_eq!(training["scores"][2]["rmse"][0], printed["test"]["rmse"]);
    assert_eq!(training["scores"][2]["linear_rmse"][0], printed["linear"]["test"]["rmse"]);
    assert_eq!(training["input_ranges"][0][1], rows.iter().map(|row| row[0]).fold(-1.0, f64::max));

    let found = certificate(&sandbox, "model.json");
    assert_eq!(found["plant_fit"]["fit"], "measured");
    assert_eq!(found["marks"].to_string(), "[]");
    let wide = certificate(&sandbox, "model.json --range u=0:1.5");
    assert!(wide["warnings"].to_string().contains("leave the trained range"));
    assert_eq!(wide["marks"][0], "beyond the trained range");

    let command = "validate model.json test.csv --warm-up 5 --ahead 5 --save-model validated.json";
    let guarantee = sandbox.json(command, 0)["guarantee"].as_str().unwrap().replace("With", "with");
    assert!(
        certificate(&sandbox, "validated.json")["assumptions"].to_string().contains(&guarantee)
    );

    file["head"][0]["bias"][0] = (number(&file["head"][0]["bias"][0]) + 0.5).into();
    sandbox.write("edited.json", file.to_string());
    for other in ["edited.json", "validated.json --window 3"] {
        assert_eq!(certificate(&sandbox, other)["plant_fit"]["fit"], "unknown", "{other}");
    }
    assert!(
        sandbox.run("verify ph.json --horizon 50", 0).0.contains("fit to the plant is unknown")
    );
}

#[test]
fn a_long_stretch_of_the_training_data_is_known_in_another_file() {
    let mut noise = Noise(3);
    let rows = noise.record(600, |_| 0.01);
    let with_fewer_digits = |row: &[f64; 2]| row.map(|value| (value * 1e6).round() / 1e6);
    let mut mixed = noise.record(100, |_| 0.01);
    mixed.extend(rows[133..377].iter().map(with_fewer_digits));
    let (sandbox, printed) = trained(&rows, &mixed);
    assert!(printed["warnings"].to_string().contains("repeats a long stretch of log.csv"));

    let validate = |log| format!("validate model.json {log} --warm-up 0 --ahead 10 --within y=9");
    for log in ["log.csv", "test.csv"] {
        let (text, warning) = sandbox.run(&validate(log), 0);
        assert!(text.starts_with("Verdict     within (on training data, so it proves nothing"));
        assert!(warning.contains("trained or chosen on"));
    }
    // The same inputs with other noise are a new experiment.
    let again: Vec<_> = rows.iter().map(|&[u, y]| [u, y + 0.01 * noise.draw()]).collect();
    sandbox.write("again.csv", csv(&again));
    assert_eq!(sandbox.json(&validate("again.csv"), 0)["on_training_data"], false);
}
