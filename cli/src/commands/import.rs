use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use clap::Args;
use lstmcert_engine::model::Channel;
use lstmcert_engine::{Model, reference};
use lstmcert_formats::{Difference, model_to_json};
use serde_json::{Value, json};

use crate::arguments::{self, ModelFile};
use crate::contents::Contents;
use crate::destination::Destination;
use crate::output::{self, Format};
use crate::status::Status;
use crate::tables;

/// Convert a model to lstmcert's JSON, adding names and scaling
#[derive(Args)]
#[command(after_help = "\
A physical value is center + scale * (the value that the file's network takes or gives). For
z-scored data, the center is the mean and the scale is the standard deviation.

Example:
  lstmcert import net.pt --inputs q3 --input-center 14.8 --input-scale 2.3 \\
    --outputs pH --output-center 6.9 --output-scale 2 --check torch.csv --out model.json")]
pub(crate) struct Import {
    #[command(flatten)]
    model: ModelFile,
    /// Write the JSON model here
    #[arg(long, value_name = "MODEL.json")]
    out: PathBuf,
    /// The name of each input, as in your tables [default: u1,u2,...]
    #[arg(long, value_name = "NAME,...", value_delimiter = ',')]
    inputs: Vec<String>,
    /// The name of each output [default: y1,y2,...]
    #[arg(long, value_name = "NAME,...", value_delimiter = ',')]
    outputs: Vec<String>,
    /// The center of each input [default: 0]
    #[arg(long, value_name = "X,...", value_delimiter = ',', allow_hyphen_values = true)]
    #[arg(value_parser = arguments::finite)]
    input_center: Vec<f64>,
    /// The scale of each input [default: 1]
    #[arg(long, value_name = "X,...", value_delimiter = ',', allow_hyphen_values = true)]
    #[arg(value_parser = arguments::finite)]
    input_scale: Vec<f64>,
    /// The center of each output [default: 0]
    #[arg(long, value_name = "X,...", value_delimiter = ',', allow_hyphen_values = true)]
    #[arg(value_parser = arguments::finite)]
    output_center: Vec<f64>,
    /// The scale of each output [default: 1]
    #[arg(long, value_name = "X,...", value_delimiter = ',', allow_hyphen_values = true)]
    #[arg(value_parser = arguments::finite)]
    output_scale: Vec<f64>,
    /// The time between steps
    #[arg(long, value_name = "SECONDS", value_parser = arguments::finite)]
    sample_time: Option<f64>,
    /// A table of physical inputs, and the outputs that your framework gave for them from the zero
    /// state. If they differ from the model's, exit with 1 and write nothing
    #[arg(long, value_name = "DATA")]
    check: Option<PathBuf>,
    /// The difference that --check allows, as a fraction of each output's size
    #[arg(long, default_value = "1e-4", requires = "check", value_parser = arguments::non_negative)]
    tolerance: f64,
    #[command(flatten)]
    format: Format,
}

impl Import {
    pub(super) fn run(self) -> Result<Status> {
        let inputs: Vec<_> = self.check.as_deref().into_iter().chain([&*self.model.path]).collect();
        let destination = Destination::new(Contents::Model, &self.out, &inputs)?;
        let model = self.labelled(self.model.read()?)?;
        let difference = self.check.as_ref().map(|data| compare(&model, data)).transpose()?;
        let agrees = difference.as_ref().is_none_or(|largest| largest.relative <= self.tolerance);
        if agrees {
            destination.write(model_to_json(&model))?;
        }
        self.format.print(
            || self.json(&model, difference.as_ref(), agrees),
            || self.text(&model, difference.as_ref(), agrees),
        )?;
        Ok(Status::shown(agrees))
    }

    fn labelled(&self, model: Model) -> Result<Model> {
        let mut parts = model.into_parts();
        label("input", &mut parts.inputs, &self.inputs, &self.input_center, &self.input_scale)?;
        label(
            "output",
            &mut parts.outputs,
            &self.outputs,
            &self.output_center,
            &self.output_scale,
        )?;
        parts.sample_time = self.sample_time.or(parts.sample_time);
        Model::new(parts).context("the names, scaling or sample time cannot be used")
    }

    fn json(&self, model: &Model, difference: Option<&Difference>, agrees: bool) -> Value {
        let check =
            difference.map(|Difference { relative, line, output, expected, found, .. }| {
                json!({
                    "agrees": agrees, "difference": relative, "tolerance": self.tolerance,
                    "line": line, "output": output, "expected": expected, "found": found,
                })
            });
        let channels = |channels: &[Channel]| -> Value {
            let channel = |Channel { name, center, scale }: &Channel| {
                json!({
                    "name": name,
                    "center": center,
                    "scale": scale,
                })
            };
            channels.iter().map(channel).collect()
        };
        json!({
            "out": agrees.then(|| self.out.to_string_lossy()),
            "inputs": channels(&model.inputs),
            "outputs": channels(&model.outputs),
            "cells": model.recurrent().map(|layer| layer.cells()).collect::<Vec<_>>(),
            "window": model.usage.window().or(model.window),
            "assumptions": model.assumptions,
            "check": check,
        })
    }

    fn text(&self, model: &Model, difference: Option<&Difference>, agrees: bool) -> String {
        let mut text = outline(model);
        if let Some(Difference { relative, line, output, expected, found, .. }) = difference {
            text += &format!(
                "\nCheck {}: the largest difference is {relative:.1e} of the output's size, where \
                 {:e} is allowed.\nAt line {line}, {output} is {expected} in the table and \
                 {found} here.\n",
                if agrees { "passed" } else { "FAILED" },
                self.tolerance
            );
        }
        if agrees {
            return format!("{text}\nWrote {}.\n", self.out.display());
        }
        text + "Nothing was written. Check the scaling and the head's activations, and that the \
                table is one run from the zero state.\n"
    }
}

/// Names `channels`, and puts the user's scaling around any that the file had.
fn label(
    role: &str,
    channels: &mut [Channel],
    names: &[String],
    centers: &[f64],
    scales: &[f64],
) -> Result<()> {
    let count = channels.len();
    for (flag, given) in [("s", names.len()), ("-center", centers.len()), ("-scale", scales.len())]
    {
        ensure!(
            given == 0 || given == count,
            "--{role}{flag} needs one value per {role}: the model has {count}, but {given} were \
             given"
        );
    }
    let is_scaled = channels.iter().any(|channel| (channel.center, channel.scale) != (0.0, 1.0));
    if is_scaled && centers.len() + scales.len() > 0 {
        output::warn(format_args!("the file already scales its {role}s; yours is applied on top"));
    }
    for (at, inner) in channels.iter_mut().enumerate() {
        let name = names.get(at).map_or(&*inner.name, |name| name.trim());
        let outer =
            Channel::new(name, *centers.get(at).unwrap_or(&0.0), *scales.get(at).unwrap_or(&1.0));
        *inner = outer.around(inner);
    }
    Ok(())
}

fn compare(model: &Model, data: &Path) -> Result<Difference> {
    let table = tables::read(data)?;
    let outputs = tables::simulate(model, reference::start_state(model), &table, &[])?;
    Ok(table.largest_difference(model, &outputs)?)
}

/// The network from its inputs to its outputs, for the user to recognise.
fn outline(model: &Model) -> String {
    let row = |role: &str, text| vec![role.to_owned(), text];
    let channel = |role, Channel { name, center, scale }: &Channel| {
        row(role, format!("{name}: center {center}, scale {scale}"))
    };
    let mut rows: Vec<_> = model.inputs.iter().map(|input| channel("input", input)).collect();
    rows.extend(model.layers.iter().map(|layer| row("LSTM", format!("{} cells", layer.cells()))));
    rows.extend(model.head.iter().map(|dense| {
        row(
            "dense",
            format!(
                "{} to {}, {}",
                dense.weight.columns(),
                dense.weight.rows(),
                dense.activation.name()
            ),
        )
    }));
    rows.extend(model.outputs.iter().map(|output| channel("output", output)));
    rows.extend(model.window.map(|steps| row("window", format!("{steps} steps"))));
    output::table(&rows)
}
