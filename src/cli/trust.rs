//! `tandem trust`, and the question that stands in for it before the screen opens.

use std::io::{self, IsTerminal};

use anyhow::Result;
use clap::Args;

use super::{Context, Exit, output};
use crate::{
    annotate::{self},
    config::{Config, trust},
    text::{safe, toml_file::TomlFile},
};

/// The arguments of `tandem trust`.
#[derive(Args)]
pub struct Arguments {
    /// Trust the program that decides a stored task's consensus instead
    #[arg(long, value_name = "NAME")]
    task: Option<String>,
}

pub async fn run(context: &mut Context, arguments: Arguments) -> Result<Exit> {
    let message = match arguments.task {
        Some(name) => trust_task(context, &name).await?,
        None => trust_config(&context.config()?)?,
    };

    output::line(message)?;
    Ok(Exit::Done)
}

/// Returns what to tell the user.
async fn trust_task(context: &mut Context, name: &str) -> Result<String> {
    let workspace = context.workspace().await?;
    let task = annotate::open_task(&workspace, name).await?;
    let Some(fingerprint) = task.untrusted_program() else {
        return Ok(format!(
            "The task {name} runs no program that you have not trusted."
        ));
    };

    trust::grant(&workspace.config.locations, &fingerprint)?;

    let program = task.spec().program.join(" ");
    Ok(format!(
        "The task {name} may now run: {}",
        safe::spelled_out(&program)
    ))
}

/// Returns what to tell the user.
fn trust_config(config: &Config) -> Result<String> {
    let Some(file) = &config.untrusted else {
        return Ok("There is nothing here that needs trust.".to_owned());
    };

    trust::grant(&config.locations, &trust::fingerprint(file))?;
    Ok(format!("Trusted, until it changes: {}", describe(file)?))
}

/// The file's path, and under it each thing that it may do once trusted.
fn describe(file: &TomlFile) -> Result<String> {
    let mut lines = vec![file.path.display().to_string()];
    for power in trust::settings_needing_trust(file)? {
        lines.push(format!("  {}", safe::spelled_out(&power)));
    }
    Ok(lines.join("\n"))
}

/// Asks the person at the terminal about a file that is not trusted yet. If they trust it, the
/// configuration that is returned includes it.
pub fn ask(config: Config) -> Result<Config> {
    let Some(file) = &config.untrusted else {
        return Ok(config);
    };
    if !io::stdin().is_terminal() || !is_trusted_by_user(file)? {
        return Ok(config);
    }

    trust::grant(&config.locations, &trust::fingerprint(file))?;
    config.reload()
}

fn is_trusted_by_user(file: &TomlFile) -> Result<bool> {
    let description = describe(file)?;
    output::note("This file can start programs, read variables or files, or name servers:");
    output::note(description);
    output::note("Trust it? [y/N]");

    let mut answer = String::new();
    io::stdin().read_line(&mut answer)?;
    Ok(matches!(answer.trim().to_lowercase().as_str(), "y" | "yes"))
}
