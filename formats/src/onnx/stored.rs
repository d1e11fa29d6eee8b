//! The tensors that a file stores, in itself or in a data file beside it.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::path::{Component, Path};

use super::extent;
use super::proto::{TensorProto, data_type};
use crate::error::{Result, bail, ensure, fault, quoted};
use crate::tensor::{Budget, Element, Tensor};

const EXTERNAL: i32 = 1;

pub(super) fn element(code: i64) -> Result<Element> {
    Ok(match i32::try_from(code).unwrap_or(0) {
        data_type::FLOAT => Element::F32,
        data_type::DOUBLE => Element::F64,
        data_type::FLOAT16 => Element::F16,
        data_type::BFLOAT16 => Element::BF16,
        data_type::INT64 => Element::I64,
        data_type::INT32 => Element::I32,
        data_type::BOOL => Element::Bool,
        _ => bail!(
            Unsupported,
            "has ONNX data type {code}; export the floating-point model, without quantisation"
        ),
    })
}

pub(super) fn load(stored: &TensorProto, folder: &Path, budget: &mut Budget) -> Result<Tensor> {
    let element = element(stored.data_type.into())?;
    let shape = extent::sizes(&stored.dims)?;
    let count = budget.spend(&shape)?;
    let values = match element {
        _ if stored.data_location == EXTERNAL => {
            element.decode(&external(stored, folder, count * element.size())?)
        }
        _ if !stored.raw_data.is_empty() => element.decode(&stored.raw_data),
        Element::F64 => stored.double_data.clone(),
        Element::F32 => stored.float_data.iter().map(|&value| value.into()).collect(),
        Element::I64 => stored.int64_data.iter().map(|&value| value as f64).collect(),
        Element::I32 | Element::Bool => {
            stored.int32_data.iter().map(|&value| value.into()).collect()
        }
        Element::F16 | Element::BF16 => {
            let bits = stored.int32_data.iter().flat_map(|&bits| (bits as u16).to_le_bytes());
            element.decode(&bits.collect::<Vec<u8>>())
        }
    };
    let is_finite = values.iter().all(|value| value.is_finite());
    ensure!(is_finite, Invalid, "holds a value that is not finite; did the training diverge?");
    Tensor::new(shape, values, element)
}

fn external(stored: &TensorProto, folder: &Path, length: usize) -> Result<Vec<u8>> {
    let entry = |key| {
        stored.external_data.iter().find(|entry| entry.key == key).map(|entry| entry.value.as_str())
    };
    let location = entry("location").unwrap_or_default();
    let is_below = Path::new(location)
        .components()
        .all(|part| matches!(part, Component::Normal(_) | Component::CurDir));
    ensure!(
        is_below,
        Unsupported,
        "its data file {} is outside the model's folder; export the model as one file",
        quoted(location)
    );
    let path = folder.join(location);
    ensure!(
        path.is_file(),
        Unreadable,
        "its data file {} is missing; keep it beside the model",
        quoted(location)
    );
    let read = || {
        let mut file = File::open(&path)?;
        let offset = entry("offset").unwrap_or("0").parse().map_err(io::Error::other)?;
        file.seek(SeekFrom::Start(offset))?;
        let mut bytes = vec![0; length];
        file.read_exact(&mut bytes).map(|()| bytes)
    };
    ensure!(
        entry("length").is_none_or(|stated| stated.parse() == Ok(length)),
        Invalid,
        "its length does not fit its shape"
    );
    read().map_err(|error| {
        fault!(Unreadable, "cannot read its data file {}: {error}", quoted(location))
    })
}
