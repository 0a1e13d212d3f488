//! Finds the options that a cell picks, however they are written.

use serde_json::{Map, Value};

use crate::{
    schema::{Choice, coerce},
    text::{
        fold,
        json::{canonical, plain},
        python,
    },
};

const YES_WORDS: [&str; 6] = ["true", "yes", "y", "1", "1.0", "x"];
const NO_WORDS: [&str; 5] = ["false", "no", "n", "0", "0.0"];
/// What doccano puts between the entries of a list.
pub const HASH: char = '#';
/// What may stand between several options in one cell.
pub const OPTION_SEPARATORS: [char; 5] = [HASH, ',', ';', '|', '\n'];
/// What may stand between the levels of a taxonomy, in the name of an option.
pub const PATH_SEPARATORS: [&str; 6] = [" > ", "/", " / ", ">", ".", ":"];

/// Whether nothing was entered.
pub fn is_blank(cell: &Value) -> bool {
    cell.is_null() || cell.as_str().is_some_and(|text| text.trim().is_empty())
}

/// Whether a cell means yes or no, if it means either.
pub fn truth(cell: &Value) -> Option<bool> {
    let word = fold(&plain(cell));

    if YES_WORDS.contains(&word.as_str()) {
        Some(true)
    } else {
        NO_WORDS.contains(&word.as_str()).then_some(false)
    }
}

pub fn one(options: &[Choice], cell: &Value) -> Option<Value> {
    if !cell.is_array()
        && let Some(option) = option(options, cell)
    {
        return Some(option);
    }
    if options.iter().any(|option| option.value == *cell) {
        return Some(cell.clone());
    }

    let picked = match cell {
        Value::Object(verdicts) => by_verdicts(options, verdicts),
        _ => picks(options, cell),
    };
    match picked.as_deref() {
        Some([]) => None,
        Some([only]) => Some(only.clone()),
        _ => Some(cell.clone()),
    }
}

/// What verdicts on some options leave of a field that takes one.
fn by_verdicts(options: &[Choice], verdicts: &Map<String, Value>) -> Option<Vec<Value>> {
    // A field of yes and no takes the verdict on whatever single thing was asked.
    if let [(name, verdict)] = Vec::from_iter(verdicts)[..]
        && option(options, &name.as_str().into()).is_none()
    {
        return Some(vec![yes_or_no(options, truth(verdict)?)?]);
    }

    let accepted = with_verdict(options, verdicts, true)?;
    let rejected = with_verdict(options, verdicts, false)?;
    let left = options.iter().map(|option| option.value.clone());
    let left: Vec<Value> = left.filter(|value| !rejected.contains(value)).collect();

    Some(if accepted.is_empty() && left.len() == 1 {
        left
    } else {
        accepted
    })
}

/// The options on which the verdict is `wanted`. A blank one is no.
pub fn with_verdict(
    options: &[Choice],
    verdicts: &Map<String, Value>,
    wanted: bool,
) -> Option<Vec<Value>> {
    let mut found = Vec::new();

    for (name, verdict) in verdicts {
        let verdict = !is_blank(verdict) && truth(verdict)?;
        if verdict == wanted {
            found.push(option(options, &name.as_str().into())?);
        }
    }
    Some(found)
}

pub fn many(options: &[Choice], cell: &Value) -> Option<Value> {
    // Tried before splitting, since an option may have a separator in it.
    if !cell.is_array()
        && let Some(only) = option(options, cell)
    {
        return Some(vec![only].into());
    }

    // An entry that is no option stays, so that it is the one that a refusal quotes.
    let entries = entries(options, cell)?.into_iter();
    Some(
        entries
            .map(|entry| option(options, &entry).unwrap_or(entry))
            .collect(),
    )
}

/// The options in a list. `None` unless it is one, and has only options.
fn picks(options: &[Choice], cell: &Value) -> Option<Vec<Value>> {
    let entries = entries(options, cell)?;
    entries.iter().map(|entry| option(options, entry)).collect()
}

/// The entries of a list of options, however it is written.
pub fn entries(options: &[Choice], cell: &Value) -> Option<Vec<Value>> {
    let text = match cell {
        Value::Array(entries) => return Some(entries.clone()),
        Value::String(text) => text,
        _ => return None,
    };
    if let Some(Value::Array(entries)) = python::literal(text) {
        return Some(entries);
    }

    let parts = || {
        let parts = text.split(OPTION_SEPARATORS).map(str::trim);
        parts
            .filter(|part| !part.is_empty())
            .map(Value::from)
            .collect()
    };
    Some(spelt_options(options, text).unwrap_or_else(parts)).filter(|parts| !parts.is_empty())
}

/// Takes the longest option each time, since one may have a separator in it, as `C#` has.
fn spelt_options(options: &[Choice], mut text: &str) -> Option<Vec<Value>> {
    let mut found = Vec::new();

    while !text.is_empty() {
        let rest_after = |option: &Choice| {
            let rest = text.strip_prefix(&plain(&option.value))?;
            let rest = if rest.is_empty() {
                rest
            } else {
                rest.strip_prefix(OPTION_SEPARATORS)?
            };
            Some((option.value.clone(), rest.trim_start()))
        };

        let (option, rest) = options
            .iter()
            .filter_map(rest_after)
            .min_by_key(|(_, rest)| rest.len())?;
        found.push(option);
        text = rest;
    }
    Some(found)
}

/// The option that one value means. A list is a path through a taxonomy.
fn option(options: &[Choice], value: &Value) -> Option<Value> {
    if let Value::Array(path) = value {
        let levels: Vec<String> = path.iter().map(plain).collect();
        let joined = PATH_SEPARATORS
            .iter()
            .map(|separator| levels.join(separator));
        let mut names = joined.chain(levels.last().cloned());
        return names.find_map(|name| coerce::read_choice(options, &name));
    }
    if let Some(exact) = options.iter().find(|option| option.value == *value) {
        return Some(exact.value.clone());
    }

    coerce::read_choice(options, &plain(value))
        .or_else(|| same_number(options, value))
        .or_else(|| yes_or_no(options, truth(value)?))
}

/// The only option that is the same number, as the label "2" is to `2.0`.
fn same_number(options: &[Choice], value: &Value) -> Option<Value> {
    let number = |value: &Value| Some(canonical(&coerce::read_number(&plain(value))?));
    let wanted = number(value)?;

    let is_same = |option: &&Choice| number(&option.value).as_ref() == Some(&wanted);
    match Vec::from_iter(options.iter().filter(is_same))[..] {
        [only] => Some(only.value.clone()),
        _ => None,
    }
}

/// The option that means `wanted`, of two that mean yes and no.
fn yes_or_no(options: &[Choice], wanted: bool) -> Option<Value> {
    let [first, second] = options else {
        return None;
    };

    match (truth(&first.value)?, truth(&second.value)?) {
        (one, other) if one == other => None,
        (one, _) if one == wanted => Some(first.value.clone()),
        _ => Some(second.value.clone()),
    }
}
