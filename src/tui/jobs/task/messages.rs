//! What the annotator's screen asks of its worker, and what the worker tells it.

use serde_json::Value;

use crate::{
    agent::Workspace,
    annotate::{
        EntryBody, Filter, Guess, ItemId, Progress, Shown, Task,
        audit::Audit,
        lead::Way,
        listing::{Direction, Row},
        quality::Figures,
        queue::Assignment,
        review::Case,
        seat::Occupant,
    },
};

/// Something for the worker to do.
#[derive(Clone)]
pub enum TaskJob {
    /// Lists the stored tasks.
    List,
    /// Opens a task by its name or its file, and begins on it.
    Open(String),
    /// The `filter` keeps the work to some of the items, unless it is empty.
    Begin {
        task: Task,
        filter: String,
    },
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
        next: Destination,
    },
    /// Gives a person's flagged answer its vote back.
    Restore {
        item: ItemId,
        person: String,
        next: Destination,
    },
    /// Stores a note or a flag.
    Record(ItemId, EntryBody),
    Draft(ItemId, Value),
    Figures,
    Audit(ItemId, Viewer),
    /// Finds more rows for the table of items.
    Rows(RowsWanted),
    Lead(LeadJob),
    /// Finds the session behind an item's guess.
    Debug(ItemId),
    /// From the guesser: the model is done with this item.
    Guessed(ItemId),
    /// From the guesser, with the reason.
    GuessingStopped(String),
}

/// Whose view of an item's audit is wanted.
#[derive(Clone, Copy, PartialEq)]
pub enum Viewer {
    Annotator,
    Reviewer,
}

/// Where the table of items wants more rows.
#[derive(Clone)]
pub struct RowsWanted {
    /// Tells the reply from one to an earlier filter.
    pub search: u64,
    pub filter: Filter,
    pub from: ItemId,
    pub direction: Direction,
    /// Whether the table has nothing yet.
    pub is_first: bool,
}

/// The reply to [`RowsWanted`].
pub struct FoundRows {
    pub search: u64,
    pub direction: Direction,
    /// The nearest first.
    pub rows: Vec<Row>,
    /// The item beyond which to go on. `None` at the end.
    pub next: Option<ItemId>,
}

/// What a lead decides in the table of items.
#[derive(Clone)]
pub enum LeadJob {
    Remove(ItemId, Way),
    Revert(ItemId),
    Assign {
        filter: Filter,
        person: String,
        way: Way,
    },
    /// Excludes a person, or takes that back if they are excluded.
    ToggleExclusion(String),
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
        matches!(self, Self::Draft(..) | Self::Guessed(_) | Self::Rows(_))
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
    /// This item as a case, whether or not it waits for a reviewer.
    SpotCheck(ItemId),
    /// The table of items, with this one's row as it is now.
    Row(ItemId),
}

/// Something for the screen to show.
pub enum TaskReport {
    /// Those of the stored tasks.
    Names(Vec<String>),
    Begun {
        task: Task,
        person: String,
        filter: Filter,
        /// The items that the person has had, each with whether they answered it.
        history: Vec<(ItemId, bool)>,
    },
    NameTaken(NameTaken),
    /// `None` when nothing is left.
    Item(Option<Box<Assignment>>),
    /// With its number, and how many there are.
    Case(Option<(Box<Case>, usize, usize)>),
    SpotCheck(Box<Case>),
    Rows(FoundRows),
    Row(Row),
    /// Any row of the table may have changed.
    RowsChanged,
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
            Self::Item(_)
                | Self::Case(_)
                | Self::SpotCheck(_)
                | Self::Row(_)
                | Self::RowsChanged
                | Self::NameTaken(_)
                | Self::Refused(_)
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
