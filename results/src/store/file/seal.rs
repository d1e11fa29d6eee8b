//! A checksum over all that a result file holds, so that no change to it passes unseen.
//!
//! It is taken of the values as they are written, and again as they are read, so it does not depend
//! on how HDF5 lays them out. It is no signature: anyone can compute it.

use std::cell::RefCell;
use std::collections::BTreeMap;

use sha2::{Digest, Sha256};

use super::value::Value;
use crate::store::fingerprint::hex;

/// The checksum of each dataset and attribute met so far, by its path.
#[derive(Default)]
pub(super) struct Seal(RefCell<BTreeMap<String, [u8; 32]>>);

impl Seal {
    pub(super) fn add<T: Value>(&self, path: String, shape: &[usize], values: &[T]) {
        let mut hasher = Sha256::new_with_prefix(&path);
        shape.iter().for_each(|&length| (length as u64).hash(&mut hasher));
        values.iter().for_each(|value| value.hash(&mut hasher));
        self.0.borrow_mut().insert(path, hasher.finalize().into());
    }

    pub(super) fn checksum(&self) -> String {
        self.checksum_without(&[])
    }

    /// Of all but what lies at these paths.
    pub(super) fn checksum_without(&self, paths: &[&str]) -> String {
        let (mut hasher, all) = (Sha256::new(), self.0.borrow());
        let covered = all.iter().filter(|(path, _)| !paths.contains(&path.as_str()));
        covered.for_each(|(_, checksum)| hasher.update(checksum));
        hex(hasher)
    }
}
