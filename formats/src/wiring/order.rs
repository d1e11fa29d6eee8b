//! The orders in which a network's layers fit together, and the evidence against each.

use super::names::{End, mentions, numbered};
use super::plan::{Plan, Step};
use super::unwired::{NamedLayer, UnwiredNetwork};

/// A search for orders gives up after this many steps.
const MAX_STEPS: usize = 20_000;
const MAX_ORDERS: usize = 200;
const MAX_LEFT_OUT: usize = 3;

/// Some of a network's layers, each of which takes what the last one gave.
#[derive(Clone, Debug)]
pub(crate) struct Order {
    pub(super) layers: Vec<usize>,
    /// How much speaks against it. The wiring search adds its own costs to this.
    pub(super) cost: u32,
    /// Whether it could be believed without a recorded run.
    pub(super) is_plausible: bool,
}

impl Order {
    /// The numbers of inputs and outputs.
    pub(crate) fn widths(&self, network: &UnwiredNetwork) -> (usize, usize) {
        let widths = |at: usize| network.layers[self.layers[at]].body.widths();
        (widths(0).0, widths(self.layers.len() - 1).1)
    }

    /// Whether it uses every layer, and in a plausible place.
    pub(crate) fn is_believable(&self, network: &UnwiredNetwork) -> bool {
        self.is_plausible && self.layers.len() == network.layers.len()
    }

    /// The layers with nothing between them.
    pub(crate) fn bare_plan(&self, network: &UnwiredNetwork) -> Plan {
        Plan(self.layers.iter().map(|&layer| Step::layer(&network.layers[layer].name)).collect())
    }
}

/// The orders of all the layers in which names that differ only in their numbers count upwards.
/// There is no answer if they are too many to list.
pub(super) fn regular_orders(network: &UnwiredNetwork) -> Option<Vec<Order>> {
    let search = Search::run(network, true);
    (search.steps < MAX_STEPS).then_some(search.found)
}

/// The likeliest orders, even those that go against the numbers or leave layers out.
pub(crate) fn possible_orders(network: &UnwiredNetwork) -> Vec<Order> {
    let mut orders =
        [true, false].map(|is_regular| Search::run(network, is_regular).found).concat();
    orders.sort_by(|a, b| (a.cost, &a.layers).cmp(&(b.cost, &b.layers)));
    orders.dedup_by(|a, b| a.layers == b.layers);
    orders.truncate(MAX_ORDERS);
    orders
}

/// What a layer's name says of its place.
struct Clue {
    stem: String,
    numbers: Vec<u64>,
    end: Option<End>,
    is_bypass: bool,
}

impl Clue {
    fn of(layer: &NamedLayer, network: &UnwiredNetwork) -> Self {
        // What it shares with a recurrent layer's name says nothing of their order.
        let shared = |other: &NamedLayer| {
            layer.name.split('.').zip(other.name.split('.')).take_while(|(a, b)| a == b).count()
        };
        let shared = network.layers.iter().filter(|it| it.is_recurrent()).map(shared).max();
        let own: Vec<&str> = layer.name.split('.').skip(shared.unwrap_or(0)).collect();
        let (stem, numbers) = numbered(&layer.name);
        Self {
            stem,
            numbers,
            // The outermost name counts: `head.input` is at the output.
            end: own.iter().find_map(|part| End::named_by(part)),
            is_bypass: mentions(&layer.name, "skip res residual shortcut bypass direct"),
        }
    }

    fn precedes(&self, other: &Self) -> bool {
        self.stem == other.stem && self.numbers < other.numbers
    }
}

struct Search<'a> {
    network: &'a UnwiredNetwork,
    clues: Vec<Clue>,
    is_regular: bool,
    placed: Vec<usize>,
    found: Vec<Order>,
    steps: usize,
}

impl<'a> Search<'a> {
    fn run(network: &'a UnwiredNetwork, is_regular: bool) -> Self {
        let clues = network.layers.iter().map(|layer| Clue::of(layer, network)).collect();
        let mut search =
            Self { network, clues, is_regular, placed: Vec::new(), found: Vec::new(), steps: 0 };
        search.extend(None);
        search
    }

    fn extend(&mut self, width: Option<usize>) {
        self.steps += 1;
        let layers = 0..self.network.layers.len();
        let rest: Vec<usize> = layers.filter(|layer| !self.placed.contains(layer)).collect();
        if rest.len() <= if self.is_regular { 0 } else { MAX_LEFT_OUT } {
            self.found.extend(self.judge(&rest));
        }
        for &layer in &rest {
            let (inputs, outputs) = self.network.layers[layer].body.widths();
            let is_early = || rest.iter().any(|&it| self.clues[it].precedes(&self.clues[layer]));
            let fits = width.is_none_or(|width| width == inputs);
            if self.steps < MAX_STEPS && fits && !(self.is_regular && is_early()) {
                self.placed.push(layer);
                self.extend(Some(outputs));
                self.placed.pop();
            }
        }
    }

    /// The order of the placed layers, if they could be the network.
    fn judge(&self, left_out: &[usize]) -> Option<Order> {
        let (placed, clues) = (&self.placed, &self.clues);
        let (is_plausible, defies_names) =
            if self.network.layers.iter().any(NamedLayer::is_recurrent) {
                self.judge_recurrent()?
            } else {
                (true, self.judge_feed_forward()?)
            };
        let miscounts = (0..placed.len())
            .any(|at| placed[at..].iter().any(|&later| clues[later].precedes(&clues[placed[at]])));
        let objections = [
            (!is_plausible, 3),
            (miscounts, 3),
            (defies_names, 1),
            (self.network.is_declared && !placed.is_sorted(), 2),
        ];
        let omissions = left_out.iter().map(|&layer| if clues[layer].is_bypass { 1 } else { 4 });
        let objections = objections.into_iter().filter(|(holds, _)| *holds).map(|(_, cost)| cost);
        Some(Order {
            layers: placed.clone(),
            cost: objections.chain(omissions).sum(),
            is_plausible,
        })
    }

    /// Whether the placed layers are plausible, and whether their head has one named for the input.
    /// There is no answer unless one of them is recurrent.
    fn judge_recurrent(&self) -> Option<(bool, bool)> {
        let (placed, layers) = (&self.placed, &self.network.layers);
        let is_recurrent = |&layer: &usize| layers[layer].is_recurrent();
        let (first, last) =
            (placed.iter().position(is_recurrent)?, placed.iter().rposition(is_recurrent)?);
        let (front, head) = (&placed[..first], &placed[last + 1..]);
        let is_headless = !head.iter().any(|&layer| layers[layer].is_dense());
        let is_plausible = front.iter().all(|&it| self.may_lead(it, placed[first], is_headless))
            && head.iter().all(|&it| self.may_follow(it, placed[last]));
        Some((is_plausible, head.iter().any(|&layer| self.clues[layer].end == Some(End::Input))))
    }

    /// Whether a placed layer is named for one end, and stands nearer to the other than one that
    /// is not. There is no answer unless one of them is dense.
    fn judge_feed_forward(&self) -> Option<bool> {
        let rank = |&layer: &usize| match self.clues[layer].end {
            Some(End::Input) => 0,
            None => 1,
            Some(End::Output) => 2,
        };
        let has_dense = self.placed.iter().any(|&layer| self.network.layers[layer].is_dense());
        has_dense.then(|| !self.placed.iter().map(rank).is_sorted())
    }

    /// Whether there is reason to put `layer` before the first recurrent one, `cells`. That it
    /// fits is little reason: so does the head of any network with as many outputs as inputs.
    fn may_lead(&self, layer: usize, cells: usize, is_headless: bool) -> bool {
        let (inputs, outputs) = self.network.layers[layer].body.widths();
        let is_the_only_head = is_headless && self.network.layers[layer].is_dense();
        let is_another_head =
            outputs < inputs && inputs == self.network.layers[cells].body.widths().1;
        match self.clues[layer].end {
            Some(end) => end == End::Input,
            None if self.network.is_declared => {
                layer < cells && !(is_the_only_head && outputs < inputs)
            }
            None => !(is_the_only_head || is_another_head),
        }
    }

    /// Whether nothing forbids `layer` to come after the last recurrent one, `cells`.
    fn may_follow(&self, layer: usize, cells: usize) -> bool {
        self.clues[layer].end != Some(End::Input) || (self.network.is_declared && layer > cells)
    }
}
