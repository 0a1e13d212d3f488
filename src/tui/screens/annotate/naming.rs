//! Asks for another name, where another screen is at work on the task under this one.

use ratatui::{
    Frame,
    layout::{Constraint, Layout, Rect},
    style::Style,
    text::Line,
};

use crate::{
    annotate::seat::Occupant,
    text::{excerpt, time},
    tui::{
        action::Action,
        jobs::NameTaken,
        layer::{Effect, Effects, Input, Look},
        widgets::{editor::Editor, frame, wrap},
    },
};

const WIDTH: u16 = 64;

pub struct Naming {
    taken: NameTaken,
    editor: Editor,
}

impl Naming {
    pub fn new(taken: NameTaken) -> Self {
        Self {
            taken,
            editor: Editor::default(),
        }
    }

    /// Returns the name once it is chosen.
    pub fn handle(&mut self, input: &Input, effects: &mut Effects) -> Option<String> {
        if !matches!(input, Input::Action(Action::Accept, _)) {
            self.editor.handle(input);
            return None;
        }

        let typed = self
            .editor
            .text()
            .split_whitespace()
            .collect::<Vec<_>>()
            .join(" ");
        if typed.is_empty() && !self.taken.has_interrupted {
            return Some(self.taken.offer.clone());
        }
        // Somebody who goes on labelling must not become a second voter called 2.
        if typed != self.taken.name && !typed.contains(char::is_alphabetic) {
            self.editor = Editor::default();
            effects.push(Effect::Warn("Type a name with a letter in it.".into()));
            return None;
        }
        Some(typed)
    }

    pub fn draw(&self, frame: &mut Frame, area: Rect, look: &Look) {
        let width = WIDTH.min(area.width);
        let lines = self.explanation(width.into(), look);

        let height = frame::rows(lines.len());
        let area = area.centered(
            Constraint::Length(width),
            Constraint::Length(height.saturating_add(3)),
        );
        let [above, below] =
            Layout::vertical([Constraint::Fill(1), Constraint::Length(3)]).areas(area);

        frame::lines(frame, above, &lines);
        let inside = frame::bordered(frame, below, "Your name", look.theme.accent, &look.theme);
        self.editor.draw(frame, inside);
    }

    fn explanation(&self, width: usize, look: &Look) -> Vec<Line<'static>> {
        let NameTaken {
            name,
            occupant,
            offer,
            has_interrupted,
        } = &self.taken;
        let name = excerpt(name, 40);
        let offer = excerpt(offer, 44);

        let Occupant { holder, active_at } = occupant;
        let place = if holder.is_on_this_machine() {
            format!("process {} on this machine", holder.process)
        } else {
            format!(
                "on {}, last active {}",
                excerpt(&holder.host, 40),
                time::local(*active_at)
            )
        };
        let choice = if *has_interrupted {
            format!(
                "Your last answer is not stored, and will be shown again. Type another name, such as “{offer}”."
            )
        } else {
            format!(
                "Type another name, or press {} to be “{offer}”.",
                look.keymap.label(Action::Accept)
            )
        };

        let heading = format!("“{name}” is already at work on this task");
        let paragraphs = [
            format!(
                "Another screen has this name ({place}). Under one name, you would replace each other's answers."
            ),
            choice,
            format!(
                "If that screen is your own, type “{name}” to take over from it. Under two names, you would vote twice."
            ),
        ];

        let mut lines = wrap::text(&heading, look.theme.heading, width);
        for paragraph in paragraphs {
            lines.push(Line::default());
            lines.extend(wrap::text(&paragraph, Style::new(), width));
        }
        lines.push(Line::default());
        lines
    }
}
