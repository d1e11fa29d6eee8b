//! Names that a header's own row does not give in full.

use std::collections::HashMap;

use crate::table::heading;

/// Completes `names` from the row `above` them, whose merged cells span several columns or both
/// rows. A column without a name takes the one above it, and a name that repeats follows its
/// group's. Returns each column's name with its group, as in `Flow in`.
pub(super) fn merge(names: &mut Vec<String>, above: &[String]) -> Vec<String> {
    names.resize(names.len().max(above.len()), String::new());
    let mut counts = HashMap::<String, usize>::new();
    names.iter().for_each(|name| *counts.entry(name.clone()).or_default() += 1);
    let (mut group, mut full_names) = ("", Vec::new());
    for (column, name) in names.iter_mut().enumerate() {
        let own = above.get(column).map_or("", String::as_str);
        group = if own.is_empty() { group } else { own };
        let full_name = format!("{group} {name}").trim().to_owned();
        if name.is_empty() {
            *name = own.to_owned();
        } else if heading::is_time(own) && heading::seconds_in(name).is_some() {
            *name = format!("{own} ({name})");
        } else if counts[name] > 1 {
            name.clone_from(&full_name);
        }
        full_names.push(if name.is_empty() { String::new() } else { full_name });
    }
    full_names
}
