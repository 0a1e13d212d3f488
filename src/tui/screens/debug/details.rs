//! What there is to know about one node, pane by pane.

use anyhow::Result;
use ratatui::{style::Style, text::Span};
use serde_json::Value;

use crate::{
    agent::timeline::{Node, NodeKind},
    message::{Approver, StepRecord, ToolCall, ToolResult},
    store::ExchangeSummary,
    text::{json, time},
    tui::{
        jobs::{RequestTexts, Rerun},
        layer::Effect,
        theme::Theme,
        widgets::{
            markdown, value,
            wrap::{self, Lines},
        },
    },
};

/// How much of one text is laid out. Copying gives all of it.
const MOST_BYTES_SHOWN: usize = 256 * 1024;
const LABEL_WIDTH: usize = 11;
/// JSON that is longer than this is spread over several lines.
const LONGEST_INLINE_JSON: usize = 60;

/// One tab of the details.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Pane {
    Summary,
    Schema,
    Traffic,
    Rerun,
    Body,
    Stream,
    Diff,
    Curl,
}

impl Pane {
    /// Whether it shows what is read from the store only on demand.
    pub fn needs_request(self) -> bool {
        matches!(self, Self::Body | Self::Stream | Self::Diff | Self::Curl)
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Summary => "Summary",
            Self::Schema => "Schema",
            Self::Traffic => "MCP",
            Self::Rerun => "Re-run",
            Self::Body => "Body",
            Self::Stream => "Stream",
            Self::Diff => "Diff",
            Self::Curl => "curl",
        }
    }
}

/// A node, with what the debugger has found out about it.
pub struct Details<'a> {
    pub node: &'a Node,
    /// What is wrong with a call's arguments.
    pub faults: &'a [String],
    pub rerun: Option<&'a Rerun>,
    /// `None` until a request has been read.
    pub request: Option<&'a Result<RequestTexts>>,
}

impl Details<'_> {
    pub fn panes(&self) -> Vec<Pane> {
        let mut panes = vec![Pane::Summary];

        if matches!(self.node.kind, NodeKind::Request { .. }) {
            panes.extend([Pane::Body, Pane::Stream, Pane::Diff, Pane::Curl]);
        } else if self.node.call().is_some() {
            panes.push(Pane::Schema);
            if self
                .result()
                .is_some_and(|result| !result.traffic.is_empty())
            {
                panes.push(Pane::Traffic);
            }
            if self.rerun.is_some() {
                panes.push(Pane::Rerun);
            }
        }
        panes
    }

    pub fn copy(&self, pane: Pane) -> Effect {
        match self.why_missing(pane) {
            Some(reason) => Effect::Warn(reason),
            None => Effect::Copy(self.source(pane)),
        }
    }

    pub fn lines(&self, pane: Pane, width: usize, theme: &Theme) -> Lines {
        if let Some(reason) = self.why_missing(pane) {
            return wrap::text(&reason, theme.dim, width);
        }
        if pane == Pane::Summary {
            return self
                .facts()
                .iter()
                .flat_map(|fact| fact.lines(width, theme))
                .collect();
        }

        let text = shortened(&self.source(pane));
        match pane {
            Pane::Body | Pane::Schema => markdown::code(&text, "json", width, theme),
            Pane::Diff | Pane::Rerun => value::diff(&text, width, theme),
            _ => wrap::text(&text, Style::new(), width),
        }
    }

    /// What to say if the pane needs the request, and that is not there.
    fn why_missing(&self, pane: Pane) -> Option<String> {
        if !pane.needs_request() {
            return None;
        }

        match self.request {
            None => Some("Reading…".to_owned()),
            Some(Err(error)) => Some(format!("It cannot be read: {error:#}")),
            Some(Ok(_)) => None,
        }
    }

    /// The whole text of the pane.
    fn source(&self, pane: Pane) -> String {
        let request = self.request.and_then(|request| request.as_ref().ok());

        let text = match pane {
            Pane::Summary => Some(self.facts().iter().map(Fact::text).collect()),
            Pane::Schema => Some(self.schema_text()),
            Pane::Traffic => self.result().map(|result| result.traffic.join("\n")),
            Pane::Rerun => self.rerun.map(rerun_text),
            Pane::Body => request.map(|request| request.body.clone()),
            Pane::Stream => request.map(|request| request.stream.clone()),
            Pane::Diff => request.map(|request| request.diff.clone()),
            Pane::Curl => request.map(|request| request.curl.clone()),
        };
        text.unwrap_or_default()
    }

    fn result(&self) -> Option<&ToolResult> {
        self.node.call()?.1
    }

    fn schema_text(&self) -> String {
        match self.result().and_then(|result| result.parameters.as_ref()) {
            Some(schema) => json::pretty(schema),
            None => "No schema is recorded for this call.".to_owned(),
        }
    }

    fn facts(&self) -> Vec<Fact> {
        let node = self.node;

        let mut facts = if let NodeKind::Request { exchange, .. } = &node.kind {
            request_facts(node, exchange)
        } else if let Some((call, result)) = node.call() {
            call_facts(call, result, self.faults)
        } else if let Some(step) = node.step() {
            step_facts(step)
        } else {
            message_facts(node)
        };

        facts.retain(|fact| !fact.value.is_empty());
        facts
    }
}

/// One entry of the summary. An empty one is left out.
struct Fact {
    label: &'static str,
    value: String,
    is_problem: bool,
}

impl Fact {
    fn new(label: &'static str, value: impl Into<String>) -> Self {
        Self {
            label,
            value: value.into(),
            is_problem: false,
        }
    }

    fn problem(label: &'static str, value: impl Into<String>) -> Self {
        Self {
            is_problem: true,
            ..Self::new(label, value)
        }
    }

    fn text(&self) -> String {
        format!("{}: {}\n", self.label, self.value)
    }

    fn lines(&self, width: usize, theme: &Theme) -> Lines {
        let style = if self.is_problem {
            theme.error
        } else {
            Style::new()
        };
        let label = Span::styled(wrap::pad(self.label, LABEL_WIDTH), theme.dim);
        let value = Span::styled(shortened(self.value.trim_end()), style);

        wrap::labelled(&[label], &[value], width)
    }
}

fn shortened(text: &str) -> String {
    if text.len() <= MOST_BYTES_SHOWN {
        return text.to_owned();
    }

    let start = &text[..text.floor_char_boundary(MOST_BYTES_SHOWN)];
    format!("{start}\n… copy this for all of it")
}

fn rerun_text(rerun: &Rerun) -> String {
    let arguments = rerun
        .result
        .edited_arguments
        .as_ref()
        .unwrap_or(&Value::Null);
    let diff = match rerun.diff.as_str() {
        "" => "The result is the same.",
        diff => diff.trim_start_matches("--- recorded\n+++ now\n"),
    };

    format!("Ran with {arguments}\n{diff}")
}

fn value_text(value: &Value) -> String {
    match value {
        Value::Null => String::new(),
        Value::String(text) => text.clone(),
        _ if value.to_string().len() > LONGEST_INLINE_JSON => json::pretty(value),
        _ => value.to_string(),
    }
}

fn message_facts(node: &Node) -> Vec<Fact> {
    let subject = node.subject();
    let text = if subject.error {
        Fact::problem("error", subject.text)
    } else {
        Fact::new("text", subject.text)
    };

    vec![Fact::new("agent", subject.agent), text]
}

fn step_facts(step: &StepRecord) -> Vec<Fact> {
    let took = time::short_duration(step.duration_ms);

    vec![
        Fact::new("step", &step.step),
        Fact::new("state", format!("{} in {took}", step.state.word())),
        Fact::problem("error", step.error.clone().unwrap_or_default()),
        Fact::new("input", value_text(&step.input)),
        Fact::new("output", value_text(&step.output)),
    ]
}

fn request_facts(node: &Node, exchange: &ExchangeSummary) -> Vec<Fact> {
    let took = time::short_duration(exchange.duration_ms);
    let status = match exchange.status {
        Some(status) => format!("HTTP {status} "),
        None => String::new(),
    };

    let mut facts = vec![
        Fact::new("model", format!("{} ({})", exchange.model, exchange.api)),
        Fact::new("address", &exchange.url),
        Fact::new("took", format!("{took} {status}")),
        Fact::problem("error", exchange.error.clone().unwrap_or_default()),
    ];

    if let Some(reply) = node.reply() {
        let calls: Vec<&str> = reply.calls.iter().map(|call| &*call.name).collect();
        if let Some(usage) = reply.usage {
            facts.push(Fact::new("usage", usage.to_string()));
        }
        facts.push(Fact::new("reply", &reply.text));
        facts.push(Fact::new("calls", calls.join(", ")));
        facts.push(Fact::new("reasoning", &reply.reasoning));
    }
    facts
}

fn call_facts(call: &ToolCall, result: Option<&ToolResult>, faults: &[String]) -> Vec<Fact> {
    let state = result.map_or("not ended".to_owned(), call_state);
    let mut facts = vec![Fact::new("state", state), Fact::new("raw", &call.arguments)];

    match call.parse_arguments() {
        Ok(arguments) => facts.push(Fact::new("parsed", one_field_a_line(&arguments))),
        Err(error) => facts.push(Fact::problem("fault", format!("not valid JSON: {error}"))),
    }
    facts.extend(faults.iter().map(|fault| Fact::problem("fault", fault)));

    let Some(result) = result else {
        return facts;
    };
    if let Some(arguments) = &result.edited_arguments {
        facts.push(Fact::new("ran with", value_text(arguments)));
    }
    facts.push(Fact::new("output", &result.output));
    if let Some(cap) = result.cap {
        facts.push(Fact::new(
            "cap",
            format!("the model is sent the first {cap} bytes"),
        ));
    }
    facts.push(Fact::new("stderr", &result.stderr));
    facts
}

fn one_field_a_line(arguments: &Value) -> String {
    let Some(fields) = arguments.as_object() else {
        return String::new();
    };

    let lines: Vec<String> = fields
        .iter()
        .map(|(name, value)| format!("{name} = {value}"))
        .collect();
    lines.join("\n")
}

fn call_state(result: &ToolResult) -> String {
    let mut parts = vec![result.outcome.word().to_owned()];
    parts.extend(result.exit_code.map(|code| format!("exit code {code}")));
    parts.extend(result.duration_ms.map(time::short_duration));

    if let Some(approver) = result.approved_by {
        let who = match approver {
            Approver::Configuration => "the configuration",
            Approver::Person => "a person",
            Approver::Session => "a person, for the session",
        };
        parts.push(format!("approved by {who}"));
    }
    if result.by_hand {
        parts.push("written by hand".to_owned());
    }
    parts.join(" · ")
}
