//! What a `table` and a `timetable` have in common, though they save it under different names.

use super::value::{Fields, Object, Value};
use crate::error::{Result, ensure, fault};

pub(crate) struct Tabular<'a> {
    pub(crate) rows: usize,
    pub(crate) variables: Vec<Variable<'a>>,
    /// The name and the value of a timetable's row times.
    pub(crate) row_times: Option<(String, &'a Value)>,
}

pub(crate) struct Variable<'a> {
    pub(crate) name: String,
    pub(crate) unit: String,
    pub(crate) value: &'a Value,
}

impl<'a> Tabular<'a> {
    /// `object` is a table or a timetable.
    pub(crate) fn of(Object { class, fields }: &'a Object) -> Result<Self> {
        let incomplete = || fault!(Unsupported, "a {class} in a form that is not known");
        if &**class == "timetable" {
            check_version(fields, 7.0)?;
            let names = full_names(fields, "VarNames", "Orig").unwrap_or(fields.get("varNames"));
            let axes = full_names(fields, "DimNames", "Orig").unwrap_or(fields.get("dimNames"));
            let time = axes.texts().and_then(|names| names.into_iter().next());
            let row_times = Some((time.ok_or_else(incomplete)?, fields.get("rowTimes")));
            let variables = variables(fields.get("data"), names, fields.get("varUnits"));
            let (rows, variables) =
                fields.get("numRows").scalar().zip(variables).ok_or_else(incomplete)?;
            return Ok(Self { rows: rows as usize, variables, row_times });
        }
        let properties = fields.get("props").fields().ok_or_else(incomplete)?;
        check_version(properties, 5.0)?;
        let names = full_names(properties, "VariableNames", "Original");
        let names = names.unwrap_or(fields.get("varnames"));
        let variables = variables(fields.get("data"), names, properties.get("VariableUnits"));
        let (rows, variables) =
            fields.get("nrows").scalar().zip(variables).ok_or_else(incomplete)?;
        Ok(Self { rows: rows as usize, variables, row_times: None })
    }

    pub(super) fn get(&self, name: &str) -> Option<&'a Value> {
        self.variables.iter().find(|variable| variable.name == name).map(|variable| variable.value)
    }
}

/// A saved table states the oldest version of its class that can load it.
fn check_version(fields: &Fields, newest: f64) -> Result<()> {
    let needed = fields.get("minCompatibleVersion").scalar().unwrap_or(0.0);
    ensure!(needed <= newest, Unsupported, "a table of version {needed}, which is not known");
    Ok(())
}

/// Names that older releases would reject, as too long or as no identifiers, are saved a second
/// time in full. A flag such as `useVarNamesOrig` then says that `varNamesOrig` is the one to use.
fn full_names<'a>(fields: &'a Fields, stem: &str, suffix: &str) -> Option<&'a Value> {
    let choices = ["2048", suffix].map(|suffix| format!("{stem}{suffix}"));
    let used = choices.iter().find(|name| fields.get(&format!("use{name}")).is_true())?;
    fields.iter().find(|(name, _)| name.eq_ignore_ascii_case(used)).map(|(_, names)| names)
}

fn variables<'a>(data: &'a Value, names: &Value, units: &Value) -> Option<Vec<Variable<'a>>> {
    let names = names.texts().filter(|names| names.len() == data.cells().len())?;
    let mut units = units.texts().unwrap_or_default().into_iter();
    let variable = |(name, value)| Variable { name, unit: units.next().unwrap_or_default(), value };
    Some(names.into_iter().zip(data.cells()).map(variable).collect())
}
