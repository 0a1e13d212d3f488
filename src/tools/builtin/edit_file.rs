//! `edit_file`: replaces a piece of a text file.

use anyhow::{Result, bail};
use schemars::JsonSchema;
use serde::Deserialize;

use super::{
    BuiltIn,
    files::{self, Change, File},
    roots::Roots,
};
use crate::{
    config::{Approval, Config},
    tools::{Caller, Output, Plan},
};

/// Edits inside the allowed roots.
pub struct EditFile {
    roots: Roots,
}

/// What to replace, and where.
#[derive(Deserialize, JsonSchema)]
pub struct Arguments {
    path: String,
    #[schemars(length(min = 1))]
    old: String,
    new: String,
    #[serde(default)]
    all: bool,
}

impl BuiltIn for EditFile {
    type Arguments = Arguments;

    const APPROVAL: Approval = Approval::Ask;

    fn new(config: &Config) -> Option<Self> {
        let roots = Roots::new(config);
        Some(Self { roots })
    }

    fn description(&self) -> String {
        "Replaces the text `old` in a file by `new`. It must be there exactly once, unless `all` \
         is set."
            .to_owned()
    }

    fn is_read_only(&self) -> bool {
        false
    }

    async fn plan(&self, arguments: Arguments) -> Result<Plan> {
        let roots = self.roots.clone();
        files::reading(move || Ok(change(&roots, &arguments)?.plan())).await
    }

    async fn run(&self, arguments: Arguments, caller: &Caller) -> Result<Output> {
        let roots = self.roots.clone();
        let writing = files::writing(move |given_up| {
            // The diff is the slow part, so a call that times out in it has changed nothing.
            let change = change(&roots, &arguments)?;
            let diff = change.diff();

            change.write(given_up)?;
            Ok(diff)
        });

        files::in_time(caller, writing).await.map(Output::success)
    }
}

fn change(roots: &Roots, arguments: &Arguments) -> Result<Change> {
    let file = File::find(roots, &arguments.path)?;
    let before = file.utf8()?;

    // A model writes `\n`, whatever the file has.
    let line_end = line_end(&before);
    let as_in_file = |text: &str| text.replace(line_end, "\n").replace('\n', line_end);
    let old = as_in_file(&arguments.old);
    let new = as_in_file(&arguments.new);

    let times = before.matches(&old).count();
    if times == 0 {
        bail!("`old` is not in the file; read the file and copy the text exactly");
    }
    if times > 1 && !arguments.all {
        bail!("`old` is in the file {times} times; give more of the text around it, or set `all`");
    }

    Ok(Change {
        after: before.replace(&old, &new),
        before,
        file,
    })
}

/// `\r\n` only if every line of `text` ends so.
fn line_end(text: &str) -> &'static str {
    let windows_ends = text.matches("\r\n").count();
    if windows_ends > 0 && windows_ends == text.matches('\n').count() {
        "\r\n"
    } else {
        "\n"
    }
}
