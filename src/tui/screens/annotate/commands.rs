//! What the annotator's keys and commands do. Those that are not for moving on go to the view.

use ratatui::{Frame, layout::Rect};

use super::{
    Annotator, View,
    answering::{Answering, Submission},
    history::Visit,
    reports, start, table_commands,
};
use crate::{
    annotate::{EntryBody, ItemId},
    tui::{
        action::Action,
        command::Command,
        jobs::{Destination, TaskJob, Viewer},
        layer::{Effects, Input, Layer, Preferences},
    },
};

impl Annotator {
    pub fn run(&mut self, command: Command, effects: &mut Effects) {
        match (command, &mut self.view) {
            (Command::OpenTask(name), _) => effects.push(start(TaskJob::Open(name))),

            (Command::Find(words), View::Answering(view)) => view.pane.find(words, effects),
            (Command::Find(words), View::Reviewing(view)) => view.pane.find(words, effects),
            (Command::Note(text), View::Answering(view)) => view.set_note(text, effects),
            (Command::Note(reason), View::Reviewing(view)) => view.set_reason(reason),
            (Command::Restore { person }, View::Reviewing(view)) => {
                let item = view.item();
                let next = match view.number {
                    Some(_) => Destination::CaseFrom(item),
                    None => Destination::SpotCheck(item),
                };
                self.start_and_wait(TaskJob::Restore { item, person, next }, effects);
            }
            (command, View::Table) => self.run_in_table(command, effects),
            _ => {}
        }
    }

    fn perform(&mut self, action: Action, effects: &mut Effects) {
        match action {
            Action::Tasks => effects.push(start(TaskJob::List)),
            Action::Figures => effects.push(start(TaskJob::Figures)),
            Action::Instructions => effects.extend(self.task.as_ref().map(reports::instructions)),
            Action::Audit => self.show_audit(effects),
            Action::Items => self.toggle_table(effects),
            Action::ToTable => self.go_forward(effects),

            Action::Skip => self.skip(effects),
            Action::Forward => self.go_forward(effects),
            Action::Back => self.go_back(effects),
            Action::Review => self.toggle_review(effects),
            Action::Again => {
                self.only_skipped = matches!(self.view, View::NoItemLeft);
                self.go(Destination::NextItem, effects);
            }

            other => self.pass_to_view(Input::Action(other), effects),
        }
    }

    fn pass_to_view(&mut self, input: Input, effects: &mut Effects) {
        if gives_value(&input) {
            self.pace.touch();
        }

        match &mut self.view {
            View::Naming(naming) => {
                if let Some(name) = naming.handle(&input, effects) {
                    self.start_and_wait(TaskJob::Name(name), effects);
                }
            }
            View::Answering(answering) => {
                let item = answering.assignment.id;
                match answering.handle(input, effects) {
                    Some(Submission::Answer(body)) => self.submit(item, body, effects),
                    Some(Submission::Unchanged) => self.go_forward(effects),
                    None => {}
                }
            }
            View::Reviewing(reviewing) => {
                if let Some(ruling) = reviewing.handle(input, effects) {
                    self.start_and_wait(ruling, effects);
                }
            }
            View::Table => self.handle_in_table(&input, effects),
            View::Nothing | View::NoItemLeft | View::NoCaseLeft => {}
        }
    }

    fn show_audit(&self, effects: &mut Effects) {
        let viewer = match &self.view {
            View::Answering(_) => Viewer::Annotator,
            // The table does not take a person off an item by showing it to them, as review does.
            View::Table if self.is_selected_row_open() => Viewer::Annotator,
            _ => Viewer::Reviewer,
        };
        effects.extend(self.item().map(|item| start(TaskJob::Audit(item, viewer))));
    }

    /// The item on the screen.
    fn item(&self) -> Option<ItemId> {
        match &self.view {
            View::Answering(answering) => Some(answering.assignment.id),
            View::Reviewing(reviewing) => Some(reviewing.item()),
            View::Table => Some(self.table.as_ref()?.selected()?.item),
            _ => None,
        }
    }

    /// Where the item being answered stands in the history, if the person has gone back to it.
    fn history_position(&self) -> Option<usize> {
        let View::Answering(answering) = &self.view else {
            return None;
        };
        self.history.position(answering.assignment.id)
    }

    /// The next item of the history. After its end comes a new item, and no more are passed over.
    /// An item that was opened from the table leads back there.
    fn advance(&mut self) -> Destination {
        if let Some(item) = self.item().filter(|_| self.table.is_some()) {
            return Destination::Row(item);
        }

        let next = match self.history_position() {
            Some(position) if self.only_skipped => self.history.first_skipped_from(position + 1),
            Some(position) => self.history.item_at(position + 1),
            None => None,
        };

        if next.is_none() {
            self.only_skipped = false;
        }
        next.map_or(Destination::NextItem, Destination::Item)
    }

    fn previous(&self) -> Option<Destination> {
        match &self.view {
            _ if self.table.is_some() => None,
            View::Reviewing(reviewing)
                if reviewing.number.is_some_and(|number| number.position > 1) =>
            {
                Some(Destination::CaseBefore(reviewing.item()))
            }
            View::Answering(_) | View::NoItemLeft => {
                let item = self.history.item_before(self.history_position())?;
                Some(Destination::Item(item))
            }
            _ => None,
        }
    }

    fn go_forward(&mut self, effects: &mut Effects) {
        let destination = self.advance();
        self.go(destination, effects);
    }

    fn go_back(&mut self, effects: &mut Effects) {
        if let Some(destination) = self.previous() {
            self.go(destination, effects);
        }
    }

    fn skip(&mut self, effects: &mut Effects) {
        match &self.view {
            View::Answering(answering) => {
                self.submit(answering.assignment.id, EntryBody::Skip {}, effects)
            }
            View::Reviewing(reviewing) => {
                self.go(Destination::CaseAfter(reviewing.item()), effects)
            }
            _ => {}
        }
    }

    fn toggle_review(&mut self, effects: &mut Effects) {
        let was_in_table = self.table.take().is_some();
        let destination = match self.view {
            View::Reviewing(_) | View::NoCaseLeft if !was_in_table => Destination::NextItem,
            // Items are numbered from 1, so this is the first case.
            _ => Destination::CaseAfter(ItemId::BEFORE_FIRST),
        };
        self.go(destination, effects);
    }

    fn submit(&mut self, item: ItemId, body: EntryBody, effects: &mut Effects) {
        let is_answered = body != EntryBody::Skip {};
        self.saving = Some(Visit { item, is_answered });

        let destination = self.advance();
        self.start_and_wait(TaskJob::Submit(item, body, destination), effects);
    }

    /// In the order of the footer, where moving on matters more than Tab and undo.
    fn answering_actions(&self, answering: &Answering, back: Option<Action>) -> Vec<Action> {
        use Action::*;
        let is_minor = |action: &Action| [NextField, Undo].contains(action);
        let (minor, mut actions): (Vec<_>, Vec<_>) =
            answering.form.actions().into_iter().partition(is_minor);

        let has_gone_back = self.history_position().is_some();
        actions.push(match self.table {
            Some(_) => ToTable,
            None if has_gone_back => Forward,
            None => Skip,
        });
        actions.extend(back);
        actions.extend(minor);
        actions.extend([Note, Flag, Find]);

        // Once an item is settled, its record shows other people's answers and the guess.
        if answering.assignment.answered {
            actions.push(Audit);
        }
        actions
    }
}

impl Layer for Annotator {
    fn actions(&self) -> Vec<Action> {
        use Action::*;
        let back = self.previous().is_some().then_some(Back);

        let mut actions = Vec::new();
        match &self.view {
            View::Nothing => return vec![Tasks],
            View::Naming(_) => return vec![Accept, Tasks],
            View::Answering(answering) => actions.extend(self.answering_actions(answering, back)),
            View::Reviewing(reviewing) => {
                actions.extend(reviewing.actions());
                actions.push(if self.table.is_some() { ToTable } else { Skip });
                actions.extend(back);
                actions.extend([Audit, Note, Find]);
            }
            View::NoItemLeft | View::NoCaseLeft => {
                actions.push(Again);
                actions.extend(back);
            }
            View::Table => actions.extend(table_commands::ACTIONS),
        }

        actions.extend([Figures, Review, Items, Instructions, Tasks]);
        actions.extend(Action::SCROLLING);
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
            Input::Action(action) => self.perform(action, effects),
            other => self.pass_to_view(other, effects),
        }
    }

    fn draw(&mut self, frame: &mut Frame, area: Rect, prefs: &Preferences) {
        self.draw_parts(frame, area, prefs);
    }
}

/// As opposed to moving about, or submitting.
fn gives_value(input: &Input) -> bool {
    use Action::*;

    match input {
        Input::Key(key) => key.code.as_char().is_some(),
        Input::Paste(_) => true,
        Input::Action(action) => [Toggle, Clear, AddRow, RemoveRow, Left, Right].contains(action),
        Input::Wheel(_) | Input::Click(_) => false,
    }
}
