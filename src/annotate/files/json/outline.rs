//! A JSON document with nearly all of it left out: enough to tell its layout, in little memory.

use std::fmt;

use indexmap::IndexMap;
use serde::de::{DeserializeSeed, Deserializer, IgnoredAny, MapAccess, SeqAccess, Visitor};

use crate::annotate::files::bounded::ByteCounter;

/// How many levels are outlined.
const DEPTH: usize = 4;
/// How many keys of the outermost object are kept. Each level below keeps a quarter as many.
const MOST_KEYS: usize = 512;
/// Under this one key, serde_json hands over a number whose digits are to be kept.
const NUMBER_KEY: &str = "$serde_json::private::Number";

/// The shape of one value.
#[derive(Debug)]
pub enum Outline {
    Scalar,
    List {
        length: usize,
        first: Option<Box<Outline>>,
    },
    /// It has no keys if it lies too deep.
    Object(Members),
}

/// The first members of an object.
pub type Members = IndexMap<String, Outline>;

impl Outline {
    pub fn members(&self) -> Option<&Members> {
        match self {
            Self::Object(members) => Some(members),
            _ => None,
        }
    }

    /// The first entry of a list.
    pub fn first(&self) -> Option<&Self> {
        match self {
            Self::List { first, .. } => first.as_deref(),
            _ => None,
        }
    }

    pub fn length(&self) -> Option<usize> {
        match self {
            Self::List { length, .. } => Some(*length),
            _ => None,
        }
    }
}

/// Reads one value as its outline.
#[derive(Clone, Copy)]
pub struct Outliner<'a> {
    counter: &'a ByteCounter,
    level: usize,
}

impl<'a> Outliner<'a> {
    /// `counter` is reset at each value, so that only one long text can exhaust it.
    pub fn new(counter: &'a ByteCounter) -> Self {
        Self { counter, level: 0 }
    }

    fn inner(self) -> Self {
        Self {
            level: self.level + 1,
            ..self
        }
    }

    fn most_keys(self) -> usize {
        if self.level < DEPTH {
            MOST_KEYS >> (2 * self.level)
        } else {
            0
        }
    }
}

impl<'de> DeserializeSeed<'de> for Outliner<'_> {
    type Value = Outline;

    fn deserialize<D: Deserializer<'de>>(self, value: D) -> Result<Outline, D::Error> {
        self.counter.reset();
        value.deserialize_any(self)
    }
}

/// Visits each of these kinds of value as a scalar.
macro_rules! scalars {
    ($($method:ident($($kind:ty)?))*) => {
        $(fn $method<E>(self, $(_: $kind)?) -> Result<Outline, E> {
            Ok(Outline::Scalar)
        })*
    };
}

impl<'de> Visitor<'de> for Outliner<'_> {
    type Value = Outline;

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("any value")
    }

    scalars! {
        visit_unit() visit_bool(bool) visit_i64(i64) visit_u64(u64) visit_f64(f64) visit_str(&str)
    }

    fn visit_seq<List: SeqAccess<'de>>(self, mut list: List) -> Result<Outline, List::Error> {
        let Some(first) = list.next_element_seed(self.inner())? else {
            return Ok(Outline::List {
                length: 0,
                first: None,
            });
        };

        let mut length = 1;
        while list.next_element::<IgnoredAny>()?.is_some() {
            self.counter.reset();
            length += 1;
        }

        let first = Some(Box::new(first));
        Ok(Outline::List { length, first })
    }

    fn visit_map<Map: MapAccess<'de>>(self, mut map: Map) -> Result<Outline, Map::Error> {
        let mut members = Members::new();
        let mut is_number = false;

        while let Some(key) = map.next_key::<String>()? {
            is_number = key == NUMBER_KEY;
            if members.len() < self.most_keys() && !is_number {
                members.insert(key, map.next_value_seed(self.inner())?);
            } else {
                map.next_value::<IgnoredAny>()?;
                self.counter.reset();
            }
        }

        Ok(if is_number {
            Outline::Scalar
        } else {
            Outline::Object(members)
        })
    }
}
