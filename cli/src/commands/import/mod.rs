mod view;

use std::path::PathBuf;

use anyhow::{Result, bail};
use clap::Args;
use lstmcert_formats::import::Labels;
use lstmcert_formats::{model_to_json, to_csv};

use crate::arguments::{self, ModelFile};
use crate::contents::Contents;
use crate::destination::Destination;
use crate::output::{self, Format};
use crate::status::Status;
use crate::tables::TableFlags;
use view::View;

/// Convert a model to lstmcert's JSON, adding names and scaling, and find its wiring from a run
#[derive(Args)]
#[command(after_help = "\
A physical value is center + scale * (the value that the file's network takes or gives). For
z-scored data, the center is the mean and the scale is the standard deviation.

Weights alone do not show what a network does with them. --check then tries the orders,
activations, skips, scalings and start states that they allow, and keeps the one that fits.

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
    /// A table of physical inputs, and the outputs that your framework gave for them from the start
    /// state; the last row's will do. Repeat it for several runs. If the model does not reproduce
    /// them, exit with 1 and write nothing
    #[arg(long, value_name = "DATA")]
    check: Vec<PathBuf>,
    /// If several wirings fit, write an input that tells them apart here
    #[arg(long, value_name = "INPUT.csv", requires = "check")]
    telling_input: Option<PathBuf>,
    /// The difference that --check allows, as a fraction of each output's size
    #[arg(long, default_value = "1e-4", requires = "check", value_parser = arguments::non_negative)]
    tolerance: f64,
    #[command(flatten)]
    format: Format,
    #[command(flatten)]
    table: TableFlags,
}

impl Import {
    pub(super) fn run(self) -> Result<Status> {
        let needs_table = |flag: &&str| *flag != "--sample-time" && self.check.is_empty();
        if let Some(flag) = self.table.first_given().filter(needs_table) {
            bail!("{flag} is for the table of --check, which was not given");
        }
        let sources: Vec<_> = self.check.iter().chain([&self.model.path]).map(|it| &**it).collect();
        let destination = Destination::new(Contents::Model, &self.out, &sources)?;
        let telling = self.telling_input.as_ref();
        let telling =
            telling.map(|path| Destination::new(Contents::Table, path, &sources)).transpose()?;
        let network = self.model.open()?;
        let tables =
            self.check.iter().map(|path| self.table.read(path)).collect::<Result<Vec<_>>>()?;
        let import = match tables.is_empty() {
            true => network.import(&self.labels())?,
            false => network.check_tables(&self.labels(), &tables, self.tolerance)?,
        };
        import.warnings.iter().for_each(output::warn);
        if import.agrees() {
            arguments::warn_of_doubts(&self.model.path, &import.model);
            destination.write(model_to_json(&import.model))?;
        }
        let rows = import.check.as_ref().and_then(|check| check.telling_input.clone());
        if let Some((destination, rows)) = telling.zip(rows) {
            destination.write(to_csv(import.model.inputs.iter().map(|input| &input.name), rows))?;
        }
        let telling_input = self.telling_input.as_deref();
        let view = View { import: &import, out: &self.out, tables: &self.check, telling_input };
        self.format.print(|| import.document(Some(&self.out)), || view.text())?;
        Ok(Status::shown(import.agrees()))
    }

    fn labels(&self) -> Labels {
        let mut labels = Labels::default();
        labels.inputs.names.clone_from(&self.inputs);
        labels.inputs.centers.clone_from(&self.input_center);
        labels.inputs.scales.clone_from(&self.input_scale);
        labels.outputs.names.clone_from(&self.outputs);
        labels.outputs.centers.clone_from(&self.output_center);
        labels.outputs.scales.clone_from(&self.output_scale);
        labels.sample_time = self.table.sample_time;
        labels
    }
}
