//! The calls of PyTorch's functions in TorchScript's code, which is a small and regular Python.

use std::collections::HashMap;

/// The longest list of arguments that is read, in bytes.
const MAX_ARGUMENTS: usize = 1024;
const FUNCTIONAL: &str = "__torch__.torch.nn.functional.";

pub(super) struct Call<'a> {
    /// The function, without its module, and without the underscore of a version that works in place.
    pub(super) name: &'a str,
    /// Whether it stands in the condition of an `if` or a `while`.
    pub(super) is_condition: bool,
    /// The rest of the line, after the opening parenthesis.
    rest: &'a str,
}

impl<'a> Call<'a> {
    /// The text of each argument, unless the list is too long.
    pub(super) fn arguments(&self) -> Option<Vec<&'a str>> {
        let (mut arguments, mut start, mut depth) = (Vec::new(), 0, 0);
        for (at, byte) in self.rest.bytes().enumerate().take(MAX_ARGUMENTS) {
            match (byte, depth) {
                (b',' | b')', 0) => {
                    arguments.extend(Some(self.rest[start..at].trim()).filter(|it| !it.is_empty()));
                    start = at + 1;
                    if byte == b')' {
                        return Some(arguments);
                    }
                }
                (b'(' | b'[', _) => depth += 1,
                (b')' | b']', _) => depth -= 1,
                _ => {}
            }
        }
        None
    }

    /// The argument in this place, if it is a literal number. Trailing defaults are left out of
    /// the code, and `None` stands for the default too.
    pub(super) fn number(&self, at: usize, default: f64) -> Option<f64> {
        match self.arguments()?.get(at) {
            None | Some(&"None") => Some(default),
            Some(text) => literal(text),
        }
    }

    pub(super) fn is_true(&self, at: usize) -> bool {
        self.arguments().is_some_and(|arguments| arguments.get(at) == Some(&"True"))
    }
}

/// The value of a number in the code. A variable may be called `inf` or `nan`.
pub(super) fn literal(text: &str) -> Option<f64> {
    text.parse().ok().filter(|number: &f64| number.is_finite())
}

pub(super) fn calls(code: &str) -> Vec<Call<'_>> {
    let is_in_name = |letter: char| letter.is_ascii_alphanumeric() || "_.".contains(letter);
    // A long name is first given to a variable, which is then called.
    let mut variables: HashMap<&str, &str> = HashMap::new();
    let mut calls = Vec::new();
    for line in code.lines().map(str::trim) {
        let is_condition = line.starts_with("if ") || line.starts_with("while ");
        for (at, _) in line.match_indices('(') {
            let callee = &line[line[..at].trim_end_matches(is_in_name).len()..at];
            let callee = variables.get(callee).unwrap_or(&callee);
            if ["torch.", "ops.", FUNCTIONAL].iter().any(|module| callee.starts_with(module)) {
                let name = callee.rsplit('.').next().unwrap_or_default().trim_matches('_');
                calls.push(Call { name, is_condition, rest: &line[at + 1..] });
            }
        }
        if let Some((variable, value)) = line.split_once(" = ") {
            variables.insert(variable, if value.chars().all(is_in_name) { value } else { "" });
        }
    }
    calls
}
