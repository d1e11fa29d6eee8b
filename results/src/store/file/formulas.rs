//! Requirements and measures: their texts in `/settings`, and what was found in `/certificates`.

use lstmcert_engine::Study;
use lstmcert_engine::formula::{Formula, Role};
use lstmcert_engine::study::Limits;
use lstmcert_engine::study::question::{Bounds, Distribution, MeasureRange, Robustness};

use super::reader::Reader;
use super::shape::{cell_shape, limits_of};
use super::value::{Value, padded};
use super::witness::{read_witnesses, write_witnesses};
use super::writer::Writer;
use crate::Error;

const GROUPS: [(&str, Role); 2] =
    [("requirements", Role::Requirement), ("measures", Role::Measure)];

pub(super) fn write_texts(settings: &Writer, formulas: &[Formula]) -> Result<(), Error> {
    for (name, role) in GROUPS {
        let own: Vec<_> = formulas.iter().filter(|formula| formula.role() == role).collect();
        if !own.is_empty() {
            let group = settings.create(name)?;
            group.write_list("name", own.iter().map(|formula| formula.name().to_owned()))?;
            group.write_list("formula", own.iter().map(|formula| formula.text().to_owned()))?;
        }
    }
    Ok(())
}

pub(super) fn read_texts(settings: &Reader) -> Result<Vec<Formula>, Error> {
    let mut formulas = Vec::new();
    for (name, role) in GROUPS {
        let Some(group) = settings.find_group(name)? else { continue };
        let names: Vec<String> = group.read_list("name")?;
        let texts: Vec<String> = group.read("formula", &[names.len()])?;
        for (name, text) in names.iter().zip(texts) {
            formulas.push(Formula::named(role, name, &text).map_err(Error::inconsistent)?);
        }
    }
    Ok(formulas)
}

/// An array with a row for each finding, as long as the most formulas that any model has.
struct Layout<'a> {
    study: &'a Study,
    /// How many formulas each model has.
    counts: Vec<usize>,
    width: usize,
}

impl<'a> Layout<'a> {
    fn new(study: &'a Study, count: fn(&Limits) -> usize) -> Self {
        let counts: Vec<usize> = limits_of(study).map(|limits| count(&limits)).collect();
        Self { study, width: counts.iter().copied().max().unwrap_or(0), counts }
    }

    fn of_requirements(study: &'a Study) -> Self {
        Self::new(study, |limits| limits.requirements().count())
    }

    fn of_measures(study: &'a Study) -> Self {
        Self::new(study, |limits| limits.measures().count())
    }

    fn shape(&self, inner: &[usize]) -> Vec<usize> {
        cell_shape(self.study, &[&[self.width], inner].concat())
    }

    /// An entry for each place in the array, which is `None` where nothing was found.
    fn entries<'r, T>(&self, rows: impl Iterator<Item = &'r [T]>) -> Vec<Option<&'r T>> {
        rows.flat_map(|row| padded(row.iter().map(Some), self.width, None)).collect()
    }

    /// For each of so many findings, the `entry` in each place of its row that has a formula.
    fn rows<T>(&self, findings: usize, entry: impl Fn(usize) -> T) -> Vec<Vec<T>> {
        let row = |at: usize| {
            let count = self.counts[at / (findings / self.counts.len())];
            (at * self.width..).take(count).map(&entry).collect()
        };
        (0..findings).map(row).collect()
    }
}

/// `bounds` has an entry for each finding.
pub(super) fn write(
    group: &Writer,
    study: &Study,
    bounds: &[Option<&Bounds>],
) -> Result<(), Error> {
    let layout = Layout::of_requirements(study);
    if layout.width > 0 {
        let rows = bounds.iter().map(|it| it.map_or(&[][..], |it| &it.requirements));
        write_requirements(&group.create("requirements")?, &layout, &layout.entries(rows))?;
    }
    let layout = Layout::of_measures(study);
    if layout.width > 0 {
        let group = group.create("measures")?;
        let epsilons = bounds.iter().map(|it| it.and_then(|it| it.measures_epsilon));
        group.write(
            "epsilon",
            &cell_shape(study, &[]),
            epsilons.map(|it| it.unwrap_or(f64::NAN)),
        )?;
        let rows = bounds.iter().map(|it| it.map_or(&[][..], |it| &it.measures));
        write_measures(&group, &layout, &layout.entries(rows))?;
    }
    Ok(())
}

/// Adds what was found to the `bounds` of each finding.
pub(super) fn read(group: &Reader, study: &Study, bounds: &mut [Bounds]) -> Result<(), Error> {
    let layout = Layout::of_requirements(study);
    if layout.width > 0 {
        let rows = read_requirements(&group.open("requirements")?, &layout, bounds.len())?;
        bounds.iter_mut().zip(rows).for_each(|(bounds, row)| bounds.requirements = row);
    }
    let layout = Layout::of_measures(study);
    if layout.width > 0 {
        let group = group.open("measures")?;
        let epsilons: Vec<f64> = group.read("epsilon", &cell_shape(study, &[]))?;
        let rows = read_measures(&group, &layout, bounds.len())?;
        for ((bounds, row), epsilon) in bounds.iter_mut().zip(rows).zip(epsilons) {
            bounds.measures = row;
            bounds.measures_epsilon = Some(epsilon).filter(|epsilon| !epsilon.is_nan());
        }
    }
    Ok(())
}

/// Writes a field of `N` values of each entry, and `filler` where there is no entry.
fn write_field<E, T: Value + Copy, const N: usize>(
    group: &Writer,
    name: &str,
    layout: &Layout<'_>,
    entries: &[Option<&E>],
    filler: T,
    field: impl Fn(&E) -> [T; N],
) -> Result<(), Error> {
    let shape = if N == 1 { layout.shape(&[]) } else { layout.shape(&[N]) };
    group.write(name, &shape, entries.iter().flat_map(|entry| entry.map_or([filler; N], &field)))
}

fn write_requirements(
    group: &Writer,
    layout: &Layout<'_>,
    entries: &[Option<&Robustness>],
) -> Result<(), Error> {
    write_field(group, "robustness", layout, entries, f64::NAN, |it| [it.least])?;
    write_field(group, "violations", layout, entries, 0, |it| [it.violations])?;
    write_field(group, "gap", layout, entries, f64::NAN, |it| [it.gap])?;
    write_field(group, "untested", layout, entries, 0, |it| [it.untested])?;
    write_field(group, "unsettled", layout, entries, 0, |it| [it.unsettled])?;
    let witnesses = entries.iter().map(|entry| entry.map(|it| it.witness).unwrap_or_default());
    write_witnesses(group, &layout.shape(&[]), witnesses)
}

fn read_requirements(
    group: &Reader,
    layout: &Layout<'_>,
    findings: usize,
) -> Result<Vec<Vec<Robustness>>, Error> {
    let each = layout.shape(&[]);
    let least = group.read("robustness", &each)?;
    let witnesses = read_witnesses(group, &each)?;
    let violations = group.read("violations", &each)?;
    let gaps = group.read("gap", &each)?;
    let untested = group.read("untested", &each)?;
    let unsettled = group.read("unsettled", &each)?;
    Ok(layout.rows(findings, |at| Robustness {
        least: least[at],
        witness: witnesses[at],
        violations: violations[at],
        gap: gaps[at],
        untested: untested[at],
        unsettled: unsettled[at],
    }))
}

fn write_measures(
    group: &Writer,
    layout: &Layout<'_>,
    entries: &[Option<&MeasureRange>],
) -> Result<(), Error> {
    write_field(group, "range", layout, entries, f64::NAN, |it| [it.low, it.high])?;
    write_field(group, "range_scenario", layout, entries, 0, |it| it.scenarios)?;
    write_field(group, "gap", layout, entries, f64::NAN, |it| [it.gap])?;
    write_field(group, "unsettled", layout, entries, 0, |it| [it.unsettled])?;
    write_field(group, "sample", layout, entries, 0, |it| [it.distribution.scenarios])?;
    write_field(group, "median", layout, entries, f64::NAN, |it| [it.distribution.median])?;
    write_field(group, "histogram_span", layout, entries, f64::NAN, |it| it.distribution.span)?;
    write_field(group, "histogram", layout, entries, 0, |it| it.distribution.counts)
}

fn read_measures(
    group: &Reader,
    layout: &Layout<'_>,
    findings: usize,
) -> Result<Vec<Vec<MeasureRange>>, Error> {
    let (each, pairs) = (layout.shape(&[]), layout.shape(&[2]));
    let ranges = group.read("range", &pairs)?;
    let scenarios = group.read("range_scenario", &pairs)?;
    let gaps = group.read("gap", &each)?;
    let unsettled = group.read("unsettled", &each)?;
    let samples = group.read("sample", &each)?;
    let medians = group.read("median", &each)?;
    let spans = group.read("histogram_span", &pairs)?;
    let counts = group.read("histogram", &layout.shape(&[Distribution::BINS]))?;
    Ok(layout.rows(findings, |at| MeasureRange {
        low: ranges[2 * at],
        high: ranges[2 * at + 1],
        scenarios: scenarios.as_chunks().0[at],
        gap: gaps[at],
        unsettled: unsettled[at],
        distribution: Distribution {
            scenarios: samples[at],
            median: medians[at],
            span: spans.as_chunks().0[at],
            counts: counts.as_chunks().0[at],
        },
    }))
}
