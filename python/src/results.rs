//! A finished study. A certificate is known by its place in the document.

use std::collections::BTreeSet;
use std::path::PathBuf;

use lstmcert_engine::study::question::{Finding, Found};
use lstmcert_engine::study::{self, Evaluation, MAX_WITNESS_STEPS};
use lstmcert_plant::PLANTS;
use lstmcert_results::diff::Diff;
use lstmcert_results::document::Document;
use lstmcert_results::session::Speed;
use lstmcert_results::{Audit, report, table, warnings};
use pyo3::prelude::*;

use crate::array::Values;
use crate::control::Control;
use crate::message::{invalid, to_json};
use crate::request;
use crate::witness::Witness;

/// The most steps of a stream that are run through a live model again.
const MAX_REPLAY: usize = 20_000;

#[pyclass(frozen, module = "lstmcert._native")]
pub(crate) struct Results {
    pub(crate) results: study::Results,
    pub(crate) speed: Option<Speed>,
}

#[pymethods]
impl Results {
    #[staticmethod]
    fn read(py: Python<'_>, control: &Control, path: PathBuf) -> PyResult<Self> {
        let results =
            control.work(py, || lstmcert_results::read(&path, PLANTS).map_err(invalid))?;
        Ok(Self { results, speed: None })
    }

    /// Whether a result file can hold it.
    fn is_storable(&self) -> bool {
        !self.results.study().has_black_box()
    }

    fn write(&self, py: Python<'_>, control: &Control, path: PathBuf) -> PyResult<()> {
        control.work(py, || lstmcert_results::write(&path, &self.results, None).map_err(invalid))
    }

    fn document(&self, py: Python<'_>) -> PyResult<String> {
        py.detach(|| to_json(Document::new(&self.results, self.speed.as_ref())))
    }

    fn csv(&self, py: Python<'_>) -> String {
        py.detach(|| table::csv(&self.results))
    }

    fn page(&self, py: Python<'_>, control: &Control, names: Vec<String>) -> PyResult<String> {
        control.work(py, || report::page_drawing(&self.results, &names).map_err(invalid))
    }

    /// The document of `lstmcert diff`, with these as the old results.
    fn diff(&self, py: Python<'_>, new: &Self) -> PyResult<String> {
        py.detach(|| to_json(Diff::new(&self.results, &new.results)))
    }

    fn warnings(&self) -> Vec<String> {
        warnings::after(&self.results)
    }

    fn passes(&self) -> bool {
        self.results.passes()
    }

    /// A certificate's witness, or its worst pair; nothing for a proof.
    fn witnesses(&self, py: Python<'_>, control: &Control, at: usize) -> PyResult<Vec<Witness>> {
        let (case, finding) = self.certificate(at)?;
        let past = case.specification.question.settling().map_or(0, |settling| settling.past);
        if past.saturating_add(case.scenarios.horizon()) > MAX_WITNESS_STEPS {
            return Err(invalid(format_args!("a witness has at most {MAX_WITNESS_STEPS} steps")));
        }
        control.work(py, || {
            let pair = case.worst_pair(finding).into_iter().flatten();
            let runs = case.witness_run(finding).map_err(invalid)?.into_iter().chain(pair);
            Ok(runs.map(|run| Witness::new(case.definition, run)).collect())
        })
    }

    /// The place of the certificate that is furthest from passing, among those with twins.
    fn worst_with_twins(&self) -> Option<usize> {
        let all = self.results.findings().enumerate();
        let paired = all.filter(|(_, (_, finding))| matches!(finding.found, Found::Settled(_)));
        paired.max_by(|a, b| a.1.1.severity().total_cmp(&b.1.1.severity())).map(|(at, _)| at)
    }

    /// The physical inputs that decide the certificates of the model with this `name`: an array of
    /// sequences, with their length, for each amplitude.
    fn deciding_inputs(&self, py: Python<'_>, name: &str) -> Vec<(Values, usize)> {
        let cases = self.results.evaluations().filter(|case| case.name == name);
        py.detach(|| cases.map(deciding_inputs).collect())
    }

    /// The document of `lstmcert bracket` for the first case, and its witness.
    fn bracket(
        &self,
        py: Python<'_>,
        control: &Control,
        budget: Option<f64>,
    ) -> PyResult<(String, Witness)> {
        let ((case, _), budget) = (self.certificate(0)?, request::budget(budget)?);
        control.work(py, || {
            let found = case.bracket(budget, &control.stop).map_err(invalid)?;
            let study = Document::new(&self.results, self.speed.as_ref());
            let document = to_json(case.bracket_document(&found, budget, study))?;
            let model = case.model().ok_or_else(|| invalid("a bracket needs weights"))?;
            Ok((document, Witness::new(case.definition, found.worst().replay(model))))
        })
    }
}

impl Results {
    fn certificate(&self, at: usize) -> PyResult<(Evaluation<'_>, &Finding)> {
        self.results.findings().nth(at).ok_or_else(|| invalid("there is no such certificate"))
    }
}

/// The scenarios that set a verdict, a radius or a range, and the first one, which is there even
/// if a proof decided.
fn deciding_inputs(case: Evaluation<'_>) -> (Values, usize) {
    let horizon = case.scenarios.horizon() as usize;
    let steps = case.interface.window.unwrap_or(MAX_REPLAY).min(horizon);
    let mut ends = BTreeSet::from([(0, steps)]);
    for finding in &case.conclusion.findings {
        let witnesses =
            finding.witness().into_iter().chain(finding.bounds().map(|it| it.radius_witness));
        let requirements = finding.bounds().into_iter().flat_map(|bounds| &bounds.requirements);
        let witnesses = witnesses.chain(requirements.map(|requirement| requirement.witness));
        ends.extend(witnesses.map(|at| (at.scenario, steps.max(at.step as usize + 1))));
        let ranges = finding.bounds().into_iter().flat_map(|bounds| &bounds.range);
        let ranges = ranges.flat_map(|range| range.scenarios);
        ends.extend(ranges.map(|scenario| (scenario, steps)));
    }
    let rows = |(scenario, end): (u64, usize)| {
        case.definition.inputs(case.scenarios, scenario).take(end).skip(end - steps)
    };
    let values =
        case.interface.inputs.iter().cycle().zip(ends.into_iter().flat_map(rows).flatten());
    (Values(values.map(|(input, u)| input.physical(u)).collect()), steps)
}

/// The document of `lstmcert audit`.
#[pyfunction]
pub(crate) fn audit(
    py: Python<'_>,
    control: &Control,
    path: PathBuf,
    full: bool,
) -> PyResult<String> {
    control.work(py, || {
        let audit = Audit::of(&path, PLANTS, full, &control.runner(), |tally| control.tally(tally));
        to_json(audit.map_err(invalid)?)
    })
}
