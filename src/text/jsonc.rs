//! JSON as editors let people write it: with comments, and with commas after the last entry.

/// Plain JSON. Everything stays on its line, so that an error names the line in the file.
pub fn to_json(text: &str) -> String {
    let mut json = String::with_capacity(text.len());
    // Where `json` has a comma that nothing but space has followed so far.
    let mut last_comma = None;
    let mut rest = text;

    while let Some(first) = rest.chars().next() {
        if let Some(length) = comment_length(rest) {
            json.extend(rest[..length].chars().filter(|letter| *letter == '\n'));
            rest = &rest[length..];
            continue;
        }

        match first {
            ',' => last_comma = Some(json.len()),
            '}' | ']' => {
                if let Some(comma) = last_comma.take() {
                    json.replace_range(comma..=comma, " ");
                }
            }
            _ if first.is_whitespace() => {}
            _ => last_comma = None,
        }

        let length = if first == '"' {
            string_length(rest)
        } else {
            first.len_utf8()
        };
        json.push_str(&rest[..length]);
        rest = &rest[length..];
    }
    json
}

/// The length of the comment that `text` begins with, if it does.
fn comment_length(text: &str) -> Option<usize> {
    if text.starts_with("//") {
        return Some(text.find('\n').unwrap_or(text.len()));
    }
    let inside = text.strip_prefix("/*")?.find("*/")?;
    Some(inside + "/**/".len())
}

/// The length of the string that `text` begins with, including both quotation marks.
fn string_length(text: &str) -> usize {
    let mut letters = text.char_indices().skip(1);
    while let Some((index, letter)) = letters.next() {
        match letter {
            '"' => return index + 1,
            '\\' => {
                letters.next();
            }
            _ => {}
        }
    }
    text.len()
}

#[cfg(test)]
mod tests {
    #[test]
    fn comments_and_last_commas_go_but_strings_and_lines_stay() {
        let written = "{/* é\n */\"a\": [\"http://x\\\",]\",], // b\n}";
        let plain = "{\n\"a\": [\"http://x\\\",]\" ]  \n}";
        assert_eq!(super::to_json(written), plain);
    }
}
