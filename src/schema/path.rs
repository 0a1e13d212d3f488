//! Places inside a JSON value.
//!
//! A `Path` names one place, like `cases[2].count`. A *field name* leaves the indexes out, like
//! `cases.count`, and so names that place in every row.

use std::fmt;

use serde_json::{Map, Value};

#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub enum Step {
    Key(String),
    Index(usize),
}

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
        self.0
            .split_last()
            .map(|(last, parent)| (Self(parent.to_vec()), last))
    }

    pub fn starts_with(&self, other: &Self) -> bool {
        self.0.starts_with(&other.0)
    }

    pub fn field_name(&self) -> String {
        self.0.iter().fold(String::new(), |name, step| match step {
            Step::Key(key) => join(&name, key),
            Step::Index(_) => name,
        })
    }

    pub fn get<'a>(&self, root: &'a Value) -> Option<&'a Value> {
        self.0.iter().try_fold(root, |value, step| match step {
            Step::Key(key) => value.get(key),
            Step::Index(index) => value.get(index),
        })
    }

    /// The value at this path, with whatever containers it needs made on the way.
    pub fn reach<'a>(&self, root: &'a mut Value) -> &'a mut Value {
        self.0.iter().fold(root, |value, step| match step {
            Step::Key(key) => {
                if !value.is_object() {
                    *value = Value::Object(Map::new());
                }
                &mut value[key]
            }
            Step::Index(index) => {
                let mut items = if let Value::Array(items) = value.take() {
                    items
                } else {
                    Vec::new()
                };
                items.resize(items.len().max(index + 1), Value::Null);
                *value = Value::Array(items);
                &mut value[index]
            }
        })
    }

    /// Takes the value out of its object or list.
    pub fn remove(&self, root: &mut Value) -> Option<Value> {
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
        let step = |part: &str| {
            part.strip_suffix(']')
                .and_then(|index| index.parse().ok())
                .map_or_else(|| Step::Key(part.to_owned()), Step::Index)
        };
        Self(
            text.split(['.', '['])
                .filter(|part| !part.is_empty())
                .map(step)
                .collect(),
        )
    }

    /// Reads a JSON pointer. Only `root` can tell an index from a key made of digits.
    pub fn from_pointer(pointer: &str, root: &Value) -> Self {
        pointer
            .split('/')
            .skip(1)
            .fold(Self::default(), |path, token| {
                match (path.get(root), token.parse()) {
                    (Some(Value::Array(_)), Ok(index)) => path.index(index),
                    _ => path.key(&token.replace("~1", "/").replace("~0", "~")),
                }
            })
    }
}

impl fmt::Display for Path {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        self.0
            .iter()
            .enumerate()
            .try_for_each(|(position, step)| match step {
                Step::Key(key) if position == 0 => write!(f, "{key}"),
                Step::Key(key) => write!(f, ".{key}"),
                Step::Index(index) => write!(f, "[{index}]"),
            })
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
    ancestor.is_empty()
        || name
            .strip_prefix(ancestor)
            .is_some_and(|rest| rest.is_empty() || rest.starts_with('.'))
}
