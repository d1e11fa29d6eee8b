//! What a graph's inputs and outputs show about how its model is run.

use lstmcert_engine::model::{Parts, Usage};

use crate::tensor::Element;

/// One call of a model, as its file describes it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Interface {
    /// The number of steps that a call takes, if that is fixed.
    pub(crate) steps: Option<usize>,
    /// Whether a call gives the output of every step, and not only of the last.
    pub(crate) every_step: bool,
    pub(crate) start: Start,
    /// The type of any arithmetic in 16 bits.
    pub(crate) narrow: Option<Element>,
}

/// The state in which a call starts.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Start {
    /// The model's own start state.
    Fresh,
    /// The one in which the call before ended.
    Kept,
    /// One that the caller gives. The final state is returned.
    Passed,
    /// One that the caller gives, though the final state is not returned.
    Given,
}

impl Interface {
    /// Sets the model's usage, and states what that assumes.
    pub(crate) fn describe(self, parts: &mut Parts) {
        let restarts =
            matches!(self.start, Start::Fresh | Start::Given) && !parts.is_feed_forward();
        parts.usage = match self.steps {
            _ if !restarts => Usage::Stream,
            // Nothing carries over from one such call to the next.
            Some(1) => Usage::of_window(1),
            _ if self.every_step => Usage::Stream,
            Some(steps) => Usage::of_window(steps),
            None => Usage::LastStep,
        };
        parts.window = self.steps.filter(|_| restarts && parts.usage == Usage::Stream);
        let start = match self.start {
            Start::Fresh | Start::Kept => None,
            Start::Passed => Some(
                "The graph takes its initial states as inputs. Each call is assumed to be given \
                 the final states of the call before.",
            ),
            Start::Given => Some(
                "The graph takes its initial states as inputs, and does not return its final \
                 ones. Each call is assumed to be given zeros.",
            ),
        };
        parts.assumptions.extend(start.map(String::from));
        parts.assumptions.extend(self.narrow.map(|element| {
            let name = if element == Element::BF16 { "bfloat16" } else { "float16" };
            format!(
                "The file computes in {name}, a 16-bit arithmetic. The certificate is about the \
                 exact network, and your program can differ from that by much more than the \
                 printed rounding."
            )
        }));
    }
}
