//! Version 7.3, which is HDF5: an array is a dataset with its axes reversed, and a struct a group.

use std::collections::HashMap;

use hdf5_pure::{AttrValue, DType, Dataset, Datatype, DatatypeByteOrder, Group};

use super::allowance::{Allowance, MAX_VALUES, count, unopened};
use super::numbers::NumberType;
use super::value::{Fields, Object, Value, is_opened};
use super::{Contents, subsystem};
use crate::error::{Result, ensure};
use crate::file::check_size;
use crate::keras::{damaged, with_file};

const NUMERIC: [&str; 11] = [
    "double", "single", "logical", "int8", "int16", "int32", "int64", "uint8", "uint16", "uint32",
    "uint64",
];

pub(super) fn read(bytes: Vec<u8>, allowance: Allowance) -> Result<Contents> {
    with_file(bytes, |file| {
        let variables = Parser(allowance).fields(&file.root(), 0)?;
        let wrapper = file.dataset(&format!("#subsystem#/{}", subsystem::NAME)).ok();
        let subsystem = wrapper.map(|cells| Parser(Allowance::for_subsystem()).cells(&cells, 0));
        Ok(Contents { variables, subsystem: subsystem.transpose() })
    })
}

struct Parser(Allowance);

impl Parser {
    fn fields(&mut self, group: &Group, depth: usize) -> Result<Fields> {
        let mut fields = Vec::new();
        for (name, dataset) in group.iter_datasets().map_err(damaged)? {
            fields.push((name.into(), self.dataset(&dataset, depth)?));
        }
        // MATLAB keeps the contents of cells and objects in `#refs#` and `#subsystem#`.
        let groups = group.iter_groups().map_err(damaged)?;
        for (name, group) in groups.filter(|(name, _)| !name.starts_with('#')) {
            fields.push((name.into(), self.group(&group, depth)?));
        }
        Ok(Fields(fields))
    }

    fn group(&mut self, group: &Group, depth: usize) -> Result<Value> {
        self.0.visit()?;
        if let Some(value) = unopened(1, depth) {
            return Ok(value);
        }
        let attributes = group.attrs().map_err(damaged)?;
        Ok(match class(&attributes) {
            None | Some("struct") if is_struct_array(group)? => {
                struct_array(self.fields(group, depth + 1)?)
            }
            None | Some("struct") => Value::Struct(self.fields(group, depth + 1)?),
            _ if attributes.contains_key("MATLAB_sparse") => Value::Unread("sparse"),
            Some(class) => {
                let fields = is_opened(class).then(|| self.fields(group, depth + 1)).transpose()?;
                let object = Object { class: class.into(), fields: fields.unwrap_or_default() };
                Value::Objects(vec![object])
            }
        })
    }

    fn dataset(&mut self, dataset: &Dataset, depth: usize) -> Result<Value> {
        self.0.visit()?;
        let attributes = dataset.attrs().map_err(damaged)?;
        if attributes.contains_key("MATLAB_empty") {
            return Ok(Value::Empty);
        }
        let shape = shape(dataset)?;
        Ok(match (class(&attributes), dataset.dtype().map_err(damaged)?) {
            (Some("char"), kind) => self.0.text(&shape, || {
                let units = (kind == DType::U16).then(|| {
                    check_chunks(dataset)?;
                    dataset.read_u16().map_err(damaged)
                });
                Ok(units.transpose()?.map(|units| String::from_utf16_lossy(&units)))
            })?,
            (None | Some("cell"), DType::ObjectReference) => match unopened(count(&shape), depth) {
                Some(value) => value,
                None => Value::Cells(self.cells(dataset, depth + 1)?),
            },
            (Some(class), kind) if !NUMERIC.contains(&class) => {
                let numbers = (kind == DType::U32).then(|| self.numbers(dataset, &shape, &kind));
                match numbers.transpose()? {
                    Some(references @ Value::References(_)) => references,
                    _ => Value::Unread("an object"),
                }
            }
            (_, kind) => self.numbers(dataset, &shape, &kind)?,
        })
    }

    fn cells(&mut self, dataset: &Dataset, depth: usize) -> Result<Vec<Value>> {
        let count = count(&shape(dataset)?);
        ensure!(count <= MAX_VALUES, TooLarge, "has more than the limit of {MAX_VALUES} cells");
        check_chunks(dataset)?;
        let cell = |object| match object {
            hdf5_pure::Object::Dataset(dataset) => self.dataset(&dataset, depth),
            hdf5_pure::Object::Group(group) => self.group(&group, depth),
            _ => Ok(Value::Unread("an object")),
        };
        dataset.dereference().map_err(damaged)?.into_iter().map(cell).collect()
    }

    fn numbers(&mut self, dataset: &Dataset, shape: &[usize], kind: &DType) -> Result<Value> {
        let (number_type, is_complex) = match (number_type(kind), kind) {
            (Some(number_type), _) => (number_type, false),
            (_, DType::Compound(parts)) => match &parts[..] {
                [(real, DType::F64), (_, DType::F64)] if real == "real" => {
                    (NumberType::Double, true)
                }
                _ => return Ok(Value::Unread("complex")),
            },
            _ => return Ok(Value::Unread("not numbers")),
        };
        self.0.numbers(shape, number_type, is_complex, |_| {
            let size = number_type.size() * if is_complex { 2 } else { 1 };
            if dataset.element_size().map_err(damaged)? != size as u64 {
                return Err(damaged("its numbers do not have the size of their type"));
            }
            check_chunks(dataset)?;
            let mut bytes = dataset.read_raw().map_err(damaged)?;
            if is_complex {
                bytes = bytes.chunks_exact(size).flat_map(|it| &it[..size / 2]).copied().collect();
            }
            if is_big_endian(&dataset.datatype().map_err(damaged)?) {
                number_type.swap_bytes(&mut bytes);
            }
            Ok(bytes)
        })
    }
}

/// In an array of structs each field is a list without a class, which has a value for each struct.
fn is_struct_array(group: &Group) -> Result<bool> {
    let Some((_, field)) = group.iter_datasets().map_err(damaged)?.next() else { return Ok(false) };
    Ok(field.dtype().map_err(damaged)? == DType::ObjectReference
        && class(&field.attrs().map_err(damaged)?).is_none())
}

fn struct_array(Fields(lists): Fields) -> Value {
    let mut fields = Vec::new();
    for (name, list) in lists {
        let Value::Cells(values) = list else { return list };
        fields.extend((1..).zip(values).map(|(at, value)| (at, name.clone(), value)));
    }
    Value::Structs(fields)
}

fn shape(dataset: &Dataset) -> Result<Vec<usize>> {
    let lengths = dataset.shape().map_err(damaged)?.into_iter().rev();
    Ok(lengths.map(|length| length.try_into().unwrap_or(usize::MAX)).collect())
}

fn number_type(kind: &DType) -> Option<NumberType> {
    use NumberType::{Double, Signed, Single, Unsigned};
    Some(match kind {
        DType::I8 => Signed(1),
        DType::U8 => Unsigned(1),
        DType::I16 => Signed(2),
        DType::U16 => Unsigned(2),
        DType::I32 => Signed(4),
        DType::U32 => Unsigned(4),
        DType::I64 => Signed(8),
        DType::U64 => Unsigned(8),
        DType::F32 => Single,
        DType::F64 => Double,
        _ => return None,
    })
}

fn is_big_endian(datatype: &Datatype) -> bool {
    match datatype {
        Datatype::FixedPoint { byte_order, .. } | Datatype::FloatingPoint { byte_order, .. } => {
            *byte_order == DatatypeByteOrder::BigEndian
        }
        Datatype::Compound { members, .. } => members.iter().any(|it| is_big_endian(&it.datatype)),
        _ => false,
    }
}

/// The parser allocates what the chunks declare, packed and unpacked, before it reads them.
fn check_chunks(dataset: &Dataset) -> Result<()> {
    let Some(shape) = dataset.chunk_shape().map_err(damaged)? else { return Ok(()) };
    let chunks = dataset.chunks().map_err(damaged)?;
    let sizes = [dataset.element_size().map_err(damaged)?, chunks.len().max(1) as u64];
    let unpacked = shape.into_iter().chain(sizes).fold(1, u64::saturating_mul);
    check_size(unpacked).map_err(|fault| fault.at("once unpacked"))?;
    // Packing adds a few bytes to data that it cannot shrink.
    let most = 2 * unpacked + 64 * chunks.len() as u64;
    let packed = chunks.iter().map(|chunk| chunk.storage_size).fold(0, u64::saturating_add);
    if packed > most { Err(damaged("its chunks are larger than their data")) } else { Ok(()) }
}

fn class(attributes: &HashMap<String, AttrValue>) -> Option<&str> {
    attributes.get("MATLAB_class")?.as_str()
}
