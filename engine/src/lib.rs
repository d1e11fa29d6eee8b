//! The mathematics of lstmcert: recurrent models, their stability tests, and scenario certificates.
//!
//! A [`Model`] goes into a [`Study`], which runs random scenarios through it on every core and
//! gives certificates. Nothing here reads a file or prints.
//!
//! ```
//! use lstmcert_engine::model::{Gate, GateActivation, Layer, Matrix, Parts};
//! use lstmcert_engine::{Model, Settings, Study};
//!
//! // One cell whose weights are all 0.2; `lstmcert-formats` reads real models.
//! let weight = || Matrix::from_fn(1, 1, |_, _| 0.2);
//! let gates = [(); 4].map(|()| Gate { input: weight(), recurrent: weight(), bias: vec![0.2] });
//! let model = Model::new(Parts::new(vec![Layer::new(GateActivation::Sigmoid, gates)], vec![]))?;
//!
//! let mut settings = Settings::default();
//! settings.safe_radius = Some(0.5);
//! let mut study = Study::new(settings)?;
//! study.add("one cell", model)?;
//! for (case, certificate) in study.run()?.certificates() {
//!     assert_eq!(certificate.verdict(), Some("safe"));
//!     println!("{}", case.statement(certificate));
//! }
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

pub mod bracket;
mod compat;
#[doc(hidden)]
pub mod decimal;
mod error;
pub mod falsify;
#[doc(hidden)]
pub mod formula;
mod gradient;
mod kernel;
mod limit;
pub mod model;
mod monitor;
pub mod plant;
mod random;
mod reducer;
pub mod reference;
mod rounding;
pub mod sample_size;
pub mod scenario;
pub mod setting;
pub mod stability;
pub mod study;
mod system;
pub mod tail;
#[cfg(test)]
mod testing;

pub use error::{Error, ErrorKind};
pub use kernel::InstructionSet;
pub use limit::Limit;
pub use model::Model;
pub use study::{Settings, Study};
#[doc(hidden)]
pub use system::closed_loop;
