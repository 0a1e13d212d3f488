//! Follows what the configuration only refers to: schemas, task files, and other programs' lists
//! of MCP servers.

use std::path::Path;

use anyhow::Result;
use serde_json::Value;

use super::{Config, mcp_file};
use crate::{
    schema::{Schema, short},
    text::{decode, invalid, json},
};

/// A schema as it may be written: a table, a file's path from `folder`, or a short form.
pub fn read_schema(written: &Value, folder: &Path) -> Result<Schema> {
    let json = match written.as_str() {
        Some(text) if is_path(text, folder) => return read_schema_file(&folder.join(text)),
        Some(short_form) => short::parse(short_form)?,
        None => written.clone(),
    };

    Schema::new(json).map_err(|problem| invalid!("{problem}"))
}

fn is_path(text: &str, folder: &Path) -> bool {
    text.to_lowercase().ends_with(".json") || folder.join(text).is_file()
}

fn read_schema_file(path: &Path) -> Result<Schema> {
    let name = path.display().to_string();
    let json = json::parse(&decode::read(path)?, &name)?;

    Schema::new(json).map_err(|problem| invalid!("{name}: {problem}"))
}

impl Config {
    pub(super) fn resolve(&mut self) -> Result<()> {
        // A copy that knows only the files can find places while `self` is being changed.
        let sources = Self {
            files: self.files.clone(),
            ..Self::default()
        };

        self.resolve_schemas(&sources)?;
        self.resolve_task_paths(&sources);
        self.add_listed_mcp_servers()
    }

    fn resolve_schemas(&mut self, sources: &Self) -> Result<()> {
        for (name, agent) in &mut self.agents {
            sources.resolve_schema(&["agents", name, "output"], &mut agent.output)?;
        }
        for (name, mode) in &mut self.modes {
            sources.resolve_schema(&["modes", name, "output"], &mut mode.output)?;
        }

        for (name, tool) in &mut self.tools {
            sources.resolve_schema(&["tools", name, "parameters"], &mut tool.parameters)?;
        }
        for (name, prompt) in &mut self.prompts {
            sources.resolve_schema(&["prompts", name, "arguments"], &mut prompt.arguments)?;
        }

        for (name, flow) in &mut self.flows {
            sources.resolve_schema(&["flows", name, "input"], &mut flow.input)?;
        }
        for (name, function) in &mut self.functions {
            sources.resolve_schema(&["functions", name, "parameters"], &mut function.parameters)?;
            sources.resolve_schema(&["functions", name, "returns"], &mut function.returns)?;
        }
        Ok(())
    }

    /// Replaces what is written at `keys` with the JSON Schema that it stands for.
    fn resolve_schema(&self, keys: &[&str], written: &mut Option<Value>) -> Result<()> {
        let Some(written) = written else {
            return Ok(());
        };

        let schema = read_schema(written, &self.folder_of(keys))
            .map_err(|error| invalid!("{}: {error:#}", self.place(keys)))?;
        *written = Value::clone(&schema.json);
        Ok(())
    }

    fn resolve_task_paths(&mut self, sources: &Self) {
        for (name, flow) in &mut self.flows {
            for step in &mut flow.steps {
                sources.resolve_task_path(&["flows", name, "steps"], &mut step.task);
            }
        }

        for (name, trigger) in &mut self.triggers {
            sources.resolve_task_path(&["triggers", name, "task"], &mut trigger.task);
        }
    }

    /// A task is given by its name, or by the path of its file.
    fn resolve_task_path(&self, keys: &[&str], task: &mut Option<String>) {
        if let Some(task) = task
            && task.ends_with(".toml")
        {
            *task = self.path_at(keys, &*task).display().to_string();
        }
    }

    fn add_listed_mcp_servers(&mut self) -> Result<()> {
        for file in &self.mcp_files {
            let path = self.path_at(&["mcp_files"], file);
            let servers = mcp_file::read(&path)?;
            tracing::info!(?path, servers = servers.len(), "read a list of MCP servers");

            for (name, listed) in servers {
                self.mcp.entry(name).or_default().fill_from(listed);
            }
        }
        Ok(())
    }
}
