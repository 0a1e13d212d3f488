//! Tools, and the policy that decides whether a call may run.

mod command;
pub mod process;

use std::sync::Arc;

use anyhow::Result;
use futures_util::future::BoxFuture;
use indexmap::IndexMap;
use serde_json::Value;
use wildmatch::WildMatch;

use crate::{
    config::{Approval, Config, Profile},
    message::{Outcome, ToolCall, ToolResult, ToolSpec},
    schema::Schema,
    text::{invalid, json, suggest},
};

pub trait Tool: Send + Sync {
    fn spec(&self) -> &ToolSpec;

    /// What a call with these valid arguments would do, or why it cannot be made.
    fn plan(&self, arguments: &Value) -> Result<Plan, String>;

    /// Dropping the future stops the call.
    fn run(&self, arguments: Value) -> BoxFuture<'_, Output>;
}

pub struct Plan {
    /// What will run, for the person who approves it.
    pub preview: String,
    /// Why this call needs approval even where its tool does not.
    pub doubt: Option<String>,
}

#[derive(Debug, Default)]
pub struct Output {
    pub text: String,
    pub failed: bool,
    pub stderr: String,
    pub exit_code: Option<i32>,
}

impl Output {
    pub fn ok(text: impl Into<String>) -> Self {
        Self { text: text.into(), ..Self::default() }
    }

    pub fn failure(text: impl Into<String>) -> Self {
        Self { failed: true, ..Self::ok(text) }
    }
}

/// What becomes of a call before anything runs.
#[derive(Debug, Clone, PartialEq)]
pub enum Verdict {
    Run(Value),
    Ask { arguments: Value, parameters: Value, preview: String },
    Reject(ToolResult),
}

#[derive(Clone)]
struct Offered {
    tool: Arc<dyn Tool>,
    schema: Schema,
    approval: Approval,
}

/// The tools that one agent has in one mode.
#[derive(Clone, Default)]
pub struct Toolbox(IndexMap<String, Offered>);

impl Toolbox {
    pub fn for_profile(config: &Config, profile: &Profile) -> Result<Self> {
        let mut toolbox = Self::default();
        for (name, declared) in &config.tools {
            let listed = profile.tools.iter().flatten().any(|glob| WildMatch::new(glob).matches(name));
            if listed && (declared.read_only || profile.read_only != Some(true)) {
                let approval = profile.approval.filter(|_| declared.approval != Approval::Deny);
                toolbox.add(
                    Arc::new(command::Command::new(config, name, declared)),
                    approval.unwrap_or(declared.approval),
                )?;
            }
        }
        Ok(toolbox)
    }

    pub fn add(&mut self, tool: Arc<dyn Tool>, approval: Approval) -> Result<()> {
        let name = tool.spec().name.clone();
        let schema = Schema::new(tool.spec().parameters.clone())
            .map_err(|problem| invalid!("the tool `{name}`: {problem}"))?;
        self.0.insert(name, Offered { tool, schema, approval });
        Ok(())
    }

    pub fn specs(&self) -> Vec<ToolSpec> {
        self.0.values().map(|offered| offered.tool.spec().clone()).collect()
    }

    pub fn tool(&self, name: &str) -> Option<Arc<dyn Tool>> {
        self.0.get(name).map(|offered| offered.tool.clone())
    }

    /// A rejection is worded for the model, so that it can mend the call.
    pub fn vet(&self, call: &ToolCall) -> Verdict {
        let reject = |outcome, why: String| Verdict::Reject(ToolResult::new(call, outcome, why));
        let Some(offered) = self.0.get(&call.name) else {
            return reject(
                Outcome::Failed,
                format!("unknown tool `{}`{}", call.name, suggest(&call.name, self.0.keys())),
            );
        };
        if offered.approval == Approval::Deny {
            return reject(Outcome::Refused, "The configuration denies this tool.".to_owned());
        }
        let planned = call
            .parse_arguments()
            .map_err(|error| format!("not valid JSON: {}", json::reason(&error)))
            .and_then(|arguments| {
                offered.schema.check(&arguments)?;
                Ok((offered.tool.plan(&arguments)?, arguments))
            });
        match planned {
            Err(problem) => reject(Outcome::Failed, format!("invalid arguments: {problem}")),
            Ok((Plan { doubt: None, .. }, arguments)) if offered.approval == Approval::Allow => {
                Verdict::Run(arguments)
            }
            Ok((Plan { preview, doubt }, arguments)) => Verdict::Ask {
                arguments,
                parameters: offered.tool.spec().parameters.clone(),
                preview: [Some(preview), doubt].into_iter().flatten().collect::<Vec<_>>().join("\n"),
            },
        }
    }
}
