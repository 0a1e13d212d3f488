//! The tools that one agent has, and why any that it should have are missing.

use std::sync::Arc;

use indexmap::{IndexMap, IndexSet};

use super::{Entry, hooks::Hooks, locks::Locks};
use crate::{
    config::Approval,
    message::ToolSpec,
    text::{Invalid, suggest},
};

/// One agent's tools. Calls go through [`Toolbox::dispatch`].
#[derive(Clone)]
pub struct Toolbox {
    /// By the name that the model knows.
    entries: IndexMap<String, Entry>,
    /// Why a tool or a server is missing, for a person to read. To decide, use [`Self::find`].
    pub problems: Vec<String>,
    /// Why a tool is missing, by its name.
    left_out: IndexMap<String, String>,
    /// Why a server has no tools at all, by the start that their names would have.
    servers_down: IndexMap<String, String>,
    pub(super) hooks: Hooks,
    pub(super) locks: Locks,
    /// Calls are planned one at a time, so that a person is asked in the order of the calls.
    pub(super) planning: Arc<tokio::sync::Mutex<()>>,
}

/// Why a toolbox has no tool of some name.
#[derive(Debug, thiserror::Error)]
pub enum LookupError {
    #[error("unknown tool `{name}`{suggestion}")]
    Unknown { name: String, suggestion: String },
    /// It is declared, but in a way that cannot work.
    #[error("{0}")]
    Misdeclared(String),
    /// The MCP server that would have it is not running.
    #[error("{0}")]
    ServerDown(String),
}

impl Toolbox {
    pub(super) fn new(hooks: Hooks, locks: Locks) -> Self {
        Self {
            entries: IndexMap::new(),
            problems: Vec::new(),
            left_out: IndexMap::new(),
            servers_down: IndexMap::new(),
            hooks,
            locks,
            planning: Arc::default(),
        }
    }

    /// Of two tools with one name, the first stays.
    pub fn add(&mut self, entry: Entry) {
        if let Some(first) = self.entries.get(&entry.spec.name) {
            let reason = Invalid(format!(
                "the tool `{}` is left out: `{}` has that name too; give one another `name`",
                entry.name, first.name
            ));
            self.note_left_out([&entry.name], &reason);
            return;
        }

        self.entries.insert(entry.spec.name.clone(), entry);
    }

    /// `names` are those that the tool may be looked for by.
    pub(super) fn note_left_out<'a>(
        &mut self,
        names: impl IntoIterator<Item = &'a String>,
        reason: &Invalid,
    ) {
        self.problems.push(reason.to_string());
        for name in names {
            self.left_out.insert(name.clone(), reason.to_string());
        }
    }

    /// `prefix` is how the names of the server's tools begin.
    pub(super) fn note_server_down(&mut self, prefix: String, reason: String) {
        self.problems.push(reason.clone());
        self.servers_down.insert(prefix, reason);
    }

    /// Asks about the members of a group too, and drops a group that is left empty.
    pub(super) fn retain(&mut self, mut keeps: impl FnMut(&mut Entry) -> bool) {
        self.entries.retain(|_, entry| entry.is_kept(&mut keeps));
    }

    pub fn entries(&self) -> impl Iterator<Item = &Entry> {
        self.entries.values()
    }

    pub fn specs(&self) -> Vec<ToolSpec> {
        self.entries().map(|entry| entry.spec.clone()).collect()
    }

    /// The end of the system prompt: the instructions of each MCP server that has a tool here.
    pub fn server_instructions(&self) -> String {
        let sections: IndexSet<&str> = self
            .entries()
            .filter(|entry| entry.approval != Approval::Deny)
            .flat_map(Entry::server_instructions)
            .collect();

        sections
            .iter()
            .map(|section| format!("\n\n{section}"))
            .collect()
    }

    /// By the name that the model knows, or else by the one in the configuration.
    pub fn find(&self, name: &str) -> Result<&Entry, LookupError> {
        let by_configured_name = || self.entries().find(|entry| entry.name == name);
        if let Some(entry) = self.entries.get(name).or_else(by_configured_name) {
            return Ok(entry);
        }

        if let Some(reason) = self.left_out.get(name) {
            return Err(LookupError::Misdeclared(reason.clone()));
        }
        for (prefix, reason) in &self.servers_down {
            if name.starts_with(prefix) {
                return Err(LookupError::ServerDown(reason.clone()));
            }
        }

        Err(LookupError::Unknown {
            name: name.to_owned(),
            suggestion: suggest(name, self.entries.keys()),
        })
    }
}
