//! Agents and modes. They have the same keys, since a mode is laid over an agent.

use indexmap::IndexMap;
use serde::Deserialize;
use serde_json::{Map, Value};

use super::{Approval, DEFAULT_AGENT};

/// `[agents.NAME]` or `[modes.NAME]`.
#[derive(Debug, Clone, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Profile {
    pub description: String,
    pub instructions: String,
    /// Names or globs.
    pub tools: Option<Vec<String>>,
    /// Keeps only the tools that change nothing.
    pub read_only: Option<bool>,
    /// Replaces each tool's own policy, except `deny`.
    pub approval: Option<Approval>,
    pub model: Option<String>,
    pub fallback_models: Option<Vec<String>>,
    pub parameters: Map<String, Value>,
    /// A JSON Schema for the final reply.
    pub output: Option<Value>,
    /// The modes that the model may switch to by itself.
    pub switch_to: Option<Vec<String>>,
    /// The agents that the model may pass the conversation to.
    pub handoffs: Option<Vec<String>>,
    /// What its tools may require.
    pub capabilities: Option<Vec<String>>,
    /// For tools alone; the model never sees them.
    pub values: Map<String, Value>,
    pub bad_calls: Option<BadCalls>,
    pub resources: Vec<String>,
    /// The knowledge bases that it answers from.
    pub knowledge: Option<Vec<String>>,
    pub limits: Limits,
    pub context: Window,
}

/// What happens when a call is invalid or fails.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum BadCalls {
    /// The model is told, and may mend the call.
    Return,
    /// The turn ends.
    End,
}

/// How far one turn may go.
#[derive(Debug, Clone, Copy, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Limits {
    pub rounds: Option<u32>,
    pub round_tokens: Option<u64>,
    pub turn_tokens: Option<u64>,
    /// In dollars, for one turn.
    pub cost: Option<f64>,
}

/// How much of the history a model is sent.
#[derive(Debug, Clone, Copy, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Window {
    pub messages: Option<usize>,
    pub tokens: Option<usize>,
}

impl Profile {
    /// This agent in `mode`. Instructions, parameters, values and resources add up. Every other
    /// key that the mode sets replaces the agent's, apart from the description.
    pub fn overlaid_with(&self, mode: &Self) -> Self {
        let agent = self.clone();
        let mode = mode.clone();

        Self {
            description: agent.description,
            instructions: join_paragraphs(&agent.instructions, &mode.instructions),
            parameters: merge(agent.parameters, mode.parameters),
            values: merge(agent.values, mode.values),
            resources: [agent.resources, mode.resources].concat(),

            tools: mode.tools.or(agent.tools),
            read_only: mode.read_only.or(agent.read_only),
            approval: mode.approval.or(agent.approval),
            model: mode.model.or(agent.model),
            fallback_models: mode.fallback_models.or(agent.fallback_models),
            output: mode.output.or(agent.output),
            switch_to: mode.switch_to.or(agent.switch_to),
            handoffs: mode.handoffs.or(agent.handoffs),
            capabilities: mode.capabilities.or(agent.capabilities),
            bad_calls: mode.bad_calls.or(agent.bad_calls),
            knowledge: mode.knowledge.or(agent.knowledge),

            limits: Limits {
                rounds: mode.limits.rounds.or(agent.limits.rounds),
                round_tokens: mode.limits.round_tokens.or(agent.limits.round_tokens),
                turn_tokens: mode.limits.turn_tokens.or(agent.limits.turn_tokens),
                cost: mode.limits.cost.or(agent.limits.cost),
            },
            context: Window {
                messages: mode.context.messages.or(agent.context.messages),
                tokens: mode.context.tokens.or(agent.context.tokens),
            },
        }
    }
}

fn join_paragraphs(first: &str, second: &str) -> String {
    let separator = if first.is_empty() || second.is_empty() {
        ""
    } else {
        "\n\n"
    };
    format!("{first}{separator}{second}")
}

fn merge(mut below: Map<String, Value>, above: Map<String, Value>) -> Map<String, Value> {
    below.extend(above);
    below
}

/// Adds the default agent, and the modes `ask` and `plan` under what the user has set for them.
pub(super) fn add_built_in(
    agents: &mut IndexMap<String, Profile>,
    modes: &mut IndexMap<String, Profile>,
) {
    agents.entry(DEFAULT_AGENT.to_owned()).or_default();

    let ask = Profile {
        description: "Answers without tools".into(),
        tools: Some(Vec::new()),
        switch_to: Some(Vec::new()),
        handoffs: Some(Vec::new()),
        ..Profile::default()
    };
    let plan = Profile {
        description: "Plans, with read-only tools".into(),
        instructions:
            "Change nothing yet. Look into the request, then answer with a plan in steps.".into(),
        read_only: Some(true),
        ..Profile::default()
    };

    for (name, built_in) in [("ask", ask), ("plan", plan)] {
        let mode = modes.entry(name.to_owned()).or_default();
        *mode = built_in.overlaid_with(mode);
    }
}
