//! Remembers which files may start programs, read variables or files, or name a URL.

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

/// The settings in `file` that take effect only once it is trusted.
pub fn powers(file: &TomlFile) -> Result<Vec<String>> {
    file.parse::<Config>()?;
    let mut powers = Vec::new();
    for (key, value) in file.parse::<Table>()? {
        match value {
            _ if HARMLESS.contains(&key.as_str()) => {}
            Value::Table(entries) => {
                for (name, entry) in &entries {
                    let harmless = |keys: &Table| {
                        keys.keys()
                            .all(|key| HARMLESS_IN_PROFILE.contains(&key.as_str()))
                    };
                    if !(matches!(key.as_str(), "agents" | "modes")
                        && entry.as_table().is_some_and(harmless))
                    {
                        let detail = ["command", "poll", "base_url", "url", "approval", "tools"]
                            .iter()
                            .find_map(|key| entry.get(key));
                        powers.push(format!(
                            "{key}.{name}{}",
                            detail.map_or(String::new(), |d| format!(": {d}"))
                        ));
                    }
                }
            }
            Value::Array(entries) => {
                powers.extend(entries.iter().map(|entry| format!("{key}: {entry}")))
            }
            _ => powers.push(key),
        }
    }
    Ok(powers)
}

/// Changes with the file's content, and with its place, since its paths are relative to that.
pub fn fingerprint(file: &TomlFile) -> String {
    digest(&format!("{}\n{}", file.folder().display(), file.text))
}

pub fn is_trusted(locations: &Locations, fingerprint: &str) -> bool {
    locations
        .data_folder
        .join("trusted")
        .join(fingerprint)
        .exists()
}

pub fn grant(locations: &Locations, fingerprint: &str) -> Result<()> {
    let folder = locations.data_folder.join("trusted");
    std::fs::create_dir_all(&folder)
        .and_then(|()| std::fs::write(folder.join(fingerprint), ""))
        .with_context(|| format!("cannot record the trust in {}", folder.display()))
}
