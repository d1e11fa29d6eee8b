//! Reference plants, and the experiments that make data from them.
//!
//! ```
//! use lstmcert_engine::plant::Plant;
//! use lstmcert_plant::PhReactor;
//!
//! let mut reactor = PhReactor.start(&[15.6]);
//! let mut ph = [0.0];
//! reactor(&[15.6], &mut ph);
//! assert!((ph[0] - 7.02579).abs() < 1e-5);
//! ```

mod experiment;
mod ph;

use lstmcert_engine::plant::Plant;

pub use experiment::{Experiment, Record};
pub use ph::PhReactor;

/// Every plant.
pub const PLANTS: &[&dyn Plant] = &[&PhReactor];
