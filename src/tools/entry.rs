//! A tool with its settings, as a model sees it, and the checking of a call's arguments.

use std::{sync::Arc, time::Duration};

use anyhow::{Result, bail};
use serde_json::{Map, Value, json};

use super::Tool;
use crate::{
    config::{Approval, Config, ToolSettings},
    message::ToolSpec,
    schema::{self, Schema, dialect},
    text::{Invalid, suggest, template},
};

/// A tool, or a group of tools that a model sees as one.
#[derive(Clone)]
pub struct Entry {
    /// Its name in the configuration. The model knows it by the one in `spec`.
    pub name: String,
    pub spec: ToolSpec,
    /// Where it comes from, for a person to read.
    pub source: String,
    pub approval: Approval,
    pub read_only: bool,
    pub settings: ToolSettings,
    target: Target,
}

/// Where an entry's calls go.
#[derive(Clone)]
enum Target {
    Single(Single),
    /// To the member that the argument `action` names.
    Group(Vec<Entry>),
}

#[derive(Clone)]
struct Single {
    tool: Arc<dyn Tool>,
    /// The tool's own, which has the `fixed` arguments too.
    schema: Schema,
    /// The arguments that the configuration sets, and the model never sees.
    fixed: Map<String, Value>,
}

/// A call whose arguments fit its tool's schema.
pub(super) struct CheckedCall<'a> {
    /// For a call of a group, the member.
    pub entry: &'a Entry,
    pub tool: &'a dyn Tool,
    /// With the fixed ones.
    pub arguments: Value,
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
            .map_err(|error| Invalid(format!("the tool `{name}` is left out: {error}")))?;

        Ok(Self {
            name: name.to_owned(),
            spec,
            source: source.to_owned(),
            approval,
            read_only,
            settings: ToolSettings::default(),
            target: Target::Single(Single {
                tool,
                schema,
                fixed: Map::new(),
            }),
        })
    }

    pub(super) fn group(name: &str, source: &str, members: Vec<Self>) -> Self {
        Self {
            name: name.to_owned(),
            spec: ToolSpec::new(name, "", group_schema(&members)),
            source: source.to_owned(),
            approval: Approval::Allow,
            read_only: true,
            settings: ToolSettings::default(),
            target: Target::Group(members),
        }
    }

    /// With what `[tools.NAME]` says about it. `values` are the agent's.
    pub(super) fn with_settings(
        mut self,
        config: &Config,
        values: &Map<String, Value>,
    ) -> Result<Self, Invalid> {
        let Some(settings) = config.tools.get(&self.name) else {
            return Ok(self);
        };

        if let Some(name) = &settings.name {
            self.spec.name = name.clone();
        }
        if let Some(description) = &settings.description {
            self.spec.description = description.clone();
        }
        self.spec.strict = settings.strict;
        self.approval = settings.approval.unwrap_or(self.approval);
        self.read_only = settings.read_only.unwrap_or(self.read_only);
        self.settings = settings.clone();

        match &mut self.target {
            Target::Single(single) => {
                single.fixed = fixed_arguments(&self.name, settings, values)?;
                for name in single.fixed.keys() {
                    hide_parameter(&mut self.spec.parameters, name);
                }
            }
            Target::Group(members) => {
                for member in members {
                    member.override_approval(settings.approval);
                }
            }
        }
        Ok(self)
    }

    /// Nothing overrides a denial.
    pub(super) fn override_approval(&mut self, approval: Option<Approval>) {
        if self.approval != Approval::Deny {
            self.approval = approval.unwrap_or(self.approval);
        }
    }

    /// Asks `keeps` about a group's members, and then about the entry. An emptied group goes.
    pub(super) fn is_kept(&mut self, keeps: &mut dyn FnMut(&mut Self) -> bool) -> bool {
        if let Target::Group(members) = &mut self.target {
            members.retain_mut(&mut *keeps);
            if members.is_empty() {
                return false;
            }
            self.spec.parameters = group_schema(members);
        }

        keeps(self)
    }

    pub(super) fn timeout(&self) -> Option<Duration> {
        self.settings.timeout.map(|span| span.0)
    }

    /// The name by which hooks and breakpoints know a call. For a group, that is the member's.
    pub(super) fn name_for_patterns(&self, arguments: &Value) -> &str {
        let Target::Group(members) = &self.target else {
            return &self.name;
        };

        let is_named = |member: &&Self| arguments["action"] == member.spec.name;
        &members.iter().find(is_named).unwrap_or(self).name
    }

    pub(super) fn server_instructions(&self) -> Vec<&str> {
        match &self.target {
            Target::Single(single) => Vec::from_iter(single.tool.server_instructions()),
            Target::Group(members) => members.iter().flat_map(Self::server_instructions).collect(),
        }
    }

    /// An error is worded for the model, so that it can mend the call.
    pub(super) fn check(&self, arguments: &Value) -> Result<CheckedCall<'_>> {
        let single = match &self.target {
            Target::Single(single) => single,
            Target::Group(members) => return check_member(members, arguments),
        };

        let mut arguments = arguments.clone();
        if self.spec.strict {
            check_strictly(&single.schema, &mut arguments)?;
        }

        let Some(fields) = arguments.as_object_mut() else {
            bail!("the arguments must be an object");
        };
        fields.extend(single.fixed.clone());
        single.schema.check(&arguments)?;

        Ok(CheckedCall {
            entry: self,
            tool: single.tool.as_ref(),
            arguments,
        })
    }
}

fn fixed_arguments(
    tool: &str,
    settings: &ToolSettings,
    values: &Map<String, Value>,
) -> Result<Map<String, Value>, Invalid> {
    let mut fixed = Map::new();
    for (name, source) in &settings.fixed {
        let value = template::fill(source, &json!({"values": values})).map_err(|error| {
            Invalid(format!(
                "the tool `{tool}` is left out: {error}; set it in the agent's `values`"
            ))
        })?;
        fixed.insert(name.clone(), value);
    }
    Ok(fixed)
}

fn hide_parameter(parameters: &mut Value, name: &str) {
    if let Some(Value::Object(properties)) = parameters.get_mut("properties") {
        properties.shift_remove(name);
    }
    if let Some(Value::Array(required)) = parameters.get_mut("required") {
        required.retain(|listed| listed != name);
    }
}

/// Drops the nulls by which a strict model leaves a field out, and refuses unknown fields.
fn check_strictly(schema: &Schema, arguments: &mut Value) -> Result<()> {
    let schema::ShapeKind::Object(fields) = &schema.shape.kind else {
        return Ok(());
    };
    dialect::drop_absent(&schema.shape, arguments);

    let Some(given) = arguments.as_object() else {
        return Ok(());
    };
    for key in given.keys() {
        if !fields.iter().any(|field| field.name == *key) {
            bail!("`{key}` is not a field here");
        }
    }
    Ok(())
}

fn check_member<'a>(members: &'a [Entry], arguments: &Value) -> Result<CheckedCall<'a>> {
    let action = arguments["action"].as_str().unwrap_or_default();
    let Some(member) = members.iter().find(|member| member.spec.name == action) else {
        let names = members.iter().map(|member| &member.spec.name);
        bail!("unknown action `{action}`{}", suggest(action, names));
    };

    if let Some(nested) = arguments.get("arguments") {
        return member.check(nested);
    }

    // A model may put them beside the action instead.
    let mut beside = arguments.as_object().cloned().unwrap_or_default();
    beside.shift_remove("action");
    member.check(&beside.into())
}

fn group_schema(members: &[Entry]) -> Value {
    let describe = |Entry { spec, .. }: &Entry| {
        format!(
            "{}: {} Its arguments: {}",
            spec.name, spec.description, spec.parameters
        )
    };
    let names: Vec<&String> = members.iter().map(|member| &member.spec.name).collect();
    let descriptions: Vec<String> = members.iter().map(describe).collect();

    json!({
        "type": "object",
        "properties": {
            "action": {"type": "string", "enum": names, "description": descriptions.join("\n")},
            "arguments": {"type": "object"},
        },
        "required": ["action"],
    })
}
