//! The forms in which users write those options of a request that are not plain values.

use serde::de::{DeserializeOwned, Error};
use serde::{Deserialize, Deserializer, Serialize, Serializer};
use serde_json::Value;

/// One value, or a list of them.
pub(crate) fn list<'de, D, T>(deserializer: D) -> Result<Vec<T>, D::Error>
where
    D: Deserializer<'de>,
    T: DeserializeOwned,
{
    listed(Value::deserialize(deserializer)?).map_err(D::Error::custom)
}

fn listed<T: DeserializeOwned>(value: Value) -> Result<Vec<T>, serde_json::Error> {
    match value {
        Value::Null => Ok(Vec::new()),
        Value::Array(_) => serde_json::from_value(value),
        single => Ok(vec![serde_json::from_value(single)?]),
    }
}

/// Two ends, or one value for both.
pub(super) fn pair<'de, D, T>(deserializer: D) -> Result<Option<[T; 2]>, D::Error>
where
    D: Deserializer<'de>,
    T: DeserializeOwned + Copy,
{
    match list(deserializer)?[..] {
        [] => Ok(None),
        [both] => Ok(Some([both; 2])),
        [low, high] => Ok(Some([low, high])),
        _ => Err(D::Error::custom("give two ends, as [low, high]")),
    }
}

/// `OUTPUT=INPUT`, a list of those, or a table that gives each output its input or its inputs.
pub(super) fn feedback<'de, D: Deserializer<'de>>(from: D) -> Result<Vec<String>, D::Error> {
    let pairs = |(output, inputs): (String, Value)| {
        let inputs = listed::<String>(inputs)?.into_iter();
        Ok(inputs.map(|input| format!("{output}={input}")).collect::<Vec<_>>())
    };
    let found = match Value::deserialize(from)? {
        Value::Object(table) => {
            table.into_iter().map(pairs).collect::<Result<Vec<_>, _>>().map(|all| all.concat())
        }
        other => listed(other),
    };
    found.map_err(D::Error::custom)
}

/// The one of `choices` whose `name` is given for `keyword`.
pub(super) fn one_of<'de, D: Deserializer<'de>, T: Copy>(
    keyword: &str,
    choices: &[T],
    name: impl Fn(T) -> &'static str,
    deserializer: D,
) -> Result<T, D::Error> {
    let given = String::deserialize(deserializer)?;
    choices.iter().copied().find(|&choice| name(choice) == given).ok_or_else(|| {
        let names: Vec<_> = choices.iter().copied().map(name).collect();
        D::Error::custom(format!("{keyword} must be one of {}, not {given:?}", names.join(", ")))
    })
}

/// `epsilon`, `beta` and `scenarios`.
pub(super) mod grid {
    use lstmcert_engine::sample_size::Grid;

    use super::*;

    #[derive(Default, Deserialize)]
    #[serde(default)]
    struct Keywords {
        epsilon: Value,
        beta: Value,
        scenarios: Value,
    }

    pub(crate) fn serialize<S: Serializer>(grid: &Grid, to: S) -> Result<S::Ok, S::Error> {
        let Grid { epsilon, beta, scenarios } = grid;
        serde_json::json!({"epsilon": epsilon, "beta": beta, "scenarios": scenarios}).serialize(to)
    }

    pub(crate) fn deserialize<'de, D: Deserializer<'de>>(from: D) -> Result<Grid, D::Error> {
        let Keywords { epsilon, beta, scenarios } = Keywords::deserialize(from)?;
        let named = |keyword| move |error| D::Error::custom(format!("{keyword}: {error}"));
        Ok(Grid {
            epsilon: listed(epsilon).map_err(named("epsilon"))?,
            beta: listed(beta).map_err(named("beta"))?,
            scenarios: listed(scenarios).map_err(named("scenarios"))?,
        })
    }
}

/// A bound's name.
pub(super) mod bound {
    use lstmcert_engine::sample_size::Bound;

    use super::*;

    pub(crate) fn serialize<S: Serializer>(bound: &Bound, to: S) -> Result<S::Ok, S::Error> {
        to.serialize_str(bound.name())
    }

    pub(crate) fn deserialize<'de, D: Deserializer<'de>>(from: D) -> Result<Bound, D::Error> {
        one_of("bound", Bound::ALL, Bound::name, from)
    }
}

/// For each channel's name, its two ends or one value for both. An end that is null is open.
pub(super) mod limits {
    use lstmcert_engine::Limit;
    use serde_json::Map;

    use super::*;

    pub(crate) fn serialize<S: Serializer>(all: &[Limit], to: S) -> Result<S::Ok, S::Error> {
        to.collect_map(all.iter().map(|limit| (&limit.name, [limit.low, limit.high])))
    }

    pub(crate) fn deserialize<'de, D: Deserializer<'de>>(from: D) -> Result<Vec<Limit>, D::Error> {
        let limit = |(name, ends): (String, Value)| {
            let [low, high] = match listed::<Option<f64>>(ends).as_deref() {
                Ok(&[value @ Some(_)]) => [value; 2],
                Ok(&[low, high]) => [low, high],
                _ => {
                    return Err(D::Error::custom(format!(
                        "give {name:?} two ends, as [low, high]"
                    )));
                }
            };
            let (low, high) = (low.unwrap_or(f64::NEG_INFINITY), high.unwrap_or(f64::INFINITY));
            Ok(Limit { name, low, high })
        };
        Map::deserialize(from)?.into_iter().map(limit).collect()
    }
}

/// A formula, a list of them, or a table of them by name. In a list, each is `NAME=FORMULA` with or
/// without the name, or the pair of the two.
pub(super) mod formulas {
    use lstmcert_engine::formula::{Formula, Role};

    use super::*;

    #[derive(Deserialize)]
    #[serde(untagged)]
    enum Given {
        Text(String),
        Pair(Option<String>, String),
    }

    pub(crate) fn serialize<S: Serializer>(all: &[Formula], to: S) -> Result<S::Ok, S::Error> {
        to.collect_seq(all.iter().map(|formula| [formula.name(), formula.text()]))
    }

    pub(crate) fn requirements<'de, D: Deserializer<'de>>(
        from: D,
    ) -> Result<Vec<Formula>, D::Error> {
        parsed(Role::Requirement, Value::deserialize(from)?)
    }

    pub(crate) fn measures<'de, D: Deserializer<'de>>(from: D) -> Result<Vec<Formula>, D::Error> {
        parsed(Role::Measure, Value::deserialize(from)?)
    }

    fn parsed<E: Error>(role: Role, value: Value) -> Result<Vec<Formula>, E> {
        let list = match value {
            Value::Object(table) => {
                table.into_iter().map(|entry| serde_json::json!(entry)).collect()
            }
            other => other,
        };
        let given = listed(list).map_err(|_| E::custom("a formula must be a text"))?;
        let parse = |given| match given {
            Given::Pair(Some(name), text) => Formula::named(role, &name, &text),
            Given::Pair(None, text) | Given::Text(text) => Formula::parse(role, &text),
        };
        given.into_iter().map(parse).collect::<Result<_, _>>().map_err(E::custom)
    }
}

/// For each name that is set, its value or a list of values. A value that is itself a list of numbers
/// stands within such a list.
pub(super) mod axes {
    use serde_json::Map;

    use super::*;
    use crate::run::designs::Axis;

    pub(crate) fn serialize<S: Serializer>(all: &[Axis], to: S) -> Result<S::Ok, S::Error> {
        to.collect_map(all.iter().map(|axis| (&axis.name, &axis.values)))
    }

    pub(crate) fn deserialize<'de, D: Deserializer<'de>>(from: D) -> Result<Vec<Axis>, D::Error> {
        let mut axes = Vec::new();
        flatten("", Map::deserialize(from)?, &mut axes).map_err(D::Error::custom)?;
        Ok(axes)
    }

    /// TOML reads `valve.kp` as a table within a table, unless it stands between quotes.
    fn flatten(
        prefix: &str,
        table: Map<String, Value>,
        axes: &mut Vec<Axis>,
    ) -> Result<(), String> {
        for (key, value) in table {
            let name = format!("{prefix}{key}");
            if let Value::Object(inner) = value {
                flatten(&format!("{name}."), inner, axes)?;
                continue;
            }
            let values = listed(value).map_err(|_| format!("give {name:?} numbers or texts"))?;
            axes.push(Axis { name, values });
        }
        Ok(())
    }
}

/// `bracket`, and its `budget`.
pub(super) mod bracket {
    use lstmcert_engine::bracket::Budget;

    use super::*;

    #[derive(Default, Serialize, Deserialize)]
    #[serde(default)]
    struct Keywords {
        bracket: bool,
        budget: Option<Budget>,
    }

    pub(crate) fn serialize<S: Serializer>(
        budget: &Option<Budget>,
        to: S,
    ) -> Result<S::Ok, S::Error> {
        Keywords { bracket: budget.is_some(), budget: *budget }.serialize(to)
    }

    pub(crate) fn deserialize<'de, D: Deserializer<'de>>(
        from: D,
    ) -> Result<Option<Budget>, D::Error> {
        let Keywords { bracket, budget } = Keywords::deserialize(from)?;
        Ok(bracket.then(|| budget.unwrap_or_default()))
    }
}

/// `settle`, and its `past` and `tolerance`.
pub(super) mod settling {
    use lstmcert_engine::study::Settling;

    use super::*;

    #[derive(Default, Serialize, Deserialize)]
    #[serde(default)]
    struct Keywords {
        settle: bool,
        #[serde(flatten)]
        twins: Settling,
    }

    pub(crate) fn serialize<S: Serializer>(
        settling: &Option<Settling>,
        to: S,
    ) -> Result<S::Ok, S::Error> {
        settling.map(|twins| Keywords { settle: true, twins }).serialize(to)
    }

    pub(crate) fn deserialize<'de, D: Deserializer<'de>>(
        from: D,
    ) -> Result<Option<Settling>, D::Error> {
        let Keywords { settle, twins } = Keywords::deserialize(from)?;
        Ok(settle.then_some(twins))
    }
}
