//! A pickle, packed with real storages, since checksums would stop a mutated archive.
#![no_main]

use std::io::{Cursor, Write};

use lstmcert_formats::ReadOptions;
use zip::write::SimpleFileOptions;
use zip::{ZipArchive, ZipWriter};

const ORIGINAL: &[u8] = include_bytes!("../../formats/tests/fixtures/pytorch/whole.pt");

libfuzzer_sys::fuzz_target!(|pickle: &[u8]| {
    let mut original = ZipArchive::new(Cursor::new(ORIGINAL)).unwrap();
    let mut archive = ZipWriter::new(Cursor::new(Vec::new()));
    for key in 0.. {
        let Ok(storage) = original.by_name(&format!("whole/data/{key}")) else { break };
        archive.raw_copy_file(storage).unwrap();
    }
    let stored = SimpleFileOptions::default().compression_method(zip::CompressionMethod::Stored);
    archive.start_file("whole/data.pkl", stored).unwrap();
    archive.write_all(pickle).unwrap();
    let _ = ReadOptions::default().parse(archive.finish().unwrap().get_ref(), "model".as_ref());
});
