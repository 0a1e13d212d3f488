//! The tool browser, which also shows the MCP servers.

use ratatui::{
    Frame,
    layout::{Constraint, Layout, Rect},
    style::Style,
    text::{Line, Span},
};

use crate::{
    text::json,
    tools::{Entry, Policy},
    tui::{
        action::Action,
        command::{Arguments, Command, Invocation},
        jobs::{ServerStatus, ToolListing, ToolStatus},
        layer::{Effect, Effects, Input, Layer, Preferences},
        theme::Theme,
        widgets::{
            frame::{self, Scroll},
            line_cache::LineCache,
            markdown, picker,
            wrap::{self, Lines},
        },
    },
};

const WIDTH: u16 = 110;
const MOST_LOG_LINES: usize = 200;

/// A list of the tools and then the servers, above the details of the selected one.
pub struct ToolBrowser {
    tools: Vec<ToolStatus>,
    servers: Vec<ServerStatus>,
    policy: Policy,
    selected: usize,
    list_scroll: Scroll,
    details: LineCache,
    details_scroll: Scroll,
}

impl ToolBrowser {
    pub fn open(listing: ToolListing) -> Effect {
        Effect::Open(Box::new(Self {
            tools: listing.tools,
            servers: listing.servers,
            policy: listing.policy,
            selected: 0,
            list_scroll: Scroll::default(),
            details: LineCache::default(),
            details_scroll: Scroll::default(),
        }))
    }

    fn selected_server(&self) -> Option<&ServerStatus> {
        self.servers
            .get(self.selected.checked_sub(self.tools.len())?)
    }

    fn select(&mut self, index: usize) {
        let last = (self.tools.len() + self.servers.len()).saturating_sub(1);
        self.selected = index.min(last);
        self.details.clear();
        self.details_scroll.top = 0;
    }

    fn switch_tool(&mut self) {
        if let Some(tool) = self.tools.get_mut(self.selected) {
            tool.is_on = !tool.is_on;
            let name = tool.entry.name.clone();
            self.policy.choices().switched.insert(name, tool.is_on);
        }
    }

    /// Calls the selected tool, or restarts the selected server.
    fn command(&self) -> Option<Command> {
        if let Some(server) = self.selected_server() {
            return Some(Command::RestartServer(server.name.clone()));
        }
        Some(Command::CallTool(Invocation {
            name: self.tools.get(self.selected)?.entry.name.clone(),
            arguments: Arguments::Missing,
        }))
    }

    fn list_lines(&self, width: usize, theme: &Theme) -> Lines {
        let mut entries = Vec::new();
        for tool in &self.tools {
            let spec = &tool.entry.spec;
            let mark = if tool.is_on { "x" } else { " " };
            entries.push((format!("[{mark}] {}", spec.name), &*spec.description));
        }
        for server in &self.servers {
            entries.push((format!("server {}", server.name), &*server.status));
        }

        let entries = entries
            .iter()
            .map(|(label, about)| (label.as_str(), *about));
        picker::list(entries, self.selected, width, theme)
    }

    fn detail_lines(&self, width: usize, theme: &Theme) -> Lines {
        if let Some(tool) = self.tools.get(self.selected) {
            tool_details(&tool.entry, width, theme)
        } else if let Some(server) = self.selected_server() {
            server_details(server, width, theme)
        } else {
            Vec::new()
        }
    }
}

impl Layer for ToolBrowser {
    fn actions(&self) -> Vec<Action> {
        let mut actions = match self.selected_server() {
            Some(_) => vec![Action::Restart],
            None => vec![Action::Use, Action::Switch],
        };
        actions.extend([Action::Close, Action::Up, Action::Down]);
        actions.extend(Action::SCROLLING);
        actions
    }

    fn is_typing(&self) -> bool {
        false
    }

    fn handle(&mut self, input: Input, effects: &mut Effects) {
        match input {
            Input::Action(Action::Close) => effects.push(Effect::Close),
            Input::Action(Action::Up) => self.select(self.selected.saturating_sub(1)),
            Input::Action(Action::Down) => self.select(self.selected + 1),
            Input::Action(Action::Switch) => self.switch_tool(),
            Input::Action(Action::Use | Action::Restart) => {
                if let Some(command) = self.command() {
                    effects.extend([Effect::Close, Effect::Run(command)]);
                }
            }
            other => {
                self.details_scroll.handle(&other);
            }
        }
    }

    fn draw(&mut self, frame: &mut Frame, area: Rect, prefs: &Preferences) {
        let theme = &prefs.theme;
        let title = if self.tools.is_empty() {
            "MCP servers, with the latest of their log first"
        } else {
            "Tools"
        };
        let inside = frame::pop_up(frame, area, (WIDTH, area.height.into()), title, theme);
        let width = usize::from(inside.width);

        let entries = self.list_lines(width, theme);
        let [list, rule, details] = Layout::vertical([
            Constraint::Length(frame::rows(entries.len()).min(inside.height / 2)),
            Constraint::Length(1),
            Constraint::Fill(1),
        ])
        .areas(inside);

        self.list_scroll.reveal(self.selected, self.selected, list);
        self.list_scroll.draw(frame, list, &entries, theme);
        frame.render_widget(Line::styled("┄".repeat(width), theme.border), rule);

        if !self.details.is_fresh(inside.width) {
            self.details
                .set(inside.width, self.detail_lines(width, theme));
        }
        self.details_scroll
            .draw(frame, details, self.details.lines(), theme);
    }
}

fn tool_details(entry: &Entry, width: usize, theme: &Theme) -> Lines {
    let source = entry.source.rsplit('/').next().unwrap_or_default();
    let approval = entry.approval.word();
    let read_only = if entry.read_only { " · read-only" } else { "" };
    let facts = format!("From {source} · approval: {approval}{read_only}");
    let schema = json::pretty(&entry.spec.parameters);

    let mut lines = wrap::text(&entry.spec.description, Style::new(), width);
    lines.extend(wrap::text(&facts, theme.dim, width));
    lines.extend(markdown::code(&schema, "json", width, theme));
    lines
}

fn server_details(server: &ServerStatus, width: usize, theme: &Theme) -> Lines {
    let mut lines = wrap::text(&server.status, Style::new(), width);

    for line in server.log.iter().rev().take(MOST_LOG_LINES) {
        let (sign, text) = line.split_once(' ').unwrap_or(("", line));
        let sign = wrap::span(format!("{sign} "), theme.accent);
        lines.extend(wrap::labelled(&[sign], &[Span::raw(text)], width));
    }
    lines
}
