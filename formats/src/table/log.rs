//! Chosen columns as unbroken stretches, ready for training or for cutting scenarios from.

use std::ops::Range;

use lstmcert_engine::decimal::rounded;

use super::layout::counted;
use super::scan::Pick;
use super::source::Lack;
use super::survey::Survey;
use super::{Table, TimeStep};
use crate::error::{Error, fault};

/// Inputs and outputs in the order of time, without the rows that miss an input.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Log {
    /// One list per input, all finite.
    pub inputs: Vec<Vec<f64>>,
    /// One list per output. A missing value is NaN.
    pub outputs: Vec<Vec<f64>>,
    /// The time of each row in seconds, if the table gives it.
    pub times: Option<Vec<f64>>,
    /// The unbroken runs of rows, back to back. One ends at a gap in time, where time starts again,
    /// and where an input is missing.
    pub stretches: Vec<Range<usize>>,
    /// The time between rows.
    pub time_step: Option<TimeStep>,
    /// What was read, in two or three lines.
    pub summary: String,
    /// Of suspect and missing values in these columns. [`Table::warnings`] has the others.
    pub warnings: Vec<String>,
}

impl Table {
    /// The columns `inputs` and `outputs`, cut into unbroken stretches. There is at least one.
    ///
    /// A cell is missing if it is empty, holds `NaN` or the like, or holds a value of
    /// [`TableOptions::missing`](super::TableOptions::missing). Other text is an error.
    pub fn log(&self, inputs: &[usize], outputs: &[usize]) -> Result<Log, Error> {
        let missing = Lack::Placeholder;
        let picks = [Pick::inputs(inputs, Some(missing)), Pick::outputs(outputs, missing)].concat();
        let (mut columns, mut times) = (vec![Vec::new(); picks.len()], Vec::new());
        let mut stretches = Vec::<Range<usize>>::new();
        let (mut rows, mut is_broken) = (0, true);
        self.scan(&picks, |sample| {
            if sample.values[..inputs.len()].iter().any(|value| value.is_nan()) {
                is_broken = true;
                return Ok(());
            }
            match stretches.last_mut() {
                Some(stretch) if !is_broken && !sample.is_break => stretch.end += 1,
                _ => stretches.push(rows..rows + 1),
            }
            columns.iter_mut().zip(sample.values).for_each(|(column, &value)| column.push(value));
            times.extend(sample.time);
            (rows, is_broken) = (rows + 1, false);
            Ok(())
        })?;

        let chosen = [inputs, outputs].concat();
        let surveys = self.survey(&chosen);
        if let Some((&column, _)) = chosen.iter().zip(&surveys).find(|(_, it)| it.numbers == 0) {
            return Err(self.error(fault!(Invalid, "{} holds no numbers", self.describe(column))));
        } else if rows == 0 {
            return Err(self.error(fault!(Invalid, "has no row in which every input has a value")));
        }
        let record = self.record(&chosen)?;
        let mut log = Log {
            outputs: columns.split_off(inputs.len()),
            inputs: columns,
            times: Some(times).filter(|_| record.time_step().is_some()),
            stretches,
            time_step: record.time_step(),
            summary: String::new(),
            warnings: Vec::new(),
        };
        for (at, (&column, survey)) in chosen.iter().zip(&surveys).enumerate() {
            let effect =
                if at < inputs.len() { "the log is cut there" } else { "they are not scored" };
            log.warnings.extend(self.suspicions(column, survey));
            log.warnings.extend(self.absences(column, survey, effect));
        }
        log.summary = self.summary(&log, &chosen, &surveys)?;
        Ok(log)
    }

    /// The warning that `column` has missing values, and of their `effect`.
    pub(super) fn absences(&self, column: usize, survey: &Survey, effect: &str) -> Option<String> {
        (survey.missing.count > 0).then(|| {
            self.warning(format_args!(
                "{} has {}, the first at {}; {effect}",
                self.describe(column),
                counted(survey.missing.count, "missing value"),
                self.source.place(survey.missing.line)
            ))
        })
    }

    fn summary(&self, log: &Log, columns: &[usize], surveys: &[Survey]) -> Result<String, Error> {
        let record = self.record(columns)?;
        let rows = log.stretches.last().map_or(0, |stretch| stretch.end);
        let mut facts = vec![match &log.time_step {
            Some(step) => format!("{} at {} s", counted(rows, "row"), rounded(step.seconds, 6)),
            None => format!("{}, with no time step", counted(rows, "row")),
        }];
        if let Some(timeline) = &record.timeline {
            facts.extend(timeline.grid.map(|_| format!("resampled from {}", record.rows)));
            facts.extend(timeline.is_reversed.then(|| "put in order from newest first".into()));
            facts.push(timeline.largest_gap().map_or("no gaps".into(), |gap| {
                let gaps = counted(timeline.gaps.len(), "gap");
                format!("{gaps}, the largest {} s", rounded(gap.seconds, 6))
            }));
            let restarts = Some(timeline.restarts.len()).filter(|&count| count > 0);
            facts.extend(restarts.map(|count| counted(count, "restart") + " of time"));
        }
        let skipped = Some(self.layout.skipped.count).filter(|&count| count > 0);
        facts.extend(skipped.map(|count| counted(count, "line") + " skipped"));
        let split = Some(log.stretches.len()).filter(|&count| count > 1);
        facts.extend(split.map(|count| format!("split into {count} experiments")));

        let outline = |(&column, survey): (&usize, &Survey)| {
            let name = Some(self.names()[column].clone()).filter(|name| !name.is_empty());
            let [low, high] = survey.range().unwrap_or_default().map(|end| rounded(end, 6));
            let mut text =
                format!("{} {low} to {high}", name.unwrap_or_else(|| self.describe(column)));
            let unit = &self.layout.units[column];
            if !unit.is_empty() && !self.names()[column].contains(unit) {
                text = format!("{text} {unit}");
            }
            match survey.missing.count {
                0 => text,
                count => format!("{text}, {count} missing"),
            }
        };
        let ranges: Vec<String> = columns.iter().zip(surveys).map(outline).collect();
        Ok(format!("{}: {}.\n  {}.\n", self.path.display(), facts.join("; "), ranges.join("; ")))
    }
}
