//! Version 7.3, which is HDF5: an array is a dataset with its axes reversed, and a struct a group.

use std::collections::HashMap;

use hdf5_pure::{AttrValue, DType, Dataset, Group, Object};

use crate::error::Result;
use crate::file::check_size;
use crate::keras::{damaged, with_file};
use crate::table::arrays::{MAX_DEPTH, MAX_VARIABLES, Variables, split_scope};

const NUMERIC: [&str; 11] = [
    "double", "single", "logical", "int8", "int16", "int32", "int64", "uint8", "uint16", "uint32",
    "uint64",
];

pub(super) fn read(bytes: Vec<u8>, variables: &mut Variables) -> Result<()> {
    with_file(bytes, |file| members(&file.root(), "", 0, variables))
}

/// `scope` is the start of the members' names.
fn members(group: &Group, scope: &str, depth: usize, variables: &mut Variables) -> Result<()> {
    for (name, dataset) in group.iter_datasets().map_err(damaged)? {
        array(&dataset, &format!("{scope}{name}"), depth, variables)?;
    }
    // MATLAB keeps the contents of cells and objects in `#refs#` and `#subsystem#`.
    for (name, group) in group.iter_groups().map_err(damaged)?.filter(|it| !it.0.starts_with('#')) {
        fields(&group, &format!("{scope}{name}"), depth, variables)?;
    }
    Ok(())
}

fn fields(group: &Group, name: &str, depth: usize, variables: &mut Variables) -> Result<()> {
    variables.visit()?;
    let attributes = group.attrs().map_err(damaged)?;
    let reason = match class(&attributes) {
        _ if depth == MAX_DEPTH => "nested too deeply",
        None | Some("struct") => return members(group, &format!("{name}."), depth + 1, variables),
        _ if attributes.contains_key("MATLAB_sparse") => "sparse",
        _ => "an object",
    };
    variables.pass_over(name, reason);
    Ok(())
}

fn array(dataset: &Dataset, name: &str, depth: usize, variables: &mut Variables) -> Result<()> {
    variables.visit()?;
    let attributes = dataset.attrs().map_err(damaged)?;
    let lengths = dataset.shape().map_err(damaged)?.into_iter().rev();
    let shape: Vec<usize> = lengths.map(|it| it.try_into().unwrap_or(usize::MAX)).collect();
    let count = shape.iter().fold(1_usize, |count, &length| count.saturating_mul(length));
    let reason = match (class(&attributes), dataset.dtype().map_err(damaged)?) {
        _ if attributes.contains_key("MATLAB_empty") => "empty",
        (Some("char"), _) => "text",
        (_, DType::ObjectReference) if depth == MAX_DEPTH => "nested too deeply",
        (_, DType::ObjectReference) if count > MAX_VARIABLES => "too many cells",
        (class @ (None | Some("cell")), DType::ObjectReference) => {
            check_chunks(dataset)?;
            return cells(dataset, name, class.is_some(), depth + 1, variables);
        }
        (Some(class), _) if !NUMERIC.contains(&class) => "an object",
        (_, DType::Compound(_)) => "complex",
        (_, kind) if is_real(&kind) => {
            return variables.add(name, &shape, |_| {
                check_chunks(dataset)?;
                dataset.read_f64().map_err(damaged)
            });
        }
        _ => "not numbers",
    };
    variables.pass_over(name, reason);
    Ok(())
}

/// The contents of a cell array or, if not `is_cell`, one field of an array of structs.
fn cells(
    dataset: &Dataset,
    name: &str,
    is_cell: bool,
    depth: usize,
    variables: &mut Variables,
) -> Result<()> {
    let (scope, field) = split_scope(name);
    for (at, object) in (1..).zip(dataset.dereference().map_err(damaged)?) {
        let name = match scope.strip_suffix('.').filter(|_| !is_cell) {
            Some(structs) => format!("{structs}({at}).{field}"),
            None => format!("{name}{{{at}}}"),
        };
        match object {
            Object::Dataset(dataset) => array(&dataset, &name, depth, variables)?,
            Object::Group(group) => fields(&group, &name, depth, variables)?,
            _ => variables.pass_over(&name, "an object"),
        }
    }
    Ok(())
}

fn is_real(kind: &DType) -> bool {
    use DType::{F32, F64, I8, I16, I32, I64, U8, U16, U32, U64};
    matches!(kind, F32 | F64 | I8 | I16 | I32 | I64 | U8 | U16 | U32 | U64)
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
