use serde_json::{Value, json};

use crate::simulate::rows;
use crate::support::{Sandbox, assert_close, number, repository};

const FIXTURES: &str = "formats/tests/fixtures/pytorch";
const LABELS: &str = "--head-activations elu,tanh --inputs a,b --input-center -3,5 \
    --input-scale 2,4 --outputs z --output-center 100 --output-scale 10";

/// A network with two dense layers, and in torch.csv what PyTorch gave for it, in physical units.
fn with_network() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.copy(repository(FIXTURES).join("deep.safetensors"), "net.bin");
    sandbox.copy(repository(FIXTURES).join("expected.json"), "expected.json");
    let record: Value = serde_json::from_str(&sandbox.read("expected.json")).unwrap();
    let line = |step: usize| {
        let [a, b] = [0, 1].map(|at| (1.0 + 1.7 * (2 * step + at) as f64).sin());
        let z = number(&record["deep.safetensors"]["outputs"][step]);
        format!("{},{},{}\n", -3.0 + 2.0 * a, 5.0 + 4.0 * b, 100.0 + 10.0 * z)
    };
    sandbox.write("torch.csv", format!("a,b,z\n{}", (0..6).map(line).collect::<String>()));
    sandbox
}

#[test]
fn an_imported_model_gives_its_frameworks_outputs_and_is_confirmed() {
    let sandbox = with_network();
    let result =
        sandbox.json(&format!("import net.bin {LABELS} --check torch.csv --out m.json"), 0);
    assert!(number(&result["check"]["difference"]) < 1e-6);
    let (csv, warning) = sandbox.run("simulate m.json torch.csv", 0);
    assert!(csv.starts_with("z\n") && !warning.contains("assumed"), "{warning}");
    assert!(sandbox.read("m.json").contains("\"wiring\": \"confirmed\""));
    assert_close(rows(&csv)[5][0], rows(&sandbox.read("torch.csv"))[5][2], 1e-5);
}

#[test]
fn a_wrong_activation_fails_the_check_and_nothing_is_written() {
    let sandbox = with_network();
    let labels = LABELS.replace("elu,tanh", "relu,tanh");
    let (text, _) =
        sandbox.run(&format!("import net.bin {labels} --check torch.csv --out m.json"), 1);
    assert!(text.contains("FAILED") && !sandbox.path("m.json").exists(), "{text}");
}

#[test]
fn mistakes_name_the_flag_to_change() {
    let sandbox = with_network();
    sandbox.refuses("import net.bin --out m.json", "--head-activations relu,linear");
    sandbox.refuses("import net.bin --head-activations relu --out m.json", "one for each");
    sandbox.refuses("import ph.json --head-activations relu --out m.json", "shows its own");
    sandbox.refuses("import ph.json --input-scale 1,2 --out m.json", "--input-scale needs one");
    sandbox.refuses("import ph.json --output-scale -1 --out m.json", "must be positive");
}

#[test]
fn an_exported_model_simulates_as_the_original() {
    let sandbox = Sandbox::new();
    sandbox.write("u.csv", "q3\n13\n17\n15\n");
    sandbox.run("export ph.json --out ph.onnx", 0);
    let outputs = |model| rows(&sandbox.run(&format!("simulate {model} u.csv"), 0).0).concat();
    let (original, exported) = (outputs("ph.json"), outputs("ph.onnx"));
    (0..3).for_each(|step| assert_close(exported[step], original[step], 1e-5));
}

#[test]
fn flags_that_a_file_has_no_use_for_are_refused() {
    let sandbox = with_network();
    sandbox.refuses("import ph.json --weights model --out m.json", "leave out --weights");
    sandbox.refuses("import ph.json --wiring lstm,fc --out m.json", "leave out --wiring");
    sandbox.refuses("import net.bin --wiring lstm,pow=2 --out m.json", "\"pow=2\" is not a step");
    sandbox.refuses("import ph.json --window 2.5 --out m.json", "or 0 for a stream");
}

#[test]
fn the_wiring_that_is_found_is_printed_and_can_be_stated() {
    let sandbox = with_network();
    let labels = LABELS.replace("--head-activations elu,tanh", "");
    let (text, warnings) =
        sandbox.run(&format!("import net.bin {labels} --check torch.csv --out m.json"), 0);
    let flag = "--wiring lstm,fc.0,elu,fc.3,tanh";
    assert!(text.contains(&format!("confirmed: {flag}\n")) && warnings.is_empty(), "{text}");

    let stated = sandbox.json(&format!("import net.bin {labels} {flag} --out n.json"), 0);
    assert_eq!(stated["wiring"], "assumed");
    let outputs = |model| sandbox.run(&format!("simulate {model} torch.csv"), 0).0;
    assert_eq!(outputs("m.json"), outputs("n.json"));
}

#[test]
fn a_window_is_stored_and_that_of_version_1_is_asked_about_once() {
    let sandbox = Sandbox::new();
    sandbox.write("old.json", sandbox.read("ph.json").replacen('{', "{\"window\": 9,", 1));
    let (_, warnings) = sandbox.run("import old.json --out same.json", 0);
    assert_eq!(warnings.matches("--window 9").count(), 1, "{warnings}");
    for (window, stored) in [(9, Value::from(9)), (0, Value::Null)] {
        sandbox.run(&format!("import old.json --window {window} --out m.json"), 0);
        assert_eq!(sandbox.json("import m.json --out n.json", 0)["window"], stored);
        assert_eq!(sandbox.run("import m.json --out n.json", 0).1, "");
    }
}

#[test]
fn many_outputs_are_shortened_on_the_terminal_only() {
    let sandbox = Sandbox::new();
    let state = json!({"weight_ih": [[1]], "weight_hh": [[0]], "fc.weight": vec![[1]; 1020]});
    sandbox.write("wide.json", state.to_string());
    let (text, _) = sandbox.run("import wide.json --out m.json", 0);
    assert!(text.lines().count() < 20 && text.contains("y1020"), "{text}");
    assert_eq!(sandbox.json("import wide.json --out m.json", 0)["outputs"][500]["name"], "y501");
}

#[test]
#[cfg_attr(not(corpus), ignore = "needs the corpus")]
fn the_wirings_of_the_corpus_are_found_and_are_those_of_their_graphs() {
    let sandbox = Sandbox::for_corpus();
    let levels = (0..40).map(|step| format!("{},{}\n", step / 5 % 3 - 1, step / 7 % 3 - 1));
    sandbox.write("u.csv", format!("u1,u2\n{}", levels.collect::<String>()));
    let outputs = |model| rows(&sandbox.run(&format!("simulate {model} u.csv --window 0"), 0).0);
    let names = "gru input_dense input_skip learned_start plain relu_before_head \
        relu_input_dense rnn_relu rnn_tanh sigmoid_output";
    for name in names.split_whitespace().map(|name| format!("corpus/wirings/{name}")) {
        sandbox.run(&format!("import {name}.pt --check {name}.csv --out m.json"), 0);
        let (found, expected) = (outputs("m.json".into()), outputs(format!("{name}.onnx")));
        let pairs = found.concat().into_iter().zip(expected.concat());
        pairs.for_each(|(found, expected)| assert_close(found, expected, 1e-6));
    }
    let front = "import corpus/wirings/input_dense.pt --head-activations linear,linear";
    assert_eq!(sandbox.json(&format!("{front} --out m.json"), 0)["plan"], "fc_in,rnn,fc_out");
}

#[test]
#[cfg_attr(not(corpus), ignore = "needs the corpus")]
fn the_public_networks_of_the_corpus_reproduce_their_runs() {
    let sandbox = Sandbox::for_corpus();
    for (file, plan) in [
        ("public/tape_gru.pth", json!("GRU,output")),
        ("public/web_rnn.pth", json!("rnn,batch_norm,fc")),
        ("public/gas_price_lstm.pt", json!("lstm,relu,fc")),
        ("public/soil_moisture.pth", json!("lstm1,lstm2,batch_norm,fc")),
        ("refuse/anydrive_v3_lstm.pt", json!("mul=in_scale,lstm,linear,mul=out_scale")),
        ("public/seed_gru_ts9.json", Value::Null),
        ("public/klon_gru.json", Value::Null),
        ("public/nam_lstm.nam", Value::Null),
    ] {
        let run = format!("corpus/public/{}.csv", file.split(['/', '.']).nth(1).unwrap());
        let result = sandbox.json(&format!("import corpus/{file} --check {run} --out m.json"), 0);
        assert!(number(&result["check"]["difference"]) < 1e-6, "{file}");
        assert_eq!(result["plan"], plan);
    }
}
