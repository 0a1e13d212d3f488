//! What the keys and commands do in the table of items.

use super::{
    Annotator, View,
    item_table::{Anchor, ItemTable, Jump},
    start,
};
use crate::{
    annotate::{Filter, Status, lead::Way, listing::Row, spec::Workflow},
    tui::{
        action::Action,
        command::Command,
        jobs::{Destination, FoundRows, LeadJob, TaskJob},
        layer::{Effect, Effects, Input},
        widgets::dialog::Dialog,
    },
};

/// In the order of the footer.
pub const ACTIONS: [Action; 12] = [
    Action::OpenItem,
    Action::Where,
    Action::Rule,
    Action::Audit,
    Action::Close,
    Action::Remove,
    Action::Assign,
    Action::ExcludePerson,
    Action::Unassign,
    Action::Revert,
    Action::Up,
    Action::Down,
];

impl Annotator {
    pub(super) fn toggle_table(&mut self, effects: &mut Effects) {
        match (&self.view, &self.table) {
            (View::Table, _) => {
                self.table = None;
                self.go(Destination::NextItem, effects);
            }
            (_, Some(_)) => self.view = View::Table,
            (_, None) => {
                if let Some(filter) = self.filter.clone() {
                    self.search(filter, Anchor::Start, effects);
                }
            }
        }
    }

    fn search(&mut self, filter: Filter, anchor: Anchor, effects: &mut Effects) {
        self.searches += 1;
        self.table = Some(ItemTable::new(filter, self.searches, anchor));
        self.view = View::Table;
        self.ask_for_rows(effects);
    }

    fn ask_for_rows(&mut self, effects: &mut Effects) {
        let wanted = self.table.as_mut().and_then(ItemTable::want_rows);
        effects.extend(wanted.map(|wanted| start(TaskJob::Rows(wanted))));
    }

    pub(super) fn take_rows(&mut self, found: FoundRows, effects: &mut Effects) {
        if let Some(table) = &mut self.table {
            table.take(found);
        }
        self.ask_for_rows(effects);
    }

    pub(super) fn take_row(&mut self, row: Row) {
        if let Some(table) = &mut self.table {
            table.replace(row);
            self.view = View::Table;
        }
    }

    pub(super) fn reload_table(&mut self, effects: &mut Effects) {
        if let Some(table) = &self.table {
            let anchor = table
                .selected()
                .map_or(Anchor::Start, |row| Anchor::Item(row.item));
            self.search(table.filter.clone(), anchor, effects);
        }
    }

    pub(super) fn is_selected_row_open(&self) -> bool {
        let row = self.table.as_ref().and_then(ItemTable::selected);
        row.is_some_and(|row| row.is_open)
    }

    pub(super) fn handle_in_table(&mut self, input: &Input, effects: &mut Effects) {
        let Some(table) = &mut self.table else {
            return;
        };
        let ask_for_name = |title, action| Dialog::for_argument(title, action, "");

        match input {
            Input::Action(Action::Close) => self.toggle_table(effects),
            Input::Action(Action::Where) => {
                let title = "Filter, like status:disputed by:NAME FIELD=VALUE word";
                effects.push(Dialog::for_optional_argument(
                    title,
                    Action::Where,
                    &table.filter.text,
                ));
            }
            Input::Action(Action::Assign) => {
                effects.push(ask_for_name(
                    "All the listed items wait for",
                    Action::Assign,
                ));
            }
            Input::Action(Action::Unassign) => {
                effects.push(ask_for_name(
                    "The listed items no longer wait for",
                    Action::Unassign,
                ));
            }
            Input::Action(Action::ExcludePerson) => {
                effects.push(ask_for_name(
                    "Whom to exclude, or to let count again",
                    Action::ExcludePerson,
                ));
            }
            Input::Action(
                action @ (Action::OpenItem | Action::Rule | Action::Remove | Action::Revert),
            ) => {
                if let Some(row) = table.selected().cloned() {
                    self.act_on(&row, *action, effects);
                }
            }

            _ => match table.handle(input) {
                Some(Jump(anchor)) => {
                    let filter = table.filter.clone();
                    self.search(filter, anchor, effects);
                }
                None => self.ask_for_rows(effects),
            },
        }
    }

    fn act_on(&mut self, row: &Row, action: Action, effects: &mut Effects) {
        let job = match action {
            Action::Remove => {
                TaskJob::Lead(LeadJob::Remove(row.item, Way::undoing_if(row.is_removed)))
            }
            Action::Revert => TaskJob::Lead(LeadJob::Revert(row.item)),
            Action::OpenItem if self.would_answer(row) => TaskJob::Go(Destination::Item(row.item)),
            _ => TaskJob::Go(Destination::SpotCheck(row.item)),
        };
        self.start_and_wait(job, effects);
    }

    /// A person answers an item that is pending, or changes their own answer while that counts.
    fn would_answer(&self, row: &Row) -> bool {
        let asks_people = self
            .task
            .as_ref()
            .is_some_and(|task| task.spec().workflow != Workflow::ModelOnly);
        let has_own_answer = row.annotators.contains(&self.person);

        asks_people
            && (row.status == Status::Pending
                || (has_own_answer && row.status != Status::Corrected))
    }

    pub(super) fn run_in_table(&mut self, command: Command, effects: &mut Effects) {
        let (Some(task), Some(table)) = (&self.task, &self.table) else {
            return;
        };

        match command {
            Command::FilterItems(text) => match Filter::parse(&text, &task.definition) {
                Ok(filter) => self.search(filter, Anchor::Start, effects),
                Err(error) => effects.push(Effect::error(&error)),
            },
            Command::Assign { person, way } => {
                let filter = table.filter.clone();
                let job = LeadJob::Assign {
                    filter,
                    person,
                    way,
                };
                self.start_and_wait(TaskJob::Lead(job), effects);
            }
            Command::ToggleExclusion { person } => {
                self.start_and_wait(TaskJob::Lead(LeadJob::ToggleExclusion(person)), effects);
            }
            _ => {}
        }
    }
}
