//! PyTorch checkpoints and safetensors files: from the container to a state dict.

mod order;
mod state_dict;
mod unread;

use std::collections::BTreeMap;

use lstmcert_engine::model::Parts;
use pytorch_reader::{DType, PytorchReader};
use safetensors::{Dtype, SafeTensors};

use crate::ReadOptions;
use crate::error::{Fault, Result, ensure, fault, listed, quoted};
use crate::tensor::{Budget, Element, MAX_VALUES, Tensor};

type StateDict = BTreeMap<String, Tensor>;

pub(crate) fn read_checkpoint(bytes: &[u8], options: &ReadOptions) -> Result<Parts> {
    let reader = PytorchReader::from_bytes(bytes.to_vec(), None).map_err(|error| {
        fault!(
            Invalid,
            "is truncated, damaged, or holds more than plain weights ({error}); save it again \
             with torch.save(model.state_dict(), path), without quantisation"
        )
    })?;
    unread::check(bytes)?;
    let mut names = chosen(reader.keys(), options)?;
    // Only what stands beside a nested state dict can be the state of its training.
    let nest =
        names.iter().find(|name| name.contains("weight_ih")).map(|name| top_level(name).to_owned());
    if let Some(nest) =
        nest.filter(|nest| PytorchReader::from_bytes(bytes.to_vec(), Some(nest)).is_ok())
    {
        names.retain(|name| top_level(name) == nest || !is_training_state(name));
    }
    let mut budget = Budget(MAX_VALUES);
    let tensor = |name: &str| {
        let stored = &reader.tensors()[name];
        let element = match stored.dtype() {
            DType::F64 => Element::F64,
            DType::F32 => Element::F32,
            DType::F16 => Element::F16,
            DType::BF16 => Element::BF16,
            other => return Err(not_float(other)),
        };
        budget.spend(stored.shape())?;
        let bytes = stored.read().map_err(|error| fault!(Invalid, "is damaged: {error}"))?;
        Tensor::new(stored.shape().to_vec(), element.decode(&bytes), element)
    };
    state_dict::interpret(load(names, tensor)?, options)
}

pub(crate) fn read_safetensors(bytes: &[u8], options: &ReadOptions) -> Result<Parts> {
    let damaged =
        |error| fault!(Invalid, "is truncated or damaged ({error}); copy or save it again");
    let file = SafeTensors::deserialize(bytes).map_err(damaged)?;
    let names = chosen(file.names().into_iter().map(str::to_owned).collect(), options)?;
    let mut budget = Budget(MAX_VALUES);
    let tensor = |name: &str| {
        let stored = file.tensor(name).map_err(damaged)?;
        let element = match stored.dtype() {
            Dtype::F64 => Element::F64,
            Dtype::F32 => Element::F32,
            Dtype::F16 => Element::F16,
            Dtype::BF16 => Element::BF16,
            other => return Err(not_float(other)),
        };
        budget.spend(stored.shape())?;
        Tensor::new(stored.shape().to_vec(), element.decode(stored.data()), element)
    };
    state_dict::interpret(load(names, tensor)?, options)
}

fn load(names: Vec<String>, mut tensor: impl FnMut(&str) -> Result<Tensor>) -> Result<StateDict> {
    let entry = |name: String| {
        let tensor = tensor(&name).map_err(|fault| fault.at(quoted(&name)))?;
        Ok((name, tensor))
    };
    names.into_iter().map(entry).collect()
}

fn not_float(element: impl std::fmt::Debug) -> Fault {
    fault!(
        Unsupported,
        "holds {element:?} values, which are not weights that lstmcert reads; save the \
         floating-point LSTM and dense layers alone"
    )
}

/// The names under `--weights`, in order, without the counters that no forward pass reads.
fn chosen(mut names: Vec<String>, options: &ReadOptions) -> Result<Vec<String>> {
    names.retain(|name| !name.ends_with("num_batches_tracked") && !name.ends_with("n_averaged"));
    names.sort();
    let Some(prefix) = &options.weights else { return Ok(names) };
    let prefix = format!("{}.", prefix.trim_end_matches('.'));
    let (inside, outside): (Vec<_>, Vec<_>) =
        names.into_iter().partition(|name| name.starts_with(&prefix));
    ensure!(
        !inside.is_empty(),
        Invalid,
        "has no weights under {prefix:?}; it has {}",
        listed(outside)
    );
    Ok(inside)
}

fn top_level(name: &str) -> &str {
    name.split('.').next().unwrap_or(name)
}

fn is_training_state(name: &str) -> bool {
    const WORDS: &str = "optimizer optimizers optimiser optim opt scheduler schedulers callbacks \
        loops rng random epoch epochs step iteration lr loss losses history metrics best score val \
        mse rmse mae accuracy acc valid validation test err error f1 r2";
    // Where every optimiser keeps its moments, whatever its own key is called.
    let is_moment =
        name.split_once(".state.").is_some_and(|(_, rest)| top_level(rest).parse::<u64>().is_ok());
    let is_weight =
        name.ends_with(".weight") || name.ends_with(".bias") || name.contains(".weight_");
    let key = top_level(name).to_lowercase();
    let is_named =
        key.split(['_', '-', ' ', '/']).any(|word| WORDS.split(' ').any(|known| known == word));
    !is_weight && (is_moment || is_named)
}
