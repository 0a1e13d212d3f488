//! The annotator: moves a person through a task's items, or a reviewer through its cases.

mod answering;
mod column_keys;
mod draw;
mod item_pane;
mod naming;
mod pace;
mod reports;
mod reviewing;

use ratatui::{Frame, layout::Rect};

use crate::{
    annotate::{Act, Guess, ItemId, Progress, Task},
    tui::{
        action::{Action, Offer},
        jobs::{Destination, Job, TaskJob, TaskReport},
        layer::{Effect, Effects, Input, Layer, Look},
        widgets::picker::{Picker, Typed},
    },
};
use answering::Answering;
use naming::Naming;
use pace::Pace;
use reviewing::Reviewing;

#[derive(Default)]
pub struct Annotator {
    task: Option<Task>,
    person: String,
    view: View,
    progress: Progress,
    /// The items that the person has had, each with whether they answered it.
    history: Vec<(ItemId, bool)>,
    /// Whether going forward passes over the answered items.
    only_skipped: bool,
    /// What is being saved: the item, and whether as an answer.
    saving: Option<(ItemId, bool)>,
    pub pace: Pace,
    guessing_stopped: Option<String>,
}

#[derive(Default)]
enum View {
    #[default]
    Nothing,
    Naming(Box<Naming>),
    Answering(Box<Answering>),
    Done,
    Reviewing(Box<Reviewing>),
    Reviewed,
}

fn job(job: TaskJob) -> Effect {
    Effect::Start(Job::Task(job))
}

/// As opposed to moving about, or submitting.
fn gives_value(input: &Input) -> bool {
    match input {
        Input::Key(key) => key.code.as_char().is_some(),
        Input::Paste(_) => true,
        Input::Action(action, _) => {
            use Action::*;
            [Toggle, Clear, AddRow, RemoveRow, Left, Right].contains(action)
        }
        Input::Wheel(_) | Input::Click(_) => false,
    }
}

impl Annotator {
    /// Whether `input` would store what is on the screen before any key has given a value.
    pub fn would_accept_as_is(&self, input: &Input) -> bool {
        let submits = matches!(
            input,
            Input::Action(Action::Submit | Action::SubmitNow | Action::Accept, _)
        );
        submits && !self.pace.is_touched()
    }

    /// Gives up on a quick reply from the store, and returns what to say.
    pub fn turn_slow(&mut self) -> &'static str {
        self.pace.slow_down();
        if self.saving.is_some() {
            "Still saving: the store is busy. Keys are dropped until the next item is shown."
        } else {
            "Still waiting: the store is busy. Keys are dropped until it replies."
        }
    }

    pub fn enter(&mut self, effects: &mut Effects) {
        match &mut self.view {
            View::Nothing if self.task.is_none() => effects.push(job(TaskJob::List)),
            View::Answering(answering) => answering.restart_clock(),
            _ => {}
        }
    }

    /// Opens the guess on the screen in the debugger. A guess that is hidden stays hidden.
    pub fn debug_guess(&self) -> Option<Effect> {
        match &self.view {
            View::Answering(answering)
                if matches!(
                    answering.assignment.guess,
                    Guess::Ready { .. } | Guess::Failed(_)
                ) =>
            {
                Some(job(TaskJob::Debug(answering.assignment.id)))
            }
            View::Reviewing(reviewing) => Some(job(TaskJob::Debug(reviewing.item()))),
            _ => None,
        }
    }

    pub fn restyle(&mut self) {
        match &mut self.view {
            View::Answering(answering) => answering.pane.restyle(),
            View::Reviewing(reviewing) => reviewing.pane.restyle(),
            _ => {}
        }
    }

    pub fn update(&mut self, report: TaskReport, effects: &mut Effects) {
        if report.ends_wait() {
            self.pace.end_wait();
            self.pace.hide();

            let is_saved = matches!(report, TaskReport::Item(_) | TaskReport::Case(_));
            if let Some((item, answered)) = self.saving.take().filter(|_| is_saved) {
                match self.history.iter_mut().find(|(known, _)| *known == item) {
                    Some((_, was_answered)) => *was_answered |= answered,
                    None => self.history.push((item, answered)),
                }
            }
        }
        match (report, &self.task) {
            (
                TaskReport::Begun {
                    task,
                    person,
                    history,
                },
                _,
            ) => {
                *self = Self {
                    task: Some(task),
                    person,
                    history,
                    ..Self::default()
                };
                self.pace.begin_wait();
            }
            (TaskReport::NameTaken(taken), _) => {
                self.view = View::Naming(Box::new(Naming::new(taken)));
            }
            (TaskReport::Names(names), _) if names.is_empty() && self.task.is_none() => {}
            (TaskReport::Names(names), _) => {
                let offers = names
                    .iter()
                    .map(|name| Offer::named(Action::Tasks, name, ""))
                    .collect();
                effects.push(Effect::Open(Box::new(Picker::new(
                    "Task, or its file",
                    offers,
                    Typed::Counts(Action::Tasks),
                ))));
            }
            (TaskReport::Item(Some(assignment)), Some(task)) => {
                self.view = View::Answering(Box::new(Answering::new(task, *assignment)))
            }
            (TaskReport::Case(Some((case, number, of))), Some(task)) => {
                self.view = View::Reviewing(Box::new(Reviewing::new(task, *case, (number, of))))
            }
            (TaskReport::Item(_), _) => {
                self.view = View::Done;
                if let Some(skipped) = self
                    .skipped_from(0)
                    .filter(|_| std::mem::take(&mut self.only_skipped))
                {
                    self.only_skipped = true;
                    self.go(Destination::Item(skipped), effects);
                }
            }
            (TaskReport::Case(_), _) => self.view = View::Reviewed,
            (TaskReport::Progress(progress), _) => self.progress = progress,
            (TaskReport::Guess(item, guess, shown), _) => {
                if let View::Answering(answering) = &mut self.view
                    && answering.assignment.id == item
                    && answering.take_guess(guess, shown)
                {
                    self.pace.hide();
                }
            }
            (TaskReport::GuessingStopped(why), _) => self.guessing_stopped = Some(why),
            (TaskReport::Figures(figures), _) => effects.push(reports::figures(*figures)),
            (TaskReport::Audit(audit), _) => effects.push(reports::audit(*audit)),
            (TaskReport::Stalled(why), _) => {
                self.pace.slow_down();
                effects.push(Effect::Warn(format!(
                    "Not saved yet: {why}. Your work is kept, and Tandem keeps trying."
                )));
            }
            (TaskReport::Refused(why), _) => effects.push(Effect::Warn(why)),
        }
    }

    fn go(&mut self, destination: Destination, effects: &mut Effects) {
        self.pace.begin_wait();
        effects.push(job(TaskJob::Go(destination)));
    }

    fn skipped_from(&self, start: usize) -> Option<ItemId> {
        self.history
            .iter()
            .skip(start)
            .find(|(_, answered)| !answered)
            .map(|(item, _)| *item)
    }

    /// Where the item on the screen stands in the history, if the person has gone back to it.
    fn place(&self) -> Option<usize> {
        let View::Answering(answering) = &self.view else {
            return None;
        };
        self.history
            .iter()
            .position(|(item, _)| *item == answering.assignment.id)
    }

    fn onward(&mut self) -> Destination {
        let next = self.place().and_then(|place| match self.only_skipped {
            true => self.skipped_from(place + 1),
            false => self.history.get(place + 1).map(|(item, _)| *item),
        });
        self.only_skipped &= next.is_some();
        next.map_or(Destination::NextItem, Destination::Item)
    }

    fn previous(&self) -> Option<Destination> {
        match &self.view {
            View::Reviewing(reviewing) => {
                (reviewing.number.0 > 1).then_some(Destination::CaseBefore(reviewing.item()))
            }
            View::Answering(_) | View::Done => {
                let index = self.place().unwrap_or(self.history.len()).checked_sub(1)?;
                Some(Destination::Item(self.history[index].0))
            }
            _ => None,
        }
    }

    fn submit(&mut self, item: ItemId, act: Act, effects: &mut Effects) {
        self.pace.begin_wait();
        self.saving = Some((item, act != Act::Skip {}));
        effects.push(job(TaskJob::Submit(item, act, self.onward())));
    }

    fn perform(&mut self, action: Action, argument: Option<String>, effects: &mut Effects) {
        let destination = match (action, &self.view) {
            (Action::Tasks, _) => {
                return effects.push(job(argument.map_or(TaskJob::List, TaskJob::Open)));
            }
            (Action::Figures, _) => return effects.push(job(TaskJob::Figures)),
            (Action::Instructions, _) => {
                return effects.extend(self.task.as_ref().map(reports::instructions));
            }
            (Action::Audit, View::Answering(answering)) => {
                return effects.push(job(TaskJob::Audit(answering.assignment.id)));
            }
            (Action::Audit, View::Reviewing(reviewing)) => {
                return effects.push(job(TaskJob::Audit(reviewing.item())));
            }
            (Action::Skip, View::Answering(answering)) => {
                return self.submit(answering.assignment.id, Act::Skip {}, effects);
            }
            (Action::Skip, View::Reviewing(reviewing)) => {
                Some(Destination::CaseAfter(reviewing.item()))
            }
            (Action::Forward, _) => Some(self.onward()),
            (Action::Back, _) => self.previous(),
            (Action::Review, View::Reviewing(_) | View::Reviewed) => Some(Destination::NextItem),
            (Action::Review, _) => Some(Destination::CaseAfter(0)),
            (Action::Again, view) => {
                self.only_skipped = matches!(view, View::Done);
                Some(Destination::NextItem)
            }
            _ => return self.pass_on(Input::Action(action, argument), effects),
        };
        if let Some(destination) = destination {
            self.go(destination, effects);
        }
    }

    fn pass_on(&mut self, input: Input, effects: &mut Effects) {
        if gives_value(&input) {
            self.pace.touch();
        }

        match &mut self.view {
            View::Naming(naming) => {
                if let Some(name) = naming.handle(&input, effects) {
                    self.pace.begin_wait();
                    effects.push(job(TaskJob::Name(name)));
                }
            }
            View::Answering(answering) => match answering.handle(input, effects) {
                Some(answering::Ending::Answer(act)) => {
                    let item = answering.assignment.id;
                    self.submit(item, act, effects);
                }
                Some(answering::Ending::Unchanged) => self.perform(Action::Forward, None, effects),
                None => {}
            },
            View::Reviewing(reviewing) => {
                if let Some(decision) = reviewing.handle(input, effects) {
                    self.pace.begin_wait();
                    effects.push(job(decision));
                }
            }
            _ => {}
        }
    }
}

impl Layer for Annotator {
    fn actions(&self) -> Vec<Action> {
        use Action::*;
        let back = self.previous().map(|_| Back);
        let mut actions = Vec::new();
        match &self.view {
            View::Nothing => return vec![Tasks],
            View::Naming(_) => return vec![Accept, Tasks],
            View::Answering(answering) => {
                let (leading, rest): (Vec<_>, Vec<_>) = answering
                    .form
                    .actions()
                    .into_iter()
                    .partition(|action| ![NextField, Undo].contains(action));
                actions.extend(leading);
                actions.push(if self.place().is_some() {
                    Forward
                } else {
                    Skip
                });
                actions.extend(back.into_iter().chain(rest).chain([Note, Flag, Find]));
                // The record holds other people's answers, and the guess that may be hidden.
                actions.extend(answering.assignment.answered.then_some(Audit));
            }
            View::Reviewing(reviewing) => actions.extend(
                reviewing
                    .actions()
                    .into_iter()
                    .chain([Skip])
                    .chain(back)
                    .chain([Audit, Note, Find]),
            ),
            View::Done | View::Reviewed => actions.extend([Again].into_iter().chain(back)),
        }
        actions.extend(
            [Figures, Review, Instructions, Tasks]
                .into_iter()
                .chain(Action::SCROLLING),
        );
        actions
    }

    fn is_typing(&self) -> bool {
        match &self.view {
            View::Answering(answering) => answering.form.is_typing(),
            View::Reviewing(reviewing) => reviewing.is_typing(),
            View::Naming(_) => true,
            _ => false,
        }
    }

    fn handle(&mut self, input: Input, effects: &mut Effects) {
        match input {
            Input::Action(action, argument) => self.perform(action, argument, effects),
            other => self.pass_on(other, effects),
        }
    }

    fn draw(&mut self, frame: &mut Frame, area: Rect, look: &Look) {
        self.draw_parts(frame, area, look);
    }
}
