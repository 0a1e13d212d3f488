//! What the annotator's screen asks of its worker, and what the worker tells it.

use serde_json::Value;

use crate::{
    agent::Workspace,
    annotate::{
        EntryBody, Guess, ItemId, Progress, Shown, Task, audit::Audit, quality::Figures,
        queue::Assignment, review::Case, seat::Occupant,
    },
};

/// Something for the worker to do.
#[derive(Clone)]
pub enum TaskJob {
    /// Lists the stored tasks.
    List,
    /// Opens a task by its name or its file, and begins on it.
    Open(String),
    Begin(Task),
    /// The name to go on under, after [`TaskReport::NameTaken`]. The same name takes over.
    Name(String),
    Reconfigure(Workspace),
    Go(Destination),
    /// Stores an answer or a skip.
    Submit(ItemId, EntryBody, Destination),
    /// Stores a reviewer's ruling.
    Rule {
        item: ItemId,
        value: Value,
        why: String,
    },
    /// Gives a person's flagged answer its vote back.
    Restore {
        item: ItemId,
        person: String,
    },
    /// Stores a note or a flag.
    Record(ItemId, EntryBody),
    Draft(ItemId, Value),
    Figures,
    Audit(ItemId),
    /// Finds the session behind an item's guess.
    Debug(ItemId),
    /// From the guesser: the model is done with this item.
    Guessed(ItemId),
    /// From the guesser, with the reason.
    GuessingStopped(String),
}

impl TaskJob {
    /// Whether it holds a person's work, which must not be lost.
    pub(super) fn holds_work(&self) -> bool {
        matches!(
            self,
            Self::Submit(..) | Self::Rule { .. } | Self::Record(..)
        )
    }

    /// Whether it may be done only while this screen has the person's name.
    pub(super) fn needs_seat(&self) -> bool {
        matches!(self, Self::Submit(..) | Self::Rule { .. })
    }

    /// Whether it comes unasked, so that the screen does not wait for it.
    pub(super) fn is_background(&self) -> bool {
        matches!(self, Self::Draft(..) | Self::Guessed(_))
    }

    pub(super) fn replaces(&self, earlier: &Self) -> bool {
        match (self, earlier) {
            (Self::Draft(item, _), Self::Draft(earlier_item, _)) => item == earlier_item,
            _ => false,
        }
    }
}

/// What to show next. Where there is no such case to review, it is the first of all cases.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Destination {
    NextItem,
    Item(ItemId),
    CaseAfter(ItemId),
    CaseBefore(ItemId),
    /// This item if it is still a case, or else the next case.
    CaseFrom(ItemId),
}

/// Something for the screen to show.
pub enum TaskReport {
    /// Those of the stored tasks.
    Names(Vec<String>),
    Begun {
        task: Task,
        person: String,
        /// The items that the person has had, each with whether they answered it.
        history: Vec<(ItemId, bool)>,
    },
    NameTaken(NameTaken),
    /// `None` when nothing is left.
    Item(Option<Box<Assignment>>),
    /// With its number, and how many there are.
    Case(Option<(Box<Case>, usize, usize)>),
    Progress(Progress),
    /// A guess has come for the item on the screen.
    Guess(ItemId, Guess, Shown),
    GuessingStopped(String),
    Figures(Box<Figures>),
    Audit(Box<Audit>),
    /// The store failed, and the job is being tried again.
    Stalled(String),
    Refused(String),
}

impl TaskReport {
    /// Whether it is the reply that the screen holds keys back for.
    pub fn ends_wait(&self) -> bool {
        matches!(
            self,
            Self::Item(_) | Self::Case(_) | Self::NameTaken(_) | Self::Refused(_)
        )
    }
}

/// Another screen is at work on the task under `name`.
pub struct NameTaken {
    pub name: String,
    pub occupant: Occupant,
    /// A name that nobody has used.
    pub offer: String,
    /// Whether this came to light with an answer, which is not stored.
    pub has_interrupted: bool,
}
