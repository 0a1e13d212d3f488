//! `tandem trust`, and the question that stands in for it.

use std::io::IsTerminal;

use anyhow::Result;
use clap::Args;

use super::{Context, Exit, output};
use crate::{
    annotate::Task,
    config::{Config, trust},
    text::{safe, toml_file::TomlFile},
};

#[derive(Args)]
pub struct Arguments {
    /// Trust the program that decides a stored task's consensus instead
    #[arg(long, value_name = "NAME")]
    task: Option<String>,
}

pub async fn run(context: &mut Context, Arguments { task }: Arguments) -> Result<Exit> {
    if let Some(name) = task {
        let workspace = context.workspace().await?;
        let task = Task::open(&workspace, &name).await?;
        match task.untrusted_program() {
            Some(fingerprint) => {
                trust::grant(&workspace.config.locations, &fingerprint)?;
                output::line(format!(
                    "The task {name} may now run: {}",
                    safe::spelled_out(&task.spec.program.join(" "))
                ))?;
            }
            None => output::line(format!(
                "The task {name} runs no program that you have not trusted."
            ))?,
        }
        return Ok(Exit::Done);
    }
    let config = context.config()?;
    match &config.untrusted {
        Some(file) => {
            trust::grant(&config.locations, &trust::fingerprint(file))?;
            output::line(format!("Trusted, until it changes: {}", describe(file)?))?;
        }
        None => output::line("There is nothing here that needs trust.")?,
    }
    Ok(Exit::Done)
}

fn describe(file: &TomlFile) -> Result<String> {
    let powers: String = trust::powers(file)?
        .iter()
        .map(|power| format!("\n  {}", safe::spelled_out(power)))
        .collect();
    Ok(format!("{}{powers}", file.path.display()))
}

pub fn hint(config: &Config) -> Option<String> {
    config.untrusted.as_ref().map(|file| {
        format!(
            "{} is ignored until you trust it; read it, then run `tandem trust`.",
            file.path.display()
        )
    })
}

/// Asks the person at the terminal about a file that is not trusted yet.
pub fn ask(config: Config) -> Result<Config> {
    let Some(file) = config
        .untrusted
        .as_ref()
        .filter(|_| std::io::stdin().is_terminal())
    else {
        return Ok(config);
    };
    output::note(format!(
        "This file can start programs, read variables or files, or name servers:\n{}\nTrust it? [y/N]",
        describe(file)?
    ));
    let mut answer = String::new();
    std::io::stdin().read_line(&mut answer)?;
    if !matches!(answer.trim().to_lowercase().as_str(), "y" | "yes") {
        return Ok(config);
    }
    trust::grant(&config.locations, &trust::fingerprint(file))?;
    config.reload()
}
