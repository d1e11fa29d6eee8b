//! What a MATLAB variable holds, whichever version stored it.

use std::sync::Arc;

use super::numbers::Numbers;

#[derive(Clone, Debug)]
pub(crate) enum Value {
    /// An array of any class without elements.
    Empty,
    Numbers(Numbers),
    /// The real part of complex numbers.
    Complex(Numbers),
    /// One row of characters.
    Text(Arc<str>),
    Cells(Vec<Self>),
    Struct(Fields),
    /// The fields of several structs in the file's order, each with its struct's number from 1.
    Structs(Vec<(usize, Arc<str>, Self)>),
    Objects(Vec<Object>),
    /// Objects that lie in the subsystem, by their numbers there.
    References(Arc<[u32]>),
    /// Something that no reader has a use for, and what it is.
    Unread(&'static str),
}

/// Named values: a file's variables, a struct's fields or an object's properties.
#[derive(Clone, Debug, Default)]
pub(crate) struct Fields(pub(super) Vec<(Arc<str>, Value)>);

#[derive(Clone, Debug)]
pub(crate) struct Object {
    /// With its package, as in `nnet.cnn.layer.LSTMLayer`.
    pub(crate) class: Arc<str>,
    /// Empty unless the class [is opened](is_opened).
    pub(crate) fields: Fields,
}

type Members<'a, 'n> = Box<dyn Iterator<Item = (String, &'a Value)> + 'n>;

/// Whether a reader looks into objects of this class. Others, such as figures, can be large and
/// can refer to each other in circles.
pub(super) fn is_opened(class: &str) -> bool {
    const CLASSES: &str = "SeriesNetwork DAGNetwork dlnetwork nnet.cnn.LayerGraph dlarray gpuArray \
                           iddata table timetable datetime duration calendarDuration string";
    class.starts_with("nnet.cnn.layer.")
        || class.ends_with("DynamicParameter")
        || CLASSES.split(' ').any(|opened| opened == class)
}

impl Fields {
    pub(crate) fn iter(&self) -> impl Iterator<Item = (&str, &Value)> {
        self.0.iter().map(|(name, value)| (&**name, value))
    }

    /// A field that is not there is empty.
    pub(crate) fn get(&self, name: &str) -> &Value {
        self.iter().find(|field| field.0 == name).map_or(&Value::Empty, |field| field.1)
    }
}

impl Value {
    pub(crate) fn is_empty(&self) -> bool {
        matches!(self, Self::Empty)
    }

    pub(crate) fn numbers(&self) -> Option<&Numbers> {
        if let Self::Numbers(numbers) = self { Some(numbers) } else { None }
    }

    pub(crate) fn scalar(&self) -> Option<f64> {
        self.numbers().filter(|numbers| numbers.count() == 1)?.values().next()
    }

    pub(crate) fn is_true(&self) -> bool {
        self.scalar().is_some_and(|value| value != 0.0)
    }

    /// The object, if there is just one.
    pub(crate) fn object(&self) -> Option<&Object> {
        match self {
            Self::Objects(objects) if objects.len() == 1 => objects.first(),
            _ => None,
        }
    }

    /// The fields of one struct or one object.
    pub(crate) fn fields(&self) -> Option<&Fields> {
        match self {
            Self::Struct(fields) => Some(fields),
            _ => self.object().map(|object| &object.fields),
        }
    }

    /// One of the [fields](Self::fields), or else an empty array.
    pub(crate) fn get(&self, name: &str) -> &Self {
        self.fields().map_or(&Self::Empty, |fields| fields.get(name))
    }

    /// The contents of a cell array. Any other value stands for a cell array of itself.
    pub(crate) fn cells(&self) -> &[Self] {
        match self {
            Self::Empty => &[],
            Self::Cells(cells) => cells,
            _ => std::slice::from_ref(self),
        }
    }

    /// One text, in any of the forms of [`texts`](Self::texts).
    pub(crate) fn text(&self) -> Option<String> {
        <[String; 1]>::try_from(self.texts()?).ok().map(|[text]| text)
    }

    /// The texts in a row of characters, a `string` array, or a cell array of such.
    pub(crate) fn texts(&self) -> Option<Vec<String>> {
        let mut texts = Vec::new();
        for cell in self.cells() {
            match cell {
                Self::Empty => texts.push(String::new()),
                Self::Text(text) => texts.push(text.to_string()),
                _ => texts.extend(strings(cell.object()?)?),
            }
        }
        Some(texts)
    }

    /// What is directly inside a cell array or structs that are called `name`, each under the name
    /// that selects it in MATLAB. There is none for any other value.
    pub(crate) fn members<'a: 'n, 'n>(&'a self, name: &'n str) -> Option<Members<'a, 'n>> {
        Some(match self {
            Self::Cells(cells) => {
                Box::new((1..).zip(cells).map(move |(at, cell)| (format!("{name}{{{at}}}"), cell)))
            }
            Self::Struct(fields) => {
                Box::new(fields.iter().map(move |(field, it)| (format!("{name}.{field}"), it)))
            }
            Self::Structs(fields) => Box::new(
                fields.iter().map(move |(at, field, it)| (format!("{name}({at}).{field}"), it)),
            ),
            _ => return None,
        })
    }

    /// What the value is, for a message that says why it cannot be used.
    pub(crate) fn kind(&self) -> &str {
        match self {
            Self::Empty => "empty",
            Self::Numbers(_) => "numbers",
            Self::Complex(_) => "complex",
            Self::Text(_) => "text",
            Self::Cells(_) => "cells",
            Self::Struct(_) | Self::Structs(_) => "a struct",
            Self::Objects(objects) => objects.first().map_or("empty", |object| &object.class),
            Self::References(_) => "an object",
            Self::Unread(kind) => kind,
        }
    }
}

/// A `string` array is saved as 64-bit words: a version, the rank, the shape, the length of each
/// text, and then all the texts in UTF-16.
fn strings(object: &Object) -> Option<Vec<String>> {
    const MOST_WORDS: usize = 4096;
    let words = object.fields.get("any").numbers().filter(|it| it.count() <= MOST_WORDS)?;
    let words: Vec<u64> = words.bits().collect();
    let ("string", [1, rank, rest @ ..]) = (&*object.class, &words[..]) else { return None };
    let (shape, rest) = rest.split_at_checked(usize::try_from(*rank).ok()?)?;
    let count = shape.iter().copied().fold(1, u64::saturating_mul);
    let (lengths, packed) = rest.split_at_checked(usize::try_from(count).ok()?)?;
    let mut units = packed.iter().flat_map(|word| [0, 16, 32, 48].map(|by| (word >> by) as u16));
    let next_text = |&length: &u64| {
        let text: Vec<u16> = units.by_ref().take(usize::try_from(length).ok()?).collect();
        (text.len() as u64 == length).then(|| String::from_utf16_lossy(&text))
    };
    lengths.iter().map(next_text).collect()
}
