use std::io::{Cursor, Read, Write};

use flate2::Compression;
use flate2::write::ZlibEncoder;
use lstmcert_formats::{ErrorKind, Table};
use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::test_runner::RngSeed;
use zip::write::SimpleFileOptions;
use zip::{ZipArchive, ZipWriter};

use crate::support::{fixture, options};

/// Reads `bytes` in every way. What comes out must be sound, and an error must name the file.
fn exercise(bytes: &[u8], resample: Option<f64>) {
    let read =
        options(|it| it.resample = resample).parse(bytes, "log".as_ref()).and_then(|table| {
            let found = table.inspect()?;
            assert!(found.rows > 0 && found.sample_time.is_none_or(|step| step > 0.0));
            table.log(&[found.columns.len() - 1], &[])
        });
    match read {
        Ok(log) => {
            assert!(log.inputs[0].iter().all(|value| value.is_finite()));
            assert_eq!(log.stretches.iter().map(|it| it.len()).sum::<usize>(), log.inputs[0].len());
        }
        Err(error) => assert!(error.to_string().starts_with("log: ")),
    }
}

/// The workbook with each part changed by `change`, and with checksums that still hold.
pub(crate) fn repacked(mut change: impl FnMut(&str, &mut Vec<u8>)) -> Vec<u8> {
    let bytes = std::fs::read(fixture("log.xlsx")).unwrap();
    let mut old = ZipArchive::new(Cursor::new(bytes)).unwrap();
    let mut new = ZipWriter::new(Cursor::new(Vec::new()));
    for name in old.file_names().flatten().map(String::from).collect::<Vec<_>>() {
        let mut part = Vec::new();
        old.by_name(&name).unwrap().read_to_end(&mut part).unwrap();
        change(&name, &mut part);
        new.start_file(name, SimpleFileOptions::default().compression_level(Some(1))).unwrap();
        new.write_all(&part).unwrap();
    }
    new.finish().unwrap().into_inner()
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: RngSeed::Fixed(0),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn a_damaged_file_is_read_or_refused(
        name in select(
            &["v5.mat", "v7.mat", "v73.mat", "objects_v7.mat", "objects_v73.mat", "log.xlsx"][..]
        ),
        changes in prop::collection::vec(any::<(Index, u8)>(), 1..6),
        end in prop::option::weighted(0.1, any::<Index>()),
    ) {
        let mut bytes = std::fs::read(fixture(name)).unwrap();
        for (place, byte) in changes {
            *place.get_mut(&mut bytes) = byte;
        }
        exercise(&bytes[..end.map_or(bytes.len(), |end| end.index(bytes.len()))], None);
    }

    #[test]
    fn a_workbook_with_damaged_parts_is_read_or_refused(
        part in select(&["sheet2.xml", "sharedStrings.xml", "styles.xml", "workbook.xml"][..]),
        place in any::<Index>(),
        text in select(&["", "9999999999", "-", "ZZZZZZZ", "\"", "<", "e308", "0"][..]),
    ) {
        let change = |name: &str, bytes: &mut Vec<u8>| if name.ends_with(part) {
            let at = place.index(bytes.len());
            bytes.splice(at..=at, text.bytes());
        };
        exercise(&repacked(change), None);
    }

    #[test]
    fn any_dated_text_is_read_or_refused(
        text in "(time|Date,Time|t \\(ms\\)|),u\n(([0-9]{1,4}[-/:. T+,]|Jan|PM|é|1e308,){0,7},[0-9]?\n){1,9}",
        resample in prop::option::of(Just(1e4)),
    ) {
        exercise(text.as_bytes(), resample);
    }

    #[test]
    fn any_export_of_tags_is_read_or_refused(
        text in "(Tag,Time,Value,Quality|t1,u,t2,y|a,,b,\n,x,,x)\n(((a|b|[0-9]|[0-9]|1:0[0-9]|Bad|\"|),){3}[0-9]?\n){1,12}",
        resample in prop::option::of(Just(0.5)),
    ) {
        exercise(text.as_bytes(), resample);
    }
}

fn matlab(words: &[u32]) -> Vec<u8> {
    let header = format!("{:124}\0\x01IM", "MATLAB 5.0 MAT-file").into_bytes();
    header.into_iter().chain(words.iter().flat_map(|word| word.to_le_bytes())).collect()
}

/// The start of an array of `class` and `shape`, called `a`, that has `size` bytes in all.
fn array(size: u32, class: u32, [rows, columns]: [u32; 2]) -> Vec<u32> {
    vec![14, size, 6, 8, class, 0, 5, 8, rows, columns, 0x1_0001, 97]
}

#[test]
fn sizes_that_a_matlab_file_only_claims_are_refused() {
    let kind = |bytes: &[u8]| Table::parse(bytes, "log".as_ref()).unwrap_err().kind();
    let numbers = |shape, size| matlab(&[array(48, 6, shape), vec![9, size]].concat());
    assert_eq!(kind(&numbers([1 << 30, 2], 0)), ErrorKind::TooLarge);
    assert_eq!(kind(&numbers([10_000_000, 1], 80_000_000)), ErrorKind::Invalid);

    let mut packed = ZlibEncoder::new(Vec::new(), Compression::fast());
    packed.write_all(&matlab(&array(u32::MAX, 4, [1, 1 << 30]))[128..]).unwrap();
    let packed = packed.finish().unwrap();
    assert_eq!(kind(&[matlab(&[15, packed.len() as u32]), packed].concat()), ErrorKind::TooLarge);

    let nested = (1..=50_000).rev().flat_map(|depth| array(48 * depth - 8, 1, [1, 1]));
    assert_eq!(kind(&matlab(&nested.collect::<Vec<_>>())), ErrorKind::Unsupported);
}

#[test]
fn a_chunk_that_claims_gigabytes_is_refused() {
    let mut bytes = std::fs::read(fixture("v73.mat")).unwrap();
    // A node that lists chunks has the first one's size 24 bytes in.
    let node = bytes.windows(5).position(|mark| mark == b"TREE\x01").unwrap();
    bytes[node + 27] = 0xf0;
    let error = Table::parse(&bytes, "log".as_ref()).unwrap_err();
    assert!(error.problem().contains("chunks are larger"), "{error}");
}

#[test]
fn a_workbook_that_unpacks_past_the_limit_is_refused() {
    let bomb = repacked(|name, part| {
        if name.ends_with("sheet2.xml") {
            part.resize(257 << 20, b' ');
        }
    });
    assert_eq!(Table::parse(&bomb, "log".as_ref()).unwrap_err().kind(), ErrorKind::TooLarge);
}
