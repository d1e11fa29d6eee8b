//! Requirements and measures on a measured log.
//!
//! A missing value is NaN, and passes into whatever depends on it. A rule for every step is judged
//! on each unbroken stretch of the log alone. For all else a gap counts as one step.

mod document;
mod judge;

use lstmcert_engine::decimal::rounded;
use lstmcert_engine::formula::{Context, Coverage, Formula, Mistake, Program, Role, Symbol};
use lstmcert_engine::setting::{BURN_IN, MEASURE, REQUIRE, SAMPLE_TIME};
use lstmcert_formats::table::Log;
use lstmcert_formats::{ErrorKind, Table};

use crate::error::{Error, unusable};
pub use document::{About, Measure, Monitoring, Requirement};
use judge::Judge;

/// What to ask of a log.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Request {
    /// The requirements and measures.
    pub formulas: Vec<Formula>,
    /// The seconds between rows, in place of those that the log's time gives.
    pub sample_time: Option<f64>,
    /// Rows at the start that do not count.
    pub burn_in: u32,
}

impl From<Mistake> for Error {
    fn from(mistake: Mistake) -> Self {
        Self::Engine(mistake.into())
    }
}

impl Request {
    /// Judges the log in `table`. Its columns are the names that formulas may use.
    pub fn run(&self, table: &Table) -> Result<Monitoring, Error> {
        let (names, columns) = self.columns(table)?;
        let log = table.log(&[], &columns)?;
        let rows = log.outputs[0].len() as u32;
        if self.burn_in >= rows {
            return Err(unusable!("{BURN_IN} leaves none of its {rows} rows").at(table.path()));
        }
        let symbols = names.iter().zip(&log.outputs).map(|(name, values)| symbol(name, values));
        let mut context = Context::new(symbols.collect(), rows);
        context.sample_time = self.sample_time.or(log.time_step.as_ref().map(|it| it.seconds));
        context.burn_in = self.burn_in;
        context.is_log = true;
        // Compiling all together finds every mistake before any work is done.
        Program::new(&self.formulas, &context)?;

        let mut monitoring = Monitoring {
            holds: true,
            rows,
            stretches: log.stretches.len(),
            sample_time: context.sample_time,
            requirements: Vec::new(),
            measures: Vec::new(),
            warnings: self.doubts(table, &log),
        };
        let judge = Judge { log: &log, context };
        for formula in &self.formulas {
            let (score, coverage) = judge.formula(formula, &mut monitoring.warnings)?;
            let (about, value) = (judge.about(formula, score), score.shown());
            if formula.role() == Role::Measure {
                monitoring.measures.push(Measure { about, value });
                continue;
            }
            let (holds, Coverage { every_step, unjudged, .. }) = (score.holds(), coverage);
            monitoring.holds &= holds;
            let requirement = Requirement { about, robustness: value, holds, every_step, unjudged };
            monitoring.requirements.push(requirement);
        }
        Ok(monitoring)
    }

    /// The names that the formulas use, and the column of each.
    fn columns(&self, table: &Table) -> Result<(Vec<&str>, Vec<usize>), Error> {
        let (mut names, mut columns) = (Vec::new(), Vec::new());
        for formula in &self.formulas {
            for name in formula.names() {
                match table.column(name) {
                    Ok(_) if names.contains(&name) => {}
                    Ok(column) => {
                        names.push(name);
                        columns.push(column);
                    }
                    Err(error) if error.kind() == ErrorKind::Ambiguous => return Err(error.into()),
                    Err(_) => {}
                }
            }
            let headings = table.names().iter().map(String::as_str).filter(|it| !it.is_empty());
            let mut known: Vec<_> = headings.filter(|it| table.column(it).is_ok()).collect();
            if known.is_empty() {
                // The table's own message says how to name columns that have no heading.
                table.columns(&formula.names())?;
            }
            let respelt: Vec<_> = names.iter().filter(|name| !known.contains(name)).collect();
            known.extend(respelt);
            formula.check_names(&known)?;
        }
        if columns.is_empty() {
            return Err(unusable!(
                "give a {REQUIRE} or a {MEASURE} that names a column of the log"
            ));
        }
        Ok((names, columns))
    }

    fn doubts(&self, table: &Table, log: &Log) -> Vec<String> {
        let mut doubts = table.warnings();
        // The table words a missing value's effect for the fit of a model.
        doubts.extend(log.warnings.iter().map(|it| match it.strip_suffix("they are not scored") {
            Some(fact) => format!("{fact}a formula that needs one is NaN, and so does not hold"),
            None => it.clone(),
        }));
        if let (Some(given), Some(own)) = (self.sample_time, &log.time_step)
            && (given - own.seconds).abs() > 0.01 * given
        {
            let [given, own] = [given, own.seconds].map(|seconds| rounded(seconds, 6));
            doubts
                .push(format!("{SAMPLE_TIME} is {given} s, but the log's rows are {own} s apart"));
        }
        for word in ["step", "time"] {
            let is_used = self.formulas.iter().any(|it| it.clocks().any(|clock| clock == word));
            let starts_at_zero = log.times.as_ref().is_some_and(|times| times[0] == 0.0);
            let is_same = word == "time" && starts_at_zero && log.stretches.len() == 1;
            if is_used && !is_same && table.column(word).is_ok() {
                doubts.push(format!(
                    "{word} goes by the rows, from 0 at the first; for the log's own column, write \
                     `{word}` between backquotes"
                ));
            }
        }
        doubts
    }
}

/// A column that holds one whole number throughout may be the steps of a `delay`.
fn symbol(name: &str, values: &[f64]) -> Symbol {
    let (mut symbol, first) = (Symbol::signal(name), values[0]);
    let is_count = first >= 0.0 && first.fract() == 0.0 && values.iter().all(|&it| it == first);
    symbol.longest_delay = is_count.then_some(first as u32);
    symbol
}
