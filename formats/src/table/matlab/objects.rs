//! The objects that hold signals: `iddata`, `table`, `timetable`, `duration` and `datetime`.

use crate::error::{Result, bail, ensure, fault};
use crate::matlab::{Fields, Numbers, Object, Tabular, Value};
use crate::table::arrays::Variables;
use crate::table::heading::{DAY, is_time, seconds_in};

/// The unit of every column of times.
const SECONDS: &str = "s";

/// The error says what the object is, if it gives no columns.
pub(super) fn add(name: &str, object: &Object, variables: &mut Variables) -> Result<()> {
    match (&*object.class, Times::of(object)) {
        ("iddata", _) => add_iddata(name, &object.fields, variables),
        ("table" | "timetable", _) => add_table(name, &Tabular::of(object)?, variables),
        (_, Some(times)) => variables.add(name, SECONDS, times.shape(), times.seconds()),
        (class, None) => bail!(Unsupported, "{class}"),
    }
}

/// The name of a column in `scope`. A point in it would begin a scope of its own.
fn member(scope: &str, name: &str) -> String {
    format!("{scope}.{}", name.replace('.', "_"))
}

/// A `duration` or a `datetime`. Both count milliseconds.
struct Times<'a> {
    milliseconds: &'a Numbers,
    /// Dates count from the first, so that they keep their fractions of a second.
    origin: f64,
}

impl<'a> Times<'a> {
    fn of(Object { class, fields }: &'a Object) -> Option<Self> {
        match (&**class, fields.get("millis"), fields.get("data")) {
            ("duration", Value::Numbers(milliseconds), _) => {
                Some(Self { milliseconds, origin: 0.0 })
            }
            // An imaginary part holds digits below the microsecond.
            ("datetime", _, Value::Numbers(milliseconds) | Value::Complex(milliseconds)) => {
                let origin = milliseconds.values().find(|date| date.is_finite()).unwrap_or(0.0);
                Some(Self { milliseconds, origin })
            }
            _ => None,
        }
    }

    fn shape(&self) -> [usize; 2] {
        [self.milliseconds.rows, self.milliseconds.columns]
    }

    fn seconds(&self) -> impl Iterator<Item = f64> {
        self.milliseconds.values().map(|value| (value - self.origin) / 1e3)
    }
}

fn times(value: &Value) -> Option<Times<'_>> {
    Times::of(value.object()?)
}

fn add_table(scope: &str, table: &Tabular<'_>, variables: &mut Variables) -> Result<()> {
    ensure!(table.rows > 0 && !table.variables.is_empty(), Unsupported, "empty");
    if let Some((name, row_times)) = &table.row_times {
        // Row times can be given any name, but a table's time is found by its name.
        let name = member(scope, if is_time(name) { name } else { "Time" });
        if let Some(times) = times(row_times) {
            variables.add_columns(&name, SECONDS, times.shape(), times.seconds())?;
        } else if let Some(step) = regular_step(row_times) {
            let start = times(row_times.get("origin")).and_then(|it| it.seconds().next());
            add_even_times(&name, start.unwrap_or(0.0), step, table.rows, variables)?;
        } else {
            variables.pass_over(&name, "steps that are not a number of seconds");
        }
    }
    for variable in &table.variables {
        let (name, value) = (member(scope, &variable.name), variable.value);
        let inner =
            value.object().filter(|object| ["table", "timetable"].contains(&&*object.class));
        if let Some(numbers) = value.numbers() {
            let shape = [numbers.rows, numbers.columns];
            variables.add_columns(&name, &variable.unit, shape, numbers.values())?;
        } else if let Some(times) = times(value) {
            variables.add_columns(&name, SECONDS, times.shape(), times.seconds())?;
        } else if let Some(inner) = inner {
            variables.visit()?;
            add_table(&name, &Tabular::of(inner)?, variables)?;
        } else {
            variables.visit()?;
            variables.pass_over(&name, value.kind());
        }
    }
    Ok(())
}

/// The seconds between the rows of a timetable that was given a `SampleRate` or a `TimeStep`.
fn regular_step(row_times: &Value) -> Option<f64> {
    if row_times.get("specifiedAsRate").is_true() {
        return row_times.get("sampleRate").scalar().map(f64::recip);
    }
    let step = row_times.get("stepSize");
    times(step).and_then(|step| step.seconds().next()).or_else(|| {
        // It is a `calendarDuration`, and months differ in length.
        let part = |name| step.get("components").get(name).scalar();
        let seconds = part("days")? * DAY + part("millis")? / 1e3;
        (part("months")? == 0.0).then_some(seconds)
    })
}

fn add_even_times(
    name: &str,
    start: f64,
    step: f64,
    rows: usize,
    variables: &mut Variables,
) -> Result<()> {
    let times = (0..rows).map(|row| start + row as f64 * step);
    variables.add_columns(name, SECONDS, [rows, 1], times)
}

/// An `iddata` has its data, and its timing, in one cell for each experiment.
fn add_iddata(name: &str, fields: &Fields, variables: &mut Variables) -> Result<()> {
    let domain = fields.get("Domain").text();
    let domain = domain.ok_or_else(|| fault!(Unsupported, "an iddata in an unknown form"))?;
    ensure!(domain.eq_ignore_ascii_case("time"), Unsupported, "an iddata of frequencies");
    let count = fields.get("InputData").cells().len().max(fields.get("OutputData").cells().len());
    ensure!(count > 0, Unsupported, "empty");
    let names = fields.get("ExperimentName").texts().filter(|names| names.len() == count);
    let sides = [Side::new(fields, "Input", 'u'), Side::new(fields, "Output", 'y')];
    for index in 0..count {
        variables.visit()?;
        let scope = match &names {
            _ if count == 1 => name.to_owned(),
            Some(names) => member(name, &names[index]),
            None => format!("{name}.Exp{}", index + 1),
        };
        let experiment = Experiment { fields, index, scope };
        experiment.add_time(variables)?;
        for side in &sides {
            experiment.add_channels(side, variables)?;
        }
    }
    Ok(())
}

/// The inputs or the outputs of an `iddata`.
struct Side {
    /// The property that has their numbers.
    data: String,
    names: Vec<String>,
    units: Vec<String>,
    /// MATLAB calls a channel without a name by this letter and its number.
    letter: char,
}

impl Side {
    fn new(fields: &Fields, side: &str, letter: char) -> Self {
        let labels = |what| fields.get(&format!("{side}{what}")).texts().unwrap_or_default();
        Self { data: format!("{side}Data"), names: labels("Name"), units: labels("Unit"), letter }
    }

    fn name(&self, channel: usize) -> String {
        let name = self.names.get(channel).filter(|name| !name.is_empty());
        name.cloned().unwrap_or_else(|| format!("{}{}", self.letter, channel + 1))
    }
}

struct Experiment<'a> {
    fields: &'a Fields,
    index: usize,
    scope: String,
}

impl Experiment<'_> {
    fn get(&self, name: &str) -> &Value {
        self.fields.get(name).cells().get(self.index).unwrap_or(&Value::Empty)
    }

    fn add_time(&self, variables: &mut Variables) -> Result<()> {
        let name = member(&self.scope, "Time");
        let unit = self.fields.get("TimeUnit").text().filter(|unit| !unit.is_empty());
        let unit = unit.as_deref().unwrap_or(SECONDS);
        let Some(unit) = seconds_in(unit).or((unit == "weeks").then_some(7.0 * DAY)) else {
            variables.pass_over(&name, &format!("in {unit}"));
            return Ok(());
        };
        let data = self.get("OutputData").numbers().or(self.get("InputData").numbers());
        let step = self.get("Ts").scalar().filter(|&step| step > 0.0);
        match (self.get("SamplingInstants").numbers(), step.zip(data)) {
            (_, Some((step, data))) => {
                // Unless it is told otherwise, MATLAB puts the first sample one step after zero.
                let start = self.get("Tstart").scalar().unwrap_or(step);
                add_even_times(&name, start * unit, step * unit, data.rows, variables)
            }
            (Some(instants), None) => {
                let times = instants.values().map(|instant| instant * unit);
                variables.add_columns(&name, SECONDS, [instants.count(), 1], times)
            }
            (None, None) => Ok(()),
        }
    }

    fn add_channels(&self, side: &Side, variables: &mut Variables) -> Result<()> {
        let data = self.get(&side.data);
        let Some(numbers) = data.numbers() else {
            if !data.is_empty() {
                variables.pass_over(&member(&self.scope, &side.data), data.kind());
            }
            return Ok(());
        };
        let mut values = numbers.values();
        for channel in 0..numbers.columns {
            let name = member(&self.scope, &side.name(channel));
            let unit = side.units.get(channel).map_or("", String::as_str);
            let column = values.by_ref().take(numbers.rows);
            variables.add_columns(&name, unit, [numbers.rows, 1], column)?;
        }
        Ok(())
    }
}
