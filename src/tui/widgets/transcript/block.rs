//! One thing in a transcript, and how it looks.

use std::time::Instant;

use ratatui::{
    style::Style,
    text::{Line, Span},
};
use serde_json::Value;

use super::Views;
use crate::{
    config::Show,
    message::{
        Mark, Outcome, Pattern, Prompt, Role, StepRecord, StepState, Subject, ToolCall, ToolResult,
    },
    schema::Schema,
    text::{count, time},
    tui::{
        layer::Preferences,
        theme::Theme,
        widgets::{value, wrap, wrap::Lines},
    },
};

/// Lines that a folded panel shows, and a folded prompt.
const FOLDED_OUTPUT: usize = 6;
const FOLDED_PROMPT: usize = 20;
/// Bytes of a text that are laid out, folded and unfolded. Copying gives all of it.
const FOLDED_BYTES: usize = 16 * 1024;
const UNFOLDED_BYTES: usize = 512 * 1024;

pub struct Block {
    pub content: Content,
    /// Its message's place in the record, if it is in the record.
    pub position: Option<usize>,
    pub(super) agent: String,
    pub(super) mode: Option<String>,
    pub(super) mark: Option<Mark>,
    pub(super) unfolded: bool,
    pub(super) layout: Option<(usize, Lines)>,
}

pub enum Content {
    Prompt(Prompt),
    Thought(String),
    Reply(String),
    Call(Box<Call>),
    Notice(String),
    Error(String),
    Summary(String),
    Step(Box<StepRecord>, String),
    /// A structured reply, as far as it has streamed in.
    Form(Schema, Value),
}

pub struct Call {
    pub call: ToolCall,
    pub state: CallState,
    pub progress: String,
}

pub enum CallState {
    Waiting,
    Asking,
    Running(Instant),
    Ended(ToolResult),
}

impl Call {
    pub fn result(&self) -> Option<&ToolResult> {
        if let CallState::Ended(result) = &self.state {
            Some(result)
        } else {
            None
        }
    }

    /// The arguments that ran.
    pub fn arguments(&self) -> Value {
        self.result()
            .and_then(|result| result.edited_arguments.clone())
            .unwrap_or_else(|| self.call.shown_arguments())
    }

    fn status(&self, theme: &Theme) -> Span<'static> {
        match &self.state {
            CallState::Waiting => Span::styled("· waiting", theme.dim),
            CallState::Asking => Span::styled("? waits for you", theme.warning),
            CallState::Running(since) => Span::styled(
                format!(
                    "● running {}",
                    time::short_duration(since.elapsed().as_millis() as u64)
                ),
                theme.accent,
            ),
            CallState::Ended(result) => {
                let (sign, style) = match result.outcome {
                    Outcome::Done => ("✓", theme.ok),
                    Outcome::Failed | Outcome::Invalid => ("✗", theme.error),
                    Outcome::Refused | Outcome::Cancelled => ("⊘", theme.warning),
                };
                let edited = if result.by_hand {
                    "by hand, "
                } else if result.edited_arguments.is_some() {
                    "edited, "
                } else {
                    ""
                };
                let took = result.duration_ms.map_or(String::new(), |took| {
                    format!(" {}", time::short_duration(took))
                });
                Span::styled(
                    format!("{sign} {edited}{}{took}", result.outcome.word()),
                    style,
                )
            }
        }
    }
}

impl Block {
    pub fn new(content: Content) -> Self {
        Self {
            content,
            position: None,
            agent: String::new(),
            mode: None,
            mark: None,
            unfolded: false,
            layout: None,
        }
    }

    /// The block, for a change that its layout must follow.
    pub(super) fn edit(&mut self) -> &mut Self {
        self.layout = None;
        self
    }

    /// Its source: a message's text, or a call's output.
    pub fn text(&self) -> &str {
        match &self.content {
            Content::Prompt(prompt) => &prompt.text,
            Content::Call(call) => call.result().map_or("", |result| &result.output),
            Content::Thought(text)
            | Content::Reply(text)
            | Content::Notice(text)
            | Content::Error(text)
            | Content::Step(_, text)
            | Content::Summary(text) => text,
            Content::Form(..) => "",
        }
    }

    pub(super) fn searchable(&self) -> String {
        match &self.content {
            Content::Call(call) => {
                format!("{} {} {}", call.call.name, call.call.arguments, self.text())
            }
            _ => self.text().to_owned(),
        }
    }

    pub(super) fn subject(&self) -> Subject<'_> {
        let (role, tool, error) = match &self.content {
            Content::Prompt(_) => (Role::User, None, false),
            Content::Thought(_) | Content::Reply(_) | Content::Form(..) => {
                (Role::Assistant, None, false)
            }
            Content::Step(step, _) => (Role::Assistant, None, step.state == StepState::Failed),
            Content::Call(call) => (
                Role::Tool,
                Some(&*call.call.name),
                call.result().is_some_and(|result| !result.is_ok()),
            ),
            other => (Role::Notice, None, matches!(other, Content::Error(_))),
        };
        Subject {
            role,
            agent: &self.agent,
            mode: self.mode.as_deref(),
            tool,
            error,
            text: self.text(),
        }
    }

    /// A call that has not ended is always drawn, whatever the views say.
    pub(super) fn has_view(&self) -> bool {
        match &self.content {
            Content::Call(call) => call.result().is_some(),
            Content::Thought(_) | Content::Form(..) => false,
            _ => true,
        }
    }

    /// Its lines, after a blank one; none at all if it is hidden.
    pub(super) fn lines(
        &mut self,
        width: usize,
        filter: Option<&Pattern>,
        views: &Views,
        prefs: &Preferences,
    ) -> &[Line<'static>] {
        let is_running = matches!(&self.content, Content::Call(call) if matches!(call.state, CallState::Running(_)));
        if is_running
            || self
                .layout
                .as_ref()
                .is_none_or(|(laid_out, _)| *laid_out != width)
        {
            let is_shown =
                filter.is_none_or(|filter| filter.matches(&self.subject())) && !views.hides(self);
            let lines = if is_shown {
                [vec![Line::default()], self.render(width, views, prefs)].concat()
            } else {
                Vec::new()
            };
            self.layout = Some((width, lines));
        }
        self.layout.as_ref().map_or(&[], |(_, lines)| lines)
    }

    fn render(&self, width: usize, views: &Views, prefs: &Preferences) -> Lines {
        let theme = &prefs.theme;
        let (inner, blank) = (width.saturating_sub(2), [Span::raw("  ")]);
        let led = |sign: &'static str, style: Style, lines: Lines| {
            wrap::hang(lines, &[Span::styled(sign, style)], &blank)
        };
        let tinted = |lines: Lines, style: Style| -> Lines {
            lines
                .into_iter()
                .map(|line| {
                    line.spans
                        .into_iter()
                        .map(|span| Span::styled(span.content, style.patch(span.style)))
                        .collect()
                })
                .collect()
        };
        let mut lines = match &self.content {
            Content::Prompt(prompt) => {
                let files = prompt.attachments.iter().flat_map(|file| {
                    wrap::text(
                        &format!("+ {} ({})", file.name, file.media_type),
                        theme.dim,
                        inner,
                    )
                });
                let text = tinted(
                    self.body(inner, FOLDED_PROMPT, views, theme),
                    Style::new().bold(),
                );
                led("› ", theme.heading, text.into_iter().chain(files).collect())
            }
            Content::Reply(_) => {
                let speaker = (self.agent != crate::config::DEFAULT_AGENT)
                    .then(|| wrap::span(wrap::clip(&self.agent, inner), theme.heading).into());
                led(
                    "  ",
                    theme.dim,
                    speaker
                        .into_iter()
                        .chain(self.body(inner, usize::MAX, views, theme))
                        .collect(),
                )
            }
            Content::Form(schema, value) => {
                crate::tui::widgets::form::Form::new(schema, Some(value.clone()))
                    .into_lines(width, prefs)
            }
            Content::Step(step, text) => {
                let is_whole = self.unfolded || step.speaks || step.error.is_some();
                let below = if is_whole && !text.is_empty() {
                    self.body(inner, usize::MAX, views, theme)
                } else {
                    Vec::new()
                };
                [
                    vec![step_heading(
                        step,
                        if is_whole { "" } else { text },
                        width,
                        theme,
                    )],
                    led("  ", theme.dim, below),
                ]
                .concat()
            }
            Content::Notice(_) => led(
                "· ",
                theme.dim,
                tinted(self.body(inner, usize::MAX, views, theme), theme.dim),
            ),
            Content::Error(_) => led(
                "✗ ",
                theme.error,
                tinted(self.body(inner, usize::MAX, views, theme), theme.error),
            ),
            Content::Thought(text) => self.aside("Reasoning", text, inner, theme),
            Content::Summary(text) => {
                self.aside("Summary of the earlier messages", text, inner, theme)
            }
            Content::Call(call) => self.panel(call, width, views, theme),
        };
        lines.extend(self.mark.map(|mark| {
            Span::styled(
                if mark == Mark::Pinned {
                    "  [pinned in the context]"
                } else {
                    "  [left out of the context]"
                },
                theme.warning,
            )
            .into()
        }));
        lines
    }

    fn fold_sign(&self) -> &'static str {
        if self.unfolded { "▾" } else { "▸" }
    }

    fn aside(&self, title: &str, text: &str, width: usize, theme: &Theme) -> Lines {
        let heading = format!(
            "{} {title} ({})",
            self.fold_sign(),
            count(text.split_whitespace().count(), "word")
        );
        let text = if self.unfolded {
            wrap::text(text.trim(), theme.dim.italic(), width)
        } else {
            Vec::new()
        };
        [
            vec![Span::styled(heading, theme.dim).into()],
            wrap::hang(text, &[Span::raw("  ")], &[Span::raw("  ")]),
        ]
        .concat()
    }

    /// The text in its view, cut to `folded` lines unless the block is unfolded.
    fn body(&self, width: usize, folded: usize, views: &Views, theme: &Theme) -> Lines {
        let (text, chosen) = (self.text(), views.choose(self));
        let is_collapsed = chosen
            .as_ref()
            .is_some_and(|chosen| chosen.view.show == Show::Collapsed);
        let most = if self.unfolded {
            usize::MAX
        } else if is_collapsed {
            0
        } else {
            folded
        };
        let start = &text[..text.floor_char_boundary(if most == usize::MAX {
            UNFOLDED_BYTES
        } else {
            FOLDED_BYTES
        })];
        let (mut lines, problem, rest) = match chosen.map(|chosen| chosen.draw(self, width, theme))
        {
            Some(Ok(lines)) => (lines, None, ""),
            failed => (
                wrap::text(start.trim_end_matches('\n'), Style::new(), width),
                failed.and_then(Result::err),
                &text[start.len()..],
            ),
        };
        // One line over would only give way to a line that says so.
        let kept = if most > 0 && lines.len() <= most.saturating_add(1) {
            lines.len()
        } else {
            most
        };
        let hidden = lines.len() - kept + rest.lines().count();
        lines.truncate(kept);
        let more = format!(
            "{} {} {}",
            if self.unfolded { "…" } else { "▸" },
            count(hidden, "line"),
            if self.unfolded {
                "more; copy the message for all of it"
            } else {
                "folded"
            }
        );
        lines.extend((hidden > 0).then(|| Span::styled(more, theme.dim).into()));
        lines.extend(
            problem
                .into_iter()
                .flat_map(|problem| wrap::text(&format!("! {problem}"), theme.warning, width)),
        );
        lines
    }

    fn panel(&self, call: &Call, width: usize, views: &Views, theme: &Theme) -> Lines {
        let (inner, arguments, status) = (
            width.saturating_sub(4),
            call.arguments(),
            call.status(theme),
        );
        let rule = |text: String| Span::styled(text, theme.border);
        let name = wrap::clip(
            &call.call.name,
            inner.saturating_sub(status.width() + 8).max(4),
        );
        let fill = width.saturating_sub(wrap::width(&name) + status.width() + 10);
        let title = [
            rule("╭ ".into()),
            Span::styled(format!("{} {name}", self.fold_sign()), theme.heading),
            rule(format!(" {}── ", "─".repeat(fill))),
            status,
            rule(" ╮".into()),
        ];

        let mut inside = match &arguments {
            Value::Object(fields) if fields.is_empty() => Vec::new(),
            _ if self.unfolded => value::tree(&arguments, inner, theme),
            Value::Object(fields) => {
                let pairs: Vec<String> = fields
                    .iter()
                    .map(|(name, value)| format!("{name}: {value}"))
                    .collect();
                vec![Span::styled(wrap::clip(&pairs.join(", "), inner), theme.dim).into()]
            }
            other => vec![Span::styled(wrap::clip(&other.to_string(), inner), theme.dim).into()],
        };
        if matches!(call.state, CallState::Running(_)) && !call.progress.is_empty() {
            inside.push(Span::raw(wrap::clip(&call.progress, inner)).into());
        }
        if let Some(result) = call.result() {
            inside.extend(
                (self.unfolded && !inside.is_empty()).then(|| rule("┄".repeat(inner)).into()),
            );
            inside.extend(if result.output.is_empty() {
                wrap::text("(no output)", theme.dim, inner)
            } else {
                self.body(inner, FOLDED_OUTPUT, views, theme)
            });
            if self.unfolded && result.is_ok() && !result.stderr.is_empty() {
                inside.extend(wrap::text(
                    &format!(
                        "stderr: {}",
                        &result.stderr[..result.stderr.floor_char_boundary(FOLDED_BYTES)]
                    ),
                    theme.warning,
                    inner,
                ));
            }
        }
        let framed = inside.into_iter().map(|line| {
            let slack = Span::raw(" ".repeat(inner.saturating_sub(line.width())));
            Line::from(
                [
                    vec![rule("│ ".into())],
                    line.spans,
                    vec![slack, rule(" │".into())],
                ]
                .concat(),
            )
        });
        let bottom = rule(format!("╰{}╯", "─".repeat(width.saturating_sub(2))));
        [Line::from(title.to_vec())]
            .into_iter()
            .chain(framed)
            .chain([bottom.into()])
            .collect()
    }
}

fn step_heading(step: &StepRecord, glimpse: &str, width: usize, theme: &Theme) -> Line<'static> {
    let (sign, style) = match step.state {
        StepState::Done => ("✓", theme.ok),
        StepState::Failed => ("✗", theme.error),
        _ => ("·", theme.warning),
    };
    let state = if step.state == StepState::Done {
        time::short_duration(step.duration_ms)
    } else {
        step.state.word().to_owned()
    };
    let tokens = Some(step.usage.tokens())
        .filter(|tokens| *tokens > 0)
        .map_or(String::new(), |tokens| {
            format!(", {}", count(tokens, "token"))
        });
    let name = wrap::clip(&step.step, width / 2);
    let rest = wrap::clip(
        &format!("  {state}{tokens}  {glimpse}"),
        width.saturating_sub(wrap::width(&name) + 2),
    );
    Line::from(vec![
        Span::styled(format!("{sign} "), style),
        Span::styled(name, theme.heading),
        Span::styled(rest, theme.dim),
    ])
}
