//! The values that are set on top of a system's file.

use std::fmt;

use serde::{Deserialize, Serialize, Serializer};

/// What a parameter, or a setting of a block, is set to.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(untagged)]
pub enum Choice {
    /// A finite number.
    Number(f64),
    /// An expression, or a file's path.
    Text(String),
    /// Finite numbers, such as the two limits of a controller.
    List(Vec<f64>),
}

/// Names, such as `gain` or `valve.kp`, with their values. It serialises as an object of them.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Design(pub Vec<(String, Choice)>);

impl Design {
    /// Whether nothing is set.
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// The value that `name` is set to.
    pub fn get(&self, name: &str) -> Option<&Choice> {
        self.0.iter().find(|(own, _)| own == name).map(|(_, choice)| choice)
    }

    /// What results call this design of the `system` with that name.
    pub fn name_for(&self, system: &str) -> String {
        format!("{system} [{self}]")
    }

    /// The name of the system, given what results [call](Self::name_for) this design of it.
    pub fn system_in<'a>(&self, name: &'a str) -> &'a str {
        name.strip_suffix(&self.name_for("")).unwrap_or(name)
    }
}

impl Serialize for Design {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_map(self.0.iter().map(|(name, choice)| (name, choice)))
    }
}

impl fmt::Display for Choice {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        // `Debug` gives very large and very small numbers an exponent, and whole ones a `.0`.
        let number = |value: &f64| format!("{value:?}").trim_end_matches(".0").to_owned();
        match self {
            Self::Number(value) => formatter.write_str(&number(value)),
            Self::Text(text) => formatter.write_str(text),
            Self::List(values) => {
                write!(formatter, "[{}]", values.iter().map(number).collect::<Vec<_>>().join(","))
            }
        }
    }
}

impl fmt::Display for Design {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let values: Vec<_> = self.0.iter().map(|(name, it)| format!("{name}={it}")).collect();
        formatter.write_str(&values.join(", "))
    }
}
