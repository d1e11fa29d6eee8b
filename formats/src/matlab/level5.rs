//! Versions 5 to 7, which MathWorks' "MAT-File Format" calls level 5.
//!
//! A file is a list of elements, each a type, a size and that many bytes. They are read as a
//! stream, so that a size which the file only claims is never allocated.

use std::io::{self, BufReader, Read};
use std::sync::Arc;

use flate2::bufread::ZlibDecoder;

use super::allowance::{Allowance, MAX_CHARACTERS, count, unopened};
use super::numbers::NumberType;
use super::value::{Fields, Object, Value, is_opened};
use super::{Contents, damaged, subsystem};
use crate::error::{Fault, Result};
use crate::file::{MAX_BYTES, check_size};

/// Types of element.
const MATRIX: u32 = 14;
const COMPRESSED: u32 = 15;
const UTF_8: u32 = 16;
const UTF_16: u32 = 17;

/// Classes of array.
mod class {
    pub(super) const CELL: u32 = 1;
    pub(super) const STRUCT: u32 = 2;
    /// An object of a class without `classdef`, such as `iddata`. It has its fields with it.
    pub(super) const OBJECT: u32 = 3;
    pub(super) const CHAR: u32 = 4;
    pub(super) const SPARSE: u32 = 5;
    pub(super) const DOUBLE: u32 = 6;
    pub(super) const UINT8: u32 = 9;
    pub(super) const UINT64: u32 = 15;
    /// An object whose properties lie in the subsystem.
    pub(super) const OPAQUE: u32 = 17;
}

/// The bit of an array's flags that makes it complex.
const COMPLEX: u32 = 0x800;
/// The most bytes of an array's flags, shape, name or field names.
const MAX_DESCRIPTION: u64 = 1 << 17;

pub(super) fn read(bytes: &[u8], is_big_endian: bool, allowance: Allowance) -> Result<Contents> {
    let mut parser = Parser::new(is_big_endian, allowance);
    let variables = parser.variables(bytes)?;
    let subsystem = parser.subsystem.map(|bytes| subsystem_cells(&bytes, is_big_endian));
    Ok(Contents { variables, subsystem: subsystem.transpose().map(Option::flatten) })
}

/// The subsystem is a file within the file, with a header of 8 bytes and one struct.
fn subsystem_cells(bytes: &[u8], is_big_endian: bool) -> Result<Option<Vec<Value>>> {
    let mut parser = Parser::new(is_big_endian, Allowance::for_subsystem());
    let mut stream = bytes.get(8..).ok_or_else(truncated)?;
    let (_, Value::Struct(Fields(systems))) = parser.nested(&mut stream, 0)? else {
        return Ok(None);
    };
    Ok(systems.into_iter().find_map(|(name, value)| match value {
        Value::Cells(cells) if &*name == subsystem::NAME => Some(cells),
        _ => None,
    }))
}

struct Parser {
    is_big_endian: bool,
    allowance: Allowance,
    unpacked: u64,
    subsystem: Option<Vec<u8>>,
}

/// What precedes an element's bytes.
struct Tag {
    kind: u32,
    size: u64,
    padding: u64,
}

type Named = (Arc<str>, Value);

impl Parser {
    fn new(is_big_endian: bool, allowance: Allowance) -> Self {
        Self { is_big_endian, allowance, unpacked: 0, subsystem: None }
    }

    fn variables(&mut self, mut bytes: &[u8]) -> Result<Fields> {
        let mut variables = Vec::new();
        while !bytes.is_empty() {
            let (kind, size) = (self.word(&mut bytes)?, self.word(&mut bytes)?);
            let (mut element, rest) =
                bytes.split_at_checked(size as usize).ok_or_else(truncated)?;
            variables.push(match kind {
                MATRIX => self.array(&mut element, 0)?,
                COMPRESSED => self.compressed(element)?,
                // Some writers pad the end of the file.
                0 if rest.iter().all(|&byte| byte == 0) => break,
                _ => return Err(damaged("an element is not an array")),
            });
            bytes = rest;
        }
        variables.retain(|(name, _)| !name.is_empty());
        Ok(Fields(variables))
    }

    fn compressed(&mut self, element: &[u8]) -> Result<Named> {
        let mut stream = BufReader::new(ZlibDecoder::new(element).take(MAX_BYTES));
        let variable = self.nested(&mut stream, 0)?;
        // Reading on to the end tests the checksum.
        let surplus = io::copy(&mut stream.take(9), &mut io::sink()).map_err(unreadable)?;
        if surplus > 8 { Err(damaged("an array is longer than it says")) } else { Ok(variable) }
    }

    /// Reads an array with its tag. The name of a field or a cell is empty.
    fn nested(&mut self, stream: &mut dyn Read, depth: usize) -> Result<Named> {
        let (kind, size) = (self.word(stream)?, self.word(stream)?);
        if kind != MATRIX {
            return Err(damaged("an element is not an array"));
        } else if depth == 0 {
            self.unpacked += u64::from(size);
            check_size(self.unpacked).map_err(|fault| fault.at("once unpacked"))?;
        }
        if size == 0 {
            return self.allowance.visit().map(|()| ("".into(), Value::Empty));
        }
        let mut element = stream.take(size.into());
        let array = self.array(&mut element, depth)?;
        io::copy(&mut element, &mut io::sink()).map_err(unreadable)?;
        Ok(array)
    }

    fn array(&mut self, stream: &mut dyn Read, depth: usize) -> Result<Named> {
        self.allowance.visit()?;
        let flags = *self.words(stream)?.first().ok_or_else(truncated)?;
        let class = flags & 0xff;
        let shape = if class == class::OPAQUE { Vec::new() } else { self.words(stream)? };
        let shape: Vec<usize> = shape.into_iter().map(|length| length as usize).collect();
        let name = self.name(stream)?;
        let value = match class {
            class::UINT8 if depth == 0 && name.is_empty() => {
                let size = self.tag(stream)?.size;
                self.subsystem = Some(take(stream, size)?);
                Value::Empty
            }
            class::CELL => match unopened(count(&shape), depth) {
                Some(value) => value,
                None => self.cells(stream, count(&shape), depth + 1)?,
            },
            class::STRUCT => self.structs(stream, count(&shape), depth)?,
            class::OBJECT => self.object(stream, count(&shape), depth)?,
            class::OPAQUE => self.opaque(stream, depth)?,
            class::CHAR => self.text(stream, &shape)?,
            class::SPARSE => Value::Unread("sparse"),
            class::DOUBLE..=class::UINT64 => self.numbers(stream, &shape, flags & COMPLEX != 0)?,
            _ => Value::Unread("an object"),
        };
        Ok((name, value))
    }

    fn cells(&mut self, stream: &mut dyn Read, count: usize, depth: usize) -> Result<Value> {
        let cell = |_| Ok(self.nested(stream, depth)?.1);
        (0..count).map(cell).collect::<Result<_>>().map(Value::Cells)
    }

    fn structs(&mut self, stream: &mut dyn Read, count: usize, depth: usize) -> Result<Value> {
        if let Some(value) = unopened(count, depth) {
            return Ok(value);
        }
        let width = self.words(stream)?.first().map_or(0, |&width| width as usize);
        let names = self.description(stream)?;
        let names: Vec<Arc<str>> = names.chunks(width.max(1)).map(name).collect();
        let mut fields = Vec::new();
        for at in 1..=count {
            for name in &names {
                fields.push((at, Arc::clone(name), self.nested(stream, depth + 1)?.1));
            }
        }
        Ok(match count {
            1 => Value::Struct(Fields(fields.into_iter().map(|it| (it.1, it.2)).collect())),
            _ => Value::Structs(fields),
        })
    }

    fn object(&mut self, stream: &mut dyn Read, count: usize, depth: usize) -> Result<Value> {
        let class = self.name(stream)?;
        if !is_opened(&class) {
            return Ok(Value::Objects(vec![Object { class, fields: Fields::default() }]));
        }
        Ok(match self.structs(stream, count, depth)? {
            Value::Struct(fields) => Value::Objects(vec![Object { class, fields }]),
            _ => Value::Unread("an object"),
        })
    }

    /// An opaque array names its type system and its class, and then wraps one more array.
    fn opaque(&mut self, stream: &mut dyn Read, depth: usize) -> Result<Value> {
        let (system, class) = (self.name(stream)?, self.name(stream)?);
        if &*system != subsystem::NAME || unopened(1, depth.saturating_sub(1)).is_some() {
            return Ok(Value::Unread("an object"));
        } else if &*class == subsystem::WRAPPER {
            // These cells are not passed over however many they are, so their header is read here.
            let (_tag, _flags) = (self.tag(stream)?, self.words(stream)?);
            let (shape, _name) = (self.words(stream)?, self.name(stream)?);
            return self.cells(stream, shape.first().map_or(0, |&rows| rows as usize), depth + 1);
        }
        Ok(match self.nested(stream, depth + 1)?.1 {
            references @ Value::References(_) => references,
            _ => Value::Unread("an object"),
        })
    }

    fn text(&mut self, stream: &mut dyn Read, shape: &[usize]) -> Result<Value> {
        // Some writers leave out the element of empty text.
        let Ok(tag) = self.tag(stream) else { return Ok(Value::Empty) };
        let unit = if self.is_big_endian { u16::from_be_bytes } else { u16::from_le_bytes };
        self.allowance.text(shape, || {
            let mut bytes = Vec::new();
            let most = tag.size.min(4 * MAX_CHARACTERS as u64);
            stream.take(most).read_to_end(&mut bytes).map_err(unreadable)?;
            Ok(match (tag.kind, number_type(tag.kind).map(NumberType::size)) {
                (UTF_8, _) => Some(String::from_utf8_lossy(&bytes).into_owned()),
                (_, Some(1)) => Some(bytes.into_iter().map(char::from).collect()),
                (UTF_16, _) | (_, Some(2)) => {
                    let units: Vec<u16> = bytes.as_chunks().0.iter().copied().map(unit).collect();
                    Some(String::from_utf16_lossy(&units))
                }
                _ => None,
            })
        })
    }

    fn numbers(
        &mut self,
        stream: &mut dyn Read,
        shape: &[usize],
        is_complex: bool,
    ) -> Result<Value> {
        let (Tag { kind, size, .. }, is_big_endian) = (self.tag(stream)?, self.is_big_endian);
        let number_type = match number_type(kind) {
            Some(number_type) => number_type,
            None if shape.contains(&0) => return Ok(Value::Empty),
            None => return Err(damaged(format!("{kind} is not a type of number"))),
        };
        self.allowance.numbers(shape, number_type, is_complex, |expected| {
            // One byte too many is enough to show that the sizes differ.
            let mut bytes = take(stream, size.min(expected as u64 + 1))?;
            if is_big_endian {
                number_type.swap_bytes(&mut bytes);
            }
            Ok(bytes)
        })
    }

    fn word(&self, stream: &mut dyn Read) -> Result<u32> {
        let mut bytes = [0; 4];
        stream.read_exact(&mut bytes).map_err(unreadable)?;
        Ok(if self.is_big_endian { u32::from_be_bytes(bytes) } else { u32::from_le_bytes(bytes) })
    }

    fn tag(&self, stream: &mut dyn Read) -> Result<Tag> {
        let first = self.word(stream)?;
        // An element of up to four bytes has its size in the upper half of its type.
        let (kind, size, unit) = match first >> 16 {
            0 => (first, u64::from(self.word(stream)?), 8),
            size => (first & 0xffff, u64::from(size), 4),
        };
        Ok(Tag { kind, size, padding: size.next_multiple_of(unit) - size })
    }

    /// The bytes of one of the short elements that describe an array.
    fn description(&self, stream: &mut dyn Read) -> Result<Vec<u8>> {
        let Tag { size, padding, .. } = self.tag(stream)?;
        if size > MAX_DESCRIPTION {
            return Err(damaged("an array's description is too long"));
        }
        let mut bytes = take(stream, size + padding)?;
        bytes.truncate(size as usize);
        Ok(bytes)
    }

    fn words(&self, stream: &mut dyn Read) -> Result<Vec<u32>> {
        self.description(stream)?.chunks_exact(4).map(|mut bytes| self.word(&mut bytes)).collect()
    }

    fn name(&self, stream: &mut dyn Read) -> Result<Arc<str>> {
        Ok(name(&self.description(stream)?))
    }
}

fn number_type(kind: u32) -> Option<NumberType> {
    use NumberType::{Double, Signed, Single, Unsigned};
    Some(match kind {
        1 => Signed(1),
        2 => Unsigned(1),
        3 => Signed(2),
        4 => Unsigned(2),
        5 => Signed(4),
        6 => Unsigned(4),
        7 => Single,
        9 => Double,
        12 => Signed(8),
        13 => Unsigned(8),
        _ => return None,
    })
}

/// The next `size` bytes. Room is made for them as they arrive.
fn take(stream: &mut dyn Read, size: u64) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    stream.take(size).read_to_end(&mut bytes).map_err(unreadable)?;
    bytes.shrink_to_fit();
    if bytes.len() as u64 == size { Ok(bytes) } else { Err(truncated()) }
}

/// A name ends at its first zero.
fn name(bytes: &[u8]) -> Arc<str> {
    let length = bytes.iter().take(MAX_CHARACTERS).take_while(|&&byte| byte != 0).count();
    String::from_utf8_lossy(&bytes[..length]).into()
}

fn truncated() -> Fault {
    damaged("it ends inside an array")
}

fn unreadable(error: io::Error) -> Fault {
    if error.kind() == io::ErrorKind::UnexpectedEof { truncated() } else { damaged(error) }
}
