//! Runs a list of operations on a block of steps, with a scenario in each lane.
//!
//! Each operation does the whole block before the next begins, so choosing what to do is paid once
//! for all its steps and lanes. Everything must inline into [`Machine::run`], or it is compiled
//! without the CPU's features.

use std::iter::zip;
use std::ops::Range;

use pulp::Simd;

use super::history::{self, Cursor};
use super::lanes::{LaneWise, Lanes};
use super::number::{Binary, Unary};
use super::operation::{Fold, Operation, Operations, Reduction, Register};

/// The registers of a block take about this many bytes, so that they stay in the cache.
const BLOCK_BYTES: usize = 128 << 10;

/// A symbol's values at a row of a block.
pub(super) type Source<'s, 'v, L> = &'s dyn Fn(usize, usize) -> &'v L;

pub(super) struct Machine<'a, L, S> {
    simd: S,
    operations: &'a Operations,
    /// The most steps in a block.
    pub(super) block: usize,
    /// For each operation, its result at each step of a block.
    registers: Vec<L>,
    /// What each operation keeps from step to step.
    memories: Vec<Vec<L>>,
}

impl<'a, L: Lanes, S: Simd> Machine<'a, L, S> {
    /// For runs of at most so many `steps`, in lanes `like` these.
    pub(super) fn new(simd: S, operations: &'a Operations, like: L, steps: usize) -> Self {
        let count = operations.list.len();
        let block = (BLOCK_BYTES / (count.max(1) * size_of::<L>())).min(steps).max(1);
        let rows =
            |at| std::iter::repeat_n(like.filled(operations.known(at).unwrap_or(0.0)), block);
        let memory = |operation: &Operation| vec![like; operation.kept()];
        let registers = (0..count).flat_map(rows).collect();
        let memories = operations.list.iter().map(memory).collect();
        Self { simd, operations, block, registers, memories }
    }

    /// The first row of a register, which is where a scenario's one value is.
    pub(super) fn value(&self, register: Register) -> &L {
        &self.registers[register * self.block]
    }

    /// The steps that set a lowest or a highest value.
    pub(super) fn steps(&self, register: Register) -> &L {
        &self.memories[register][0]
    }

    /// Runs a block of `steps`: either the closing operations, or the others.
    ///
    /// This is never inlined, so that there is one copy for each kind of lanes.
    #[inline(never)]
    pub(super) fn run(&mut self, steps: Range<u32>, is_closing: bool, source: Source<'_, '_, L>) {
        let Self { simd, operations, block, registers, memories } = self;
        let (stride, first, count) = (*block, steps.start, steps.len());
        with_features(
            *simd,
            #[inline(always)]
            || {
                for (at, memory) in memories.iter_mut().enumerate() {
                    if operations.is_closing[at] == is_closing {
                        let (earlier, own) = registers.split_at_mut(at * stride);
                        let block = Block { earlier, stride, first, count };
                        block.run(operations.list[at], source, memory, &mut own[..count]);
                    }
                }
            },
        );
    }
}

/// The bound must be `FnOnce`: any other closure is called through a shim, which does not inline.
#[inline(always)]
fn with_features(simd: impl Simd, body: impl FnOnce()) {
    simd.vectorize(body);
}

/// The registers that one operation may read, for `count` steps from `first` on.
struct Block<'a, L> {
    earlier: &'a [L],
    stride: usize,
    first: u32,
    count: usize,
}

/// Repeats `$body` for each of the variants, with `$constant` naming it. Each then has a loop of its
/// own with no choice in it.
macro_rules! specialised {
    ($function:ident, $sort:ident::{$($variant:ident),*}, |$constant:ident| $body:block) => {
        match $function {
            $($sort::$variant => {
                const $constant: $sort = $sort::$variant;
                $body
            })*
        }
    };
}

impl<L: Lanes> Block<'_, L> {
    #[inline(always)]
    fn run(
        &self,
        operation: Operation,
        source: Source<'_, '_, L>,
        memory: &mut [L],
        result: &mut [L],
    ) {
        match operation {
            Operation::Constant(_) => {}
            Operation::Symbol(symbol) => {
                for (row, result) in result.iter_mut().enumerate() {
                    *result = *source(symbol, row);
                }
            }
            Operation::Step => {
                for (result, step) in zip(result, self.first..) {
                    *result = result.filled(step.into());
                }
            }
            Operation::Unary(function, x) => unary(function, self.rows(x), result),
            Operation::Binary(function, left, right) => {
                binary(function, self.rows(left), self.rows(right), result);
            }
            Operation::Select { condition, then, otherwise } => {
                let branches = zip(self.rows(then), self.rows(otherwise));
                for ((result, condition), (then, otherwise)) in
                    zip(zip(result, self.rows(condition)), branches)
                {
                    *result = condition.select(*then, *otherwise);
                }
            }
            Operation::Delay { value, steps, by, before, from } => {
                let (value, before, by) =
                    (self.rows(value), self.rows(before), by.map(|by| self.rows(by)));
                let mut at = Cursor::new(self.age(from), steps + 1);
                for row in self.since(from) {
                    let by = by.map(|by| &by[row]);
                    result[row] = history::delay(memory, at, &value[row], &before[row], by);
                    at.advance();
                }
            }
            Operation::Window { fold, length, from } => {
                let mut at = Cursor::new(self.age(from), length);
                for row in self.since(from) {
                    let value = |register| self.rows(register)[row];
                    result[row] = match fold {
                        Fold::Min(x) => history::window(memory, at, Binary::Min, [value(x)]),
                        Fold::Max(x) => history::window(memory, at, Binary::Max, [value(x)]),
                        Fold::Until { hold, goal } => {
                            history::window(memory, at, Binary::Max, [value(goal), value(hold)])
                        }
                    };
                    at.advance();
                }
            }
            Operation::Clamped { floor, cap, from } => {
                let (floor, cap) = (self.rows(floor), self.rows(cap));
                let mut last = self.resumed(memory[0], from, f64::INFINITY);
                for row in self.since(from) {
                    last = last.binary(Binary::Min, cap[row]).binary(Binary::Max, floor[row]);
                    result[row] = last;
                }
                memory[0] = last;
            }
            Operation::LastNonzero { value, from } => {
                let (value, mut last) = (self.rows(value), self.resumed(memory[0], from, 0.0));
                for row in self.since(from) {
                    last = history::last_nonzero(last, value[row]);
                    result[row] = last;
                }
                memory[0] = last;
            }
            Operation::Reduce { reduction, value, first, last, lag } => {
                let rows = self.since(first).start..self.since(last + 1).start;
                if let values @ [_, ..] = self.rows(value).get(rows).unwrap_or_default() {
                    let (state, step) = ([result[0], memory[0]], self.first.max(first) - lag);
                    let state = (self.age(first) > 0).then_some(state);
                    [result[0], memory[0]] = reduce(reduction, state, values, step);
                }
            }
        }
    }

    /// The block's rows from the step `from` on.
    #[inline(always)]
    fn since(&self, from: u32) -> Range<usize> {
        (from.saturating_sub(self.first) as usize).min(self.count)..self.count
    }

    /// The number of steps from the step `from` on that came before this block.
    #[inline(always)]
    fn age(&self, from: u32) -> u32 {
        self.first.saturating_sub(from)
    }

    /// What an operation `kept`, or its `start` if it has not yet run in this scenario.
    #[inline(always)]
    fn resumed(&self, kept: L, from: u32, start: f64) -> L {
        if self.age(from) == 0 { kept.filled(start) } else { kept }
    }

    #[inline(always)]
    fn rows(&self, register: Register) -> &[L] {
        &self.earlier[register * self.stride..][..self.count]
    }
}

#[inline(always)]
pub(crate) fn unary<L: Lanes>(function: Unary, x: &[L], result: &mut [L]) {
    specialised!(
        function,
        Unary::{Negate, Abs, Sqrt, Exp, Log, Sin, Cos, Tan, Tanh, Sign, Floor},
        |FUNCTION| {
            for (result, x) in zip(result, x) {
                *result = x.unary(FUNCTION);
            }
        }
    );
}

#[inline(always)]
pub(crate) fn binary<L: Lanes>(function: Binary, left: &[L], right: &[L], result: &mut [L]) {
    specialised!(
        function,
        Binary::{
            Add, Subtract, Multiply, Divide, Power, Atan2, Min, Max, Below, AtMost, Above, AtLeast
        },
        |FUNCTION| {
            for (result, (left, &right)) in zip(result, zip(left, right)) {
                *result = left.binary(FUNCTION, right);
            }
        }
    );
}

/// Takes `values`, which are those from step `first` on, into a reduction's `state`. That is its
/// value, and either the steps that set it or a sum's rounding error.
#[inline(always)]
fn reduce<L: Lanes>(
    reduction: Reduction,
    state: Option<[L; 2]>,
    values: &[L],
    first: u32,
) -> [L; 2] {
    let mut state = match (state, reduction) {
        (Some(state), _) => state,
        (None, Reduction::Total) => [values[0].filled(0.0); 2],
        (None, _) => [values[0], values[0].filled(first.into())],
    };
    specialised!(reduction, Reduction::{Lowest, Highest, Total}, |REDUCTION| {
        for (&value, step) in zip(values, first..) {
            state = match REDUCTION {
                Reduction::Lowest => history::extreme::<L, true>(state, value, step),
                Reduction::Highest => history::extreme::<L, false>(state, value, step),
                Reduction::Total => history::total(state, value),
            };
        }
    });
    state
}
