//! The annotator: moves a person through a task's items, or a reviewer through its cases.
//!
//! This file keeps the view and takes the worker's reports, and `commands` has what the keys do.
//! The views are `answering`, `review`, `naming` and the `item_table`, whose keys are in
//! `table_commands`.
//! `history` remembers the items that the person has had, and `pace` keeps a key from answering
//! one that they have not seen. `draw` has what stands around a view, and `reports` the pop-ups.

mod answering;
mod commands;
mod draw;
mod history;
mod item_pane;
mod item_table;
mod naming;
mod pace;
mod reports;
mod review;
mod table_commands;

use crate::{
    annotate::{Filter, Guess, ItemId, Progress, Shown, Task, queue::Assignment},
    tui::{
        action::Action,
        jobs::{Destination, Job, TaskJob, TaskReport},
        layer::{Effect, Effects, Input},
        menu::NamePurpose,
        widgets::{line_cache::LineCache, picker::Picker},
    },
};
use answering::Answering;
use history::{History, Visit};
use item_table::ItemTable;
use naming::Naming;
use pace::Pace;
use review::{CaseNumber, Reviewing};

/// The annotator's screen.
#[derive(Default)]
pub struct Annotator {
    task: Option<Task>,
    person: String,
    /// Keeps the work to some of the items, unless it is empty.
    filter: Option<Filter>,
    view: View,
    /// It is kept while an item that was opened from it is in view.
    table: Option<ItemTable>,
    /// How many searches the tables have begun.
    searches: u64,
    progress: Progress,
    history: History,
    /// Whether going forward passes over the answered items.
    only_skipped: bool,
    /// What the history gets once the store has taken it.
    saving: Option<Visit>,
    pub pace: Pace,
    /// Why no more guesses will come.
    guessing_stopped: Option<String>,
    instructions: LineCache,
}

#[derive(Default)]
enum View {
    #[default]
    Nothing,
    Naming(Box<Naming>),
    Answering(Box<Answering>),
    NoItemLeft,
    Reviewing(Box<Reviewing>),
    NoCaseLeft,
    Table,
}

/// Gives `job` to the annotator's worker.
fn start(job: TaskJob) -> Effect {
    Effect::Start(Job::Task(job))
}

impl Annotator {
    /// Whether `input` would store what is on the screen before any key has given a value.
    pub fn would_accept_as_is(&self, input: &Input) -> bool {
        let submits = matches!(
            input,
            Input::Action(Action::Submit | Action::SubmitNow | Action::Accept)
        );
        submits && !self.pace.is_touched()
    }

    /// Gives up on a quick reply from the store, and returns what to say.
    pub fn note_slow_store(&mut self) -> &'static str {
        self.pace.slow_down();

        if self.saving.is_some() {
            "Still saving: the store is busy. Keys are dropped until the next item is shown."
        } else {
            "Still waiting: the store is busy. Keys are dropped until it replies."
        }
    }

    /// For when the annotator comes into view.
    pub fn enter(&mut self, effects: &mut Effects) {
        match &mut self.view {
            View::Nothing if self.task.is_none() => effects.push(start(TaskJob::List)),
            View::Answering(answering) => answering.restart_clock(),
            _ => {}
        }
    }

    /// Opens the guess on the screen in the debugger. A guess that is hidden stays hidden.
    pub fn debug_guess(&self) -> Option<Effect> {
        let item = match &self.view {
            View::Answering(answering) if answering.shows_guess() => answering.assignment.id,
            View::Reviewing(reviewing) => reviewing.item(),
            _ => return None,
        };
        Some(start(TaskJob::Debug(item)))
    }

    pub fn restyle(&mut self) {
        self.instructions.clear();

        match &mut self.view {
            View::Answering(answering) => answering.pane.restyle(),
            View::Reviewing(reviewing) => reviewing.pane.restyle(),
            _ => {}
        }
    }

    pub fn update(&mut self, report: TaskReport, effects: &mut Effects) {
        if report.ends_wait() {
            self.end_wait(&report);
        }

        match report {
            TaskReport::Names(names) => self.offer_tasks(&names, effects),
            TaskReport::Begun {
                task,
                person,
                filter,
                history,
            } => {
                self.begin(task, person, filter, History::new(history));
            }
            TaskReport::NameTaken(taken) => self.view = View::Naming(Box::new(Naming::new(taken))),

            TaskReport::Item(assignment) => self.show_item(assignment, effects),
            TaskReport::Case(case) => {
                self.view = match (case, &self.task) {
                    (Some((case, position, total)), Some(task)) => {
                        let number = CaseNumber { position, total };
                        View::Reviewing(Box::new(Reviewing::new(task, *case, Some(number))))
                    }
                    _ => View::NoCaseLeft,
                };
            }
            TaskReport::SpotCheck(case) => {
                if let Some(task) = &self.task {
                    self.view = View::Reviewing(Box::new(Reviewing::new(task, *case, None)));
                }
            }
            TaskReport::Rows(found) => self.take_rows(found, effects),
            TaskReport::Row(row) => self.take_row(row),
            TaskReport::RowsChanged => self.reload_table(effects),
            TaskReport::Progress(progress) => self.progress = progress,
            TaskReport::Guess(item, guess, shown) => self.take_guess(item, guess, shown),
            TaskReport::GuessingStopped(why) => self.guessing_stopped = Some(why),

            TaskReport::Figures(figures) => effects.push(reports::figures(*figures)),
            TaskReport::Audit(audit) => effects.push(reports::audit(*audit)),
            TaskReport::Stalled(why) => {
                self.pace.slow_down();
                effects.push(Effect::Warn(format!(
                    "Not saved yet: {why}. Your work is kept, and Tandem keeps trying."
                )));
            }
            TaskReport::Refused(why) => effects.push(Effect::Warn(why)),
        }
    }

    fn end_wait(&mut self, report: &TaskReport) {
        self.pace.end_wait();
        self.pace.note_new_content();

        let visit = self.saving.take();
        let is_saved = matches!(
            report,
            TaskReport::Item(_) | TaskReport::Case(_) | TaskReport::Row(_)
        );
        if is_saved && let Some(visit) = visit {
            self.history.record(visit);
        }
    }

    fn offer_tasks(&self, names: &[String], effects: &mut Effects) {
        // With no task at all, the screen itself says how to make one.
        if names.is_empty() && self.task.is_none() {
            return;
        }

        let purpose = NamePurpose::OpenTask;
        let picker = Picker::of_names("Task, or its file", purpose.items(names), purpose);
        effects.push(picker.into_effect());
    }

    /// The first item follows in a report of its own.
    fn begin(&mut self, task: Task, person: String, filter: Filter, history: History) {
        *self = Self {
            task: Some(task),
            person,
            filter: Some(filter),
            searches: self.searches,
            history,
            ..Self::default()
        };
        self.pace.begin_wait();
    }

    fn show_item(&mut self, assignment: Option<Box<Assignment>>, effects: &mut Effects) {
        if let Some(assignment) = assignment
            && let Some(task) = &self.task
        {
            self.view = View::Answering(Box::new(Answering::new(task, *assignment)));
            return;
        }

        self.view = View::NoItemLeft;
        if self.only_skipped
            && let Some(skipped) = self.history.first_skipped_from(0)
        {
            self.go(Destination::Item(skipped), effects);
        }
    }

    fn take_guess(&mut self, item: ItemId, guess: Guess, shown: Shown) {
        let View::Answering(answering) = &mut self.view else {
            return;
        };
        if answering.assignment.id != item {
            return;
        }

        let has_filled_form = answering.take_guess(guess, shown);
        if has_filled_form {
            self.pace.note_new_content();
        }
    }

    fn go(&mut self, destination: Destination, effects: &mut Effects) {
        self.start_and_wait(TaskJob::Go(destination), effects);
    }

    /// Starts a job that ends with something new to show. Keys wait for that.
    fn start_and_wait(&mut self, job: TaskJob, effects: &mut Effects) {
        self.pace.begin_wait();
        effects.push(start(job));
    }
}
