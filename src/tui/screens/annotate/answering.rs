//! One item beside its form.

use std::time::Instant;

use ratatui::{
    Frame,
    layout::{Constraint, Layout, Rect},
    text::Span,
};

use super::{item_pane::ItemPane, job};
use crate::{
    annotate::{Act, Guess, Shown, Task, queue::Assignment},
    schema::Step,
    text::{excerpt, json},
    tui::{
        action::Action,
        jobs::TaskJob,
        layer::{Effect, Effects, Input, Look},
        widgets::{
            dialog::Dialog,
            form::{Form, Outcome, Remark},
            frame, wrap,
        },
    },
};

/// Below this width the form goes under the item.
const SIDE_BY_SIDE: u16 = 72;

pub struct Answering {
    pub assignment: Assignment,
    pub form: Form,
    pub pane: ItemPane,
    since: Instant,
}

pub enum Ending {
    Answer(Act),
    /// The person's earlier answer stands.
    Unchanged,
}

impl Answering {
    pub fn new(task: &Task, assignment: Assignment) -> Self {
        let guess = assignment.shown.guess.clone();
        let start = assignment
            .draft
            .clone()
            .or_else(|| assignment.start.clone())
            .or_else(|| guess.clone());
        let form = Form::new(&task.schema, start)
            .marking_changes_from(guess.filter(|_| assignment.only.is_empty()))
            .showing_only(&assignment.only);
        Self {
            pane: ItemPane::new(&assignment.columns),
            assignment,
            form,
            since: Instant::now(),
        }
    }

    pub fn restart_clock(&mut self) {
        self.since = Instant::now();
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

    pub fn handle(&mut self, input: Input, effects: &mut Effects) -> Option<Ending> {
        let assignment = &mut self.assignment;
        match input {
            _ if self.pane.handle(&input, effects) => {}
            Input::Action(Action::Note, None) => effects.push(Dialog::open(
                "A note on this item",
                Action::Note,
                &assignment.note,
            )),
            Input::Action(Action::Note, Some(text)) => {
                if text != assignment.note {
                    assignment.note.clone_from(&text);
                    effects.push(job(TaskJob::Record(assignment.id, Act::Note { text })));
                }
            }
            Input::Action(Action::Flag, _) => {
                assignment.flagged ^= true;
                effects.push(job(TaskJob::Record(
                    assignment.id,
                    Act::Flag {
                        raised: assignment.flagged,
                    },
                )));
                effects.push(Effect::Say(
                    if assignment.flagged {
                        "Flagged for a reviewer."
                    } else {
                        "The flag is taken back."
                    }
                    .into(),
                ));
            }
            input => match self.form.handle(input) {
                Outcome::Unchanged => {}
                Outcome::Changed => {
                    effects.push(job(TaskJob::Draft(assignment.id, self.form.draft())))
                }
                Outcome::Submitted(value)
                    if assignment.answered
                        && assignment
                            .start
                            .as_ref()
                            .is_some_and(|own| json::same(own, &value)) =>
                {
                    if assignment.draft.is_some() {
                        effects.push(job(TaskJob::Draft(assignment.id, value)));
                    }
                    return Some(Ending::Unchanged);
                }
                Outcome::Submitted(value) => {
                    let duration_ms = self.since.elapsed().as_millis().try_into().ok();
                    return Some(Ending::Answer(Act::Answer {
                        value,
                        only: assignment.only.clone(),
                        shown: assignment.shown.clone(),
                        duration_ms,
                    }));
                }
            },
        }
        None
    }

    /// Puts each quote under its field, and highlights the one for the field in focus.
    fn show_evidence(&mut self, look: &Look) {
        let Guess::Ready { evidence, .. } = &self.assignment.guess else {
            return;
        };
        self.form.remarks.clear();
        for (field, quote) in evidence {
            let remark = match self.pane.has(quote) {
                true => Remark {
                    text: wrap::span(format!("from “{}”", excerpt(quote, 80)), look.theme.dim),
                    urgent: false,
                },
                false => Remark {
                    text: wrap::span(
                        format!("! quote not in the item: “{}”", excerpt(quote, 80)),
                        look.theme.warning,
                    ),
                    urgent: true,
                },
            };
            self.form.remarks.insert(field.clone(), remark);
        }
        let focused = self.form.focused_path().and_then(|path| path.0.first());
        let field = if let Some(Step::Key(name)) = focused {
            name.as_str()
        } else {
            ""
        };
        self.pane.quote(
            evidence
                .get(field)
                .or(evidence.get(""))
                .map_or("", String::as_str),
        );
    }

    pub fn draw(
        &mut self,
        frame: &mut Frame,
        area: Rect,
        guessing_stopped: Option<&str>,
        look: &Look,
    ) {
        self.show_evidence(look);
        let (theme, assignment) = (&look.theme, &self.assignment);
        let halves = [Constraint::Fill(1); 2];
        let [item, answer] = if area.width >= SIDE_BY_SIDE {
            Layout::horizontal(halves)
        } else {
            Layout::vertical(halves)
        }
        .areas(area);
        let flag = if assignment.flagged {
            " · flagged"
        } else {
            ""
        };
        self.pane.draw(
            frame,
            item,
            &format!("Item {}{flag}", excerpt(&assignment.name, 24)),
            look,
        );

        let (title, remark) = match (&assignment.guess, guessing_stopped) {
            _ if assignment.answered => ("Your earlier answer", None),
            _ if !assignment.only.is_empty() => ("New fields only", None),
            (Guess::Ready { .. }, _) => ("The model's guess: correct it", None),
            (Guess::Hidden, _) => ("Your answer", None),
            (Guess::Failed(why), _) => (
                "Your answer",
                Some(Span::styled(
                    format!("! No guess: {}", excerpt(why, 240)),
                    theme.warning,
                )),
            ),
            (Guess::Awaited, Some(why)) => (
                "Your answer",
                Some(Span::styled(
                    format!("! No guess: {}", excerpt(why, 240)),
                    theme.warning,
                )),
            ),
            (Guess::Awaited, None) => ("Your answer (a guess is on its way)", None),
        };
        let inside = frame::bordered(frame, answer, title, theme.accent, theme);
        let note = (!assignment.note.is_empty()).then(|| {
            Span::styled(
                format!("Note: {}", excerpt(&assignment.note, 120)),
                theme.dim,
            )
        });
        let remarks: Vec<_> = remark
            .into_iter()
            .chain(note)
            .flat_map(|span| wrap::spans(&[span], inside.width.into()))
            .collect();
        let [form, below] = Layout::vertical([
            Constraint::Fill(1),
            Constraint::Length(frame::rows(remarks.len()).min(inside.height / 2)),
        ])
        .areas(inside);
        frame::lines(frame, below, &remarks);
        self.form.draw(frame, form, look);
    }
}
