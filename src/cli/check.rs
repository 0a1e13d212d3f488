//! `tandem check`.

use std::path::{Path, PathBuf};

use anyhow::Result;
use clap::Args;
use futures_util::future::join_all;
use serde_json::json;

use super::{Context, Exit, output, trust};
use crate::{
    annotate::spec::Spec,
    config::Config,
    model::Model,
    process::is_installed,
    store,
    text::{count, decode, toml_file::TomlFile},
    tools::mcp::{Servers, Trial},
    tui,
};

#[derive(Args)]
pub struct Arguments {
    /// Task files; by default, those in the working folder
    tasks: Vec<PathBuf>,
    /// Also start each MCP server, and report its stderr and stray output
    #[arg(long)]
    start: bool,
}

#[derive(Default)]
struct Findings {
    fine: Vec<String>,
    /// What some commands need, and others do not.
    missing: Vec<String>,
    wrong: Vec<String>,
    /// Of the servers that were started.
    trials: Vec<Trial>,
}

pub async fn run(context: &Context, arguments: &Arguments) -> Result<Exit> {
    let mut findings = Findings::default();
    let config = context.config().unwrap_or_else(|error| {
        findings
            .wrong
            .extend(format!("{error:#}").lines().map(str::to_owned));
        Config::default()
    });
    if findings.wrong.is_empty() {
        findings.check_configuration(&config);
        let servers = Servers::new(&config);
        if arguments.start {
            findings.start_servers(&servers).await?;
        } else {
            findings.check_servers(&servers);
        }
        for file in if arguments.tasks.is_empty() {
            task_files()
        } else {
            arguments.tasks.clone()
        } {
            match Spec::read(&file, &config) {
                Ok(_) => findings.fine.push(format!("task {}", file.display())),
                Err(error) => findings.wrong.push(format!("{error:#}")),
            }
        }
    }
    let Findings {
        fine,
        missing,
        wrong,
        trials,
    } = findings;
    if context.globals.json {
        let mut report = json!({"ok": fine, "missing": missing, "errors": wrong});
        if arguments.start {
            report["servers"] = json!(trials);
        }
        output::line(report)?;
    } else {
        fine.iter()
            .try_for_each(|text| output::line(format!("ok       {text}")))?;
        missing
            .iter()
            .try_for_each(|text| output::line(format!("missing  {text}")))?;
        trials.iter().try_for_each(print_remarks)?;
        wrong
            .iter()
            .for_each(|text| output::note(format!("error    {text}")));
    }
    Ok(if wrong.is_empty() {
        Exit::Done
    } else {
        Exit::Invalid
    })
}

impl Findings {
    fn check_configuration(&mut self, config: &Config) {
        self.fine.extend(
            config
                .files
                .iter()
                .map(|file| format!("configuration {}", file.path.display())),
        );
        self.fine.push(format!(
            "store {}",
            store::describe(&config.store_address())
        ));
        self.missing.extend(trust::hint(config));
        self.wrong
            .extend(tui::check(config).err().map(|error| format!("{error:#}")));
        self.wrong.extend(crate::flow::check::problems(config));
        for (name, trigger) in &config.triggers {
            let file = trigger.task.as_ref().filter(|task| task.ends_with(".toml"));
            let problem = file.and_then(|file| Spec::read(Path::new(file), config).err());
            self.wrong.extend(
                problem.map(|error| {
                    format!("{}: {error:#}", config.place(&["triggers", name, "task"]))
                }),
            );
        }
        let profiles = config
            .agents
            .values()
            .chain(config.modes.values())
            .filter_map(|profile| profile.model.clone());
        let main = config
            .model_name(None)
            .map_err(|error| self.missing.push(error.to_string()))
            .ok();
        for name in main
            .into_iter()
            .chain(config.fallback_models.clone())
            .chain(profiles)
            .collect::<indexmap::IndexSet<_>>()
        {
            match Model::new(config, &name) {
                Ok(_) => self.fine.push(format!("model {name}")),
                Err(error) => self.missing.push(format!("{error:#}")),
            }
        }
        for (name, tool) in &config.tools {
            let keys = ["tools", name, "command"];
            match tool
                .command
                .first()
                .filter(|program| !is_installed(program, &config.folder_of(&keys)))
            {
                Some(program) => self.missing.push(format!(
                    "{}: the program `{program}` is not there; install it, or mend the path",
                    config.place(&keys)
                )),
                None => self.fine.push(format!("tool {name}")),
            }
        }
    }

    fn check_servers(&mut self, servers: &Servers) {
        for (name, server) in servers.0.iter() {
            match server.lack() {
                Some(lack) => self.missing.push(lack),
                None => self.fine.push(format!("MCP server {name}")),
            }
        }
    }

    async fn start_servers(&mut self, servers: &Servers) -> Result<()> {
        let trying = join_all(servers.0.values().map(|server| server.try_out()));
        let trials = output::interruptible()?
            .cancel
            .run_until_cancelled(trying)
            .await;
        self.trials = trials.ok_or_else(|| anyhow::anyhow!("the check was interrupted"))?;

        for trial in &self.trials {
            self.wrong.extend(trial.error.clone());
            if let Some(revision) = &trial.revision {
                let tools = count(trial.tools, "tool");
                self.fine.push(format!(
                    "MCP server {}: {tools}, revision {revision}",
                    trial.name
                ));
            }
        }
        Ok(())
    }
}

fn print_remarks(trial: &Trial) -> std::io::Result<()> {
    for (label, lines) in [
        ("warning", &trial.warnings),
        ("stderr", &trial.stderr),
        ("stray", &trial.stray),
    ] {
        for line in lines {
            output::line(format!("{label:<8} {}: {line}", trial.name))?;
        }
    }
    Ok(())
}

/// The TOML files here that start like a task.
fn task_files() -> Vec<PathBuf> {
    let is_task = |path: &PathBuf| {
        let text = decode::read(path).unwrap_or_default();
        let file = TomlFile {
            path: path.clone(),
            text: text
                .lines()
                .take_while(|line| !line.starts_with('['))
                .collect::<Vec<_>>()
                .join("\n"),
        };
        file.text.lines().any(|line| {
            ["schema", "labels"].contains(&line.split('=').next().unwrap_or_default().trim())
        })
    };
    let entries = std::fs::read_dir(".")
        .into_iter()
        .flatten()
        .flatten()
        .map(|entry| PathBuf::from(entry.file_name()));
    let mut files: Vec<PathBuf> = entries
        .filter(|path| {
            path.extension()
                .is_some_and(|extension| extension == "toml")
        })
        .filter(is_task)
        .collect();
    files.sort();
    files
}
