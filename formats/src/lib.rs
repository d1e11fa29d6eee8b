//! Model files and data tables, in and out.
//!
//! [`read_model`] takes lstmcert's JSON, PyTorch checkpoints, safetensors, ONNX and Keras files. It
//! reads a network exactly or refuses it by name, and never runs anything in a file. [`Table`]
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
mod json;
mod keras;
mod model;
mod onnx;
mod pytorch;
mod stage;
pub mod table;
mod tensor;
mod witness;

pub use error::{Error, ErrorKind};
pub use json::model_to_json;
pub use model::{ReadOptions, has_model_extension, model_from_json, read_model};
pub use onnx::{ExportError, model_to_onnx};
pub use table::{Cell, Difference, Selection, Table, TimeStep, to_csv};
pub use witness::witness_csv;
