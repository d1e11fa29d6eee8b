//! PyTorch's files and safetensors, from the container to named [`Weights`].

mod array;
mod calls;
mod contents;
mod script;
mod storage;

use safetensors::{Dtype, SafeTensors};

use crate::archive::Archive;
use crate::error::{Result, ensure, fault, quoted};
use crate::pickle::{self, Pickle};
use crate::tensor::{Budget, Element, MAX_VALUES, Tensor};
use crate::weights::{Prefix, Weights};
use array::Arrays;
use contents::Contents;
use script::Code;
use storage::Storages;

/// The most bytes of TorchScript code.
const MAX_CODE: usize = 8 << 20;

/// Reads what `torch.save` or `torch.jit.save` wrote as a ZIP archive.
pub(crate) fn read_archive(bytes: &[u8], prefix: Prefix<'_>) -> Result<Weights> {
    let mut archive = Archive::open(bytes)?;
    let names = archive.names();
    // An archive may hold further ones in its folders.
    let main = names.iter().filter(|name| name.ends_with("data.pkl")).min_by_key(|name| name.len());
    let folder = main.and_then(|name| name.strip_suffix("data.pkl")).unwrap_or_default();
    let is_big = archive.read(&format!("{folder}byteorder")).is_ok_and(|order| order == b"big");
    ensure!(!is_big, Unsupported, "{}", storage::BIG_ENDIAN);
    let (mut code, mut length) = (Code::default(), 0);
    for name in names.iter().filter(|name| name.ends_with(".py")) {
        let text = archive.read(name)?;
        length += text.len();
        ensure!(length <= MAX_CODE, TooLarge, "has more than {} MiB of code", MAX_CODE >> 20);
        code.add_file(name.strip_prefix(folder).unwrap_or(name), &String::from_utf8_lossy(&text));
    }
    let data = archive.read(&format!("{folder}data.pkl"))?;
    let pickle = pickle::load(&mut &data[..])?;
    let storages = Storages::in_archive(archive, format!("{folder}data"));
    let mut weights = gather(&pickle, storages, &code, prefix)?;
    if code.has_tensors {
        add_tensors_of_code(Archive::open(bytes)?, folder, &mut weights)?;
    }
    code.add_findings(&mut weights);
    Ok(weights)
}

/// Tracing turns numbers, and tensors that are no buffers, into constants of the code.
fn add_tensors_of_code(
    mut archive: Archive<'_>,
    folder: &str,
    weights: &mut Weights,
) -> Result<()> {
    let data = archive.read(&format!("{folder}constants.pkl"))?;
    let pickle = pickle::load(&mut &data[..])?;
    let mut reader = Arrays::new(Storages::in_archive(archive, format!("{folder}constants")));
    for (index, value) in pickle.root().items().enumerate() {
        let name = format!("CONSTANTS.c{index}");
        match reader.read(value) {
            Ok(tensor) => weights.push(name, tensor, false),
            Err(_) => weights.add_operation(&name),
        }
    }
    Ok(())
}

/// Reads the format that `torch.save` wrote before PyTorch 1.6, or a plain pickle.
pub(crate) fn read_pickle(bytes: &[u8], prefix: Prefix<'_>) -> Result<Weights> {
    let (pickle, storages) = storage::open_stream(bytes)?;
    gather(&pickle, storages, &Code::default(), prefix)
}

fn gather(
    pickle: &Pickle<'_>,
    storages: Storages<'_>,
    code: &Code,
    prefix: Prefix<'_>,
) -> Result<Weights> {
    let Contents { mut arrays, modules, .. } = Contents::of(pickle.root(), code)?;
    prefix.check(arrays.iter().map(|array| &array.name))?;
    // What is saved beside the network, such as its data, must not use up the limit on size.
    arrays.sort_by_key(|array| array.is_beside);
    let (mut weights, mut reader) = (Weights::new(), Arrays::new(storages));
    for array in arrays.into_iter().filter(|array| prefix.selects(&array.name)) {
        match reader.read(array.value).map_err(|fault| fault.at(quoted(&array.name))) {
            Ok(tensor) => weights.push(array.name, tensor, array.is_beside),
            // Such as labels, or the state of a random number generator.
            Err(_) if array.is_beside => {}
            Err(fault) => return Err(fault),
        }
    }
    modules.into_iter().filter(|it| prefix.selects(&it.name)).for_each(|it| weights.add_module(it));
    Ok(weights)
}

pub(crate) fn read_safetensors(bytes: &[u8], prefix: Prefix<'_>) -> Result<Weights> {
    let damaged =
        |error| fault!(Invalid, "is truncated or damaged ({error}); copy or save it again");
    let mut stored = SafeTensors::deserialize(bytes).map_err(damaged)?.tensors();
    // The format keeps no order, and sorted names are not taken for one.
    stored.sort_by(|(left, _), (right, _)| left.cmp(right));
    prefix.check(stored.iter().map(|(name, _)| name))?;
    let (mut weights, mut budget) = (Weights::new(), Budget(MAX_VALUES));
    for (name, view) in stored.into_iter().filter(|(name, _)| prefix.selects(name)) {
        let element = match view.dtype() {
            Dtype::F64 => Element::F64,
            Dtype::F32 => Element::F32,
            Dtype::F16 => Element::F16,
            Dtype::BF16 => Element::BF16,
            Dtype::I64 => Element::I64,
            Dtype::I32 => Element::I32,
            other => return Err(array::not_float(&other.to_string()).at(quoted(&name))),
        };
        budget.spend(view.shape()).map_err(|fault| fault.at(quoted(&name)))?;
        let tensor = Tensor::new(view.shape().to_vec(), element.decode(view.data()), element)?;
        weights.push(name, tensor, false);
    }
    Ok(weights)
}
