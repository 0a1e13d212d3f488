//! The answers of a case, and the ruling that the reviewer's picks have made of them so far.

use std::sync::Arc;

use serde_json::Value;

use super::{
    column_keys::{ColumnKeys, KeyOutcome},
    differences,
    line::{Answers, Field, TableLine},
};
use crate::{annotate::Definition, text::json};

/// One distinct answer.
pub struct Column {
    /// The names of those who gave it.
    pub voters: String,
    pub answer: Value,
}

/// The table's state. `layout` draws it.
pub struct ReviewTable {
    definition: Arc<Definition>,
    fields: Vec<Field>,
    pub(super) columns: Vec<Column>,
    pub(super) lines: Vec<TableLine>,
    pub keys: ColumnKeys,
    /// An index into the lines.
    pub(super) focus: usize,
    pub ruling: Value,
}

impl ReviewTable {
    pub fn new(
        definition: Arc<Definition>,
        columns: Vec<Column>,
        fields: Vec<Field>,
        keys: ColumnKeys,
        ruling: Value,
    ) -> Self {
        let mut table = Self {
            definition,
            fields,
            columns,
            lines: Vec::new(),
            keys,
            focus: 0,
            ruling,
        };
        table.make_lines();

        let first_differing = table.lines.iter().position(|line| line.differs);
        table.focus = table.first_tie().or(first_differing).unwrap_or(0);
        table
    }

    fn make_lines(&mut self) {
        let answers = Answers {
            definition: &self.definition,
            columns: self.columns.iter().map(|column| &column.answer).collect(),
            ruling: &self.ruling,
            deadline: differences::deadline(),
        };

        let fields = self.fields.iter().enumerate();
        self.lines = fields
            .flat_map(|(index, field)| answers.lines_of(index, field))
            .collect();
    }

    /// For a ruling that was edited by hand. A field that this changes is tied no longer.
    pub fn set_ruling(&mut self, ruling: Value) {
        if json::same(&ruling, &self.ruling) {
            return;
        }

        for line in self.lines.iter().filter(|line| line.row.is_none()) {
            let field = &mut self.fields[line.field];
            field.is_tied = line.is_tied && field.path.get(&ruling) == line.ruled.as_ref();
        }
        self.ruling = ruling;

        self.make_lines();
        self.move_focus(0);
    }

    pub fn move_focus(&mut self, by: isize) {
        let last = self.lines.len().saturating_sub(1);
        self.focus = self.focus.saturating_add_signed(by).min(last);
    }

    pub fn has_tie(&self) -> bool {
        self.lines.iter().any(|line| line.is_tied)
    }

    /// Goes to the first line that is tied, if there is one.
    pub fn focus_on_tie(&mut self) {
        self.focus = self.first_tie().unwrap_or(self.focus);
    }

    /// Once a row of a list has been picked, the other rows are next, and not the whole list.
    fn first_tie(&self) -> Option<usize> {
        let is_begun = |list: &TableLine| self.rows_of(list.field).any(|row| row.picked.is_some());
        let is_next = |line: &TableLine| line.is_tied && !(line.has_rows && is_begun(line));
        self.lines.iter().position(is_next)
    }

    fn rows_of(&self, field: usize) -> impl Iterator<Item = &TableLine> {
        self.lines
            .iter()
            .filter(move |line| line.field == field && line.row.is_some())
    }

    pub fn press(&mut self, key: char) -> KeyOutcome {
        let field = self.lines.get(self.focus).map_or(0, |line| line.field);
        self.keys.press(key, field)
    }

    /// Takes the line in focus from the answer in `column`.
    pub fn pick(&mut self, column: usize) {
        let Some(line) = self
            .lines
            .get_mut(self.focus)
            .filter(|line| column < line.values.len())
        else {
            return;
        };
        take(line, column);
        line.picked = Some(column);

        let field = line.field;
        if line.row.is_some() {
            self.join_rows(field);
        } else {
            for row in self
                .lines
                .iter_mut()
                .filter(|row| row.field == field && row.row.is_some())
            {
                take(row, column);
                row.picked = None;
            }
        }
        self.write_into_ruling(field);
    }

    /// Makes a list of the rows that the ruling has.
    fn join_rows(&mut self, field: usize) {
        let rows: Value = self
            .rows_of(field)
            .filter_map(|row| row.ruled.clone())
            .collect();
        let is_tied = self.rows_of(field).any(|row| row.is_tied);

        if let Some(list) = self.lines.iter_mut().find(|line| line.field == field) {
            list.ruled = Some(rows);
            list.is_tied = is_tied;
        }
    }

    fn write_into_ruling(&mut self, field: usize) {
        let path = &self.fields[field].path;
        let line = self.lines.iter().find(|line| line.field == field);

        match line.and_then(|line| line.ruled.clone()) {
            Some(value) => *path.reach(&mut self.ruling) = value,
            None => drop(path.remove(&mut self.ruling)),
        }
    }

    pub fn describe_picks(&self) -> Vec<String> {
        let describe = |line: &TableLine| {
            let voters = &self.columns.get(line.picked?)?.voters;
            let name = self.fields[line.field].name();

            Some(match line.row {
                Some(number) => format!("row {number} of {name} as {voters} had it"),
                None => format!("{name} as {voters} had it"),
            })
        };
        self.lines.iter().filter_map(describe).collect()
    }
}

fn take(line: &mut TableLine, column: usize) {
    line.ruled = line.values[column].clone();
    line.is_tied = false;
}
