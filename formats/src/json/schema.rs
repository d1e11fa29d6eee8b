//! The keys of the model file. Any other key is refused, since it might change the function.

use serde::de::IgnoredAny;
use serde::{Deserialize, Serialize};

pub(super) const FORMAT: &str = "lstmcert-model";
pub(super) const VERSION: u64 = 1;

pub(super) type Rows = Vec<Vec<f64>>;

#[derive(Default, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct File {
    pub(super) format: String,
    pub(super) version: u64,
    pub(super) strictly_proper: bool,
    pub(super) sample_time: Option<f64>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(super) window: Option<usize>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(super) assumptions: Vec<String>,
    pub(super) inputs: Vec<FileChannel>,
    pub(super) outputs: Vec<FileChannel>,
    pub(super) layers: Vec<FileLayer>,
    pub(super) head: Vec<FileDense>,
    // Notes for people, which cannot change the function.
    #[serde(default, skip_serializing, rename = "name")]
    pub(super) _name: IgnoredAny,
    #[serde(default, skip_serializing, rename = "description")]
    pub(super) _description: IgnoredAny,
    #[serde(default, skip_serializing, rename = "comment")]
    pub(super) _comment: IgnoredAny,
    #[serde(default, skip_serializing, rename = "notes")]
    pub(super) _notes: IgnoredAny,
    #[serde(default, skip_serializing, rename = "source")]
    pub(super) _source: IgnoredAny,
    #[serde(default, skip_serializing, rename = "metadata")]
    pub(super) _metadata: IgnoredAny,
}

#[derive(Default, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct FileChannel {
    pub(super) name: String,
    pub(super) center: f64,
    pub(super) scale: f64,
    #[serde(default, skip_serializing, rename = "unit")]
    pub(super) _unit: IgnoredAny,
    #[serde(default, skip_serializing, rename = "description")]
    pub(super) _description: IgnoredAny,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[expect(non_snake_case, reason = "the keys are the paper's symbols")]
pub(super) struct FileLayer {
    pub(super) kind: String,
    pub(super) gate_activation: String,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(super) gate_slope: Option<f64>,
    pub(super) W_f: Rows,
    pub(super) U_f: Rows,
    pub(super) b_f: Vec<f64>,
    pub(super) W_i: Rows,
    pub(super) U_i: Rows,
    pub(super) b_i: Vec<f64>,
    pub(super) W_c: Rows,
    pub(super) U_c: Rows,
    pub(super) b_c: Vec<f64>,
    pub(super) W_o: Rows,
    pub(super) U_o: Rows,
    pub(super) b_o: Vec<f64>,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct FileDense {
    pub(super) weight: Rows,
    pub(super) bias: Vec<f64>,
    pub(super) activation: String,
}
