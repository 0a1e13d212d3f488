//! Reads what the configuration only refers to: schemas, task files, and other programs' lists of MCP servers.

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
    let (json, source) = match written.as_str().map(|text| (text, folder.join(text))) {
        None => (written.clone(), String::new()),
        Some((text, path)) if text.to_lowercase().ends_with(".json") || path.is_file() => {
            let name = path.display().to_string();
            (
                json::parse(&decode::read(&path)?, &name)?,
                format!("{name}: "),
            )
        }
        Some((text, _)) => (
            short::parse(text).map_err(|problem| invalid!("{problem}"))?,
            String::new(),
        ),
    };
    Schema::new(json).map_err(|problem| invalid!("{source}{problem}"))
}

impl Config {
    pub(super) fn resolve(&mut self) -> Result<()> {
        let places = Self {
            files: self.files.clone(),
            ..Self::default()
        };
        let resolve = |keys: [&str; 3], schema: &mut Option<Value>| {
            if let Some(written) = schema {
                let read = read_schema(written, &places.folder_of(&keys))
                    .map_err(|error| invalid!("{}: {error}", places.place(&keys)))?;
                *written = Value::clone(&read.json);
            }
            anyhow::Ok(())
        };
        self.agents
            .iter_mut()
            .try_for_each(|(name, agent)| resolve(["agents", name, "output"], &mut agent.output))?;
        self.modes
            .iter_mut()
            .try_for_each(|(name, mode)| resolve(["modes", name, "output"], &mut mode.output))?;
        self.tools.iter_mut().try_for_each(|(name, tool)| {
            resolve(["tools", name, "parameters"], &mut tool.parameters)
        })?;
        self.prompts.iter_mut().try_for_each(|(name, prompt)| {
            resolve(["prompts", name, "arguments"], &mut prompt.arguments)
        })?;
        self.flows
            .iter_mut()
            .try_for_each(|(name, flow)| resolve(["flows", name, "input"], &mut flow.input))?;
        for (name, function) in &mut self.functions {
            resolve(["functions", name, "parameters"], &mut function.parameters)?;
            resolve(["functions", name, "returns"], &mut function.returns)?;
        }
        let locate = |keys: &[&str], task: &mut Option<String>| {
            task.iter_mut()
                .filter(|task| task.ends_with(".toml"))
                .for_each(|task| *task = places.path_at(keys, &*task).display().to_string());
        };
        self.flows.iter_mut().for_each(|(name, flow)| {
            flow.steps
                .iter_mut()
                .for_each(|step| locate(&["flows", name, "steps"], &mut step.task))
        });
        self.triggers
            .iter_mut()
            .for_each(|(name, trigger)| locate(&["triggers", name, "task"], &mut trigger.task));
        for file in &self.mcp_files {
            let path = places.path_at(&["mcp_files"], file);
            for (name, listed) in mcp_file::read(&path)? {
                self.mcp.entry(name).or_default().fill_from(listed);
            }
        }
        Ok(())
    }
}
