//! A disputed or flagged item: its answers side by side, settled field by field.

use ratatui::{
    Frame,
    layout::{Constraint, Layout, Rect},
    style::Style,
    text::{Line, Span},
};
use serde_json::Value;

use super::{
    column_keys::{ColumnKeys, Pressed},
    item_pane::ItemPane,
};
use crate::{
    annotate::{ItemId, Task, consensus::VoterKind, review::Case},
    schema::{Kind, Path, Schema, Shape, is_within},
    text::{excerpt, json},
    tui::{
        action::Action,
        jobs::TaskJob,
        layer::{Effect, Effects, Input, Look},
        theme::Theme,
        widgets::{
            dialog::Dialog,
            form::{Form, Outcome},
            frame::{self, Scroll},
            value,
            wrap::{self, Lines},
        },
    },
};

/// With less room than this for each answer, they are listed under each field instead.
const NARROWEST_COLUMN: usize = 14;
/// The same for answers with rows, which are indented and have their fields' names before them.
const NARROWEST_COLUMN_OF_ROWS: usize = 26;

pub struct Reviewing {
    pub pane: ItemPane,
    /// Its number among the cases, and how many there are.
    pub number: (usize, usize),
    case: Case,
    schema: Schema,
    /// Each distinct answer, with who gave it.
    columns: Vec<(String, Value)>,
    fields: Vec<Field>,
    focus: usize,
    ruling: Value,
    why: String,
    by_hand: Option<Form>,
    keys: ColumnKeys,
    scroll: Scroll,
}

struct Field {
    path: Path,
    differs: bool,
    /// Whether the vote left it open, and the reviewer has not picked yet.
    is_open: bool,
    picked: Option<usize>,
}

impl Reviewing {
    pub fn new(task: &Task, case: Case, number: (usize, usize)) -> Self {
        let mut columns: Vec<(String, Value)> = Vec::new();
        for side in &case.sides {
            let voter = &side.ballot.voter;
            let name = match voter.kind {
                VoterKind::Model => "the model".to_owned(),
                VoterKind::Ruling => format!("{} (ruling)", voter.name),
                VoterKind::Person => {
                    format!(
                        "{}{}",
                        voter.name,
                        if side.flagged { " (flagged)" } else { "" }
                    )
                }
            };
            match columns
                .iter_mut()
                .find(|(_, value)| json::same(value, &side.ballot.value))
            {
                Some((names, _)) => *names += &format!(", {name}"),
                None => columns.push((name, side.ballot.value.clone())),
            }
        }
        let paths: Vec<(Path, &Shape)> = match &task.schema.shape.kind {
            Kind::Object(fields) => fields
                .iter()
                .map(|field| (Path::default().key(&field.name), &field.shape))
                .collect(),
            _ => vec![(Path::default(), &task.schema.shape)],
        };
        let answers: Vec<&Value> = columns.iter().map(|(_, answer)| answer).collect();
        let keys = ColumnKeys::new(&paths, &answers);

        let field = |(path, _): (Path, &Shape)| {
            let among =
                |names: &[String]| names.iter().any(|name| is_within(name, &path.field_name()));
            Field {
                differs: among(&case.differing),
                is_open: among(&case.tied),
                picked: None,
                path,
            }
        };
        let fields: Vec<Field> = paths.into_iter().map(field).collect();
        Self {
            pane: ItemPane::new(&case.columns),
            focus: fields
                .iter()
                .position(|field| field.is_open)
                .or(fields.iter().position(|field| field.differs))
                .unwrap_or(0),
            ruling: case.proposal.clone(),
            by_hand: columns.is_empty().then(|| Form::new(&task.schema, None)),
            schema: task.schema.clone(),
            keys,
            why: String::new(),
            scroll: Scroll::default(),
            number,
            case,
            columns,
            fields,
        }
    }

    pub fn item(&self) -> ItemId {
        self.case.item.id
    }

    fn flagged(&self) -> impl Iterator<Item = &str> {
        self.case
            .sides
            .iter()
            .filter(|side| side.flagged)
            .map(|side| &*side.ballot.voter.name)
    }

    pub fn actions(&self) -> Vec<Action> {
        let own = self.by_hand.as_ref().map_or(
            vec![Action::Submit, Action::SubmitNow, Action::Up, Action::Down],
            Form::actions,
        );
        own.into_iter()
            .chain([Action::ByHand])
            .chain(self.flagged().next().map(|_| Action::Restore))
            .collect()
    }

    pub fn is_typing(&self) -> bool {
        self.by_hand.as_ref().is_some_and(Form::is_typing)
    }

    /// Returns the reviewer's decision, once there is one.
    pub fn handle(&mut self, input: Input, effects: &mut Effects) -> Option<TaskJob> {
        if !matches!(input, Input::Key(_)) {
            self.keys.end_number();
        }

        match (input, &mut self.by_hand) {
            (input, _) if self.pane.handle(&input, effects) => {}
            (Input::Action(Action::Note, None), _) => effects.push(Dialog::open(
                "The reason for your ruling",
                Action::Note,
                &self.why,
            )),
            (Input::Action(Action::Note, Some(why)), _) => self.why = why,
            (Input::Action(Action::Restore, Some(person)), _) => {
                return Some(TaskJob::Restore {
                    item: self.item(),
                    person,
                });
            }
            (Input::Action(Action::Restore, None), _) => {
                let offers: Vec<_> = self
                    .flagged()
                    .map(|name| crate::tui::action::Offer::named(Action::Restore, name, ""))
                    .collect();
                effects.push(match &offers[..] {
                    [only] => Effect::Do(Action::Restore, only.argument.clone()),
                    _ => crate::tui::widgets::picker::Picker::open("Restore whose answer?", offers),
                });
            }
            (Input::Action(Action::ByHand, _), Some(form)) => {
                (self.ruling, self.by_hand) = (form.draft(), None)
            }
            (Input::Action(Action::ByHand, _), None) => self.edit_by_hand(),
            (input, Some(form)) => {
                if let Outcome::Submitted(value) = form.handle(input) {
                    self.ruling = value;
                    return Some(self.rule());
                }
            }
            (Input::Action(Action::Up, _), None) => self.focus = self.focus.saturating_sub(1),
            (Input::Action(Action::Down, _), None) => {
                self.focus = (self.focus + 1).min(self.fields.len().saturating_sub(1))
            }
            (Input::Action(Action::Submit | Action::SubmitNow, _), None) => {
                match self.fields.iter().position(|field| field.is_open) {
                    Some(open) => {
                        self.focus = open;
                        let key = if self.keys.are_letters() {
                            "letter"
                        } else {
                            "digit"
                        };
                        let hint =
                            format!("This field is tied: press the {key} of the right answer.");
                        effects.push(Effect::Warn(hint));
                    }
                    None if self.schema.fits(&self.ruling) => return Some(self.rule()),
                    None => self.edit_by_hand(),
                }
            }
            (Input::Key(key), None) => self.take_key(key.code.as_char()?, effects),
            _ => {}
        }
        None
    }

    fn edit_by_hand(&mut self) {
        self.by_hand = Some(
            Form::new(&self.schema, Some(self.ruling.clone()))
                .marking_changes_from(Some(self.ruling.clone())),
        );
    }

    fn take_key(&mut self, key: char, effects: &mut Effects) {
        let focus = self.focus;
        match self.keys.press(key, focus) {
            Pressed::Column { column, may_go_on } => {
                self.pick(column);
                if may_go_on {
                    self.focus = focus;
                }
            }
            Pressed::NotGiven(number) => {
                effects.push(Effect::Warn(format!(
                    "Nobody gave {number}; edit the ruling to give it."
                )));
            }
            Pressed::Nothing => {}
        }
    }

    fn pick(&mut self, column: usize) {
        let (Some((_, answer)), Some(field)) =
            (self.columns.get(column), self.fields.get_mut(self.focus))
        else {
            return;
        };
        match field.path.get(answer) {
            Some(value) => *field.path.reach(&mut self.ruling) = value.clone(),
            None => drop(field.path.remove(&mut self.ruling)),
        }
        (field.is_open, field.picked) = (false, Some(column));
        self.focus = self
            .fields
            .iter()
            .position(|field| field.is_open)
            .unwrap_or(self.focus);
    }

    fn rule(&self) -> TaskJob {
        let pick = |field: &Field| {
            Some(format!(
                "{} as {} had it",
                label(&field.path),
                self.columns[field.picked?].0
            ))
        };
        let picks = self
            .fields
            .iter()
            .filter_map(pick)
            .collect::<Vec<_>>()
            .join("; ");
        let why = match () {
            _ if !self.why.is_empty() => self.why.clone(),
            _ if self.by_hand.is_some() => "edited on the review screen".to_owned(),
            _ if picks.is_empty() => "confirmed on the review screen".to_owned(),
            _ => format!("took {picks}"),
        };
        TaskJob::Rule {
            item: self.item(),
            value: self.ruling.clone(),
            why,
        }
    }

    pub fn draw(&mut self, frame: &mut Frame, area: Rect, look: &Look) {
        let (theme, width) = (&look.theme, area.width.saturating_sub(4));
        let item_rows = frame::rows(self.pane.height(width, look) + 2).min(area.height * 2 / 5);
        let [item, rest] =
            Layout::vertical([Constraint::Length(item_rows), Constraint::Fill(1)]).areas(area);
        self.pane.draw(
            frame,
            item,
            &format!(
                "Item {} · {}",
                excerpt(&self.case.item.name, 24),
                self.case.item.state.status.word()
            ),
            look,
        );
        let title = if self.by_hand.is_some() {
            "Your ruling"
        } else if self.keys.are_letters() {
            "A letter takes that answer for the field · ? tied · ≠ differs"
        } else {
            "A digit takes that answer for the field · ? tied · ≠ differs"
        };
        let inside = frame::bordered(frame, rest, title, theme.accent, theme);
        let reason = (!self.why.is_empty()).then(|| format!("Your reason: {}", self.why));
        let remarks: Lines = self
            .case
            .remarks
            .iter()
            .chain(&reason)
            .flat_map(|text| wrap::text(text, theme.warning, width.into()))
            .collect();
        let [body, below] = Layout::vertical([
            Constraint::Fill(1),
            Constraint::Length(frame::rows(remarks.len()).min(inside.height / 3)),
        ])
        .areas(inside);
        frame::lines(frame, below, &remarks);
        if let Some(form) = &mut self.by_hand {
            return form.draw(frame, body, look);
        }
        let (lines, (first, last)) = self.table(width.into(), theme);
        self.scroll
            .reveal(if self.focus == 0 { 0 } else { first }, last, body);
        self.scroll.draw(frame, body, &lines, theme);
    }

    fn has_rows(&self) -> bool {
        let values = |answer| {
            self.fields
                .iter()
                .filter_map(move |field| field.path.get(answer))
        };
        let mut lists = self
            .columns
            .iter()
            .flat_map(|(_, answer)| values(answer))
            .filter_map(Value::as_array);
        lists.any(|rows| rows.iter().any(Value::is_object))
    }

    /// The lines, and the first and last of the field in focus.
    fn table(&self, width: usize, theme: &Theme) -> (Lines, (usize, usize)) {
        let labels = self
            .fields
            .iter()
            .map(|field| wrap::width(&label(&field.path)))
            .max()
            .unwrap_or(0)
            .min(width / 4)
            + 5;
        let across = width.saturating_sub(labels) / self.columns.len().max(1);
        let narrowest = if self.has_rows() {
            NARROWEST_COLUMN_OF_ROWS
        } else {
            NARROWEST_COLUMN
        };
        let is_table = across >= narrowest;
        let room = if is_table {
            across.min(48)
        } else {
            width.saturating_sub(labels)
        };
        let heading = |index: usize| {
            wrap::labelled(
                &[Span::styled(
                    format!("{} ", self.keys.of(index)),
                    theme.accent,
                )],
                &[Span::styled(&self.columns[index].0, theme.heading)],
                room.saturating_sub(2),
            )
        };
        let margin = [Span::raw(" ".repeat(labels))];
        let mut lines = Lines::new();
        if is_table {
            lines = wrap::hang(
                beside((0..self.columns.len()).map(heading).collect(), room),
                &margin,
                &margin,
            );
        }
        let mut focused = (0, 0);
        for (index, field) in self.fields.iter().enumerate() {
            let cell = |column: usize| {
                let given = field.path.get(&self.columns[column].1);
                let is_ruling = !field.is_open
                    && given.map(json::canonical)
                        == field.path.get(&self.ruling).map(json::canonical);
                let mark = match (field.differs, is_ruling) {
                    (false, _) => Span::raw("  "),
                    (true, true) => Span::styled("● ", theme.ok),
                    (true, false) => Span::styled("○ ", theme.warning),
                };
                let body = given.map_or(vec![Line::from("–")], |given| {
                    value::tree(given, room.saturating_sub(4), theme)
                });
                let body = wrap::hang(body, &[mark], &[Span::raw("  ")]);
                if is_table {
                    body
                } else {
                    [heading(column), body].concat()
                }
            };
            let shown = if is_table || field.differs {
                self.columns.len()
            } else {
                self.columns.len().min(1)
            };
            let cells: Vec<Lines> = (0..shown).map(cell).collect();
            let sign = if field.is_open {
                "?"
            } else if field.differs {
                "≠"
            } else {
                " "
            };
            let style = if index == self.focus {
                theme.heading
            } else if field.differs {
                Style::new()
            } else {
                theme.dim
            };
            let head = [
                Span::styled(if index == self.focus { "›" } else { " " }, theme.accent),
                Span::styled(format!("{sign} "), theme.warning),
                Span::styled(wrap::pad(&label(&field.path), labels - 3), style),
            ];
            let start = lines.len();
            lines.extend(wrap::hang(
                if is_table {
                    beside(cells, room)
                } else {
                    cells.concat()
                },
                &head,
                &margin,
            ));
            if index == self.focus {
                focused = (start, lines.len().saturating_sub(1));
            }
        }
        (lines, focused)
    }
}

fn label(path: &Path) -> String {
    if path.0.is_empty() {
        "answer".to_owned()
    } else {
        path.to_string()
    }
}

fn beside(cells: Vec<Lines>, width: usize) -> Lines {
    let row = |depth: usize| {
        let part = |cell: &Lines| {
            let line = cell.get(depth).cloned().unwrap_or_default();
            let slack = Span::raw(" ".repeat(width.saturating_sub(line.width())));
            line.spans.into_iter().chain([slack])
        };
        cells.iter().flat_map(part).collect()
    };
    (0..cells.iter().map(Vec::len).max().unwrap_or(0))
        .map(row)
        .collect()
}
