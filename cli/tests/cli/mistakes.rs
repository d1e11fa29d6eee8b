//! What a newcomer gets wrong.

use crate::support::{Sandbox, repository};

#[test]
fn an_output_never_replaces_a_file_of_another_kind() {
    let sandbox = Sandbox::new();
    sandbox.run("generate ph --samples 200 --out log.csv", 0);
    sandbox.copy(repository("formats/tests/fixtures/keras2/stacked.h5"), "keras.h5");
    sandbox.write("model.json", "mine");
    sandbox.write("net.onnx.data", "weights");
    for (command, kept) in [
        ("import ph.json --out log.csv", "log.csv"),
        ("sweep --csv model.json ph.json", "model.json"),
        ("verify ph.json --out keras.h5", "keras.h5"),
        ("export ph.json --out net.onnx.data", "net.onnx.data"),
        ("paper --out .", "model.json"),
    ] {
        let contents = || std::fs::read(sandbox.path(kept)).unwrap();
        let before = contents();
        sandbox.refuses(command, "would be lost");
        assert_eq!(contents(), before, "{command}");
    }
}

#[test]
fn what_is_valid_but_hardly_meant_gets_a_warning() {
    let sandbox = Sandbox::new();
    let warnings = |flags| sandbox.run(&format!("verify ph.json --horizon 200 {flags}"), 0).1;
    for (flags, expected) in [
        ("--beta 0.99", "written as 0.01"),
        ("--range q3=-1:1", "ranges are in physical units"),
        ("--amplitude 15", "15 times each input's scale"),
        ("--out certificate.json", "will be a .h5 file"),
    ] {
        assert!(warnings(flags).contains(expected), "{flags}");
    }
    assert_eq!(warnings("--beta 0.05 --range q3=10:20 --out certificate.h5"), "");
    let twice = sandbox.run("import ph.json --input-scale 2 --out twice.json", 0).1;
    assert!(twice.contains("already scales its inputs"), "{twice}");
}

#[test]
fn errors_say_what_to_do_instead() {
    let sandbox = Sandbox::new();
    sandbox.run("generate pH --samples 20 --out log.csv", 0);
    for (command, advice) in [
        ("verify ph.json --epsilon 1%", "write 1% as 0.01"),
        ("verify ph.json --range q3=12,17", "as LO:HI"),
        ("verify ph.json --horizon -5", "0 or more"),
        ("check ph.json --amplitude -1", "cannot be negative"),
        ("simulate log.csv ph.json", "the model comes first"),
        ("train ph.json --inputs 1 --outputs 2 --out new.json", "is JSON, not a table"),
        ("audit ph.json", "`verify --out`"),
    ] {
        sandbox.refuses(command, advice);
    }
}
