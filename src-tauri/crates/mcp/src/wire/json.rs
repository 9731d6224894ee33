//! JSON that is checked once and then passed on as the bytes it came in.

use std::{borrow::Cow, collections::HashSet, fmt};

use bytes::Bytes;
use serde::{
    Deserialize, Deserializer, Serialize, Serializer,
    de::{DeserializeSeed, IgnoredAny, MapAccess, SeqAccess, Visitor},
};
use serde_json::{Value, value::RawValue};

/// One valid JSON value. A clone shares the bytes.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Json(Bytes);

impl Json {
    pub const NULL: Self = Self(Bytes::from_static(b"null"));
    pub const EMPTY_OBJECT: Self = Self(Bytes::from_static(b"{}"));

    pub fn parse(bytes: Bytes) -> Result<Self, serde_json::Error> {
        serde_json::from_slice(&bytes).map(|raw| Self::within(&bytes, raw))
    }

    pub fn array<'a>(items: impl IntoIterator<Item = &'a Json>) -> Self {
        let mut out = vec![b'['];
        for item in items {
            if out.len() > 1 {
                out.push(b',');
            }
            out.extend_from_slice(&item.0);
        }
        out.push(b']');
        Self(out.into())
    }

    fn within(source: &Bytes, raw: &RawValue) -> Self {
        Self(source.slice_ref(raw.get().as_bytes()))
    }

    fn encode(value: &(impl Serialize + ?Sized)) -> Self {
        serde_json::to_vec(value).map_or(Self::NULL, |bytes| Self(bytes.into()))
    }

    pub fn as_bytes(&self) -> &[u8] {
        &self.0
    }

    /// A copy that does not keep the message it came from in memory.
    pub fn detached(&self) -> Self {
        Self(Bytes::copy_from_slice(&self.0))
    }

    /// The text of a JSON string.
    pub fn as_str(&self) -> Option<Cow<'_, str>> {
        match &*self.0 {
            [b'"', text @ .., b'"'] if !text.contains(&b'\\') => str::from_utf8(text).ok().map(Cow::Borrowed),
            [b'"', ..] => self.decode().ok().map(Cow::Owned),
            _ => None,
        }
    }

    pub fn decode<'a, T: Deserialize<'a>>(&'a self) -> Result<T, serde_json::Error> {
        serde_json::from_slice(&self.0)
    }

    pub fn is_null(&self) -> bool {
        *self == Self::NULL
    }

    pub fn is_true(&self) -> bool {
        &*self.0 == b"true"
    }

    pub fn is_object(&self) -> bool {
        self.0.starts_with(b"{")
    }

    pub fn object(&self) -> Option<Object> {
        Object::parse(&self.0).ok()
    }

    pub fn items(&self) -> Option<Vec<Json>> {
        let items: Vec<&RawValue> = self.decode().ok()?;
        Some(items.into_iter().map(|raw| Self::within(&self.0, raw)).collect())
    }

    /// The first items of an array, at no cost in memory for the rest.
    pub(crate) fn first_items(&self, count: usize) -> Option<Vec<Json>> {
        serde_json::Deserializer::from_slice(&self.0).deserialize_seq(FirstItems(&self.0, count)).ok()
    }

    /// A quick test before parsing: whether `text` occurs anywhere in the value.
    pub fn mentions(&self, text: &str) -> bool {
        memchr::memmem::find(&self.0, text.as_bytes()).is_some()
    }
}

macro_rules! json_from {
    ($($source:ty),*) => {$(
        impl From<$source> for Json {
            fn from(value: $source) -> Self {
                Self::encode(&value)
            }
        }
    )*};
}
json_from!(Value, &Value, &str, String, bool, u64, i64, f64);

impl From<Object> for Json {
    fn from(object: Object) -> Self {
        let mut out = Vec::with_capacity(object.encoded_len());
        object.write(&mut out);
        Self(out.into())
    }
}

impl fmt::Display for Json {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&String::from_utf8_lossy(&self.0))
    }
}

impl fmt::Debug for Json {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl Serialize for Json {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.decode::<&RawValue>().map_err(serde::ser::Error::custom)?.serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for Json {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let text: Box<str> = Box::<RawValue>::deserialize(deserializer)?.into();
        Ok(Self(text.into_boxed_bytes().into()))
    }
}

/// The members of a JSON object, in their order, with the values left raw.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Object(Vec<(Bytes, Json)>);

impl Object {
    pub fn new() -> Self {
        Self::default()
    }

    /// Of a repeated key only the last is kept, so that a server cannot read another value than we did.
    pub(crate) fn parse(source: &Bytes) -> Result<Self, serde_json::Error> {
        Self::parse_opening(source, &[]).map(|(object, _)| object)
    }

    /// Reads the one member that has one of the keys in `inner` as an object too, in the same pass, and returns
    /// it apart. It fails if that is no object, or if there are several.
    pub(super) fn parse_opening(
        source: &Bytes,
        inner: &[&'static str],
    ) -> Result<(Self, Option<Opened>), serde_json::Error> {
        // Checked once here, or else for each key and value.
        let text = str::from_utf8(source).map_err(serde::de::Error::custom)?;
        let mut reader = serde_json::Deserializer::from_str(text);
        let read = reader.deserialize_map(Members { source, inner })?;
        reader.end().map(|()| read)
    }

    fn without_repeats(mut members: Vec<(Bytes, Json)>) -> Self {
        let repeats = |index: usize| members[..index].iter().any(|(key, _)| *key == members[index].0);
        if members.len() > 16 || (1..members.len()).any(repeats) {
            let mut seen = HashSet::new();
            members.reverse();
            members.retain(|(key, _)| seen.insert(key.clone()));
            members.reverse();
        }
        Self(members)
    }

    fn position(&self, key: &str) -> Option<usize> {
        self.0.iter().position(|(name, _)| name == key.as_bytes())
    }

    pub fn get(&self, key: &str) -> Option<&Json> {
        self.position(key).map(|index| &self.0[index].1)
    }

    pub fn text(&self, key: &str) -> Option<Cow<'_, str>> {
        self.get(key)?.as_str()
    }

    pub fn object(&self, key: &str) -> Option<Object> {
        self.get(key)?.object()
    }

    pub fn has(&self, key: &str) -> bool {
        self.get(key).is_some_and(|value| !value.is_null())
    }

    pub fn set(&mut self, key: &'static str, value: impl Into<Json>) {
        match self.position(key) {
            Some(index) => self.0[index].1 = value.into(),
            None => self.0.push((Bytes::from_static(key.as_bytes()), value.into())),
        }
    }

    #[must_use]
    pub fn with(mut self, key: &'static str, value: impl Into<Json>) -> Self {
        self.set(key, value);
        self
    }

    pub fn remove(&mut self, key: &str) -> Option<Json> {
        self.position(key).map(|index| self.0.remove(index).1)
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn iter(&self) -> impl Iterator<Item = (&str, &Json)> {
        self.0.iter().map(|(key, value)| (str::from_utf8(key).unwrap_or_default(), value))
    }

    pub(crate) fn map_values(self, mut change: impl FnMut(&str, Json) -> Json) -> Self {
        let changed = |(key, value): (Bytes, Json)| {
            let value = change(str::from_utf8(&key).unwrap_or_default(), value);
            (key, value)
        };
        Self(self.0.into_iter().map(changed).collect())
    }

    pub(crate) fn encoded_len(&self) -> usize {
        self.0.iter().map(|(key, value)| key.len() + value.0.len() + 4).sum::<usize>() + 2
    }

    pub(crate) fn write(&self, out: &mut Vec<u8>) {
        out.push(b'{');
        for (index, (key, value)) in self.iter().enumerate() {
            if index > 0 {
                out.push(b',');
            }
            write_string(key, out);
            out.push(b':');
            out.extend_from_slice(&value.0);
        }
        out.push(b'}');
    }
}

/// The keys must differ.
impl FromIterator<(String, Json)> for Object {
    fn from_iter<I: IntoIterator<Item = (String, Json)>>(members: I) -> Self {
        Self(members.into_iter().map(|(key, value)| (key.into(), value)).collect())
    }
}

pub(super) fn write_string(text: &str, out: &mut Vec<u8>) {
    // Writing to a vector cannot fail.
    let _ = serde_json::to_writer(out, text);
}

struct FirstItems<'a>(&'a Bytes, usize);

impl<'de> Visitor<'de> for FirstItems<'de> {
    type Value = Vec<Json>;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("an array")
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut all: A) -> Result<Self::Value, A::Error> {
        let mut items = Vec::new();
        while items.len() < self.1
            && let Some(item) = all.next_element()?
        {
            items.push(Json::within(self.0, item));
        }
        while all.next_element::<IgnoredAny>()?.is_some() {}
        Ok(items)
    }
}

/// A member's key, and its own members.
pub(super) type Opened = (&'static str, Object);

struct Members<'a> {
    source: &'a Bytes,
    inner: &'a [&'static str],
}

impl<'de> DeserializeSeed<'de> for Members<'de> {
    type Value = Object;

    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> Result<Object, D::Error> {
        deserializer.deserialize_map(self).map(|(object, _)| object)
    }
}

#[derive(Deserialize)]
struct Key<'a>(#[serde(borrow)] Cow<'a, str>);

impl<'de> Visitor<'de> for Members<'de> {
    type Value = (Object, Option<Opened>);

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("an object")
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<Self::Value, A::Error> {
        let (mut members, mut opened) = (Vec::with_capacity(4), None);
        while let Some(Key(key)) = map.next_key()? {
            if let Some(&key) = self.inner.iter().find(|inner| **inner == key) {
                if opened.replace((key, map.next_value_seed(Members { inner: &[], ..self })?)).is_some() {
                    return Err(serde::de::Error::duplicate_field(key));
                }
                continue;
            }
            let key = match key {
                Cow::Borrowed(key) => self.source.slice_ref(key.as_bytes()),
                Cow::Owned(key) => key.into(),
            };
            members.push((key, Json::within(self.source, map.next_value()?)));
        }
        Ok((Object::without_repeats(members), opened))
    }
}
