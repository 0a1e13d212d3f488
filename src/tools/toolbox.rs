//! The tools that one agent has, each as the model sees it.

use std::sync::Arc;

use indexmap::{IndexMap, IndexSet};
use serde_json::{Map, Value, json};

use super::{Plan, Registry, Tool};
use crate::{
    config::{Approval, Config, ToolSettings},
    message::ToolSpec,
    schema::{Kind, Schema, dialect},
    text::{Invalid, suggest, template},
};

#[derive(Clone)]
pub struct Entry {
    /// Its name in the configuration. The model knows it by the one in `spec`.
    pub name: String,
    pub spec: ToolSpec,
    pub source: String,
    pub approval: Approval,
    pub read_only: bool,
    pub settings: ToolSettings,
    does: Does,
}

#[derive(Clone)]
enum Does {
    /// `schema` is the tool's own, which has the `fixed` arguments too.
    Run {
        tool: Arc<dyn Tool>,
        schema: Schema,
        fixed: Map<String, Value>,
    },
    Choose(Vec<Entry>),
}

/// A call that can be made.
pub(super) struct Vetted<'a> {
    pub entry: &'a Entry,
    pub tool: &'a dyn Tool,
    pub arguments: Value,
    pub plan: Plan,
}

impl Entry {
    pub fn new(
        name: &str,
        tool: Arc<dyn Tool>,
        source: &str,
        approval: Approval,
        read_only: bool,
    ) -> Result<Self, Invalid> {
        let spec = ToolSpec {
            name: name.to_owned(),
            ..tool.spec()
        };
        let schema = Schema::new(spec.parameters.clone())
            .map_err(|problem| Invalid(format!("the tool `{name}` is left out: {problem}")))?;
        let does = Does::Run {
            tool,
            schema,
            fixed: Map::new(),
        };
        Ok(Self {
            name: name.to_owned(),
            spec,
            source: source.to_owned(),
            approval,
            read_only,
            settings: ToolSettings::default(),
            does,
        })
    }

    pub(super) fn group(name: &str, source: &str, members: Vec<Self>) -> Self {
        let spec = ToolSpec::new(name, "", group_schema(&members));
        let (settings, does) = (ToolSettings::default(), Does::Choose(members));
        Self {
            name: name.to_owned(),
            spec,
            source: source.to_owned(),
            approval: Approval::Allow,
            read_only: true,
            settings,
            does,
        }
    }

    /// With what `[tools.NAME]` says about it.
    pub(super) fn adjusted(
        mut self,
        config: &Config,
        values: &Map<String, Value>,
    ) -> Result<Self, String> {
        let Some(settings) = config.tools.get(&self.name) else {
            return Ok(self);
        };
        self.spec.name = settings.name.clone().unwrap_or(self.spec.name);
        self.spec.description = settings
            .description
            .clone()
            .unwrap_or(self.spec.description);
        self.spec.strict = settings.strict;
        self.approval = settings.approval.unwrap_or(self.approval);
        self.read_only = settings.read_only.unwrap_or(self.read_only);
        match &mut self.does {
            Does::Run { fixed, .. } => {
                for (name, source) in &settings.fixed {
                    let value = template::fill(source, &json!({"values": values}));
                    fixed.insert(
                        name.clone(),
                        value.map_err(|problem| {
                            format!(
                                "the tool `{}` is left out: {problem}; set it in the agent's `values`",
                                self.name
                            )
                        })?,
                    );
                    self.spec
                        .parameters
                        .get_mut("properties")
                        .and_then(Value::as_object_mut)
                        .map(|fields| fields.shift_remove(name));
                    self.spec
                        .parameters
                        .get_mut("required")
                        .and_then(Value::as_array_mut)
                        .into_iter()
                        .for_each(|names| names.retain(|listed| listed != name));
                }
            }
            Does::Choose(members) => members
                .iter_mut()
                .filter(|member| member.approval != Approval::Deny)
                .for_each(|member| {
                    member.approval = settings.approval.unwrap_or(member.approval);
                }),
        }
        Ok(Self {
            settings: settings.clone(),
            ..self
        })
    }

    /// The entry that does the work: this one, or the member of a group that `arguments` name.
    pub(super) fn worker(&self, arguments: &Value) -> &Self {
        let Does::Choose(members) = &self.does else {
            return self;
        };
        members
            .iter()
            .find(|member| arguments["action"] == member.spec.name)
            .unwrap_or(self)
    }

    fn server_instructions(&self) -> Vec<&str> {
        match &self.does {
            Does::Run { tool, .. } => tool.server_instructions().into_iter().collect(),
            Does::Choose(members) => members.iter().flat_map(Self::server_instructions).collect(),
        }
    }

    /// A refusal is worded for the model, so that it can mend the call.
    pub(super) fn vet(&self, arguments: &Value) -> Result<Vetted<'_>, String> {
        let (tool, schema, fixed) = match &self.does {
            Does::Run {
                tool,
                schema,
                fixed,
            } => (tool, schema, fixed),
            Does::Choose(members) => {
                let action = super::text(arguments, "action");
                let member = members.iter().find(|member| member.spec.name == action);
                let member = member.ok_or_else(|| {
                    format!(
                        "unknown action `{action}`{}",
                        suggest(action, members.iter().map(|member| &member.spec.name))
                    )
                })?;
                // A model may put them beside the action instead.
                let beside = || {
                    arguments
                        .as_object()
                        .into_iter()
                        .flatten()
                        .filter(|(key, _)| *key != "action")
                        .map(|(key, value)| (key.clone(), value.clone()))
                        .collect()
                };
                return member.vet(&arguments.get("arguments").cloned().unwrap_or_else(beside));
            }
        };
        let mut arguments = arguments.clone();
        if let (true, Kind::Object(fields)) = (self.spec.strict, &schema.shape.kind) {
            dialect::drop_absent(&schema.shape, &mut arguments);
            if let Some(key) = arguments.as_object().and_then(|given| {
                given
                    .keys()
                    .find(|key| fields.iter().all(|field| field.name != **key))
            }) {
                return Err(format!("`{key}` is not a field here"));
            }
        }
        arguments
            .as_object_mut()
            .ok_or("the arguments must be an object")?
            .extend(fixed.clone());
        schema.check(&arguments)?;
        Ok(Vetted {
            entry: self,
            tool: tool.as_ref(),
            plan: tool.plan(&arguments)?,
            arguments,
        })
    }
}

fn group_schema(members: &[Entry]) -> Value {
    let about = |member: &Entry| {
        format!(
            "{}: {} Its arguments: {}",
            member.spec.name, member.spec.description, member.spec.parameters
        )
    };
    let action = json!({
        "type": "string",
        "enum": members.iter().map(|member| &member.spec.name).collect::<Vec<_>>(),
        "description": members.iter().map(about).collect::<Vec<_>>().join("\n"),
    });
    json!({"type": "object", "properties": {"action": action, "arguments": {"type": "object"}}, "required": ["action"]})
}

#[derive(Clone)]
pub struct Toolbox {
    entries: IndexMap<String, Entry>,
    /// Why a tool or a server is missing.
    pub problems: Vec<String>,
    /// Why a server has no tools at all, by the start that their names would have.
    pub(super) outages: IndexMap<String, String>,
    pub(super) registry: Registry,
}

impl Toolbox {
    pub(super) fn new(registry: Registry) -> Self {
        Self {
            entries: IndexMap::new(),
            problems: Vec::new(),
            outages: IndexMap::new(),
            registry,
        }
    }

    pub fn add(&mut self, entry: Entry) {
        match self.entries.get(&entry.spec.name) {
            Some(first) => self.problems.push(format!(
                "the tool `{}` is left out: `{}` has that name too; give one another `name`",
                entry.name, first.name
            )),
            None => drop(self.entries.insert(entry.spec.name.clone(), entry)),
        }
    }

    /// Asks about the members of a group too, and drops a group that is left empty.
    pub(super) fn retain(&mut self, keeps: &mut dyn FnMut(&mut Entry) -> bool) {
        self.entries.retain(|_, entry| {
            if let Does::Choose(members) = &mut entry.does {
                members.retain_mut(&mut *keeps);
                entry.spec.parameters = group_schema(members);
            }
            keeps(entry) && !matches!(&entry.does, Does::Choose(members) if members.is_empty())
        });
    }

    pub fn entries(&self) -> impl Iterator<Item = &Entry> {
        self.entries.values()
    }

    pub fn specs(&self) -> Vec<ToolSpec> {
        self.entries().map(|entry| entry.spec.clone()).collect()
    }

    /// The end of the system prompt: the instructions of each MCP server that has a tool here.
    pub fn server_instructions(&self) -> String {
        let usable = self
            .entries()
            .filter(|entry| entry.approval != Approval::Deny);
        let sections: IndexSet<&str> = usable.flat_map(Entry::server_instructions).collect();
        sections
            .iter()
            .map(|section| format!("\n\n{section}"))
            .collect()
    }

    pub fn find(&self, name: &str) -> Result<&Entry, LookupError> {
        let found = self
            .entries
            .get(name)
            .or_else(|| self.entries().find(|entry| entry.name == name));
        let outage = || {
            let (_, problem) = self
                .outages
                .iter()
                .find(|(prefix, _)| name.starts_with(*prefix))?;
            Some(problem.clone())
        };
        found.ok_or_else(|| match outage() {
            Some(reason) => LookupError::ServerDown(reason),
            None => LookupError::Unknown {
                name: name.to_owned(),
                suggestion: suggest(name, self.entries.keys()),
            },
        })
    }
}

/// Why a toolbox has no tool of some name.
#[derive(Debug, thiserror::Error)]
pub enum LookupError {
    #[error("unknown tool `{name}`{suggestion}")]
    Unknown { name: String, suggestion: String },
    /// The MCP server that would have it is not running.
    #[error("{0}")]
    ServerDown(String),
}

// BRIDGE
impl From<LookupError> for String {
    fn from(error: LookupError) -> Self {
        error.to_string()
    }
}
