//! Versions 5 to 7, which MathWorks' "MAT-File Format" calls level 5.
//!
//! A file is a list of elements, each a type, a size and that many bytes. They are read as a
//! stream, so that a size which the file only claims is never allocated.

use std::io::{self, BufReader, Read};

use flate2::bufread::ZlibDecoder;

use crate::error::{Fault, Result, bail, ensure, fault};
use crate::file::{MAX_BYTES, check_size};
use crate::table::arrays::{MAX_DEPTH, Variables};

const MATRIX: u32 = 14;
const COMPRESSED: u32 = 15;
/// The bit of an array's flags that makes it complex.
const COMPLEX: u32 = 0x800;
/// The most bytes of an array's flags, shape, name or field names.
const MAX_DESCRIPTION: u64 = 1 << 17;

pub(super) fn read(mut bytes: &[u8], is_big_endian: bool, variables: &mut Variables) -> Result<()> {
    let mut parser = Parser { is_big_endian, variables, unpacked: 0 };
    while !bytes.is_empty() {
        let (kind, size) = (parser.word(&mut bytes)?, parser.word(&mut bytes)?);
        let (mut element, rest) = bytes.split_at_checked(size as usize).ok_or_else(truncated)?;
        match kind {
            MATRIX => parser.array(&mut element, None, 0)?,
            COMPRESSED => parser.compressed(element)?,
            // Some writers pad the end of the file.
            0 if rest.iter().all(|&byte| byte == 0) => break,
            _ => return Err(damaged("an element is not an array")),
        }
        bytes = rest;
    }
    Ok(())
}

struct Parser<'a> {
    is_big_endian: bool,
    variables: &'a mut Variables,
    unpacked: u64,
}

/// What precedes an element's bytes.
struct Tag {
    kind: u32,
    size: u64,
    padding: u64,
}

impl Parser<'_> {
    fn compressed(&mut self, element: &[u8]) -> Result<()> {
        let mut stream = BufReader::new(ZlibDecoder::new(element).take(MAX_BYTES));
        self.nested(&mut stream, None, 0)?;
        // Reading on to the end tests the checksum.
        let surplus = io::copy(&mut stream.take(9), &mut io::sink()).map_err(unreadable)?;
        if surplus > 8 { Err(damaged("an array is longer than it says")) } else { Ok(()) }
    }

    /// Reads an array with its tag. A field or a cell has no name of its own, and is given one.
    fn nested(&mut self, stream: &mut dyn Read, name: Option<String>, depth: usize) -> Result<()> {
        let (kind, size) = (self.word(stream)?, self.word(stream)?);
        if kind != MATRIX {
            return Err(damaged("an element is not an array"));
        } else if depth == 0 {
            self.unpacked += u64::from(size);
            check_size(self.unpacked).map_err(|fault| fault.at("once unpacked"))?;
        }
        let mut element = stream.take(size.into());
        if size == 0 {
            return self.variables.visit();
        }
        self.array(&mut element, name, depth)?;
        io::copy(&mut element, &mut io::sink()).map_err(unreadable)?;
        Ok(())
    }

    fn array(&mut self, stream: &mut dyn Read, name: Option<String>, depth: usize) -> Result<()> {
        self.variables.visit()?;
        let flags = *self.words(stream)?.first().ok_or_else(truncated)?;
        let class = flags & 0xff;
        // An object of a class such as `table` has no shape.
        let shape = if class == 17 { Vec::new() } else { self.words(stream)? };
        let shape: Vec<usize> = shape.into_iter().map(|length| length as usize).collect();
        let own_name = text(&self.description(stream)?);
        let name = name.unwrap_or(own_name);
        let count = shape.iter().fold(1_usize, |count, &length| count.saturating_mul(length));
        let reason = match class {
            // MATLAB keeps the insides of its objects in an array without a name.
            _ if name.is_empty() => return Ok(()),
            1 | 2 if depth == MAX_DEPTH => "nested too deeply",
            1 => {
                let cell = |at| self.nested(stream, Some(format!("{name}{{{at}}}")), depth + 1);
                return (1..=count).try_for_each(cell);
            }
            2 => return self.fields(stream, &name, count, depth),
            4 => "text",
            5 => "sparse",
            6..=15 if flags & COMPLEX != 0 => "complex",
            6..=15 => {
                let (tag, is_big_endian) = (self.tag(stream)?, self.is_big_endian);
                let read = |count| numbers(stream, &tag, count, is_big_endian);
                return self.variables.add(&name, &shape, read);
            }
            _ => "an object",
        };
        self.variables.pass_over(&name, reason);
        Ok(())
    }

    /// Reads the fields of `count` structs.
    fn fields(
        &mut self,
        stream: &mut dyn Read,
        name: &str,
        count: usize,
        depth: usize,
    ) -> Result<()> {
        let width = self.words(stream)?.first().map_or(0, |&width| width as usize);
        let fields: Vec<String> =
            self.description(stream)?.chunks(width.max(1)).map(text).collect();
        for at in (1..=count).take_while(|_| !fields.is_empty()) {
            let index = if count == 1 { String::new() } else { format!("({at})") };
            for field in &fields {
                self.nested(stream, Some(format!("{name}{index}.{field}")), depth + 1)?;
            }
        }
        Ok(())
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
        let mut bytes = vec![0; (size + padding) as usize];
        stream.read_exact(&mut bytes).map_err(unreadable)?;
        bytes.truncate(size as usize);
        Ok(bytes)
    }

    fn words(&self, stream: &mut dyn Read) -> Result<Vec<u32>> {
        self.description(stream)?.chunks_exact(4).map(|mut bytes| self.word(&mut bytes)).collect()
    }
}

/// MATLAB stores numbers in the narrowest type that holds them, whatever their class.
fn numbers(
    stream: &mut dyn Read,
    tag: &Tag,
    count: usize,
    is_big_endian: bool,
) -> Result<Vec<f64>> {
    let (width, convert): (usize, fn(u64) -> f64) = match tag.kind {
        1 => (1, |bits| f64::from(bits as i8)),
        2 => (1, |bits| bits as f64),
        3 => (2, |bits| f64::from(bits as i16)),
        4 => (2, |bits| bits as f64),
        5 => (4, |bits| f64::from(bits as i32)),
        6 => (4, |bits| bits as f64),
        7 => (4, |bits| f64::from(f32::from_bits(bits as u32))),
        9 => (8, f64::from_bits),
        12 => (8, |bits| bits as i64 as f64),
        13 => (8, |bits| bits as f64),
        kind => bail!(Invalid, "the file is damaged: {kind} is not a type of number"),
    };
    ensure!(
        tag.size == (count * width) as u64,
        Invalid,
        "the file is damaged: an array does not hold as many numbers as its shape says"
    );
    let mut numbers = Vec::new();
    for _ in 0..count {
        let mut bytes = [0; 8];
        stream.read_exact(&mut bytes[..width]).map_err(unreadable)?;
        if is_big_endian {
            bytes[..width].reverse();
        }
        numbers.push(convert(u64::from_le_bytes(bytes)));
    }
    numbers.shrink_to_fit();
    Ok(numbers)
}

/// A name, which ends at its first zero.
fn text(bytes: &[u8]) -> String {
    const LONGEST: usize = 2048;
    let length = bytes.iter().take(LONGEST).take_while(|&&byte| byte != 0).count();
    String::from_utf8_lossy(&bytes[..length]).into_owned()
}

fn damaged(detail: impl std::fmt::Display) -> Fault {
    fault!(Invalid, "the file is truncated or damaged ({detail}); copy or save it again")
}

fn truncated() -> Fault {
    damaged("it ends inside an array")
}

fn unreadable(error: io::Error) -> Fault {
    if error.kind() == io::ErrorKind::UnexpectedEof { truncated() } else { damaged(error) }
}
