//! Trains LSTM models that pass a stability test, with an [interior-point method](interior_point),
//! and finds the [state] of any model from measurements.
//!
//! ```
//! use std::sync::atomic::AtomicBool;
//!
//! use lstmcert_engine::stability::{self, Test};
//! use lstmcert_solver::{Data, Record, Settings, train};
//!
//! // A first-order lag under a staircase input.
//! let (mut inputs, mut outputs, mut level) = (Vec::new(), Vec::new(), 0.0);
//! for step in 0..400 {
//!     let valve = f64::from(step / 15 * 7 % 11);
//!     inputs.push(vec![valve]);
//!     outputs.push(vec![level]);
//!     level += 0.3 * (valve - level);
//! }
//! let record = Record::new("tank", inputs, outputs);
//! let data = Data::new(vec!["valve".into()], vec!["level".into()], vec![record]);
//! let mut settings = Settings::default();
//! settings.cells = vec![2];
//!
//! let trained = train(&data, &settings, &AtomicBool::new(false), |_| ())?;
//! assert!(trained.validation.fit_centered > 98.0);
//! assert!(stability::holds(&stability::assess(&trained.model, &[]), Test::Paper));
//! # Ok::<(), lstmcert_solver::Error>(())
//! ```

mod correlation;
mod error;
pub mod interior_point;
mod recent;
mod scores;
pub mod state;
mod training;

pub use error::Error;
pub use scores::{Scores, score, score_rows};
pub use training::{
    Answer, Assessment, Centering, Data, Linear, Progress, Record, Role, Scorecard, Series,
    Settings, Start, Trace, Trained, train, train_on_series,
};
