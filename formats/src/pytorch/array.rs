//! The numbers of a pickled tensor or NumPy array.

use super::storage::{self, Reference, Storages};
use crate::error::{Fault, Result, bail, ensure, fault};
use crate::pickle::Value;
use crate::tensor::{Budget, Element, MAX_VALUES, Tensor};

const MAX_AXES: usize = 8;

pub(super) fn is_tensor(value: Value<'_>) -> bool {
    value
        .class()
        .is_some_and(|(module, name)| module.starts_with("torch.") && name.starts_with("_rebuild_"))
}

pub(super) fn is_numpy(value: Value<'_>) -> bool {
    value.class().is_some_and(|(module, name)| {
        module.starts_with("numpy") && ["_reconstruct", "_frombuffer"].contains(&name)
    })
}

pub(super) fn not_float(element: &str) -> Fault {
    fault!(
        Unsupported,
        "holds {element} values, which lstmcert does not read; save the floating-point model, \
         before any quantisation"
    )
}

/// Reads the arrays of one file, within the limit on their size.
pub(super) struct Arrays<'a> {
    storages: Storages<'a>,
    budget: Budget,
}

impl<'a> Arrays<'a> {
    pub(super) fn new(storages: Storages<'a>) -> Self {
        Self { storages, budget: Budget(MAX_VALUES) }
    }

    pub(super) fn read(&mut self, mut value: Value<'_>) -> Result<Tensor> {
        // A call's arguments can be made to hold the call itself, so wrappers are counted.
        for _ in 0..4 {
            let inner = match value.class().ok_or_else(damaged)?.1 {
                "_reconstruct" | "_frombuffer" => return self.numpy(value),
                "_rebuild_tensor" | "_rebuild_tensor_v2" => {
                    return self.tensor(value.arguments().ok_or_else(damaged)?);
                }
                "_rebuild_parameter"
                | "_rebuild_parameter_with_state"
                | "_rebuild_device_tensor_from_numpy"
                | "_rebuild_device_tensor_from_cpu_tensor" => value.argument(0),
                // A tensor with attributes of its own, such as an `nn.Buffer`.
                "_rebuild_from_type_v2" => {
                    let maker = value.argument(0).and_then(Value::global);
                    let is_plain = maker.is_some_and(|(_, name)| name == "_rebuild_tensor_v2");
                    let arguments = value.argument(2).filter(|_| is_plain);
                    return self.tensor(arguments.ok_or_else(|| not_float("wrapped"))?);
                }
                "_rebuild_qtensor" => return Err(not_float("quantised")),
                _ => bail!(Unsupported, "is not a dense floating-point tensor; save it as one"),
            };
            value = inner.ok_or_else(damaged)?;
        }
        Err(damaged())
    }

    /// From `(storage, offset, shape, strides, requires_grad, hooks, flags)`.
    fn tensor(&mut self, arguments: Value<'_>) -> Result<Tensor> {
        let view = || {
            let (shape, strides) = (sizes(arguments.item(2)?)?, sizes(arguments.item(3)?)?);
            Some((arguments.item(0)?, View { offset: arguments.item(1)?.size()?, shape, strides }))
        };
        let (storage, view) = view().ok_or_else(damaged)?;
        self.budget.spend(&view.shape)?;
        let mut tensor = if storage.reference().is_some() {
            view.of_storage(storage, &mut self.storages)?
        } else {
            // A plain pickle holds each storage as a legacy file of its own.
            let file = self.bytes(storage.argument(0))?;
            let (pickle, mut storages) = storage::open_stream(&file)?;
            view.of_storage(pickle.root(), &mut storages)?
        };
        if arguments.item(6).and_then(|flags| flags.get("neg")?.integer()) == Some(1) {
            tensor.values.iter_mut().for_each(|value| *value = -*value);
        }
        Ok(tensor)
    }

    fn numpy(&mut self, array: Value<'_>) -> Result<Tensor> {
        let fields = || match array.state() {
            Some(state) => Some((
                state.item(4),
                state.item(2)?,
                state.item(1)?,
                state.item(3)?.integer()? == 1,
            )),
            None => {
                let by_columns = ["C", "F"].iter().position(|&it| Some(it) == order(array))? == 1;
                Some((array.argument(0), array.argument(1)?, array.argument(2)?, by_columns))
            }
        };
        let (data, dtype, shape, by_columns) = fields().ok_or_else(damaged)?;
        let element = match dtype.argument(0).and_then(Value::name).ok_or_else(damaged)? {
            "f8" => Element::F64,
            "f4" => Element::F32,
            "f2" => Element::F16,
            "i8" => Element::I64,
            "i4" => Element::I32,
            _ => return Err(not_float("other NumPy")),
        };
        let byte_order = dtype.state().and_then(|state| state.item(1)?.name());
        ensure!(byte_order == Some("<"), Unsupported, "{}", storage::BIG_ENDIAN);
        let shape = sizes(shape).ok_or_else(damaged)?;
        self.budget.spend(&shape)?;
        let faster = |axis| if by_columns { &shape[..axis] } else { &shape[axis + 1..] };
        let strides = (0..shape.len()).map(|axis| faster(axis).iter().product()).collect();
        View { offset: 0, shape, strides }.of_bytes(&self.bytes(data)?, 0, element)
    }

    /// Bytes in the pickle. Many arrays may share them, so each copy is charged.
    fn bytes(&mut self, value: Option<Value<'_>>) -> Result<Vec<u8>> {
        self.budget.spend(&[value.and_then(Value::stored_bytes).map_or(0, <[u8]>::len) / 8])?;
        value.and_then(Value::bytes).ok_or_else(damaged)
    }
}

fn order(array: Value<'_>) -> Option<&str> {
    array.argument(3)?.name()
}

fn sizes(tuple: Value<'_>) -> Option<Vec<usize>> {
    if tuple.items().len() > MAX_AXES { None } else { tuple.items().map(Value::size).collect() }
}

/// Where an array's values are in a block of numbers. The shape has been charged to the budget.
struct View {
    offset: usize,
    shape: Vec<usize>,
    strides: Vec<usize>,
}

impl View {
    fn of_storage(self, storage: Value<'_>, storages: &mut Storages<'_>) -> Result<Tensor> {
        let reference = storage.reference().and_then(Reference::of).ok_or_else(damaged)?;
        let element = reference.element();
        let element =
            element.ok_or_else(|| not_float(reference.class.trim_end_matches("Storage")))?;
        self.of_bytes(storages.get(reference.key)?, reference.offset, element)
    }

    /// `start` is the number of values before the block.
    fn of_bytes(self, bytes: &[u8], start: usize, element: Element) -> Result<Tensor> {
        let value = |mut index: usize| {
            let mut place = self.offset.checked_add(start)?;
            for (&size, &stride) in self.shape.iter().zip(&self.strides).rev() {
                place = place.checked_add((index % size).checked_mul(stride)?)?;
                index /= size;
            }
            bytes.chunks_exact(element.size()).nth(place)
        };
        let mut packed = Vec::new();
        for index in 0..self.shape.iter().product() {
            packed.extend(value(index).ok_or_else(damaged)?);
        }
        (self.strides.len() == self.shape.len()).then_some(()).ok_or_else(damaged)?;
        Tensor::new(self.shape, element.decode(&packed), element)
    }
}

fn damaged() -> Fault {
    fault!(Invalid, "is damaged; copy or save the file again")
}
