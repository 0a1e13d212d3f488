//! The pop-ups that only show something about a task.

use ratatui::{style::Style, text::Line};

use crate::{
    annotate::{Task, audit::Audit, quality::Figures},
    text::json,
    tui::{
        layer::Effect,
        widgets::{markdown, pager::Pager, table, wrap},
    },
};

pub fn instructions(task: &Task) -> Effect {
    let text = task.spec.instructions.clone();
    Pager::open("Instructions", None, move |width, look| {
        markdown::lines(&text, width, &look.theme)
    })
}

pub fn figures(figures: Figures) -> Effect {
    Pager::open("Progress and quality", None, move |width, look| {
        let mut parts = vec![wrap::text(&figures.headline(), Style::new().bold(), width)];
        parts[0].push(
            super::draw::bar(
                figures.agreed + figures.corrected,
                figures.items,
                width,
                &look.theme,
            )
            .into(),
        );
        parts.extend(
            figures
                .sections()
                .iter()
                .map(|section| table::of_text(section, width, &look.theme)),
        );
        parts.join(&Line::default())
    })
}

pub fn audit(audit: Audit) -> Effect {
    Pager::open(
        "Audit",
        Some(json::pretty(&audit.json())),
        move |width, look| {
            let indent = ["  ".into()];
            let section = |(heading, details): &(String, Vec<String>)| {
                let details =
                    wrap::text(&details.join("\n"), Style::new(), width.saturating_sub(2));
                [
                    wrap::text(heading, look.theme.heading, width),
                    wrap::hang(details, &indent, &indent),
                ]
                .concat()
            };
            audit
                .sections()
                .iter()
                .map(section)
                .collect::<Vec<_>>()
                .join(&Line::default())
        },
    )
}
