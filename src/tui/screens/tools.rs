//! The tool browser, which also shows the MCP servers.

use ratatui::{
    Frame,
    layout::{Constraint, Layout, Rect},
    style::Style,
    text::{Line, Span},
};

use crate::{
    text::json,
    tools::Policy,
    tui::{
        action::Action,
        jobs::{ServerRow, ToolRow},
        layer::{Effect, Effects, Input, Layer, Look},
        widgets::{
            frame::{self, Scroll},
            markdown, picker,
            wrap::{self, Lines},
        },
    },
};

pub struct Browser {
    tools: Vec<ToolRow>,
    servers: Vec<ServerRow>,
    policy: Policy,
    selected: usize,
    list: Scroll,
    details: Scroll,
}

impl Browser {
    pub fn open(tools: Vec<ToolRow>, servers: Vec<ServerRow>, policy: Policy) -> Effect {
        Effect::Open(Box::new(Self {
            tools,
            servers,
            policy,
            selected: 0,
            list: Scroll::default(),
            details: Scroll::default(),
        }))
    }

    fn server(&self) -> Option<&ServerRow> {
        self.servers
            .get(self.selected.checked_sub(self.tools.len())?)
    }

    fn details(&self, width: usize, look: &Look) -> Lines {
        let theme = &look.theme;
        let Some(ToolRow { entry, .. }) = self.tools.get(self.selected) else {
            let Some(ServerRow { status, log, .. }) = self.server() else {
                return Vec::new();
            };
            let entry = |line: &String| {
                let (sign, text) = line.split_once(' ').unwrap_or(("", line));
                wrap::labelled(
                    &[wrap::span(format!("{sign} "), theme.accent)],
                    &[Span::raw(text)],
                    width,
                )
            };
            let latest_first = log.iter().rev().take(200).flat_map(entry);
            return wrap::text(status, Style::new(), width)
                .into_iter()
                .chain(latest_first)
                .collect();
        };
        let source = entry.source.rsplit('/').next().unwrap_or_default();
        let facts = format!(
            "From {source} · approval: {}{}",
            entry.approval.word(),
            if entry.read_only { " · read-only" } else { "" }
        );
        [
            wrap::text(&entry.spec.description, Style::new(), width),
            wrap::text(&facts, theme.dim, width),
            markdown::code(&json::pretty(&entry.spec.parameters), "json", width, theme),
        ]
        .concat()
    }
}

impl Layer for Browser {
    fn actions(&self) -> Vec<Action> {
        let own: &[Action] = if self.server().is_some() {
            &[Action::Restart]
        } else {
            &[Action::Use, Action::Switch]
        };
        [
            own,
            &[Action::Close, Action::Up, Action::Down],
            &Action::SCROLLING,
        ]
        .concat()
    }

    fn is_typing(&self) -> bool {
        false
    }

    fn handle(&mut self, input: Input, effects: &mut Effects) {
        let last = (self.tools.len() + self.servers.len()).saturating_sub(1);
        match (input, self.tools.get_mut(self.selected)) {
            (Input::Action(Action::Close, _), _) => effects.push(Effect::Close),
            (Input::Action(Action::Up, _), _) => {
                (self.selected, self.details.top) = (self.selected.saturating_sub(1), 0)
            }
            (Input::Action(Action::Down, _), _) => {
                (self.selected, self.details.top) = (last.min(self.selected + 1), 0)
            }
            (Input::Action(Action::Switch, _), Some(row)) => {
                row.is_on ^= true;
                self.policy
                    .choices()
                    .switched
                    .insert(row.entry.name.clone(), row.is_on);
            }
            (Input::Action(Action::Use, _), Some(row)) => effects.extend([
                Effect::Close,
                Effect::Do(Action::Call, Some(row.entry.name.clone())),
            ]),
            (Input::Action(Action::Restart, _), _) => effects.extend([
                Effect::Close,
                Effect::Do(
                    Action::Servers,
                    self.server().map(|server| server.name.clone()),
                ),
            ]),
            (other, _) => _ = self.details.handle(&other),
        }
    }

    fn draw(&mut self, frame: &mut Frame, area: Rect, look: &Look) {
        let title = if self.tools.is_empty() {
            "MCP servers, with the latest of their log first"
        } else {
            "Tools"
        };
        let inside = frame::pop_up(frame, area, (110, area.height.into()), title, &look.theme);
        let tools = self.tools.iter().map(|row| {
            (
                format!(
                    "[{}] {}",
                    if row.is_on { "x" } else { " " },
                    row.entry.spec.name
                ),
                &*row.entry.spec.description,
            )
        });
        let rows: Vec<(String, &str)> = tools
            .chain(
                self.servers
                    .iter()
                    .map(|server| (format!("server {}", server.name), &*server.status)),
            )
            .collect();
        let height = frame::rows(rows.len()).min(inside.height / 2);
        let [list, rule, details] = Layout::vertical([
            Constraint::Length(height),
            Constraint::Length(1),
            Constraint::Fill(1),
        ])
        .areas(inside);
        self.list.reveal(self.selected, self.selected, list);
        self.list.draw(
            frame,
            list,
            &picker::list(
                rows.iter().map(|(label, about)| (&**label, *about)),
                self.selected,
                list.width.into(),
                &look.theme,
            ),
            &look.theme,
        );
        frame.render_widget(
            Line::styled("┄".repeat(rule.width.into()), look.theme.border),
            rule,
        );
        let lines = self.details(details.width.into(), look);
        self.details.draw(frame, details, &lines, &look.theme);
    }
}
