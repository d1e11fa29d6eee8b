//! The search for the wiring that reproduces a recorded run.
//!
//! Wirings are tried from the simplest up, as in Dijkstra's algorithm. Those that begin alike share
//! the signal that their beginning gives, so the recurrent layers run once for all the heads. If
//! none fits, the nearest are tried again with [`uniform`] activations, and then with one of the
//! [`constants`] that weights do not show.

use std::collections::{BTreeMap, HashMap, VecDeque};
use std::rc::Rc;

use lstmcert_engine::model::Activation;

use super::choices::Tree;
use super::evaluator::Evaluator;
use super::evidence::{Evidence, Finding, Trial};
use super::operation::Operation;
use super::order::Order;
use super::plan::{Plan, Step};
use super::sample::{Sample, Signal};
use super::unwired::UnwiredNetwork;
use super::{constants, uniform};

/// The work after which the search stops, in multiplications: a few seconds.
const MAX_WORK: usize = 3_000_000_000;
/// The work of keeping one choice in the queue, which bounds the memory too.
const WORK_PER_CHOICE: usize = 3000;
/// The most wirings that are run on the whole of the recording.
const MAX_VERIFIED: usize = 64;

/// Searches the wirings of each order, against the sample for its numbers of inputs and outputs.
/// One that fits its sample is given to `verify`, which returns its error on the whole recording.
pub(crate) fn search(
    network: &UnwiredNetwork,
    stated: Option<&[Activation]>,
    orders: &[(Order, Rc<Sample>)],
    tolerance: f64,
    mut verify: impl FnMut(&Plan) -> f64,
) -> Option<Finding> {
    let roots = orders.iter().enumerate().map(|(index, (order, sample))| Root {
        index,
        tree: Tree::new(network, order, stated),
        sample,
        input_at_marks: sample.at_marks(&sample.input()),
    });
    let roots: Vec<Root<'_>> = roots.collect();
    let mut search = Search { network, queue: BTreeMap::new(), memories: HashMap::new(), work: 0 };
    for (root, (order, sample)) in roots.iter().zip(orders) {
        let has_memory = root.tree.has_memory_from(0);
        let signal = Rc::new(if has_memory { sample.input() } else { root.input_at_marks.clone() });
        search.expand(order.cost, Prefix { root, depth: 0, steps: Vec::new(), signal });
    }

    let (mut evidence, mut verified) = (Evidence::new(tolerance), 0);
    while let Some(cost) = search.least_cost() {
        // However large the network, its simplest wiring is tried.
        let limit = if evidence.is_empty() { 20 * MAX_WORK } else { MAX_WORK };
        if search.work > limit || verified == MAX_VERIFIED || !evidence.wants(cost) {
            break;
        }
        match search.advance() {
            Some(prefix) if prefix.depth < prefix.root.tree.depth() => search.expand(cost, prefix),
            Some(Prefix { root: &Root { index: order, sample, .. }, steps, signal, .. }) => {
                let (plan, mut error) = (Plan(steps), sample.error(&signal));
                if error <= tolerance {
                    (error, verified) = (verify(&plan), verified + 1);
                }
                evidence.add(Trial { plan, order, cost, error, values: sample.values });
            }
            None => {}
        }
    }
    let untried = search.least_cost();
    let samples: Vec<&Sample> = roots.iter().map(|root| root.sample).collect();
    let evaluator = || Evaluator::new(network, &samples, MAX_WORK);
    let mut add = |trials: Vec<Trial>, evidence: &mut Evidence| {
        for mut trial in trials {
            if trial.error <= tolerance {
                trial.error = verify(&trial.plan);
            }
            evidence.add(trial);
        }
    };
    if let (false, Some(cost), None) = (evidence.finding(untried)?.fits, untried, stated) {
        add(uniform::variants(&evidence, cost, evaluator()), &mut evidence);
    }
    if !evidence.finding(untried)?.fits {
        add(constants::fitted(&evidence, stated, tolerance, evaluator()), &mut evidence);
    }
    evidence.finding(untried)
}

struct Root<'a> {
    index: usize,
    tree: Tree<'a>,
    sample: &'a Sample,
    input_at_marks: Signal,
}

/// The first steps of some wirings, and the signal after them.
struct Prefix<'a> {
    root: &'a Root<'a>,
    depth: usize,
    steps: Vec<Step>,
    signal: Rc<Signal>,
}

/// A prefix, and the steps of one choice after it.
type Pending<'a> = (Rc<Prefix<'a>>, Vec<Step>);

struct Search<'a> {
    network: &'a UnwiredNetwork,
    /// By cost. No list is empty.
    queue: BTreeMap<u32, VecDeque<Pending<'a>>>,
    /// The signal after the last recurrent layer, for orders that share it and its sample.
    memories: HashMap<(String, *const Sample), Rc<Signal>>,
    work: usize,
}

impl<'a> Search<'a> {
    fn least_cost(&self) -> Option<u32> {
        self.queue.keys().next().copied()
    }

    fn expand(&mut self, cost: u32, prefix: Prefix<'a>) {
        let prefix = Rc::new(prefix);
        // Depth first among equal costs, so that whole wirings are reached early.
        for (extra, steps) in prefix.root.tree.choices(prefix.depth, &prefix.steps) {
            let pending = (Rc::clone(&prefix), steps);
            let list = self.queue.entry(cost + extra).or_default();
            if extra == 0 {
                list.push_front(pending)
            } else {
                list.push_back(pending)
            }
            self.work += WORK_PER_CHOICE;
        }
    }

    /// Takes the cheapest choice. There is no result if its weights are not valid.
    fn advance(&mut self) -> Option<Prefix<'a>> {
        let mut cheapest = self.queue.first_entry()?;
        let (parent, more) = cheapest.get_mut().pop_front()?;
        if cheapest.get().is_empty() {
            cheapest.remove();
        }
        let (root, depth) = (parent.root, parent.depth + 1);
        let plan = Plan([&parent.steps[..], &more].concat());
        let ends_memory =
            root.tree.has_memory_from(parent.depth) && !root.tree.has_memory_from(depth);
        let signal = if ends_memory {
            let key = (plan.to_string(), std::ptr::from_ref(root.sample));
            if !self.memories.contains_key(&key) {
                let signal = self.signal(&parent, &plan)?;
                self.memories.insert(key.clone(), Rc::new(root.sample.at_marks(&signal)));
            }
            Rc::clone(&self.memories[&key])
        } else {
            self.signal(&parent, &plan)?
        };
        Some(Prefix { root, depth, steps: plan.0, signal })
    }

    /// The signal after a plan that begins with `parent`.
    fn signal(&mut self, parent: &Prefix<'_>, Plan(steps): &Plan) -> Option<Rc<Signal>> {
        (parent.steps.len()..steps.len()).try_fold(Rc::clone(&parent.signal), |signal, at| {
            let operation = Operation::of(self.network, &steps[..at], &steps[at]).ok()?;
            self.work += signal.work(&operation);
            signal.after(&operation, &parent.root.input_at_marks).map(Rc::new)
        })
    }
}
