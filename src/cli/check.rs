//! `tandem check`: reports all that is wrong or missing in the configuration and the task files.

use std::{
    fs, io,
    path::{Path, PathBuf},
};

use anyhow::{Context as _, Result};
use clap::Args;
use futures_util::future::join_all;
use indexmap::IndexSet;
use serde::Serialize;
use serde_json::json;

use super::{Context, Exit, Format, context::trust_hint, output, signals};
use crate::{
    annotate::spec::Spec,
    config::Config,
    flow,
    model::Model,
    process::is_installed,
    store,
    text::{count, decode},
    tools::mcp::{Servers, Trial},
    tui,
};

/// The arguments of `tandem check`.
#[derive(Args)]
pub struct Arguments {
    /// Task files; by default, those in the working folder
    tasks: Vec<PathBuf>,
    /// Also start each MCP server, and report its stderr and stray output
    #[arg(long)]
    start: bool,
}

/// The report. With `--json` it is printed as it is.
#[derive(Default, Serialize)]
struct Findings {
    ok: Vec<String>,
    /// What some commands need, and others do not.
    missing: Vec<String>,
    errors: Vec<String>,
    /// How each MCP server started. It is there only with `--start`.
    #[serde(skip_serializing_if = "Option::is_none")]
    servers: Option<Vec<Trial>>,
}

pub async fn run(context: &Context, arguments: &Arguments) -> Result<Exit> {
    let mut findings = Findings::default();
    if arguments.start {
        findings.servers = Some(Vec::new());
    }

    match context.config() {
        Ok(config) => findings.check_all(&config, arguments).await?,
        // The error has a line for each problem.
        Err(error) => findings.errors = format!("{error:#}").lines().map(str::to_owned).collect(),
    }

    match context.format() {
        Format::Json => output::line(json!(findings))?,
        Format::Text => findings.print()?,
    }

    Ok(if findings.errors.is_empty() {
        Exit::Done
    } else {
        Exit::Invalid
    })
}

impl Findings {
    async fn check_all(&mut self, config: &Config, arguments: &Arguments) -> Result<()> {
        self.check_configuration(config);
        self.check_trigger_tasks(config);
        self.check_models(config);
        self.check_tools(config);

        let servers = Servers::new(config);
        if arguments.start {
            self.start_servers(&servers).await?;
        } else {
            self.check_servers(&servers);
        }

        if arguments.tasks.is_empty() {
            self.check_tasks(config, &task_files_here());
        } else {
            self.check_tasks(config, &arguments.tasks);
        }
        Ok(())
    }

    fn check_configuration(&mut self, config: &Config) {
        for file in &config.files {
            self.ok
                .push(format!("configuration {}", file.path.display()));
        }
        let store = store::describe(&config.store_address());
        self.ok.push(format!("store {store}"));
        self.missing.extend(trust_hint(config));

        if let Err(error) = tui::check(config) {
            self.errors.push(format!("{error:#}"));
        }
        self.errors.extend(flow::check::problems(config));
    }

    /// A trigger may also name a stored task, which is not looked up.
    fn check_trigger_tasks(&mut self, config: &Config) {
        for (name, trigger) in &config.triggers {
            if let Some(task) = &trigger.task
                && task.ends_with(".toml")
                && let Err(error) = Spec::read(Path::new(task), config)
            {
                let place = config.place(&["triggers", name, "task"]);
                self.errors.push(format!("{place}: {error:#}"));
            }
        }
    }

    fn check_models(&mut self, config: &Config) {
        let mut names = IndexSet::new();
        match config.model_name(None) {
            Ok(name) => {
                names.insert(name);
            }
            Err(error) => self.missing.push(format!("{error:#}")),
        }

        let profiles = config.agents.values().chain(config.modes.values());
        names.extend(config.fallback_models.clone());
        names.extend(profiles.filter_map(|profile| profile.model.clone()));

        for name in names {
            match Model::new(config, &name) {
                Ok(_) => self.ok.push(format!("model {name}")),
                Err(error) => self.missing.push(format!("{error:#}")),
            }
        }
    }

    fn check_tools(&mut self, config: &Config) {
        for (name, tool) in &config.tools {
            let keys = ["tools", name, "command"];

            match tool.command.first() {
                Some(program) if !is_installed(program, &config.folder_of(&keys)) => {
                    self.missing.push(format!(
                        "{}: the program `{program}` is not there; install it, or mend the path",
                        config.place(&keys)
                    ));
                }
                _ => self.ok.push(format!("tool {name}")),
            }
        }
    }

    fn check_servers(&mut self, servers: &Servers) {
        for (name, server) in servers.0.iter() {
            match server.obstacle_to_start() {
                Some(lack) => self.missing.push(lack),
                None => self.ok.push(format!("MCP server {name}")),
            }
        }
    }

    async fn start_servers(&mut self, servers: &Servers) -> Result<()> {
        let cancel = signals::interruptible()?.cancel;
        let starting = join_all(servers.0.values().map(|server| server.try_out()));
        let trials = cancel.run_until_cancelled(starting).await;
        let trials = trials.context("the check was interrupted")?;

        for trial in &trials {
            self.errors.extend(trial.error.clone());
            if let Some(revision) = &trial.revision {
                let name = &trial.name;
                let tools = count(trial.tools, "tool");
                self.ok
                    .push(format!("MCP server {name}: {tools}, revision {revision}"));
            }
        }

        self.servers = Some(trials);
        Ok(())
    }

    fn check_tasks(&mut self, config: &Config, files: &[PathBuf]) {
        for file in files {
            match Spec::read(file, config) {
                Ok(_) => self.ok.push(format!("task {}", file.display())),
                Err(error) => self.errors.push(format!("{error:#}")),
            }
        }
    }

    fn print(&self) -> io::Result<()> {
        for text in &self.ok {
            output::line(labelled("ok", text))?;
        }
        for text in &self.missing {
            output::line(labelled("missing", text))?;
        }
        for trial in self.servers.as_deref().unwrap_or_default() {
            print_server_remarks(trial)?;
        }

        for text in &self.errors {
            output::note(labelled("error", text));
        }
        Ok(())
    }
}

fn labelled(label: &str, text: &str) -> String {
    format!("{label:<8} {text}")
}

fn print_server_remarks(trial: &Trial) -> io::Result<()> {
    let remarks = [
        ("warning", &trial.warnings),
        ("stderr", &trial.stderr),
        ("stray", &trial.stray),
    ];

    for (label, lines) in remarks {
        for line in lines {
            output::line(labelled(label, &format!("{}: {line}", trial.name)))?;
        }
    }
    Ok(())
}

/// The task files in the working folder, by name.
fn task_files_here() -> Vec<PathBuf> {
    let mut files = files_here().unwrap_or_else(|error| {
        tracing::warn!(%error, "cannot look for task files in the working folder");
        Vec::new()
    });

    files.retain(|path| is_task_file(path));
    files.sort();
    files
}

fn files_here() -> io::Result<Vec<PathBuf>> {
    fs::read_dir(".")?
        .map(|entry| Ok(entry?.file_name().into()))
        .collect()
}

/// Whether it is TOML that sets `schema` or `labels` before its first table. It is not parsed, so
/// that a task file with a mistake in it is still found.
fn is_task_file(path: &Path) -> bool {
    if path.extension().is_none_or(|extension| extension != "toml") {
        return false;
    }
    let Ok(text) = decode::read(path) else {
        tracing::warn!(path = %path.display(), "cannot read a file that may be a task");
        return false;
    };

    text.lines()
        .take_while(|line| !line.starts_with('['))
        .filter_map(|line| line.split('=').next())
        .any(|key| matches!(key.trim(), "schema" | "labels"))
}
