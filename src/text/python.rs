//! Values as Python prints them, which is how pandas writes a list into a cell.

use std::{iter::Peekable, str::Chars};

use serde_json::Value;

/// Reads JSON, or a list, tuple, set or dict of Python or NumPy. `None` for any other text.
pub fn literal(text: &str) -> Option<Value> {
    if let Ok(value) = serde_json::from_str(text) {
        return Some(value);
    }

    let text = text.trim();
    if text == "set()" {
        return Some(Value::Array(Vec::new()));
    }
    if !text.starts_with(['[', '(', '{']) {
        return None;
    }

    // Only a dict has a colon, so braces without one are a set.
    let tokens = tokens(text)?;
    let has_dict = tokens.iter().any(|token| token == ":");
    serde_json::from_str(&to_json(&tokens, has_dict)).ok()
}

/// Each bracket, colon and value. The values are in JSON. Commas are left out, as NumPy has none.
fn tokens(text: &str) -> Option<Vec<String>> {
    let mut tokens = Vec::new();
    let mut letters = text.chars().peekable();

    while let Some(letter) = letters.next() {
        match letter {
            '[' | ']' | '(' | ')' | '{' | '}' | ':' => tokens.push(letter.to_string()),
            '\'' | '"' => tokens.push(Value::from(string(&mut letters, letter)?).to_string()),
            ',' => {}
            _ if letter.is_whitespace() => {}
            _ => tokens.push(word(&mut letters, letter)),
        }
    }
    Some(tokens)
}

fn to_json(tokens: &[String], has_dict: bool) -> String {
    let mut json = String::new();

    for token in tokens {
        let token = match token.as_str() {
            "(" => "[",
            ")" => "]",
            "{" if !has_dict => "[",
            "}" if !has_dict => "]",
            other => other,
        };

        let follows_value = !json.is_empty() && !json.ends_with(['[', '{', ':']);
        if follows_value && !matches!(token, "]" | "}" | ":") {
            json.push(',');
        }
        json.push_str(token);
    }
    json
}

fn word(letters: &mut Peekable<Chars>, first: char) -> String {
    let mut word = String::from(first);
    while let Some(letter) = letters.next_if(|next| next.is_alphanumeric() || ".+-".contains(*next))
    {
        word.push(letter);
    }

    match word.as_str() {
        "True" | "False" => word.to_lowercase(),
        "None" | "nan" => "null".to_owned(),
        _ => word,
    }
}

/// The rest of a string that began with `quote`.
fn string(letters: &mut Peekable<Chars>, quote: char) -> Option<String> {
    let mut text = String::new();
    loop {
        match letters.next()? {
            '\\' => text.push(escaped(letters)?),
            letter if letter == quote => return Some(text),
            letter => text.push(letter),
        }
    }
}

fn escaped(letters: &mut Peekable<Chars>) -> Option<char> {
    let digits = match letters.next()? {
        'n' => return Some('\n'),
        'r' => return Some('\r'),
        't' => return Some('\t'),
        'x' => 2,
        'u' => 4,
        'U' => 8,
        letter => return Some(letter),
    };

    let code: String = letters.take(digits).collect();
    char::from_u32(u32::from_str_radix(&code, 16).ok()?)
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[test]
    fn nested_values_are_read_with_their_escapes() {
        let printed = r#"[{'a': "it's", 'b': ('x\xa0\'', None, True, -1.5)}]"#;
        let expected = json!([{"a": "it's", "b": ["x\u{a0}'", null, true, -1.5]}]);

        assert_eq!(literal(printed), Some(expected));
    }

    #[test]
    fn prose_in_brackets_is_no_list() {
        assert_eq!(literal("(see above)"), None);
    }
}
