//! The subsystem, where a file keeps the properties of all its `classdef` objects.
//!
//! MathWorks does not publish its layout; the Python package mat-io documents it. It is a cell
//! array. The first cell is the metadata, the second is empty, the values of properties follow, and
//! the last has the default properties of each class. The metadata is a version, a count, and the
//! offsets of these regions, which come after a list of names and are made of 32-bit words:
//!
//! | Region | An entry |
//! |---|---|
//! | Classes | Its package's name, its own name, and two zeros |
//! | Saved forms | The properties that a class's `saveobj` method gave for one object |
//! | Objects | Its class, two zeros, its saved form or else its plain form, and one more word |
//! | Plain forms | The properties of one object whose class has no such method |
//!
//! Names, classes, forms and objects are numbered from 1, and each region starts with a blank entry.

use std::sync::Arc;

use super::allowance::{MAX_CHARACTERS, MAX_VALUES};
use super::damaged;
use super::numbers::{NumberType, Numbers};
use super::value::{Fields, Object, Value, is_opened};
use crate::error::{Fault, Result, ensure};

/// MATLAB's Class Object System, as files call it.
pub(super) const NAME: &str = "MCOS";
/// The class of the object that holds the cells.
pub(super) const WRAPPER: &str = "FileWrapper__";

/// The cells before the first value of a property.
const FIRST_VALUE: usize = 2;
/// The version, the count of names and eight offsets.
const METADATA_HEADER: usize = 40;
const MAX_METADATA: usize = 16 << 20;
/// Of objects, structs and cells inside each other.
const MAX_DEPTH: usize = 32;
/// Objects may share a property, and each gets its own copy of the structure.
const MAX_COPIES: usize = 5 * MAX_VALUES;

/// The numbers of the objects that an array refers to, if it is such an array. It is a column of a
/// mark, the rank, the shape, the objects, and the class that they have in common.
pub(super) fn references(numbers: &Numbers) -> Option<Arc<[u32]>> {
    const MARK: u32 = 0xdd00_0000;
    let is_column = numbers.number_type == NumberType::Unsigned(4) && numbers.columns == 1;
    let words = words(numbers.bytes.strip_prefix(&MARK.to_le_bytes()).filter(|_| is_column)?);
    let [rank, rest @ .., _class] = &words[..] else { return None };
    let (shape, objects) = rest.split_at_checked(*rank as usize)?;
    let count = shape.iter().copied().fold(1, u32::saturating_mul);
    (objects.len() == count as usize).then(|| objects.into())
}

#[derive(Default)]
pub(super) struct Subsystem {
    /// The first is empty, as is the first class.
    names: Vec<Arc<str>>,
    pub(super) classes: Vec<Arc<str>>,
    objects: Vec<[u32; 6]>,
    saved_forms: Vec<Vec<Property>>,
    plain_forms: Vec<Vec<Property>>,
    cells: Vec<Value>,
}

/// Its name, how it is stored, and what is stored.
type Property = [u32; 3];

impl Subsystem {
    pub(super) fn parse(cells: Vec<Value>) -> Result<Self> {
        let metadata = cells.first().and_then(Value::numbers).ok_or_else(broken)?;
        let metadata = Arc::clone(&metadata.bytes);
        ensure!(metadata.len() <= MAX_METADATA, TooLarge, "has too many objects; save fewer");
        let header = words(metadata.get(..METADATA_HEADER).ok_or_else(broken)?);
        let (version, offsets) = (header[0], &header[2..]);
        ensure!(
            (2..=4).contains(&version),
            Unsupported,
            "stores its objects in version {version} of MATLAB's layout; 2 to 4 are read"
        );
        let between = |start: usize, end: u32| metadata.get(start..end as usize).ok_or_else(broken);
        let region = |at: usize| between(offsets[at] as usize, offsets[at + 1]).map(words);

        let listed = between(METADATA_HEADER, offsets[0])?.split(|&byte| byte == 0);
        let listed = listed.filter(|name| !name.is_empty()).take(MAX_VALUES).map(|name| {
            Arc::from(String::from_utf8_lossy(&name[..name.len().min(MAX_CHARACTERS)]))
        });
        let names: Vec<Arc<str>> = [Arc::from("")].into_iter().chain(listed).collect();
        let class = |&[package, name, ..]: &[u32; 4]| {
            let (package, name) = (entry(&names, package)?, entry(&names, name)?);
            Ok(if package.is_empty() { name.clone() } else { format!("{package}.{name}").into() })
        };
        const MAX_CLASSES: usize = 2000;
        let classes = region(0)?;
        let classes = classes.as_chunks().0;
        ensure!(classes.len() <= MAX_CLASSES, TooLarge, "has objects of too many classes");
        Ok(Self {
            classes: classes.iter().map(class).collect::<Result<_>>()?,
            saved_forms: forms(&region(1)?)?,
            objects: region(2)?.as_chunks().0.to_vec(),
            plain_forms: forms(&region(3)?)?,
            names,
            cells,
        })
    }

    /// `variables` with objects in the place of all references.
    pub(super) fn resolve(&self, variables: &Fields) -> Result<Fields> {
        Resolver { subsystem: self, copies: 0 }.fields(variables, 0)
    }
}

/// A form is a count and that many properties, padded to an even number of words.
fn forms(mut words: &[u32]) -> Result<Vec<Vec<Property>>> {
    let mut forms = Vec::new();
    while let Some((&count, rest)) = words.split_first() {
        let properties = rest.as_chunks().0.get(..count as usize).ok_or_else(broken)?;
        words = words.get((1 + 3 * properties.len()).next_multiple_of(2)..).unwrap_or_default();
        forms.push(properties.to_vec());
    }
    Ok(forms)
}

struct Resolver<'a> {
    subsystem: &'a Subsystem,
    copies: usize,
}

impl Resolver<'_> {
    fn value(&mut self, value: &Value, depth: usize) -> Result<Value> {
        self.count_copy()?;
        let inside = depth + 1;
        Ok(match value {
            _ if depth == MAX_DEPTH => Value::Unread("nested too deeply"),
            Value::Cells(cells) => {
                Value::Cells(cells.iter().map(|it| self.value(it, inside)).collect::<Result<_>>()?)
            }
            Value::Struct(fields) => Value::Struct(self.fields(fields, inside)?),
            Value::Structs(fields) => {
                let field = |(at, name, value): &(usize, Arc<str>, Value)| {
                    Ok((*at, name.clone(), self.value(value, inside)?))
                };
                Value::Structs(fields.iter().map(field).collect::<Result<_>>()?)
            }
            Value::Objects(objects) => {
                let object = |Object { class, fields }: &Object| {
                    Ok(Object { class: class.clone(), fields: self.fields(fields, inside)? })
                };
                Value::Objects(objects.iter().map(object).collect::<Result<_>>()?)
            }
            Value::References(numbers) if numbers.is_empty() => Value::Empty,
            Value::References(numbers) => {
                let objects = numbers.iter().map(|&number| self.object(number, inside));
                Value::Objects(objects.collect::<Result<_>>()?)
            }
            _ => value.clone(),
        })
    }

    fn fields(&mut self, Fields(fields): &Fields, depth: usize) -> Result<Fields> {
        let field = |(name, value): &(Arc<str>, _)| Ok((name.clone(), self.value(value, depth)?));
        fields.iter().map(field).collect::<Result<_>>().map(Fields)
    }

    /// An object's class is its own. That of its array may be one that it only derives from.
    fn object(&mut self, number: u32, depth: usize) -> Result<Object> {
        self.count_copy()?;
        let Subsystem { classes, objects, saved_forms, plain_forms, cells, .. } = self.subsystem;
        let &[class_number, _, _, saved_form, plain_form, _] = entry(objects, number)?;
        let class = entry(classes, class_number)?.clone();
        if !is_opened(&class) {
            return Ok(Object { class, fields: Fields::default() });
        }
        let mut fields = match saved_form {
            0 => self.properties(entry(plain_forms, plain_form)?, depth)?,
            _ => self.properties(entry(saved_forms, saved_form)?, depth)?,
        };
        if saved_form == 0 {
            // These come last, so that a property which was saved is found first.
            let defaults = cells.last().and_then(|it| it.cells().get(class_number as usize));
            if let Some(Value::Struct(defaults)) = defaults {
                fields.0.extend(self.fields(defaults, depth)?.0);
            }
        } else if let [(_, Value::Struct(saved))] = &mut fields.0[..] {
            // What `saveobj` returned is the object's one property.
            fields = std::mem::take(saved);
        }
        Ok(Object { class, fields })
    }

    fn properties(&mut self, form: &[Property], depth: usize) -> Result<Fields> {
        let Subsystem { names, cells, .. } = self.subsystem;
        let values = cells.get(FIRST_VALUE..).unwrap_or_default();
        let property = |&[name, storage, stored]: &Property| {
            self.count_copy()?;
            let value = match storage {
                0 => Value::Text(entry(names, stored)?.clone()),
                1 => self.value(entry(values, stored)?, depth)?,
                2 => Value::Numbers(Numbers::of_integer(stored)),
                _ => Value::Unread("stored in an unknown way"),
            };
            Ok((entry(names, name)?.clone(), value))
        };
        form.iter().map(property).collect::<Result<_>>().map(Fields)
    }

    fn count_copy(&mut self) -> Result<()> {
        self.copies += 1;
        ensure!(
            self.copies <= MAX_COPIES,
            TooLarge,
            "has objects with more than the limit of {MAX_COPIES} parts; save only what is needed"
        );
        Ok(())
    }
}

fn words(bytes: &[u8]) -> Vec<u32> {
    bytes.as_chunks().0.iter().copied().map(u32::from_le_bytes).collect()
}

fn entry<T>(list: &[T], number: u32) -> Result<&T> {
    list.get(number as usize).ok_or_else(broken)
}

fn broken() -> Fault {
    damaged("a part of its objects is missing")
}
