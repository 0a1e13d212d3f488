//! Flattens a value and its shape into the rows of a form.

use std::collections::HashMap;

use serde_json::Value;

use crate::{
    schema::{Choice, Kind, Path, Shape, is_within},
    text::count,
};

pub struct Row {
    pub path: Path,
    /// Indentation, and the numbers of the list rows that start here.
    pub margin: String,
    pub label: String,
    pub shape: Shape,
    pub control: Control,
    /// Whether its key may be absent.
    pub optional: bool,
    /// The innermost list row or map entry that it is part of.
    pub entry: Option<Path>,
    /// The innermost list or map that it is part of, with the shape of a new entry.
    pub list: Option<(Path, Shape)>,
}

#[derive(Clone)]
pub enum Control {
    Text,
    Number,
    Json,
    One(Vec<Choice>),
    Many(Vec<Choice>),
    /// The options' values are the variants' indexes.
    Variant {
        options: Vec<Choice>,
        picked: Option<usize>,
    },
    /// The name of a map's entry.
    Key,
    /// Turns an object or a constant on and off.
    Switch,
    Add,
    Heading(String),
}

impl Row {
    pub fn takes_focus(&self) -> bool {
        !matches!(self.control, Control::Heading(_))
    }

    pub fn options(&self) -> &[Choice] {
        match &self.control {
            Control::One(options) | Control::Many(options) | Control::Variant { options, .. } => {
                options
            }
            _ => &[],
        }
    }

    pub fn may_be_empty(&self) -> bool {
        self.optional || self.shape.nullable
    }
}

pub fn of(
    shape: &Shape,
    value: &Value,
    variants: &HashMap<Path, usize>,
    only: &[String],
) -> Vec<Row> {
    let mut builder = Builder {
        root: value,
        variants,
        rows: Vec::new(),
        margin: String::new(),
        entry: None,
        list: None,
    };
    builder.walk(shape, Path::default(), "", false);
    narrow(builder.rows, value, only)
}

/// Keeps the rows of the `only` fields. The other fields of a list's row stay in view, to tell which row it is.
fn narrow(rows: Vec<Row>, value: &Value, only: &[String]) -> Vec<Row> {
    let is_asked = |path: &Path| {
        only.iter()
            .any(|field| is_within(&path.field_name(), field))
    };
    let holds_asked = |path: &Path| {
        only.iter()
            .any(|field| is_within(field, &path.field_name()))
    };
    if !rows
        .iter()
        .any(|row| row.takes_focus() && is_asked(&row.path))
    {
        return rows;
    }
    let keep = |mut row: Row| {
        if !is_asked(&row.path) {
            let given = row
                .path
                .get(value)
                .filter(|given| !given.is_object() && !given.is_array());
            let is_context = holds_asked(&row.path) || row.entry.as_ref().is_some_and(holds_asked);
            if !is_context || matches!(row.control, Control::Add) {
                return None;
            }
            row.control = Control::Heading(given.map(crate::text::json::plain).unwrap_or_default());
        }
        row.entry.take_if(|entry| !is_asked(entry));
        row.list.take_if(|(list, _)| !is_asked(list));
        Some(row)
    };
    rows.into_iter().filter_map(keep).collect()
}

struct Builder<'a> {
    root: &'a Value,
    variants: &'a HashMap<Path, usize>,
    rows: Vec<Row>,
    margin: String,
    entry: Option<Path>,
    list: Option<(Path, Shape)>,
}

impl Builder<'_> {
    fn push(&mut self, shape: &Shape, path: &Path, label: &str, optional: bool, control: Control) {
        let blank = " ".repeat(self.margin.len());
        let margin = std::mem::replace(&mut self.margin, blank);
        let (entry, list) = (self.entry.clone(), self.list.clone());
        self.rows.push(Row {
            path: path.clone(),
            margin,
            label: label.to_owned(),
            shape: shape.clone(),
            control,
            optional,
            entry,
            list,
        });
    }

    fn indented(&mut self, by: &str, walk: impl FnOnce(&mut Self)) {
        let length = self.margin.len();
        self.margin.push_str(by);
        walk(self);
        self.margin.truncate(length);
    }

    fn walk(&mut self, shape: &Shape, path: Path, label: &str, optional: bool) {
        let value = path.get(self.root).filter(|value| !value.is_null());
        let may_be_empty = optional || shape.nullable;
        let control = match &shape.kind {
            Kind::Text => Control::Text,
            Kind::Number => Control::Number,
            Kind::One(options) => Control::One(options.clone()),
            // What is typed tells which it is.
            Kind::Union(variants)
                if variants
                    .iter()
                    .all(|variant| matches!(variant.shape.kind, Kind::Number | Kind::Text)) =>
            {
                Control::Number
            }
            Kind::Union(_) => return self.union(shape, path, label, optional),
            Kind::Json => Control::Json,
            _ if value.is_some_and(|value| !shape.holds(value)) => Control::Json,
            Kind::Many(options) => Control::Many(options.clone()),
            Kind::Const(_)
                if !may_be_empty && path.get(self.root).is_some() && !label.is_empty() =>
            {
                return;
            }
            Kind::List(_) | Kind::Map(_) => return self.entries(shape, path, label, optional),
            Kind::Object(_) | Kind::Tuple(_) if value.is_some() => {
                let (rows, titled) = (self.rows.len(), may_be_empty || !label.is_empty());
                if titled {
                    self.push(
                        shape,
                        &path,
                        label,
                        optional,
                        if may_be_empty {
                            Control::Switch
                        } else {
                            Control::Heading(String::new())
                        },
                    );
                }
                self.indented(if titled { "  " } else { "" }, |builder| {
                    builder.parts(shape, &path)
                });
                if self.rows.len() > rows {
                    return;
                }
                Control::Switch
            }
            _ => Control::Switch,
        };
        self.push(shape, &path, label, optional, control);
    }

    fn parts(&mut self, shape: &Shape, path: &Path) {
        match &shape.kind {
            Kind::Object(fields) => {
                for field in fields {
                    self.walk(
                        &field.shape,
                        path.key(&field.name),
                        field.shape.title.as_ref().unwrap_or(&field.name),
                        !field.required,
                    );
                }
                let keys = path
                    .get(self.root)
                    .and_then(Value::as_object)
                    .into_iter()
                    .flat_map(|given| given.keys());
                for key in keys.filter(|key| fields.iter().all(|field| field.name != **key)) {
                    self.walk(&Shape::anything(), path.key(key), key, true);
                }
            }
            Kind::Tuple(parts) => {
                for (index, part) in parts.iter().enumerate() {
                    self.walk(
                        part,
                        path.index(index),
                        &part
                            .title
                            .clone()
                            .unwrap_or_else(|| format!("part {}", index + 1)),
                        false,
                    );
                }
            }
            _ => {}
        }
    }

    fn union(&mut self, shape: &Shape, path: Path, label: &str, optional: bool) {
        let Kind::Union(variants) = &shape.kind else {
            return;
        };
        let value = path.get(self.root).filter(|value| !value.is_null());
        let picked = self
            .variants
            .get(&path)
            .copied()
            .filter(|index| *index < variants.len())
            .or_else(|| shape.variant_of(value?));
        if picked.is_none() && value.is_some() {
            return self.push(shape, &path, label, optional, Control::Json);
        }
        let options = variants.iter().zip(0u64..).map(|(variant, index)| Choice {
            label: variant.label.clone(),
            value: index.into(),
        });
        let fallback = shape.title.as_deref().unwrap_or("kind");
        self.push(
            shape,
            &path,
            if label.is_empty() { fallback } else { label },
            optional,
            Control::Variant {
                options: options.collect(),
                picked,
            },
        );
        let indent = if label.is_empty() { "" } else { "  " };
        match picked.map(|index| &variants[index].shape) {
            Some(variant) if matches!(variant.kind, Kind::Object(_) | Kind::Tuple(_)) => {
                self.indented(indent, |builder| builder.parts(variant, &path))
            }
            Some(variant) if !matches!(variant.kind, Kind::Const(_)) => self
                .indented(indent, |builder| {
                    builder.walk(variant, path, "value", false)
                }),
            _ => {}
        }
    }

    fn entries(&mut self, shape: &Shape, path: Path, label: &str, optional: bool) {
        let (Kind::List(item) | Kind::Map(item)) = &shape.kind else {
            return;
        };
        let paths: Option<Vec<Path>> = match path.get(self.root) {
            Some(Value::Array(items)) => {
                Some((0..items.len()).map(|index| path.index(index)).collect())
            }
            Some(Value::Object(fields)) => Some(fields.keys().map(|key| path.key(key)).collect()),
            _ => None,
        };
        self.push(
            shape,
            &path,
            label,
            optional,
            Control::Heading(
                paths
                    .as_ref()
                    .map_or("–".to_owned(), |paths| count(paths.len(), "row")),
            ),
        );
        let outer = (
            self.entry.clone(),
            self.list.replace((path.clone(), shape.clone())),
        );
        let paths = paths.unwrap_or_default();
        let digits = paths.len().to_string().len();
        for (entry, number) in paths.into_iter().zip(1..) {
            self.entry = Some(entry.clone());
            self.indented(&format!(" {number:>digits$}. "), |builder| {
                let is_map = matches!(shape.kind, Kind::Map(_));
                if is_map {
                    builder.push(&Shape::anything(), &entry, "key", false, Control::Key);
                }
                builder.walk(item, entry, if is_map { "value" } else { "" }, false);
            });
        }
        self.entry = outer.0;
        self.indented(" ", |builder| {
            builder.push(shape, &path, "", optional, Control::Add)
        });
        self.list = outer.1;
    }
}
