//! A state dict as a network: its modules, what is left over, and what has to be assumed.

use std::collections::BTreeSet;

use lstmcert_engine::model::{Activation, GateActivation, MAX_WIDTH, Matrix, Parts, Wiring};

use super::StateDict;
use super::order::{self, Module};
use crate::ReadOptions;
use crate::error::{Result, bail, ensure, fault, listed, quoted};
use crate::stage::{self, SUPPORTED, Stage};

pub(super) fn interpret(mut weights: StateDict, options: &ReadOptions) -> Result<Parts> {
    if let Some(name) = weights.keys().find(|name| name.ends_with("_reverse")) {
        bail!(
            Unsupported,
            "{} belongs to a bidirectional LSTM, which is not causal: its output depends on \
             future inputs. Retrain with bidirectional=False",
            quoted(name)
        );
    }
    let recurrent = take_recurrent(&mut weights)?;
    let dense = take_dense(&mut weights)?;
    ensure!(
        weights.is_empty(),
        Unsupported,
        "has weights that belong to no LSTM or dense layer: {}. {SUPPORTED}. If they are scaling, \
         export to ONNX; if they are no part of the network, pick it with --weights PREFIX",
        listed(weights.keys())
    );
    let recurrent = order::chain(&recurrent, None)?;
    let dense = order::chain(&dense, recurrent.last().map(|module| module.outputs))?;
    let activations = head_activations(&dense, options)?;

    let closing: Vec<Stage> = activations.iter().copied().map(Stage::Activation).collect();
    let head =
        dense.iter().zip(&closing).flat_map(|(dense, last)| dense.stages.iter().chain([last]));
    let mut parts =
        stage::assemble(recurrent.iter().flat_map(|module| &module.stages).chain(head))?;
    parts.wiring = Wiring::Assumed;
    parts.assumptions = vec![assumption(&recurrent, &dense, &activations)];
    Ok(parts)
}

fn take_recurrent(weights: &mut StateDict) -> Result<Vec<Module>> {
    let prefix = |name: &String| {
        let prefix = name.strip_suffix("weight_ih_l0").or_else(|| name.strip_suffix("weight_ih"));
        prefix.map(str::to_owned)
    };
    let prefixes: BTreeSet<String> = weights.keys().filter_map(prefix).collect();
    ensure!(
        !weights.is_empty(),
        Invalid,
        "holds no weights; save them with torch.save(model.state_dict(), path)"
    );
    ensure!(
        !prefixes.is_empty(),
        Unsupported,
        "has no weights of nn.LSTM or nn.LSTMCell (weight_ih_l0 and so on), only {}; {SUPPORTED}",
        listed(weights.keys())
    );
    let modules =
        prefixes.iter().map(|prefix| take_lstm(weights, prefix)).collect::<Result<Vec<_>>>()?;
    check_one_network(&modules)?;
    Ok(modules)
}

/// Refuses LSTM modules that are copies of each other, or two halves with a wiring of their own.
fn check_one_network(modules: &[Module]) -> Result<()> {
    let parent = |module: &Module| {
        order::numbered(module.name.rsplit_once('.').map_or("", |(parent, _)| parent)).0
    };
    let has_role = |module: &Module| {
        let roles = ["dec", "decoder", "ema", "swa", "target", "backward", "bwd", "reverse"];
        module
            .name
            .to_lowercase()
            .split(|c: char| !c.is_alphabetic())
            .any(|word| roles.contains(&word))
    };
    let apart = modules.windows(2).any(|pair| {
        parent(&pair[0]) != parent(&pair[1]) || has_role(&pair[0]) != has_role(&pair[1])
    });
    ensure!(
        !apart,
        Ambiguous,
        "has LSTM modules that may not be one stack: {}. If they are copies, pick one with \
         --weights PREFIX; otherwise export the model to ONNX, which records the wiring",
        listed(modules.iter().map(|module| &module.name))
    );
    Ok(())
}

fn take_lstm(weights: &mut StateDict, prefix: &str) -> Result<Module> {
    let name = module_name(prefix, "LSTM");
    let is_cell = weights.contains_key(&format!("{prefix}weight_ih"));
    let mut module = Module { name, inputs: 0, outputs: 0, stages: Vec::new() };
    for layer in 0..if is_cell { 1 } else { usize::MAX } {
        let suffix = if is_cell { String::new() } else { format!("_l{layer}") };
        let key = |part: &str| format!("{prefix}{part}{suffix}");
        let Some(input) = take_matrix(weights, &key("weight_ih"))? else { break };
        let recurrent = take_matrix(weights, &key("weight_hh"))?.ok_or_else(|| {
            fault!(
                Unsupported,
                "{} is missing; remove any parametrisation or pruning before saving",
                quoted(&key("weight_hh"))
            )
        })?;
        let projection = take_matrix(weights, &key("weight_hr"))?;
        let biases = ["bias_ih", "bias_hh"].map(|part| weights.remove(&key(part)));
        ensure!(
            biases[0].is_some() == biases[1].is_some(),
            Invalid,
            "has only one of {} and {}",
            quoted(&key("bias_ih")),
            quoted(&key("bias_hh"))
        );
        let biases: Vec<&[f64]> = biases.iter().flatten().map(|bias| &bias.values[..]).collect();
        if layer == 0 {
            module.inputs = input.columns();
        }
        module.outputs = recurrent.columns();
        let stages = lstm_stages(&input, recurrent, projection, &biases);
        module.stages.extend(stages.map_err(|fault| fault.at(quoted(&key("weight_hh"))))?);
    }
    Ok(module)
}

/// With a projection `P`, PyTorch's `h` is `P xi`. So `U` becomes `U P`, and `P` follows the layer.
fn lstm_stages(
    input: &Matrix,
    recurrent: Matrix,
    projection: Option<Matrix>,
    biases: &[&[f64]],
) -> Result<Vec<Stage>> {
    let recurrent = match &projection {
        Some(projection) => {
            let fits = projection.rows() == recurrent.columns()
                && 4 * projection.columns() == recurrent.rows();
            ensure!(fits, Invalid, "its shape does not fit the projection's");
            ensure!(projection.columns() <= MAX_WIDTH, TooLarge, "has more than {MAX_WIDTH} cells");
            stage::product(&recurrent, projection)
        }
        None => recurrent,
    };
    for (gates, kind) in [(3, "GRU"), (1, "simple RNN")] {
        ensure!(
            recurrent.rows() != gates * recurrent.columns(),
            Unsupported,
            "has the shape of a {kind}, not of an LSTM; {SUPPORTED}"
        );
    }
    let lstm = Stage::lstm(GateActivation::Sigmoid, "ifco", [input, &recurrent], biases)?;
    Ok([lstm].into_iter().chain(projection.map(Stage::Linear)).collect())
}

fn take_dense(weights: &mut StateDict) -> Result<Vec<Module>> {
    // Embeddings and attention keep matrices too, but do not apply them as a head does.
    let is_head = |prefix: &&str| {
        let name = prefix.to_lowercase();
        let modules = name.trim_end_matches('.').rsplit('.').take(2);
        !modules.into_iter().any(|module| {
            ["embed", "attn", "attention"]
                .iter()
                .any(|word| module.starts_with(word) || module.ends_with(word))
        })
    };
    let matrices = weights.iter().filter(|(_, tensor)| tensor.shape.len() == 2);
    let prefixes = matrices.filter_map(|(name, _)| name.strip_suffix("weight"));
    let prefixes =
        prefixes.filter(|prefix| prefix.is_empty() || prefix.ends_with('.')).filter(is_head);
    let mut modules = Vec::new();
    for prefix in prefixes.map(str::to_owned).collect::<Vec<_>>() {
        let Some(weight) = take_matrix(weights, &format!("{prefix}weight"))? else { continue };
        let (name, inputs, outputs) =
            (module_name(&prefix, "Linear"), weight.columns(), weight.rows());
        let mut stages = vec![Stage::Linear(weight)];
        if let Some(bias) = weights.remove(&format!("{prefix}bias")) {
            ensure!(
                bias.shape == [outputs],
                Invalid,
                "the bias of {} has shape {:?}, expected [{outputs}]",
                quoted(&name),
                bias.shape
            );
            stages.push(Stage::plus(bias.values));
        }
        modules.push(Module { name, inputs, outputs, stages });
    }
    Ok(modules)
}

fn take_matrix(weights: &mut StateDict, key: &str) -> Result<Option<Matrix>> {
    weights
        .remove(key)
        .map(|tensor| tensor.matrix().map_err(|fault| fault.at(quoted(key))))
        .transpose()
}

fn module_name(prefix: &str, class: &str) -> String {
    if prefix.is_empty() { class } else { prefix.trim_end_matches('.') }.to_owned()
}

fn head_activations(dense: &[&Module], options: &ReadOptions) -> Result<Vec<Activation>> {
    let (count, names) = (dense.len(), listed(dense.iter().map(|module| &module.name)));
    match &options.head_activations {
        Some(stated) if stated.len() == count => Ok(stated.clone()),
        Some(stated) => bail!(
            Invalid,
            "--head-activations names {}, but there are {count} dense layers [{names}]; give one \
             for each, the last included",
            stated.len()
        ),
        None if count <= 1 => Ok(vec![Activation::Linear; count]),
        None => bail!(
            Ambiguous,
            "has {count} dense layers ({names}), and weights do not show the activation after \
             each. State them, as in --head-activations {}linear, or export the model to ONNX",
            "relu,".repeat(count - 1)
        ),
    }
}

fn assumption(recurrent: &[&Module], dense: &[&Module], activations: &[Activation]) -> String {
    let head = dense.iter().zip(activations).map(|(module, activation)| {
        format!("{} ({} head layer)", quoted(&module.name), activation.name())
    });
    let chain: Vec<String> =
        recurrent.iter().map(|module| quoted(&module.name)).chain(head).collect();
    format!(
        "The file holds only weights. The network is assumed to be {}, with no other activation, \
         scaling or connection in its code.",
        chain.join(", then ")
    )
}
