//! Follows a JSON value as its text streams in.

use std::collections::{HashMap, HashSet};

use jiter::{Jiter, Peek};
use serde_json::{Map, Value};

use super::Path;

const DEEPEST: usize = 64;

/// More of a text or, with `value`, a field that is complete.
#[derive(Debug, Clone, PartialEq)]
pub struct Piece {
    pub path: Path,
    pub delta: String,
    pub value: Option<Value>,
}

#[derive(Default)]
pub struct Follower {
    /// The key that the value is wrapped in, if any.
    wrapper: Option<&'static str>,
    text: String,
    read: usize,
    told: HashMap<Path, usize>,
    complete: HashSet<Path>,
}

impl Follower {
    pub fn new(wrapper: Option<&'static str>) -> Self {
        Self {
            wrapper,
            ..Self::default()
        }
    }

    pub fn push(&mut self, delta: &str) -> Vec<Piece> {
        self.text.push_str(delta);
        // The text is read from its start each time, so a long one is read less often.
        if self.text.len() - self.read <= self.read / 128 {
            return Vec::new();
        }
        self.read = self.text.len();
        let mut pieces = Vec::new();
        let so_far = so_far(&self.text);
        if let Some(value) = self
            .wrapper
            .and_then(|key| so_far.get(key))
            .or(Some(&so_far).filter(|value| self.wrapper.is_none() || value.is_array()))
        {
            self.walk(value, Path::default(), false, &mut pieces);
        }
        pieces
    }

    /// What remains to be told of the accepted value. The last piece is the whole of it.
    pub fn finish(mut self, value: &Value) -> Vec<Piece> {
        let mut pieces = Vec::new();
        self.walk(value, Path::default(), true, &mut pieces);
        pieces
    }

    /// Everything is complete but the last entry of what is not.
    fn walk(&mut self, value: &Value, path: Path, is_complete: bool, pieces: &mut Vec<Piece>) {
        if self.complete.contains(&path) {
            return;
        }
        let inner: Vec<(Path, &Value)> = match value {
            Value::Object(fields) => fields
                .iter()
                .map(|(key, inner)| (path.key(key), inner))
                .collect(),
            Value::Array(items) => items
                .iter()
                .enumerate()
                .map(|(index, inner)| (path.index(index), inner))
                .collect(),
            _ => Vec::new(),
        };
        let length = inner.len();
        for (index, (path, value)) in inner.into_iter().enumerate() {
            self.walk(value, path, is_complete || index + 1 < length, pieces);
        }
        let untold = |text: &str| {
            text.get(self.told.insert(path.clone(), text.len()).unwrap_or(0)..)
                .map(str::to_owned)
        };
        let delta = value.as_str().and_then(untold).unwrap_or_default();
        if is_complete {
            self.complete.insert(path.clone());
        }
        if is_complete || !delta.is_empty() {
            pieces.push(Piece {
                path,
                delta,
                value: is_complete.then(|| value.clone()),
            });
        }
    }
}

/// As much of the first object or list in `text` as is there.
pub fn so_far(text: &str) -> Value {
    let (start, mut value) = (text.find(['{', '[']).unwrap_or(text.len()), Value::Null);
    let mut reader = Jiter::new(&text.as_bytes()[start..]).with_allow_partial_strings();
    if let Ok(first) = reader.peek() {
        read(&mut reader, first, &mut value, DEEPEST);
    }
    value
}

/// Fills `value` until the text runs out, which gives `None`.
fn read(reader: &mut Jiter, first: Peek, value: &mut Value, depth: usize) -> Option<()> {
    let depth = depth.checked_sub(1)?;
    match first {
        Peek::Null => reader.known_null().ok()?,
        Peek::True | Peek::False => *value = reader.known_bool(first).ok()?.into(),
        Peek::String => *value = reader.known_str().ok()?.into(),
        Peek::Array => {
            *value = Value::Array(Vec::new());
            let (items, mut next) = (value.as_array_mut()?, reader.known_array().ok()?);
            while let Some(first) = next {
                items.push(Value::Null);
                read(reader, first, items.last_mut()?, depth)?;
                next = reader.array_step().ok()?;
            }
        }
        Peek::Object => {
            *value = Value::Object(Map::new());
            let mut next = reader.known_object().ok()?.map(str::to_owned);
            while let Some(key) = next {
                let (slot, first) = (&mut value[key], reader.peek().ok()?);
                read(reader, first, slot, depth)?;
                next = reader.next_key().ok()?.map(str::to_owned);
            }
        }
        _ => *value = serde_json::from_slice(reader.next_number_bytes().ok()?).ok()?,
    }
    Some(())
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use serde_json::json;

    use super::*;

    fn value() -> impl Strategy<Value = Value> {
        let number = "-?[1-9][0-9]{0,24}(\\.[0-9]{1,20})?"
            .prop_map(|digits| serde_json::from_str(&digits).unwrap());
        let leaf = prop_oneof![
            Just(Value::Null),
            any::<bool>().prop_map(Value::from),
            number,
            "[a\"\\\\\n{é😀]{0,8}".prop_map(Value::from)
        ];
        leaf.prop_recursive(3, 20, 4, |inner| {
            prop_oneof![
                prop::collection::vec(inner.clone(), 0..4).prop_map(Value::from),
                prop::collection::btree_map("[ab.]{1,2}", inner, 0..4).prop_map(|map| json!(map))
            ]
        })
    }

    proptest! {
        #![proptest_config(crate::seeded(400))]

        #[test]
        fn streamed_fields_add_up_to_the_final_value(value in value(), size in 1..9usize, escaped: bool) {
            let text = format!("Sure:\n```json\n{:#}\n```", json!({"value": value}));
            let text = if escaped { text.replace('😀', "\\ud83d\\ude00") } else { text };
            let (letters, mut follower): (Vec<char>, _) = (text.chars().collect(), Follower::new(Some("value")));
            let mut pieces: Vec<Piece> = letters.chunks(size).flat_map(|chunk| follower.push(&String::from_iter(chunk))).collect();
            pieces.extend(follower.finish(&value));
            let mut sum = Value::Null;
            for Piece { path, delta, value: complete } in &pieces {
                prop_assert!(complete.is_none() || complete.as_ref() == path.get(&value));
                let slot = path.reach(&mut sum);
                match complete {
                    None | Some(Value::String(_)) => *slot = format!("{}{delta}", slot.as_str().unwrap_or_default()).into(),
                    Some(whole) if slot.is_null() => *slot = whole.clone(),
                    Some(_) => {}
                }
            }
            prop_assert_eq!(sum, value);
        }

        #[test]
        fn any_text_is_followed_without_a_panic(text in "([\\[\\]{},:\"\\\\ 1é-]|u12|true){0,30}") {
            prop_assert!(Follower::new(None).push(&text).iter().all(|piece| !piece.path.0.is_empty()));
        }
    }

    #[test]
    fn a_row_is_complete_before_its_list_is() {
        let pieces = Follower::new(None).push(r#"[{"a": 1}, {"a": "te"#);
        let told: Vec<String> = pieces
            .iter()
            .map(|piece| format!("{} {} {}", piece.path, piece.delta, json!(piece.value)))
            .collect();
        assert_eq!(told, ["[0].a  1", r#"[0]  {"a":1}"#, "[1].a te null"]);
    }
}
