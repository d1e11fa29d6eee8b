use std::path::PathBuf;

use anyhow::Result;
use clap::Args;
use lstmcert_engine::model::Channel;
use lstmcert_formats::model_to_onnx;
use serde_json::json;

use crate::arguments::ModelFile;
use crate::contents::Contents;
use crate::destination::Destination;
use crate::output::Format;
use crate::status::Status;

/// Write a model as ONNX, scaling included, for deployment
#[derive(Args)]
#[command(after_help = "Example:\n  lstmcert export model.json --out model.onnx")]
pub(crate) struct Export {
    #[command(flatten)]
    model: ModelFile,
    /// Write the ONNX file here
    #[arg(long, value_name = "FILE.onnx")]
    out: PathBuf,
    #[command(flatten)]
    format: Format,
}

impl Export {
    pub(super) fn run(self) -> Result<Status> {
        let destination = Destination::new(Contents::Onnx, &self.out, &[&self.model.path])?;
        let model = self.model.read()?;
        destination.write(model_to_onnx(&model)?)?;
        let names = |channels: &[Channel]| {
            channels.iter().map(|channel| channel.name.clone()).collect::<Vec<_>>()
        };
        let (inputs, outputs) = (names(&model.inputs), names(&model.outputs));
        let (out, window) = (self.out.to_string_lossy(), model.usage.window());
        let (taken, given) = window.map_or(("time".into(), "time, "), |it| (it.to_string(), ""));
        self.format.print(
            || json!({"out": out, "inputs": inputs, "outputs": outputs, "window": window}),
            || {
                format!(
                    "Wrote {out}: from u[batch, {taken}, ({})] to y[batch, {given}({})], in \
                     physical units.\n",
                    inputs.join(", "),
                    outputs.join(", ")
                )
            },
        )?;
        Ok(Status::Done)
    }
}
