//! What an add has taken from its file, so that the user can see whether that is right.

use std::collections::{HashMap, HashSet};

use indexmap::{IndexMap, IndexSet};
use serde_json::Value;

use super::candidates::Candidate;
use crate::{
    annotate::{
        cell,
        definition::Definition,
        files::{Notes, Record},
        other_tools::{Author, Tool},
    },
    schema::Field,
    text::fold,
};

const FIRST_ITEMS: usize = 3;
/// In JSON, every item could have keys of its own.
const MOST_COLUMNS: usize = 1000;

/// The columns and the first items.
#[derive(Default)]
pub struct Survey {
    /// How many records the file has.
    pub records: usize,
    pub columns: IndexSet<String>,
    /// Each with the id that users see.
    pub first_items: Vec<(String, Value)>,
    /// The task's labels, folded, apart from numbers and the words for yes and no.
    labels: HashSet<String>,
    /// For each column that has had a value, whether each was one of the `labels`.
    has_only_labels: HashMap<String, bool>,
}

/// The answers that a file has beside its items.
#[derive(Debug, Default, Clone, Copy)]
pub struct HeldAnswers {
    pub answers: usize,
    pub predictions: usize,
    /// Whether an import must be told whose they are.
    pub lack_names: bool,
    /// Whether the tool that wrote the file gives each answer a row of its own.
    pub has_row_for_each: bool,
}

impl Survey {
    pub(super) fn new(definition: &Definition) -> Self {
        let fields = definition.schema.shape.fields();
        let options = fields
            .values()
            .filter_map(|field| cell::options(&field.shape))
            .flatten();
        let words = options.filter(|option| cell::truth(&option.value).is_none());
        let words = words.filter_map(|option| option.value.as_str());

        Self {
            labels: words
                .filter(|word| word.contains(char::is_alphabetic))
                .map(fold)
                .collect(),
            ..Self::default()
        }
    }

    pub(super) fn add(&mut self, candidate: &Candidate) {
        self.records += 1;
        if self.first_items.len() < FIRST_ITEMS {
            let first = (candidate.name.clone(), candidate.value.clone());
            self.first_items.push(first);
        }

        for (name, value) in candidate.value.as_object().into_iter().flatten() {
            if !self.columns.contains(name) {
                if self.columns.len() == MOST_COLUMNS {
                    continue;
                }
                self.columns.insert(name.clone());
            }
            self.look_for_label(name, value);
        }
    }

    fn look_for_label(&mut self, column: &str, value: &Value) {
        if self.has_only_labels.get(column) == Some(&false) || cell::is_blank(value) {
            return;
        }

        let is_label = value
            .as_str()
            .is_some_and(|text| self.labels.contains(&fold(text)));
        self.has_only_labels.insert(column.to_owned(), is_label);
    }

    /// Warns of the shown columns that have the name of one of the answer's fields, or its labels.
    pub(super) fn warn_of_leaks(&self, definition: &Definition, notes: &Notes) {
        let show = &definition.spec.show;
        let fields: Vec<String> = definition
            .schema
            .shape
            .fields()
            .keys()
            .map(|name| fold(name))
            .collect();
        let is_field = |column: &String| {
            let own_name = column.strip_prefix("Answer.").unwrap_or(column);
            fields.contains(&fold(own_name)) && !column.eq_ignore_ascii_case("id")
        };

        let shown = self
            .columns
            .iter()
            .filter(|column| show.is_empty() || show.contains(column));
        for column in shown {
            let why = if is_field(column) {
                "has the name of a field of the answer"
            } else if self.has_only_labels.get(column) == Some(&true) {
                "has nothing but the task's labels"
            } else {
                continue;
            };

            notes.say(format!(
                "Warning: the column `{column}` {why}, and is shown, so it would leak to the model \
                 and to people. To hide it, list the other columns in the task's `show`."
            ));
        }
    }
}

impl HeldAnswers {
    pub(super) fn count(
        &mut self,
        record: &Record,
        tool: Option<Tool>,
        has_own_result: bool,
        fields: &IndexMap<String, Field>,
    ) {
        if let Some(tool) = tool {
            self.has_row_for_each |= tool == Tool::LabelStudioTable;

            // What an import would leave out is for the import to say.
            for submission in tool.submissions(record, &Notes::default()) {
                self.count_one(&submission.author);
                self.lack_names |=
                    submission.author == Author::Unnamed && tool.stand_in_name().is_none();
            }
            return;
        }

        let is_filled = |wanted: &str| {
            let mut cells = record.columns();
            cells.any(|(name, cell)| {
                name.trim().eq_ignore_ascii_case(wanted) && !cell::is_blank(cell)
            })
        };
        let has_answer = fields.keys().any(|name| name != "id" && is_filled(name))
            || (has_own_result && is_filled("result"))
            || (is_filled("answer") && is_filled("annotator"));
        if !has_answer {
            return;
        }

        if is_filled("annotator") {
            self.answers += 1;
        } else if is_filled("model") && !fields.contains_key("model") {
            self.predictions += 1;
        } else {
            self.answers += 1;
            self.lack_names = true;
        }
    }

    fn count_one(&mut self, author: &Author) {
        match author {
            Author::Model(_) => self.predictions += 1,
            Author::Person(_) | Author::Unnamed => self.answers += 1,
        }
    }
}
