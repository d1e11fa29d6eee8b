//! The version 7.3 files of MATLAB up to 2008, whose HDF5 says in an earlier way where an array is.
//!
//! The parser knows version 3 of the "data layout" message. Versions 1 and 2 hold the same facts in
//! more bytes, so each such message is rewritten where it stands.

const CONTIGUOUS: u8 = 1;
const CHUNKED: u8 = 2;

pub(super) fn update(bytes: &mut [u8]) {
    const EARLY: &[u8] = b"HDF5 schema 0.";
    if !bytes[..super::HEADER].windows(EARLY.len()).any(|text| text == EARLY) {
        return;
    }
    // A message has 8 bytes of type, size and flags before it, and begins at a multiple of 8.
    for start in (8..bytes.len()).step_by(8) {
        if let Some(message) = updated(&bytes[start - 8..]) {
            bytes[start..start + message.len()].copy_from_slice(&message);
        }
    }
}

/// Version 3 of the layout message that `bytes` begin with, if they begin with an earlier one.
fn updated(bytes: &[u8]) -> Option<Vec<u8>> {
    let &[8, 0, size, 0, 0 | 1, 0, 0, 0, 1 | 2, rank @ 2..=8, class, 0, 0, 0, 0, 0, ref rest @ ..] =
        bytes
    else {
        return None;
    };
    // The array's lengths, or a chunk's, and last the size of one number.
    let (address, lengths) = (rest.get(..8)?, rest.get(8..8 + 4 * usize::from(rank))?);
    match class {
        _ if size != (16 + 4 * rank).next_multiple_of(8) => None,
        CONTIGUOUS => {
            let lengths = lengths.as_chunks().0.iter().map(|&it| u64::from(u32::from_le_bytes(it)));
            let size = lengths.fold(1, u64::saturating_mul);
            Some([&[3, class], address, &size.to_le_bytes()].concat())
        }
        CHUNKED => Some([&[3, class, rank], address, lengths].concat()),
        _ => None,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_layout_of_version_2_becomes_one_of_version_3_in_an_early_file_only() {
        let rewritten = |schema: &str, class: u8| {
            let mut bytes = format!("{schema:128}").into_bytes();
            bytes.extend([8, 0, 32, 0, 1, 0, 0, 0, 2, 3, class, 0, 0, 0, 0, 0]);
            bytes.extend([0x0e00_u32, 0, 9, 2, 8, 0].into_iter().flat_map(u32::to_le_bytes));
            update(&mut bytes);
            bytes.split_off(136)
        };
        let address = [0, 0x0e, 0, 0, 0, 0, 0, 0];
        let contiguous = [&[3, 1][..], &address, &[144, 0, 0, 0, 0, 0, 0, 0]].concat();
        let chunked = [&[3, 2, 3][..], &address, &[9, 0, 0, 0, 2, 0, 0, 0, 8, 0, 0, 0]].concat();
        assert!(rewritten("HDF5 schema 0.05", CONTIGUOUS).starts_with(&contiguous));
        assert!(rewritten("HDF5 schema 0.05", CHUNKED).starts_with(&chunked));
        assert!(rewritten("HDF5 schema 1.00", CHUNKED).starts_with(&[2, 3, 2]));
    }
}
