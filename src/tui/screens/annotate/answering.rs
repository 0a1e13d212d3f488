//! One item beside its form.

use std::time::Instant;

use ratatui::{
    Frame,
    layout::{Constraint, Layout, Rect},
    text::Span,
};
use serde_json::Value;

use super::{
    item_pane::{ITEM_NAME_LENGTH, ItemPane},
    start,
};
use crate::{
    annotate::{EntryBody, Guess, Shown, Task, queue::Assignment},
    schema::Step,
    text::{excerpt, json},
    tui::{
        action::Action,
        jobs::TaskJob,
        layer::{Effect, Effects, Input, Preferences},
        theme::Theme,
        widgets::{
            dialog::Dialog,
            form::{Form, FormOutcome, Remark},
            frame,
            wrap::{self, Lines},
        },
    },
};

/// Below this width the form goes under the item.
const SIDE_BY_SIDE: u16 = 72;

/// The most characters shown of a quote, of a note, and of why there is no guess.
const QUOTE_LENGTH: usize = 80;
const NOTE_LENGTH: usize = 120;
const FAILURE_LENGTH: usize = 240;

/// The view in which a person answers one item.
pub struct Answering {
    pub assignment: Assignment,
    pub form: Form,
    pub pane: ItemPane,
    shown_at: Instant,
}

/// What submitting the form comes to.
pub enum Submission {
    Answer(EntryBody),
    /// The person's earlier answer stands.
    Unchanged,
}

impl Answering {
    pub fn new(task: &Task, assignment: Assignment) -> Self {
        let guess = assignment.shown.guess.as_ref();
        let initial = assignment
            .draft
            .as_ref()
            .or(assignment.start.as_ref())
            .or(guess);
        let is_whole_form = assignment.asked_fields.is_empty();
        let compared_with = if is_whole_form { guess } else { None };

        let form = Form::new(task.schema(), initial.cloned())
            .marking_changes_from(compared_with.cloned())
            .showing_only(&assignment.asked_fields);

        Self {
            pane: ItemPane::new(&assignment.columns),
            assignment,
            form,
            shown_at: Instant::now(),
        }
    }

    pub fn restart_clock(&mut self) {
        self.shown_at = Instant::now();
    }

    /// Whether the model's guess, or its failure to guess, is on the screen.
    pub fn shows_guess(&self) -> bool {
        matches!(
            self.assignment.guess,
            Guess::Ready { .. } | Guess::Failed(_)
        )
    }

    /// Returns whether it has put something into the form.
    pub fn take_guess(&mut self, guess: Guess, shown: Shown) -> bool {
        let assignment = &mut self.assignment;
        if matches!(assignment.guess, Guess::Ready { .. }) || assignment.start.is_some() {
            return false;
        }
        if let Some(value) = &shown.guess {
            self.form.fill_untouched(value);
        }

        assignment.guess = guess;
        assignment.shown = shown;
        assignment.shown.guess.is_some()
    }

    pub fn handle(&mut self, input: Input, effects: &mut Effects) -> Option<Submission> {
        if self.pane.handle(&input, effects) {
            return None;
        }

        match input {
            Input::Action(Action::Note) => {
                let note = &self.assignment.note;
                effects.push(Dialog::for_optional_argument(
                    "A note on this item",
                    Action::Note,
                    note,
                ));
            }
            Input::Action(Action::Flag) => self.toggle_flag(effects),
            other => match self.form.handle(other) {
                FormOutcome::Unchanged => {}
                FormOutcome::Changed => effects.push(self.save_draft(self.form.draft())),
                FormOutcome::Submitted(value) => return Some(self.submit(value, effects)),
            },
        }
        None
    }

    pub fn set_note(&mut self, text: String, effects: &mut Effects) {
        if text != self.assignment.note {
            self.assignment.note.clone_from(&text);
            effects.push(start(TaskJob::Record(
                self.assignment.id,
                EntryBody::Note { text },
            )));
        }
    }

    fn toggle_flag(&mut self, effects: &mut Effects) {
        let raised = !self.assignment.flagged;
        self.assignment.flagged = raised;
        let message = if raised {
            "Flagged for a reviewer."
        } else {
            "The flag is taken back."
        };

        effects.push(start(TaskJob::Record(
            self.assignment.id,
            EntryBody::Flag { raised },
        )));
        effects.push(Effect::Say(message.into()));
    }

    fn save_draft(&self, value: Value) -> Effect {
        start(TaskJob::Draft(self.assignment.id, value))
    }

    fn submit(&self, value: Value, effects: &mut Effects) -> Submission {
        let assignment = &self.assignment;
        let is_as_before = assignment
            .start
            .as_ref()
            .is_some_and(|own| json::same(own, &value));

        if assignment.answered && is_as_before {
            // Otherwise the old draft would come back with the item.
            if assignment.draft.is_some() {
                effects.push(self.save_draft(value));
            }
            return Submission::Unchanged;
        }

        Submission::Answer(EntryBody::Answer {
            value,
            asked_fields: assignment.asked_fields.clone(),
            shown: assignment.shown.clone(),
            duration_ms: self.shown_at.elapsed().as_millis().try_into().ok(),
        })
    }

    /// Puts each quote under its field, and highlights the one for the field in focus.
    fn show_evidence(&mut self, theme: &Theme) {
        let Guess::Ready { evidence, .. } = &self.assignment.guess else {
            return;
        };

        self.form.remarks.clear();
        for (field, quote) in evidence {
            let remark = quote_remark(quote, &mut self.pane, theme);
            self.form.remarks.insert(field.clone(), remark);
        }

        // The quote under the empty name is for the whole answer.
        let focused = match self.form.focused_path().and_then(|path| path.0.first()) {
            Some(Step::Key(name)) => name.as_str(),
            _ => "",
        };
        let quote = evidence.get(focused).or(evidence.get(""));
        self.pane.show_quote(quote.map_or("", String::as_str));
    }

    /// `guessing_stopped` is why no more guesses will come.
    pub fn draw(
        &mut self,
        frame: &mut Frame,
        area: Rect,
        guessing_stopped: Option<&str>,
        prefs: &Preferences,
    ) {
        let theme = &prefs.theme;
        self.show_evidence(theme);

        let halves = [Constraint::Fill(1); 2];
        let layout = if area.width >= SIDE_BY_SIDE {
            Layout::horizontal(halves)
        } else {
            Layout::vertical(halves)
        };
        let [item, answer] = layout.areas(area);

        let name = excerpt(&self.assignment.name, ITEM_NAME_LENGTH);
        let flag = if self.assignment.flagged {
            " · flagged"
        } else {
            ""
        };
        self.pane
            .draw(frame, item, &format!("Item {name}{flag}"), prefs);

        let (title, failure) = self.title_and_failure(guessing_stopped);
        let inside = frame::bordered(frame, answer, title, theme.accent, theme);
        let remarks = self.remarks(failure, inside.width.into(), theme);
        let [form, below] = Layout::vertical([
            Constraint::Fill(1),
            Constraint::Length(frame::rows(remarks.len()).min(inside.height / 2)),
        ])
        .areas(inside);

        frame::lines(frame, below, &remarks);
        self.form.draw(frame, form, prefs);
    }

    /// The form's title, and why there is no guess if one was expected.
    fn title_and_failure<'a>(
        &'a self,
        guessing_stopped: Option<&'a str>,
    ) -> (&'static str, Option<&'a str>) {
        if self.assignment.answered {
            return ("Your earlier answer", None);
        }
        if !self.assignment.asked_fields.is_empty() {
            return ("New fields only", None);
        }

        match &self.assignment.guess {
            Guess::Ready { .. } => ("The model's guess: correct it", None),
            Guess::Hidden => ("Your answer", None),
            Guess::Failed(why) => ("Your answer", Some(why)),
            Guess::Awaited if guessing_stopped.is_some() => ("Your answer", guessing_stopped),
            Guess::Awaited => ("Your answer (a guess is on its way)", None),
        }
    }

    /// What stands under the form.
    fn remarks(&self, failure: Option<&str>, width: usize, theme: &Theme) -> Lines {
        let mut lines = Lines::new();

        if let Some(why) = failure {
            let text = format!("! No guess: {}", excerpt(why, FAILURE_LENGTH));
            lines.extend(wrap::spans(&[Span::styled(text, theme.warning)], width));
        }
        if !self.assignment.note.is_empty() {
            let text = format!("Note: {}", excerpt(&self.assignment.note, NOTE_LENGTH));
            lines.extend(wrap::spans(&[Span::styled(text, theme.dim)], width));
        }
        lines
    }
}

fn quote_remark(quote: &str, pane: &mut ItemPane, theme: &Theme) -> Remark {
    let is_in_item = pane.has_quote(quote);
    let quote = excerpt(quote, QUOTE_LENGTH);

    let text = if is_in_item {
        wrap::span(format!("from “{quote}”"), theme.dim)
    } else {
        wrap::span(format!("! quote not in the item: “{quote}”"), theme.warning)
    };
    Remark {
        text,
        urgent: !is_in_item,
    }
}
