//! One step of each operation that remembers. `age` is the number of steps that the operation has
//! seen before this one.
//!
//! Nothing is cleared between scenarios: no memory is read before this scenario wrote it.

use std::iter::zip;

use super::lanes::{LaneWise, Lanes};
use super::number::{Binary, Number, Unary};

/// A place that goes round a ring, so that a step needs no division.
#[derive(Clone, Copy)]
pub(super) struct Cursor {
    age: usize,
    place: usize,
    length: usize,
}

impl Cursor {
    #[inline(always)]
    pub(super) fn new(age: u32, length: u32) -> Self {
        Self { age: age as usize, place: (age % length) as usize, length: length as usize }
    }

    #[inline(always)]
    pub(super) fn advance(&mut self) {
        self.age += 1;
        self.place = if self.place + 1 == self.length { 0 } else { self.place + 1 };
    }

    #[inline(always)]
    fn back(self, steps: usize) -> usize {
        if steps <= self.place { self.place - steps } else { self.place + self.length - steps }
    }
}

/// Puts `value` in the `ring` of the latest ones, and gives the oldest, or each lane's own `by`.
#[inline(always)]
pub(super) fn delay<L: Lanes>(
    ring: &mut [L],
    at: Cursor,
    value: &L,
    before: &L,
    by: Option<&L>,
) -> L {
    let longest = at.length - 1;
    ring[at.place] = *value;
    let Some(by) = by else {
        return if at.age < longest { *before } else { ring[at.back(longest)] };
    };
    let mut result = *before;
    for (lane, (result, by)) in zip(result.numbers_mut(), by.numbers()).enumerate() {
        let by = (by.value() as usize).min(longest);
        if by <= at.age {
            *result = ring[at.back(by)].numbers()[lane];
        }
    }
    result
}

/// The fold of the last steps, by the method of van Herk and of Gil and Werman.
///
/// Time is cut into periods as long as the window, which is then a suffix of one period and a
/// prefix of the next. The prefix grows with each step, and all suffixes are made in one backward
/// pass when a period ends. That is three joins for each step, whatever the length.
///
/// `memory` holds an entry for each step of a period, and then the prefix. A step waits one place
/// before its suffix: to update it in place the compiler would use a masked store, which is slow.
#[inline(always)]
pub(super) fn window<L: Lanes, const WIDTH: usize>(
    memory: &mut [L],
    at: Cursor,
    extreme: Binary,
    entry: [L; WIDTH],
) -> L {
    let (entries, last) = (memory.as_chunks_mut::<WIDTH>().0, at.length - 1);
    let prefix = if at.place == 0 { entry } else { join(extreme, entries[at.length], entry) };
    entries[at.length] = prefix;
    entries[at.place.saturating_sub(1)] = entry;
    if at.place == last {
        let mut suffix = entry;
        entries[last] = suffix;
        for place in (1..last).rev() {
            suffix = join(extreme, entries[place - 1], suffix);
            entries[place] = suffix;
        }
    }
    if at.age < at.length || at.place == last {
        prefix[0]
    } else {
        join(extreme, entries[at.place + 1], prefix)[0]
    }
}

/// The entry for some steps and the `later` ones together. An entry is their `extreme`. That of an
/// `until` also has the least of its left side, which must hold for a later step to count.
#[inline(always)]
fn join<L: Lanes, const WIDTH: usize>(
    extreme: Binary,
    mut earlier: [L; WIDTH],
    later: [L; WIDTH],
) -> [L; WIDTH] {
    let mut candidate = later[0];
    if let ([_, held], [_, held_later]) = (&mut earlier[..], &later[..]) {
        candidate = held.binary(Binary::Min, candidate);
        *held = held.binary(Binary::Min, *held_later);
    }
    earlier[0] = earlier[0].binary(extreme, candidate);
    earlier
}

#[inline(always)]
pub(super) fn last_nonzero<L: Lanes>(mut last: L, value: L) -> L {
    for (last, &value) in zip(last.numbers_mut(), value.numbers()) {
        *last = if value == Number::constant(0.0) { *last } else { value };
    }
    last
}

/// The lowest or the highest value so far, and the first step that had it. NaN beats every number.
#[inline(always)]
pub(super) fn extreme<L: Lanes, const IS_LOWEST: bool>(
    [mut records, mut steps]: [L; 2],
    value: L,
    step: u32,
) -> [L; 2] {
    if let Some(steps) =
        value.packed_if_record(records, IS_LOWEST, [steps.filled(step.into()), steps])
    {
        return [value.binary(if IS_LOWEST { Binary::Min } else { Binary::Max }, records), steps];
    }
    let step = Number::constant(step.into());
    for ((record, set_at), &value) in
        zip(zip(records.numbers_mut(), steps.numbers_mut()), value.numbers())
    {
        let is_no_better = if IS_LOWEST { value >= *record } else { value <= *record };
        let stays = is_no_better | record.is_nan();
        let (winner, loser) = if stays { (*record, value) } else { (value, *record) };
        *record = winner.beating(if IS_LOWEST { Binary::Min } else { Binary::Max }, loser);
        *set_at = if stays { *set_at } else { step };
    }
    [records, steps]
}

/// Kahan's summation, whose error does not grow with the number of steps.
#[inline(always)]
pub(super) fn total<L: Lanes>([sum, excess]: [L; 2], value: L) -> [L; 2] {
    let term = value.binary(Binary::Subtract, excess);
    let next = sum.binary(Binary::Add, term);
    let mut excess = next.binary(Binary::Subtract, sum).binary(Binary::Subtract, term);
    // An infinite sum has no error to correct, and must not turn into NaN.
    for excess in excess.numbers_mut() {
        let is_finite = excess.unary(Unary::Abs) < Number::constant(f64::INFINITY);
        *excess = if is_finite { *excess } else { Number::constant(0.0) };
    }
    [next, excess]
}
