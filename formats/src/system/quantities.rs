//! `[parameters]`, `[inputs]`, `[states]`, `[signals]` and `[terms]`.

use lstmcert_engine::closed_loop::{Change, Description, Meaning, Mistake, Quantity};
use lstmcert_engine::scenario::{Distribution, InputClass, Normal, Waveform};

use super::entry::{Entry, Section};

type Result<T> = std::result::Result<T, Mistake>;

/// The options of each class of input.
const CLASSES: [(&str, &[&str]); 4] = [
    ("mprs", &["hold"]),
    ("noise", &["deviation"]),
    ("walk", &["rate"]),
    ("multisine", &["tones", "period"]),
];

/// Adds a quantity for each entry of the table under `key`.
pub(super) fn define(
    file: &Section<'_>,
    key: &str,
    description: &mut Description,
    meaning: impl Fn(&Entry<'_>) -> Result<Meaning>,
) -> Result<()> {
    for entry in file.members(key)? {
        description.quantities.push(Quantity { name: entry.name(), meaning: meaning(&entry)? });
    }
    Ok(())
}

pub(super) fn parameters(file: &Section<'_>, description: &mut Description) -> Result<()> {
    define(file, "parameters", description, |entry| distribution(entry).map(Meaning::Parameter))
}

pub(super) fn inputs(file: &Section<'_>, description: &mut Description) -> Result<()> {
    define(file, "inputs", description, |entry| waveform(entry).map(Meaning::Input))
}

pub(super) fn states(file: &Section<'_>, description: &mut Description) -> Result<()> {
    define(file, "states", description, |entry| {
        let state = entry.section()?;
        state.allow(&["start", "rate", "next"])?;
        let change = match (state.get("rate"), state.get("next")) {
            (Some(rate), None) => Change::Rate(rate.equation()?),
            (None, Some(next)) => Change::Next(next.equation()?),
            _ => return Err(state.mistake("a state has either a rate or a next value")),
        };
        Ok(Meaning::State(distribution(state.require("start")?)?, change))
    })
}

pub(super) fn equations(file: &Section<'_>, description: &mut Description) -> Result<()> {
    define(file, "signals", description, |entry| entry.equation().map(Meaning::Signal))?;
    define(file, "terms", description, |entry| entry.equation().map(Meaning::Term))
}

fn distribution(entry: &Entry<'_>) -> Result<Distribution> {
    if entry.is_list() {
        return entry.interval().map(Distribution::Uniform);
    }
    if !entry.is_table() {
        return entry.number().map(Distribution::Fixed).map_err(|_| {
            entry.expected("a number, [low, high], { choice = [...] } or { mean = ..., std = ... }")
        });
    }
    let table = entry.section()?;
    table.allow(&["choice", "mean", "std"])?;
    let Some(choice) = table.get("choice") else {
        return normal(&table).map(Distribution::Normal);
    };
    table.allow(&["choice"])?;
    choice.list(Entry::number).map(Distribution::Choice)
}

fn normal(table: &Section<'_>) -> Result<Normal> {
    let mean = table.get("mean").map_or(Ok(0.0), Entry::number)?;
    Ok(Normal { mean, deviation: table.require("std")?.non_negative()? })
}

fn waveform(entry: &Entry<'_>) -> Result<Waveform> {
    let forms = |_| entry.expected("{ range = [low, high], ... } or { std = ... }");
    let input = entry.section().map_err(forms)?;
    if input.get("std").is_some() {
        input.allow(&["std", "mean"])?;
        return normal(&input).map(Waveform::Noise);
    }
    let options = CLASSES.iter().flat_map(|(_, options)| options.iter().copied());
    input.allow(&["range", "std", "at", "class"].into_iter().chain(options).collect::<Vec<_>>())?;
    let range = input.require("range")?.interval()?;
    let Some(at) = input.get("at") else { return Ok(Waveform::Class(range, class(&input)?)) };
    input.allow(&["range", "at"])?;
    let changes = at.list(|step| step.whole(0..=u32::MAX))?;
    if !changes.is_sorted_by(|earlier, later| earlier < later) {
        return Err(at.expected("steps in rising order"));
    }
    Ok(Waveform::Levels(range, changes))
}

fn class(input: &Section<'_>) -> Result<InputClass> {
    let mut name = "mprs";
    if let Some(given) = input.get("class") {
        let text = given.text()?.text;
        let known = CLASSES.iter().find(|(name, _)| *name == text);
        let classes = "mprs, noise, walk or multisine; a system cannot yet take a recording";
        name = known.ok_or_else(|| given.expected(classes))?.0;
    }
    // An option that is silently ignored would certify other inputs than the user means.
    for (owner, options) in CLASSES.iter().filter(|(owner, _)| *owner != name) {
        if let Some(option) = options.iter().find_map(|option| input.get(option)) {
            return Err(option.blame_key(format!("this applies only to class = \"{owner}\"")));
        }
    }
    let number = |key| input.get(key).map(Entry::number).transpose();
    let count = |entry: &Entry<'_>| entry.whole(1..=u32::MAX);
    let class = match name {
        "noise" => number("deviation")?
            .map_or(InputClass::UniformNoise, |deviation| InputClass::GaussianNoise { deviation }),
        "walk" => InputClass::Walk { rate: number("rate")?.unwrap_or(InputClass::DEFAULT_RATE) },
        "multisine" => InputClass::Multisine {
            tones: input.get("tones").map_or(Ok(InputClass::DEFAULT_TONES), count)?,
            period: input.get("period").map_or(Ok(InputClass::DEFAULT_PERIOD), Entry::interval)?,
        },
        _ => match input.get("hold") {
            Some(hold) if hold.is_list() => InputClass::Mprs { hold: hold.pair(count)? },
            Some(hold) => InputClass::Mprs { hold: [count(hold)?; 2] },
            None => InputClass::default(),
        },
    };
    class.validate(1).map_err(|error| input.mistake(error.to_string()))?;
    Ok(class)
}
