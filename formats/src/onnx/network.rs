//! From the vectors that a graph gives back to the chain of stages that computes them.

use std::collections::HashSet;

use super::cell::{Cell, Update};
use super::flow::{Id, Operation, SECOND_INPUT, Step};
use super::recurrent::MIXED_STARTS;
use super::signal::{Role, Signal};
use super::trace::Trace;
use super::unrolled::Steps;
use super::value::Value;
use crate::error::{Result, bail, ensure, fault};
use crate::stage::{Chain, Interface, MAX_STAGES, SKIPS, SUPPORTED, Stage, Start};

const NOT_LAST: &str = "picks a step that is not the last: in time, only the last step or all \
    steps are modelled; check batch_first, or export the whole sequence";

/// What a graph computes, and how it is called.
#[derive(PartialEq)]
pub(super) struct Network {
    pub(super) chain: Chain,
    pub(super) interface: Interface,
}

impl Network {
    /// The network with these `outputs`, which must be one prediction and any final states.
    pub(super) fn of(outputs: Vec<Value>, trace: &mut Trace) -> Result<Self> {
        let (main, all) = prediction(outputs, trace)?;
        let (steps, step) = (trace.steps(), trace.flows[main.flow].step);
        let mut reader = Reader::new(trace);
        let chain = reader.chain(main.flow)?;
        let Reader { mut starts, states, written_out, unrolled, .. } = reader;
        ensure!([Step::Every, Step::At(steps - 1)].contains(&step), Unsupported, "{NOT_LAST}");
        let Some(first) = unrolled.check(&trace.flows, &mut trace.budget) else {
            bail!(
                Unsupported,
                "is unrolled in time, and its steps differ or its start is not zero; give the \
                 PyTorch or Keras file, or export with the layer's own operator"
            )
        };
        starts.extend(first.from_zero.then_some(Start::Fresh));
        starts.extend(first.from_given.then_some(Start::Given));
        starts.dedup();

        let given: HashSet<Id> = all.iter().map(|&id| trace.flows.whole(id)).collect();
        let is_known = |id: &Id| states.contains(id) || *id == trace.flows.whole(main.flow);
        ensure!(
            given.iter().all(is_known),
            Ambiguous,
            "has outputs that are not one prediction and the final states; export it with one"
        );
        // With one step, only the outputs show which vector is the state that is fed back.
        ensure!(
            steps > 1 || written_out.iter().all(|id| given.contains(id)),
            Unsupported,
            "takes a second input, and does not return it as a state; {SUPPORTED}"
        );
        let start = match starts[..] {
            [Start::Given] if given.iter().any(|id| states.contains(id)) => Start::Passed,
            [start] => start,
            [] => Start::Fresh,
            _ => bail!(Unsupported, "{MIXED_STARTS}"),
        };
        let steps = trace.time.iter().all(|factor| !factor.open).then_some(steps);
        let every_step = step == Step::Every;
        Ok(Self { chain, interface: Interface { steps, every_step, start, narrow: trace.narrow } })
    }
}

/// The output that is furthest from the input, and the vector of every output.
fn prediction(outputs: Vec<Value>, trace: &Trace) -> Result<(Signal, Vec<Id>)> {
    let (mut signals, mut joined) = (Vec::new(), Vec::new());
    for output in outputs {
        match output {
            Value::Signal(signal) => signals.push(signal),
            Value::States { layers, .. } => joined.extend(layers),
            _ => {}
        }
    }
    let flows = &trace.flows;
    let rank = |signal: &&Signal| {
        let flow = &flows[signal.flow];
        (flow.operation != Operation::Memory, flows[flows.whole(signal.flow)].depth, flow.step)
    };
    let Some(main) = signals.iter().max_by_key(rank).cloned() else {
        ensure!(!joined.is_empty(), Invalid, "has no output that depends on its inputs");
        bail!(
            Unsupported,
            "has only the joined states of several layers as its output; export one prediction"
        )
    };
    main.check_unpadded()?;
    let folds =
        main.roles().filter_map(|role| if let Role::Fold(at) = role { Some(at) } else { None });
    ensure!(
        folds.collect::<Vec<_>>().is_sorted_by(|slower, faster| slower > faster),
        Unsupported,
        "reorders its outputs with a reshape and a transpose; export it without them"
    );
    Ok((main, signals.iter().chain(&joined).map(|signal| signal.flow).collect()))
}

/// One walk back from the prediction to the input.
struct Reader<'a> {
    trace: &'a mut Trace,
    /// How each recurrent layer starts, unless it is unrolled.
    starts: Vec<Start>,
    /// The states of those layers.
    states: HashSet<Id>,
    /// The states of the layers that are written out in elementary operators.
    written_out: Vec<Id>,
    unrolled: Steps,
    visits: usize,
}

impl<'a> Reader<'a> {
    fn new(trace: &'a mut Trace) -> Self {
        let (starts, written_out) = (Vec::new(), Vec::new());
        Self {
            trace,
            starts,
            states: HashSet::new(),
            written_out,
            unrolled: Steps::default(),
            visits: 0,
        }
    }

    fn chain(&mut self, id: Id) -> Result<Chain> {
        self.visits += 1;
        ensure!(self.visits <= MAX_STAGES, TooLarge, "has more than {MAX_STAGES} operations");
        if let Some(cell) = self.cell(id) {
            return self.written_out(cell);
        }
        let flow = &self.trace.flows[id];
        let (operation, operands, step) =
            (flow.operation.clone(), flow.operands.clone(), flow.step);
        let width = operands.first().map_or(0, |&first| self.trace.flows[first].width);
        let mut chain = match operation {
            Operation::Input => return Ok(Chain::default()),
            Operation::GivenState | Operation::LoopState => bail!(Unsupported, "{SECOND_INPUT}"),
            Operation::Memory => {
                bail!(Unsupported, "reads the LSTM's cell state, and not its output; {SUPPORTED}")
            }
            Operation::Product => bail!(
                Unsupported,
                "multiplies two values that depend on the input, as attention or a gate of its \
                 own does; {SUPPORTED}"
            ),
            Operation::Sum | Operation::Join => return self.junction(&operation, &operands, step),
            Operation::AllSteps => {
                for pair in operands.windows(2) {
                    self.unrolled.expect(Update { old: pair[0], new: pair[1] });
                }
                return self.chain(operands[operands.len() - 1]);
            }
            _ => self.chain(operands[0])?,
        };
        let budget = &mut self.trace.budget;
        match operation {
            Operation::Stage(ref stage) | Operation::Resumed(ref stage) => {
                if stage.is_recurrent() {
                    let is_given = matches!(operation, Operation::Resumed(_));
                    self.starts.push(if is_given { Start::Given } else { Start::Fresh });
                    self.states.insert(id);
                }
                chain.push(stage.clone())?;
            }
            Operation::Pick(span) => {
                budget.spend(&[span.count, width])?;
                chain.pick(&span.indices(), width, budget)?;
            }
            Operation::Clip(range) => chain.push(Stage::Clip(range))?,
            Operation::Leak(slopes) => chain.push(Stage::Leak(slopes))?,
            _ => {}
        }
        Ok(chain)
    }

    /// The cell whose output is this vector, if it looks back a step and is one.
    fn cell(&mut self, id: Id) -> Option<Cell> {
        let Trace { flows, budget, .. } = self.trace;
        let may_be = match (&flows[id].operation, flows.stage(id)) {
            (Operation::Sum | Operation::Product, _) => true,
            (_, Some((Stage::Activation(_), operand))) => flows[operand].recalls,
            _ => flows[id].recalls,
        };
        let cell = may_be.then(|| Cell::of(id, flows, budget))?;
        // An earlier step of a sequence is no state.
        cell.filter(|cell| flows[cell.hidden.old].operation != Operation::OneStep)
    }

    fn written_out(&mut self, cell: Cell) -> Result<Chain> {
        self.trace.has_recurred = true;
        let flows = &self.trace.flows;
        let is_given = |update: Update| flows[update.old].operation == Operation::GivenState;
        match flows[cell.hidden.new].step {
            Step::At(_) => cell.updates().for_each(|update| self.unrolled.expect_state(update)),
            Step::Every if self.trace.time.is_empty() && cell.updates().all(is_given) => {
                self.starts.push(Start::Given);
            }
            _ => return Err(fault!(Unsupported, "joins different steps; {SKIPS}")),
        }
        self.states.extend(cell.updates().map(|update| update.new));
        self.written_out.extend(cell.updates().map(|update| update.new));
        let mut chain = self.chain(cell.input)?;
        chain.push(Stage::from(cell.layer)).map(|()| chain)
    }

    /// The sum of vectors, or vectors side by side.
    fn junction(&mut self, operation: &Operation, operands: &[Id], step: Step) -> Result<Chain> {
        let mut parts = Vec::new();
        for &id in operands {
            parts.push((self.chain(id)?, self.trace.flows[id].width));
            ensure!(self.trace.flows[id].step == step, Unsupported, "{NOT_LAST}");
        }
        match operation {
            Operation::Join => Chain::side_by_side(parts, &mut self.trace.budget),
            _ => Chain::sum(parts.into_iter().map(|(chain, _)| chain).collect()),
        }
    }
}
