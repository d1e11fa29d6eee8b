//! Splitting a study between machines.

use std::ops::Range;

use crate::Error;
use crate::error::ensure;
use crate::study::pass::Method;

/// One of several equal parts of every pass of a study.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Shard {
    index: u32,
    count: u32,
}

impl Shard {
    /// Part `index`, from 0, of `count`.
    pub fn new(index: u32, count: u32) -> Result<Self, Error> {
        ensure!(index < count, "there is no shard {index} of {count}: they count from 0 to N - 1");
        Ok(Self { index, count })
    }

    /// Which part this is, from 0.
    pub fn index(self) -> u32 {
        self.index
    }

    /// How many parts there are.
    pub fn count(self) -> u32 {
        self.count
    }
}

impl Method {
    /// The scenarios that `shard` runs of each pass; without one, all.
    pub fn share(&self, shard: Option<Shard>) -> Range<u64> {
        let Shard { index, count } = shard.unwrap_or(Shard { index: 0, count: 1 });
        let edge = |index| u128::from(self.scenarios()) * u128::from(index) / u128::from(count);
        edge(index) as u64..edge(index + 1) as u64
    }
}
