//! `/certificates`: arrays over models, amplitudes and guarantees. A number that a finding has not
//! earned is NaN.

use lstmcert_engine::Study;
use lstmcert_engine::study::question::{Bounds, Finding, Found, Integration};
use lstmcert_engine::study::{Arithmetic, Decision, Results};

use super::reader::Reader;
use super::settings::{read_guarantees, write_guarantees};
use super::shape::{cell_shape, limits_of};
use super::writer::Writer;
use super::{bounds, settled, verdict};
use crate::Error;
use crate::error::unusable;

/// The place of `kind` among `all`.
fn code<T: PartialEq>(all: &[T], kind: T) -> u8 {
    all.iter().take_while(|&other| *other != kind).count() as u8
}

fn read_codes<T: Copy>(
    group: &Reader,
    name: &str,
    shape: &[usize],
    all: &[T],
) -> Result<Vec<T>, Error> {
    let kind = |code: u8| {
        all.get(usize::from(code)).copied().ok_or_else(|| unusable!("the {name} {code} is unknown"))
    };
    group.read(name, shape)?.into_iter().map(kind).collect()
}

pub(super) fn write(group: &Writer, results: &Results) -> Result<(), Error> {
    let (study, question) = (results.study(), &results.study().specification().question);
    let findings: Vec<&Finding> = results.findings().map(|(_, finding)| finding).collect();
    let (each, all) = (cell_shape(study, &[]), || findings.iter().copied());
    write_guarantees(group, &each, all().map(|it| it.guarantee))?;
    group.write("rounding", &each, all().map(|it| it.rounding))?;
    group.write("arithmetic", &each, all().map(|it| code(Arithmetic::ALL, it.arithmetic)))?;
    group.write("decided_by", &each, all().map(|it| code(Decision::ALL, it.decided_by())))?;
    bounds::write(group, study, &all().map(Finding::bounds).collect::<Vec<_>>())?;
    if all().any(|it| it.verdict().is_some()) {
        verdict::write(&group.create("verdict")?, study, &findings)?;
    }
    if all().any(|it| it.integration.is_some()) {
        write_integration(&group.create("integration")?, &each, &findings)?;
    }
    if question.settling().is_some() {
        let answers: Vec<_> = all().filter_map(Finding::settled).collect();
        settled::write(&group.create("settling")?, study, &answers)?;
    }
    Ok(())
}

fn write_integration(group: &Writer, shape: &[usize], findings: &[&Finding]) -> Result<(), Error> {
    let all = || findings.iter().map(|finding| finding.integration);
    group.write("difference", shape, all().map(|it| it.map_or(f64::NAN, |it| it.difference)))?;
    group.write("enough_substeps", shape, all().map(|it| it.and_then(|it| it.enough).unwrap_or(0)))
}

fn read_integration(group: &Reader, shape: &[usize]) -> Result<Vec<Option<Integration>>, Error> {
    let integration = |(difference, enough): (f64, u32)| {
        let enough = Some(enough).filter(|&enough| enough > 0);
        (!difference.is_nan()).then_some(Integration { difference, enough })
    };
    let differences = group.read("difference", shape)?.into_iter();
    Ok(differences.zip(group.read("enough_substeps", shape)?).map(integration).collect())
}

/// In the order of [`Results::findings`].
pub(super) fn read(group: &Reader, version: u32, study: &Study) -> Result<Vec<Finding>, Error> {
    let each = cell_shape(study, &[]);
    let guarantees = read_guarantees(group, &each)?;
    let rounding = group.read("rounding", &each)?;
    let arithmetic = read_codes(group, "arithmetic", &each, Arithmetic::ALL)?;
    let decided_by = match version {
        1 => vec![Decision::Scenarios; guarantees.len()],
        _ => read_codes(group, "decided_by", &each, Decision::ALL)?,
    };
    let verdicts = group.find_group("verdict")?.map(|it| verdict::read(&it, study)).transpose()?;
    let answers = group.find_group("settling")?.map(|it| settled::read(&it, study)).transpose()?;
    let integration = group.find_group("integration")?.map(|it| read_integration(&it, &each));
    let integration = integration.transpose()?;

    let is_judged: Vec<bool> = limits_of(study).map(|limits| !limits.is_empty()).collect();

    let finding = |(at, mut bounds): (usize, Bounds)| {
        let verdict = verdicts.as_ref().map(|verdicts| verdicts[at]);
        let verdict = verdict.filter(|_| is_judged[at / (each[1] * each[2])]);
        let alone = verdict.and_then(|it| {
            Found::verdict_alone(decided_by[at], Some(it.without_bounds()), it.proven_from)
        });
        let answer = answers.as_ref().map(|answers| Box::new(answers[at].clone()));
        let found = match (answer, alone, decided_by[at]) {
            (Some(settled), _, Decision::Proof) => Found::Restarted(settled),
            (Some(settled), ..) => Found::Settled(settled),
            (None, Some(alone), _) => alone,
            (None, None, _) => {
                bounds.judgement = verdict.map(|verdict| verdict.judgement);
                bounds.violation_probability = verdict.map(|verdict| verdict.probability);
                Found::Bounds(bounds)
            }
        };
        Finding {
            guarantee: guarantees[at],
            arithmetic: arithmetic[at],
            rounding: rounding[at],
            integration: integration.as_ref().and_then(|integration| integration[at]),
            found,
        }
    };
    Ok(bounds::read(group, study)?.into_iter().enumerate().map(finding).collect())
}
