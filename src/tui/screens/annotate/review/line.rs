//! The lines of a case's table: one for each field, and under a list one for each of its rows.

use std::time::Instant;

use serde_json::Value;

use super::differences::{MarkedText, marked_texts};
use crate::{annotate::Definition, schema::Path, text::json};

/// One of the answer's own fields.
pub struct Field {
    pub path: Path,
    pub is_list: bool,
    pub differs: bool,
    /// Whether the vote left it open.
    pub is_tied: bool,
}

/// Something that a reviewer can take from one of the answers.
pub struct TableLine {
    /// The index of the field that it is, or that it is a row of.
    pub field: usize,
    /// For a row of a list, its number from 1.
    pub row: Option<usize>,
    pub label: String,
    /// What each column has.
    pub values: Vec<Option<Value>>,
    /// The same with the differing words marked, where those are long texts.
    pub texts: Vec<MarkedText>,
    /// What the ruling has.
    pub ruled: Option<Value>,
    /// Whether the lines after it are its rows.
    pub has_rows: bool,
    pub differs: bool,
    /// Whether the vote left it open, and the reviewer has not picked yet.
    pub is_tied: bool,
    /// The column that the reviewer took it from.
    pub picked: Option<usize>,
}

/// What the lines are made from.
pub struct Answers<'a> {
    pub definition: &'a Definition,
    pub columns: Vec<&'a Value>,
    pub ruling: &'a Value,
    /// For marking words.
    pub deadline: Instant,
}

impl Field {
    pub fn name(&self) -> String {
        if self.path.0.is_empty() {
            "answer".to_owned()
        } else {
            self.path.to_string()
        }
    }
}

impl Answers<'_> {
    /// The line of the field that has that `index`, and those of its rows.
    pub fn lines_of(&self, index: usize, field: &Field) -> Vec<TableLine> {
        let values = self
            .columns
            .iter()
            .map(|answer| field.path.get(answer).cloned());
        let mut whole = self.line(
            index,
            values.collect(),
            field.path.get(self.ruling).cloned(),
        );
        whole.label = field.name();
        whole.differs = field.differs;
        whole.is_tied = field.is_tied;

        if !field.differs {
            whole.texts.clear();
        }
        let rows = if field.is_list && field.differs {
            self.rows_of(&whole, field)
        } else {
            Vec::new()
        };

        whole.has_rows = !rows.is_empty();
        [whole].into_iter().chain(rows).collect()
    }

    fn rows_of(&self, whole: &TableLine, field: &Field) -> Vec<TableLine> {
        // The ruling comes first, so that the rows have its order.
        let lists = [&whole.ruled].into_iter().chain(&whole.values);
        let lists: Vec<&[Value]> = lists
            .map(|list| list.as_ref().map_or(&[][..], json::entries))
            .collect();
        let groups = self
            .definition
            .aligned_rows(&field.path.field_name(), &lists);

        let mut rows = Vec::new();
        for (group, number) in in_list_order(groups).into_iter().zip(1..) {
            let mut values = group
                .iter()
                .zip(&lists)
                .map(|(index, list)| Some(list[(*index)?].clone()));
            let ruled = values.next().flatten();

            let mut row = self.line(whole.field, values.collect(), ruled);
            row.row = Some(number);
            row.label = format!("  row {number}");
            row.is_tied = whole.is_tied && row.differs;
            rows.push(row);
        }
        rows
    }

    fn line(&self, field: usize, values: Vec<Option<Value>>, ruled: Option<Value>) -> TableLine {
        let canonical: Vec<_> = values
            .iter()
            .map(|value| value.as_ref().map(json::canonical))
            .collect();

        TableLine {
            field,
            row: None,
            label: String::new(),
            differs: canonical.iter().any(|value| *value != canonical[0]),
            texts: marked_texts(&values, self.deadline),
            values,
            ruled,
            has_rows: false,
            is_tied: false,
            picked: None,
        }
    }
}

/// Puts each group after the one that precedes it in the first list that has it.
fn in_list_order(mut groups: Vec<Vec<Option<usize>>>) -> Vec<Vec<Option<usize>>> {
    let first_place = |group: &Vec<Option<usize>>| {
        let mut places = group.iter().enumerate();
        places.find_map(|(list, index)| Some((list, (*index)?)))
    };
    groups.sort_by_key(first_place);

    let mut ordered: Vec<Vec<Option<usize>>> = Vec::new();
    for group in groups {
        let predecessor = first_place(&group).and_then(|(list, index)| {
            let before = Some(index.checked_sub(1)?);
            ordered.iter().rposition(|other| other[list] == before)
        });
        ordered.insert(predecessor.map_or(0, |position| position + 1), group);
    }
    ordered
}
