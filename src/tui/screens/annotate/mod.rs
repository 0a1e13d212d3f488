//! The annotator: moves a person through a task's items, or a reviewer through its cases.

mod answering;
mod draw;
mod item_pane;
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
    is_busy: bool,
    was_stalled: bool,
    guessing_stopped: Option<String>,
}

#[derive(Default)]
enum View {
    #[default]
    Nothing,
    Answering(Box<Answering>),
    Done,
    Reviewing(Box<Reviewing>),
    Reviewed,
}

fn job(job: TaskJob) -> Effect {
    Effect::Start(Job::Task(job))
}

impl Annotator {
    /// While it waits for the store, keys are held for what comes next.
    pub fn is_busy(&self) -> bool {
        self.is_busy
    }

    pub fn was_stalled(&self) -> bool {
        self.was_stalled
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
                if matches!(answering.assignment.guess, Guess::Ready { .. } | Guess::Failed(_)) =>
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
            (self.is_busy, self.was_stalled) = (false, false);
            if let Some((item, answered)) =
                self.saving.take().filter(|_| !matches!(report, TaskReport::Refused(_)))
            {
                match self.history.iter_mut().find(|(known, _)| *known == item) {
                    Some((_, was_answered)) => *was_answered |= answered,
                    None => self.history.push((item, answered)),
                }
            }
        }
        match (report, &self.task) {
            (TaskReport::Begun { task, person, history }, _) => {
                *self = Self { task: Some(task), person, history, is_busy: true, ..Self::default() };
            }
            (TaskReport::Names(names), _) if names.is_empty() && self.task.is_none() => {}
            (TaskReport::Names(names), _) => {
                let offers = names.iter().map(|name| Offer::named(Action::Tasks, name, "")).collect();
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
                if let Some(skipped) = self.skipped_from(0).filter(|_| std::mem::take(&mut self.only_skipped))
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
                {
                    answering.take_guess(guess, shown);
                }
            }
            (TaskReport::GuessingStopped(why), _) => self.guessing_stopped = Some(why),
            (TaskReport::Figures(figures), _) => effects.push(reports::figures(*figures)),
            (TaskReport::Audit(audit), _) => effects.push(reports::audit(*audit)),
            (TaskReport::Stalled(why), _) => {
                self.was_stalled = true;
                effects.push(Effect::Warn(format!(
                    "Not saved yet: {why}. Your work is kept, and Tandem keeps trying."
                )));
            }
            (TaskReport::Refused(why), _) => effects.push(Effect::Warn(why)),
        }
    }

    fn go(&mut self, destination: Destination, effects: &mut Effects) {
        self.is_busy = true;
        effects.push(job(TaskJob::Go(destination)));
    }

    fn skipped_from(&self, start: usize) -> Option<ItemId> {
        self.history.iter().skip(start).find(|(_, answered)| !answered).map(|(item, _)| *item)
    }

    /// Where the item on the screen stands in the history, if the person has gone back to it.
    fn place(&self) -> Option<usize> {
        let View::Answering(answering) = &self.view else { return None };
        self.history.iter().position(|(item, _)| *item == answering.assignment.id)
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
        (self.is_busy, self.saving) = (true, Some((item, act != Act::Skip {})));
        effects.push(job(TaskJob::Submit(item, act, self.onward())));
    }

    fn perform(&mut self, action: Action, argument: Option<String>, effects: &mut Effects) {
        let destination = match (action, &self.view) {
            (Action::Tasks, _) => return effects.push(job(argument.map_or(TaskJob::List, TaskJob::Open))),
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
            (Action::Skip, View::Reviewing(reviewing)) => Some(Destination::CaseAfter(reviewing.item())),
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
        match &mut self.view {
            View::Answering(answering) => match answering.handle(input, effects) {
                Some(answering::Ending::Answer(act)) => {
                    let item = answering.assignment.id;
                    self.submit(item, act, effects);
                }
                Some(answering::Ending::Unchanged) => self.perform(Action::Forward, None, effects),
                None => {}
            },
            View::Reviewing(reviewing) => {
                let decision = reviewing.handle(input, effects);
                self.is_busy = decision.is_some();
                effects.extend(decision.map(job));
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
            View::Answering(answering) => {
                let (leading, rest): (Vec<_>, Vec<_>) = answering
                    .form
                    .actions()
                    .into_iter()
                    .partition(|action| ![NextField, Undo].contains(action));
                actions.extend(leading);
                actions.push(if self.place().is_some() { Forward } else { Skip });
                actions.extend(back.into_iter().chain(rest).chain([Note, Flag, Find]));
                // The record holds other people's answers, and the guess that may be hidden.
                actions.extend(answering.assignment.answered.then_some(Audit));
            }
            View::Reviewing(reviewing) => actions
                .extend(reviewing.actions().into_iter().chain([Skip]).chain(back).chain([Audit, Note, Find])),
            View::Done | View::Reviewed => actions.extend([Again].into_iter().chain(back)),
        }
        actions.extend([Figures, Review, Instructions, Tasks].into_iter().chain(Action::SCROLLING));
        actions
    }

    fn is_typing(&self) -> bool {
        match &self.view {
            View::Answering(answering) => answering.form.is_typing(),
            View::Reviewing(reviewing) => reviewing.is_typing(),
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
