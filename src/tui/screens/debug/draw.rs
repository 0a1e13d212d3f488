//! Lays the debugger out: side by side where there is room, and otherwise the timeline on top.

use std::ops::Range;

use ratatui::{
    Frame,
    layout::{Constraint, Layout, Position, Rect},
    style::Style,
    text::{Line, Span},
};

use super::{Debugger, Loading};
use crate::{
    agent::timeline::Node,
    text::time,
    tui::{
        action::Action,
        layer::Preferences,
        theme::Theme,
        widgets::{
            frame::{self, BORDER_ROWS},
            wrap,
        },
    },
};

/// From this width on, the details stand beside the timeline.
const SIDE_BY_SIDE: u16 = 130;
const WIDEST_BAR: usize = 24;
/// However many notes follow it, the session's title keeps this much room.
const NARROWEST_TITLE: usize = 12;

impl Debugger {
    pub(super) fn click(&mut self, at: Position) {
        if self.list_area.contains(at) {
            self.select(self.list_scroll.top + usize::from(at.y - self.list_area.y));
        }
    }

    /// `breakpoints` says where the chat's calls will stop.
    pub(super) fn draw(
        &mut self,
        frame: &mut Frame,
        area: Rect,
        breakpoints: Option<String>,
        prefs: &Preferences,
    ) {
        let theme = &prefs.theme;
        let layout = if area.width >= SIDE_BY_SIDE {
            Layout::horizontal([Constraint::Fill(1); 2])
        } else {
            let rows = frame::rows(self.shown.len().max(1) + BORDER_ROWS).min(area.height / 2);
            Layout::vertical([Constraint::Length(rows), Constraint::Fill(1)])
        };
        let [timeline, details] = layout.areas(area);

        let title = self.title(timeline.width.into(), breakpoints);
        let inside = frame::bordered(frame, timeline, &title, theme.accent, theme);
        self.draw_timeline(frame, inside, prefs);

        let inside = frame::bordered(frame, details, &self.pane_tabs(), theme.border, theme);
        self.draw_details(frame, inside, theme);
    }

    fn title(&self, width: usize, breakpoints: Option<String>) -> String {
        let mut notes = String::new();
        if self.info.as_ref().is_some_and(|info| info.parent.is_some()) {
            notes += " · branch";
        }
        if let Some(filter) = &self.filter {
            notes += &format!(" · only {}", filter.text);
        }
        if let Some(breakpoints) = breakpoints {
            notes += &format!(" · {breakpoints}");
        }

        let title = match &self.info {
            Some(info) if !info.title.is_empty() => &info.title,
            _ => "Timeline",
        };
        let room = width
            .saturating_sub(wrap::width(&notes) + 6)
            .max(NARROWEST_TITLE);
        wrap::clip(title, room) + &notes
    }

    fn draw_timeline(&mut self, frame: &mut Frame, area: Rect, prefs: &Preferences) {
        let theme = &prefs.theme;
        self.list_area = area;
        self.list_scroll.reveal(self.selected, self.selected, area);

        // Only the rows in view are laid out. The others are blank, and count for the scroll bar.
        let height = usize::from(area.height);
        let top = self
            .list_scroll
            .top
            .min(self.shown.len().saturating_sub(height));
        let mut lines = vec![Line::default(); self.shown.len()];
        for (row, line) in lines.iter_mut().enumerate().skip(top).take(height) {
            *line = self
                .row_line(row, area.width.into(), theme)
                .unwrap_or_default();
        }

        if lines.is_empty() && self.loading == Loading::Idle {
            lines.push(Line::styled(self.why_empty(prefs), theme.dim));
        }
        self.list_scroll.draw(frame, area, &lines, theme);
    }

    fn why_empty(&self, prefs: &Preferences) -> String {
        if self.filter.is_some() {
            return "Nothing matches.".to_owned();
        }

        let key = prefs.keymap.label(Action::Open);
        format!("Nothing here yet. Chat first, or press {key} for a stored session.")
    }

    fn row_line(&self, row: usize, width: usize, theme: &Theme) -> Option<Line<'static>> {
        let index = *self.shown.get(row)?;
        let node = self.nodes.get(index)?;
        let is_selected = row == self.selected;

        let (sign, label) = node.label();
        let marker = if is_selected { "▌" } else { " " };
        let indent = "  ".repeat(node.depth.min(width / 8));
        let lead = format!("{marker}{indent}{sign} ");
        let timing = self
            .timing(index, (width / 6).min(WIDEST_BAR))
            .unwrap_or_default();
        let room = width.saturating_sub(wrap::width(&lead) + wrap::width(&timing));

        let sign_style = match sign {
            "✓" => theme.ok,
            "✗" => theme.error,
            _ => theme.accent,
        };
        let label_style = if node.depth == 0 {
            Style::new().bold()
        } else {
            Style::new()
        };
        let line = Line::from(vec![
            Span::styled(lead, sign_style),
            Span::styled(wrap::pad(&label, room), label_style),
            Span::styled(timing, theme.dim),
        ]);

        Some(if is_selected {
            line.style(theme.selected)
        } else {
            line
        })
    }

    /// How long the node took, and a bar of `cells` columns for where it lies within its turn.
    fn timing(&self, index: usize, cells: usize) -> Option<String> {
        let node = self.nodes.get(index)?;
        let (_, took) = node.span()?;
        let own = interval(node)?;
        let turn = self.turn_interval(index);

        let turn_length = (turn.end - turn.start).max(1.0);
        let cell = |moment: f64| (moment - turn.start) / turn_length * cells as f64;
        let start = (cell(own.start) as usize).min(cells.saturating_sub(1));
        let end = (cell(own.end).round() as usize).max(start + 1);

        let bar: String = (0..cells)
            .map(|at| {
                if (start..end).contains(&at) {
                    '━'
                } else {
                    '·'
                }
            })
            .collect();
        Some(format!(" {:>7} {bar}", time::short_duration(took)))
    }

    /// From the first start to the last end in the turn that the node at `index` belongs to.
    fn turn_interval(&self, index: usize) -> Range<f64> {
        let is_within_turn = |node: &&Node| node.depth > 0;
        let (before, after) = self.nodes.split_at(index);
        let before = before.iter().rev().take_while(is_within_turn);
        let after = after.iter().take_while(is_within_turn);

        let mut start = f64::MAX;
        let mut end = f64::MIN;
        for own in before.chain(after).filter_map(interval) {
            start = start.min(own.start);
            end = end.max(own.end);
        }
        start..end
    }

    fn pane_tabs(&self) -> String {
        let mut tabs = Vec::new();
        for (index, pane) in self.panes().into_iter().enumerate() {
            if index == self.pane_index {
                tabs.push(format!("[{}]", pane.name()));
            } else {
                tabs.push(pane.name().to_owned());
            }
        }
        tabs.join("  ")
    }

    fn draw_details(&mut self, frame: &mut Frame, area: Rect, theme: &Theme) {
        if !self.details.is_fresh(area.width) {
            let lines = match (self.selected_details(), self.pane()) {
                (Some(details), Some(pane)) => details.lines(pane, area.width.into(), theme),
                _ => Vec::new(),
            };
            self.details.set(area.width, lines);
        }

        self.details_scroll
            .draw(frame, area, self.details.lines(), theme);
    }
}

/// When the node began and ended, in milliseconds.
fn interval(node: &Node) -> Option<Range<f64>> {
    let (start, took) = node.span()?;
    Some(start as f64..start as f64 + took as f64)
}
