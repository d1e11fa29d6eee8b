//! The page to sign: all that some results say of one model or system, for a plant engineer.
//!
//! Each result gives a `Part`, in plain words and physical units. The page sets the parts side by
//! side: first what they claim, then the worst runs, and last the method.

mod bounds;
mod command;
mod layout;
mod part;
mod settling;
mod study;
mod validation;

use lstmcert_engine::study::Results;

use crate::Error;
use crate::error::unusable;
use crate::store::record::Record;
use crate::validation::Validation;
use part::Part;

/// The page of a validation. Of several models it ranks all, and shows the best.
pub fn of_validation(result: &Validation) -> Result<String, Error> {
    layout::page(&[validation::part(result, result.best(), None)])
}

/// The page of a study that has just one model or system, with the name of any `file` that holds it.
pub(super) fn of_study(results: &Results, file: Option<&str>) -> Result<String, Error> {
    let cases: Vec<_> = results.evaluations().collect();
    layout::page(&[study::part(results, &cases, file)?])
}

/// The page of some `records`, each with the name of any file that holds it. Of one that has many
/// models, the model with one of these `names` is taken.
pub(super) fn of_records(
    records: &[(Option<String>, Record)],
    names: &[String],
) -> Result<String, Error> {
    let parts = records.iter().map(|(file, record)| {
        let shown = file.as_deref().unwrap_or("a result");
        match record {
            Record::Study(results) => {
                let members: Vec<_> = results.by_member().collect();
                let cases = pick(&members, |cases| cases[0].name, names, shown)?;
                study::part(results, cases, file.as_deref())
            }
            Record::Validation(result) => {
                let model = match (records.len(), names) {
                    (1, []) => result.best(),
                    _ => pick(&result.models, |model| model.name(), names, shown)?,
                };
                Ok(validation::part(result, model, file.as_deref()))
            }
        }
    });
    let mut parts = parts.collect::<Result<Vec<Part>, Error>>()?;
    // The first part names the page: that of a system, if there is one.
    parts.sort_by_key(|part| (part.subject.networks.is_empty(), part.topic));
    check_one_subject(&parts)?;
    layout::page(&parts)
}

/// The only one of the `models` in a `file`, or else the one that has one of the `names`.
fn pick<'a, T>(
    models: &'a [T],
    name: impl Fn(&'a T) -> &'a str,
    names: &[String],
    file: &str,
) -> Result<&'a T, Error> {
    let named: Vec<_> =
        models.iter().filter(|&it| names.iter().any(|own| own == name(it))).collect();
    match (models, &named[..]) {
        ([only], _) | (_, &[only]) => Ok(only),
        _ => Err(unusable!(
            "{file} has {} models, and one page is of one model; name exactly one of them, as in \
             {}={}",
            models.len(),
            lstmcert_engine::setting::MODEL,
            models.first().map_or("NAME", name)
        )),
    }
}

fn check_one_subject(parts: &[Part]) -> Result<(), Error> {
    let first = parts.first().ok_or_else(|| unusable!("there are no results to report"))?;
    let Some(other) = parts.iter().find(|part| !first.subject.includes(&part.subject)) else {
        return Ok(());
    };
    let described = |part: &Part| {
        let file = part.file.as_deref().unwrap_or("one result");
        format!("{file} is about {}", part.subject.with_short_checksum())
    };
    Err(unusable!(
        "these results are about different models, and cannot be presented as one: {}, but {}; make \
         a page for each",
        described(first),
        described(other)
    ))
}
