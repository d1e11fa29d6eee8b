//! What each name refers to, and the order in which a step computes them.

use std::collections::HashMap;

use super::description::{Description, Equation, Meaning, Mistake, Port};
use crate::formula::syntax::{Expression, Kind};
use crate::formula::{Number, unknown_name};

pub(super) struct Names<'a> {
    description: &'a Description,
    places: HashMap<&'a str, usize>,
}

/// The steps by which a `delay` looks back.
#[derive(Clone, Copy)]
pub(super) struct Lag {
    pub(super) least: u32,
    pub(super) most: u32,
    /// The quantity that gives them, unless they are written as a number.
    pub(super) parameter: Option<usize>,
}

/// A quantity that is needed, and the word that asks for it.
type Need<'a> = (usize, &'a Expression);

impl<'a> Names<'a> {
    pub(super) fn new(description: &'a Description) -> Result<Self, Mistake> {
        let mut places = HashMap::new();
        for (place, quantity) in description.quantities.iter().enumerate() {
            let (name, span) = (quantity.name.text.as_str(), &quantity.name.span);
            if ["step", "time"].contains(&name) {
                let problem = format!("{name} is a word of the language; choose another name");
                return Err(Mistake::new(problem, span));
            }
            let is_odd = |character: char| character == '`' || character.is_control();
            if name.is_empty() || name.trim() != name || name.contains(is_odd) {
                let problem =
                    "a name is one line of text, with no backquote and no space at an end";
                return Err(Mistake::new(problem, span));
            }
            if let Some(other) = places.insert(name, place) {
                let mut both = [span, &description.quantities[other].name.span];
                both.sort_by_key(|span| span.start);
                let before = description.text.bytes().take(both[0].start);
                let line = 1 + before.filter(|&byte| byte == b'\n').count();
                let problem = format!("{name} is defined twice: here, and in line {line}");
                return Err(Mistake::new(problem, both[1]));
            }
        }
        Ok(Self { description, places })
    }

    /// The place of the quantity with the `name` that `node` has.
    pub(super) fn find(&self, name: &str, node: &Expression) -> Result<usize, Mistake> {
        self.places.get(name).copied().ok_or_else(|| {
            let known = self.description.quantities.iter().map(|it| it.name.text.as_str());
            Mistake::new(unknown_name(name, &known.collect::<Vec<_>>()), &node.span)
        })
    }

    /// What the second argument of a `delay` may come to.
    pub(super) fn lag(&self, steps: &Expression) -> Result<Lag, Mistake> {
        let (ends, parameter) = match &steps.kind {
            Kind::Name(name) => {
                let place = self.find(name, steps)?;
                match &self.description.quantities[place].meaning {
                    Meaning::Parameter(distribution) => (distribution.whole_ends(), Some(place)),
                    _ => (None, None),
                }
            }
            _ => {
                let whole = constant(steps).filter(|steps| *steps >= 0.0 && steps.fract() == 0.0);
                (whole.map(|steps| [steps as u32; 2]), None)
            }
        };
        let problem = "a delay is a whole number of steps from 0 on, or a parameter that takes \
                       only those, such as { choice = [0, 1, 2] }";
        let [least, most] = ends.ok_or_else(|| Mistake::new(problem, &steps.span))?;
        Ok(Lag { least, most, parameter })
    }

    /// The quantities' places, each after all that it needs within a step.
    pub(super) fn order(&self) -> Result<Vec<usize>, Mistake> {
        let count = self.description.quantities.len();
        let (mut order, mut is_met) = (Vec::new(), vec![false; count]);
        let mut is_ordered = vec![false; count];
        for first in 0..count {
            if std::mem::replace(&mut is_met[first], true) {
                continue;
            }
            // Each quantity on the path waits for the next, and has these needs left.
            let mut path = vec![(first, self.needs(first)?)];
            while let Some((place, needs)) = path.last_mut() {
                let Some((needed, word)) = needs.pop() else {
                    is_ordered[*place] = true;
                    order.push(*place);
                    path.pop();
                    continue;
                };
                if !std::mem::replace(&mut is_met[needed], true) {
                    path.push((needed, self.needs(needed)?));
                } else if !is_ordered[needed] {
                    let circle = path.iter().map(|it| it.0).skip_while(|&place| place != needed);
                    return Err(self.circle(circle.chain([needed]), word));
                }
            }
        }
        Ok(order)
    }

    fn circle(&self, places: impl Iterator<Item = usize>, word: &Expression) -> Mistake {
        let name = |place: usize| self.description.quantities[place].name.text.as_str();
        let names: Vec<_> = places.map(name).collect();
        let problem = format!(
            "these need each other within one step, in a circle: {}; break it with a state, or \
             with a delay such as delay({}, 1, 0)",
            names.join(" -> "),
            names[0]
        );
        Mistake::new(problem, &word.span)
    }

    /// What must be known at a step before the quantity in this `place` is.
    fn needs(&self, place: usize) -> Result<Vec<Need<'a>>, Mistake> {
        let Description { quantities, networks, linear, .. } = self.description;
        let equations: Vec<&Equation> = match quantities[place].meaning {
            Meaning::Parameter(_)
            | Meaning::Input(_)
            | Meaning::ModelInput
            | Meaning::State(..) => Vec::new(),
            Meaning::Signal(ref equation) | Meaning::Term(ref equation) => vec![equation],
            Meaning::Pid(ref pid) => pid.equations().collect(),
            Meaning::Network(Port { block, .. }) => {
                let network = &networks[block];
                network.inputs.iter().filter(|_| network.waits_for_input()).collect()
            }
            Meaning::External(Port { block, .. }) => {
                let external = &self.description.externals[block];
                external.inputs.iter().filter(|_| external.waits_for_input()).collect()
            }
            Meaning::Linear(Port { block, output }) => {
                let gains = linear[block].dynamics.feedthrough(output);
                let inputs = linear[block].inputs.iter().zip(gains);
                inputs.filter(|&(_, &gain)| gain != 0.0).map(|(input, _)| input).collect()
            }
        };
        let mut pending: Vec<&Expression> = equations.into_iter().map(|it| &it.0).collect();
        let mut needs = Vec::new();
        while let Some(node) = pending.pop() {
            match &node.kind {
                Kind::Name(name) => needs.push((self.find(name, node)?, node)),
                Kind::Delay if self.lag(&node.operands[1])?.least > 0 => {
                    pending.extend(&node.operands[1..]);
                }
                _ => pending.extend(&node.operands),
            }
        }
        Ok(needs)
    }
}

/// The value of an expression that is made of numbers alone.
fn constant(node: &Expression) -> Option<f64> {
    let operands: Vec<f64> = node.operands.iter().map(constant).collect::<Option<_>>()?;
    match node.kind {
        Kind::Number(number) => Some(number),
        Kind::Unary(function) => Some(operands[0].unary(function)),
        Kind::Binary(function) => {
            operands.into_iter().reduce(|left, right| left.binary(function, right))
        }
        _ => None,
    }
}
