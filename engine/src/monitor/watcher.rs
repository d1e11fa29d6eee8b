//! What every monitor provides.

use crate::kernel::{Block, Column};

/// A number that a monitor gives for each scenario. The largest ones matter.
#[derive(Clone, Debug)]
pub(crate) struct NamedScore {
    /// The name under which its bound is reported.
    pub(crate) name: String,
    /// Whether an infinite value means that the scenario has overflowed.
    pub(crate) can_overflow: bool,
}

/// A monitor at work on a pack `P` of scenarios. It is called once a block, and from outside the
/// dispatch, so its arithmetic must be `outlined!`.
pub(crate) trait Watcher<P> {
    /// Begins a scenario in each lane.
    fn start(&mut self);

    /// Takes in the next steps.
    fn observe(&mut self, block: &Block<'_, P>);

    /// Appends the first `lanes` lanes to the monitor's `columns`.
    fn report(&self, lanes: usize, columns: &mut [Column]);
}
