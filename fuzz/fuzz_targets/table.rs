//! Any table. Whatever numbers it gives must survive being written and read again.
#![no_main]

use lstmcert_formats::{Table, to_csv};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let parse = |bytes: &[u8]| Table::parse(bytes, "table".as_ref());
    let Ok(table) = parse(bytes) else { return };
    table.warnings();
    let _ = (table.column("u"), table.inspect(), table.log(&[0], &[]));
    if let Ok(rows) = table.rows(&[0]) {
        let written = to_csv(["value"], rows.clone());
        assert_eq!(parse(written.as_bytes()).unwrap().rows(&[0]).unwrap(), rows);
    }
});
