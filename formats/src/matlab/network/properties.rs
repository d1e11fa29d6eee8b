//! The saved properties of a layer, with errors that name them.

use lstmcert_engine::model::Matrix;

use crate::error::{Fault, Result, bail, ensure, fault};
use crate::matlab::{Fields, Numbers, Value};
use crate::tensor::Budget;

#[derive(Clone, Copy)]
pub(super) struct Properties<'a>(pub(super) &'a Fields);

impl<'a> Properties<'a> {
    /// The properties that have a value, and are not among the words of `known`.
    pub(super) fn other_than(self, known: &str) -> Vec<&'a str> {
        let is_known = |name| known.split(' ').chain(["Version", "Name"]).any(|it| it == name);
        let others = self.0.iter().filter(|&(name, value)| !value.is_empty() && !is_known(name));
        others.map(|(name, _)| name).collect()
    }

    /// Refuses a layer in which this switch is on.
    pub(super) fn require_off(self, name: &str) -> Result<()> {
        let value = self.0.get(name);
        let is_off = value.is_empty() || value.scalar() == Some(0.0);
        ensure!(is_off, Unsupported, "has {name}, which is not modelled");
        Ok(())
    }

    pub(super) fn number(self, name: &str) -> Result<f64> {
        self.0.get(name).scalar().ok_or_else(|| fault!(Unsupported, "its {name} is not one number"))
    }

    /// `default` is for the releases that had no such setting.
    pub(super) fn text(self, name: &str, default: Option<&str>) -> Result<String> {
        let value = self.0.get(name);
        let text = if value.is_empty() { default.map(String::from) } else { value.text() };
        text.ok_or_else(|| fault!(Unsupported, "its {name} is missing, or is not text"))
    }

    /// The numbers of a parameter or a state, unless it is empty. They may stand beside the
    /// parameter's learning rates, and may be wrapped for differentiation or for a GPU.
    pub(super) fn optional(self, name: &str) -> Result<Option<&'a Numbers>> {
        let mut value = self.0.get(name);
        loop {
            value = match (value, value.kind()) {
                (Value::Empty, _) => return Ok(None),
                (Value::Numbers(numbers), _) => return Ok(Some(numbers)),
                (_, kind) => wrapped(value).ok_or_else(|| {
                    fault!(Unsupported, "its {name} is not a matrix of real numbers ({kind})")
                })?,
            }
        }
    }

    /// A parameter with one number for each feature or cell.
    pub(super) fn vector(self, name: &str, budget: &mut Budget) -> Result<Vec<f64>> {
        let numbers = self.optional(name)?.ok_or_else(|| untrained(name))?;
        if numbers.rows.min(numbers.columns) > 1 {
            bail!(Unsupported, "its {name} is a matrix, and not one number for each channel");
        }
        budget.spend(&[numbers.count()])?;
        Ok(numbers.values().collect())
    }

    pub(super) fn matrix(self, name: &str, budget: &mut Budget) -> Result<Matrix> {
        let numbers = self.optional(name)?.ok_or_else(|| untrained(name))?;
        let Numbers { rows, columns, .. } = *numbers;
        budget.spend(&[rows, columns])?;
        let values: Vec<f64> = numbers.values().collect();
        Ok(Matrix::from_fn(rows, columns, |row, column| values[column * rows + row]))
    }
}

/// What a parameter, a `dlarray` or a `gpuArray` holds. `any` is what a class saves in the place of
/// its properties.
fn wrapped(value: &Value) -> Option<&Value> {
    let is_content = |name: &str| ["value", "data", "any"].contains(&&*name.to_lowercase());
    value.fields()?.iter().find(|(name, _)| is_content(name)).map(|(_, content)| content)
}

fn untrained(name: &str) -> Fault {
    fault!(Invalid, "has no {name}; save the network after training")
}
