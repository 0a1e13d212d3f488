//! A node as one line: a sign for how it went, and words for what it is.

use super::node::{Node, NodeKind};
use crate::{
    message::{Role, StepRecord, StepState, ToolCall, ToolResult},
    store::ExchangeSummary,
    text::excerpt,
};

const SUCCEEDED: &str = "✓";
const FAILED: &str = "✗";
const RUNNING: &str = "●";
const PROMPT: &str = "›";
const NEUTRAL: &str = "·";
/// In characters.
const MAX_LENGTH: usize = 200;

impl Node {
    /// A sign for how it went, and a line on what it is.
    pub fn label(&self) -> (&'static str, String) {
        (self.sign(), excerpt(&self.description(), MAX_LENGTH))
    }

    fn sign(&self) -> &'static str {
        let subject = self.subject();
        if subject.error {
            return FAILED;
        }

        match &self.kind {
            NodeKind::Request { .. } => SUCCEEDED,
            NodeKind::ToolCall(_) if matches!(self.call(), Some((_, None))) => RUNNING,
            NodeKind::ToolCall(_) => SUCCEEDED,
            NodeKind::Step
                if self
                    .step()
                    .is_some_and(|step| step.state == StepState::Done) =>
            {
                SUCCEEDED
            }
            NodeKind::Message if subject.role == Role::User => PROMPT,
            NodeKind::Step | NodeKind::Message => NEUTRAL,
        }
    }

    fn description(&self) -> String {
        if let NodeKind::Request {
            exchange, is_retry, ..
        } = &self.kind
        {
            let noun = if *is_retry { "retry" } else { "request" };
            return format!(
                "{noun} {}  {}",
                exchange.model,
                self.request_outcome(exchange)
            );
        }
        if let Some((call, result)) = self.call() {
            return describe_call(call, result);
        }
        if let Some(step) = self.step() {
            return describe_step(step);
        }
        self.subject().text.to_owned()
    }

    fn request_outcome(&self, exchange: &ExchangeSummary) -> String {
        if let Some(error) = &exchange.error {
            return without_model_name(error, &exchange.model).to_owned();
        }

        match self.reply().and_then(|reply| reply.usage) {
            Some(usage) => format!("{} → {} tokens", usage.input_tokens, usage.output_tokens),
            None => String::new(),
        }
    }
}

/// A stored error may begin with its model's name, which the line has already said. If it does
/// not, it is shown whole.
fn without_model_name<'a>(error: &'a str, model: &str) -> &'a str {
    error.trim_start_matches(&format!("{model}: "))
}

fn describe_call(call: &ToolCall, result: Option<&ToolResult>) -> String {
    let edited = result.and_then(|result| result.edited_arguments.clone());
    let remark = if result.is_some_and(|result| result.by_hand) {
        " (by hand)"
    } else if edited.is_some() {
        " (edited)"
    } else {
        ""
    };

    let arguments = edited.unwrap_or_else(|| call.shown_arguments());
    format!("{}{remark} {arguments}", call.name)
}

fn describe_step(step: &StepRecord) -> String {
    let path = step.path();
    let name = path.name();

    let mut details = Vec::new();
    if !step.runner.is_empty() && step.runner != name {
        details.push(step.runner.as_str());
    }
    if step.state != StepState::Done {
        details.push(step.state.word());
    }

    let colon = if details.is_empty() { "" } else { ":" };
    format!("step {name}{colon} {}", details.join(" "))
}
