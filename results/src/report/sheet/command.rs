//! The command line that repeats a result, from the keywords that were stored with it.

use lstmcert_engine::setting::{FULL, WINDOW};
use serde::Serialize;
use serde_json::Value;

/// The keywords whose two values are written as `LO:HI`.
const PAIRS: [&str; 2] = ["hold", "period"];
/// The keywords whose flag is given once for each value.
const REPEATED: [&str; 2] = ["feedback", "missing"];

/// The command `verb` on these `files`, with a flag for each keyword of the `request` that differs
/// from the `defaults`. A model on windows gets the flag for its `window` too.
pub(super) fn line(
    verb: &str,
    files: &[&str],
    request: &str,
    defaults: impl Serialize,
    window: Option<usize>,
) -> Option<String> {
    let Value::Object(keywords) = serde_json::from_str(request).ok()? else { return None };
    let defaults = serde_json::to_value(defaults).ok()?;
    let mut words: Vec<String> = vec!["lstmcert".into(), verb.into()];
    words.extend(files.iter().map(|file| path(file)));
    for (keyword, value) in &keywords {
        // The verb is stored as a keyword, as in a campaign.
        if defaults.get(keyword) != Some(value) && keyword != verb {
            words.extend(flags(keyword, value));
        }
    }
    words.extend(window.map(|steps| format!("{WINDOW}={steps}")));
    Some(words.join(" "))
}

/// The command that repeats the run in a result `file`.
pub(super) fn audit(file: &str) -> String {
    format!("lstmcert audit {} {FULL}", path(file))
}

fn quoted(word: &str) -> String {
    let is_plain = |it: char| it.is_ascii_alphanumeric() || "=,:.+-_/".contains(it);
    match !word.is_empty() && word.chars().all(is_plain) {
        true => word.into(),
        false => shlex::try_quote(&word.replace('\0', "")).unwrap_or_default().into_owned(),
    }
}

fn path(file: &str) -> String {
    quoted(&format!("{}{file}", if file.starts_with('-') { "./" } else { "" }))
}

fn flags(keyword: &str, value: &Value) -> Vec<String> {
    let flag = format!("--{}", keyword.replace('_', "-"));
    let arguments: Vec<String> = match value {
        Value::Null | Value::Bool(false) => Vec::new(),
        Value::Bool(true) => return vec![flag],
        Value::Object(entries) => {
            entries.iter().map(|(name, ends)| format!("{name}={}", joined(ends, ":"))).collect()
        }
        Value::Array(items) if items.iter().all(Value::is_array) => {
            items.iter().map(named).collect()
        }
        Value::Array(items) if REPEATED.contains(&keyword) => items.iter().map(plain).collect(),
        _ => vec![joined(value, if PAIRS.contains(&keyword) { ":" } else { "," })],
    };
    let with_flag = |argument: String| {
        let separator = if argument.starts_with('-') { '=' } else { ' ' };
        format!("{flag}{separator}{}", quoted(&argument))
    };
    arguments.into_iter().map(with_flag).collect()
}

/// `NAME=VALUE`. A formula that has no name of its own is stored as its own name.
fn named(pair: &Value) -> String {
    let (name, value) = (plain(&pair[0]), plain(&pair[1]));
    let is_word = name.chars().all(|it| it.is_alphanumeric() || it == '_');
    if name == value && !is_word { value } else { format!("{name}={value}") }
}

fn joined(value: &Value, separator: &str) -> String {
    match value {
        Value::Array(items) => items.iter().map(plain).collect::<Vec<_>>().join(separator),
        single => plain(single),
    }
}

/// An open end is null, and is written as nothing.
fn plain(value: &Value) -> String {
    match value {
        Value::Null => String::new(),
        Value::String(text) => text.clone(),
        other => other.to_string().trim_end_matches(".0").into(),
    }
}
