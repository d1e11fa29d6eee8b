//! The tree of wirings: at each place in an order, what may stand there and at what cost.
//!
//! A cost is about the surprise of a choice. What the file suggests is free, and the wiring of
//! least cost is the simplest.

use lstmcert_engine::model::Activation::{self, Linear, Relu, Sigmoid, Tanh};

use super::names::{End, mentions};
use super::order::Order;
use super::plan::{Cells, Operator, Step};
use super::unwired::{Body, Freedom, NamedLayer, Spare, UnwiredNetwork};
use crate::stage::Function;

/// The most arrays that are tried in one role, and the most inputs that are tried as a skip.
const MAX_SPARES: usize = 8;
const MAX_SKIPS: usize = 64;
/// The slopes of `hard_sigmoid` in Keras 2 and 3.
const SLOPES: [f64; 2] = [0.2, 1.0 / 6.0];

const OFFSETS: &str = "mean mu avg center centre offset shift bias min loc";
const GAINS: &str = "std stdev sd sigma deviation scale gain range span max factor";
const DEVIATIONS: &str = "std stdev sd sigma deviation";
const VARIANCES: &str = "var variance";

/// A cost, and the steps that it pays for.
pub(super) type Choice = (u32, Vec<Step>);

#[derive(Clone, Copy)]
enum Place {
    Scaling(End),
    InputClip,
    /// The layer at this position in the order, and what follows it.
    Layer(usize),
    Activation(usize),
    Skip,
    ActivationAfterSkip,
    SkipAfterScaling,
    /// Where what was not used is paid for.
    Finish,
}

pub(super) struct Tree<'a> {
    network: &'a UnwiredNetwork,
    order: &'a Order,
    /// The activation after each dense layer, if the user gave them.
    stated: Option<&'a [Activation]>,
    places: Vec<Place>,
}

impl<'a> Tree<'a> {
    pub(super) fn new(
        network: &'a UnwiredNetwork,
        order: &'a Order,
        stated: Option<&'a [Activation]>,
    ) -> Self {
        let mut places = vec![Place::Scaling(End::Input), Place::InputClip];
        places.extend(
            (0..order.layers.len()).flat_map(|at| [Place::Layer(at), Place::Activation(at)]),
        );
        places.extend([Place::Skip, Place::ActivationAfterSkip, Place::Scaling(End::Output)]);
        places.extend([Place::SkipAfterScaling, Place::Finish]);
        Self { network, order, stated, places }
    }

    pub(super) fn depth(&self) -> usize {
        self.places.len()
    }

    /// Whether a recurrent layer is chosen at `depth` or later.
    pub(super) fn has_memory_from(&self, depth: usize) -> bool {
        let has_memory =
            |place: &Place| matches!(*place, Place::Layer(at) if self.layer(at).is_recurrent());
        self.places[depth..].iter().any(has_memory)
    }

    /// What may follow the steps `before`, which fill the places up to `depth`.
    pub(super) fn choices(&self, depth: usize, before: &[Step]) -> Vec<Choice> {
        let last = before.last();
        let mut choices = match self.places[depth] {
            Place::Scaling(end) => self.scalings(end),
            Place::InputClip => {
                let clips = self.network.functions().filter(|it| matches!(it, Function::Clip(_)));
                let clips = clips.map(|clip| (1, vec![Step::Activation(clip)]));
                [(0, Vec::new())].into_iter().chain(clips).collect()
            }
            Place::Layer(at) => self.layers(self.layer(at), before),
            Place::Activation(at) => self.activations(self.layer(at).then, before),
            Place::Skip => self.skips(),
            Place::ActivationAfterSkip if last.is_some_and(Step::is_skip) => {
                self.activations(None, before)
            }
            Place::SkipAfterScaling
                if last.is_some_and(Step::is_scaling) && !before.iter().any(Step::is_skip) =>
            {
                self.skips()
            }
            Place::ActivationAfterSkip | Place::SkipAfterScaling => vec![(0, Vec::new())],
            Place::Finish => {
                let is_unused = |spare: &&Spare| !before.iter().any(|step| step.uses(&spare.name));
                let unused =
                    self.network.spares.iter().filter(|it| !it.is_beside).filter(is_unused);
                vec![(unused.count().min(3) as u32, Vec::new())]
            }
        };
        if let Some(stated) = self.stated {
            let is_whole = depth + 1 == self.depth();
            choices.retain(|(_, more)| self.agrees(stated, before.iter().chain(more), is_whole));
        }
        choices
    }

    fn layer(&self, at: usize) -> &'a NamedLayer {
        &self.network.layers[self.order.layers[at]]
    }

    /// Whether the activations between each dense layer and the next layer are the stated one.
    fn agrees<'s>(
        &self,
        stated: &[Activation],
        steps: impl Iterator<Item = &'s Step>,
        is_whole: bool,
    ) -> bool {
        let mut stated = stated.iter().copied();
        // What is still to come after the last dense layer, if that is the last layer.
        let mut due: Option<Activation> = None;
        for step in steps {
            match step {
                Step::Activation(Function::Plain(it)) if due == Some(*it) => due = Some(Linear),
                Step::Activation(_) if due.is_some() => return false,
                Step::Layer(name, _) => {
                    let Some(layer) = self.network.layer(name).ok().filter(|it| !it.is_norm())
                    else {
                        continue;
                    };
                    if due.is_some_and(|due| due != Linear) {
                        return false;
                    }
                    due = if layer.is_dense() { stated.next() } else { None };
                }
                _ => {}
            }
        }
        !is_whole || due.is_none_or(|due| due == Linear)
    }

    fn activations(&self, shown: Option<Function>, before: &[Step]) -> Vec<Choice> {
        // A normalisation seldom has an activation on both sides.
        let is_second = match before {
            [.., Step::Activation(_), Step::Layer(name, _)] => {
                self.network.layer(name).is_ok_and(NamedLayer::is_norm)
            }
            _ => false,
        };
        let is_positive = self.is_positive(before);
        let changes = |function: &Function| match function {
            Function::Plain(Linear | Tanh | Sigmoid) | Function::Clip(_) => true,
            _ => !is_positive,
        };
        let cost = |function: Function| match shown {
            Some(shown) if shown == function => 0,
            Some(shown) if function == Function::LINEAR && !changes(&shown) => 0,
            Some(_) => 3,
            None if function == Function::LINEAR => 0,
            None if is_second => 4,
            None if before.contains(&Step::Activation(function)) => 1,
            None if self.network.functions().any(|known| known == function) => 1,
            None if function == Function::RELU => 2,
            None => 3,
        };
        let steps = |function| {
            Vec::from_iter((function != Function::LINEAR).then_some(Step::Activation(function)))
        };
        // A function with a parameter is tried only if the file has it.
        let mut functions: Vec<_> = Activation::ALL.iter().copied().map(Function::Plain).collect();
        for known in self.network.functions().take(MAX_SPARES).chain(shown) {
            if !functions.contains(&known) {
                functions.push(known);
            }
        }
        functions.into_iter().filter(changes).map(|it| (cost(it), steps(it))).collect()
    }

    /// Whether `steps` end in cells that give no negative value.
    fn is_positive(&self, steps: &[Step]) -> bool {
        let Some(Step::Layer(name, cells)) = steps.last() else { return false };
        let last = self.network.layer(name).ok().and_then(|layer| layer.body.cells().last());
        let activation = last.map(|last| cells.activation.unwrap_or(last.activation()));
        matches!(activation, Some(Relu | Sigmoid))
    }

    fn layers(&self, layer: &NamedLayer, before: &[Step]) -> Vec<Choice> {
        let (Body::Recurrent { freedom, .. }, Some(cell)) =
            (&layer.body, layer.body.cells().next())
        else {
            return vec![(0, vec![Step::layer(&layer.name)])];
        };
        let earlier = before.iter().rev().find_map(|step| match step {
            Step::Layer(name, cells)
                if self.network.layer(name).is_ok_and(NamedLayer::is_recurrent) =>
            {
                Some(cells)
            }
            _ => None,
        });
        let mut settings = vec![(0, Cells::default())];
        let others = match freedom {
            Freedom::None => &[][..],
            Freedom::TanhOrRelu => &[Tanh, Relu],
            Freedom::Any => Activation::ALL,
        };
        let others = others.iter().filter(|&&other| other != cell.activation()).map(|&other| {
            let is_repeated = earlier.is_some_and(|cells| cells.activation == Some(other));
            (
                if is_repeated {
                    0
                } else if other == Relu {
                    1
                } else {
                    3
                },
                other,
            )
        });
        vary(&mut settings, others, |cells, other| cells.activation = Some(other));
        if *freedom == Freedom::Any && cell.gate_activation().is_some() {
            let cost =
                |slope| if earlier.is_some_and(|it| it.slope == Some(slope)) { 0 } else { 2 };
            vary(&mut settings, SLOPES.map(|it| (cost(it), it)), |cells, it| {
                cells.slope = Some(it)
            });
        }
        let starts = |words| self.spares(|spare| layer.body.takes_start(spare.values.len()), words);
        vary(&mut settings, starts("h hx hidden state"), |cells, it| cells.h0 = Some(it));
        if cell.memories() > 0 {
            vary(&mut settings, starts("c cx cell"), |cells, it| cells.c0 = Some(it));
        }
        let step = |(cost, cells)| (cost, vec![Step::Layer(layer.name.clone(), cells)]);
        settings.into_iter().map(step).collect()
    }

    /// The arrays that `fit`, each at a cost that is low if its name has one of `words`.
    fn spares(&self, fits: impl Fn(&Spare) -> bool, words: &str) -> Vec<(u32, String)> {
        let cost = |spare: &Spare| {
            u32::from(spare.is_beside) + if mentions(&spare.name, words) { 0 } else { 2 }
        };
        let fitting = self.network.spares.iter().filter(|spare| fits(spare));
        let mut spares: Vec<_> = fitting.map(|spare| (cost(spare), spare.name.clone())).collect();
        spares.sort();
        spares.truncate(MAX_SPARES);
        spares
    }

    /// An offset and a gain in either order, one of them, or a range.
    fn scalings(&self, end: End) -> Vec<Choice> {
        use Operator::{Add, Div, DivSqrt, Mul, MulSqrt, Sub};
        let (inputs, outputs) = self.order.widths(self.network);
        let (width, usual) =
            if end == End::Input { (inputs, [Sub, Div]) } else { (outputs, [Add, Mul]) };
        let arrays = |words, neutral: f64| {
            let fits = |spare: &Spare| {
                [1, width].contains(&spare.values.len())
                    && spare.values.iter().any(|&it| it != neutral)
            };
            let is_misplaced = |name: &str| End::named_by(name).is_some_and(|named| named != end);
            let placed =
                |(cost, name): (u32, String)| (cost + 3 * u32::from(is_misplaced(&name)), name);
            self.spares(fits, words).into_iter().map(placed).collect::<Vec<_>>()
        };
        let (offsets, gains) = (arrays(OFFSETS, 0.0), arrays(GAINS, 1.0));
        let steps = |arrays: &[(u32, String)], operators: [Operator; 2]| -> Vec<(u32, Step)> {
            let step = |(cost, name): &(u32, String), operator| {
                (
                    cost + u32::from(!usual.contains(&operator)),
                    Step::Scale(operator, name.clone(), 0.0),
                )
            };
            arrays.iter().flat_map(|array| operators.map(|it| step(array, it))).collect()
        };
        let (shifts, mut products) = (steps(&offsets, [Add, Sub]), steps(&gains, [Mul, Div]));
        // Beside its own root, a variance would only be a rival that computes the same.
        if !gains.iter().any(|(_, name)| mentions(name, DEVIATIONS)) {
            let root = if end == End::Input { DivSqrt } else { MulSqrt };
            let variances = arrays(VARIANCES, 1.0).into_iter();
            let variances = variances.filter(|(_, name)| mentions(name, VARIANCES));
            products.extend(variances.map(|(cost, name)| (cost, Step::Scale(root, name, 0.0))));
        }

        let mut choices = vec![(0, Vec::new())];
        choices
            .extend(shifts.iter().chain(&products).map(|(cost, step)| (*cost, vec![step.clone()])));
        for ((shift_cost, shift), (product_cost, product)) in pairs(&shifts, &products) {
            let mut both = vec![shift.clone(), product.clone()];
            if end == End::Output {
                both.reverse();
            }
            choices.push((shift_cost + product_cost, both.clone()));
            both.reverse();
            choices.push((shift_cost + product_cost + 1, both));
        }
        let (lows, highs) = (arrays("min low lo lower", 0.0), arrays("max high hi upper", 0.0));
        let range = if end == End::Input { Step::FromRange } else { Step::ToRange };
        for ((low_cost, low), (high_cost, high)) in pairs(&lows, &highs).filter(|(a, b)| a.1 != b.1)
        {
            choices.push((low_cost + high_cost, vec![range([low.clone(), high.clone()])]));
        }
        choices
    }

    fn skips(&self) -> Vec<Choice> {
        let (inputs, outputs) = self.order.widths(self.network);
        let firsts = (0..(inputs + 1).saturating_sub(outputs)).take(MAX_SKIPS);
        let direct = firsts.map(|first| (if first == 0 { 2 } else { 3 }, Step::Skip(first)));
        let left_out = (0..self.network.layers.len()).filter(|it| !self.order.layers.contains(it));
        let bypasses = left_out.map(|layer| &self.network.layers[layer]);
        let bypasses = bypasses.filter(|it| it.is_dense() && it.body.widths() == (inputs, outputs));
        let skips = direct.chain(bypasses.map(|layer| (0, Step::SkipThrough(layer.name.clone()))));
        [(0, Vec::new())].into_iter().chain(skips.map(|(cost, step)| (cost, vec![step]))).collect()
    }
}

/// Adds to `settings` a copy of each with every one of `values`.
fn vary<T: Clone>(
    settings: &mut Vec<(u32, Cells)>,
    values: impl IntoIterator<Item = (u32, T)>,
    set: fn(&mut Cells, T),
) {
    let originals = settings.clone();
    for (extra, value) in values {
        settings.extend(originals.iter().cloned().map(|(cost, mut cells)| {
            set(&mut cells, value.clone());
            (cost + extra, cells)
        }));
    }
}

fn pairs<'a, T>(left: &'a [T], right: &'a [T]) -> impl Iterator<Item = (&'a T, &'a T)> {
    left.iter().flat_map(move |left| right.iter().map(move |right| (left, right)))
}
