//! `tandem check`.

use std::path::{Path, PathBuf};

use anyhow::Result;
use clap::Args;
use serde_json::json;

use super::{Context, Exit, output, trust};
use crate::{
    annotate::spec::Spec,
    config::Config,
    model::Model,
    process::is_installed,
    store,
    text::{decode, toml_file::TomlFile},
    tui,
};

#[derive(Args)]
pub struct Arguments {
    /// Task files; by default, those in the working folder
    tasks: Vec<PathBuf>,
}

#[derive(Default)]
struct Findings {
    fine: Vec<String>,
    /// What some commands need, and others do not.
    missing: Vec<String>,
    wrong: Vec<String>,
}

pub fn run(context: &Context, arguments: &Arguments) -> Result<Exit> {
    let mut findings = Findings::default();
    let config = context.config().unwrap_or_else(|error| {
        findings.wrong.extend(format!("{error:#}").lines().map(str::to_owned));
        Config::default()
    });
    if findings.wrong.is_empty() {
        findings.check_configuration(&config);
        for file in if arguments.tasks.is_empty() { task_files() } else { arguments.tasks.clone() } {
            match Spec::read(&file, &config) {
                Ok(_) => findings.fine.push(format!("task {}", file.display())),
                Err(error) => findings.wrong.push(format!("{error:#}")),
            }
        }
    }
    let Findings { fine, missing, wrong } = findings;
    if context.globals.json {
        output::line(json!({"ok": fine, "missing": missing, "errors": wrong}))?;
    } else {
        fine.iter().try_for_each(|text| output::line(format!("ok       {text}")))?;
        missing.iter().try_for_each(|text| output::line(format!("missing  {text}")))?;
        wrong.iter().for_each(|text| output::note(format!("error    {text}")));
    }
    Ok(if wrong.is_empty() { Exit::Done } else { Exit::Invalid })
}

impl Findings {
    fn check_configuration(&mut self, config: &Config) {
        self.fine.extend(config.files.iter().map(|file| format!("configuration {}", file.path.display())));
        self.fine.push(format!("store {}", store::describe(&config.store_address())));
        self.missing.extend(trust::hint(config));
        self.wrong.extend(tui::check(config).err().map(|error| format!("{error:#}")));
        self.wrong.extend(crate::flow::check::problems(config));
        for (name, trigger) in &config.triggers {
            let file = trigger.task.as_ref().filter(|task| task.ends_with(".toml"));
            let problem = file.and_then(|file| Spec::read(Path::new(file), config).err());
            self.wrong.extend(
                problem.map(|error| format!("{}: {error:#}", config.place(&["triggers", name, "task"]))),
            );
        }
        let profiles =
            config.agents.values().chain(config.modes.values()).filter_map(|profile| profile.model.clone());
        let main = config.model_name(None).map_err(|error| self.missing.push(error.to_string())).ok();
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
        let tools = config.tools.iter().map(|(name, tool)| ("tools", "tool", name, &tool.command));
        for (table, kind, name, command) in
            tools.chain(config.mcp.iter().map(|(name, server)| ("mcp", "MCP server", name, &server.command)))
        {
            let keys = [table, name, "command"];
            match command.first().filter(|program| !is_installed(program, &config.folder_of(&keys))) {
                Some(program) => self.missing.push(format!(
                    "{}: the program `{program}` is not there; install it, or mend the path",
                    config.place(&keys)
                )),
                None => self.fine.push(format!("{kind} {name}")),
            }
        }
    }
}

/// The TOML files here that start like a task.
fn task_files() -> Vec<PathBuf> {
    let is_task = |path: &PathBuf| {
        let text = decode::read(path).unwrap_or_default();
        let file = TomlFile {
            path: path.clone(),
            text: text.lines().take_while(|line| !line.starts_with('[')).collect::<Vec<_>>().join("\n"),
        };
        file.text
            .lines()
            .any(|line| ["schema", "labels"].contains(&line.split('=').next().unwrap_or_default().trim()))
    };
    let entries =
        std::fs::read_dir(".").into_iter().flatten().flatten().map(|entry| PathBuf::from(entry.file_name()));
    let mut files: Vec<PathBuf> = entries
        .filter(|path| path.extension().is_some_and(|extension| extension == "toml"))
        .filter(is_task)
        .collect();
    files.sort();
    files
}
