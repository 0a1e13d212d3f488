//! Lays the chat out: sessions, transcript, approval, input and status.

use ratatui::{
    Frame,
    layout::{Constraint, Layout, Rect},
    style::Style,
    text::{Line, Span},
    widgets::Clear,
};

use super::{Chat, tab::Tab};
use crate::{
    text::{excerpt, thousands},
    tui::{
        action::Action,
        layer::Look,
        widgets::{
            frame::{self, rows},
            picker,
            wrap::{self, Lines},
        },
    },
};

const COMPLETIONS: usize = 8;
/// From this share of the context on, in percent, the figure stands out.
const NEARLY_FULL: u64 = 75;
const SPINNER: [&str; 4] = ["◐", "◓", "◑", "◒"];

impl Chat {
    pub(super) fn draw_parts(&mut self, frame: &mut Frame, area: Rect, look: &Look) {
        let (theme, width, height) = (
            &look.theme,
            usize::from(area.width),
            usize::from(area.height),
        );
        let inner = width.saturating_sub(4);
        let (waiting_rows, queued) = (
            self.tab.waiting.height(area, look),
            activity(&self.tab, width, (height / 4).max(2), look),
        );
        let (is_approving, is_browsing) = (self.is_approving(), self.is_browsing());
        let input_rows = if is_approving {
            0
        } else {
            2 + self
                .tab
                .composer
                .editor
                .layout(inner)
                .0
                .len()
                .min(height / 3)
                .max(1)
        };
        let [sessions, transcript, approval, queue, input, status] = Layout::vertical([
            Constraint::Length(u16::from(!self.others.is_empty())),
            Constraint::Fill(1),
            Constraint::Length(waiting_rows),
            Constraint::Length(rows(queued.len())),
            Constraint::Length(rows(input_rows)),
            Constraint::Length(1),
        ])
        .areas(area);

        frame.render_widget(self.session_bar(width, look), sessions);
        let shown = self
            .glimpse
            .as_mut()
            .map_or(&mut self.tab.transcript, |(_, glimpse)| glimpse);
        shown.draw(frame, transcript, &self.views, look);
        if shown.blocks.is_empty() {
            let lines = welcome(look);
            frame::lines(
                frame,
                transcript.centered(
                    Constraint::Length(52),
                    Constraint::Length(rows(lines.len())),
                ),
                &lines,
            );
        }
        frame::lines(frame, queue, &queued);
        frame.render_widget(self.status(width, look), status);

        let tab = &mut self.tab;
        let obstacle = if is_browsing {
            "leave the messages to answer"
        } else {
            "send or clear the input to answer"
        };
        tab.waiting
            .draw(frame, approval, (!is_approving).then_some(obstacle), look);
        if !is_approving {
            let title = if tab.editing.is_some() {
                "Editing: this starts a new branch"
            } else {
                ""
            };
            let inside = frame::bordered(
                frame,
                input,
                title,
                if is_browsing {
                    theme.border
                } else {
                    theme.accent
                },
                theme,
            );
            if tab.composer.editor.is_empty() {
                let words = if tab.since.is_some() {
                    "Type to queue a message"
                } else {
                    "Write a message; / for commands, @ for files"
                };
                frame.render_widget(Span::styled(words, theme.dim), inside);
            }
            tab.composer.editor.draw(frame, inside);
            if is_browsing {
                frame::forget_cursor();
            }
            draw_completions(
                tab,
                frame,
                Rect {
                    height: input.y - area.y,
                    ..area
                },
                look,
            );
        }
    }

    fn session_bar(&self, width: usize, look: &Look) -> Line<'static> {
        let room = (width / (self.others.len() + 1))
            .saturating_sub(5)
            .clamp(4, 30);
        let label = |tab: &Tab| {
            let state = if !tab.waiting.is_empty() {
                "? "
            } else if tab.since.is_some() {
                "● "
            } else {
                ""
            };
            format!(
                "{state}{}",
                wrap::clip(
                    if tab.info.title.is_empty() {
                        "new session"
                    } else {
                        &tab.info.title
                    },
                    room
                )
            )
        };
        let others = self
            .others
            .iter()
            .map(|tab| Span::styled(format!(" │ {}", label(tab)), look.theme.dim));
        std::iter::once(Span::styled(
            format!(" {}", label(&self.tab)),
            Style::new().bold(),
        ))
        .chain(others)
        .collect()
    }

    fn status(&self, width: usize, look: &Look) -> Line<'static> {
        let (tab, theme) = (&self.tab, &look.theme);
        let mut right = Vec::new();
        if !tab.transcript.is_following() {
            right.push(Span::styled("↓ more below  ", theme.accent));
        }
        if let Some(elapsed) = tab
            .since
            .filter(|_| tab.waiting.is_empty())
            .map(|since| since.elapsed())
        {
            let sign = SPINNER[(elapsed.as_millis() / 200) as usize % SPINNER.len()];
            right.push(Span::styled(
                format!("{sign} {} s  ", elapsed.as_secs()),
                theme.accent,
            ));
        }
        if let Some(percent) = tab.gauge.percent() {
            let style = if percent >= NEARLY_FULL {
                theme.warning
            } else {
                theme.dim
            };
            right.push(Span::styled(format!("context {percent}% · "), style));
        }
        let more = if tab.total.unpriced_tokens > 0 {
            "+"
        } else {
            ""
        };
        let cost = tab
            .total
            .cost
            .map_or(String::new(), |cost| format!(" · ${cost:.4}{more}"));
        right.push(Span::styled(
            format!("{} tokens{cost} ", thousands(tab.total.tokens())),
            theme.dim,
        ));

        let mut left = vec![wrap::span(
            format!(" {}", excerpt(&tab.info.agent, 20)),
            theme.dim,
        )];
        left.extend(
            tab.info
                .mode
                .iter()
                .map(|mode| wrap::span(format!(" · {} mode", excerpt(mode, 20)), theme.warning)),
        );
        if let Some(effort) = tab.info.effort(&self.config) {
            left.push(Span::styled(format!(" · {effort} effort"), theme.dim));
        }
        left.extend(
            tab.policy
                .summary()
                .map(|stops| wrap::span(format!(" · {}", excerpt(&stops, 24)), theme.warning)),
        );
        let filter = tab
            .filter
            .as_ref()
            .map(|filter| wrap::span(format!(" · only {}", excerpt(filter, 20)), theme.warning));
        let used: usize = left
            .iter()
            .chain(&right)
            .chain(&filter)
            .map(Span::width)
            .sum();
        let model = tab
            .info
            .model_name(&self.config)
            .unwrap_or_else(|_| "no model; /setup".to_owned());
        left.push(Span::styled(
            format!(" · {}", wrap::clip(&model, width.saturating_sub(used + 4))),
            theme.dim,
        ));
        left.extend(filter);
        wrap::spread(left, right, width)
    }
}

/// The steps under way, and the messages that wait their turn.
fn activity(tab: &Tab, width: usize, most: usize, look: &Look) -> Lines {
    let theme = &look.theme;
    let step = |(path, (since, said)): (&String, &(std::time::Instant, String))| {
        let name = format!(
            " ● {} {} s  ",
            wrap::clip(path, width / 2),
            since.elapsed().as_secs()
        );
        let (said, room) = (
            excerpt(said, 1000),
            width.saturating_sub(wrap::width(&name) + 1),
        );
        let latest: String = said
            .chars()
            .skip(said.chars().count().saturating_sub(room))
            .collect();
        Line::from(vec![
            Span::styled(name, theme.accent),
            Span::styled(wrap::clip(&latest, room), theme.dim),
        ])
    };
    let mut lines: Lines = tab.steps.iter().take(most).map(step).collect();
    lines.extend(
        (tab.steps.len() > most)
            .then(|| Line::styled(format!("   and {} more", tab.steps.len() - most), theme.dim)),
    );
    lines.extend(tab.queued().iter().take(3).map(|text| {
        Line::styled(
            format!("   queued: {}", wrap::clip(text, width.saturating_sub(12))),
            theme.dim,
        )
    }));
    lines
}

/// Draws them at the bottom of `area`.
fn draw_completions(tab: &Tab, frame: &mut Frame, area: Rect, look: &Look) {
    let (completions, chosen) = (&tab.composer.completions, tab.composer.chosen);
    let shown = completions.len().min(COMPLETIONS).min(area.height.into());
    let area = Rect {
        y: area.bottom() - rows(shown),
        height: rows(shown),
        ..area
    };
    let labels = completions
        .iter()
        .map(|completion| (&*completion.label, &*completion.detail));
    frame.render_widget(Clear, area);
    frame.buffer_mut().set_style(area, look.theme.base);
    frame::lines(
        frame,
        area,
        picker::list(labels, chosen, area.width.into(), &look.theme)
            .iter()
            .skip((chosen + 1).saturating_sub(shown)),
    );
}

fn welcome(look: &Look) -> Lines {
    let tips = [
        (Action::Sessions, "resume an earlier session"),
        (Action::NextMode, "switch between modes"),
        (Action::Annotate, "correct a model's guesses"),
        (Action::Palette, "find any command"),
        (Action::Quit, "quit"),
    ];
    let tip = |(action, words): (Action, &'static str)| {
        Line::from(vec![
            Span::styled(
                format!("{:>14}  ", look.keymap.label(action)),
                look.theme.accent,
            ),
            Span::styled(words, look.theme.dim),
        ])
    };
    let title = [
        Line::styled(
            "People and models, checking each other's work",
            look.theme.heading,
        ),
        Line::default(),
    ];
    title.into_iter().chain(tips.map(tip)).collect()
}
