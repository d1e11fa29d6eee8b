//! The stack machine of pickle protocols 2 to 5. The opcodes' names are those of `pickletools`.

use std::collections::HashMap;

use super::object::{Call, Id, Object, Pickle};
use crate::error::{Fault, Result, bail, ensure, fault};

/// The most operations in one pickle. Each makes at most one object.
const MAX_OPERATIONS: usize = 4_000_000;

/// Reads the pickle at the start of `bytes`, and leaves what follows it.
pub(crate) fn load<'a>(bytes: &mut &'a [u8]) -> Result<Pickle<'a>> {
    let mut machine = Machine { rest: bytes, ..Machine::default() };
    for _ in 0..MAX_OPERATIONS {
        match machine.array()? {
            [b'.'] => {
                *bytes = machine.rest;
                return Ok(Pickle { root: machine.pop()?, objects: machine.objects });
            }
            [opcode] => machine.execute(opcode)?,
        }
    }
    bail!(TooLarge, "has more than {MAX_OPERATIONS} pickle operations; save the state_dict() alone")
}

#[derive(Default)]
struct Machine<'a> {
    rest: &'a [u8],
    objects: Vec<Object<'a>>,
    stack: Vec<Id>,
    /// The height of the stack at each open mark.
    marks: Vec<usize>,
    memo: HashMap<usize, Id>,
}

impl<'a> Machine<'a> {
    fn execute(&mut self, opcode: u8) -> Result<()> {
        match opcode {
            0x80 => _ = self.take(1)?,                                      // PROTO
            0x95 => _ = self.take(8)?,                                      // FRAME
            b'(' => self.marks.push(self.stack.len()),                      // MARK
            b'0' => _ = self.pop()?,                                        // POP
            b'1' => _ = self.pop_marked()?,                                 // POP_MARK
            b'2' => self.stack.push(self.top()?),                           // DUP
            b'q' => self.remember(Some(1))?,                                // BINPUT
            b'r' => self.remember(Some(4))?,                                // LONG_BINPUT
            0x94 => self.remember(None)?,                                   // MEMOIZE
            b'h' => self.recall(1)?,                                        // BINGET
            b'j' => self.recall(4)?,                                        // LONG_BINGET
            b'a' => self.pop_many(1).and_then(|items| self.append(items))?, // APPEND
            b'e' | 0x90 => self.pop_marked().and_then(|items| self.append(items))?, // APPENDS, ADDITEMS
            b's' => self.pop_many(2).and_then(|entries| self.set(entries))?,        // SETITEM
            b'u' => self.pop_marked().and_then(|entries| self.set(entries))?,       // SETITEMS
            b'b' => self.build()?,                                                  // BUILD
            _ => {
                let object = self.make(opcode)?;
                self.stack.push(self.objects.len() as Id);
                self.objects.push(object);
            }
        }
        Ok(())
    }

    fn make(&mut self, opcode: u8) -> Result<Object<'a>> {
        Ok(match opcode {
            b'N' => Object::None,                                                    // NONE
            0x88 | 0x89 => Object::Integer((opcode == 0x88).into()), // NEWTRUE, NEWFALSE
            b'K' => Object::Integer(self.unsigned(1)? as i64),       // BININT1
            b'M' => Object::Integer(self.unsigned(2)? as i64),       // BININT2
            b'J' => integer(self.take(4)?),                          // BININT
            0x8a => integer(self.counted(1)?),                       // LONG1
            0x8b => integer(self.counted(4)?),                       // LONG4
            b'I' | b'L' => decimal(self.line()?),                    // INT, LONG
            b'G' => Object::Float(f64::from_be_bytes(self.array()?)), // BINFLOAT
            b'U' | 0x8c => Object::Text(self.counted(1)?), // SHORT_BINSTRING, SHORT_BINUNICODE
            b'T' | b'X' => Object::Text(self.counted(4)?), // BINSTRING, BINUNICODE
            0x8d => Object::Text(self.counted(8)?),        // BINUNICODE8
            b'C' => Object::Bytes(self.counted(1)?),       // SHORT_BINBYTES
            b'B' => Object::Bytes(self.counted(4)?),       // BINBYTES
            0x8e | 0x96 => Object::Bytes(self.counted(8)?), // BINBYTES8, BYTEARRAY8
            b']' | b')' | 0x8f => Object::List(Vec::new()), // EMPTY_LIST, EMPTY_TUPLE, EMPTY_SET
            b'l' | b't' | 0x91 => Object::List(self.pop_marked()?), // LIST, TUPLE, FROZENSET
            0x85..=0x87 => Object::List(self.pop_many(usize::from(opcode - 0x84))?), // TUPLE1 to 3
            b'}' => Object::Dict(Vec::new()),              // EMPTY_DICT
            b'd' => Object::Dict(self.pop_marked()?),      // DICT
            b'c' => Object::Global([self.line()?, self.line()?]), // GLOBAL
            0x93 => self.stack_global()?,                  // STACK_GLOBAL
            b'R' | 0x81 => self.call(2)?,                  // REDUCE, NEWOBJ
            0x92 => self.call(3)?,                         // NEWOBJ_EX
            b'o' => self.old_instance()?,                  // OBJ
            b'Q' => Object::Persistent(self.pop()?),       // BINPERSID
            _ => return Err(damaged(&format!("has the opcode {opcode:#04x}"))),
        })
    }

    fn take(&mut self, count: usize) -> Result<&'a [u8]> {
        self.rest.split_off(..count).ok_or_else(|| damaged("ends early"))
    }

    fn array<const N: usize>(&mut self) -> Result<[u8; N]> {
        Ok(self.take(N)?.try_into().expect("so many bytes were taken"))
    }

    fn unsigned(&mut self, width: usize) -> Result<usize> {
        Ok(self.take(width)?.iter().rev().fold(0, |sum, &byte| sum << 8 | usize::from(byte)))
    }

    /// Bytes after their count, which is `width` bytes wide.
    fn counted(&mut self, width: usize) -> Result<&'a [u8]> {
        self.unsigned(width).and_then(|count| self.take(count))
    }

    fn line(&mut self) -> Result<&'a [u8]> {
        let length = self.rest.iter().take_while(|&&byte| byte != b'\n').count();
        Ok(&self.take(length + 1)?[..length])
    }

    fn top(&self) -> Result<Id> {
        self.stack.last().copied().ok_or_else(unbalanced)
    }

    fn pop(&mut self) -> Result<Id> {
        self.stack.pop().ok_or_else(unbalanced)
    }

    fn pop_many(&mut self, count: usize) -> Result<Vec<Id>> {
        let height = self.stack.len().checked_sub(count).ok_or_else(unbalanced)?;
        Ok(self.stack.split_off(height))
    }

    fn pop_marked(&mut self) -> Result<Vec<Id>> {
        let height = self.marks.pop().filter(|&height| height <= self.stack.len());
        Ok(self.stack.split_off(height.ok_or_else(unbalanced)?))
    }

    fn top_object(&mut self) -> Result<&mut Object<'a>> {
        self.top().map(|id| &mut self.objects[id as usize])
    }

    /// Puts the top in the memo, under a key of `width` bytes or else the next one.
    fn remember(&mut self, width: Option<usize>) -> Result<()> {
        let key = width.map_or(Ok(self.memo.len()), |width| self.unsigned(width))?;
        self.memo.insert(key, self.top()?);
        Ok(())
    }

    fn recall(&mut self, width: usize) -> Result<()> {
        let key = self.unsigned(width)?;
        self.stack.push(*self.memo.get(&key).ok_or_else(unbalanced)?);
        Ok(())
    }

    fn append(&mut self, more: Vec<Id>) -> Result<()> {
        match self.top_object()? {
            Object::List(items) => items.extend(more),
            // Such as a `deque` of losses. No network is kept in one.
            Object::Call(_) => {}
            _ => return Err(unbalanced()),
        }
        Ok(())
    }

    fn set(&mut self, more: Vec<Id>) -> Result<()> {
        ensure!(more.len().is_multiple_of(2), Invalid, "{}", unbalanced().message);
        match self.top_object()? {
            Object::Dict(entries) => entries.extend(more),
            Object::Call(call) => call.entries.extend(more),
            _ => return Err(unbalanced()),
        }
        Ok(())
    }

    fn build(&mut self) -> Result<()> {
        let state = self.pop()?;
        let Object::Call(call) = self.top_object()? else { return Err(unbalanced()) };
        call.state = Some(state);
        Ok(())
    }

    fn stack_global(&mut self) -> Result<Object<'a>> {
        let [name, module] = [self.pop()?, self.pop()?].map(|id| &self.objects[id as usize]);
        let (Object::Text(module), Object::Text(name)) = (module, name) else {
            return Err(unbalanced());
        };
        Ok(Object::Global([module, name]))
    }

    /// The call of the first of `count` operands, with the second as its arguments.
    fn call(&mut self, count: usize) -> Result<Object<'a>> {
        let operands = self.pop_many(count)?;
        Ok(called(operands[0], operands[1]))
    }

    /// An object of one of Python 2's old classes, which holds no weights.
    fn old_instance(&mut self) -> Result<Object<'a>> {
        let class = *self.pop_marked()?.first().ok_or_else(unbalanced)?;
        Ok(called(class, class))
    }
}

fn called<'a>(callee: Id, arguments: Id) -> Object<'a> {
    Object::Call(Box::new(Call { callee, arguments, state: None, entries: Vec::new() }))
}

/// A little-endian integer in two's complement. No size or setting needs more than 64 bits.
fn integer<'a>(bytes: &[u8]) -> Object<'a> {
    let sign = bytes.last().map_or(0, |&byte| i64::from(byte.cast_signed() >> 7));
    let value = bytes.iter().rev().fold(sign, |sum, &byte| sum << 8 | i64::from(byte));
    if bytes.len() <= 8 { Object::Integer(value) } else { Object::None }
}

fn decimal<'a>(line: &[u8]) -> Object<'a> {
    let value = str::from_utf8(line).ok().and_then(|text| text.trim_end_matches('L').parse().ok());
    value.map_or(Object::None, Object::Integer)
}

fn unbalanced() -> Fault {
    damaged("has an operation that lacks its operands")
}

fn damaged(symptom: &str) -> Fault {
    fault!(Invalid, "is truncated or damaged (its pickle {symptom}); copy or save it again")
}
