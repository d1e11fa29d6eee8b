//! The values of a TOML file, each with its place, so that a mistake can point to it.

use std::ops::{Range, RangeInclusive};

use lstmcert_engine::closed_loop::{Equation, Mistake, Text};
use lstmcert_engine::formula::nearest;
use toml::de::{DeTable, DeValue};

type Result<T> = std::result::Result<T, Mistake>;

/// A value, with the key that it stands under.
#[derive(Clone)]
pub(super) struct Entry<'a> {
    pub(super) key: &'a str,
    key_span: Range<usize>,
    value: &'a DeValue<'a>,
    span: Range<usize>,
    file: &'a str,
}

/// A table, with its entries in the order of the file.
pub(super) struct Section<'a> {
    /// What messages call it, and where that stands.
    name: Text,
    entries: Vec<Entry<'a>>,
}

impl<'a> Section<'a> {
    pub(super) fn root(table: &'a DeTable<'a>, file: &'a str) -> Self {
        Self::new(Text { text: "a system".into(), span: 0..0 }, table, file)
    }

    fn new(name: Text, table: &'a DeTable<'a>, file: &'a str) -> Self {
        let entries = table.iter().map(|(key, value)| Entry {
            key: key.get_ref(),
            key_span: key.span(),
            value: value.get_ref(),
            span: value.span(),
            file,
        });
        let mut entries: Vec<_> = entries.collect();
        entries.sort_by_key(|entry| entry.key_span.start);
        Self { name, entries }
    }

    pub(super) fn get(&self, key: &str) -> Option<&Entry<'a>> {
        self.entries.iter().find(|entry| entry.key == key)
    }

    pub(super) fn require(&self, key: &str) -> Result<&Entry<'a>> {
        self.get(key).ok_or_else(|| self.mistake(format!("{} needs {key}", self.name.text)))
    }

    /// Refuses any key but the `known` ones.
    pub(super) fn allow(&self, known: &[&str]) -> Result<()> {
        let Some(entry) = self.entries.iter().find(|entry| !known.contains(&entry.key)) else {
            return Ok(());
        };
        let guess = nearest(entry.key, known.iter().copied()).unwrap_or_default();
        Err(entry.blame_key(format!(
            "{} takes no such key; did you mean {guess}? The keys are {}",
            self.name.text,
            known.join(", ")
        )))
    }

    /// The entries of the table under `key`, if there is one.
    pub(super) fn members(&self, key: &str) -> Result<Vec<Entry<'a>>> {
        self.get(key).map_or(Ok(Vec::new()), |entry| Ok(entry.section()?.entries))
    }

    /// A problem with the table as a whole.
    pub(super) fn mistake(&self, problem: impl Into<String>) -> Mistake {
        Mistake::new(problem, &self.name.span)
    }
}

impl<'a> Entry<'a> {
    pub(super) fn mistake(&self, problem: impl Into<String>) -> Mistake {
        Mistake::new(problem, &self.span)
    }

    pub(super) fn blame_key(&self, problem: impl Into<String>) -> Mistake {
        Mistake::new(problem, &self.key_span)
    }

    pub(super) fn expected(&self, what: &str) -> Mistake {
        self.mistake(format!("this must be {what}"))
    }

    /// Its key, as the name of a quantity.
    pub(super) fn name(&self) -> Text {
        Text { text: self.key.into(), span: self.key_span.clone() }
    }

    pub(super) fn is_table(&self) -> bool {
        self.value.is_table()
    }

    pub(super) fn is_list(&self) -> bool {
        self.value.is_array()
    }

    pub(super) fn section(&self) -> Result<Section<'a>> {
        let table = self.value.as_table().ok_or_else(|| self.expected("a table"))?;
        Ok(Section::new(self.name(), table, self.file))
    }

    /// The items of a list. Any other value is a list of one.
    pub(super) fn items(&self) -> Vec<Self> {
        let Some(items) = self.value.as_array() else { return vec![self.clone()] };
        let items = items.iter();
        items.map(|it| Self { value: it.get_ref(), span: it.span(), ..self.clone() }).collect()
    }

    /// Each of its [`items`](Self::items), of which there is at least one.
    pub(super) fn list<T>(&self, read: impl Fn(&Self) -> Result<T>) -> Result<Vec<T>> {
        let items: Vec<T> = self.items().iter().map(read).collect::<Result<_>>()?;
        if items.is_empty() { Err(self.mistake("this list is empty")) } else { Ok(items) }
    }

    pub(super) fn pair<T>(&self, read: impl Fn(&Self) -> Result<T>) -> Result<[T; 2]> {
        match &self.items()[..] {
            [low, high] => Ok([read(low)?, read(high)?]),
            _ => Err(self.expected("two values, as [low, high]")),
        }
    }

    pub(super) fn interval(&self) -> Result<[f64; 2]> {
        match self.pair(Self::number)? {
            [low, high] if low > high => Err(self.expected("[low, high], with the lower first")),
            [low, high] if (high - low).is_infinite() => Err(self.mistake("this is too wide")),
            ends => Ok(ends),
        }
    }

    /// Its value, if it is a number. That may be infinite.
    pub(super) fn as_number(&self) -> Option<f64> {
        match self.value {
            DeValue::Integer(whole) => {
                i128::from_str_radix(whole.as_str(), whole.radix()).ok().map(|it| it as f64)
            }
            DeValue::Float(real) => real.as_str().parse().ok().filter(|it: &f64| !it.is_nan()),
            _ => None,
        }
    }

    fn number_that(&self, holds: impl Fn(f64) -> bool, what: &str) -> Result<f64> {
        let number = self.as_number().filter(|&number| number.is_finite() && holds(number));
        number.ok_or_else(|| self.expected(what))
    }

    pub(super) fn number(&self) -> Result<f64> {
        self.number_that(|_| true, "a finite number")
    }

    pub(super) fn positive(&self) -> Result<f64> {
        self.number_that(|number| number.is_normal() && number > 0.0, "a positive number")
    }

    pub(super) fn non_negative(&self) -> Result<f64> {
        self.number_that(|number| number >= 0.0, "a number that is not negative")
    }

    pub(super) fn whole(&self, range: RangeInclusive<u32>) -> Result<u32> {
        let (least, most) = range.into_inner();
        let fits =
            |it: f64| it.fract() == 0.0 && (f64::from(least)..=f64::from(most)).contains(&it);
        Ok(self.number_that(fits, &format!("a whole number from {least} to {most}"))? as u32)
    }

    pub(super) fn flag(&self) -> Result<bool> {
        self.value.as_bool().ok_or_else(|| self.expected("true or false"))
    }

    pub(super) fn text(&self) -> Result<Text> {
        let text = self.value.as_str().ok_or_else(|| self.expected("text between quotes"))?;
        let written = self.file.get(self.span.clone()).unwrap_or_default();
        let inner = written.trim_end_matches(['"', '\'']);
        let is_opening = |opening: &str| opening.chars().all(|it| "\"'\r\n".contains(it));
        let span = match inner.strip_suffix(text).filter(|opening| is_opening(opening)) {
            Some(opening) => self.span.start + opening.len()..self.span.start + inner.len(),
            None => self.span.clone(),
        };
        Ok(Text { text: text.into(), span })
    }

    pub(super) fn equation(&self) -> Result<Equation> {
        if self.value.is_str() {
            return Equation::parse(&self.text()?);
        }
        let number = self.number_that(|_| true, "a number, or an expression between quotes")?;
        Ok(self.constant(number))
    }

    /// The equation that is `number`, in this entry's place.
    pub(super) fn constant(&self, number: f64) -> Equation {
        Equation::number(number, self.span.clone())
    }
}
