//! `[networks]`, `[pid]` and `[linear]`.

use std::path::PathBuf;

use lstmcert_engine::closed_loop::{Description, Equation, Linear, Meaning, Mistake, Network};
use lstmcert_engine::closed_loop::{Pid, Port, Quantity, StateSpace, Text};
use lstmcert_engine::model::{Channel, MAX_WINDOW, Matrix};

use super::Loader;
use super::entry::{Entry, Section};
use super::quantities::define;
use crate::ReadOptions;
use crate::error::listed;

type Result<T> = std::result::Result<T, Mistake>;

/// The most networks in a system, and the most linear blocks.
const MAX_BLOCKS: usize = 64;

/// A model as a system names it.
#[derive(Clone, Debug)]
pub struct NetworkFile {
    /// The network's name.
    pub name: String,
    /// Its file, relative to the system's.
    pub path: PathBuf,
    /// How to read that.
    pub options: ReadOptions,
    /// The constant physical input at whose equilibrium it starts, if it does.
    pub rest: Option<Vec<f64>>,
}

pub(super) fn blocks<'a>(file: &Section<'a>, key: &str) -> Result<Vec<Entry<'a>>> {
    let blocks = file.members(key)?;
    match blocks.get(MAX_BLOCKS) {
        Some(excess) => Err(excess.blame_key(format!("[{key}] has at most {MAX_BLOCKS} entries"))),
        None => Ok(blocks),
    }
}

/// Defines the `names` of the outputs of the `block` in this place.
pub(super) fn define_outputs(
    description: &mut Description,
    names: Vec<Text>,
    block: usize,
    meaning: fn(Port) -> Meaning,
) {
    let quantity = |(output, name)| Quantity { name, meaning: meaning(Port { block, output }) };
    description.quantities.extend(names.into_iter().enumerate().map(quantity));
}

pub(super) fn networks(
    file: &Section<'_>,
    description: &mut Description,
    loader: Loader<'_>,
) -> Result<()> {
    for (block, entry) in blocks(file, "networks")?.iter().enumerate() {
        let table = entry.section()?;
        table.allow(&[
            "file", "inputs", "outputs", "every", "rest", "window", "wiring", "weights",
        ])?;
        let (inputs, outputs) = (table.require("inputs")?, table.require("outputs")?);
        let (equations, names) = (inputs.list(Entry::equation)?, outputs.list(Entry::text)?);
        let every = table.get("every").map_or(Ok(1), |every| every.whole(1..=u32::MAX))?;

        let source = network_file(entry.key, &table, equations.len())?;
        let path = table.require("file")?;
        let model = loader(&source).map_err(|problem| path.mistake(problem))?;
        check_count(inputs, "inputs", &model.inputs)?;
        check_count(outputs, "outputs", &model.outputs)?;
        description.networks.push(Network {
            name: entry.key.into(),
            model,
            inputs: equations,
            every,
        });
        define_outputs(description, names, block, Meaning::Network);
    }
    Ok(())
}

fn network_file(name: &str, table: &Section<'_>, inputs: usize) -> Result<NetworkFile> {
    let mut options = ReadOptions::default();
    if let Some(window) = table.get("window") {
        options.window = Some(window.whole(0..=MAX_WINDOW as u32)? as usize);
    }
    if let Some(wiring) = table.get("wiring") {
        let plan = wiring.text()?.text.parse();
        options.wiring = Some(plan.map_err(|problem| wiring.mistake(format!("{problem}")))?);
    }
    if let Some(weights) = table.get("weights") {
        options.weights = Some(weights.text()?.text);
    }
    let rest = table.get("rest").map(|rest| match rest.list(Entry::number)? {
        values if values.len() == inputs => Ok(values),
        _ => Err(rest.expected(&format!("a number for each of the {inputs} input(s)"))),
    });
    let path = table.require("file")?.text()?.text.into();
    Ok(NetworkFile { name: name.into(), path, options, rest: rest.transpose()? })
}

fn check_count(list: &Entry<'_>, noun: &str, channels: &[Channel]) -> Result<()> {
    let given = list.items().len();
    if given == channels.len() {
        return Ok(());
    }
    let names = listed(channels.iter().map(|channel| &channel.name));
    let count = channels.len();
    Err(list.mistake(format!("this lists {given}, but the model's {noun} are {count}: {names}")))
}

pub(super) fn controllers(file: &Section<'_>, description: &mut Description) -> Result<()> {
    define(file, "pid", description, |entry| {
        let table = entry.section()?;
        table.allow(&["error", "kp", "ki", "kd", "filter", "bias", "limits", "derivative_of"])?;
        if let Some(filter) = table.get("filter").filter(|it| it.as_number().is_some()) {
            filter.non_negative()?;
        }
        let or_zero = |key| table.get(key).map_or(Ok(entry.constant(0.0)), Entry::equation);
        Ok(Meaning::Pid(Box::new(Pid {
            error: table.require("error")?.equation()?,
            derivative_of: table.get("derivative_of").map(Entry::equation).transpose()?,
            kp: table.require("kp")?.equation()?,
            ki: or_zero("ki")?,
            kd: or_zero("kd")?,
            filter: or_zero("filter")?,
            bias: or_zero("bias")?,
            limits: table.get("limits").map(limits).transpose()?,
        })))
    })
}

/// An end may be infinite, to leave that side free.
fn limits(entry: &Entry<'_>) -> Result<[Equation; 2]> {
    if let [Some(low), Some(high)] = entry.pair(|end| Ok(end.as_number()))?
        && low > high
    {
        return Err(entry.expected("[low, high], with the lower first"));
    }
    entry.pair(|end| end.as_number().map_or_else(|| end.equation(), |it| Ok(end.constant(it))))
}

pub(super) fn linear(file: &Section<'_>, description: &mut Description) -> Result<()> {
    for (block, entry) in blocks(file, "linear")?.iter().enumerate() {
        let table = entry.section()?;
        let shared = ["input", "inputs", "outputs", "discrete"];
        let (fraction, matrices) = (["numerator", "denominator"], ["A", "B", "C", "D"]);
        table.allow(&[&shared[..], &fraction, &matrices].concat())?;
        let inputs = match (table.get("input"), table.get("inputs")) {
            (Some(inputs), None) | (None, Some(inputs)) => inputs,
            _ => return Err(table.mistake("a linear block has either an input or inputs")),
        };
        let equations = inputs.list(Entry::equation)?;
        let names =
            table.get("outputs").map_or(Ok(vec![entry.name()]), |it| it.list(Entry::text))?;
        let is_discrete = table.get("discrete").map_or(Ok(false), Entry::flag)?;
        let sample_time = (!is_discrete).then_some(description.sample_time);

        let dynamics = if fraction.iter().any(|key| table.get(key).is_some()) {
            table.allow(&[&shared[..], &fraction].concat())?;
            let [above, below] = fraction.map(|key| table.require(key)?.list(Entry::number));
            StateSpace::of_transfer_function(&above?, &below?, sample_time)
        } else {
            StateSpace::new(state_space(&table, [equations.len(), names.len()])?, sample_time)
        };
        let dynamics = dynamics.map_err(|error| table.mistake(error.to_string()))?;
        let [taken, given] = dynamics.widths();
        if taken != equations.len() {
            return Err(inputs.mistake(format!("the block takes {taken} input(s)")));
        }
        if given != names.len() {
            let problem = format!("the block has {given} output(s); name each in outputs");
            return Err(table
                .get("outputs")
                .map_or(table.mistake(&problem), |it| it.mistake(&problem)));
        }
        description.linear.push(Linear { inputs: equations, dynamics });
        define_outputs(description, names, block, Meaning::Linear);
    }
    Ok(())
}

/// `A`, `B`, `C` and `D`, of a block that names so many inputs and outputs.
fn state_space(table: &Section<'_>, [inputs, outputs]: [usize; 2]) -> Result<[Matrix; 4]> {
    let forms = "a linear block needs a numerator and a denominator, or A, B and C";
    let a = matrix(table.get("A").ok_or_else(|| table.mistake(forms))?, false)?;
    let b = matrix(table.require("B")?, inputs == 1)?;
    let c = matrix(table.require("C")?, a.rows() == 1)?;
    let d = match table.get("D") {
        Some(d) if d.as_number() != Some(0.0) => matrix(d, outputs > 1)?,
        // A block that is too large is refused later, so its zeros need not be made.
        _ if c.rows().saturating_mul(b.columns()) > 1 << 16 => a.clone(),
        _ => Matrix::from_fn(c.rows(), b.columns(), |_, _| 0.0),
    };
    Ok([a, b, c, d])
}

/// A list of rows. A flat list is one row or, if it `is_column`, one column.
fn matrix(entry: &Entry<'_>, is_column: bool) -> Result<Matrix> {
    let rows = if is_column || entry.items().iter().any(Entry::is_list) {
        entry.list(|row| row.list(Entry::number))?
    } else {
        vec![entry.list(Entry::number)?]
    };
    Matrix::from_rows(&rows).ok_or_else(|| entry.mistake("these rows differ in length"))
}
