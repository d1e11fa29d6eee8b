use lstmcert_engine::Model;
use lstmcert_formats::{Error, ReadOptions, model_to_json};

use crate::support::fixture;

fn version_1() -> String {
    std::fs::read_to_string(fixture("version_1.json")).unwrap()
}

fn parse(text: impl AsRef<[u8]>) -> Result<Model, Error> {
    ReadOptions::default().parse(text.as_ref(), "model.json".as_ref())
}

#[test]
fn version_1_opens_and_is_written_back_exactly_with_one_row_a_line() {
    let model = parse(version_1()).unwrap();
    assert_eq!(model.layers[0].forget.input[(1, 0)], -7.619402503684911e-6);
    assert!(model.strictly_proper && model.sample_time == Some(10.0));
    let written = model_to_json(&model);
    assert_eq!(parse(&written).unwrap(), model);
    assert_eq!(written.lines().count(), version_1().lines().count());
}

#[test]
fn encodings_and_notes_change_nothing() {
    let marked = format!("\u{feff}{}", version_1());
    let wide: Vec<u8> = marked.encode_utf16().flat_map(u16::to_le_bytes).collect();
    let noted = version_1().replacen('{', r#"{"name": "pH", "metadata": {"epochs": [3]},"#, 1);
    for bytes in [marked.into_bytes(), wide, noted.into_bytes()] {
        assert_eq!(parse(bytes).unwrap(), parse(version_1()).unwrap());
    }
}

#[test]
fn faults_are_named_and_located() {
    let weight = "-7.619402503684911e-06";
    let not_finite = "layer 1, W_f, row 2, column 1: the value is not a finite number";
    for (from, to, expected) in [
        (weight, "NaN", not_finite),
        (weight, "Infinity", not_finite),
        (weight, "-Infinity", not_finite),
        (weight, "null", not_finite),
        (weight, "1e999", not_finite),
        (weight, "1, 2", "layer 1: row 2 of W_f has 2 entries, but row 1 has 1"),
        ("[-7.619402503684911e-06],", "", "layer 1: W_f is 4 x 1, expected 5 x 1"),
        ("\"version\": 1", "\"version\": 2, \"gru\": 1", "version 2, newer than"),
        ("\"kind\"", "\"peephole\": [1], \"kind\"", "`peephole` at line 22 might change"),
        ("\"sample_time\"", "\"strictly_proper\": false, \"sample_time\"", "duplicate field"),
        ("\"linear\"", "\"gelu\"", "head layer 1: activation is \"gelu\""),
        ("lstmcert-model", "other", "not a model"),
    ] {
        let message = parse(version_1().replacen(from, to, 1)).unwrap_err().to_string();
        assert!(message.starts_with("model.json: ") && message.contains(expected), "{message}");
    }
    assert!(parse(&version_1()[..2000]).unwrap_err().problem().contains("truncated"));
}
