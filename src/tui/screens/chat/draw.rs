//! Lays the chat out: sessions, transcript, approval, activity, input and status.

use ratatui::{
    Frame,
    layout::{Constraint, Layout, Rect},
    text::{Line, Span},
    widgets::Clear,
};

use super::{
    Chat,
    composer::Composer,
    status,
    tab::{LiveStep, Tab},
};
use crate::{
    text::excerpt,
    tui::{
        action::Action,
        layer::Preferences,
        theme::Theme,
        widgets::{
            frame::{self, BORDER_ROWS, rows},
            picker,
            wrap::{self, Lines},
        },
    },
};

const MOST_COMPLETIONS: usize = 8;
const MOST_QUEUED: usize = 3;
const WELCOME_WIDTH: u16 = 52;

impl Chat {
    pub(super) fn draw_parts(&mut self, frame: &mut Frame, area: Rect, prefs: &Preferences) {
        let theme = &prefs.theme;
        let width = usize::from(area.width);
        let most_steps = usize::from(area.height / 4).max(2);
        let activity = activity_lines(&self.tab, width, most_steps, theme);

        let [sessions, transcript, waiting, queue, input, status] = Layout::vertical([
            Constraint::Length(u16::from(!self.others.is_empty())),
            Constraint::Fill(1),
            Constraint::Length(self.tab.waiting.height(area, prefs)),
            Constraint::Length(rows(activity.len())),
            Constraint::Length(self.input_height(area)),
            Constraint::Length(1),
        ])
        .areas(area);

        frame.render_widget(
            status::session_bar(&self.tab, &self.others, width, theme),
            sessions,
        );
        self.draw_transcript(frame, transcript, prefs);
        frame::lines(frame, queue, &activity);
        frame.render_widget(status::line(&self.tab, &self.config, width, theme), status);

        if self.is_approving() {
            return self.tab.waiting.draw(frame, waiting, None, prefs);
        }
        let obstacle = if self.is_browsing() {
            "leave the messages to answer"
        } else {
            "send or clear the input to answer"
        };
        self.tab.waiting.draw(frame, waiting, Some(obstacle), prefs);
        self.draw_input(frame, input, theme);

        let above_input = Rect {
            height: input.y - area.y,
            ..area
        };
        draw_completions(&self.tab.composer, frame, above_input, theme);
    }

    /// The input grows with its text, up to a third of the screen. An approval takes its place.
    fn input_height(&self, area: Rect) -> u16 {
        if self.is_approving() {
            return 0;
        }

        let (lines, _) = self
            .tab
            .composer
            .editor
            .layout(frame::inner_width(area).into());
        let text_rows = lines.len().min(usize::from(area.height / 3)).max(1);
        rows(text_rows + BORDER_ROWS)
    }

    fn draw_transcript(&mut self, frame: &mut Frame, area: Rect, prefs: &Preferences) {
        let transcript = match &mut self.preview {
            Some(preview) => &mut preview.transcript,
            None => &mut self.tab.transcript,
        };
        transcript.draw(frame, area, &self.views, prefs);

        if transcript.blocks.is_empty() {
            let lines = welcome(prefs);
            let height = Constraint::Length(rows(lines.len()));
            frame::lines(
                frame,
                area.centered(Constraint::Length(WELCOME_WIDTH), height),
                &lines,
            );
        }
    }

    fn draw_input(&self, frame: &mut Frame, area: Rect, theme: &Theme) {
        let tab = &self.tab;
        let title = match tab.editing {
            Some(_) => "Editing: this starts a new branch",
            None => "",
        };
        let border = if self.is_browsing() {
            theme.border
        } else {
            theme.accent
        };
        let inside = frame::bordered(frame, area, title, border, theme);

        if tab.composer.editor.is_empty() {
            let placeholder = if tab.is_busy() {
                "Type to queue a message"
            } else {
                "Write a message; / for commands, @ for files"
            };
            frame.render_widget(Span::styled(placeholder, theme.dim), inside);
        }

        tab.composer.editor.draw(frame, inside);
        if self.is_browsing() {
            frame::forget_cursor();
        }
    }
}

/// The steps under way, and the messages that wait their turn.
fn activity_lines(tab: &Tab, width: usize, most_steps: usize, theme: &Theme) -> Lines {
    let mut lines = Lines::new();

    for (path, step) in tab.steps.iter().take(most_steps) {
        lines.push(step_line(path, step, width, theme));
    }
    if tab.steps.len() > most_steps {
        let hidden = tab.steps.len() - most_steps;
        lines.push(Line::styled(format!("   and {hidden} more"), theme.dim));
    }

    let label = "   queued: ";
    for text in tab.queued().iter().take(MOST_QUEUED) {
        let text = wrap::clip(text, width.saturating_sub(label.len() + 1));
        lines.push(Line::styled(format!("{label}{text}"), theme.dim));
    }
    lines
}

/// The step's name and time, and as much of the end of its words as fits.
fn step_line(path: &str, step: &LiveStep, width: usize, theme: &Theme) -> Line<'static> {
    let seconds = step.started.elapsed().as_secs();
    let name = format!(" ● {} {seconds} s  ", wrap::clip(path, width / 2));
    let room = width.saturating_sub(wrap::width(&name) + 1);

    // This puts the words on one line, and cuts none.
    let words = excerpt(&step.latest_words, step.latest_words.len() + 1);
    let excess = words.chars().count().saturating_sub(room);
    let end: String = words.chars().skip(excess).collect();

    Line::from(vec![
        Span::styled(name, theme.accent),
        Span::styled(wrap::clip(&end, room), theme.dim),
    ])
}

/// Draws them at the bottom of `area`.
fn draw_completions(composer: &Composer, frame: &mut Frame, area: Rect, theme: &Theme) {
    let completions = &composer.completions;
    let shown = completions
        .len()
        .min(MOST_COMPLETIONS)
        .min(area.height.into());
    let area = Rect {
        y: area.bottom() - rows(shown),
        height: rows(shown),
        ..area
    };

    let entries = completions
        .iter()
        .map(|completion| (&*completion.label, &*completion.detail));
    let lines = picker::list(entries, composer.chosen, area.width.into(), theme);
    let first = (composer.chosen + 1).saturating_sub(shown);

    frame.render_widget(Clear, area);
    frame.buffer_mut().set_style(area, theme.base);
    frame::lines(frame, area, lines.iter().skip(first));
}

fn welcome(prefs: &Preferences) -> Lines {
    let theme = &prefs.theme;
    let tips = [
        (Action::Sessions, "resume an earlier session"),
        (Action::NextMode, "switch between modes"),
        (Action::Annotate, "correct a model's guesses"),
        (Action::Palette, "find any command"),
        (Action::Quit, "quit"),
    ];

    let mut lines = vec![
        Line::styled(
            "People and models, checking each other's work",
            theme.heading,
        ),
        Line::default(),
    ];
    for (action, words) in tips {
        let key = Span::styled(
            format!("{:>14}  ", prefs.keymap.label(action)),
            theme.accent,
        );
        lines.push(Line::from(vec![key, Span::styled(words, theme.dim)]));
    }
    lines
}
