//! The objects of a pickle. They may be shared, and may contain themselves.

/// An object's place in its [`Pickle`].
pub(super) type Id = u32;

pub(super) enum Object<'a> {
    None,
    Integer(i64),
    Float(f64),
    /// Text in UTF-8, or the bytes of a Python 2 string.
    Text(&'a [u8]),
    Bytes(&'a [u8]),
    /// A list, a tuple or a set.
    List(Vec<Id>),
    /// Keys and values in turn.
    Dict(Vec<Id>),
    /// A module, and a class or function in it.
    Global([&'a [u8]; 2]),
    Call(Box<Call>),
    /// A reference to something that is stored outside the pickle.
    Persistent(Id),
}

/// The result of calling a class or function.
pub(super) struct Call {
    pub(super) callee: Id,
    pub(super) arguments: Id,
    pub(super) state: Option<Id>,
    /// What was added to it as to a dictionary: keys and values in turn.
    pub(super) entries: Vec<Id>,
}

pub(crate) struct Pickle<'a> {
    pub(super) objects: Vec<Object<'a>>,
    pub(super) root: Id,
}

impl Pickle<'_> {
    pub(crate) fn root(&self) -> Value<'_> {
        Value { objects: &self.objects, id: self.root }
    }

    /// What each persistent reference holds.
    pub(crate) fn references(&self) -> impl Iterator<Item = Value<'_>> {
        (0..self.objects.len() as Id).filter_map(|id| self.root().at(id).reference())
    }
}

/// One object. Each accessor gives nothing if the object is of another type.
#[derive(Clone, Copy)]
pub(crate) struct Value<'a> {
    objects: &'a [Object<'a>],
    id: Id,
}

impl PartialEq for Value<'_> {
    /// Python's `is`.
    fn eq(&self, other: &Self) -> bool {
        self.id == other.id
    }
}

impl<'a> Value<'a> {
    fn at(self, id: Id) -> Self {
        Self { id, ..self }
    }

    fn object(self) -> &'a Object<'a> {
        &self.objects[self.id as usize]
    }

    pub(crate) fn is_none(self) -> bool {
        matches!(self.object(), Object::None)
    }

    /// Whether the object can hold others.
    pub(crate) fn is_compound(self) -> bool {
        matches!(self.object(), Object::List(_) | Object::Dict(_) | Object::Call(_))
    }

    /// An integer, or a Boolean as 0 or 1.
    pub(crate) fn integer(self) -> Option<i64> {
        let Object::Integer(integer) = self.object() else { return None };
        Some(*integer)
    }

    pub(crate) fn size(self) -> Option<usize> {
        self.integer()?.try_into().ok()
    }

    pub(crate) fn number(self) -> Option<f64> {
        let Object::Float(number) = self.object() else { return Some(self.integer()? as f64) };
        Some(*number)
    }

    /// Text that is short enough to be a name.
    pub(crate) fn name(self) -> Option<&'a str> {
        let Object::Text(text) = self.object() else { return None };
        as_name(text)
    }

    /// Bytes, which protocol 2 stores as a call that encodes text as Latin-1.
    pub(crate) fn bytes(self) -> Option<Vec<u8>> {
        let stored = self.stored_bytes()?;
        match self.call() {
            None => Some(stored.to_vec()),
            Some(_) => str::from_utf8(stored).ok()?.chars().map(|it| it.try_into().ok()).collect(),
        }
    }

    /// The part of the file that [`bytes`](Self::bytes) are made from.
    pub(crate) fn stored_bytes(self) -> Option<&'a [u8]> {
        let text = self.argument(0).filter(|_| self.class() == Some(("_codecs", "encode")));
        let (Object::Bytes(bytes) | Object::Text(bytes)) = text.unwrap_or(self).object() else {
            return None;
        };
        Some(bytes)
    }

    /// The items of a list or tuple.
    pub(crate) fn items(self) -> impl ExactSizeIterator<Item = Self> {
        let items = if let Object::List(items) = self.object() { &items[..] } else { &[] };
        items.iter().map(move |&id| self.at(id))
    }

    pub(crate) fn item(self, index: usize) -> Option<Self> {
        let Object::List(items) = self.object() else { return None };
        items.get(index).map(|&id| self.at(id))
    }

    /// The keys and values of any kind of dictionary.
    pub(crate) fn entries(self) -> impl Iterator<Item = (Self, Self)> {
        let added = match self.object() {
            Object::Dict(entries) => &entries[..],
            Object::Call(call) => &call.entries,
            _ => &[],
        };
        // Python 2 gave an `OrderedDict` its pairs as an argument.
        let given =
            self.argument(0).filter(|_| self.class() == Some(("collections", "OrderedDict")));
        let given = given.into_iter().flat_map(Self::items);
        let added = added.as_chunks().0.iter().map(move |&[key, it]| (self.at(key), self.at(it)));
        given.map_while(|pair| pair.item(0).zip(pair.item(1))).chain(added)
    }

    /// The value of a key among the first entries, where an object keeps its attributes.
    pub(crate) fn get(self, key: &str) -> Option<Self> {
        let is_key =
            |name: &Self| matches!(name.object(), Object::Text(text) if *text == key.as_bytes());
        self.entries().take(256).find(|(name, _)| is_key(name)).map(|(_, value)| value)
    }

    /// The module and name of a class or function.
    pub(crate) fn global(self) -> Option<(&'a str, &'a str)> {
        let Object::Global([module, name]) = self.object() else { return None };
        as_name(module).zip(as_name(name))
    }

    pub(crate) fn reference(self) -> Option<Self> {
        let Object::Persistent(id) = self.object() else { return None };
        Some(self.at(*id))
    }

    fn call(self) -> Option<&'a Call> {
        let Object::Call(call) = self.object() else { return None };
        Some(call)
    }

    /// The class or function that was called to make this object.
    pub(crate) fn class(self) -> Option<(&'a str, &'a str)> {
        let callee = self.at(self.call()?.callee);
        // PyTorch's legacy format wraps a module's class in a reference, beside its source code.
        callee.reference().map_or(Some(callee), |reference| reference.item(1))?.global()
    }

    pub(crate) fn arguments(self) -> Option<Self> {
        Some(self.at(self.call()?.arguments))
    }

    pub(crate) fn argument(self, index: usize) -> Option<Self> {
        self.arguments()?.item(index)
    }

    /// What the object was given after it was made: as a rule, a dictionary of its attributes.
    pub(crate) fn state(self) -> Option<Self> {
        Some(self.at(self.call()?.state?))
    }
}

fn as_name(text: &[u8]) -> Option<&str> {
    if text.len() > 512 { None } else { str::from_utf8(text).ok() }
}
