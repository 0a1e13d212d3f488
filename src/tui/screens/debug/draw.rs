//! Lays the debugger out: side by side where there is room, and otherwise the timeline on top.

use ratatui::{
    Frame,
    layout::{Constraint, Layout, Position, Rect},
    style::Style,
    text::{Line, Span},
};

use super::{Debugger, details};
use crate::{
    agent::timeline::Node,
    text::time,
    tui::{
        action::Action,
        layer::Look,
        theme::Theme,
        widgets::{frame, wrap},
    },
};

const SIDE_BY_SIDE: u16 = 130;

impl Debugger {
    pub(super) fn row_at(&self, at: Position) -> Option<usize> {
        self.list_area
            .contains(at)
            .then(|| self.list.top + usize::from(at.y - self.list_area.y))
    }

    pub(super) fn draw(
        &mut self,
        frame: &mut Frame,
        area: Rect,
        stops: Option<String>,
        look: &Look,
    ) {
        let theme = &look.theme;
        let [above, below] = match area.width >= SIDE_BY_SIDE {
            true => Layout::horizontal([Constraint::Fill(1); 2]).areas(area),
            false => Layout::vertical([
                Constraint::Length(frame::rows(self.shown.len().max(1) + 2).min(area.height / 2)),
                Constraint::Fill(1),
            ])
            .areas(area),
        };
        let info = &self.timeline.info;
        let notes = [
            info.parent.as_ref().map(|_| "branch".to_owned()),
            self.filter.as_ref().map(|(text, _)| format!("only {text}")),
            stops,
        ];
        let notes: String = notes
            .into_iter()
            .flatten()
            .map(|note| format!(" · {note}"))
            .collect();
        let room = usize::from(above.width)
            .saturating_sub(wrap::width(&notes) + 6)
            .max(12);
        let title = wrap::clip(
            if info.title.is_empty() {
                "Timeline"
            } else {
                &info.title
            },
            room,
        ) + &notes;
        let inside = frame::bordered(frame, above, &title, theme.accent, theme);
        self.list_area = inside;
        self.list.reveal(self.selected, self.selected, inside);
        let (top, height) = (
            self.list
                .top
                .min(self.shown.len().saturating_sub(inside.height.into())),
            usize::from(inside.height),
        );
        let row = |(row, index): (usize, &usize)| match (top..top + height).contains(&row) {
            true => self.row(*index, row == self.selected, inside.width.into(), theme),
            false => Line::default(),
        };
        let mut rows: Vec<Line> = self.shown.iter().enumerate().map(row).collect();
        if rows.is_empty() && !self.is_loading {
            let words = format!(
                "Nothing here yet. Chat first, or press {} for a stored session.",
                look.keymap.label(Action::Open)
            );
            rows.push(Line::styled(
                if self.filter.is_some() {
                    "Nothing matches.".to_owned()
                } else {
                    words
                },
                theme.dim,
            ));
        }
        self.list.draw(frame, inside, &rows, theme);

        let panes = self.panes();
        let tabs: Vec<String> = panes
            .iter()
            .enumerate()
            .map(|(index, pane)| {
                if index == self.pane {
                    format!("[{}]", pane.name())
                } else {
                    pane.name().to_owned()
                }
            })
            .collect();
        let inside = frame::bordered(frame, below, &tabs.join("  "), theme.border, theme);
        if self
            .layout
            .as_ref()
            .is_none_or(|(width, _)| *width != inside.width)
        {
            let lines = self.node().zip(panes.get(self.pane)).map(|(node, pane)| {
                details::lines(
                    node,
                    *pane,
                    self.rerun(),
                    self.request_texts(),
                    inside.width.into(),
                    theme,
                )
            });
            self.layout = lines.map(|lines| (inside.width, lines));
        }
        if let Some((_, lines)) = &self.layout {
            self.details.draw(frame, inside, lines, theme);
        }
    }

    fn row(&self, index: usize, is_selected: bool, width: usize, theme: &Theme) -> Line<'static> {
        let (node, cells) = (&self.timeline.nodes[index], (width / 6).min(24));
        let (sign, label) = node.label();
        let style = match sign {
            "✓" => theme.ok,
            "✗" => theme.error,
            _ => theme.accent,
        };
        let lead = format!(
            "{}{}{sign} ",
            if is_selected { "▌" } else { " " },
            "  ".repeat(node.depth.min(width / 8))
        );
        let timing = node
            .span()
            .map(|(_, took)| {
                format!(
                    " {:>7} {}",
                    time::short_duration(took),
                    self.bar(index, cells)
                )
            })
            .unwrap_or_default();
        let label = wrap::pad(
            &label,
            width.saturating_sub(wrap::width(&lead) + wrap::width(&timing)),
        );
        let line = Line::from(vec![
            Span::styled(lead, style),
            Span::styled(
                label,
                if node.depth == 0 {
                    Style::new().bold()
                } else {
                    Style::new()
                },
            ),
            Span::styled(timing, theme.dim),
        ]);
        line.style(if is_selected {
            theme.selected
        } else {
            Style::new()
        })
    }

    /// Where the node lies within its turn.
    fn bar(&self, index: usize, cells: usize) -> String {
        let nodes = &self.timeline.nodes;
        let (before, after) = (nodes[..index].iter().rev(), nodes[index..].iter());
        let turn = before
            .take_while(|node| node.depth > 0)
            .chain(after.take_while(|node| node.depth > 0));
        let ends = |node: &Node| {
            node.span()
                .map(|(start, took)| (start as f64, start as f64 + took as f64))
        };
        let (first, last) = turn
            .filter_map(ends)
            .fold((f64::MAX, f64::MIN), |(first, last), (start, end)| {
                (first.min(start), last.max(end))
            });
        let cell = |moment: f64| (moment - first) / (last - first).max(1.0) * cells as f64;
        let (start, end) = ends(&nodes[index]).map_or((0, 0), |(start, end)| {
            (
                (cell(start) as usize).min(cells.saturating_sub(1)),
                cell(end).round() as usize,
            )
        });
        (0..cells)
            .map(|at| {
                if (start..end.max(start + 1)).contains(&at) {
                    '━'
                } else {
                    '·'
                }
            })
            .collect()
    }
}
