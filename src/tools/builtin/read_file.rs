//! `read_file`: a text file in any encoding, or some of its lines.

use anyhow::Result;
use schemars::JsonSchema;
use serde::Deserialize;

use super::{
    BuiltIn,
    files::{self, File},
    roots::Roots,
};
use crate::{
    config::{Approval, Config},
    text::decode,
    tools::{Caller, Output, Plan},
};

/// Reads inside the allowed roots.
pub struct ReadFile {
    roots: Roots,
}

/// What to read.
#[derive(Deserialize, JsonSchema)]
pub struct Arguments {
    path: String,
    #[serde(default = "first_line")]
    #[schemars(range(min = 1))]
    from_line: usize,
    #[serde(default = "all_lines")]
    #[schemars(range(min = 1))]
    lines: usize,
}

fn first_line() -> usize {
    1
}

fn all_lines() -> usize {
    usize::MAX
}

impl BuiltIn for ReadFile {
    type Arguments = Arguments;

    const APPROVAL: Approval = Approval::Allow;

    fn new(config: &Config) -> Option<Self> {
        let roots = Roots::new(config);
        Some(Self { roots })
    }

    fn description(&self) -> String {
        "Reads a text file, or some of its lines.".to_owned()
    }

    fn is_read_only(&self) -> bool {
        true
    }

    async fn plan(&self, arguments: Arguments) -> Result<Plan> {
        let file = File::find(&self.roots, &arguments.path)?;
        Ok(Plan::showing(format!("Read {}", file.path.display())))
    }

    async fn run(&self, arguments: Arguments, caller: &Caller) -> Result<Output> {
        let roots = self.roots.clone();
        let reading = files::reading(move || read(&roots, &arguments));

        files::in_time(caller, reading).await.map(Output::success)
    }
}

fn read(roots: &Roots, arguments: &Arguments) -> Result<String> {
    let file = File::find(roots, &arguments.path)?;
    let whole = decode::from_bytes(file.bytes()?, &file.name, None)?;

    Ok(whole
        .split_inclusive('\n')
        .skip(arguments.from_line.saturating_sub(1))
        .take(arguments.lines)
        .collect())
}
