//! What formulas are compiled for: the names that they may use, and the steps that there are.

use super::mistake::{Fault, unknown_name};
use super::syntax::{Bound, Expression, Kind};
use crate::decimal::rounded;
use crate::model::Channel;
use crate::setting::SAMPLE_TIME;

/// A name that formulas may use. It means `center + scale * x`, for the `x` that a monitor is given.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Symbol {
    /// The name, with its physical units.
    pub channel: Channel,
    /// Set if it never leaves this physical interval. Rounding may not take it out either, or an
    /// input on its limit would fail a requirement of that limit.
    pub range: Option<[f64; 2]>,
    /// Whether it has one value for each scenario, which a monitor is given at every step.
    pub is_parameter: bool,
    /// Set if it may be the steps of a `delay`: it is then a whole number from 0 to this.
    pub longest_delay: Option<u32>,
}

impl Symbol {
    /// A signal that is given in its physical units.
    pub fn signal(name: impl Into<String>) -> Self {
        Channel::new(name, 0.0, 1.0).into()
    }
}

/// A signal that is given in normalised units.
impl From<Channel> for Symbol {
    fn from(channel: Channel) -> Self {
        Self { channel, range: None, is_parameter: false, longest_delay: None }
    }
}

/// The names and the steps of the runs that are to be judged.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Context {
    /// A monitor asks for each by its place in this list.
    pub symbols: Vec<Symbol>,
    /// The seconds in a step, if they are known.
    pub sample_time: Option<f64>,
    /// The first step that has values: 0, or the last step of a model's first full window.
    pub origin: u32,
    /// Steps before this one are not counted.
    pub burn_in: u32,
    /// The number of steps, from step 0.
    pub horizon: u32,
    /// Whether a scenario is a single window, which has no past.
    pub is_one_window: bool,
    /// Whether the run is a measured log, and so the only one.
    pub is_log: bool,
}

impl Context {
    /// For streams, all of whose steps count.
    pub fn new(symbols: Vec<Symbol>, horizon: u32) -> Self {
        Self {
            symbols,
            sample_time: None,
            origin: 0,
            burn_in: 0,
            horizon,
            is_one_window: false,
            is_log: false,
        }
    }

    pub(super) fn first_counted(&self) -> u32 {
        self.burn_in.max(self.origin)
    }

    /// The places of the symbols with this name.
    pub(super) fn called(&self, name: &str) -> impl Iterator<Item = usize> {
        (0..self.symbols.len()).filter(move |&at| self.symbols[at].channel.name == name)
    }

    /// The place of the one symbol with the `name` that `node` has.
    pub(super) fn find(&self, name: &str, node: &Expression) -> Result<usize, Fault> {
        match self.called(name).collect::<Vec<_>>()[..] {
            [at] => Ok(at),
            [] => {
                let known: Vec<_> =
                    self.symbols.iter().map(|it| it.channel.name.as_str()).collect();
                Err(node.fault(unknown_name(name, &known)))
            }
            _ => Err(node.fault("two signals have this name; give them different ones")),
        }
    }

    /// The first signal that stands under no future operator and no measure.
    pub(super) fn free_signal<'e>(&self, tree: &'e Expression) -> Option<&'e Expression> {
        tree.nodes_within(|node| !node.spans_steps()).find(|node| match &node.kind {
            Kind::Name(name) => !self.called(name).any(|at| self.symbols[at].is_parameter),
            kind => matches!(kind, Kind::Step | Kind::Time),
        })
    }

    /// How many later steps the value at a step waits for. An operator without an interval takes
    /// the steps that there are, and so adds none.
    pub(super) fn look_ahead(&self, tree: &Expression) -> Result<u64, Fault> {
        let mut ahead = 0;
        for operand in &tree.operands {
            ahead = ahead.max(self.look_ahead(operand)?);
        }
        match &tree.kind {
            Kind::Temporal(operator, Some(bounds)) if operator.is_future() => {
                Ok(ahead + u64::from(self.interval(bounds)?[1]))
            }
            _ => Ok(ahead),
        }
    }

    /// An interval's ends in steps.
    pub(super) fn interval(&self, [first, last]: &[Bound; 2]) -> Result<[u32; 2], Fault> {
        let ends = [self.steps(first)?, self.steps(last)?];
        if ends[0] > ends[1] {
            let problem =
                format!("this interval runs backwards, from step {} to {}", ends[0], ends[1]);
            return Err(Fault::new(problem, first.span.start..last.span.end));
        }
        Ok(ends)
    }

    fn steps(&self, bound: &Bound) -> Result<u32, Fault> {
        let fault = |problem: String| Fault::new(problem, bound.span.clone());
        let unit = if bound.is_seconds { self.seconds_a_step().map_err(fault)? } else { 1.0 };
        let (steps, whole) = (bound.value / unit, (bound.value / unit).round());
        // A sample time such as 1/30 s is known only to some digits.
        let slack = if bound.is_seconds { (1e-7 * whole).min(0.01) } else { 0.0 };
        if whole > f64::from(u32::MAX) {
            Err(fault(format!("this is more than the limit of {} steps", u32::MAX)))
        } else if (steps - whole).abs() <= slack {
            Ok(whole as u32)
        } else if bound.is_seconds {
            let [before, after] = [steps.floor(), steps.ceil()].map(|it| rounded(it * unit, 9));
            Err(fault(format!(
                "this is not a whole number of steps of {} s; the nearest are {before}s and {after}s",
                rounded(unit, 9)
            )))
        } else {
            let seconds = bound.value;
            Err(fault(format!(
                "this is not a whole number of steps; for seconds, write {seconds}s"
            )))
        }
    }

    pub(super) fn seconds_a_step(&self) -> Result<f64, String> {
        let remedy = if self.is_log {
            format!("give it with {SAMPLE_TIME}")
        } else {
            "count in steps".into()
        };
        let known = self.sample_time.filter(|seconds| seconds.is_finite() && *seconds > 0.0);
        known.ok_or_else(|| format!("seconds need a sample time, and none is known; {remedy}"))
    }
}
