//! Places inside a JSON value.
//!
//! A [`Path`] names one place, like `cases[2].count`. A *field name* leaves the indexes out, like
//! `cases.count`, and so names that place in every row.

use std::fmt;

use serde_json::{Map, Value};

/// One level of a [`Path`].
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub enum Step {
    Key(String),
    Index(usize),
}

/// The way from a value to a place inside it. The empty path is the value itself.
#[derive(Debug, Clone, Default, PartialEq, Eq, Hash)]
pub struct Path(pub Vec<Step>);

impl Path {
    pub fn key(&self, key: &str) -> Self {
        self.then(Step::Key(key.to_owned()))
    }

    pub fn index(&self, index: usize) -> Self {
        self.then(Step::Index(index))
    }

    pub fn then(&self, step: Step) -> Self {
        Self(self.0.iter().cloned().chain([step]).collect())
    }

    pub fn split_last(&self) -> Option<(Self, &Step)> {
        let (last, parent) = self.0.split_last()?;
        Some((Self(parent.to_vec()), last))
    }

    pub fn starts_with(&self, other: &Self) -> bool {
        self.0.starts_with(&other.0)
    }

    pub fn field_name(&self) -> String {
        let mut name = String::new();
        for step in &self.0 {
            if let Step::Key(key) = step {
                name = join(&name, key);
            }
        }
        name
    }

    pub fn get<'a>(&self, root: &'a Value) -> Option<&'a Value> {
        self.0.iter().try_fold(root, |value, step| match step {
            Step::Key(key) => value.get(key),
            Step::Index(index) => value.get(index),
        })
    }

    /// The value at this path, with whatever containers it needs made on the way.
    pub fn reach<'a>(&self, root: &'a mut Value) -> &'a mut Value {
        let mut value = root;
        for step in &self.0 {
            value = match step {
                Step::Key(key) => reach_key(value, key),
                Step::Index(index) => reach_index(value, *index),
            };
        }
        value
    }

    /// Takes the value out of its object or list.
    pub fn remove(&self, root: &mut Value) -> Option<Value> {
        // Where there is nothing to remove, `reach` must not make containers.
        self.get(root)?;
        let Some((parent, last)) = self.split_last() else {
            return Some(root.take());
        };

        match (parent.reach(root), last) {
            (Value::Object(fields), Step::Key(key)) => fields.shift_remove(key),
            (Value::Array(items), Step::Index(index)) => Some(items.remove(*index)),
            _ => None,
        }
    }

    /// Reads a path as it is displayed.
    pub fn parse(text: &str) -> Self {
        let parts = text.split(['.', '[']).filter(|part| !part.is_empty());
        Self(parts.map(parse_step).collect())
    }

    /// Reads a JSON pointer. Only `root` can tell an index from a key that is made of digits.
    pub fn from_pointer(pointer: &str, root: &Value) -> Self {
        let mut path = Self::default();

        for token in pointer.split('/').skip(1) {
            let step = match (path.get(root), token.parse()) {
                (Some(Value::Array(_)), Ok(index)) => Step::Index(index),
                _ => Step::Key(token.replace("~1", "/").replace("~0", "~")),
            };
            path.0.push(step);
        }
        path
    }
}

fn reach_key<'a>(value: &'a mut Value, key: &str) -> &'a mut Value {
    if !value.is_object() {
        *value = Value::Object(Map::new());
    }
    &mut value[key]
}

fn reach_index(value: &mut Value, index: usize) -> &mut Value {
    let mut items = match value.take() {
        Value::Array(items) => items,
        _ => Vec::new(),
    };
    if items.len() <= index {
        items.resize(index + 1, Value::Null);
    }

    *value = Value::Array(items);
    &mut value[index]
}

/// `part` is a key, or an index with its closing bracket.
fn parse_step(part: &str) -> Step {
    match part.strip_suffix(']').map(str::parse) {
        Some(Ok(index)) => Step::Index(index),
        _ => Step::Key(part.to_owned()),
    }
}

impl fmt::Display for Path {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        for (position, step) in self.0.iter().enumerate() {
            match step {
                Step::Key(key) if position == 0 => write!(f, "{key}")?,
                Step::Key(key) => write!(f, ".{key}")?,
                Step::Index(index) => write!(f, "[{index}]")?,
            }
        }
        Ok(())
    }
}

/// The field name of `child` inside the field `parent`.
pub fn join(parent: &str, child: &str) -> String {
    if parent.is_empty() {
        child.to_owned()
    } else {
        format!("{parent}.{child}")
    }
}

/// Whether the field `name` is `ancestor` or lies inside it.
pub fn is_within(name: &str, ancestor: &str) -> bool {
    if ancestor.is_empty() {
        return true;
    }
    name.strip_prefix(ancestor)
        .is_some_and(|rest| rest.is_empty() || rest.starts_with('.'))
}
