//! Tells a server's secrets from its other settings, and hides them in all that is shown or stored.
//!
//! A value is a secret by its name (`API_KEY`, `--token`, `Authorization`) or by its form (`ghp_…`,
//! the password in a URL). Hiding anything else would garble results, as with `${HOME}` in a path.

use std::{
    path::Path,
    sync::{Arc, LazyLock, Mutex},
};

use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};
use regex::Regex;
use reqwest::Url;
use serde_json::Value;

use crate::text::lock;

/// Anything shorter is too likely to be an ordinary word or number in a result.
const SHORTEST: usize = 6;
const SHORTEST_RANDOM: usize = 24;

const SECRET_WORDS: &str = "auth authorization bearer cookie credential credentials creds dsn jwt \
    key keys pass pat pw pwd sig signature webhook";
const SECRET_ENDINGS: &str = "apikey accesskey passphrase passwd password secret secrets token";
/// A name that ends in one of these is about a secret at most, as `TOKEN_FILE` is.
const PLAIN_WORDS: &str = "account dir directory email enabled endpoint env file folder home host \
    id language level locale method mode name org path port project provider region root scope \
    scopes sock team tenant toolsets type uri url user username version workspace";
/// These make a `key` an identifier, as in `PROJECT_KEY`.
const KINDS_OF_PLAIN_KEY: &str = "cache issue partition primary project public sort space";
/// A setting like `AUTH` may be a switch.
const SWITCHES: [&str; 5] = ["default", "disabled", "enabled", "optional", "required"];
const KEY_PREFIXES: &str =
    "sk- sk_live_ sk_test_ ghp_ gho_ ghs_ github_pat_ glpat- xoxb- xoxp- AIza eyJ";

/// What sample set-ups have for a password. Hiding these would only garble results.
const STOCK_PASSWORDS: [&str; 6] = [
    "postgres", "password", "secret", "example", "changeme", "mongodb",
];
const ESCAPED_IN_URLS: &AsciiSet = &NON_ALPHANUMERIC
    .remove(b'-')
    .remove(b'_')
    .remove(b'.')
    .remove(b'~');

/// A setting within a value: `"name": "value"` in JSON, or `Name=value;` in a connection string.
static INNER_SETTING: LazyLock<Option<Regex>> = LazyLock::new(|| {
    Regex::new(r#""([\w-]+)"\s*:\s*"([^"]+)"|(?:^|[; ])([A-Za-z]\w*)=([^; ]+)"#).ok()
});

/// What a name says about its value.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Naming {
    Secret,
    Plain,
    Unclear,
}

impl Naming {
    pub fn of(name: &str) -> Self {
        let words = words(name);
        let is_in = |list: &str, word: &str| list.split(' ').any(|listed| listed == word);
        let is_secret = |word: &String| {
            is_in(SECRET_WORDS, word)
                || SECRET_ENDINGS
                    .split(' ')
                    .any(|ending| word.ends_with(ending))
        };

        let is_plain = match &words[..] {
            [.., kind, last] if last == "key" => is_in(KINDS_OF_PLAIN_KEY, kind),
            // Whoever has such an address may use it.
            [.., kind, last] if last == "url" => kind != "webhook",
            [.., last] => is_in(PLAIN_WORDS, last),
            [] => false,
        };

        if is_plain {
            Self::Plain
        } else if words.iter().any(is_secret) {
            Self::Secret
        } else {
            Self::Unclear
        }
    }
}

/// The words of `SNAKE_CASE`, `kebab-case` or `camelCase`, in lower case.
fn words(name: &str) -> Vec<String> {
    let mut spaced = String::new();
    let mut follows_lower_case = false;
    for letter in name.chars() {
        if follows_lower_case && letter.is_ascii_uppercase() {
            spaced.push(' ');
        }
        spaced.push(if letter.is_ascii_alphabetic() {
            letter.to_ascii_lowercase()
        } else {
            ' '
        });
        follows_lower_case = letter.is_ascii_lowercase();
    }
    spaced.split_whitespace().map(str::to_owned).collect()
}

/// The texts to hide, the longest first. Its clones share them.
#[derive(Clone, Default)]
pub struct Secrets(Arc<Mutex<Vec<String>>>);

impl Secrets {
    /// Adds what is known to be a secret.
    pub fn add(&self, value: &str) {
        let secret = without_scheme(value.trim());
        if secret.len() < SHORTEST || STOCK_PASSWORDS.contains(&secret) {
            return;
        }

        let mut known = lock(&self.0);
        for form in forms(secret) {
            if !known.contains(&form) {
                known.push(form);
            }
        }
        // One secret may hold another, whose hiding would leave the rest of it to be seen.
        known.sort_by_key(|secret| std::cmp::Reverse(secret.len()));
    }

    /// Adds what is secret in the setting `name`.
    pub fn consider(&self, name: &str, value: &str) {
        self.consider_url(value);
        self.consider_inner_settings(value);

        let is_path = value.starts_with('/') && Path::new(value).exists();
        let is_secret = match Naming::of(name) {
            Naming::Secret => !is_path && !SWITCHES.contains(&value),
            Naming::Plain => false,
            Naming::Unclear => looks_like_a_key(value),
        };
        if is_secret {
            self.add(value);
        }
    }

    fn consider_inner_settings(&self, text: &str) {
        let Some(pattern) = &*INNER_SETTING else {
            return;
        };

        for setting in pattern.captures_iter(text) {
            let (_, [name, value]) = setting.extract();
            if Naming::of(name) == Naming::Secret && !SWITCHES.contains(&value) {
                self.add(value);
            }
        }
    }

    fn consider_url(&self, text: &str) {
        let Some(url) = Url::parse(text).ok().filter(Url::has_host) else {
            return;
        };

        if let Some(password) = url.password() {
            self.add(password);
            self.add(&percent_encoding::percent_decode_str(password).decode_utf8_lossy());
        }
        for (name, value) in url.query_pairs() {
            self.consider(&name, &value);
        }

        // As it is written, too: decoding takes a `+` for a space.
        for pair in url.query().unwrap_or_default().split('&') {
            if let Some((name, value)) = pair.split_once('=') {
                self.consider(name, value);
            }
        }

        for segment in url.path().split('/') {
            if looks_like_a_key(segment) {
                self.add(segment);
            }
        }
    }

    pub fn hide(&self, mut text: String) -> String {
        for secret in lock(&self.0).iter() {
            if text.contains(secret) {
                text = text.replace(secret, "[hidden]");
            }
        }
        text
    }
}

/// A secret as it is, in a URL, and in JSON with and without escapes for non-ASCII letters.
fn forms(secret: &str) -> [String; 4] {
    let quoted = Value::from(secret).to_string();
    let in_json = quoted[1..quoted.len() - 1].to_owned();

    let escape = |unit: u16| match u8::try_from(unit) {
        Ok(byte) if byte.is_ascii() => char::from(byte).to_string(),
        _ => format!("\\u{unit:04x}"),
    };
    let in_ascii_json = in_json.encode_utf16().map(escape).collect();

    [
        secret.to_owned(),
        utf8_percent_encode(secret, ESCAPED_IN_URLS).to_string(),
        in_json,
        in_ascii_json,
    ]
}

fn without_scheme(value: &str) -> &str {
    let is_scheme =
        |word: &str| ["bearer", "basic", "token", "apikey"].contains(&&*word.to_lowercase());
    match value.split_once(' ') {
        Some((scheme, secret)) if is_scheme(scheme) => secret.trim(),
        _ => value,
    }
}

/// Whether it begins as some service's keys do, or has a long run of digits and mixed-case letters.
fn looks_like_a_key(value: &str) -> bool {
    let is_one_word = value
        .chars()
        .all(|letter| letter.is_ascii_alphanumeric() || "-_.=+".contains(letter));
    let has_prefix = KEY_PREFIXES
        .split(' ')
        .any(|prefix| value.starts_with(prefix));
    let is_random = |run: &str| {
        let kinds = [
            u8::is_ascii_digit,
            u8::is_ascii_lowercase,
            u8::is_ascii_uppercase,
        ];
        run.len() >= SHORTEST_RANDOM
            && kinds
                .iter()
                .all(|is_kind| run.as_bytes().iter().any(is_kind))
    };

    is_one_word && (has_prefix || value.split(['-', '_', '.']).any(is_random))
}

#[cfg(test)]
mod tests {
    use super::Secrets;

    fn shown(name: &str, value: &str) -> String {
        let secrets = Secrets::default();
        secrets.consider(name, value);
        secrets.hide(value.to_owned())
    }

    #[test]
    fn a_secret_is_known_by_its_name() {
        for name in [
            "API_KEY",
            "apiKey",
            "--access-token",
            "PGPASSWORD",
            "GITHUB_PAT",
            "TOKEN_FOR_CI",
        ] {
            assert_eq!(shown(name, "open sesame"), "[hidden]", "{name}");
        }
        assert_eq!(shown("Authorization", "Bearer sesame"), "Bearer [hidden]");
    }

    #[test]
    fn a_secret_is_known_by_its_form() {
        assert_eq!(shown("GH", "ghp_sesame"), "[hidden]");
        assert_eq!(
            shown("DB", "postgres://ann:sesame@db/shop"),
            "postgres://ann:[hidden]@db/shop"
        );
        assert_eq!(
            shown("URL", "https://a.test/?team=radish&key=sesame"),
            "https://a.test/?team=radish&key=[hidden]"
        );
    }

    #[test]
    fn a_secret_is_found_within_a_larger_value() {
        for (value, expected) in [
            (
                r#"{"Authorization": "Bearer sesame"}"#,
                r#"{"Authorization": "Bearer [hidden]"}"#,
            ),
            (
                "Server=h;User Id=ann;Password=sesame!;",
                "Server=h;User Id=ann;Password=[hidden];",
            ),
            (
                "https://a.test/?api_key=ses+ame%2F",
                "https://a.test/?api_key=[hidden]",
            ),
            (
                "postgresql://postgres:postgres@db/postgres",
                "postgresql://postgres:postgres@db/postgres",
            ),
        ] {
            assert_eq!(shown("SETTING", value), expected);
        }
    }

    #[test]
    fn a_secret_is_hidden_however_it_is_escaped() {
        let secrets = Secrets::default();
        secrets.add("sés/ame");

        assert_eq!(
            secrets.hide(r"s\u00e9s/ame s%C3%A9s%2Fame".to_owned()),
            "[hidden] [hidden]"
        );
    }

    #[test]
    fn other_settings_stay_readable() {
        for name in [
            "HOME",
            "PATH",
            "TOKEN_FILE",
            "MAX_TOKENS",
            "AUTHOR",
            "MONKEY",
            "PROJECT_KEY",
            "AUTH_URL",
            "AUTH_MODE",
        ] {
            assert_eq!(shown(name, "radish-garden"), "radish-garden", "{name}");
        }
    }
}
