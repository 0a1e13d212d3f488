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
        layer::{Effect, Effects, Input, Preferences},
        widgets::{editor::Editor, frame, wrap},
    },
};

const WIDTH: u16 = 64;
/// One line in a border.
const INPUT_ROWS: u16 = 3;
/// The most characters shown of a person's or a host's name.
const NAME_LENGTH: usize = 40;

/// The question, with an input for the name.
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
        if !matches!(input, Input::Action(Action::Accept)) {
            self.editor.handle(input);
            return None;
        }

        let text = self.editor.text();
        let words: Vec<&str> = text.split_whitespace().collect();
        let name = words.join(" ");
        if name.is_empty() && !self.taken.has_interrupted {
            return Some(self.taken.offer.clone());
        }

        // Somebody who goes on labelling must not become a second voter called 2.
        if name != self.taken.name && !name.contains(char::is_alphabetic) {
            self.editor = Editor::default();
            effects.push(Effect::Warn("Type a name with a letter in it.".into()));
            return None;
        }
        Some(name)
    }

    pub fn draw(&self, frame: &mut Frame, area: Rect, prefs: &Preferences) {
        let width = WIDTH.min(area.width);
        let lines = self.explanation(width.into(), prefs);

        let height = frame::rows(lines.len());
        let area = area.centered(
            Constraint::Length(width),
            Constraint::Length(height.saturating_add(INPUT_ROWS)),
        );
        let [above, below] =
            Layout::vertical([Constraint::Fill(1), Constraint::Length(INPUT_ROWS)]).areas(area);

        frame::lines(frame, above, &lines);
        let inside = frame::bordered(frame, below, "Your name", prefs.theme.accent, &prefs.theme);
        self.editor.draw(frame, inside);
    }

    fn explanation(&self, width: usize, prefs: &Preferences) -> Vec<Line<'static>> {
        let NameTaken {
            name,
            occupant,
            offer,
            has_interrupted,
        } = &self.taken;
        let name = excerpt(name, NAME_LENGTH);
        // The offer is the name with a number after it.
        let offer = excerpt(offer, NAME_LENGTH + 4);

        let place = whereabouts(occupant);

        let choice = if *has_interrupted {
            format!(
                "Your last answer is not stored, and will be shown again. \
                 Type another name, such as “{offer}”."
            )
        } else {
            format!(
                "Type another name, or press {} to be “{offer}”.",
                prefs.keymap.label(Action::Accept)
            )
        };

        let heading = format!("“{name}” is already at work on this task");
        let paragraphs = [
            format!(
                "Another screen has this name ({place}). \
                 Under one name, you would replace each other's answers."
            ),
            choice,
            format!(
                "If that screen is your own, type “{name}” to take over from it. \
                 Under two names, you would vote twice."
            ),
        ];

        let mut lines = wrap::text(&heading, prefs.theme.heading, width);
        for paragraph in paragraphs {
            lines.push(Line::default());
            lines.extend(wrap::text(&paragraph, Style::new(), width));
        }
        lines.push(Line::default());
        lines
    }
}

fn whereabouts(occupant: &Occupant) -> String {
    let holder = &occupant.holder;
    if holder.is_on_this_machine() {
        return format!("process {} on this machine", holder.process);
    }

    let host = excerpt(&holder.host, NAME_LENGTH);
    format!("on {host}, last active {}", time::local(occupant.active_at))
}
