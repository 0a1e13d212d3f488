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
        chrome::total_width,
        keymap::Keymap,
        layer::Preferences,
        theme::Theme,
        widgets::{
            frame, markdown,
            wrap::{self, Lines},
        },
    },
};

const NO_TASK: &str = "\
## No task is open

A task is a TOML file with instructions and a schema. From the shell:

```
tandem task new reviews
tandem annotate reviews.toml reviews.csv
```

`tandem demo` has a sample task.";

const NOTICE_WIDTH: u16 = 56;
const WIDEST_BAR: usize = 30;
/// The most characters in the header of the task's name, and of the person's.
const TASK_NAME_LENGTH: usize = 24;
const PERSON_NAME_LENGTH: usize = 16;

pub fn progress_bar(done: usize, total: usize, width: usize, theme: &Theme) -> Vec<Span<'static>> {
    let filled = (done * width).checked_div(total).unwrap_or(0).min(width);

    vec![
        Span::styled("━".repeat(filled), theme.ok),
        Span::styled("┄".repeat(width - filled), theme.border),
    ]
}

impl Annotator {
    pub(super) fn draw_parts(&mut self, frame: &mut Frame, area: Rect, prefs: &Preferences) {
        let theme = &prefs.theme;
        if let View::Naming(naming) = &self.view {
            return naming.draw(frame, area, prefs);
        }

        let instructions = self.instruction_lines(area, prefs);
        let Some(task) = &self.task else {
            return notice(NO_TASK, frame, area, theme);
        };
        let [header, above, body] = Layout::vertical([
            Constraint::Length(1),
            Constraint::Length(frame::rows(instructions.len())),
            Constraint::Fill(1),
        ])
        .areas(area);

        frame.render_widget(self.header(task, area.width.into(), theme), header);
        frame::lines(frame, above.inner(Margin::new(1, 0)), &instructions);

        match &mut self.view {
            View::Answering(answering) => {
                answering.draw(frame, body, self.guessing_stopped.as_deref(), prefs);
            }
            View::Reviewing(reviewing) => reviewing.draw(frame, body, prefs),
            View::NoItemLeft => {
                let text = match self.filter.as_ref().filter(|filter| !filter.is_empty()) {
                    Some(_) => no_match_left(&prefs.keymap),
                    None => no_item_left(task, &self.progress, &prefs.keymap),
                };
                notice(&text, frame, body, theme);
            }
            View::Table => {
                if let Some(table) = &mut self.table {
                    table.draw(frame, body, self.progress.items, theme);
                }
            }
            View::NoCaseLeft => notice(&no_case_left(&prefs.keymap), frame, body, theme),
            View::Nothing | View::Naming(_) => {}
        }
    }

    /// Above an item, as much of the instructions as fits into a seventh of the screen.
    fn instruction_lines(&mut self, area: Rect, prefs: &Preferences) -> Lines {
        let Some(task) = &self.task else {
            return Vec::new();
        };
        if !matches!(self.view, View::Answering(_) | View::Reviewing(_)) {
            return Vec::new();
        }

        let width = area.width.saturating_sub(2);
        if !self.instructions.is_fresh(width) {
            let mut lines = markdown::lines(&task.spec().instructions, width.into(), &prefs.theme);
            lines.retain(|line| line.width() > 0);
            self.instructions.set(width, lines);
        }

        let all = self.instructions.lines();
        let most = usize::from(area.height / 7).max(1);
        if all.len() <= most {
            return all.to_vec();
        }

        let key = prefs.keymap.label(Action::Instructions);
        let mut lines = all[..most - 1].to_vec();
        lines.push(Line::styled(
            format!("… {key} shows all the instructions"),
            prefs.theme.dim,
        ));
        lines
    }

    fn header(&self, task: &Task, width: usize, theme: &Theme) -> Line<'static> {
        let Progress {
            items,
            settled,
            answered,
            ..
        } = self.progress;
        let case = match &self.view {
            View::Reviewing(reviewing) => reviewing.number,
            _ => None,
        };
        let mut own_progress = match case {
            Some(number) => format!("case {} of {}", number.position, number.total),
            None => format!("{answered} answered"),
        };
        if let Some(filter) = self.filter.as_ref().filter(|filter| !filter.is_empty()) {
            own_progress += &format!(" · {}", excerpt(&filter.text, TASK_NAME_LENGTH));
        }

        let name = excerpt(&task.name, TASK_NAME_LENGTH);
        let person = excerpt(&self.person, PERSON_NAME_LENGTH);
        let left = vec![
            wrap::span(format!(" {name}"), theme.heading),
            wrap::span(format!(" · {person} · {own_progress}"), theme.dim),
        ];

        let figure = Span::styled(format!(" {settled} of {items} settled "), theme.dim);
        let room = width.saturating_sub(total_width(&left) + figure.width() + 2);
        let mut right = progress_bar(settled, items, room.min(WIDEST_BAR), theme);
        right.push(figure);

        wrap::spread(left, right, width)
    }
}

fn no_case_left(keymap: &Keymap) -> String {
    let key = keymap.label(Action::Review);
    format!("## Nothing to review\n\nNo item is disputed or flagged. {key} goes back to answering.")
}

fn no_match_left(keymap: &Keymap) -> String {
    let key = keymap.label(Action::Items);
    format!(
        "## Nothing more for you\n\nNo item that matches the filter waits for you. {key} \
         lists them all."
    )
}

fn no_item_left(task: &Task, progress: &Progress, keymap: &Keymap) -> String {
    let Progress {
        items,
        settled,
        disputed,
        skipped,
        ..
    } = *progress;
    let name = &task.name;

    if items == 0 {
        return format!("## This task has no items yet\n\n```\ntandem task add {name} FILE\n```");
    }
    if task.spec().workflow == Workflow::ModelOnly {
        return format!(
            "## The model decides this task alone\n\n```\ntandem task guess {name}\n```"
        );
    }

    let mut points = format!("- {settled} of {} settled\n", count(items, "item"));
    if skipped > 0 {
        let key = keymap.label(Action::Again);
        points += &format!("- {skipped} skipped: {key} goes through them\n");
    }
    if disputed > 0 {
        let key = keymap.label(Action::Review);
        points += &format!("- {disputed} disputed: {key} reviews them\n");
    }

    let waiting = items.saturating_sub(settled + disputed + skipped);
    if waiting > 0 {
        points += &format!("- {waiting} waiting for other people or the model\n");
    }
    points += &format!(
        "- {} shows the quality figures\n",
        keymap.label(Action::Figures)
    );

    format!(
        "## Nothing more for you\n\n{points}\n\
         For the results:\n\n```\ntandem task export {name}\n```"
    )
}

/// Draws Markdown in the middle of `area`.
fn notice(text: &str, frame: &mut Frame, area: Rect, theme: &Theme) {
    let width = area.width.min(NOTICE_WIDTH);
    let lines = markdown::lines(text, width.into(), theme);
    let height = frame::rows(lines.len());

    let middle = area.centered(Constraint::Length(width), Constraint::Length(height));
    frame::lines(frame, middle, &lines);
}
