//! Any model file. The seeds decide which reader is exercised.
#![no_main]

use lstmcert_formats::{ReadOptions, model_to_json};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let parse = |bytes: &[u8]| ReadOptions::default().parse(bytes, "model".as_ref());
    if let Ok(model) = parse(bytes) {
        assert_eq!(parse(model_to_json(&model).as_bytes()).unwrap(), model);
    }
});
