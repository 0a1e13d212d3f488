//! What there is to know about one node.

use ratatui::{style::Style, text::Span};
use serde_json::Value;

use crate::{
    agent::{
        replay,
        timeline::{Node, What},
    },
    message::{Approver, ToolCall, ToolResult},
    schema::Schema,
    store::ExchangeSummary,
    text::{json, time},
    tui::{
        jobs::RequestTexts,
        theme::Theme,
        widgets::{
            markdown, value,
            wrap::{self, Lines},
        },
    },
};

/// Bytes of one part that are laid out. Copying gives all of it.
const LONGEST: usize = 256 * 1024;
const LABELS: usize = 11;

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
        [
            "Summary", "Schema", "MCP", "Re-run", "Body", "Stream", "Diff", "curl",
        ][self as usize]
    }
}

pub fn panes(node: &Node, has_rerun: bool) -> Vec<Pane> {
    match (&node.what, node.call()) {
        (What::Request { .. }, _) => vec![
            Pane::Summary,
            Pane::Body,
            Pane::Stream,
            Pane::Diff,
            Pane::Curl,
        ],
        (_, Some((_, result))) => {
            let traffic = result
                .is_some_and(|result| !result.traffic.is_empty())
                .then_some(Pane::Traffic);
            [Pane::Summary, Pane::Schema]
                .into_iter()
                .chain(traffic)
                .chain(has_rerun.then_some(Pane::Rerun))
                .collect()
        }
        _ => vec![Pane::Summary],
    }
}

pub fn source(
    node: &Node,
    pane: Pane,
    rerun: Option<&ToolResult>,
    request: Option<&RequestTexts>,
) -> String {
    let result = node.call().and_then(|(_, result)| result);
    let or = |text: String, otherwise: &str| {
        if text.is_empty() {
            otherwise.to_owned()
        } else {
            text
        }
    };
    match (pane, request) {
        (Pane::Body | Pane::Stream | Pane::Diff | Pane::Curl, None) => String::new(),
        (Pane::Body, Some(request)) => request.body.clone(),
        (Pane::Stream, Some(request)) => request.stream.clone(),
        (Pane::Diff, Some(request)) => request.diff.clone(),
        (Pane::Curl, Some(request)) => request.curl.clone(),
        (Pane::Schema, _) => result.and_then(|result| result.parameters.as_ref()).map_or(
            "No schema is recorded for this call.".to_owned(),
            json::pretty,
        ),
        (Pane::Traffic, _) => result
            .map(|result| result.traffic.join("\n"))
            .unwrap_or_default(),
        (Pane::Rerun, _) => {
            let Some(rerun) = rerun else {
                return String::new();
            };
            let diff = or(
                replay::compare(result.unwrap_or(&ToolResult::default()), rerun),
                "The result is the same.",
            );
            let diff = diff.trim_start_matches("--- recorded\n+++ now\n");
            format!(
                "Ran with {}\n{diff}",
                rerun.edited_arguments.clone().unwrap_or_default()
            )
        }
        _ => facts(node)
            .iter()
            .map(|(label, text)| format!("{label}: {text}\n"))
            .collect(),
    }
}

pub fn lines(
    node: &Node,
    pane: Pane,
    rerun: Option<&ToolResult>,
    request: Option<&RequestTexts>,
    width: usize,
    theme: &Theme,
) -> Lines {
    let start = |text: &str| match text.len() > LONGEST {
        true => format!(
            "{}\n… copy this for all of it",
            &text[..text.floor_char_boundary(LONGEST)]
        ),
        false => text.to_owned(),
    };
    let fact = |(label, text): (&str, String)| {
        let style = if matches!(label, "error" | "fault") {
            theme.error
        } else {
            Style::new()
        };
        wrap::labelled(
            &[Span::styled(wrap::pad(label, LABELS), theme.dim)],
            &[Span::styled(start(text.trim_end()), style)],
            width,
        )
    };
    match pane {
        Pane::Summary => facts(node).into_iter().flat_map(fact).collect(),
        Pane::Body | Pane::Schema => markdown::code(
            &start(&source(node, pane, rerun, request)),
            "json",
            width,
            theme,
        ),
        Pane::Diff | Pane::Rerun => {
            value::diff(&start(&source(node, pane, rerun, request)), width, theme)
        }
        _ => wrap::text(
            &start(&source(node, pane, rerun, request)),
            Style::new(),
            width,
        ),
    }
}

fn facts(node: &Node) -> Vec<(&'static str, String)> {
    let mut facts = match (&node.what, node.call(), node.step()) {
        (What::Request { exchange, .. }, ..) => request_facts(node, exchange),
        (_, Some((call, result)), _) => call_facts(call, result),
        (.., Some(step)) => vec![
            ("step", step.step.clone()),
            (
                "state",
                format!(
                    "{} in {}",
                    step.state.word(),
                    time::short_duration(step.duration_ms)
                ),
            ),
            ("error", step.error.clone().unwrap_or_default()),
            ("input", shown(&step.input)),
            ("output", shown(&step.output)),
        ],
        _ => vec![
            ("agent", node.subject().agent.to_owned()),
            (
                if node.subject().error {
                    "error"
                } else {
                    "text"
                },
                node.subject().text.to_owned(),
            ),
        ],
    };
    facts.retain(|(_, text)| !text.is_empty());
    facts
}

fn shown(value: &Value) -> String {
    match value {
        Value::Null => String::new(),
        Value::String(text) => text.clone(),
        _ => Some(value.to_string())
            .filter(|line| line.len() <= 60)
            .unwrap_or_else(|| json::pretty(value)),
    }
}

fn request_facts(node: &Node, exchange: &ExchangeSummary) -> Vec<(&'static str, String)> {
    let (reply, status) = (
        node.reply().cloned().unwrap_or_default(),
        exchange
            .status
            .map_or(String::new(), |status| format!("HTTP {status} ")),
    );
    vec![
        ("model", format!("{} ({})", exchange.model, exchange.api)),
        ("address", exchange.url.clone()),
        (
            "took",
            format!("{} {status}", time::short_duration(exchange.duration_ms)),
        ),
        ("error", exchange.error.clone().unwrap_or_default()),
        (
            "usage",
            reply
                .usage
                .map(|usage| usage.to_string())
                .unwrap_or_default(),
        ),
        ("reply", reply.text),
        (
            "calls",
            reply
                .calls
                .iter()
                .map(|call| &*call.name)
                .collect::<Vec<_>>()
                .join(", "),
        ),
        ("reasoning", reply.reasoning),
    ]
}

fn call_facts(call: &ToolCall, result: Option<&ToolResult>) -> Vec<(&'static str, String)> {
    let (parsed, mut facts) = (
        call.parse_arguments(),
        vec![("raw", call.arguments.clone())],
    );
    let schema = result.and_then(|result| Schema::new(result.parameters.clone()?).ok());
    match &parsed {
        Ok(arguments) => {
            let fields = arguments
                .as_object()
                .into_iter()
                .flatten()
                .map(|(name, value)| format!("{name} = {value}"));
            facts.push(("parsed", fields.collect::<Vec<_>>().join("\n")));
            facts.extend(
                schema
                    .iter()
                    .flat_map(|schema| schema.faults(arguments))
                    .map(|fault| ("fault", fault.to_string())),
            );
        }
        Err(error) => facts.push(("fault", format!("not valid JSON: {error}"))),
    }
    let Some(result) = result else {
        return [vec![("state", "not ended".to_owned())], facts].concat();
    };
    let approver = result.approved_by.map(|approver| match approver {
        Approver::Configuration => "approved by the configuration",
        Approver::Person => "approved by a person",
        Approver::Session => "approved by a person, for the session",
    });
    let (took, exit) = (
        result.duration_ms.map(time::short_duration),
        result.exit_code.map(|code| format!("exit code {code}")),
    );
    let state = [
        Some(result.outcome.word().to_owned()),
        exit,
        took,
        approver.map(str::to_owned),
        result.by_hand.then(|| "written by hand".to_owned()),
    ];
    facts.insert(
        0,
        (
            "state",
            state.into_iter().flatten().collect::<Vec<_>>().join(" · "),
        ),
    );
    facts.extend([
        (
            "ran with",
            result
                .edited_arguments
                .as_ref()
                .map(shown)
                .unwrap_or_default(),
        ),
        ("output", result.output.clone()),
        (
            "cap",
            result
                .cap
                .map(|cap| format!("the model is sent the first {cap} bytes"))
                .unwrap_or_default(),
        ),
        ("stderr", result.stderr.clone()),
    ]);
    facts
}
