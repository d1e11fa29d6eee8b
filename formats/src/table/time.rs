//! The time between a table's rows.

use super::{Table, fold, number, split_unit};

/// Steps that differ from the usual one by more than this fraction are uneven.
const TOLERANCE: f64 = 0.01;
const DAY: f64 = 86_400.0;

/// What a table's time column says about its sampling.
#[derive(Clone, Debug, PartialEq)]
pub struct TimeStep {
    /// The median time between rows. A column that states no unit is taken to be in seconds.
    pub seconds: f64,
    warning: Option<String>,
}

impl TimeStep {
    /// Whether this step is `seconds`, up to the jitter of a real clock.
    pub fn agrees_with(&self, seconds: f64) -> bool {
        (self.seconds - seconds).abs() <= TOLERANCE * self.seconds
    }
}

impl Table {
    /// The time step, if a rising column has a name such as `t`, `time` or `Time (ms)`. It may hold
    /// numbers, or clock times with or without a date.
    pub fn time_step(&self) -> Option<TimeStep> {
        (0..self.names.len()).find_map(|column| self.time_step_in(column))
    }

    pub(super) fn uneven_steps(&self) -> Option<String> {
        self.time_step()?.warning
    }

    fn time_step_in(&self, column: usize) -> Option<TimeStep> {
        let unit = seconds_per_unit(&self.names[column])?;
        let step = |from: &str, to: &str| match (number::parse(from), number::parse(to)) {
            (Some(from), Some(to)) => Some((to - from) * unit),
            _ => Some((time_of_day(to)? - time_of_day(from)?).rem_euclid(DAY)),
        };
        let cell = |row| self.grid.cell(row, column);
        let mut steps: Vec<(f64, usize)> = (self.grid.rows.windows(2))
            .filter_map(|pair| Some((step(cell(&pair[0]), cell(&pair[1]))?, pair[1].line)))
            .collect();
        steps.sort_by(|a, b| a.0.total_cmp(&b.0));
        let median = steps.get(steps.len().checked_sub(1)? / 2)?.0;
        let seconds = Some(rounded(median, 9)).filter(|step| step.is_finite() && *step > 0.0)?;
        let error = |step: &(f64, usize)| (step.0 - seconds).abs();
        let worst = steps.iter().max_by(|a, b| error(a).total_cmp(&error(b)))?;
        let warning = (error(worst) > TOLERANCE * seconds).then(|| {
            format!(
                "{}: the time steps in {} are uneven: usually {} s, but {} s at line {}; \
                 every row counts as one step",
                self.path.display(),
                self.describe(column),
                rounded(seconds, 4),
                rounded(worst.0, 4),
                worst.1
            )
        });
        Some(TimeStep { seconds, warning })
    }
}

/// Drops the noise that subtraction leaves, as in 0.3 - 0.2.
fn rounded(value: f64, digits: usize) -> f64 {
    format!("{value:.*e}", digits - 1).parse().unwrap_or(value)
}

/// The unit of a column with this name, if it is the name of a time.
fn seconds_per_unit(name: &str) -> Option<f64> {
    let (name, unit) = split_unit(name);
    let spaced = fold(&name.replace(['_', '/'], " "));
    let words: Vec<&str> = spaced.split(' ').collect();
    let is_time = |word: &&str| ["time", "timestamp", "datetime", "seconds"].contains(word);
    // A capital T is a temperature.
    let is_t = words[0] == "t" && name.starts_with('t') && words.len() <= 2;
    let stated = |unit: &str| match unit {
        "s" | "sec" | "secs" | "seconds" => Some(1.0),
        "ns" => Some(1e-9),
        "us" | "µs" | "μs" => Some(1e-6),
        "ms" | "msec" | "milliseconds" => Some(1e-3),
        "min" | "mins" | "minutes" => Some(60.0),
        "h" | "hr" | "hours" => Some(3600.0),
        "d" | "days" => Some(DAY),
        _ => None,
    };
    let unit = stated(&fold(unit)).or_else(|| stated(words[words.len() - 1]));
    let named = words.iter().any(is_time) || (is_t && (words.len() == 1 || unit.is_some()));
    named.then(|| unit.unwrap_or(1.0))
}

/// The seconds since midnight in a cell such as `2024-05-01T13:05:10Z` or `1:05:10 PM`.
fn time_of_day(cell: &str) -> Option<f64> {
    let clock = cell.split([' ', 'T', 'Z', '+', '-']).find(|part| part.contains(':'))?;
    let mut fields = clock.split(':').map(number::parse);
    let (hours, minutes) = (fields.next()??, fields.next()??);
    let hours = match cell.rsplit(' ').next() {
        Some("AM" | "am") => hours % 12.0,
        Some("PM" | "pm") => hours % 12.0 + 12.0,
        _ => hours,
    };
    Some(3600.0 * hours + 60.0 * minutes + fields.next().unwrap_or(Some(0.0))?)
}
