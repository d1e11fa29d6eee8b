//! The layers of a state dict, recognised by the names that `torch.nn` gives their arrays.

use std::collections::HashSet;

use lstmcert_engine::model::{Activation, GateActivation, MAX_WIDTH, Matrix};

use super::named::{Array, Module, Weights, is_weight};
use super::{foreign, modules};
use crate::error::{Result, bail, ensure, fault, listed, quoted};
use crate::stage::{self, SUPPORTED, Stacked, Stage};
use crate::tensor::{Budget, MAX_VALUES, Tensor, narrow_type};
use crate::wiring::{Body, Freedom, NamedLayer, UnwiredNetwork};

/// The most arrays, and the most modules, in a network.
const MAX_NAMES: usize = 2048;
/// The default of `nn.BatchNorm1d`.
const EPSILON: f64 = 1e-5;

pub(crate) fn torch_layers(weights: Weights) -> Result<UnwiredNetwork> {
    let Weights { mut arrays, modules, operations } = weights;
    drop_unread(&mut arrays);
    check(&arrays, &modules)?;
    foreign::refuse(&arrays)?;
    let names: Vec<String> = arrays.iter().map(|array| array.name.clone()).collect();
    // PyTorch puts a weight before its bias, so names in alphabetical order have been sorted.
    let is_declared = !names.is_sorted();

    let mut network = UnwiredNetwork::new(is_declared);
    network.narrow_type =
        narrow_type(arrays.iter().filter(|it| !it.is_beside).map(|it| &it.tensor));
    let (mut rest, mut paths) = (Rest(arrays), Vec::new());
    for name in &names {
        let last = name.rsplit('.').next().unwrap_or(name);
        let prefix = &name[..name.len() - last.len()];
        let path = prefix.trim_end_matches('.');
        let module = modules.iter().find(|module| module.name == path && !module.class.is_empty());
        let layer = match last {
            "weight_ih" | "weight_ih_l0" => rest.take_recurrent(prefix, module)?,
            "running_var" => rest.take_norm(prefix, module)?,
            "weight" if !names.contains(&format!("{prefix}running_var")) => {
                rest.take_dense(prefix)?
            }
            _ => continue,
        };
        network.layers.push(layer);
        paths.push(path.to_owned());
    }
    ensure!(
        network.layers.iter().any(|layer| !layer.is_norm()),
        Unsupported,
        "has no weights of nn.Linear, nn.LSTM, nn.GRU, nn.RNN or their cells, only {}; {SUPPORTED}",
        listed(&names)
    );
    network.operations = operations;
    modules::note(&modules, &names, &paths, &mut network);
    for Array { name, tensor, is_beside } in rest.0 {
        network.add_spare(&name, tensor, is_beside);
    }
    network.finish()
}

/// Drops counters, and the weights of a loss, which no forward pass reads. Those are lists: a
/// module that has a matrix is a layer, whatever it is called.
fn drop_unread(arrays: &mut Vec<Array>) {
    let parent = |name: &str| name.rsplit_once('.').map_or("", |(parent, _)| parent).to_owned();
    let matrices = arrays.iter().filter(|array| array.tensor.shape.len() == 2);
    let layers: HashSet<String> =
        matrices.filter(|array| is_weight(&array.name)).map(|array| parent(&array.name)).collect();
    let is_loss = |part: &str| ["criterion", "loss", "loss_fn", "loss_func"].contains(&part);
    arrays.retain(|Array { name, .. }| {
        let is_counter = name.ends_with("num_batches_tracked") || name.ends_with("n_averaged");
        let is_of_loss = name.rsplit('.').nth(1).is_some_and(is_loss);
        !is_counter && (!is_of_loss || layers.contains(&parent(name)))
    });
}

fn check(arrays: &[Array], modules: &[Module]) -> Result<()> {
    ensure!(
        !arrays.is_empty(),
        Invalid,
        "holds no weights; save them with torch.save(model.state_dict(), path)"
    );
    ensure!(
        arrays.len().max(modules.len()) <= MAX_NAMES,
        TooLarge,
        "has more than {MAX_NAMES} arrays or modules"
    );
    let (mut seen, mut budget) = (HashSet::new(), Budget(MAX_VALUES));
    for Array { name, tensor, .. } in arrays {
        let (found, shape) = (tensor.values.len(), &tensor.shape);
        ensure!(seen.insert(name), Invalid, "has two arrays named {}", quoted(name));
        let fits = budget.spend(shape)? == found;
        ensure!(fits, Invalid, "{} has {found} values, but the shape {shape:?}", quoted(name));
    }
    Ok(())
}

/// The arrays that no layer has taken yet.
struct Rest(Vec<Array>);

impl Rest {
    fn take(&mut self, name: &str) -> Option<Tensor> {
        let at = self.0.iter().position(|array| array.name == name)?;
        Some(self.0.remove(at).tensor)
    }

    fn matrix(&mut self, name: &str) -> Result<Option<Matrix>> {
        let matrix = |tensor: Tensor| {
            let is_float = tensor.element.is_float();
            ensure!(is_float, Unsupported, "holds integers; save the floating-point model");
            tensor.matrix()
        };
        self.take(name).map(matrix).transpose().map_err(|fault| fault.at(quoted(name)))
    }

    fn required(&mut self, name: &str) -> Result<Matrix> {
        self.matrix(name)?.ok_or_else(|| fault!(Invalid, "{} is missing", quoted(name)))
    }

    fn vector(&mut self, name: &str, length: usize) -> Result<Option<Vec<f64>>> {
        let Some(Tensor { shape, values, .. }) = self.take(name) else { return Ok(None) };
        let name = quoted(name);
        ensure!(shape == [length], Invalid, "{name} has shape {shape:?}, expected [{length}]");
        Ok(Some(values))
    }

    fn take_dense(&mut self, prefix: &str) -> Result<NamedLayer> {
        let weight = self.required(&format!("{prefix}weight"))?;
        let bias = self.vector(&format!("{prefix}bias"), weight.rows())?;
        Ok(NamedLayer::new(layer_name(prefix, "Linear"), Body::Dense { weight, bias }))
    }

    fn take_norm(&mut self, prefix: &str, module: Option<&Module>) -> Result<NamedLayer> {
        let key = |part: &str| format!("{prefix}{part}");
        let variance = self.take(&key("running_var")).map_or(Vec::new(), |tensor| tensor.values);
        let width = variance.len();
        let Some(mean) = self.vector(&key("running_mean"), width)? else {
            bail!(Invalid, "{} is missing", quoted(&key("running_mean")))
        };
        let scale = self.vector(&key("weight"), width)?.unwrap_or_else(|| vec![1.0; width]);
        let shift = self.vector(&key("bias"), width)?.unwrap_or_else(|| vec![0.0; width]);
        let epsilon = module.and_then(|module| module.eps).unwrap_or(EPSILON);
        let name = layer_name(prefix, "BatchNorm1d");
        Ok(NamedLayer::batch_norm(name, [scale, shift, mean, variance], epsilon))
    }

    fn take_recurrent(&mut self, prefix: &str, module: Option<&Module>) -> Result<NamedLayer> {
        let stated = module.and_then(|module| module.nonlinearity.as_deref());
        let stated = stated.and_then(Activation::from_name);
        let mut stages = Vec::new();
        if self.0.iter().any(|array| array.name == format!("{prefix}weight_ih")) {
            stages = self.take_layer(|part| format!("{prefix}{part}"), stated)?;
        }
        for layer in 0.. {
            let key = |part: &str| format!("{prefix}{part}_l{layer}");
            let first = key("weight_ih");
            if !self.0.iter().any(|array| array.name == first) {
                break;
            }
            stages.extend(self.take_layer(key, stated)?);
        }
        let Some(Stage::Recurrent(first, _)) = stages.first() else {
            bail!(Invalid, "{} has the weights of both a layer and a cell", quoted(prefix))
        };
        let kind = first.cell().kind();
        let is_open = kind == "RNN" && stated.is_none();
        let freedom = if is_open { Freedom::TanhOrRelu } else { Freedom::None };
        Ok(NamedLayer::new(layer_name(prefix, kind), Body::Recurrent { stages, freedom }))
    }

    /// With a projection `P`, PyTorch's `h` is `P xi`. So `U` becomes `U P`, and `P` follows.
    fn take_layer(
        &mut self,
        key: impl Fn(&str) -> String,
        nonlinearity: Option<Activation>,
    ) -> Result<Vec<Stage>> {
        let (input, mut recurrent) =
            (self.required(&key("weight_ih"))?, self.required(&key("weight_hh"))?);
        let place = quoted(&key("weight_hh"));
        let projection = self.matrix(&key("weight_hr"))?;
        if let Some(projection) = &projection {
            let fits = projection.rows() == recurrent.columns()
                && 4 * projection.columns() == recurrent.rows();
            ensure!(fits, Invalid, "{place}: its shape does not fit the projection's");
            ensure!(projection.columns() <= MAX_WIDTH, TooLarge, "has more than {MAX_WIDTH} cells");
            recurrent = stage::product(&recurrent, projection);
        }
        let input_bias = self.vector(&key("bias_ih"), recurrent.rows())?;
        let recurrent_bias = self.vector(&key("bias_hh"), recurrent.rows())?;
        ensure!(
            input_bias.is_some() == recurrent_bias.is_some(),
            Invalid,
            "has only one of {} and {}",
            quoted(&key("bias_ih")),
            quoted(&key("bias_hh"))
        );
        let (input_bias, recurrent_bias) = (input_bias.as_deref(), recurrent_bias.as_deref());
        let stacked = Stacked { input: &input, recurrent: &recurrent, input_bias, recurrent_bias };
        let (sigmoid, tanh) = (GateActivation::Sigmoid, Activation::Tanh);
        let layer = match recurrent.rows() / recurrent.columns() {
            1 => stacked.rnn(nonlinearity.unwrap_or(tanh)),
            3 => stacked.gru("rzn", sigmoid, tanh, true),
            _ => stacked.lstm("ifco", sigmoid, tanh),
        };
        let layer = layer.map_err(|fault| fault.at(place))?;
        Ok([layer].into_iter().chain(projection.map(Stage::Linear)).collect())
    }
}

fn layer_name<'a>(prefix: &'a str, class: &'a str) -> &'a str {
    if prefix.is_empty() { class } else { prefix.trim_end_matches('.') }
}
