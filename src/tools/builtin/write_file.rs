//! `write_file`: makes a text file, or replaces all of one.

use anyhow::Result;
use schemars::JsonSchema;
use serde::Deserialize;

use super::{
    BuiltIn,
    files::{self, Change, File},
    roots::Roots,
};
use crate::{
    config::{Approval, Config},
    text::count,
    tools::{Caller, Output, Plan},
};

/// Writes inside the allowed roots.
pub struct WriteFile {
    roots: Roots,
}

/// What to write, and where.
#[derive(Deserialize, JsonSchema)]
pub struct Arguments {
    path: String,
    content: String,
}

impl BuiltIn for WriteFile {
    type Arguments = Arguments;

    const APPROVAL: Approval = Approval::Ask;

    fn new(config: &Config) -> Option<Self> {
        let roots = Roots::new(config);
        Some(Self { roots })
    }

    fn description(&self) -> String {
        "Writes a whole text file.".to_owned()
    }

    fn is_read_only(&self) -> bool {
        false
    }

    async fn plan(&self, arguments: Arguments) -> Result<Plan> {
        let roots = self.roots.clone();
        files::reading(move || Ok(change(&roots, arguments)?.plan())).await
    }

    async fn run(&self, arguments: Arguments, caller: &Caller) -> Result<Output> {
        let roots = self.roots.clone();
        let writing = files::writing(move |given_up| {
            let change = change(&roots, arguments)?;
            change.write(given_up)?;

            let size = count(change.after.len(), "byte");
            Ok(format!("Wrote {size} to {}.", change.file.name))
        });

        files::in_time(caller, writing).await.map(Output::success)
    }
}

fn change(roots: &Roots, arguments: Arguments) -> Result<Change> {
    let file = File::find(roots, &arguments.path)?;
    let before = if file.path.exists() {
        file.utf8()?
    } else {
        String::new()
    };

    Ok(Change {
        file,
        before,
        after: arguments.content,
    })
}
