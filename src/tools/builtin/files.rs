//! `read_file`, `write_file` and `edit_file`.

use std::path::{Path, PathBuf};

use futures_util::future::BoxFuture;
use serde_json::{Value, json};

use super::roots::Roots;
use crate::{
    message::ToolSpec,
    process::LARGEST_OUTPUT,
    text::{self as words, count, decode},
    tools::{Caller, Output, Plan, Tool, text},
};

fn bytes(path: &Path, name: &str) -> Result<Vec<u8>, String> {
    let unreadable = |error| decode::unreadable(name, &error).to_string();
    match path.metadata().map_err(unreadable)? {
        found if !found.is_file() => Err(format!("{name}: is not a file")),
        found if found.len() > LARGEST_OUTPUT as u64 => {
            Err(format!("{name}: is over {} MB", LARGEST_OUTPUT >> 20))
        }
        _ => std::fs::read(path).map_err(unreadable),
    }
}

pub struct Read(pub Roots);

impl Read {
    fn read(&self, arguments: &Value) -> Result<String, String> {
        let name = text(arguments, "path");
        let whole = decode::from_bytes(bytes(&self.0.file(name)?, name)?, name, None)
            .map_err(|error| error.to_string())?;
        let number = |key: &str| {
            arguments[key]
                .as_u64()
                .and_then(|number| usize::try_from(number).ok())
        };
        Ok(whole
            .split_inclusive('\n')
            .skip(number("from_line").unwrap_or(1).saturating_sub(1))
            .take(number("lines").unwrap_or(usize::MAX))
            .collect())
    }
}

impl Tool for Read {
    fn spec(&self) -> ToolSpec {
        let number = json!({"type": "integer", "minimum": 1});
        super::spec(
            "Reads a text file, or some of its lines.",
            1,
            json!({"path": {"type": "string"}, "from_line": number, "lines": number}),
        )
    }

    fn plan(&self, arguments: &Value) -> Result<Plan, String> {
        Ok(Plan::of(format!(
            "Read {}",
            self.0.file(text(arguments, "path"))?.display()
        )))
    }

    fn run<'a>(&'a self, arguments: Value, _: &'a Caller) -> BoxFuture<'a, Output> {
        Box::pin(async move { self.read(&arguments).into() })
    }
}

pub struct Change {
    roots: Roots,
    is_whole: bool,
}

impl Change {
    pub fn whole(roots: Roots) -> Self {
        Self {
            roots,
            is_whole: true,
        }
    }

    pub fn part(roots: Roots) -> Self {
        Self {
            roots,
            is_whole: false,
        }
    }

    /// The file, its new text, and the diff that leads to that.
    fn prepare(&self, arguments: &Value) -> Result<(PathBuf, String, String), String> {
        let name = text(arguments, "path");
        let path = self.roots.file(name)?;
        let before = if self.is_whole && !path.exists() {
            Vec::new()
        } else {
            bytes(&path, name)?
        };
        let before = String::from_utf8(before)
            .map_err(|_| format!("{name}: is not UTF-8, so it is left alone"))?;
        let after = if self.is_whole {
            text(arguments, "content").to_owned()
        } else {
            replaced(&before, arguments)?
        };
        let diff = words::diff(&before, &after, [name, &path.display().to_string()]);
        Ok((path, after, diff))
    }

    fn apply(&self, arguments: &Value) -> Result<String, String> {
        // Calls run side by side, and two edits of one file must not undo each other.
        static WRITING: std::sync::Mutex<()> = std::sync::Mutex::new(());
        let _alone = words::lock(&WRITING);
        let ((path, after, diff), name) = (self.prepare(arguments)?, text(arguments, "path"));
        let write = || {
            std::fs::create_dir_all(path.parent().unwrap_or(&path))
                .and_then(|()| words::file::replace(&path, after.as_bytes()))
        };
        write().map_err(|error| format!("{name}: cannot be written: {error}"))?;
        Ok(if self.is_whole {
            format!("Wrote {} to {name}.", count(after.len(), "byte"))
        } else {
            diff
        })
    }
}

fn replaced(before: &str, arguments: &Value) -> Result<String, String> {
    let line_end = if before.contains("\r\n") && !before.replace("\r\n", "").contains('\n') {
        "\r\n"
    } else {
        "\n"
    };
    let [old, new] = ["old", "new"].map(|key| {
        text(arguments, key)
            .replace(line_end, "\n")
            .replace('\n', line_end)
    });
    match before.matches(&old).count() {
        0 => Err("`old` is not in the file; read the file and copy the text exactly".into()),
        times @ 2.. if arguments["all"] != true => Err(format!(
            "`old` is in the file {times} times; give more of the text around it, or set `all`"
        )),
        _ => Ok(before.replace(&old, &new)),
    }
}

impl Tool for Change {
    fn spec(&self) -> ToolSpec {
        let string = json!({"type": "string"});
        match self.is_whole {
            true => super::spec(
                "Writes a whole text file.",
                2,
                json!({"path": string, "content": string}),
            ),
            false => super::spec(
                "Replaces the text `old` in a file by `new`. It must be there exactly once, unless `all` is set.",
                3,
                json!({"path": string, "old": {"type": "string", "minLength": 1}, "new": string, "all": {"type": "boolean"}}),
            ),
        }
    }

    fn plan(&self, arguments: &Value) -> Result<Plan, String> {
        let (path, _, diff) = self.prepare(arguments)?;
        Ok(Plan::of(if diff.is_empty() {
            format!("Write {} with no change to its text", path.display())
        } else {
            diff
        }))
    }

    fn run<'a>(&'a self, arguments: Value, _: &'a Caller) -> BoxFuture<'a, Output> {
        Box::pin(async move { self.apply(&arguments).into() })
    }
}
