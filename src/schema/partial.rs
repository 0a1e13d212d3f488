//! Follows a JSON value as its text streams in.
//!
//! The text so far is parsed as far as it goes, and compared with what has been reported. In an
//! unfinished object or list, every entry but the last is complete.

use std::collections::{HashMap, HashSet};

use jiter::{Jiter, Peek};
use serde_json::{Map, Value};

use super::path::Path;

const MAX_DEPTH: usize = 64;
/// The text is parsed from its start each time, so that waits until it has grown by one part in
/// this many.
const GROWTH_DIVISOR: usize = 128;

/// News about one place in the value.
#[derive(Debug, Clone, PartialEq)]
pub struct Piece {
    pub path: Path,
    /// What has been added, if the place holds a text.
    pub delta: String,
    /// All that the place holds, once it is complete.
    pub value: Option<Value>,
}

/// Turns the streamed text of one value into [`Piece`]s.
#[derive(Default)]
pub struct Follower {
    /// The key that the value is wrapped in, if any.
    wrapper: Option<&'static str>,
    text: String,
    /// How long `text` was when it was last parsed.
    parsed_length: usize,
    /// How many bytes of each text in the value have been reported.
    reported_lengths: HashMap<Path, usize>,
    /// The places that have been reported as complete.
    completed: HashSet<Path>,
}

/// Whether more of a value may still come.
#[derive(Clone, Copy, PartialEq)]
enum Progress {
    Unfinished,
    Complete,
}

impl Follower {
    pub fn new(wrapper: Option<&'static str>) -> Self {
        Self {
            wrapper,
            ..Self::default()
        }
    }

    /// Takes more of the text, and returns what is new in the value.
    pub fn push(&mut self, delta: &str) -> Vec<Piece> {
        self.text.push_str(delta);
        let growth = self.text.len() - self.parsed_length;
        if growth <= self.parsed_length / GROWTH_DIVISOR {
            return Vec::new();
        }

        self.parsed_length = self.text.len();
        let parsed = so_far(&self.text);

        let mut pieces = Vec::new();
        if let Some(value) = self.unwrapped(&parsed) {
            self.report(value, Path::default(), Progress::Unfinished, &mut pieces);
        }
        pieces
    }

    /// What remains to be reported of the accepted value. The last piece is the whole of it.
    pub fn finish(mut self, value: &Value) -> Vec<Piece> {
        let mut pieces = Vec::new();
        self.report(value, Path::default(), Progress::Complete, &mut pieces);
        pieces
    }

    fn unwrapped<'a>(&self, parsed: &'a Value) -> Option<&'a Value> {
        match self.wrapper {
            // A model may give a list without the wrapper that it was asked for.
            Some(key) if !parsed.is_array() => parsed.get(key),
            _ => Some(parsed),
        }
    }

    /// Adds the pieces for the entries of `value`, and then its own.
    fn report(&mut self, value: &Value, path: Path, progress: Progress, pieces: &mut Vec<Piece>) {
        if self.completed.contains(&path) {
            return;
        }

        let children = children(value, &path);
        let count = children.len();
        for (index, (child_path, child)) in children.into_iter().enumerate() {
            let is_last = index + 1 == count;
            let child_progress = if is_last {
                progress
            } else {
                Progress::Complete
            };
            self.report(child, child_path, child_progress, pieces);
        }

        let delta = match value {
            Value::String(text) => self.take_unreported(&path, text),
            _ => String::new(),
        };
        if progress == Progress::Complete {
            self.completed.insert(path.clone());
            let value = Some(value.clone());
            pieces.push(Piece { path, delta, value });
        } else if !delta.is_empty() {
            let value = None;
            pieces.push(Piece { path, delta, value });
        }
    }

    fn take_unreported(&mut self, path: &Path, text: &str) -> String {
        let reported = self.reported_lengths.insert(path.clone(), text.len());
        let unreported = text.get(reported.unwrap_or(0)..);
        unreported.unwrap_or_default().to_owned()
    }
}

fn children<'a>(value: &'a Value, path: &Path) -> Vec<(Path, &'a Value)> {
    match value {
        Value::Object(fields) => fields
            .iter()
            .map(|(key, child)| (path.key(key), child))
            .collect(),
        Value::Array(items) => items
            .iter()
            .enumerate()
            .map(|(index, child)| (path.index(index), child))
            .collect(),
        _ => Vec::new(),
    }
}

/// As much of the first object or list in `text` as is there.
pub fn so_far(text: &str) -> Value {
    let start = text.find(['{', '[']).unwrap_or(text.len());
    let mut reader = Jiter::new(&text.as_bytes()[start..]).with_allow_partial_strings();

    let mut value = Value::Null;
    if let Ok(first) = reader.peek() {
        read_value(&mut reader, first, &mut value, MAX_DEPTH);
    }
    value
}

/// Fills `slot` as it reads, so that what has been read is kept if the text runs out. That gives
/// `None`, as does any other error, which is reported when the whole reply is checked.
fn read_value(reader: &mut Jiter, first: Peek, slot: &mut Value, depth: usize) -> Option<()> {
    let depth = depth.checked_sub(1)?;

    match first {
        Peek::Null => reader.known_null().ok()?,
        Peek::True | Peek::False => *slot = reader.known_bool(first).ok()?.into(),
        Peek::String => *slot = reader.known_str().ok()?.into(),
        Peek::Array => read_list(reader, slot, depth)?,
        Peek::Object => read_object(reader, slot, depth)?,
        _ => *slot = serde_json::from_slice(reader.next_number_bytes().ok()?).ok()?,
    }
    Some(())
}

fn read_list(reader: &mut Jiter, slot: &mut Value, depth: usize) -> Option<()> {
    *slot = Value::Array(Vec::new());
    let items = slot.as_array_mut()?;

    let mut next = reader.known_array().ok()?;
    while let Some(first) = next {
        items.push(Value::Null);
        read_value(reader, first, items.last_mut()?, depth)?;
        next = reader.array_step().ok()?;
    }
    Some(())
}

fn read_object(reader: &mut Jiter, slot: &mut Value, depth: usize) -> Option<()> {
    *slot = Value::Object(Map::new());

    let mut next = reader.known_object().ok()?.map(str::to_owned);
    while let Some(key) = next {
        // The key goes in before its value begins, which shows that the entry before is complete.
        let field = &mut slot[key];
        let first = reader.peek().ok()?;
        read_value(reader, first, field, depth)?;
        next = reader.next_key().ok()?.map(str::to_owned);
    }
    Some(())
}

#[cfg(test)]
mod tests {
    use proptest::{collection, prelude::*};
    use serde_json::json;

    use super::*;

    fn any_value() -> impl Strategy<Value = Value> {
        #[cfg(feature = "exact-numbers")]
        let digits = "-?[1-9][0-9]{0,24}(\\.[0-9]{1,20})?";
        #[cfg(not(feature = "exact-numbers"))]
        let digits = "-?[1-9][0-9]{0,8}(\\.[0-9]{1,4})?";

        let leaf = prop_oneof![
            Just(Value::Null),
            any::<bool>().prop_map(Value::from),
            digits.prop_map(|digits| serde_json::from_str(&digits).unwrap()),
            "[a\"\\\\\n{é😀]{0,8}".prop_map(Value::from)
        ];
        leaf.prop_recursive(3, 20, 4, |inner| {
            prop_oneof![
                collection::vec(inner.clone(), 0..4).prop_map(Value::from),
                collection::btree_map("[ab.]{1,2}", inner, 0..4).prop_map(|map| json!(map))
            ]
        })
    }

    /// The pieces for a reply that wraps `value`, and comes `chunk_size` characters at a time.
    fn stream(reply: &str, chunk_size: usize, value: &Value) -> Vec<Piece> {
        let characters: Vec<char> = reply.chars().collect();
        let mut follower = Follower::new(Some("value"));

        let mut pieces = Vec::new();
        for chunk in characters.chunks(chunk_size) {
            pieces.extend(follower.push(&String::from_iter(chunk)));
        }
        pieces.extend(follower.finish(value));
        pieces
    }

    /// The value that a reader of the pieces would build. Texts come only from their deltas.
    fn assemble(pieces: &[Piece]) -> Value {
        let mut assembled = Value::Null;

        for piece in pieces {
            let slot = piece.path.reach(&mut assembled);
            match &piece.value {
                None | Some(Value::String(_)) => {
                    let before = slot.as_str().unwrap_or_default();
                    *slot = format!("{before}{}", piece.delta).into();
                }
                Some(whole) if slot.is_null() => *slot = whole.clone(),
                Some(_) => {}
            }
        }
        assembled
    }

    proptest! {
        #![proptest_config(crate::seeded(400))]

        #[test]
        fn streamed_fields_add_up_to_the_final_value(
            value in any_value(),
            chunk_size in 1..9usize,
            is_escaped: bool,
        ) {
            let mut reply = format!("Sure:\n```json\n{:#}\n```", json!({"value": value}));
            if is_escaped {
                reply = reply.replace('😀', "\\ud83d\\ude00");
            }

            let pieces = stream(&reply, chunk_size, &value);
            for piece in pieces.iter().filter(|piece| piece.value.is_some()) {
                prop_assert_eq!(piece.value.as_ref(), piece.path.get(&value));
            }
            prop_assert_eq!(assemble(&pieces), value);
        }

        #[test]
        fn any_text_is_followed_without_a_panic(text in "([\\[\\]{},:\"\\\\ 1é-]|u12|true){0,30}") {
            let pieces = Follower::new(None).push(&text);
            prop_assert!(pieces.iter().all(|piece| !piece.path.0.is_empty()));
        }
    }

    #[test]
    fn a_row_is_complete_before_its_list_is() {
        let pieces = Follower::new(None).push(r#"[{"a": 1}, {"a": "te"#);

        let shown: Vec<String> = pieces
            .iter()
            .map(|piece| format!("{} {} {}", piece.path, piece.delta, json!(piece.value)))
            .collect();
        assert_eq!(shown, ["[0].a  1", r#"[0]  {"a":1}"#, "[1].a te null"]);
    }
}
