//! Finds the line on which a field stands, so that checks made after parsing can name it.

use std::fmt;

use ron::value::RawValue;
use serde::de::{Deserialize, Deserializer, MapAccess, SeqAccess, Visitor};

use crate::formats::text;

/// The text of the value at a path of field names and list indices, or of the deepest part of the
/// path that the text spells out; and whether that is the whole path.
pub fn value_at<'a>(source: &'a str, path: &[String]) -> (&'a str, bool) {
    let mut value = source;
    for part in path {
        match member(value, part) {
            Some(inner) => value = inner,
            None => return (value, false),
        }
    }
    (value, true)
}

pub fn line_of(source: &str, path: &[String]) -> usize {
    let value = value_at(source, path).0;
    text::line_at(source, value.as_ptr() as usize - source.as_ptr() as usize)
}

fn member<'a>(value: &'a str, name: &str) -> Option<&'a str> {
    let Members(members) = ron::from_str(value).ok()?;
    match members.iter().find(|(key, _)| key == name) {
        Some((_, inner)) => Some(inner.trim().get_ron()),
        // Look through a wrapper such as `Noise((…))`.
        None if members.len() == 1 && members[0].0 == "0" => member(members[0].1.get_ron(), name),
        None => None,
    }
}

/// The fields of a structure or the items of a list, unparsed.
struct Members<'a>(Vec<(String, &'a RawValue)>);

impl<'a> Deserialize<'a> for Members<'a> {
    fn deserialize<D: Deserializer<'a>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(Members(Vec::new()))
    }
}

impl<'a> Visitor<'a> for Members<'a> {
    type Value = Self;

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("a structure or a list")
    }

    fn visit_map<A: MapAccess<'a>>(mut self, mut fields: A) -> Result<Self, A::Error> {
        while let Some(field) = fields.next_entry()? {
            self.0.push(field);
        }
        Ok(self)
    }

    fn visit_seq<A: SeqAccess<'a>>(mut self, mut items: A) -> Result<Self, A::Error> {
        while let Some(item) = items.next_element()? {
            self.0.push((self.0.len().to_string(), item));
        }
        Ok(self)
    }

    fn visit_some<D: Deserializer<'a>>(self, inner: D) -> Result<Self, D::Error> {
        inner.deserialize_any(self)
    }
}
