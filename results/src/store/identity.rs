//! Telling whether two runs are the same run, and if not, how they differ.
//!
//! Whether they are is decided by [digests](super::file::digest) of all that a result file holds of
//! them. The named settings only put a difference into words.

use std::collections::{BTreeSet, HashMap};
use std::path::{Component, Path, PathBuf};

use lstmcert_engine::plant::Plant;
use lstmcert_engine::sample_size::Guarantee;
use lstmcert_engine::scenario::InputClass;
use lstmcert_engine::setting::Setting;
use lstmcert_engine::study::{Group, Progress, Reference, Specification};
use lstmcert_engine::{Limit, Study};
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

use super::file::{self, Part, digest};
use super::fingerprint::hex_digest;
use crate::{Error, Plan};

/// Names and values.
type Named = Vec<(String, String)>;

/// All that decides a run's numbers.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Identity {
    groups: Vec<GroupIdentity>,
    /// What the run computes and keeps of them.
    plan: Named,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
struct GroupIdentity {
    name: Option<String>,
    settings: Settings,
    /// Names and digests.
    models: Named,
    /// The models that cannot be certified.
    failures: BTreeSet<String>,
}

/// What is asked of a group's models.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Settings {
    /// Of all that decides a scenario's scores, but for the revision and the amplitude.
    pub(crate) digest: String,
    pub(crate) revision: u32,
    /// What the digest covers, in words.
    scenarios: Named,
    amplitudes: String,
    guarantees: Named,
    request: Option<String>,
}

impl Plan<'_> {
    pub(crate) fn identity(&self) -> Identity {
        let shard = self.shard.map(|shard| format!("{}/{}", shard.index(), shard.count()));
        let plan =
            [("the shard", shard.unwrap_or_default()), ("keep-peaks", self.keep_peaks.to_string())];
        let groups = self.study.groups().iter().map(|group| GroupIdentity::of(self.study, group));
        Identity { groups: groups.collect(), plan: named(plan) }
    }

    /// Refuses the finished file at `path` unless this plan made it. Results may be of an earlier
    /// revision of the method.
    pub fn check_finished(&self, path: &Path, plants: &[&'static dyn Plant]) -> Result<(), Error> {
        let difference = match file::holds_finished_results(path) {
            true => {
                let (study, keep_peaks) = file::read_study(path, plants)?;
                let earlier = Plan { study: &study.revised(), shard: None, keep_peaks };
                let study = &self.study.clone().revised();
                Plan { study, ..*self }.identity().difference(&earlier.identity())
            }
            false => self.difference_from_part(&Part::read(path, plants)?),
        };
        difference.map_or(Ok(()), |difference| Err(Error::Unusable(difference).at(path)))
    }

    /// The first way in which this plan differs from the one that made `part`.
    pub(crate) fn difference_from_part(&self, part: &Part) -> Option<String> {
        let (own, earlier) = (self.identity(), part.plan().identity());
        let Some(digest) = &part.study_digest else { return own.difference(&earlier) };
        let is_other = *digest != own.study_digest();
        let others = || is_other.then(|| "a model is new, missing or has changed".to_owned());
        own.difference_from_some(&earlier).or_else(others)
    }
}

fn named<const COUNT: usize>(values: [(&str, String); COUNT]) -> Named {
    values.map(|(name, value)| (name.to_owned(), value)).to_vec()
}

fn list<T>(items: &[T], text: impl Fn(&T) -> String) -> String {
    items.iter().map(text).collect::<Vec<_>>().join(",")
}

/// A model's name without the `./` that may be typed in front of any path.
pub(crate) fn plain_name(name: &str) -> String {
    let parts = Path::new(name).components().filter(|part| *part != Component::CurDir);
    parts.collect::<PathBuf>().to_string_lossy().into_owned()
}

/// Each value in `now` that is another in `earlier`, in words.
fn changes<'a>(now: &'a Named, earlier: &'a Named) -> impl Iterator<Item = String> + 'a {
    let changed = now.iter().zip(earlier).filter(|(now, then)| now != then);
    changed.map(|((name, now), (_, then))| {
        let [now, then] = [now, then].map(|value| if value.is_empty() { "not set" } else { value });
        format!("{name} is {now}, but was {then}")
    })
}

impl Identity {
    /// That of a shard which was dealt the jobs that `progress` has.
    pub(crate) fn dealt(mut self, progress: &[Progress]) -> Self {
        let shares: Vec<_> = progress.iter().filter_map(Progress::share).collect();
        if !shares.is_empty() {
            let digest = hex_digest(std::iter::empty(), &format!("{shares:?}"));
            self.plan.push(("the checksum of the shard's jobs".into(), digest[..12].into()));
        }
        self
    }

    /// The SHA-256 of the whole study, which every part holds.
    pub(crate) fn study_digest(&self) -> String {
        let of_group = |GroupIdentity { name, settings, models, failures }: &GroupIdentity| {
            let Settings { digest, revision, amplitudes, guarantees, .. } = settings;
            serde_json::json!([name, digest, revision, amplitudes, guarantees, models, failures])
        };
        let groups: Value = self.groups.iter().map(of_group).collect();
        hex_digest(std::iter::empty(), &groups.to_string())
    }

    /// The first way in which `self` differs from `earlier`.
    pub(crate) fn difference(&self, earlier: &Self) -> Option<String> {
        self.difference_by(earlier, GroupIdentity::other_models)
    }

    /// The same, where either has only some of its study's models.
    pub(crate) fn difference_from_some(&self, earlier: &Self) -> Option<String> {
        self.difference_by(earlier, GroupIdentity::changed_model)
    }

    fn difference_by(
        &self,
        earlier: &Self,
        of_models: fn(&GroupIdentity, &GroupIdentity) -> Option<String>,
    ) -> Option<String> {
        let names = |it: &Self| list(&it.groups, |group| group.name.clone().unwrap_or_default());
        let [now, then] = [self, earlier].map(|it| named([("the list of groups", names(it))]));
        if let Some(change) = changes(&now, &then).next() {
            return Some(change);
        }
        let in_any_group = |differ: &dyn Fn(&GroupIdentity, &GroupIdentity) -> Option<String>| {
            self.groups.iter().zip(&earlier.groups).find_map(|(now, then)| {
                let within = now.name.as_ref().map(|name| format!("in the group {name}, "));
                Some(within.unwrap_or_default() + &differ(now, then)?)
            })
        };
        let is_dealt_alike = self.plan.len() == earlier.plan.len();
        // With a joint confidence, a new model changes every guarantee, so the model is named first.
        in_any_group(&|now, then| now.settings.given_differences(&then.settings).into_iter().next())
            .or_else(|| in_any_group(&of_models))
            .or_else(|| in_any_group(&|now, then| now.settings.differences(&then.settings).pop()))
            .or_else(|| changes(&self.plan, &earlier.plan).next())
            .or_else(|| (!is_dealt_alike).then(|| "the shard had other jobs".into()))
    }
}

impl GroupIdentity {
    fn of(study: &Study, group: &Group) -> Self {
        let members = study.members()[group.members.clone()].iter();
        let failures = study.failures()[group.failures.clone()].iter();
        Self {
            name: group.name.clone(),
            settings: Settings::of(group),
            models: members
                .map(|it| (plain_name(&it.name), digest::of_member(&group.specification, it)))
                .collect(),
            failures: failures.map(|failure| plain_name(&failure.model)).collect(),
        }
    }

    fn changed_model(&self, earlier: &Self) -> Option<String> {
        let then: HashMap<_, _> = earlier.models.iter().map(|(name, it)| (name, it)).collect();
        let (name, _) = self
            .models
            .iter()
            .find(|(name, now)| then.get(name).is_some_and(|then| *then != now))?;
        Some(format!("the model {name} has changed"))
    }

    fn other_models(&self, earlier: &Self) -> Option<String> {
        let [now, then] = [self, earlier]
            .map(|it| it.models.iter().map(|(name, _)| name).collect::<BTreeSet<_>>());
        let new = || Some(format!("the model {} is new", now.difference(&then).next()?));
        let missing = || Some(format!("the model {} is missing", then.difference(&now).next()?));
        let reordered = || {
            (self.models != earlier.models).then(|| "the models are in another order".to_owned())
        };
        let failed = || {
            let name = self.failures.difference(&earlier.failures).next()?;
            Some(format!("the model {name} is new, and cannot be certified"))
        };
        let gone = || {
            let name = earlier.failures.difference(&self.failures).next()?;
            Some(format!("the model {name} is missing"))
        };
        let changed = self.changed_model(earlier);
        changed.or_else(new).or_else(missing).or_else(reordered).or_else(failed).or_else(gone)
    }
}

impl Settings {
    pub(crate) fn of(group: &Group) -> Self {
        let specification @ Specification { question, amplitudes, excitation, method } =
            &group.specification;
        let limits = |limits: &[Limit]| {
            list(limits, |limit| format!("{}={}:{}", limit.name, limit.low, limit.high))
        };
        let (class, logged) = match &excitation.class {
            InputClass::Recorded(log) => {
                let values = log.columns.iter().flat_map(|(_, values)| values).copied();
                (excitation.class.name().into(), hex_digest(values, ""))
            }
            class => (class.to_string(), String::new()),
        };
        let (reference, settling) = (question.reference(), question.settling());
        let other = reference.and_then(Reference::model);
        let scenarios = [
            ("the seed", excitation.seed.to_string()),
            ("the horizon", excitation.horizon.to_string()),
            ("the burn-in", excitation.burn_in.to_string()),
            ("the initial state's size", excitation.initial.to_string()),
            ("the input class", class),
            ("the log's checksum", logged),
            ("the input range", limits(&excitation.ranges)),
            ("the discard", method.discard.to_string()),
            ("the safe set", question.limits().to_string()),
            (
                "the formulas",
                list(&question.limits().formulas, |it| format!("{}={}", it.name(), it.text())),
            ),
            ("the precision", method.precision.name().into()),
            ("the reference", plain_name(reference.map_or("", Reference::name))),
            (
                "the reference's checksum",
                other.map_or(String::new(), |it| crate::fingerprint(&it.model)),
            ),
            ("verdict-only", question.is_verdict_alone().to_string()),
            ("the past", settling.map_or(String::new(), |settling| settling.past.to_string())),
            ("the tolerance", settling.map_or(String::new(), |it| it.tolerance.to_string())),
            (
                "the bracket's budget",
                question.budget().map_or(String::new(), |it| it.seconds().to_string()),
            ),
        ];
        let each = |text: fn(&Guarantee) -> String| list(&method.guarantees, text);
        let guarantees = [
            ("the bound", method.bound.name().into()),
            ("epsilon", each(|it| Value::from(it.epsilon.get()).to_string())),
            ("beta", each(|it| Value::from(it.beta.get()).to_string())),
            ("the number of scenarios", each(|it| it.scenarios.to_string())),
        ];
        Self {
            digest: digest::of_settings(specification),
            revision: method.revision.number(),
            scenarios: named(scenarios),
            amplitudes: list(amplitudes, f64::to_string),
            guarantees: named(guarantees),
            request: group.request.clone(),
        }
    }

    /// The ways in which a scenario's scores may differ from those under the `earlier` settings.
    pub(crate) fn scenario_differences(&self, earlier: &Self) -> Vec<String> {
        let mut found = Vec::new();
        if self.digest != earlier.digest {
            found.extend(changes(&self.scenarios, &earlier.scenarios));
            if found.is_empty() {
                found.extend(self.typed_differences(earlier, |_| true));
            }
            if found.is_empty() {
                found.push("a setting, or a file that one names, has changed".into());
            }
        }
        let [now, then] =
            [self, earlier].map(|it| named([("the method's revision", it.revision.to_string())]));
        found.extend(changes(&now, &then));
        found
    }

    /// The differences in what the user gave. Of the guarantees, those are named that were typed.
    fn given_differences(&self, earlier: &Self) -> Vec<String> {
        let mut found = self.scenario_differences(earlier);
        let [now, then] =
            [self, earlier].map(|it| named([("the amplitude", it.amplitudes.clone())]));
        found.extend(changes(&now, &then));
        found.extend(self.typed_guarantees(earlier));
        found
    }

    /// What was typed differently, if the guarantees differ.
    fn typed_guarantees(&self, earlier: &Self) -> Vec<String> {
        let is_wanted =
            |key: &str| ["epsilon", "beta", "scenarios", "bound", "joint"].contains(&key);
        match self.guarantees == earlier.guarantees {
            true => Vec::new(),
            false => self.typed_differences(earlier, is_wanted),
        }
    }

    /// Every way in which these differ from the `earlier` ones.
    pub(crate) fn differences(&self, earlier: &Self) -> Vec<String> {
        let given = self.given_differences(earlier);
        let derived = changes(&self.guarantees, &earlier.guarantees).next();
        let is_explained = !self.typed_guarantees(earlier).is_empty();
        given.into_iter().chain(derived.filter(|_| !is_explained)).collect()
    }

    /// The options that the two requests give differently, among those that are `wanted`.
    fn typed_differences(&self, earlier: &Self, wanted: impl Fn(&str) -> bool) -> Vec<String> {
        let parsed = |it: &Self| serde_json::from_str::<Map<_, _>>(it.request.as_ref()?).ok();
        let (Some(now), Some(then)) = (parsed(self), parsed(earlier)) else { return Vec::new() };
        let [now, then] = [&now, &then].map(|request| {
            let keys = now.keys().filter(|key| wanted(key));
            let flag =
                |key: &String| Setting::named(key).map_or(format!("`{key}`"), |it| it.to_string());
            keys.map(|key| (flag(key), request.get(key).map(typed).unwrap_or_default())).collect()
        });
        changes(&now, &then).collect()
    }
}

/// An option's value as it is typed; empty if it is not set.
fn typed(value: &Value) -> String {
    match value {
        Value::Null | Value::Bool(false) => String::new(),
        Value::Bool(true) => "set".into(),
        Value::String(text) => text.clone(),
        Value::Array(values) => list(values, typed),
        other => other.to_string(),
    }
}
