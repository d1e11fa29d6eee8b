//! lstmcert's own model file.

mod schema;
mod write;

use lstmcert_engine::model::{
    Activation, Channel, Dense, Gate, GateActivation, Layer, Matrix, Parts,
};
use serde::Deserialize;
use serde_json::error::Category;
use serde_path_to_error::Segment;

use crate::error::{Fault, Result, bail, ensure, fault, listed, quoted};
use schema::{FORMAT, File, FileChannel, FileDense, FileLayer, Rows, VERSION};

pub use write::model_to_json;

pub(crate) fn read(text: &str) -> Result<Parts> {
    check_header(text)?;
    let mut deserializer = serde_json::Deserializer::from_str(text);
    let file: File = serde_path_to_error::deserialize(&mut deserializer)
        .map_err(|error| explain(error.inner(), text).at(place(error.path())))?;
    deserializer.end().map_err(|error| explain(&error, text))?;

    let layers = (1..)
        .zip(file.layers)
        .map(|(number, file)| layer(file).map_err(|fault| fault.at(format!("layer {number}"))));
    let head = (1..).zip(file.head).map(|(number, file)| {
        dense(file).map_err(|fault| fault.at(format!("head layer {number}")))
    });
    let channel = |file: FileChannel| Channel::new(file.name, file.center, file.scale);
    let mut parts = Parts::new(layers.collect::<Result<_>>()?, head.collect::<Result<_>>()?);
    parts.inputs = file.inputs.into_iter().map(channel).collect();
    parts.outputs = file.outputs.into_iter().map(channel).collect();
    parts.strictly_proper = file.strictly_proper;
    parts.sample_time = file.sample_time;
    parts.window = file.window;
    parts.assumptions = file.assumptions;
    Ok(parts)
}

/// Comes first, so that a newer file is refused for its version and not for its new keys.
fn check_header(text: &str) -> Result<()> {
    #[derive(Deserialize)]
    struct Header {
        format: Option<String>,
        version: Option<u64>,
    }
    // If this fails so does the full reading, which can say where.
    let Ok(header) = serde_json::from_str::<Header>(text) else { return Ok(()) };
    ensure!(
        header.format.as_deref() == Some(FORMAT),
        Unsupported,
        "is JSON, but not a model: it lacks \"format\": \"{FORMAT}\". Give the file that your \
         framework saved, with its weights"
    );
    match header.version {
        Some(0) => bail!(Invalid, "has format version 0; the first version is 1"),
        Some(version) if version > VERSION => bail!(
            Unsupported,
            "has format version {version}, newer than the version {VERSION} that this lstmcert \
             reads; upgrade lstmcert"
        ),
        _ => Ok(()),
    }
}

fn explain(error: &serde_json::Error, text: &str) -> Fault {
    let line = text.lines().nth(error.line().saturating_sub(1)).unwrap_or_default();
    let rest = line.get(error.column().saturating_sub(1)..).unwrap_or_default();
    let token = ["NaN", "nan", "Inf", "inf"].iter().any(|token| rest.starts_with(token));
    let message = error.to_string();
    if error.classify() == Category::Eof {
        fault!(Invalid, "the file is truncated at line {}; copy or save it again", error.line())
    } else if token || message.contains("out of range") || message.contains("null, expected f64") {
        let (line, column) = (error.line(), error.column());
        fault!(
            Invalid,
            "the value is not a finite number (line {line}, column {column} of the file)"
        )
    } else if message.starts_with("unknown field") {
        let key = message.split(", expected").next().unwrap_or_default();
        let line = error.line();
        fault!(
            Unsupported,
            "{key} at line {line} might change the function; notes go in \"metadata\""
        )
    } else {
        fault!(Invalid, "{message}")
    }
}

/// A path such as `layers[0].W_f[2][1]`, in the words and numbering of the other messages.
fn place(path: &serde_path_to_error::Path) -> String {
    let mut words: Vec<String> = Vec::new();
    let mut nouns: &[&str] = &[];
    for segment in path {
        match segment {
            Segment::Map { key } => {
                nouns = match key.as_str() {
                    "layers" => &["layer"],
                    "head" => &["head layer"],
                    "inputs" => &["input"],
                    "outputs" => &["output"],
                    key if key == "weight" || key.starts_with(['W', 'U']) => &["row", "column"],
                    _ => &["entry"],
                };
                words.push(key.clone());
            }
            Segment::Seq { index } => {
                let (noun, rest) = nouns.split_first().unwrap_or((&"entry", &[]));
                if !["row", "column", "entry"].contains(noun) {
                    words.pop();
                }
                words.push(format!("{noun} {}", index + 1));
                nouns = rest;
            }
            _ => {}
        }
    }
    if words.is_empty() { "the model".into() } else { words.join(", ") }
}

fn matrix(name: &str, rows: &Rows) -> Result<Matrix> {
    Matrix::from_rows(rows).ok_or_else(|| {
        let odd = rows.iter().position(|row| row.len() != rows[0].len()).unwrap_or(0);
        let (found, first) = (rows[odd].len(), rows[0].len());
        fault!(Invalid, "row {} of {name} has {found} entries, but row 1 has {first}", odd + 1)
    })
}

fn layer(file: FileLayer) -> Result<Layer> {
    ensure!(
        file.kind == "lstm",
        Unsupported,
        "kind is {}; only \"lstm\" is known",
        quoted(&file.kind)
    );
    let activation = match (file.gate_activation.as_str(), file.gate_slope) {
        ("sigmoid", None) => GateActivation::Sigmoid,
        ("hard_sigmoid", Some(slope)) => GateActivation::HardSigmoid { slope },
        ("sigmoid", Some(_)) => bail!(Invalid, "gate_slope goes only with \"hard_sigmoid\""),
        ("hard_sigmoid", None) => {
            bail!(Invalid, "\"hard_sigmoid\" needs a gate_slope: 0.2 in Keras 2, 1/6 in Keras 3")
        }
        (other, _) => bail!(
            Unsupported,
            "gate_activation is {}; it must be \"sigmoid\" or \"hard_sigmoid\"",
            quoted(other)
        ),
    };
    let gate = |letter, input, recurrent, bias| -> Result<Gate> {
        let input = matrix(&format!("W_{letter}"), input)?;
        Ok(Gate { input, recurrent: matrix(&format!("U_{letter}"), recurrent)?, bias })
    };
    let gates = [
        gate('f', &file.W_f, &file.U_f, file.b_f)?,
        gate('i', &file.W_i, &file.U_i, file.b_i)?,
        gate('c', &file.W_c, &file.U_c, file.b_c)?,
        gate('o', &file.W_o, &file.U_o, file.b_o)?,
    ];
    Ok(Layer::new(activation, gates))
}

fn dense(file: FileDense) -> Result<Dense> {
    let activation = Activation::from_name(&file.activation).ok_or_else(|| {
        let known = listed(Activation::ALL.iter().map(|activation| activation.name()));
        fault!(Unsupported, "activation is {}; it must be one of {known}", quoted(&file.activation))
    })?;
    Ok(Dense { weight: matrix("weight", &file.weight)?, bias: file.bias, activation })
}
