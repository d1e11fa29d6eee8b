//! Any text for `--wiring`, applied to weights with spare arrays.
#![no_main]

use lstmcert_formats::ReadOptions;
use lstmcert_formats::import::Plan;

const WEIGHTS: &[u8] =
    include_bytes!("../../formats/tests/fixtures/wirings/standardised.safetensors");

libfuzzer_sys::fuzz_target!(|text: &str| {
    let Ok(plan) = text.parse::<Plan>() else { return };
    let mut options = ReadOptions::default();
    options.wiring = Some(plan);
    let _ = options.parse(WEIGHTS, "model".as_ref());
});
