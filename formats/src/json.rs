//! lstmcert's own model file.

use lstmcert_engine::Model;
use lstmcert_engine::model::{
    Activation, Channel, Dense, Gate, GateActivation, Layer, Matrix, Parts,
};
use serde::{Deserialize, Serialize};

const FORMAT: &str = "lstmcert-model";
const VERSION: u64 = 1;

type Rows = Vec<Vec<f64>>;

/// Read first, so that a newer file is refused for its version and not for its new keys.
#[derive(Deserialize)]
struct Header {
    format: String,
    version: u64,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct File {
    format: String,
    version: u64,
    strictly_proper: bool,
    sample_time: Option<f64>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    window: Option<usize>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    assumptions: Vec<String>,
    inputs: Vec<FileChannel>,
    outputs: Vec<FileChannel>,
    layers: Vec<FileLayer>,
    head: Vec<FileDense>,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct FileChannel {
    name: String,
    center: f64,
    scale: f64,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[expect(non_snake_case, reason = "the keys are the paper's symbols")]
struct FileLayer {
    kind: String,
    gate_activation: String,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    gate_slope: Option<f64>,
    W_f: Rows,
    U_f: Rows,
    b_f: Vec<f64>,
    W_i: Rows,
    U_i: Rows,
    b_i: Vec<f64>,
    W_c: Rows,
    U_c: Rows,
    b_c: Vec<f64>,
    W_o: Rows,
    U_o: Rows,
    b_o: Vec<f64>,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct FileDense {
    weight: Rows,
    bias: Vec<f64>,
    activation: String,
}

pub(crate) fn parse(text: &str) -> Result<Model, String> {
    let header: Header = serde_json::from_str(text).map_err(|error| error.to_string())?;
    if header.format != FORMAT || header.version != VERSION {
        return Err(format!(
            "format {:?} version {} is not supported",
            header.format, header.version
        ));
    }
    let file: File = serde_json::from_str(text).map_err(|error| error.to_string())?;
    let layers = file.layers.into_iter().map(layer).collect::<Result<_, _>>()?;
    let head = file.head.into_iter().map(dense).collect::<Result<_, _>>()?;
    let channels = |list: Vec<FileChannel>| {
        list.into_iter().map(|c| Channel::new(c.name, c.center, c.scale)).collect()
    };
    let mut parts = Parts::new(layers, head);
    parts.inputs = channels(file.inputs);
    parts.outputs = channels(file.outputs);
    parts.strictly_proper = file.strictly_proper;
    parts.sample_time = file.sample_time;
    parts.window = file.window;
    parts.assumptions = file.assumptions;
    Model::new(parts).map_err(|error| error.to_string())
}

fn matrix(name: &str, rows: &Rows) -> Result<Matrix, String> {
    Matrix::from_rows(rows).ok_or_else(|| format!("the rows of {name} differ in length"))
}

fn layer(file: FileLayer) -> Result<Layer, String> {
    let activation = match (file.kind.as_str(), file.gate_activation.as_str(), file.gate_slope) {
        ("lstm", "sigmoid", None) => GateActivation::Sigmoid,
        ("lstm", "hard_sigmoid", Some(slope)) => GateActivation::HardSigmoid { slope },
        other => return Err(format!("unsupported layer {other:?}")),
    };
    let gate = |letter, input, recurrent, bias| -> Result<Gate, String> {
        Ok(Gate {
            input: matrix(&format!("W_{letter}"), input)?,
            recurrent: matrix(&format!("U_{letter}"), recurrent)?,
            bias,
        })
    };
    Ok(Layer::new(
        activation,
        [
            gate('f', &file.W_f, &file.U_f, file.b_f)?,
            gate('i', &file.W_i, &file.U_i, file.b_i)?,
            gate('c', &file.W_c, &file.U_c, file.b_c)?,
            gate('o', &file.W_o, &file.U_o, file.b_o)?,
        ],
    ))
}

fn dense(file: FileDense) -> Result<Dense, String> {
    let activation = Activation::from_name(&file.activation)
        .ok_or_else(|| format!("unknown activation {:?}", file.activation))?;
    Ok(Dense { weight: matrix("weight", &file.weight)?, bias: file.bias, activation })
}

/// The text of `model`'s JSON file.
pub fn model_to_json(model: &Model) -> String {
    let rows = |matrix: &Matrix| (0..matrix.rows()).map(|row| matrix.row(row).to_vec()).collect();
    let channels = |list: &[Channel]| {
        list.iter()
            .map(|c| FileChannel { name: c.name.clone(), center: c.center, scale: c.scale })
            .collect()
    };
    let layer = |layer: &Layer| {
        let [f, i, c, o] = layer.gates();
        let gate_slope = (layer.gate_activation != GateActivation::Sigmoid)
            .then(|| layer.gate_activation.largest_slope());
        FileLayer {
            kind: "lstm".into(),
            gate_activation: if gate_slope.is_some() { "hard_sigmoid" } else { "sigmoid" }.into(),
            gate_slope,
            W_f: rows(&f.input),
            U_f: rows(&f.recurrent),
            b_f: f.bias.clone(),
            W_i: rows(&i.input),
            U_i: rows(&i.recurrent),
            b_i: i.bias.clone(),
            W_c: rows(&c.input),
            U_c: rows(&c.recurrent),
            b_c: c.bias.clone(),
            W_o: rows(&o.input),
            U_o: rows(&o.recurrent),
            b_o: o.bias.clone(),
        }
    };
    let dense = |dense: &Dense| FileDense {
        weight: rows(&dense.weight),
        bias: dense.bias.clone(),
        activation: dense.activation.name().into(),
    };
    let file = File {
        format: FORMAT.into(),
        version: VERSION,
        strictly_proper: model.strictly_proper,
        sample_time: model.sample_time,
        window: model.window,
        assumptions: model.assumptions.clone(),
        inputs: channels(&model.inputs),
        outputs: channels(&model.outputs),
        layers: model.layers.iter().map(layer).collect(),
        head: model.head.iter().map(dense).collect(),
    };
    serde_json::to_string_pretty(&file).expect("a model holds only text and finite numbers") + "\n"
}
