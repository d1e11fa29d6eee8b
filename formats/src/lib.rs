//! Model files and data tables, in and out.
//!
//! [`read_model`] takes lstmcert's JSON, PyTorch, safetensors, ONNX, Keras, MATLAB, RTNeural and NAM
//! files. It reads a network or refuses it by name, and never runs anything in a file. [`import`]
//! adds names and scaling, and finds the wiring of weights alone from a recorded run. [`Table`]
//! reads logs as people save them. [`model_to_json`], [`model_to_onnx`], [`to_csv`] and
//! [`witness_csv`] write.
//!
//! ```
//! use std::path::Path;
//!
//! use lstmcert_formats::{Table, read_model};
//!
//! let model = read_model(Path::new("../examples/ph.json"))?;
//! let log = Table::parse(b"time;Q3\n0;14,5\n10;15\n", Path::new("log.csv"))?;
//! let inputs = log.input_columns(&model, &[])?;
//! assert_eq!(log.rows(&inputs.columns)?, [[14.5], [15.0]]);
//! # Ok::<(), lstmcert_formats::Error>(())
//! ```

mod archive;
mod error;
mod file;
pub mod import;
mod json;
mod keras;
mod matlab;
mod model;
mod onnx;
mod options;
mod pickle;
mod pytorch;
mod realtime;
mod stage;
#[doc(hidden)]
pub mod system;
pub mod table;
mod tensor;
mod weights;
mod wiring;
mod witness;

pub use error::{Error, ErrorKind};
pub use json::model_to_json;
pub use model::{has_model_extension, model_from_json, read_model};
pub use onnx::{ExportError, model_to_onnx, model_to_stateful_onnx};
pub use options::ReadOptions;
pub use table::{Cell, Difference, Selection, Table, TimeStep, to_csv};
pub use witness::{definition_csv, run_csv, witness_csv};
