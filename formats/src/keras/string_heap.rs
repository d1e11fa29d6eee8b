//! A check of an HDF5 file's strings, made before the HDF5 library reads them.
//!
//! A string attribute holds a length, the address of a heap and an index into it. Version 1.10 of
//! the library trusts all three, and crashes on a file in which one is damaged.

use std::collections::HashMap;

use crate::error::{Result, ensure};

/// The size of each object in a heap, by its index.
type Heap = HashMap<usize, usize>;

const VARIABLE_LENGTH: u8 = 9;
const ATTRIBUTE_HEADER: usize = 8;
const HEAP_HEADER: usize = 16;
const REFERENCE: usize = 16;

/// Checks every attribute called `name` that is stored as h5py does by default, in version 1.
pub(super) fn check(file: &[u8], name: &str) -> Result<()> {
    let stored = [name.as_bytes(), &[0]].concat();
    let mut heaps = HashMap::new();
    for start in 0..file.len().saturating_sub(ATTRIBUTE_HEADER) {
        if file[start] == 1
            && file[start + 1] == 0
            && file[start + ATTRIBUTE_HEADER..].starts_with(&stored)
        {
            let is_sound = check_attribute(file, &file[start..], &mut heaps).is_some();
            ensure!(
                is_sound,
                Invalid,
                "its HDF5 attribute {name} is truncated or damaged; copy or save it again"
            );
        }
    }
    Ok(())
}

fn check_attribute(
    file: &[u8],
    message: &[u8],
    heaps: &mut HashMap<usize, Option<Heap>>,
) -> Option<()> {
    let mut rest = &message[ATTRIBUTE_HEADER..];
    let mut part = |at| rest.split_off(..number(message, at, 2)?.next_multiple_of(8));
    let (_name, datatype, dataspace) = (part(2)?, part(4)?, part(6)?);
    if datatype.first()? % 16 != VARIABLE_LENGTH {
        return Some(());
    }
    // The sizes of a reference and of a character.
    (number(datatype, 4, 4)? == REFERENCE && number(datatype, 12, 4)? == 1).then_some(())?;
    let mut axes = 0..number(dataspace, 1, 1)?;
    let count = axes.try_fold(REFERENCE, |bytes, axis| {
        bytes.checked_mul(number(dataspace, 8 + 8 * axis, 8)?)
    })?;
    for reference in rest.get(..count)?.chunks(REFERENCE) {
        let (length, address, index) =
            (number(reference, 0, 4)?, number(reference, 4, 8)?, number(reference, 12, 4)?);
        let heap = heaps.entry(address).or_insert_with(|| heap(file.get(address..)?));
        (*heap.as_ref()?.get(&index)? == length).then_some(())?;
    }
    Some(())
}

fn heap(bytes: &[u8]) -> Option<Heap> {
    let mut rest = bytes.strip_prefix(b"GCOL").and(bytes.get(HEAP_HEADER..number(bytes, 8, 8)?))?;
    let mut sizes = Heap::new();
    while rest.len() >= HEAP_HEADER {
        let (index, size) = (number(rest, 0, 2)?, number(rest, 8, 8)?);
        // Object 0 is the free space at the end.
        if index == 0 {
            return (size == rest.len()).then_some(sizes);
        }
        rest = rest[HEAP_HEADER..].get(size.checked_next_multiple_of(8)?..)?;
        sizes.insert(index, size);
    }
    Some(sizes)
}

/// The little-endian number in `length` bytes from `at`.
fn number(bytes: &[u8], at: usize, length: usize) -> Option<usize> {
    let mut digits = bytes.get(at..at + length)?.iter().rev();
    digits.try_fold(0, |number: usize, &digit| Some(number.checked_mul(256)? + usize::from(digit)))
}
