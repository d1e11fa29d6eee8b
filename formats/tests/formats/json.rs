use lstmcert_engine::Model;
use lstmcert_engine::model::{Usage, Wiring};
use lstmcert_engine::reference::{simulate, start_state};
use lstmcert_formats::{Error, ReadOptions, model_from_json, model_to_json};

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
        ("\"version\": 1", "\"version\": 4, \"gru\": 1", "version 4, newer than"),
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

fn version_2() -> String {
    std::fs::read_to_string(fixture("version_2.json")).unwrap()
}

#[test]
fn version_2_opens_and_computes_what_its_keys_say() {
    let model = parse(version_2()).unwrap();
    assert_eq!((model.usage.window(), model.wiring), (Some(3), Wiring::Confirmed));
    assert_eq!(model_to_json(&model), version_2());
    assert_eq!(model_from_json(&version_2()).unwrap(), model);
    // The front gives 2. Both gates are 1/2, so the GRU gives 1/2 + (2 + (1 + 1) / 2) / 2 = 2. The
    // plain layer gives 2 + 4 / 2, the head 3 * 4 + 1, and the skip takes 10 away.
    assert_eq!(simulate(&model, start_state(&model), &[vec![1.0]]), [[3.0]]);
}

#[test]
fn the_window_of_version_1_is_streamed_with_a_doubt_until_it_is_settled() {
    let old = parse(version_1().replacen('{', r#"{"window": 30,"#, 1)).unwrap();
    assert_eq!((old.usage, old.window), (Usage::Unstated, Some(30)));
    assert!(old.window_doubt().unwrap().contains("‹window›=30"));
    assert_eq!(parse(model_to_json(&old)).unwrap(), old);

    let stream = model_to_json(&old.clone().with_window(0).unwrap());
    assert!(stream.contains("\"version\": 1") && !stream.contains("window"));
    let windowed = parse(model_to_json(&old.with_window(30).unwrap())).unwrap();
    assert_eq!((windowed.usage.window(), windowed.window_doubt()), (Some(30), None));
}

#[test]
fn keys_that_do_not_go_together_are_refused() {
    for (from, to, expected) in [
        ("\"version\": 2", "\"version\": 1", "needs \"version\": 2"),
        ("\"after\"", "\"before\"", "layer 1: b_U is no part"),
        ("\"reset\": \"after\",", "", "a GRU needs a reset"),
        ("\"W_h\"", "\"W_f\"", "layer 2: missing field `W_h`"),
        ("\"windows\": 3", "\"windows\": 0", "usage"),
        ("confirmed", "sure", "wiring is \"sure\""),
        ("[4.0]", "[4.0, 1.0]", "layer 2: the start of xi has 2 entries"),
    ] {
        let message = parse(version_2().replacen(from, to, 1)).unwrap_err().to_string();
        assert!(message.contains(expected), "{message}");
    }
}

#[test]
fn version_3_holds_a_network_without_recurrent_layers() {
    let text = std::fs::read_to_string(fixture("version_3.json")).unwrap();
    let model = parse(&text).unwrap();
    assert_eq!(model_to_json(&model), text);
    // The input 5 is normalised to 2. The ReLUs give 2 and 0, the head 3 * 2 + 1, and the skip 4.
    assert_eq!(simulate(&model, start_state(&model), &[vec![5.0], vec![-1.0]]), [[11.0], [4.0]]);
    for (from, to, expected) in [
        ("\"version\": 3", "\"version\": 2", "needs \"version\": 3"),
        ("false", "true", "cannot be strictly proper"),
    ] {
        let message = parse(text.replacen(from, to, 1)).unwrap_err().to_string();
        assert!(message.contains(expected), "{message}");
    }
}
