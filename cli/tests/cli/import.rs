use serde_json::Value;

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
fn an_imported_model_gives_its_frameworks_outputs_and_keeps_its_assumption() {
    let sandbox = with_network();
    let result =
        sandbox.json(&format!("import net.bin {LABELS} --check torch.csv --out m.json"), 0);
    assert!(number(&result["check"]["difference"]) < 1e-6);
    let (csv, warning) = sandbox.run("simulate m.json torch.csv", 0);
    assert!(csv.starts_with("z\n") && warning.contains("assumed"), "{warning}");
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
