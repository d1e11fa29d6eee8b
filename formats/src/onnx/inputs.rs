//! What a graph's inputs may be: the sequence, its lengths, or initial states.

use std::collections::HashSet;

use super::flow::{Operation, Step};
use super::operators::RECURRENT;
use super::proto::{Dimension, GraphProto, ValueInfoProto};
use super::signal::{self, Axis, Role, Signal};
use super::trace::Trace;
use super::value::Value;
use super::{constant, extent, stored};
use crate::error::{Result, ensure, quoted};
use crate::tensor::Element;

/// The most inputs that are tried as the sequence.
const MAX_CANDIDATES: usize = 4;

/// Sizes for the axes that a file leaves open.
#[derive(Clone, Copy)]
pub(super) struct StandIns {
    pub(super) time: usize,
    pub(super) batch: usize,
}

/// Which input is the sequence, and which of its axes hold time and features. Either may be absent.
#[derive(Clone, Copy)]
pub(super) struct Layout {
    source: usize,
    time: Option<usize>,
    features: Option<usize>,
}

pub(super) struct Inputs<'a> {
    /// Those that the file stores no value for, apart from `lengths`.
    data: Vec<&'a ValueInfoProto>,
    lengths: Vec<&'a ValueInfoProto>,
    /// The number of features that the first recurrent operator takes, if its weights are stored.
    width: Option<usize>,
}

impl<'a> Inputs<'a> {
    pub(super) fn of(graph: &'a GraphProto) -> Self {
        let stored: HashSet<&str> = graph.initializer.iter().map(|it| it.name.as_str()).collect();
        let (inputs, cutting) = (graph.input.iter(), sequence_lengths(graph));
        let is_lengths = |input: &&ValueInfoProto| {
            let mut words = input.name.split(|letter: char| !letter.is_ascii_alphabetic());
            let is_named = words.any(|word| {
                ["len", "lens", "length", "lengths"]
                    .iter()
                    .any(|it| word.to_lowercase().ends_with(it))
            });
            let is_whole = element(input).is_some_and(|element| !element.is_float());
            is_named && (is_whole || dimensions(input).len() <= 1)
                || is_whole && cutting.contains(input.name.as_str())
        };
        let (lengths, mut data): (Vec<_>, Vec<_>) =
            inputs.filter(|input| !stored.contains(input.name.as_str())).partition(is_lengths);
        // In one step of a plain cell, only the names tell the state from the input.
        data.sort_by_key(|input| {
            let name = input.name.to_lowercase();
            let mut words = name.split(|letter: char| !letter.is_ascii_alphabetic());
            words.any(|word| ["h", "hx", "hidden", "state"].contains(&word))
        });
        let width = || {
            let first =
                graph.node.iter().find(|node| RECURRENT.contains(&node.op_type.as_str()))?;
            let weights =
                graph.initializer.iter().find(|it| Some(&it.name) == first.input.get(1))?;
            usize::try_from(*weights.dims.last()?).ok().filter(|&width| width > 0)
        };
        Self { data, lengths, width: width() }
    }

    /// Every way in which the inputs may be meant, the likeliest first.
    pub(super) fn layouts(&self) -> Vec<Layout> {
        let of_input = |(source, input): (usize, &&ValueInfoProto)| {
            let (rank, last) = (dimensions(input).len(), dimensions(input).len().checked_sub(1));
            let axes = move || [1, 0, 2, 3].into_iter().filter(move |&axis| axis < rank).map(Some);
            let features = [last].into_iter().chain(axes().filter(move |&axis| axis != last));
            features.chain([None]).flat_map(move |features| {
                let times = axes().filter(move |&time| time != features).chain([None]);
                times.map(move |time| Layout { source, time, features })
            })
        };
        let layouts = self.data.iter().enumerate().take(MAX_CANDIDATES).flat_map(of_input);
        layouts.filter(|layout| self.features(*layout).is_some()).collect()
    }

    fn features(&self, layout: Layout) -> Option<usize> {
        let Some(axis) = layout.features else { return Some(1) };
        let stated = dimensions(self.data[layout.source]);
        fixed(&stated[axis]).or(self.width.filter(|_| axis + 1 == stated.len()))
    }

    /// The value of each input.
    pub(super) fn values(
        &self,
        layout: Layout,
        stand_ins: StandIns,
        trace: &mut Trace,
    ) -> Result<Vec<(&'a str, Result<Value>)>> {
        let sequence = self.data[layout.source];
        let (stated, width) = (dimensions(sequence), self.features(layout).unwrap_or(1));
        let mut axes: Vec<Axis> = Vec::new();
        for (at, dimension) in stated.iter().enumerate() {
            axes.push(match Some(at) {
                axis if axis == layout.features => signal::features(width),
                axis if axis == layout.time => open_axis(Role::Time, dimension, stand_ins.time),
                _ => open_axis(Role::Batch(at), dimension, stand_ins.batch),
            });
        }
        check_sizes(&axes)
            .map_err(|fault| fault.at(format!("input {}", quoted(&sequence.name))))?;
        trace.time = layout.time.map(|time| axes[time].clone()).unwrap_or_default();
        trace.batch =
            axes.concat().into_iter().filter(|it| matches!(it.role, Role::Batch(_))).collect();
        ensure!(
            element(sequence).is_none_or(Element::is_float),
            Unsupported,
            "takes whole numbers, as an embedding does; export the layers after it"
        );
        element(sequence).inspect(|&element| trace.computes_in(element));
        let flow = trace.flows.add_at(Step::Every, Operation::Input, &[], width);

        let mut values = vec![(sequence.name.as_str(), Ok(Value::Signal(Signal { flow, axes })))];
        for input in self.data.iter().filter(|input| !std::ptr::eq(**input, sequence)) {
            values.push((&input.name, state(input, stand_ins, trace)));
        }
        for input in &self.lengths {
            let size = |dimension| fixed(dimension).unwrap_or(signal::size(&trace.batch)) as i64;
            let shape = extent::sizes(&dimensions(input).iter().map(size).collect::<Vec<_>>())?;
            let steps = trace.steps() as f64;
            let lengths = constant::build(shape, Element::I64, &mut trace.budget, |_| steps);
            values.push((&input.name, lengths.map(Value::from)));
        }
        Ok(values)
    }

    /// What reading the inputs in this way assumes.
    pub(super) fn assumptions(&self, layout: Layout) -> Vec<String> {
        let full = |input: &&ValueInfoProto| {
            format!("The input {} is taken to be the full length.", quoted(&input.name))
        };
        let stated = dimensions(self.data[layout.source]);
        let is_named = |at: Option<usize>, words: &[&str]| {
            let name = at.and_then(|at| stated[at].dim_param.as_deref()).unwrap_or_default();
            words.iter().any(|word| name.to_lowercase().contains(word))
        };
        let is_single = |at: Option<usize>| at.is_none_or(|at| fixed(&stated[at]) == Some(1));
        // A layer that lacks batch_first runs along the first axis of [batch, time, features].
        let is_swapped = stated.len() == 3
            && layout.time == Some(0)
            && (is_named(Some(0), &["batch"])
                || is_single(Some(0)) && fixed(&stated[1]).is_some_and(|size| size > 1)
                || is_named(Some(1), &["seq", "time"]));
        let swapped = is_swapped.then(|| {
            "The graph takes the first axis of its input as time, and the second as separate \
             sequences. If the second is meant as time, its layers lack batch_first."
                .to_owned()
        });
        self.lengths.iter().map(full).chain(swapped).collect()
    }
}

/// The edges from whose values some `sequence_lens` is computed.
fn sequence_lengths(graph: &GraphProto) -> HashSet<&str> {
    let mut edges = HashSet::new();
    for node in graph.node.iter().rev() {
        if RECURRENT.contains(&node.op_type.as_str()) {
            edges.extend(node.input.get(4).map(String::as_str));
        } else if node.op_type != "Shape" && node.output.iter().any(|it| edges.contains(&**it)) {
            edges.extend(node.input.iter().map(String::as_str));
        }
    }
    edges
}

/// An input that is not the sequence. Its last axis holds cells, and one before may be the batch.
fn state(input: &ValueInfoProto, stand_ins: StandIns, trace: &mut Trace) -> Result<Value> {
    ensure!(
        element(input).is_none_or(Element::is_float),
        Unsupported,
        "its input {} holds whole numbers. If they are the sequences' lengths, export it under \
         the name \"lengths\"",
        quoted(&input.name)
    );
    let stated = dimensions(input);
    let width = stated.last().and_then(fixed).unwrap_or(1);
    let axis = |(at, dimension): (usize, &Dimension)| {
        let size = fixed(dimension).unwrap_or(signal::size(&trace.batch));
        match stated.len() - at {
            1 => signal::features(width),
            2 if size == signal::size(&trace.batch) => trace.batch.clone(),
            _ => open_axis(Role::Batch(usize::MAX - at), dimension, stand_ins.batch),
        }
    };
    let axes: Vec<Axis> = stated.iter().enumerate().map(axis).collect();
    check_sizes(&axes)?;
    Ok(Value::Signal(Signal { flow: trace.flows.add(Operation::GivenState, &[], width), axes }))
}

fn check_sizes(axes: &[Axis]) -> Result<()> {
    extent::sizes(&axes.iter().map(|axis| signal::size(axis) as i64).collect::<Vec<_>>()).map(drop)
}

fn open_axis(role: Role, dimension: &Dimension, stand_in: usize) -> Axis {
    signal::axis(role, fixed(dimension).unwrap_or(stand_in), fixed(dimension).is_none())
}

fn fixed(dimension: &Dimension) -> Option<usize> {
    usize::try_from(dimension.dim_value?).ok().filter(|&size| size > 0)
}

fn element(input: &ValueInfoProto) -> Option<Element> {
    stored::element(input.tensor_type()?.elem_type.into()).ok()
}

fn dimensions(input: &ValueInfoProto) -> &[Dimension] {
    static UNSTATED: [Dimension; 3] = [const { Dimension { dim_value: None, dim_param: None } }; 3];
    let shape = input.tensor_type().and_then(|kind| kind.shape.as_ref());
    shape.map_or(&UNSTATED, |shape| &shape.dim)
}
