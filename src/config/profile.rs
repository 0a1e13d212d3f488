//! Agents and modes. They have the same keys, since a mode is laid over an agent.

use indexmap::IndexMap;
use serde::Deserialize;
use serde_json::{Map, Value};

use super::{Approval, DEFAULT_AGENT};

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

#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum BadCalls {
    /// The model is told, and may mend the call.
    Return,
    End,
}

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
    /// Instructions, parameters, values and resources add up; every other key that `mode` sets replaces the agent's.
    pub fn under(&self, mode: &Self) -> Self {
        let (agent, mode) = (self.clone(), mode.clone());
        let instructions = [agent.instructions, mode.instructions];
        Self {
            description: agent.description,
            instructions: instructions
                .into_iter()
                .filter(|text| !text.is_empty())
                .collect::<Vec<_>>()
                .join("\n\n"),
            tools: mode.tools.or(agent.tools),
            read_only: mode.read_only.or(agent.read_only),
            approval: mode.approval.or(agent.approval),
            model: mode.model.or(agent.model),
            fallback_models: mode.fallback_models.or(agent.fallback_models),
            parameters: agent
                .parameters
                .into_iter()
                .chain(mode.parameters)
                .collect(),
            output: mode.output.or(agent.output),
            switch_to: mode.switch_to.or(agent.switch_to),
            handoffs: mode.handoffs.or(agent.handoffs),
            capabilities: mode.capabilities.or(agent.capabilities),
            values: agent.values.into_iter().chain(mode.values).collect(),
            bad_calls: mode.bad_calls.or(agent.bad_calls),
            resources: [agent.resources, mode.resources].concat(),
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
        *mode = built_in.under(mode);
    }
}
