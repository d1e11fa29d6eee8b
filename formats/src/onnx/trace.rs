//! What one run of a graph has found so far.

use std::collections::HashMap;
use std::rc::Rc;

use lstmcert_engine::model::Matrix;

use super::flow::{Flows, Operation};
use super::signal::{self, Axis, Signal};
use crate::error::{Result, ensure};
use crate::stage::Stage;
use crate::tensor::{Budget, Element, Tensor};

/// The values that may be computed beyond a few copies of what the file stores.
const SPARE_VALUES: usize = 1 << 22;

/// A stored array that the trace holds on to, and whether it is read transposed.
type Use = (*const Tensor, bool);

pub(super) struct Trace {
    pub(super) flows: Flows,
    /// The time axis of the graph's input.
    pub(super) time: Axis,
    /// Its other axes, apart from the features.
    pub(super) batch: Axis,
    /// For whatever is computed or copied.
    pub(super) budget: Budget,
    /// The type of any arithmetic in 16 bits.
    pub(super) narrow: Option<Element>,
    /// Whether a recurrent layer or a loop has run along `time`.
    pub(super) has_recurred: bool,
    /// An unrolled cell uses one matrix at every step.
    products: HashMap<Use, (Rc<Tensor>, Rc<Stage>)>,
}

impl Trace {
    pub(super) fn new() -> Self {
        Self {
            flows: Flows::default(),
            time: Axis::new(),
            batch: Axis::new(),
            budget: Budget(SPARE_VALUES),
            narrow: None,
            has_recurred: false,
            products: HashMap::new(),
        }
    }

    pub(super) fn steps(&self) -> usize {
        signal::size(&self.time)
    }

    /// Notes that data passes through this type.
    pub(super) fn computes_in(&mut self, element: Element) {
        if matches!(element, Element::F16 | Element::BF16) {
            self.narrow = Some(element);
        }
    }

    /// Applies a stage that keeps the number of features.
    pub(super) fn push(&mut self, signal: &mut Signal, stage: Stage) -> Result<()> {
        signal.apply(Operation::Stage(stage.into()), &mut self.flows)
    }

    /// Multiplies the features, which are along this axis, by a matrix or a vector.
    pub(super) fn multiply(
        &mut self,
        signal: &mut Signal,
        along: usize,
        (weight, transposed): (&Rc<Tensor>, bool),
    ) -> Result<()> {
        let key = (Rc::as_ptr(weight), transposed);
        if !self.products.contains_key(&key) {
            self.budget.spend(&weight.shape)?;
            let matrix = match weight.shape[..] {
                [length @ (1..)] => Matrix::from_fn(1, length, |_, column| weight.values[column]),
                _ if transposed => weight.transposed_matrix()?,
                _ => weight.matrix()?,
            };
            self.products.insert(key, (weight.clone(), Stage::Linear(matrix).into()));
        }
        let stage = self.products[&key].1.clone();
        let found = signal.check_features(along, &self.flows)?;
        let taken = weight.shape[if transposed { 0 } else { weight.shape.len() - 1 }];
        ensure!(found == taken, Invalid, "takes {taken} features, but is given {found}");
        let width = weight.values.len() / taken;
        signal.check_unpadded()?;
        signal.flow = self.flows.add(Operation::Stage(stage), &[signal.flow], width);
        signal.axes[along] = signal::features(width);
        Ok(())
    }
}
