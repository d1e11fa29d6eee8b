//! What each dataset holds, as attributes for whoever opens a result file without its manual.

use lstmcert_engine::stability::Test;
use lstmcert_engine::study::{Arithmetic, Decision};

/// A line for each [generic] path: the names of its axes, and its meaning. `CASE` and `CELL` stand
/// for the axes of a job and of a certificate.
const DESCRIPTIONS: &str = include_str!("descriptions.txt");

/// The attributes of the dataset at `path`: its `axes`, its `meaning`, and the `labels` of its codes.
pub(super) fn describe(path: &str) -> Vec<(&'static str, String)> {
    let key = generic(path);
    let of_line = |line: &'static str| {
        line.strip_prefix(&key)?.trim_start().strip_prefix('|')?.split_once('|')
    };
    let Some((axes, meaning)) = DESCRIPTIONS.lines().find_map(of_line) else { return Vec::new() };
    let axes = axes
        .trim()
        .replace("CELL", "model, amplitude, guarantee")
        .replace("CASE", "model, amplitude");
    let labels: Vec<&str> = match key.as_str() {
        "certificates/arithmetic" => Arithmetic::ALL.iter().map(|it| it.name()).collect(),
        "certificates/decided_by" => Decision::ALL.iter().map(|it| it.name()).collect(),
        "stability/holds" => Test::ALL.iter().map(|it| it.name()).collect(),
        _ => Vec::new(),
    };
    let labels: Vec<_> =
        labels.iter().enumerate().map(|(code, it)| format!("{code} = {it}")).collect();
    let all = [("axes", axes), ("meaning", meaning.trim().into()), ("labels", labels.join("; "))];
    all.into_iter().filter(|(_, text)| !text.is_empty()).collect()
}

/// What `path` has in common with the same dataset of other groups, models, layers and regimes.
fn generic(path: &str) -> String {
    let skipped = if path.starts_with("/groups/") { 3 } else { 1 };
    let names = path.split('/').skip(skipped).map(|name| match name {
        "reference_model" => "models",
        "moving" | "held" => "REGIME",
        _ if name.ends_with(|end: char| end.is_ascii_digit()) && name != "sha256" => {
            name.trim_end_matches(|end: char| end.is_ascii_digit()).trim_end_matches('_')
        }
        _ => name,
    });
    names.filter(|name| !name.is_empty()).collect::<Vec<_>>().join("/")
}
