//! lstmcert's own model file.

mod layers;
mod schema;
mod write;

use lstmcert_engine::model::{Channel, LayerState, Parts, Usage, Wiring};
use serde::Deserialize;
use serde_json::error::Category;
use serde_path_to_error::Segment;

use crate::error::{Fault, Result, bail, ensure, fault, quoted};
use schema::{File, FileChannel, FileDense, FileLayer, FileState, FileUsage, VERSION};

pub(crate) use schema::FORMAT;
pub use write::model_to_json;

pub(crate) fn read(text: &str) -> Result<Parts> {
    check_header(text)?;
    let mut deserializer = serde_json::Deserializer::from_str(text);
    let file: File = serde_path_to_error::deserialize(&mut deserializer)
        .map_err(|error| explain(error.inner(), text).at(place(error.path())))?;
    deserializer.end().map_err(|error| explain(&error, text))?;
    let newer = file.needed_version().filter(|(needed, _)| file.version < *needed);
    let parts = interpret(file)?;
    match newer {
        Some((needed, what)) => bail!(Invalid, "has {what}, which needs \"version\": {needed}"),
        None => Ok(parts),
    }
}

fn interpret(file: File) -> Result<Parts> {
    let mut parts = Parts::from_stack(
        each("front layer", file.front, FileDense::read)?,
        each("layer", file.layers, FileLayer::read)?,
        each("head layer", file.head, FileDense::read)?,
    );
    let channel = |file: FileChannel| Channel::new(file.name, file.center, file.scale);
    parts.inputs = file.inputs.into_iter().map(channel).collect();
    parts.outputs = file.outputs.into_iter().map(channel).collect();
    let state = |FileState { x, xi }| LayerState { x, xi };
    parts.start = file.start.map(|layers| layers.into_iter().map(state).collect());
    parts.skip = file.skip.map(|rows| layers::matrix("skip", &rows)).transpose()?;
    if let Some(name) = file.output_activation {
        parts.output_activation = layers::activation(&name).map_err(|it| it.at("the output"))?;
    }
    parts.strictly_proper = file.strictly_proper;
    parts.sample_time = file.sample_time;
    parts.window = file.window;
    parts.usage = file.usage.map_or(Usage::Unstated, |usage| match usage {
        FileUsage::Stream => Usage::Stream,
        FileUsage::LastStep => Usage::LastStep,
        FileUsage::Windows(steps) => Usage::Windows(steps),
    });
    parts.wiring = match file.wiring {
        None => Wiring::implied_by(&file.assumptions),
        Some(name) => Wiring::from_name(&name).ok_or_else(|| {
            let known = "\"file\", \"confirmed\" or \"assumed\"";
            fault!(Invalid, "wiring is {}; it must be {known}", quoted(&name))
        })?,
    };
    parts.assumptions = file.assumptions;
    parts.history = file.history;
    Ok(parts)
}

/// Reads each of `items`, and numbers the one at fault.
fn each<F, T>(noun: &str, items: Vec<F>, read: fn(F) -> Result<T>) -> Result<Vec<T>> {
    let numbered = |(number, item)| read(item).map_err(|it| it.at(format!("{noun} {number}")));
    (1..).zip(items).map(numbered).collect()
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

pub(crate) fn explain(error: &serde_json::Error, text: &str) -> Fault {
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
                    "front" => &["front layer"],
                    "head" => &["head layer"],
                    "weight" | "skip" => &["row", "column"],
                    "inputs" => &["input"],
                    "outputs" => &["output"],
                    key if key.starts_with(['W', 'U']) => &["row", "column"],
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
