//! A disputed or flagged item: its answers side by side, settled field by field.
//!
//! The `table` has a `line` for each field, and for each row of a list. `layout` draws it, with the
//! `differences` between long texts marked, and `view` scrolls it. `column_keys` says which key
//! takes which answer.

mod column_keys;
mod differences;
mod layout;
mod line;
mod table;
mod view;

use ratatui::{
    Frame,
    layout::{Constraint, Layout, Rect},
};
use serde_json::Value;

use self::{
    column_keys::{ColumnKeys, KeyOutcome},
    line::Field,
    table::{Column, ReviewTable},
    view::TableView,
};
use super::item_pane::{ITEM_NAME_LENGTH, ItemPane};
use crate::{
    annotate::{ItemId, Task, consensus::VoterKind, review::Case},
    schema::{Path, Schema, Shape, ShapeKind, is_within},
    text::{excerpt, json},
    tui::{
        action::Action,
        command::Command,
        jobs::{Destination, TaskJob},
        layer::{Effect, Effects, Input, Preferences},
        menu::MenuItem,
        theme::Theme,
        widgets::{
            dialog::Dialog,
            form::{Form, FormOutcome},
            frame::{self, BORDER_ROWS},
            picker::Picker,
            wrap::{self, Lines},
        },
    },
};

/// A case's place among all of them, counting from 1.
#[derive(Clone, Copy)]
pub struct CaseNumber {
    pub position: usize,
    pub total: usize,
}

/// The view in which a reviewer rules on one case.
pub struct Reviewing {
    pub pane: ItemPane,
    /// `None` for an item that was opened from the table of items.
    pub number: Option<CaseNumber>,
    case: Case,
    schema: Schema,
    table: ReviewTable,
    reason: String,
    /// Takes the table's place while the ruling is edited by hand.
    form: Option<Form>,
    view: TableView,
}

impl Reviewing {
    pub fn new(task: &Task, case: Case, number: Option<CaseNumber>) -> Self {
        let columns = distinct_answers(&case);
        let shapes = top_level_fields(&task.schema().shape);
        let answers: Vec<&Value> = columns.iter().map(|column| &column.answer).collect();
        let keys = ColumnKeys::new(&shapes, &answers);
        let fields = shapes
            .into_iter()
            .map(|(path, shape)| field_of(&case, path, shape))
            .collect();

        // With no answer to pick from, the form is the only way.
        let form = columns.is_empty().then(|| Form::new(task.schema(), None));

        Self {
            pane: ItemPane::new(&case.columns),
            number,
            schema: task.schema().clone(),
            table: ReviewTable::new(
                task.definition.clone(),
                columns,
                fields,
                keys,
                case.proposal.clone(),
            ),
            reason: String::new(),
            form,
            view: TableView::default(),
            case,
        }
    }

    pub fn item(&self) -> ItemId {
        self.case.item.id
    }

    fn flagged_people(&self) -> Vec<&str> {
        let flagged = self.case.sides.iter().filter(|side| side.flagged);
        flagged.map(|side| &*side.ballot.voter.name).collect()
    }

    pub fn actions(&self) -> Vec<Action> {
        let mut actions = match &self.form {
            Some(form) => form.actions(),
            None => vec![Action::Submit, Action::SubmitNow, Action::Up, Action::Down],
        };

        actions.push(Action::ByHand);
        if !self.flagged_people().is_empty() {
            actions.push(Action::Restore);
        }
        actions
    }

    pub fn is_typing(&self) -> bool {
        self.form.as_ref().is_some_and(Form::is_typing)
    }

    pub fn set_reason(&mut self, reason: String) {
        self.reason = reason;
    }

    /// Returns the job that stores the ruling, once there is one.
    pub fn handle(&mut self, input: Input, effects: &mut Effects) -> Option<TaskJob> {
        if !matches!(input, Input::Key(_)) {
            self.table.keys.end_number();
        }
        if self.pane.handle(&input, effects) {
            return None;
        }

        match input {
            Input::Action(Action::Note) => {
                let title = "The reason for your ruling";
                effects.push(Dialog::for_optional_argument(
                    title,
                    Action::Note,
                    &self.reason,
                ));
            }
            Input::Action(Action::Restore) => effects.push(self.choose_whom_to_restore()),
            Input::Action(Action::ByHand) => self.toggle_form(),
            other if self.form.is_some() => return self.handle_in_form(other),
            other => {
                let focus = self.table.focus;
                let ruling = self.handle_in_table(&other, effects);
                if self.table.focus != focus {
                    self.view.leave_field();
                }
                return ruling;
            }
        }
        None
    }

    fn handle_in_form(&mut self, input: Input) -> Option<TaskJob> {
        let FormOutcome::Submitted(value) = self.form.as_mut()?.handle(input) else {
            return None;
        };

        self.table.set_ruling(value);
        Some(self.ruling_job())
    }

    fn handle_in_table(&mut self, input: &Input, effects: &mut Effects) -> Option<TaskJob> {
        match input {
            Input::Action(Action::Up) if self.view.scroll_up() => {}
            Input::Action(Action::Down) if self.view.scroll_down() => {}
            Input::Action(Action::Up) => self.table.move_focus(-1),
            Input::Action(Action::Down) => self.table.move_focus(1),
            Input::Action(Action::Submit | Action::SubmitNow) => return self.submit(effects),
            Input::Key(key) => self.press(key.code.as_char()?, effects),
            _ => {}
        }
        None
    }

    fn press(&mut self, key: char, effects: &mut Effects) {
        match self.table.press(key) {
            KeyOutcome::Column { column, may_go_on } => {
                self.table.pick(column);
                if !may_go_on {
                    self.table.focus_on_tie();
                }
            }
            KeyOutcome::NotGiven(number) => effects.push(Effect::Warn(format!(
                "Nobody gave {number}; edit the ruling to give it."
            ))),
            KeyOutcome::Nothing => {}
        }
    }

    /// Picks from several answers may not fit together. The form then shows what is wrong.
    fn submit(&mut self, effects: &mut Effects) -> Option<TaskJob> {
        if self.table.has_tie() {
            self.table.focus_on_tie();
            let key = self.table.keys.noun();
            effects.push(Effect::Warn(format!(
                "This field is tied: press the {key} of the right answer."
            )));
            return None;
        }

        if !self.schema.fits(&self.table.ruling) {
            self.toggle_form();
            return None;
        }
        Some(self.ruling_job())
    }

    fn toggle_form(&mut self) {
        if let Some(form) = self.form.take() {
            self.table.set_ruling(form.draft());
            return;
        }

        let ruling = Some(self.table.ruling.clone());
        self.form = Some(Form::new(&self.schema, ruling.clone()).marking_changes_from(ruling));
    }

    fn choose_whom_to_restore(&self) -> Effect {
        let restore = |name: &str| Command::Restore {
            person: name.to_owned(),
        };

        let people = self.flagged_people();
        if let [only] = people.as_slice() {
            return Effect::Run(restore(only));
        }

        let items = people
            .iter()
            .map(|name| MenuItem::new(name, "", restore(name)));
        Picker::open("Restore whose answer?", items.collect())
    }

    fn ruling_job(&self) -> TaskJob {
        let picks = self.table.describe_picks();

        let why = if !self.reason.is_empty() {
            self.reason.clone()
        } else if self.form.is_some() {
            "edited on the review screen".to_owned()
        } else if picks.is_empty() {
            "confirmed on the review screen".to_owned()
        } else {
            format!("took {}", picks.join("; "))
        };

        TaskJob::Rule {
            item: self.item(),
            value: self.table.ruling.clone(),
            why,
            next: match self.number {
                Some(_) => Destination::CaseAfter(self.item()),
                None => Destination::Row(self.item()),
            },
        }
    }

    pub fn draw(&mut self, frame: &mut Frame, area: Rect, prefs: &Preferences) {
        let theme = &prefs.theme;
        let width = frame::inner_width(area);

        let item_rows = frame::rows(self.pane.height(width, theme) + BORDER_ROWS);
        let [item, rest] = Layout::vertical([
            Constraint::Length(item_rows.min(area.height * 2 / 5)),
            Constraint::Fill(1),
        ])
        .areas(area);

        let name = excerpt(&self.case.item.name, ITEM_NAME_LENGTH);
        let status = self.case.item.state.status.word();
        self.pane
            .draw(frame, item, &format!("Item {name} · {status}"), prefs);

        let inside = frame::bordered(frame, rest, &self.title(), theme.accent, theme);
        let remarks = self.remarks(width.into(), theme);
        let [body, below] = Layout::vertical([
            Constraint::Fill(1),
            Constraint::Length(frame::rows(remarks.len()).min(inside.height / 3)),
        ])
        .areas(inside);
        frame::lines(frame, below, &remarks);

        if let Some(form) = &mut self.form {
            return form.draw(frame, body, prefs);
        }
        self.view.draw(frame, body, &self.table, theme);
    }

    fn title(&self) -> String {
        if self.form.is_some() {
            return "Your ruling".to_owned();
        }

        let key = self.table.keys.noun();
        format!("A {key} takes that answer for the field · ? tied · ≠ differs")
    }

    fn remarks(&self, width: usize, theme: &Theme) -> Lines {
        let mut lines = Lines::new();
        for remark in &self.case.remarks {
            lines.extend(wrap::text(remark, theme.warning, width));
        }

        if !self.reason.is_empty() {
            let reason = format!("Your reason: {}", self.reason);
            lines.extend(wrap::text(&reason, theme.warning, width));
        }
        lines
    }
}

/// Voters who gave the same answer share a column.
fn distinct_answers(case: &Case) -> Vec<Column> {
    let mut columns: Vec<Column> = Vec::new();

    for side in &case.sides {
        let voter = &side.ballot.voter;
        let answer = &side.ballot.value;
        let name = match voter.kind {
            VoterKind::Model => "the model".to_owned(),
            VoterKind::Ruling => format!("{} (ruling)", voter.name),
            VoterKind::Person if side.flagged => format!("{} (flagged)", voter.name),
            VoterKind::Person => voter.name.clone(),
        };

        match columns
            .iter_mut()
            .find(|column| json::same(&column.answer, answer))
        {
            Some(column) => column.voters += &format!(", {name}"),
            None => columns.push(Column {
                voters: name,
                answer: answer.clone(),
            }),
        }
    }
    columns
}

/// An answer that is no object is one field.
fn top_level_fields(shape: &Shape) -> Vec<(Path, &Shape)> {
    let ShapeKind::Object(fields) = &shape.kind else {
        return vec![(Path::default(), shape)];
    };

    let fields = fields.iter();
    fields
        .map(|field| (Path::default().key(&field.name), &field.shape))
        .collect()
}

fn field_of(case: &Case, path: Path, shape: &Shape) -> Field {
    let own_name = path.field_name();
    let is_among = |names: &[String]| names.iter().any(|name| is_within(name, &own_name));

    Field {
        differs: is_among(&case.differing),
        is_tied: is_among(&case.tied),
        is_list: matches!(shape.kind, ShapeKind::List(_) | ShapeKind::Many(_)),
        path,
    }
}
