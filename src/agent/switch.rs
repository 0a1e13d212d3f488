//! The tools by which a model changes its mode, or hands the conversation to another agent.

use std::sync::Arc;

use futures_util::future::BoxFuture;
use indexmap::IndexMap;
use serde_json::{Value, json};

use super::Session;
use crate::{
    config::{Approval, Profile},
    message::{Body, ToolSpec},
    tools::{Caller, Entry, Output, Tool},
};

const SWITCH_MODE: &str = "switch_mode";
const HANDOFF: &str = "handoff";
/// What the model switches to in order to leave its mode.
const NO_MODE: &str = "none";

pub enum Switch {
    Mode(Option<String>),
    Agent(String),
}

impl Switch {
    /// The switch that a message asks for. The tools only give a name; the turn makes the switch.
    pub fn in_message(body: &Body, profile: &Profile) -> Option<Self> {
        let Body::Tool(result) = body else {
            return None;
        };
        let lists =
            |names: &Option<Vec<String>>| names.iter().flatten().any(|name| *name == result.output);
        match result.name.as_str() {
            _ if !result.is_ok() => None,
            SWITCH_MODE if lists(&profile.switch_to) => {
                Some(Self::Mode(Some(result.output.clone())))
            }
            SWITCH_MODE if profile.switch_to.is_some() && result.output == NO_MODE => {
                Some(Self::Mode(None))
            }
            HANDOFF if lists(&profile.handoffs) => Some(Self::Agent(result.output.clone())),
            _ => None,
        }
    }
}

pub fn is_switch(tool: &str) -> bool {
    [SWITCH_MODE, HANDOFF].contains(&tool)
}

pub fn entries(session: &Session, profile: &Profile) -> Vec<Result<Entry, crate::text::Invalid>> {
    let config = &session.workspace.config;
    let described =
        |names: &Option<Vec<String>>, table: &IndexMap<String, Profile>| -> Vec<(String, String)> {
            names
                .iter()
                .flatten()
                .map(|name| {
                    (
                        name.clone(),
                        table
                            .get(name)
                            .map(|known| known.description.clone())
                            .unwrap_or_default(),
                    )
                })
                .collect()
        };
    let mut modes = described(&profile.switch_to, &config.modes);
    // The model may leave only a mode that it could have entered.
    if modes
        .iter()
        .any(|(name, _)| Some(name) == session.info.mode.as_ref())
    {
        modes.push((NO_MODE.to_owned(), "Leaves the mode".to_owned()));
    }
    let tools = [
        (
            SWITCH_MODE,
            Choice {
                key: "mode",
                about: "Switches your mode.",
                options: modes,
            },
        ),
        (
            HANDOFF,
            Choice {
                key: "agent",
                about: "Hands the conversation to another agent.",
                options: described(&profile.handoffs, &config.agents),
            },
        ),
    ];
    let offered = tools
        .into_iter()
        .filter(|(_, choice)| !choice.options.is_empty());
    offered
        .map(|(name, choice)| Entry::new(name, Arc::new(choice), "built in", Approval::Allow, true))
        .collect()
}

struct Choice {
    key: &'static str,
    about: &'static str,
    options: Vec<(String, String)>,
}

impl Tool for Choice {
    fn spec(&self) -> ToolSpec {
        let about = self
            .options
            .iter()
            .fold(self.about.to_owned(), |text, (name, about)| {
                format!("{text}\n{name}: {about}")
            });
        let names: Vec<&String> = self.options.iter().map(|(name, _)| name).collect();
        ToolSpec::new(
            "",
            &about,
            json!({"type": "object", "properties": {self.key: {"type": "string", "enum": names}}, "required": [self.key]}),
        )
    }

    fn run<'a>(&'a self, arguments: Value, _: &'a Caller) -> BoxFuture<'a, Output> {
        Box::pin(
            async move { Ok(arguments[self.key].as_str().unwrap_or_default().to_owned()).into() },
        )
    }
}
