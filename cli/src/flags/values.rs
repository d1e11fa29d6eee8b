//! Parsers of flags' values.

use lstmcert_engine::bracket::Budget;
use lstmcert_engine::closed_loop::Choice;
use lstmcert_engine::sample_size::Probability;
use lstmcert_engine::study::{MAX_AXIS, Shard};
use lstmcert_engine::{InstructionSet, Limit, decimal};
use lstmcert_results::designs::Axis;

use crate::arguments::finite;

type Parsed<T> = Result<T, String>;

/// Values written as `a,b,c` or `FIRST:LAST:STEP`, without repeats.
#[derive(Clone, Debug)]
pub(crate) struct List<T>(pub(crate) Vec<T>);

fn list<T>(text: &str, check: impl Fn(f64) -> Parsed<T>) -> Parsed<List<T>> {
    let mut values = Vec::new();
    for item in text.split(',') {
        for value in expand(item)? {
            if !values.contains(&value) {
                values.push(value);
            }
        }
        if values.len() > MAX_AXIS {
            return Err(format!("a list has at most {MAX_AXIS} values"));
        }
    }
    values.into_iter().map(check).collect::<Parsed<_>>().map(List)
}

fn expand(item: &str) -> Parsed<Vec<f64>> {
    match item.split(':').map(finite).collect::<Parsed<Vec<_>>>()?[..] {
        [value] => Ok(vec![value]),
        [first, last, step] if step > 0.0 && first <= last => {
            let steps = (((last - first) / step + 1e-9) as usize).min(MAX_AXIS);
            // Rounding makes the third of 0.1:1:0.1 the same number as a typed 0.3.
            (0..=steps)
                .map(|index| finite(&decimal::rounded(first + index as f64 * step, 15)))
                .collect()
        }
        _ => Err(format!(
            "write {item:?} as FIRST:LAST:STEP, with FIRST <= LAST and a positive STEP"
        )),
    }
}

pub(crate) fn sizes(text: &str) -> Parsed<List<f64>> {
    list(
        text,
        |value| if value < 0.0 { Err("it cannot be negative".into()) } else { Ok(value.abs()) },
    )
}

pub(crate) fn probabilities(text: &str) -> Parsed<List<Probability>> {
    list(text, |value| Probability::new(value).map_err(|error| error.to_string()))
}

pub(crate) fn counts(text: &str) -> Parsed<List<u64>> {
    list(text, whole)
}

/// A whole number, which may be written as `1e6`.
pub(crate) fn count<T: TryFrom<u64>>(text: &str) -> Parsed<T> {
    whole(finite(text)?)?.try_into().map_err(|_| "it is too large".into())
}

fn whole(value: f64) -> Parsed<u64> {
    if value >= 0.0 && value.fract() == 0.0 {
        Ok(value as u64)
    } else {
        Err(format!("{value} is not a count: give a whole number, 0 or more"))
    }
}

/// `LO:HI`, or one value for both.
fn pair<T: Copy>(text: &str, parse: impl Fn(&str) -> Parsed<T>) -> Parsed<[T; 2]> {
    if text.contains(',') {
        return Err("write a range as LO:HI, and numbers with a decimal point".into());
    }
    let (low, high) = text.split_once(':').unwrap_or((text, text));
    Ok([parse(low)?, parse(high)?])
}

pub(crate) fn count_pair(text: &str) -> Parsed<[u32; 2]> {
    pair(text, count)
}

pub(crate) fn number_pair(text: &str) -> Parsed<[f64; 2]> {
    pair(text, finite)
}

/// `NAME=LO:HI`, or `NAME=VALUE` for a constant.
pub(crate) fn range(text: &str) -> Parsed<Limit> {
    let (name, ends) =
        text.rsplit_once('=').ok_or("write it as NAME=LO:HI, or NAME=VALUE to hold an input")?;
    let [low, high] = number_pair(ends)?;
    Ok(Limit { name: name.trim().into(), low, high })
}

/// `NAME=LO:HI`, where an end that is left out is unlimited.
pub(crate) fn safe_limit(text: &str) -> Parsed<Limit> {
    let parts = text.rsplit_once('=').and_then(|(name, ends)| Some((name, ends.split_once(':')?)));
    let (name, (low, high)) = parts.ok_or("write it as NAME=LO:HI, such as pH=6:9")?;
    let end = |text: &str, open: f64| {
        if text.trim().is_empty() || text.trim().parse() == Ok(open) {
            Ok(open)
        } else {
            finite(text)
        }
    };
    Ok(Limit {
        name: name.trim().into(),
        low: end(low, f64::NEG_INFINITY)?,
        high: end(high, f64::INFINITY)?,
    })
}

/// `NAME=VALUE`, or a list of values. Each is a number, `FIRST:LAST:STEP`, `[A,B]`, or else text.
pub(crate) fn axis(text: &str) -> Parsed<Axis> {
    let (name, list) = text.split_once('=').ok_or("write it as NAME=VALUE, such as valve.kp=2")?;
    let (name, mut depth, mut values) = (name.trim(), 0, Vec::new());
    let is_separator = |character| {
        depth += i32::from("([".contains(character)) - i32::from(")]".contains(character));
        character == ',' && depth == 0
    };
    for item in list.split(is_separator).map(str::trim) {
        let bracketed = item.strip_prefix('[').and_then(|rest| rest.strip_suffix(']'));
        let is_numeric = item.split(':').all(|part| part.trim().parse::<f64>().is_ok());
        match bracketed {
            _ if item.is_empty() => return Err("a value is missing".into()),
            _ if Axis::is_of_files(name) => values.push(Choice::Text(item.into())),
            Some(inner) => {
                values.push(Choice::List(inner.split(',').map(finite).collect::<Parsed<_>>()?));
            }
            None if is_numeric => values.extend(expand(item)?.into_iter().map(Choice::Number)),
            None => values.push(Choice::Text(item.into())),
        }
        if values.len() > MAX_AXIS {
            return Err(format!("a list has at most {MAX_AXIS} values"));
        }
    }
    Ok(Axis { name: name.into(), values })
}

pub(crate) fn budget(text: &str) -> Parsed<Budget> {
    Budget::try_from(finite(text)?).map_err(|error| error.to_string())
}

pub(crate) fn shard(text: &str) -> Parsed<Shard> {
    let (index, parts) = text.split_once('/').ok_or("write it as I/N, such as 0/8")?;
    Shard::new(count(index)?, count(parts)?).map_err(|error| error.to_string())
}

pub(crate) fn instruction_set(name: &str) -> Parsed<InstructionSet> {
    let available = InstructionSet::available();
    let found = available.iter().find(|set| name == "auto" || set.name() == name);
    let names: Vec<_> = available.iter().map(|set| set.name()).collect();
    found.copied().ok_or_else(|| {
        format!("this CPU does not have {name}; choose auto or one of {}", names.join(", "))
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_stepped_list_holds_the_numbers_that_one_would_type() {
        assert_eq!(
            sizes("0.1:1:0.1").unwrap().0,
            [0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1.0]
        );
        assert_eq!(sizes("2,0:1:0.4,0.4").unwrap().0, [2.0, 0.0, 0.4, 0.8]);
        assert!(sizes("0:1:1e-12").unwrap_err().contains("at most"));
    }

    #[test]
    fn a_safe_limit_may_be_open_and_its_name_may_hold_anything() {
        assert_eq!(
            safe_limit("a=b:c=:-3"),
            Ok(Limit { name: "a=b:c".into(), low: f64::NEG_INFINITY, high: -3.0 })
        );
        assert!(safe_limit("y=nan:1").is_err());
    }
}
