//! Layers that lstmcert does not model, recognised by their arrays.

use super::named::Array;
use crate::error::{Result, bail, quoted};
use crate::stage::SUPPORTED;
use crate::wiring::words;

/// Refuses the first array that shows such a layer.
pub(super) fn refuse(arrays: &[Array]) -> Result<()> {
    let has = |name: String| arrays.iter().any(|array| array.name == name);
    for Array { name, tensor, .. } in arrays {
        let last = name.rsplit('.').next().unwrap_or(name);
        let module = &name[..name.len() - last.len()];
        // The network's own name may mention attention, so only the layer and its parent count.
        let inner: Vec<String> = module.rsplit('.').take(3).flat_map(words).collect();
        let is_called = |starts: &[&str]| {
            inner.iter().any(|word| starts.iter().any(|start| word.starts_with(start)))
        };
        let holds_cells = || arrays.iter().any(|it| is_within(module, &it.name));
        let kind = match (last, tensor.shape.len()) {
            _ if last.ends_with("_reverse") => bail!(
                Unsupported,
                "{} belongs to a bidirectional LSTM, GRU or RNN, which is not causal: its output \
                 depends on future inputs. Retrain with bidirectional=False",
                quoted(name)
            ),
            _ if name.contains("_packed_params") || last == "zero_point" => bail!(
                Unsupported,
                "{} belongs to a quantised layer; save the floating-point model, before \
                 quantisation",
                quoted(name)
            ),
            _ if is_parametrised(name) => bail!(
                Unsupported,
                "{} belongs to a parametrised or pruned layer; remove the parametrisation or \
                 pruning before saving",
                quoted(name)
            ),
            ("in_proj_weight" | "q_proj_weight", _) => "attention",
            ("weight", 2) if is_called(&["attn", "attention"]) && !holds_cells() => "attention",
            ("weight", 2) if is_called(&["emb"]) && !has(format!("{module}bias")) => "an embedding",
            ("weight", 3..) => "a convolution",
            ("weight", 1) if !has(format!("{module}running_var")) => {
                if has(format!("{module}bias")) {
                    "a layer normalisation"
                } else {
                    "a PReLU or a norm"
                }
            }
            _ => continue,
        };
        bail!(Unsupported, "{} belongs to {kind}; {SUPPORTED}", quoted(name));
    }
    Ok(())
}

/// Whether the array `name` is recurrent, and has the same parent as `module`, which ends in a dot.
/// It is then the parent that is named for attention, as in `attention_lstm.fc`.
fn is_within(module: &str, name: &str) -> bool {
    let (parent, own) = module.trim_end_matches('.').rsplit_once('.').unwrap_or(("", module));
    let is_plain = !words(own).iter().any(|word| word.starts_with("att"));
    is_plain && name.starts_with(parent) && name.contains("weight_ih")
}

fn is_parametrised(name: &str) -> bool {
    let endings = ["_g", "_v", "_orig", "_raw"];
    name.contains("parametrizations.")
        || (super::named::is_weight(name) && endings.iter().any(|ending| name.ends_with(ending)))
}
