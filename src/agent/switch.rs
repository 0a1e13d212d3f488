//! The tools by which a model changes its mode, or hands the conversation to another agent.
//!
//! Such a tool only gives back the name that was chosen. The driver makes the switch once every
//! call of the round has its result, so hooks and breakpoints apply as to any other call.

use std::sync::Arc;

use futures_util::future::BoxFuture;
use indexmap::IndexMap;
use serde::Deserialize;
use serde_json::{Value, json};

use super::Session;
use crate::{
    config::{Approval, Profile},
    message::{Body, Events, ToolSpec},
    tools::{Caller, Entry, Output, Tool, Toolbox},
};

/// What the model switches to in order to leave its mode.
const NO_MODE: &str = "none";

/// A change that the model has asked for.
pub enum Switch {
    Mode(Option<String>),
    Agent(String),
}

impl Switch {
    /// The switch that a tool's result asks for, if `profile` allows it.
    pub fn requested_by(body: &Body, profile: &Profile) -> Option<Self> {
        let result = match body {
            Body::Tool(result) if result.is_ok() => result,
            _ => return None,
        };

        let kind = SwitchKind::of_tool(&result.name)?;
        let allowed = kind.allowed_names(profile)?;
        let name = &result.output;

        match kind {
            SwitchKind::Mode if allowed.contains(name) => Some(Self::Mode(Some(name.clone()))),
            SwitchKind::Mode if name == NO_MODE => Some(Self::Mode(None)),
            SwitchKind::Agent if allowed.contains(name) => Some(Self::Agent(name.clone())),
            _ => None,
        }
    }

    pub async fn apply(self, session: &mut Session, events: &Events) -> anyhow::Result<()> {
        match self {
            Self::Mode(mode) => session.set_mode(mode.as_deref(), events).await,
            Self::Agent(agent) => session.set_agent(&agent, events).await,
        }
    }
}

/// Which of the two tools.
#[derive(Clone, Copy)]
enum SwitchKind {
    Mode,
    Agent,
}

impl SwitchKind {
    const ALL: [Self; 2] = [Self::Mode, Self::Agent];

    fn of_tool(name: &str) -> Option<Self> {
        Self::ALL.into_iter().find(|kind| kind.tool_name() == name)
    }

    fn tool_name(self) -> &'static str {
        match self {
            Self::Mode => "switch_mode",
            Self::Agent => "handoff",
        }
    }

    fn allowed_names(self, profile: &Profile) -> Option<&[String]> {
        match self {
            Self::Mode => profile.switch_to.as_deref(),
            Self::Agent => profile.handoffs.as_deref(),
        }
    }
}

pub fn is_switch(tool: &str) -> bool {
    SwitchKind::of_tool(tool).is_some()
}

/// Adds each of the two tools that has something to switch to.
pub fn add_tools(toolbox: &mut Toolbox, session: &Session, profile: &Profile) {
    for kind in SwitchKind::ALL {
        let tool = SwitchTool::new(kind, session, profile);
        if tool.choices.is_empty() {
            continue;
        }

        let read_only = true;
        match Entry::new(
            kind.tool_name(),
            Arc::new(tool),
            "built in",
            Approval::Allow,
            read_only,
        ) {
            Ok(entry) => toolbox.add(entry),
            Err(problem) => toolbox.problems.push(problem.to_string()),
        }
    }
}

struct SwitchTool {
    kind: SwitchKind,
    /// Each name with its description.
    choices: IndexMap<String, String>,
}

#[derive(Deserialize)]
struct ModeArguments {
    mode: String,
}

#[derive(Deserialize)]
struct HandoffArguments {
    agent: String,
}

impl SwitchTool {
    fn new(kind: SwitchKind, session: &Session, profile: &Profile) -> Self {
        let config = &session.workspace.config;
        let declared = match kind {
            SwitchKind::Mode => &config.modes,
            SwitchKind::Agent => &config.agents,
        };

        let mut choices = IndexMap::new();
        for name in kind.allowed_names(profile).unwrap_or_default() {
            let description = declared.get(name).map(|known| known.description.clone());
            choices.insert(name.clone(), description.unwrap_or_default());
        }

        // The model may leave only a mode that it could have entered.
        if let SwitchKind::Mode = kind
            && let Some(mode) = &session.info.mode
            && choices.contains_key(mode)
        {
            choices.insert(NO_MODE.to_owned(), "Leaves the mode".to_owned());
        }
        Self { kind, choices }
    }

    fn chosen_name(&self, arguments: Value) -> serde_json::Result<String> {
        Ok(match self.kind {
            SwitchKind::Mode => serde_json::from_value::<ModeArguments>(arguments)?.mode,
            SwitchKind::Agent => serde_json::from_value::<HandoffArguments>(arguments)?.agent,
        })
    }
}

impl Tool for SwitchTool {
    fn spec(&self) -> ToolSpec {
        let (parameter, purpose) = match self.kind {
            SwitchKind::Mode => ("mode", "Switches your mode."),
            SwitchKind::Agent => ("agent", "Hands the conversation to another agent."),
        };

        let mut description = purpose.to_owned();
        for (name, about) in &self.choices {
            description += &format!("\n{name}: {about}");
        }

        let names: Vec<&String> = self.choices.keys().collect();
        let parameters = json!({
            "type": "object",
            "properties": {parameter: {"type": "string", "enum": names}},
            "required": [parameter],
        });
        ToolSpec::new("", &description, parameters)
    }

    fn run<'a>(&'a self, arguments: Value, _: &'a Caller) -> BoxFuture<'a, Output> {
        Box::pin(async move {
            match self.chosen_name(arguments) {
                Ok(name) => Output::success(name),
                Err(error) => Output::failure(format!("invalid arguments: {error}")),
            }
        })
    }
}
