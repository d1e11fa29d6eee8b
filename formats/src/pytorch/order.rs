//! The order of a state dict's modules, which the file does not record.

use std::collections::BTreeMap;

use lstmcert_engine::model::MAX_LAYERS;

use crate::error::{Result, bail, ensure, listed};
use crate::stage::{SUPPORTED, Stage};

/// The search for an order gives up after this many steps.
const MAX_STEPS: usize = 10_000;

/// An `nn.LSTM`, `nn.LSTMCell` or `nn.Linear`.
pub(super) struct Module {
    pub(super) name: String,
    pub(super) inputs: usize,
    pub(super) outputs: usize,
    pub(super) stages: Vec<Stage>,
}

/// `name` with each run of digits as `#`, and those numbers.
pub(super) fn numbered(name: &str) -> (String, Vec<u64>) {
    let runs = name.as_bytes().chunk_by(|a, b| a.is_ascii_digit() == b.is_ascii_digit());
    let (mut stem, mut numbers) = (String::new(), Vec::new());
    for run in runs.map(String::from_utf8_lossy) {
        match run.parse() {
            Ok(number) => {
                stem.push('#');
                numbers.push(number);
            }
            Err(_) => stem.push_str(&run),
        }
    }
    (stem, numbers)
}

/// The one order in which each module takes what the last gave, starting from `width` values, and
/// in which names that differ only in their numbers count upwards.
pub(super) fn chain(modules: &[Module], width: Option<usize>) -> Result<Vec<&Module>> {
    ensure!(modules.len() <= MAX_LAYERS, TooLarge, "has more than {MAX_LAYERS} layers of one kind");
    let mut families: BTreeMap<String, Vec<&Module>> = BTreeMap::new();
    for module in modules {
        families.entry(numbered(&module.name).0).or_default().push(module);
    }
    let mut search = Search { families: families.into_values().collect(), ..Search::default() };
    for family in &mut search.families {
        family.sort_by_key(|module| std::cmp::Reverse(numbered(&module.name).1));
    }
    search.extend(width);

    let shape =
        |module: &Module| format!("{} ({} to {})", module.name, module.inputs, module.outputs);
    let shapes = listed(modules.iter().map(shape));
    match search.found.len() {
        1 if search.steps < MAX_STEPS => Ok(search.found.remove(0)),
        0 => {
            let after =
                width.map_or(String::new(), |width| format!(" after the LSTM's {width} outputs"));
            bail!(Unsupported, "the layers {shapes} do not form one chain{after}; {SUPPORTED}")
        }
        _ => bail!(
            Ambiguous,
            "the layers {shapes} fit in more than one order; export the model to ONNX, which \
             records it"
        ),
    }
}

#[derive(Default)]
struct Search<'a> {
    /// The modules still to place. Each family's next one is its last.
    families: Vec<Vec<&'a Module>>,
    placed: Vec<&'a Module>,
    found: Vec<Vec<&'a Module>>,
    steps: usize,
}

impl Search<'_> {
    fn extend(&mut self, width: Option<usize>) {
        self.steps += 1;
        if self.families.iter().all(Vec::is_empty) {
            self.found.push(self.placed.clone());
        }
        for family in 0..self.families.len() {
            if self.found.len() > 1 || self.steps >= MAX_STEPS {
                return;
            }
            let fits = |module: &mut &Module| width.is_none_or(|width| width == module.inputs);
            if let Some(module) = self.families[family].pop_if(fits) {
                self.placed.push(module);
                self.extend(Some(module.outputs));
                self.placed.pop();
                self.families[family].push(module);
            }
        }
    }
}
