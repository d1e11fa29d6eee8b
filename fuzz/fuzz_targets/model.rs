//! Any model file. The seeds decide which reader is exercised.
#![no_main]

use lstmcert_formats::{ReadOptions, model_to_json};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let parse = |bytes: &[u8]| ReadOptions::default().parse(bytes, "model".as_ref());
    if let Ok(model) = parse(bytes) {
        let text = model_to_json(&model);
        assert_eq!(model_to_json(&parse(text.as_bytes()).unwrap()), text);
    }
});
