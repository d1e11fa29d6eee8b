//! Damaged and oversized files give an error, and never a panic.

use std::io::{Cursor, Write};

use lstmcert_formats::{ErrorKind, ReadOptions, Table, read_model};
use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::test_runner::RngSeed;

use crate::support::{fixture, probe};

const MODELS: &[&str] = &[
    "version_1.json",
    "version_2.json",
    "pytorch/legacy.pt",
    "pytorch/lightning.ckpt",
    "pytorch/half.safetensors",
    "pytorch/plain.pkl",
    "pytorch/arrays.pkl",
    "pytorch/traced.pt",
    "realtime/layers.json",
    "realtime/skip.json",
    "realtime/lstm.nam",
];

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 1500,
        rng_seed: RngSeed::Fixed(0),
        failure_persistence: None,
        ..Default::default()
    })]

    #[test]
    fn a_truncated_model_is_refused(name in select(MODELS), length: Index) {
        let bytes = std::fs::read(fixture(name)).unwrap();
        // A JSON file may lose its final line end.
        let cut = &bytes[..length.index(bytes.len() - 1)];
        prop_assert!(ReadOptions::default().parse(cut, name.as_ref()).is_err());
    }

    #[test]
    fn a_corrupted_model_is_refused_or_can_be_run(
        name in select(MODELS),
        changes: [(Index, u8); 2],
    ) {
        let mut bytes = std::fs::read(fixture(name)).unwrap();
        for (place, byte) in changes {
            *place.get_mut(&mut bytes) = byte;
        }
        match ReadOptions::default().parse(&bytes, name.as_ref()) {
            Ok(model) => prop_assert_eq!(probe(&model).len(), 6 * model.outputs.len()),
            Err(error) => prop_assert!(error.to_string().starts_with(name)),
        }
    }

    #[test]
    fn any_text_is_refused_or_gives_finite_numbers(
        text in "(t|u|°|[0-9]{1,3}|[-.,;:\"# \t\r]|\n|\n){0,40}",
    ) {
        let rows = Table::parse(text.as_bytes(), "log.csv".as_ref()).and_then(|table| {
            assert!(table.time_step().is_none_or(|step| step.seconds > 0.0));
            table.rows(&[0])
        });
        if let Ok(rows) = rows {
            prop_assert!(!rows.is_empty() && rows.concat().iter().all(|value| value.is_finite()));
        }
    }
}

#[test]
fn sizes_past_the_limits_are_refused_before_they_are_read() {
    let sparse = tempfile::NamedTempFile::new().unwrap();
    sparse.as_file().set_len(1 << 40).unwrap();
    assert_eq!(read_model(sparse.path()).unwrap_err().kind(), ErrorKind::TooLarge);

    let mut archive = zip::ZipWriter::new(Cursor::new(Vec::new()));
    archive.start_file("config.json", zip::write::SimpleFileOptions::default()).unwrap();
    archive.write_all(b"{}").unwrap();
    let mut bomb = archive.finish().unwrap().into_inner();
    // The unpacked size is 24 bytes into the entry's record in the central directory.
    let record = bomb.windows(4).position(|bytes| bytes == b"PK\x01\x02").unwrap();
    bomb[record + 24..][..4].copy_from_slice(&(1_u32 << 30).to_le_bytes());
    let empty_records = [&[0x08, 7][..], &[0x42, 0].repeat(2_000_000)].concat();
    let long_list = format!("{{\"state_dict\": [{}0]}}", "0,".repeat(4_000_000)).into_bytes();
    for bytes in [bomb, empty_records, long_list] {
        let error = ReadOptions::default().parse(&bytes, "big".as_ref()).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::TooLarge, "{error}");
    }
}
