//! What has changed from one result to another, and whether anything got worse.

use std::collections::{HashMap, HashSet};

use lstmcert_engine::bracket;
use lstmcert_engine::study::question::Finding;
use lstmcert_engine::study::{Evaluation, Results, Verdict};
use serde::Serialize;

use crate::store::identity::{Settings, plain_name};
use crate::verdicts::{self, Counts};

/// How many of the largest changes of radius are listed.
const RADII: usize = 10;
const FAILED: &str = "failed";

/// Serialises as the document of `lstmcert diff`.
#[derive(Clone, Debug, Default, Serialize)]
pub struct Diff {
    /// Whether every certificate that was safe still is, and every new model is safe.
    pub passed: bool,
    /// The settings that differ, in words.
    pub settings: Vec<String>,
    /// The models that only the new result names.
    pub added: Vec<Model>,
    /// Those that only the old one names.
    pub removed: Vec<Model>,
    /// Those that have no certificates in the new one.
    pub failed: Vec<Model>,
    /// The verdicts that differ, of the models that both name.
    pub changed: Vec<Change>,
    /// The largest changes of radius relative to its size, one for each model at most.
    pub radii: Vec<Change>,
    /// Those of the old result.
    pub old_counts: Counts,
    /// Those of the new one.
    pub counts: Counts,
}

/// A model, and what its certificates come to.
#[derive(Clone, Debug, Serialize)]
pub struct Model {
    /// Its name.
    pub model: String,
    /// Its group, in a campaign.
    pub group: Option<String>,
    /// That of its worst certificate, or "failed".
    pub verdict: Option<&'static str>,
    /// Why it failed.
    pub error: Option<String>,
}

/// A certificate of the new result beside the nearest one of the old. Where the model failed in
/// either, it is the model's worst in the other.
#[derive(Clone, Debug, Serialize)]
pub struct Change {
    /// The model's name.
    pub model: String,
    /// Its group, in a campaign.
    pub group: Option<String>,
    /// The certificate's amplitude.
    pub amplitude: f64,
    /// Its `epsilon`.
    pub epsilon: f64,
    /// Its `beta`.
    pub beta: f64,
    /// What the old result says.
    pub old: Side,
    /// What the new one says.
    pub new: Side,
    /// Whether this change fails the comparison.
    pub is_worse: bool,
}

/// What one result says of a certificate. All is absent if it has no such certificate.
#[derive(Clone, Copy, Debug, Default, Serialize)]
pub struct Side {
    /// The verdict or the answer, or "failed".
    pub verdict: Option<&'static str>,
    /// The normalised distance to the limits.
    pub margin: Option<f64>,
    /// The radius.
    pub radius: Option<f64>,
    /// The verdict of its bracket.
    pub bracket_verdict: Option<&'static str>,
    #[serde(skip)]
    is_safe: bool,
}

/// A model of one result: its evaluations, or else why it has none.
struct Entry<'a> {
    name: &'a str,
    group: Option<&'a str>,
    cases: Result<Vec<Evaluation<'a>>, &'a str>,
}

type Certificate<'a> = (Evaluation<'a>, &'a Finding);

impl Diff {
    /// Models are matched by group and name, or by name alone where that is in no doubt.
    pub fn new(old: &Results, new: &Results) -> Self {
        let (earlier, later) = (Entry::all(old), Entry::all(new));
        let (old_counts, counts) = (Counts::of(old), Counts::of(new));
        let mut diff = Self { passed: true, old_counts, counts, ..Self::default() };
        let matches = matches(&earlier, &later);
        let mut groups = Vec::new();
        for (entry, &matched) in later.iter().zip(&matches) {
            diff.failed.extend(entry.cases.is_err().then(|| entry.summary()));
            let Some(before) = matched.map(|place| &earlier[place]) else {
                diff.passed &= entry.passes();
                diff.added.push(entry.summary());
                continue;
            };
            groups.push((before.group, entry.group));
            diff.compare(before, entry);
        }
        let kept: HashSet<usize> = matches.into_iter().flatten().collect();
        let gone = earlier.iter().enumerate().filter(|(place, _)| !kept.contains(place));
        diff.removed = gone.map(|(_, entry)| entry.summary()).collect();
        diff.settings = settings(old, new, groups);
        diff.passed &= !diff.changed.iter().any(|change| change.is_worse);
        diff.radii.sort_by(|a, b| b.growth().abs().total_cmp(&a.growth().abs()));
        diff.radii.truncate(RADII);
        diff
    }

    fn compare(&mut self, old: &Entry<'_>, new: &Entry<'_>) {
        let failed = Side { verdict: Some(FAILED), ..Side::default() };
        match (old.worst(), new.worst()) {
            (None, None) => {}
            (Some(was), None) => {
                let is_worse = old.certificates().any(|it| Side::of(it).is_safe);
                self.changed.push(Change::new(new, was, [Side::of(was), failed], is_worse));
            }
            (None, Some(is)) => {
                self.changed.push(Change::new(new, is, [failed, Side::of(is)], !new.passes()));
            }
            (Some(_), Some(_)) => self.compare_certificates(old, new),
        }
    }

    fn compare_certificates(&mut self, old: &Entry<'_>, new: &Entry<'_>) {
        let cases = old.cases.iter().flatten();
        let by_amplitude: HashMap<_, _> =
            cases.map(|&case| (case.amplitude.to_bits(), case)).collect();
        let (passed, mut largest) = (old.passes(), None::<Change>);
        for certificate @ (case, finding) in new.certificates() {
            let before =
                by_amplitude.get(&case.amplitude.to_bits()).map(|&case| nearest(case, finding));
            let [was, is] = [before.map(Side::of).unwrap_or_default(), Side::of(certificate)];
            let is_unproven = was.is_proven() && is.bracket_verdict.is_some() && !is.is_proven();
            // At an amplitude that is new, a model that was all right must still be.
            let is_worse = match before {
                Some(_) => (was.is_safe && !is.is_safe) || is_unproven,
                None => passed && !finding.passes(),
            };
            let change = Change::new(new, certificate, [was, is], is_worse);
            if change.growth().abs() > largest.as_ref().map_or(0.0, |it| it.growth().abs()) {
                largest = Some(change.clone());
            }
            if is_worse || (before.is_some() && was.verdict != is.verdict) {
                self.changed.push(change);
            }
        }
        self.radii.extend(largest);
    }
}

/// The certificate of `case` whose guarantee is nearest to that of `finding`: a joint confidence
/// moves every `beta` when a model is added.
fn nearest<'a>(case: Evaluation<'a>, finding: &Finding) -> Certificate<'a> {
    let distance = |other: &Finding| {
        let (own, other) = (finding.guarantee, other.guarantee);
        let ratios = [
            own.epsilon.get() / other.epsilon.get(),
            own.beta.get() / other.beta.get(),
            own.scenarios as f64 / other.scenarios as f64,
        ];
        // The bits of numbers that are not negative are in the order of those numbers.
        ratios.map(|ratio| ratio.ln().abs().to_bits())
    };
    (
        case,
        case.conclusion.findings.iter().min_by_key(|it| distance(it)).unwrap_or(case.strictest()),
    )
}

/// For each of the `later` entries, the place of the same model among the `earlier` ones.
fn matches(earlier: &[Entry<'_>], later: &[Entry<'_>]) -> Vec<Option<usize>> {
    let by_name = |entries: &[Entry<'_>]| {
        let mut places: HashMap<String, Vec<usize>> = HashMap::new();
        for (place, entry) in entries.iter().enumerate() {
            places.entry(plain_name(entry.name)).or_default().push(place);
        }
        places
    };
    let (then, now) = (by_name(earlier), by_name(later));
    let find = |entry: &Entry<'_>| {
        let name = plain_name(entry.name);
        match then.get(&name)?[..] {
            [only] if now[&name].len() == 1 => Some(only),
            ref several => {
                several.iter().copied().find(|&place| earlier[place].group == entry.group)
            }
        }
    };
    later.iter().map(find).collect()
}

/// How the settings differ between the groups that share a model, as these `pairs` of names do, or
/// share a name.
fn settings<'a>(
    old: &'a Results,
    new: &'a Results,
    pairs: Vec<(Option<&'a str>, Option<&'a str>)>,
) -> Vec<String> {
    let pairs: HashSet<_> = pairs.into_iter().collect();
    let mut found = Vec::new();
    for now in new.study().groups() {
        for then in old.study().groups() {
            if now.name == then.name || pairs.contains(&(then.name.as_deref(), now.name.as_deref()))
            {
                let within = now
                    .name
                    .as_ref()
                    .map(|name| format!("in the group {name}, "))
                    .unwrap_or_default();
                let differences = Settings::of(now).differences(&Settings::of(then));
                found.extend(
                    differences.into_iter().map(|difference| format!("{within}{difference}")),
                );
            }
        }
    }
    found
}

impl<'a> Entry<'a> {
    fn all(results: &'a Results) -> Vec<Self> {
        let study = results.study();
        let certified = results.by_member().map(|cases| Self {
            name: cases[0].name,
            group: cases[0].group,
            cases: Ok(cases),
        });
        let failed = study.groups().iter().flat_map(|group| {
            study.failures()[group.failures.clone()].iter().map(|failure| Self {
                name: &failure.model,
                group: group.name.as_deref(),
                cases: Err(&failure.error),
            })
        });
        certified.chain(failed).collect()
    }

    fn certificates(&self) -> impl Iterator<Item = Certificate<'a>> {
        let cases = self.cases.iter().flatten();
        cases.flat_map(|&case| case.conclusion.findings.iter().map(move |finding| (case, finding)))
    }

    fn worst(&self) -> Option<Certificate<'a>> {
        let rank = |(_, finding): &Certificate<'_>| (!finding.passes(), finding.severity());
        self.certificates()
            .max_by(|a, b| rank(a).0.cmp(&rank(b).0).then(rank(a).1.total_cmp(&rank(b).1)))
    }

    /// Whether it has certificates, and none of them is unsafe, overflows or fails to forget.
    fn passes(&self) -> bool {
        self.cases.is_ok() && self.certificates().all(|(_, finding)| finding.passes())
    }

    fn summary(&self) -> Model {
        let verdict = match &self.cases {
            Ok(cases) => {
                verdicts::verdict(cases).map(Verdict::name).or_else(|| self.worst()?.1.word())
            }
            Err(_) => Some(FAILED),
        };
        Model {
            model: self.name.into(),
            group: self.group.map(String::from),
            verdict,
            error: self.cases.as_ref().err().map(|&error| error.into()),
        }
    }
}

impl Change {
    fn new(
        entry: &Entry<'_>,
        (case, finding): Certificate<'_>,
        [old, new]: [Side; 2],
        is_worse: bool,
    ) -> Self {
        Self {
            model: entry.name.into(),
            group: entry.group.map(String::from),
            amplitude: case.amplitude,
            epsilon: finding.guarantee.epsilon.get(),
            beta: finding.guarantee.beta.get(),
            old,
            new,
            is_worse,
        }
    }

    /// The logarithm of the factor by which the radius has grown; 0 if either side has none.
    pub fn growth(&self) -> f64 {
        let radii = self.old.radius.zip(self.new.radius).filter(|(old, new)| old != new);
        radii.map_or(0.0, |(old, new)| (new / old).ln())
    }
}

impl Side {
    fn of((case, finding): Certificate<'_>) -> Self {
        let bracket = case.conclusion.bracket.as_ref().and_then(|bracket| bracket.verdict);
        Self {
            verdict: finding.word(),
            margin: finding.bounds().and_then(|bounds| bounds.judgement?.limits_margin()),
            radius: finding.bounds().map(|bounds| bounds.radius),
            bracket_verdict: bracket.map(bracket::Verdict::name),
            is_safe: finding.word().is_some() && finding.passes(),
        }
    }

    fn is_proven(&self) -> bool {
        self.bracket_verdict == Some(bracket::Verdict::ProvenSafe.name())
    }
}
