//! Which arrays of a file are read, and the limits on them. Both containers follow these rules.

use std::sync::Arc;

use super::numbers::{NumberType, Numbers};
use super::value::Value;
use super::{Purpose, damaged, subsystem};
use crate::error::{Result, ensure};
use crate::file::check_size;

/// The most arrays, fields and cells among a file's variables, and as many again in its subsystem.
pub(super) const MAX_VALUES: usize = 200_000;
/// Of structs and cells inside each other.
const MAX_DEPTH: usize = 8;
/// A longer array of cells or of structs is passed over.
const MAX_CELLS: usize = 2000;
/// Longer text is passed over.
pub(super) const MAX_CHARACTERS: usize = 2048;

/// How much of a file has been read. Sizes are charged before they are allocated.
pub(super) struct Allowance {
    keeps_real: bool,
    keeps_complex: bool,
    values: usize,
    bytes: u64,
}

impl Allowance {
    pub(super) fn for_variables(purpose: Purpose) -> Self {
        Self { keeps_real: purpose == Purpose::Log, keeps_complex: false, values: 0, bytes: 0 }
    }

    /// A `datetime` is complex when it has more digits than one double holds.
    pub(super) fn for_subsystem() -> Self {
        Self { keeps_real: true, keeps_complex: true, values: 0, bytes: 0 }
    }

    /// Counts a variable, a field or a cell.
    pub(super) fn visit(&mut self) -> Result<()> {
        self.values += 1;
        ensure!(
            self.values <= MAX_VALUES,
            TooLarge,
            "has more than the limit of {MAX_VALUES} arrays, fields and cells; save only what is \
             needed"
        );
        Ok(())
    }

    /// An array of this shape, whose first axis varies fastest. `read` is given the size of its
    /// numbers or of their real parts, and is called only if they are wanted.
    pub(super) fn numbers(
        &mut self,
        shape: &[usize],
        number_type: NumberType,
        is_complex: bool,
        read: impl FnOnce(usize) -> Result<Vec<u8>>,
    ) -> Result<Value> {
        let axes: Vec<usize> = shape.iter().copied().filter(|&length| length != 1).collect();
        let may_be_references = number_type == NumberType::Unsigned(4) && axes.len() == 1;
        let (rows, columns) = match (shape, &axes[..]) {
            _ if shape.contains(&0) => return Ok(Value::Empty),
            _ if is_complex && !self.keeps_complex => return Ok(Value::Unread("complex")),
            _ if !self.keeps_real && !may_be_references => return Ok(Value::Unread("numbers")),
            (&[rows, columns], _) | (_, &[rows, columns]) => (rows, columns),
            (_, &[rows]) => (rows, 1),
            (_, []) => (1, 1),
            _ => return Ok(Value::Unread("over two dimensions")),
        };
        let size = rows.saturating_mul(columns).saturating_mul(number_type.size());
        self.charge(size)?;
        let bytes = Arc::new(read(size)?);
        if bytes.len() != size {
            return Err(damaged("an array does not hold as many numbers as its shape says"));
        }
        let numbers = Numbers { rows, columns, number_type, bytes };
        Ok(match subsystem::references(&numbers) {
            Some(objects) => Value::References(objects),
            None if is_complex => Value::Complex(numbers),
            None => Value::Numbers(numbers),
        })
    }

    /// An array of characters. `read` is called only for one short row.
    pub(super) fn text(
        &mut self,
        shape: &[usize],
        read: impl FnOnce() -> Result<Option<String>>,
    ) -> Result<Value> {
        let text = match *shape {
            _ if shape.contains(&0) => return Ok(Value::Empty),
            [1, length @ ..=MAX_CHARACTERS] => self.charge(length).and_then(|()| read())?,
            _ => None,
        };
        Ok(text.map_or(Value::Unread("text"), |text| Value::Text(text.into())))
    }

    fn charge(&mut self, size: usize) -> Result<()> {
        self.bytes = self.bytes.saturating_add(size as u64);
        check_size(self.bytes).map_err(|fault| fault.at("once unpacked"))
    }
}

/// The number of elements in an array of this shape.
pub(super) fn count(shape: &[usize]) -> usize {
    shape.iter().copied().fold(1, usize::saturating_mul)
}

/// What stands for `count` cells or structs at this depth, if they are not to be read.
pub(super) fn unopened(count: usize, depth: usize) -> Option<Value> {
    match count {
        0 => Some(Value::Empty),
        _ if depth >= MAX_DEPTH => Some(Value::Unread("nested too deeply")),
        _ if count > MAX_CELLS => Some(Value::Unread("too many cells")),
        _ => None,
    }
}
