//! The program of a server that speaks on its standard input and output.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail};
use indexmap::IndexMap;

use super::variables::{Variables, is_name, replace_references};
use crate::{
    config::McpServer,
    process::{Process, is_installed},
    text::decode,
    tools::mcp::secrets::{Naming, Secrets},
};

const INTERPRETERS: [&str; 8] = [
    "sh", "bash", "dash", "zsh", "node", "perl", "python", "python3",
];
const SHELL_OPERATORS: [&str; 5] = ["&&", "||", "|", ";", "&"];
const REDIRECTIONS: [&str; 5] = ["<", ">", "1>", "2>", "&>"];
/// Holds a reference's place while a command is split. No argument can contain it.
const PLACEHOLDER: &str = "\0";

/// A server that Tandem starts, with the variables that it adds to its environment.
pub struct Program {
    pub process: Process,
    pub env: IndexMap<String, String>,
}

impl Program {
    pub fn of(declared: &McpServer, variables: &Variables) -> Result<Self> {
        let folder = folder(declared, variables)?;

        let from_file = env_file(declared, variables)?;
        let with_file = Variables {
            own: &from_file,
            ..*variables
        };
        let mut env = from_file.clone();
        for (name, value) in &declared.env {
            env.insert(name.clone(), with_file.fill(value)?);
        }

        let with_env = Variables {
            own: &env,
            ..*variables
        };
        let words = words(declared, &with_env, &folder)?;

        consider_arguments(&words, variables.secrets);
        for (name, value) in &env {
            variables.secrets.consider(name, value);
        }
        consider_inherited(variables.secrets);

        // A path is from the file that declares it, or else from where the program runs.
        let is_beside = words
            .first()
            .is_some_and(|program| is_installed(program, variables.folder));
        let base = if is_beside { variables.folder } else { &folder };
        let mut process = Process::beside(base, words, variables.known_keys.to_vec());
        process.folder = folder;
        Ok(Self { process, env })
    }

    pub fn is_installed(&self) -> bool {
        self.env.contains_key("PATH") || is_installed(self.process.program(), &self.process.folder)
    }
}

fn folder(declared: &McpServer, variables: &Variables) -> Result<PathBuf> {
    if declared.in_working_folder {
        return std::env::current_dir().context("cannot find the working folder");
    }

    let listing = declared.listing.as_ref();
    let Some(cwd) = listing.and_then(|listing| listing.cwd.as_ref()) else {
        return Ok(variables.folder.to_owned());
    };

    let folder = variables.folder.join(expand_tilde(variables.fill(cwd)?));
    if !folder.is_dir() {
        bail!("its `cwd`, {}, is not a folder", folder.display());
    }
    Ok(folder)
}

fn words(declared: &McpServer, variables: &Variables, folder: &Path) -> Result<Vec<String>> {
    let Some((command, arguments)) = declared.command.split_first() else {
        return Ok(Vec::new());
    };

    let whole = expand_tilde(variables.fill(command)?);
    let is_program = is_installed(&whole, variables.folder) || is_installed(&whole, folder);
    let mut words = if is_program {
        vec![whole]
    } else {
        split(command, variables)?
    };

    for argument in arguments {
        let filled = if !takes_script(&words) {
            variables.fill(argument)?
        } else if declared.listing.is_some() {
            variables.fill_known(argument)
        } else {
            argument.clone()
        };
        words.push(filled);
    }
    Ok(words)
}

/// Whether the next word is a script, as after `sh -c`.
fn takes_script(words: &[String]) -> bool {
    let [program, .., option] = words else {
        return false;
    };
    let is_interpreter = INTERPRETERS
        .iter()
        .any(|name| Path::new(program).ends_with(name));
    is_interpreter && ["-c", "-lc", "-ec", "-e"].contains(&option.as_str())
}

/// Splits a command as a shell would. A variable's value stays one word, unless it is all of it.
fn split(command: &str, variables: &Variables) -> Result<Vec<String>> {
    let mut values = Vec::new();
    let mut outline = replace_references(command, |reference| {
        values.push(variables.fill(reference)?);
        Ok(PLACEHOLDER.to_owned())
    })?;
    if outline == PLACEHOLDER {
        outline = values.concat();
    }

    let outlines =
        shlex::split(&outline).context("its `command` has a quotation mark that is not closed")?;
    let is_operator = |word: &&String| {
        SHELL_OPERATORS.contains(&word.as_str())
            || REDIRECTIONS.iter().any(|start| word.starts_with(start))
    };
    if let Some(operator) = outlines.iter().find(is_operator) {
        bail!("`{operator}` in its `command` needs a shell; run it with `sh -c`");
    }

    let mut values = values.into_iter();
    let mut words = Vec::new();
    for outline in outlines {
        let mut parts = outline.split(PLACEHOLDER);
        let mut word = expand_tilde(parts.next().unwrap_or_default().to_owned());
        for part in parts {
            word.extend(values.next());
            word += part;
        }
        words.push(word);
    }

    let first = words.first().context("its `command` is empty")?;
    if first.split_once('=').is_some_and(|(name, _)| is_name(name)) {
        words.insert(0, "env".to_owned());
    }
    Ok(words)
}

fn expand_tilde(path: String) -> String {
    match (path.strip_prefix('~'), std::env::home_dir()) {
        (Some(rest), Some(home)) if rest.is_empty() || rest.starts_with('/') => {
            format!("{}{rest}", home.display())
        }
        _ => path,
    }
}

/// A program inherits these variables without their being declared, and may print them.
fn consider_inherited(secrets: &Secrets) {
    for (name, value) in std::env::vars_os() {
        let name = name.to_string_lossy();
        if Naming::of(&name) == Naming::Secret {
            secrets.consider(&name, &value.to_string_lossy());
        }
    }
}

/// Finds the secrets in `--token VALUE`, `TOKEN=VALUE` and `Authorization: VALUE`.
fn consider_arguments(words: &[String], secrets: &Secrets) {
    for (previous, word) in words.iter().zip(words.iter().skip(1)) {
        let is_value =
            previous.starts_with("--") && !previous.contains('=') && !word.starts_with('-');
        secrets.consider(if is_value { previous } else { "" }, word);

        if let Some((name, value)) = word.split_once(['=', ':'])
            && is_name(&name.replace('-', "_"))
        {
            secrets.consider(name, value.trim());
        }
    }
}

fn env_file(declared: &McpServer, variables: &Variables) -> Result<IndexMap<String, String>> {
    let mut env = IndexMap::new();
    let listing = declared.listing.as_ref();
    let Some(file) = listing.and_then(|listing| listing.env_file.as_ref()) else {
        return Ok(env);
    };

    let path = variables.folder.join(expand_tilde(variables.fill(file)?));
    for (index, line) in decode::read(&path)?.lines().enumerate() {
        let line = line.trim();
        if line.is_empty() || line.starts_with('#') {
            continue;
        }
        let Some((name, value)) = assignment(line) else {
            bail!(
                "{}:{}: write NAME=VALUE, on one line",
                path.display(),
                index + 1
            );
        };
        env.insert(name.to_owned(), value.to_owned());
    }
    Ok(env)
}

fn assignment(line: &str) -> Option<(&str, &str)> {
    let (name, value) = line
        .strip_prefix("export ")
        .unwrap_or(line)
        .split_once('=')?;
    let value = value.trim();
    let value = match value.chars().next() {
        Some(quote @ ('"' | '\'')) => value[1..].rsplit_once(quote)?.0,
        _ => value.split(" #").next()?.trim_end(),
    };
    Some((name.trim(), value))
}
