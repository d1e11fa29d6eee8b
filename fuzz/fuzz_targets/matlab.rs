//! A MATLAB file, as a network and as a log. The header is fixed, so every input reaches a parser.
#![no_main]

use lstmcert_formats::{ReadOptions, Table, model_from_json, model_to_json};

libfuzzer_sys::fuzz_target!(|file: &[u8]| {
    let Some(body) = file.get(128..) else { return };
    let version = if file[125] == 2 { "\0\x02IM" } else { "\0\x01IM" };
    let bytes = [format!("{:124}{version}", "MATLAB").as_bytes(), body].concat();
    if let Ok(model) = ReadOptions::default().parse(&bytes, "net.mat".as_ref()) {
        let text = model_to_json(&model);
        assert_eq!(model_to_json(&model_from_json(&text).unwrap()), text);
    }
    if let Ok(table) = Table::parse(&bytes, "log.mat".as_ref()) {
        let _ = (table.inspect(), table.log(&[table.names().len() - 1], &[]));
    }
});
