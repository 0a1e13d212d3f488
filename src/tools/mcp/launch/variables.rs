//! Fills in `${NAME}` and `${NAME:-default}`, and the references that editors add to those.

use std::{
    ops::Range,
    path::{Path, PathBuf},
};

use indexmap::IndexMap;

use crate::tools::mcp::secrets::Secrets;

/// Defaults within defaults.
const MAX_DEPTH: usize = 8;

/// Why a reference cannot be filled in.
#[derive(Debug, thiserror::Error)]
pub enum VariableError {
    #[error("set the variable {0}")]
    Unset(String),
    #[error(
        "only an editor can fill in `${{{0}}}`; write a variable in its place, like `${{NAME}}`"
    )]
    EditorOnly(String),
    #[error("its defaults are nested more than {MAX_DEPTH} deep")]
    TooDeep,
}

/// Where the values of references come from.
#[derive(Clone, Copy)]
pub struct Variables<'a> {
    /// The project that declares the server.
    pub folder: &'a Path,
    /// Variables that hold secrets, whatever their names say.
    pub known_keys: &'a [String],
    pub secrets: &'a Secrets,
    /// What the entry itself sets, for a name that the environment lacks.
    pub own: &'a IndexMap<String, String>,
}

impl Variables<'_> {
    pub fn fill(&self, text: &str) -> Result<String, VariableError> {
        self.fill_within(text, MAX_DEPTH)
    }

    /// For a script, which may have variables of its own.
    pub fn fill_known(&self, script: &str) -> String {
        let fill = |reference: &str| {
            Ok(self
                .fill(reference)
                .unwrap_or_else(|_| reference.to_owned()))
        };
        replace_references(script, fill).unwrap_or_else(|_| script.to_owned())
    }

    fn fill_within(&self, text: &str, depth: usize) -> Result<String, VariableError> {
        let depth = depth.checked_sub(1).ok_or(VariableError::TooDeep)?;
        replace_references(text, |reference| self.value(reference, depth))
    }

    fn value(&self, reference: &str, depth: usize) -> Result<String, VariableError> {
        let inside = &reference[2..reference.len() - 1];
        let (name, default) = match inside.split_once(":-") {
            Some((name, default)) => (name, Some(default)),
            None => (inside, None),
        };

        let editor_only = ["input:", "config:", "command:"];
        if editor_only.iter().any(|kind| name.starts_with(kind)) {
            return Err(VariableError::EditorOnly(name.to_owned()));
        }

        let name = name.strip_prefix("env:").unwrap_or(name);
        if !is_name(name) && name != "/" {
            return Ok(reference.to_owned());
        }

        match (self.look_up(name), default) {
            (Some(value), None) => Ok(value),
            (Some(value), Some(_)) if !value.is_empty() => Ok(value),
            (_, Some(default)) => self.fill_within(default, depth),
            (None, None) => Err(VariableError::Unset(name.to_owned())),
        }
    }

    fn look_up(&self, name: &str) -> Option<String> {
        let from_environment = std::env::var(name).ok();
        let Some(value) = from_environment.or_else(|| self.own.get(name).cloned()) else {
            return self.built_in(name).map(|path| path.display().to_string());
        };

        if self.known_keys.iter().any(|key| key == name) {
            self.secrets.add(&value);
        }
        self.secrets.consider(name, &value);
        Some(value)
    }

    fn built_in(&self, name: &str) -> Option<PathBuf> {
        match name {
            "workspaceFolder" | "workspaceRoot" | "CLAUDE_PROJECT_DIR" => self.workspace(),
            "workspaceFolderBasename" => self.workspace()?.file_name().map(PathBuf::from),
            "CLAUDE_PLUGIN_ROOT" => Some(self.folder.to_owned()),
            "cwd" | "PWD" => std::env::current_dir().ok(),
            "userHome" => std::env::home_dir(),
            "pathSeparator" | "/" => Some("/".into()),
            _ => None,
        }
    }

    /// A list in the home folder serves whichever project is open.
    fn workspace(&self) -> Option<PathBuf> {
        if std::env::home_dir().is_some_and(|home| home == self.folder) {
            return std::env::current_dir().ok();
        }
        Some(self.folder.to_owned())
    }
}

pub fn is_name(text: &str) -> bool {
    let starts_well = text.starts_with(|first: char| first.is_ascii_alphabetic() || first == '_');
    starts_well
        && text
            .chars()
            .all(|letter| letter.is_ascii_alphanumeric() || letter == '_')
}

/// `text` with what `replace` makes of each outermost `${…}`.
pub fn replace_references(
    text: &str,
    mut replace: impl FnMut(&str) -> Result<String, VariableError>,
) -> Result<String, VariableError> {
    let mut replaced = String::new();
    let mut rest = text;
    while let Some(reference) = first_reference(rest) {
        replaced += &rest[..reference.start];
        replaced += &replace(&rest[reference.clone()])?;
        rest = &rest[reference.end..];
    }
    Ok(replaced + rest)
}

fn first_reference(text: &str) -> Option<Range<usize>> {
    let start = text.find("${")?;
    let mut open = 0;
    for (index, letter) in text[start..].char_indices() {
        match letter {
            '{' => open += 1,
            '}' if open == 1 => return Some(start..start + index + 1),
            '}' => open -= 1,
            _ => {}
        }
    }
    None
}
