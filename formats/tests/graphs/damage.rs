//! Damaged and oversized files give a short error, and never a panic or an endless loop.

use lstmcert_formats::ErrorKind;
use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::test_runner::RngSeed;

use crate::support::{fixture, parse, probe};

const MODELS: &[&str] = &[
    "keras2/hard.h5",
    "keras2/compressed.h5",
    "keras2/latest.h5",
    "keras2/nested.h5",
    "keras3/stacked_cells.h5",
    "keras3/functional.keras",
    "keras3/cells.onnx",
    "keras2/unrolled.onnx",
    "keras3/bent.onnx",
    "onnx/dynamo_rnn.onnx",
    "onnx/packed.onnx",
    "onnx/textbook.onnx",
    "onnx/joined.onnx",
    "onnx/dynamo_indexed.onnx",
];

fn bytes_of(name: &str) -> Vec<u8> {
    std::fs::read(fixture(name)).unwrap()
}

/// Each place in which `pattern` stands.
fn places(bytes: &[u8], pattern: &[u8]) -> Vec<usize> {
    (0..bytes.len()).filter(|&at| bytes[at..].starts_with(pattern)).collect()
}

fn put(bytes: &mut [u8], at: usize, value: usize) {
    bytes[at..][..8].copy_from_slice(&(value as u64).to_le_bytes());
}

fn assert_refused_or_runs(bytes: &[u8]) {
    match parse(bytes) {
        Ok(model) => assert_eq!(probe(&model).len(), 6 * model.outputs.len()),
        Err(error) => {
            let problem = error.problem();
            assert!(problem.len() < 600 && !problem.contains("gave up"), "{problem}");
        }
    }
}

#[track_caller]
fn assert_refused(bytes: &[u8], cause: &str) {
    let error = parse(bytes).unwrap_err();
    assert!(error.problem().contains(cause), "{error}");
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 3000,
        rng_seed: RngSeed::Fixed(0),
        failure_persistence: None,
        ..Default::default()
    })]

    #[test]
    fn a_truncated_model_is_refused(name in select(MODELS), length: Index) {
        let bytes = bytes_of(name);
        // tf2onnx lists a second operator set last.
        prop_assert!(parse(&bytes[..length.index(bytes.len() - 20)]).is_err());
    }

    #[test]
    fn a_corrupted_model_is_refused_or_can_be_run(
        name in select(MODELS),
        changes: [(Index, u8); 2],
    ) {
        let mut bytes = bytes_of(name);
        for (place, byte) in changes {
            *place.get_mut(&mut bytes) = byte;
        }
        assert_refused_or_runs(&bytes);
    }
}

#[test]
fn any_hdf5_field_may_be_huge_or_point_anywhere() {
    let sound = bytes_of("keras2/early_version.h5");
    let structures = [places(&sound, b"TREE")[0], places(&sound, b"SNOD")[0]];
    for at in (8..sound.len() - 8).step_by(8).filter(|&at| sound[at..][..8] != [0; 8]) {
        for value in [0, 1 << 40, usize::MAX - 1, at, structures[0], structures[1]] {
            let mut bytes = sound.clone();
            put(&mut bytes, at, value);
            assert_refused_or_runs(&bytes);
        }
    }
}

#[test]
fn an_hdf5_group_that_holds_itself_is_refused() {
    let mut bytes = bytes_of("keras2/early_version.h5");
    // The superblock has the address of the root's header, and a symbol node its first member's.
    let (root, member) = (64, places(&bytes, b"SNOD")[0] + 16);
    bytes.copy_within(root..root + 8, member);
    assert_refused(&bytes, "in a circle");
}

#[test]
fn an_hdf5_index_that_doubles_at_each_level_is_refused() {
    let mut bytes = bytes_of("keras2/early_version.h5");
    let root = places(&bytes, b"TREE")[0];
    // A node has its level at 5, its count of children at 6, and those at 32 and 48.
    let (mut child, leaf) = (bytes.len(), bytes[root..][..64].to_vec());
    bytes.extend(&leaf);
    for at in (1..60).map(|level| child + 64 * level).chain([root]).collect::<Vec<_>>() {
        bytes.resize(bytes.len().max(at + 64), 0);
        bytes[at..][..8].copy_from_slice(b"TREE\0\x01\x02\0");
        put(&mut bytes, at + 32, child);
        put(&mut bytes, at + 48, child);
        child = at;
    }
    assert_refused(&bytes, "refer to each other too often");
}

#[test]
fn an_hdf5_type_nested_to_the_limit_does_not_overflow_the_stack() {
    let mut bytes = bytes_of("keras2/early_version.h5");
    let levels = b"\x19\0\0\0\x10\0\0\0".repeat(8000);
    let length = |bytes: usize| (bytes as u16).to_le_bytes();
    // A header with one attribute, named "a", whose type is a list of lists of lists.
    let attribute = [b"\x01\0\x02\0", &length(levels.len())[..], b"\0\0a\0\0\0\0\0\0\0", &levels];
    let attribute = attribute.concat();
    let table = [&b"\x11\0\x10\0\0\0\0\0"[..], &bytes[80..96]].concat();
    let messages = [&table[..], b"\x0c\0", &length(attribute.len()), &[0; 4], &attribute].concat();
    let header = bytes.len();
    bytes.extend(
        [b"\x01\0\x02\0\x01\0\0\0", &length(messages.len())[..], &[0; 6], &messages].concat(),
    );
    put(&mut bytes, 64, header);
    assert_refused(&bytes, "damaged");
}

#[test]
fn an_hdf5_array_of_absurd_size_is_refused() {
    let sound = bytes_of("keras2/early_version.h5");
    // The description of an f32, which ends with its size in bytes.
    let mut wide = sound.clone();
    wide[places(&sound, b"\x11\x20\x1f\x00\x04\x00\x00\x00")[0] + 7] = 0x7f;
    assert_refused(&wide, "damaged");

    let mut long = sound.clone();
    for shape in places(&sound, &[3_u64.to_le_bytes(), 9_u64.to_le_bytes()].concat()) {
        put(&mut long, shape, 1 << 40);
    }
    assert_eq!(parse(&long).unwrap_err().kind(), ErrorKind::TooLarge);
}

#[test]
fn hdf5_chunks_of_absurd_size_are_refused() {
    let mut bytes = bytes_of("keras2/compressed.h5");
    // A leaf of the index of chunks, which has the first one's size at 24.
    let size = places(&bytes, b"TREE\x01\0")[0] + 24;
    bytes[size..][..4].fill(0xff);
    assert_refused(&bytes, "chunks are larger than the file");
}

#[test]
fn a_graph_nested_past_the_limit_gets_a_short_refusal() {
    let field = |key: u8, inner: Vec<u8>| {
        [vec![key, inner.len() as u8 | 0x80, (inner.len() >> 7) as u8], inner].concat()
    };
    // A graph's node, whose attribute holds a graph.
    let graph = (0..60).fold(Vec::new(), |graph, _| field(0x0a, field(0x2a, field(0x32, graph))));
    let error = parse(&[vec![0x08, 7], field(0x3a, graph)].concat()).unwrap_err();
    assert_eq!(error.problem(), "is nested deeper than the limit of 100 records");
}
