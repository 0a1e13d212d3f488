//! Random schemas, with rules for their fields and answers that fit.
//!
//! Values come from small pools, and answers are small changes to one true value, so that people
//! often nearly agree.

use std::collections::BTreeMap;

use fastrand::Rng;
use serde_json::{Map, Value, json};

use crate::{annotate::Definition, schema::join};

const TEXTS: [&str; 6] = ["John Smith", "Smith", "smith", "boil", "drain", ""];
const NUMBERS: [&str; 5] = ["0", "1", "2", "2.50", "7"];
const OPTIONS: [&str; 4] = ["A", "B", "C", "D"];

/// The type of a value, from which both its schema and examples of it are made.
#[derive(Debug, Clone)]
enum Type {
    Text,
    Number,
    Choice,
    Boolean,
    List(Box<Type>),
    Set,
    Map(Box<Type>),
    Pair(Box<Type>, Box<Type>),
    /// Each field with whether it is required.
    Object(Vec<(Type, bool)>),
    Nullable(Box<Type>),
    /// An object or a list.
    Either(Box<Type>),
}

/// Which of the rules under `[fields]` a form may have.
#[derive(Clone, Copy, PartialEq)]
pub enum Rules {
    /// Only those that match rows.
    Exact,
    /// Also those that make different values count as equal.
    Lenient,
}

/// A random schema and its rules, with a source of answers.
pub struct Form {
    rng: Rng,
    root: Type,
    pub schema: Value,
    /// Lines of a task file.
    pub rules: String,
}

impl Form {
    pub fn new(seed: u64, rules: Rules) -> Self {
        let mut rng = Rng::with_seed(seed);
        let root = if one_in(5, &mut rng) {
            Type::random(&mut rng, 2)
        } else {
            Type::object(&mut rng, 2)
        };

        let mut lines = BTreeMap::new();
        root.add_rules("", rules, &mut rng, &mut lines);
        let line = |(name, rule)| format!("fields.{name:?} = {{ {rule} }}\n");

        Self {
            schema: root.schema(),
            rules: lines.into_iter().map(line).collect(),
            rng,
            root,
        }
    }

    pub fn task(&self, settings: &str) -> Definition {
        super::task(&self.schema, &format!("{settings}\n{}", self.rules))
    }

    pub fn value(&mut self) -> Value {
        self.root.value(&mut self.rng)
    }

    /// `truth`, perhaps with a mistake or two.
    pub fn near(&mut self, truth: &Value) -> Value {
        self.root.with_mistakes(truth, &mut self.rng)
    }

    /// That many answers to one item.
    pub fn answers(&mut self, count: usize) -> Vec<Value> {
        let truth = self.value();
        (0..count).map(|_| self.near(&truth)).collect()
    }
}

fn one_in(chances: u8, rng: &mut Rng) -> bool {
    rng.u8(..chances) == 0
}

fn pick<'a>(pool: &[&'a str], rng: &mut Rng) -> &'a str {
    pool[rng.usize(..pool.len())]
}

fn field_name(index: usize) -> String {
    format!("f{index}")
}

impl Type {
    fn random(rng: &mut Rng, depth: usize) -> Self {
        // Only the first five kinds have no other type inside them.
        let kind = if depth == 0 {
            rng.u8(..5)
        } else {
            rng.u8(..15)
        };
        let inner = |rng: &mut Rng| Box::new(Self::random(rng, depth - 1));

        match kind {
            0 => Self::Text,
            1 => Self::Number,
            2 => Self::Choice,
            3 => Self::Boolean,
            4 => Self::Set,
            5 | 6 => Self::List(Box::new(Self::random(rng, 0))),
            7 => Self::List(inner(rng)),
            8 | 9 => Self::List(Box::new(Self::object(rng, depth - 1))),
            10 => Self::Map(inner(rng)),
            11 => Self::Pair(inner(rng), inner(rng)),
            12 => Self::object(rng, depth - 1),
            13 => Self::Nullable(inner(rng)),
            _ => Self::Either(inner(rng)),
        }
    }

    fn object(rng: &mut Rng, depth: usize) -> Self {
        let mut fields = Vec::new();
        for _ in 0..rng.usize(1..4) {
            let field = Self::random(rng, depth);
            let is_required = !one_in(4, rng);
            fields.push((field, is_required));
        }
        Self::Object(fields)
    }

    fn variants(inner: &Self) -> [Self; 2] {
        [
            Self::Object(vec![(inner.clone(), true)]),
            Self::List(Box::new(Self::Text)),
        ]
    }

    fn schema(&self) -> Value {
        match self {
            Self::Text => json!({"type": "string"}),
            Self::Number => json!({"type": "number"}),
            Self::Choice => json!({"enum": OPTIONS}),
            Self::Boolean => json!({"type": "boolean"}),
            Self::List(row) => json!({"type": "array", "items": row.schema()}),
            Self::Set => json!({"type": "array", "items": {"enum": OPTIONS}, "uniqueItems": true}),
            Self::Map(values) => json!({"type": "object", "additionalProperties": values.schema()}),
            Self::Pair(a, b) => json!({"type": "array", "prefixItems": [a.schema(), b.schema()]}),
            Self::Nullable(inner) => json!({"anyOf": [inner.schema(), {"type": "null"}]}),
            Self::Either(inner) => {
                json!({"anyOf": Self::variants(inner).map(|variant| variant.schema())})
            }
            Self::Object(fields) => {
                let mut schema = json!({"type": "object", "properties": {}});
                let mut required = Vec::new();
                for (index, (field, is_required)) in fields.iter().enumerate() {
                    schema["properties"][field_name(index)] = field.schema();
                    if *is_required {
                        required.push(field_name(index));
                    }
                }
                schema["required"] = required.into();
                schema
            }
        }
    }

    fn add_rules(
        &self,
        name: &str,
        rules: Rules,
        rng: &mut Rng,
        lines: &mut BTreeMap<String, &'static str>,
    ) {
        let is_lenient = rules == Rules::Lenient;
        let rule = match (self, rng.u8(..8)) {
            (Self::Text, 0..3) if is_lenient => Some("fold = true"),
            (Self::Number, 0..3) if is_lenient => Some("tolerance = 1"),
            (Self::Text, 3) if is_lenient => Some("vote = false"),
            (Self::List(_) | Self::Set, 0..3) => Some("ordered = true"),
            (Self::List(row), 3..5) if matches!(**row, Self::Object(_)) => Some("key = 'f0'"),
            (Self::List(_) | Self::Map(_) | Self::Object(_), 7) => Some("whole = true"),
            _ => None,
        };
        if let Some(rule) = rule {
            lines.entry(name.to_owned()).or_insert(rule);
        }

        match self {
            Self::List(inner) | Self::Nullable(inner) => inner.add_rules(name, rules, rng, lines),
            Self::Object(fields) => {
                for (index, (field, _)) in fields.iter().enumerate() {
                    field.add_rules(&join(name, &field_name(index)), rules, rng, lines);
                }
            }
            _ => {}
        }
    }

    fn value(&self, rng: &mut Rng) -> Value {
        match self {
            Self::Text => pick(&TEXTS, rng).into(),
            Self::Number => serde_json::from_str(pick(&NUMBERS, rng)).unwrap(),
            Self::Choice => pick(&OPTIONS, rng).into(),
            Self::Boolean => rng.bool().into(),
            Self::List(row) => (0..rng.usize(..5)).map(|_| row.value(rng)).collect(),
            Self::Set => {
                let mut options = OPTIONS;
                rng.shuffle(&mut options);
                options[..rng.usize(..=OPTIONS.len())].into()
            }
            Self::Map(values) => {
                let entry = |_| (pick(&TEXTS[..4], rng).to_owned(), values.value(rng));
                (0..3).map(entry).collect::<Map<_, _>>().into()
            }
            Self::Pair(a, b) => json!([a.value(rng), b.value(rng)]),
            Self::Nullable(_) if one_in(3, rng) => Value::Null,
            Self::Nullable(inner) => inner.value(rng),
            Self::Either(inner) => Self::variants(inner)[rng.usize(..2)].value(rng),
            Self::Object(fields) => {
                let mut object = Map::new();
                for (index, (field, is_required)) in fields.iter().enumerate() {
                    if *is_required || rng.bool() {
                        object.insert(field_name(index), field.value(rng));
                    }
                }
                object.into()
            }
        }
    }

    fn with_mistakes(&self, truth: &Value, rng: &mut Rng) -> Value {
        match (self, truth) {
            _ if one_in(8, rng) => self.value(rng),
            (Self::Object(fields), Value::Object(given)) => {
                let mut object = given.clone();
                for (index, (field, _)) in fields.iter().enumerate() {
                    if let Some(value) = object.get_mut(&field_name(index)) {
                        *value = field.with_mistakes(value, rng);
                    }
                }
                object.into()
            }
            (Self::List(row), Value::Array(rows)) => {
                let mut rows: Vec<Value> = rows
                    .iter()
                    .map(|value| row.with_mistakes(value, rng))
                    .collect();
                if one_in(5, rng) {
                    rows.insert(rng.usize(..=rows.len()), row.value(rng));
                }
                drop_or_swap(rows, rng)
            }
            (Self::Set, Value::Array(options)) => drop_or_swap(options.clone(), rng),
            (Self::Nullable(inner), _) if !truth.is_null() => inner.with_mistakes(truth, rng),
            _ => truth.clone(),
        }
    }
}

fn drop_or_swap(mut rows: Vec<Value>, rng: &mut Rng) -> Value {
    if rows.len() > 1 {
        let index = rng.usize(1..rows.len());
        match rng.u8(..4) {
            0 => {
                rows.remove(index);
            }
            1 => rows.swap(index - 1, index),
            _ => {}
        }
    }
    rows.into()
}
