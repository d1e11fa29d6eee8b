use std::path::PathBuf;

use anyhow::{Result, bail};
use clap::Args;
use lstmcert_engine::Model;
use lstmcert_engine::model::Channel;
use lstmcert_engine::reference::{entries, start_state};
use lstmcert_formats::{model_to_onnx, model_to_stateful_onnx};
use serde_json::json;

use crate::arguments::ModelFile;
use crate::contents::Contents;
use crate::destination::Destination;
use crate::output::Format;
use crate::status::Status;

/// Write a model as ONNX, scaling included, for deployment
#[derive(Args)]
#[command(after_help = "\
Examples:
  lstmcert export model.json --out model.onnx
  lstmcert export model.json --stateful --out step.onnx")]
pub(crate) struct Export {
    #[command(flatten)]
    model: ModelFile,
    /// Write the ONNX file here
    #[arg(long, value_name = "FILE.onnx")]
    out: PathBuf,
    /// Take one step a call, from the inputs u and state to the outputs y and next_state
    #[arg(long)]
    stateful: bool,
    #[command(flatten)]
    format: Format,
}

impl Export {
    pub(super) fn run(self) -> Result<Status> {
        let destination = Destination::new(Contents::Onnx, &self.out, &[&self.model.path])?;
        let model = self.model.read()?;
        if self.stateful {
            return self.write_one_step(&model, &destination);
        }
        destination.write(model_to_onnx(&model)?)?;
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

    fn write_one_step(&self, model: &Model, destination: &Destination) -> Result<Status> {
        if let Some(steps) = model.usage.window() {
            bail!(
                "the model is restarted for each window of {steps} steps, so it carries no state \
                 from call to call; leave out --stateful, or run it as a stream with --window 0"
            );
        }
        destination.write(model_to_stateful_onnx(model)?)?;
        let (inputs, outputs) = (names(&model.inputs), names(&model.outputs));
        let (out, start) =
            (self.out.to_string_lossy(), entries(&start_state(model)).collect::<Vec<_>>());
        let json = || {
            json!({
                "out": out, "inputs": inputs, "outputs": outputs, "window": null, "start_state": start,
            })
        };
        self.format.print(json, || {
            format!(
                "Wrote {out}: one step from u[batch, ({})] and state[batch, {size}] to y[batch, ({})] \
                 and next_state[batch, {size}], with u and y in physical units.\n{}\n",
                inputs.join(", "),
                outputs.join(", "),
                match model.start {
                    Some(_) => "The first state is in the file's metadata, under start_state.",
                    None => "The first state is all zeros.",
                },
                size = start.len(),
            )
        })?;
        Ok(Status::Done)
    }
}

fn names(channels: &[Channel]) -> Vec<&str> {
    channels.iter().map(|channel| channel.name.as_str()).collect()
}
