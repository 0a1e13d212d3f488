//! The pop-ups that only show something about a task.

use ratatui::{style::Style, text::Line};

use super::draw::progress_bar;
use crate::{
    annotate::{Task, audit::Audit, quality::Figures},
    text::json,
    tui::{
        layer::Effect,
        theme::Theme,
        widgets::{
            markdown,
            pager::Pager,
            table,
            wrap::{self, Lines},
        },
    },
};

pub fn instructions(task: &Task) -> Effect {
    let text = task.spec().instructions.clone();
    Pager::open("Instructions", None, move |width, prefs| {
        markdown::lines(&text, width, &prefs.theme)
    })
}

pub fn figures(figures: Figures) -> Effect {
    Pager::open("Progress and quality", None, move |width, prefs| {
        figures_lines(&figures, width, &prefs.theme)
    })
}

fn figures_lines(figures: &Figures, width: usize, theme: &Theme) -> Lines {
    let settled = figures.agreed + figures.corrected;
    let mut lines = wrap::text(&figures.headline(), Style::new().bold(), width);
    lines.push(progress_bar(settled, figures.items, width, theme).into());

    for section in figures.sections() {
        lines.push(Line::default());
        lines.extend(table::of_text(&section, width, theme));
    }
    lines
}

pub fn audit(audit: Audit) -> Effect {
    let source = json::pretty(&audit.json());
    Pager::open("Audit", Some(source), move |width, prefs| {
        audit_lines(&audit, width, &prefs.theme)
    })
}

fn audit_lines(audit: &Audit, width: usize, theme: &Theme) -> Lines {
    let indent = ["  ".into()];
    let mut lines = Lines::new();

    for (heading, details) in audit.sections() {
        if !lines.is_empty() {
            lines.push(Line::default());
        }
        lines.extend(wrap::text(&heading, theme.heading, width));

        let details = wrap::text(&details.join("\n"), Style::new(), width.saturating_sub(2));
        lines.extend(wrap::hang(details, &indent, &indent));
    }
    lines
}
