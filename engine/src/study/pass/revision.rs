//! The revisions of the method. Stored results name theirs, so that an audit can repeat them.

/// The rules by which a study is run and concluded.
///
/// 1. A plant implies `f64`, only a whole pass can show that screening is useless, and a bracket's
///    search has no very short climbs.
/// 2. The first scenarios are run in both arithmetics before a pass.
/// 3. Rounding is also judged from the weights and for each score, a proof decides only for exact
///    arithmetic, and "forgets" must withstand more tests.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Revision(u32);

impl Revision {
    /// That of version 1 result files.
    pub const FIRST: Self = Self(1);
    /// That of version 2 result files.
    pub const SECOND: Self = Self(2);
    /// The first that is stored by its number.
    pub const THIRD: Self = Self(3);
    /// The one that new studies follow.
    pub const CURRENT: Self = Self::THIRD;

    /// The revision with this number, if this program knows it.
    pub fn new(number: u32) -> Option<Self> {
        (Self::FIRST.0..=Self::CURRENT.0).contains(&number).then_some(Self(number))
    }

    /// Its number, from 1.
    pub fn number(self) -> u32 {
        self.0
    }
}
