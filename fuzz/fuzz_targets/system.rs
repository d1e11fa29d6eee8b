//! A system's file, and a few steps of what it describes. Every network that it names is the same.
#![no_main]

use std::sync::LazyLock;

use lstmcert_engine::Model;
use lstmcert_formats::model_from_json;
use lstmcert_formats::system::parse_system;

static NETWORK: LazyLock<Model> =
    LazyLock::new(|| model_from_json(include_str!("../../examples/ph.json")).unwrap());

libfuzzer_sys::fuzz_target!(|text: &str| {
    let system = match parse_system(text, "system.toml".as_ref(), &mut |_| Ok(NETWORK.clone())) {
        Ok(system) => system,
        Err(error) => return assert!(!error.to_string().is_empty()),
    };
    let columns = system.given().into_iter().map(|it| (it.name, vec![it.default.unwrap_or(1.0); 3]));
    if let Ok(run) = system.simulate(&columns.collect(), 3) {
        assert!((1..=3).contains(&run.outputs.len()));
    }
});
