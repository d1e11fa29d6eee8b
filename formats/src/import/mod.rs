//! Making a model of a network: naming and scaling it, checking it against recorded runs, and
//! finding from those the wiring that weights alone do not show.
//!
//! ```
//! use lstmcert_engine::model::Wiring;
//! use lstmcert_formats::ReadOptions;
//! use lstmcert_formats::import::{Labels, Network, Run, Weights};
//!
//! let mut weights = Weights::new();
//! weights.add_array("rnn.weight_ih_l0", &[1, 1], vec![2.0]);
//! weights.add_array("rnn.weight_hh_l0", &[1, 1], vec![0.5]);
//! weights.add_array("fc.weight", &[1, 1], vec![-3.0]);
//! let network = Network::from_weights(weights, &ReadOptions::default())?;
//!
//! let rows = |values: [f64; 3]| values.map(|value| vec![value]).to_vec();
//! let run = Run::new(rows([1.0, -2.0, 4.0]), rows([-5.0, -2.0, -20.0]));
//! let import = network.check(&Labels::default(), &[run], 1e-4)?;
//! assert_eq!(import.plan.unwrap().to_string(), "rnn:relu,fc,skip");
//! assert_eq!(import.model.wiring, Wiring::Confirmed);
//! # Ok::<(), lstmcert_formats::Error>(())
//! ```

mod builder;
mod checker;
mod format;
mod labels;
mod network;
mod outcome;
mod probe;
mod recognition;
mod recording;
mod source;

pub use labels::{ChannelLabels, Labels};
pub use network::Network;
pub use outcome::{Check, Import};
pub use recognition::is_model_file;
pub use recording::{Mismatch, Run};

pub use crate::weights::{Module, Weights};
pub use crate::wiring::{Plan, PlanError};
