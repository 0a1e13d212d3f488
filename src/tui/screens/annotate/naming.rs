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
        layer::{Input, Look},
        widgets::{editor::Editor, frame, wrap},
    },
};

const WIDTH: u16 = 64;

pub struct Naming {
    taken: String,
    occupant: Occupant,
    /// What Enter alone takes.
    offer: String,
    editor: Editor,
}

impl Naming {
    pub fn new(taken: String, occupant: Occupant, offer: String) -> Self {
        Self { taken, occupant, offer, editor: Editor::default() }
    }

    /// Returns the name once it is chosen.
    pub fn handle(&mut self, input: &Input) -> Option<String> {
        if !matches!(input, Input::Action(Action::Accept, _)) {
            self.editor.handle(input);
            return None;
        }

        let typed = self.editor.text().split_whitespace().collect::<Vec<_>>().join(" ");
        Some(if typed.is_empty() { self.offer.clone() } else { typed })
    }

    pub fn draw(&self, frame: &mut Frame, area: Rect, look: &Look) {
        let width = WIDTH.min(area.width);
        let lines = self.explanation(width.into(), look);

        let height = frame::rows(lines.len());
        let area = area.centered(Constraint::Length(width), Constraint::Length(height.saturating_add(3)));
        let [above, below] = Layout::vertical([Constraint::Fill(1), Constraint::Length(3)]).areas(area);

        frame::lines(frame, above, &lines);
        let inside = frame::bordered(frame, below, "Your name", look.theme.accent, &look.theme);
        self.editor.draw(frame, inside);
    }

    fn explanation(&self, width: usize, look: &Look) -> Vec<Line<'static>> {
        let name = excerpt(&self.taken, 40);
        let Occupant { holder, active_at } = &self.occupant;
        let place = match holder.is_on_this_machine() {
            true => format!("process {} on this machine", holder.process),
            false => format!("on {}, last active {}", excerpt(&holder.host, 40), time::local(*active_at)),
        };

        let heading = format!("“{name}” is already at work on this task");
        let paragraphs = [
            format!(
                "Another screen has this name ({place}). Under one name, you would replace each other's answers."
            ),
            format!(
                "Type another name, or press {} to be “{}”. If that screen is your own, type “{name}” to take over from it.",
                look.keymap.label(Action::Accept),
                excerpt(&self.offer, 44)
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
