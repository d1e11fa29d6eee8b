//! Flags that several commands share, and the parsers of their values.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use clap::Args;
use lstmcert_engine::Model;
use lstmcert_engine::closed_loop::ClosedLoop;
use lstmcert_engine::model::{Activation, MAX_WINDOW};
use lstmcert_formats::ReadOptions;
use lstmcert_formats::import::{Network, Plan};
use lstmcert_formats::system::is_system_file;
use lstmcert_results::batch::{self, Entry};
use lstmcert_results::system;

use crate::output;

/// How to read a model file.
#[derive(Args)]
pub(crate) struct Reading {
    /// For a file of weights alone, the activation after each dense layer: linear, relu, elu,
    /// tanh or sigmoid [default: linear, if there is one dense layer]
    #[arg(long, value_name = "NAME,...", value_delimiter = ',', value_parser = activation)]
    #[arg(help_heading = READING)]
    head_activations: Option<Vec<Activation>>,
    /// For a file of weights alone, all that the network does with them, as `import --check`
    /// prints it: such as fc_in,relu,rnn,fc_out,skip
    #[arg(long, value_name = "STEP,...", conflicts_with = "head_activations")]
    #[arg(help_heading = READING)]
    wiring: Option<Plan>,
    /// For a checkpoint that holds more than the network, the start of its weights' names; for a
    /// MATLAB file with several networks, the variable
    #[arg(long, value_name = "PREFIX", help_heading = READING)]
    weights: Option<String>,
    /// Restart the model for each prediction, on the last W steps of input; 0 runs it as a stream
    /// [default: what the file shows, or else a stream]
    #[arg(long, value_name = "W", value_parser = window, help_heading = READING)]
    window: Option<usize>,
}

const READING: &str = "Reading the model";

fn activation(name: &str) -> Result<Activation, &'static str> {
    Activation::from_name(&name.trim().to_lowercase())
        .ok_or("the activations are linear, relu, elu, tanh and sigmoid")
}

fn window(text: &str) -> Result<usize, String> {
    let steps = text.trim().parse().ok().filter(|&steps| steps <= MAX_WINDOW);
    steps.ok_or_else(|| format!("give a number of steps up to {MAX_WINDOW}, or 0 for a stream"))
}

impl Reading {
    pub(crate) fn options(&self) -> ReadOptions {
        let mut options = ReadOptions::default();
        options.head_activations.clone_from(&self.head_activations);
        options.weights.clone_from(&self.weights);
        options.wiring.clone_from(&self.wiring);
        options.window = self.window;
        options
    }

    /// Reads a model, and warns of what had to be assumed about it.
    pub(crate) fn read(&self, path: &Path) -> Result<Model> {
        let model = batch::read(path, &self.options())?;
        warn_of_doubts(path, &model);
        Ok(model)
    }

    /// Like [`read`](Self::read), for a study, which takes a system too.
    pub(crate) fn entry(&self, path: &Path) -> Result<Entry> {
        let name = path.to_string_lossy();
        Ok(match self.system(path)? {
            Some(system) => Entry::of_system(name, system.into()),
            None => Entry::new(name, self.read(path)?),
        })
    }

    fn system(&self, path: &Path) -> Result<Option<ClosedLoop>> {
        Ok(is_system_file(path).then(|| system::read(path, &self.options())).transpose()?)
    }
}

pub(crate) fn warn_of_doubts(path: &Path, model: &Model) {
    for doubt in lstmcert_results::warnings::of_reading(model) {
        output::warn(format_args!("{}: {doubt}", path.display()));
    }
}

/// The one model that a command works on.
#[derive(Args)]
pub(crate) struct ModelFile {
    /// The model: lstmcert JSON, PyTorch, safetensors, ONNX, Keras, RTNeural or NAM
    #[arg(value_name = "MODEL")]
    pub(crate) path: PathBuf,
    #[command(flatten)]
    reading: Reading,
}

impl ModelFile {
    pub(crate) fn read(&self) -> Result<Model> {
        self.reading.read(&self.path)
    }

    /// The system in the file, if it is meant as one.
    pub(crate) fn system(&self) -> Result<Option<ClosedLoop>> {
        self.reading.system(&self.path)
    }

    /// Reads the file, and leaves its wiring open.
    pub(crate) fn open(&self) -> Result<Network> {
        let network = Network::open(&self.path, &self.reading.options());
        Ok(network.map_err(|error| batch::explain(error, &self.path))?)
    }
}

#[derive(Args)]
pub(crate) struct Threads {
    /// Worker threads [default: the CPUs that this process or Slurm job may use]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=4096))]
    threads: Option<u16>,
}

impl Threads {
    /// Starts the global thread pool.
    pub(crate) fn start(&self) -> Result<()> {
        // Without a task plugin, Slurm states a job's allocation but does not confine it to that.
        let allocated = || {
            std::env::var("SLURM_CPUS_PER_TASK")
                .or_else(|_| std::env::var("SLURM_CPUS_ON_NODE"))
                .ok()?
                .parse()
                .ok()
        };
        let threads = self.threads.map(usize::from).or_else(allocated).unwrap_or(0);
        rayon::ThreadPoolBuilder::new()
            .num_threads(threads)
            .build_global()
            .context("cannot start the worker threads; try fewer with --threads")
    }
}

pub(crate) fn finite(text: &str) -> Result<f64, String> {
    let value = text.trim().parse().ok().filter(|value: &f64| value.is_finite());
    value.ok_or_else(|| {
        let hint = if text.contains('%') { "; write 1% as 0.01" } else { "" };
        format!("{text:?} is not a finite number{hint}")
    })
}

pub(crate) fn non_negative(text: &str) -> Result<f64, String> {
    let value = finite(text)?;
    if value < 0.0 { Err("it cannot be negative".into()) } else { Ok(value.abs()) }
}
