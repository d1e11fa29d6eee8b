//! Plants, controllers, sensors and networks that are connected by name, as in a system's file.
//!
//! A reader fills a [`Description`]. `names` finds the order in which its quantities need each
//! other, and `compile` writes it out as one `program` of the operations that formulas use. The
//! `machine` runs that program: for `runner` in the kernel's lanes, and for `simulation` in plain
//! `f64`.

mod compile;
mod definition;
mod description;
mod design;
mod external;
mod free_run;
mod latent;
mod linear;
mod machine;
mod names;
mod program;
mod runner;
mod simulation;
mod wording;

pub use compile::MAX_OPERATIONS;
pub use definition::{ClosedLoop, MAX_NAMES, MAX_SUBSTEPS};
pub use description::{Change, Description, Equation, Linear, Meaning, Mistake, NamedFormula};
pub use description::{Network, Pid, Port, Quantity, Text};
pub use design::{Choice, Design};
pub use external::{Behaviour, External};
pub use free_run::{Feedback, FreeRun};
pub use linear::{MAX_ORDER, StateSpace};
pub(crate) use runner::LoopRunner;
pub use simulation::Given;
