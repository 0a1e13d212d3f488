//! What stands around an item: progress and instructions, or a word on why there is none.

use ratatui::{
    Frame,
    layout::{Constraint, Layout, Margin, Rect},
    text::{Line, Span},
};

use super::{Annotator, View};
use crate::{
    annotate::{Progress, Task, spec::Workflow},
    text::{count, excerpt},
    tui::{
        action::Action,
        layer::Look,
        theme::Theme,
        widgets::{frame, markdown, wrap},
    },
};

const NO_TASK: &str = "## No task is open\n\nA task is a TOML file with instructions and a schema. From the shell:\n\n\
    ```\ntandem task new reviews\ntandem annotate reviews.toml reviews.csv\n```\n\n`tandem demo` has a sample task.";

pub fn bar(done: usize, of: usize, width: usize, theme: &Theme) -> Vec<Span<'static>> {
    let filled = (done * width).checked_div(of).unwrap_or(0).min(width);
    vec![
        Span::styled("━".repeat(filled), theme.ok),
        Span::styled("┄".repeat(width - filled), theme.border),
    ]
}

impl Annotator {
    pub(super) fn draw_parts(&mut self, frame: &mut Frame, area: Rect, look: &Look) {
        if let View::Naming(naming) = &self.view {
            return naming.draw(frame, area, look);
        }
        let Some(task) = &self.task else {
            return notice(NO_TASK, frame, area, look);
        };
        let width = usize::from(area.width);
        let mut instructions = Vec::new();
        if matches!(self.view, View::Answering(_) | View::Reviewing(_)) {
            instructions = markdown::lines(
                &task.spec.instructions,
                width.saturating_sub(2),
                &look.theme,
            );
            instructions.retain(|line| line.width() > 0);
            let most = usize::from(area.height / 7).max(1);
            if instructions.len() > most {
                instructions.truncate(most - 1);
                instructions.push(Line::styled(
                    format!(
                        "… {} shows all the instructions",
                        look.keymap.label(Action::Instructions)
                    ),
                    look.theme.dim,
                ));
            }
        }
        let [header, above, body] = Layout::vertical([
            Constraint::Length(1),
            Constraint::Length(frame::rows(instructions.len())),
            Constraint::Fill(1),
        ])
        .areas(area);
        frame.render_widget(self.header(task, width, &look.theme), header);
        frame::lines(frame, above.inner(Margin::new(1, 0)), &instructions);
        let ending = self.ending(task, look);
        match &mut self.view {
            View::Answering(answering) => {
                answering.draw(frame, body, self.guessing_stopped.as_deref(), look)
            }
            View::Reviewing(reviewing) => reviewing.draw(frame, body, look),
            View::Done | View::Reviewed => notice(&ending, frame, body, look),
            View::Nothing | View::Naming(_) => {}
        }
    }

    fn header(&self, task: &Task, width: usize, theme: &Theme) -> Line<'static> {
        let Progress {
            items,
            settled,
            answered,
            ..
        } = self.progress;
        let own = match &self.view {
            View::Reviewing(reviewing) => {
                format!("case {} of {}", reviewing.number.0, reviewing.number.1)
            }
            _ => format!("{answered} answered"),
        };
        let left = vec![
            wrap::span(format!(" {}", excerpt(&task.name, 24)), theme.heading),
            wrap::span(
                format!(" · {} · {own}", excerpt(&self.person, 16)),
                theme.dim,
            ),
        ];
        let figure = Span::styled(format!(" {settled} of {items} settled "), theme.dim);
        let room = width
            .saturating_sub(left.iter().map(Span::width).sum::<usize>() + figure.width() + 2)
            .min(30);
        wrap::spread(
            left,
            [bar(settled, items, room, theme), vec![figure]].concat(),
            width,
        )
    }

    fn ending(&self, task: &Task, look: &Look) -> String {
        let Progress {
            items,
            settled,
            disputed,
            skipped,
            ..
        } = self.progress;
        let (key, name) = (|action| look.keymap.label(action), &task.name);
        if matches!(self.view, View::Reviewed) {
            return format!(
                "## Nothing to review\n\nNo item is disputed or flagged. {} goes back to answering.",
                key(Action::Review)
            );
        }
        if items == 0 {
            return format!(
                "## This task has no items yet\n\n```\ntandem task add {name} FILE\n```"
            );
        }
        if task.spec.workflow == Workflow::ModelOnly {
            return format!(
                "## The model decides this task alone\n\n```\ntandem task guess {name}\n```"
            );
        }
        let waiting = items - settled - disputed;
        let points = [
            (
                true,
                format!("{settled} of {} settled", count(items, "item")),
            ),
            (
                skipped > 0,
                format!(
                    "{skipped} skipped: {} goes through them",
                    key(Action::Again)
                ),
            ),
            (
                disputed > 0,
                format!("{disputed} disputed: {} reviews them", key(Action::Review)),
            ),
            (
                waiting > skipped,
                format!(
                    "{} waiting for other people or the model",
                    waiting.saturating_sub(skipped)
                ),
            ),
            (
                true,
                format!("{} shows the quality figures", key(Action::Figures)),
            ),
        ];
        let points: String = points
            .iter()
            .filter(|(applies, _)| *applies)
            .map(|(_, point)| format!("- {point}\n"))
            .collect();
        format!(
            "## Nothing more for you\n\n{points}\nFor the results:\n\n```\ntandem task export {name}\n```"
        )
    }
}

fn notice(text: &str, frame: &mut Frame, area: Rect, look: &Look) {
    let width = area.width.min(56);
    let lines = markdown::lines(text, width.into(), &look.theme);
    frame::lines(
        frame,
        area.centered(
            Constraint::Length(width),
            Constraint::Length(frame::rows(lines.len())),
        ),
        &lines,
    );
}
