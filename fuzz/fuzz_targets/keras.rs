//! A Keras configuration, packed with real weights, since checksums would stop a mutated archive.
#![no_main]

use std::io::{Cursor, Write};

use lstmcert_formats::ReadOptions;
use zip::write::SimpleFileOptions;
use zip::{ZipArchive, ZipWriter};

const ORIGINAL: &[u8] = include_bytes!("../../formats/tests/fixtures/keras3/functional.keras");

libfuzzer_sys::fuzz_target!(|configuration: &[u8]| {
    let mut original = ZipArchive::new(Cursor::new(ORIGINAL)).unwrap();
    let mut archive = ZipWriter::new(Cursor::new(Vec::new()));
    for name in ["metadata.json", "model.weights.h5"] {
        archive.raw_copy_file(original.by_name(name).unwrap()).unwrap();
    }
    let stored = SimpleFileOptions::default().compression_method(zip::CompressionMethod::Stored);
    archive.start_file("config.json", stored).unwrap();
    archive.write_all(configuration).unwrap();
    let _ = ReadOptions::default().parse(archive.finish().unwrap().get_ref(), "model".as_ref());
});
