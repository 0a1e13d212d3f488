//! Remembers which files may start programs, read variables or files, or name a URL.
//!
//! Trust is an empty file in the data folder, named by the trusted file's [`fingerprint`]. So any
//! edit to that file takes the trust away.

use std::path::PathBuf;

use anyhow::{Context, Result};
use toml::{Table, Value};

use super::{Config, Locations};
use crate::text::{digest, toml_file::TomlFile};

/// Everything that is not listed here needs trust, so a new key is guarded from the start.
const HARMLESS: [&str; 6] = [
    "model",
    "fallback_models",
    "theme",
    "mouse",
    "prices",
    "views",
];
const HARMLESS_IN_PROFILE: [&str; 7] = [
    "description",
    "instructions",
    "read_only",
    "model",
    "fallback_models",
    "limits",
    "context",
];
/// An entry is shown with the first of these that it has, as what best says what it does.
const SHOWN_KEYS: [&str; 6] = ["command", "poll", "base_url", "url", "approval", "tools"];

/// The settings in `file` that take effect only once it is trusted, each as a line for the user.
pub fn settings_needing_trust(file: &TomlFile) -> Result<Vec<String>> {
    // A mistake is reported before anybody is asked to trust it.
    file.parse::<Config>()?;

    let mut powers = Vec::new();
    for (key, value) in file.parse::<Table>()? {
        if HARMLESS.contains(&key.as_str()) {
            continue;
        }

        match value {
            Value::Table(entries) => {
                for (name, entry) in &entries {
                    if !is_harmless_profile(&key, entry) {
                        powers.push(describe_entry(&key, name, entry));
                    }
                }
            }
            Value::Array(entries) => {
                powers.extend(entries.iter().map(|entry| format!("{key}: {entry}")));
            }
            _ => powers.push(key),
        }
    }
    Ok(powers)
}

fn is_harmless_profile(table: &str, entry: &Value) -> bool {
    let Value::Table(settings) = entry else {
        return false;
    };

    matches!(table, "agents" | "modes")
        && settings
            .keys()
            .all(|key| HARMLESS_IN_PROFILE.contains(&key.as_str()))
}

fn describe_entry(table: &str, name: &str, entry: &Value) -> String {
    match SHOWN_KEYS.iter().find_map(|key| entry.get(key)) {
        Some(value) => format!("{table}.{name}: {value}"),
        None => format!("{table}.{name}"),
    }
}

/// Changes with the file's content, and with its place, since its paths are relative to that.
pub fn fingerprint(file: &TomlFile) -> String {
    digest(&format!("{}\n{}", file.folder().display(), file.text))
}

pub fn is_trusted(locations: &Locations, fingerprint: &str) -> bool {
    trust_folder(locations).join(fingerprint).exists()
}

pub fn grant(locations: &Locations, fingerprint: &str) -> Result<()> {
    let folder = trust_folder(locations);
    let failure = || format!("cannot record the trust in {}", folder.display());

    std::fs::create_dir_all(&folder).with_context(failure)?;
    std::fs::write(folder.join(fingerprint), "").with_context(failure)
}

fn trust_folder(locations: &Locations) -> PathBuf {
    locations.data_folder.join("trusted")
}
