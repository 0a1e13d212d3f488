//! Says why an answer that was read cannot be stored, and what would mend it.

use serde_json::Value;

use super::{answer::AnswerReader, details::Details};
use crate::{
    annotate::{
        consensus::Ballot,
        versions::{history, loss::ballot_faults},
    },
    schema::{Fault, ShapeKind, Step},
    text::{excerpt, json::same, suggest},
};

const MOST_FAULTS_SHOWN: usize = 8;
/// How much of a bad value a refusal quotes.
const QUOTED_CHARACTERS: usize = 60;

impl AnswerReader<'_> {
    /// Why the answer cannot be stored, if it cannot.
    pub fn problem(&self, ballot: &Ballot, details: &Details) -> Option<String> {
        if self.has_ambiguous_names(&ballot.value, details) {
            let problem = "this was exported under another schema, and may be in the names from \
                           before the task's renames. Import it under the task file as it was \
                           then, and change the file afterwards; or, if its names are today's, \
                           take its `schema` out";
            return Some(problem.to_owned());
        }

        let is_unknown = |name: &&String| !self.fields.contains_key(*name);
        if let Some(name) = ballot.asked_fields.iter().find(is_unknown) {
            let suggestion = suggest(name, self.fields.keys());
            return Some(format!(
                "`fields` names `{name}`, which is no field{suggestion}"
            ));
        }

        self.schema_problem(ballot, details)
    }

    /// An export from a version that this store has never had may be from before the task's renames
    /// or from after them. Where that makes a difference, it is no use guessing.
    fn has_ambiguous_names(&self, value: &Value, details: &Details) -> bool {
        let is_foreign = details.schema.is_some() && self.version_of_names(details).is_none();
        if !is_foreign {
            return false;
        }

        let renamed = history::declared_renames(&self.definition.spec).carry(value.clone());
        !same(&renamed, value)
    }

    fn schema_problem(&self, ballot: &Ballot, details: &Details) -> Option<String> {
        let faults = ballot_faults(self.definition, ballot);
        if faults.is_empty() {
            return None;
        }

        let shown = faults.iter().take(MOST_FAULTS_SHOWN);
        let mut problems: Vec<String> = shown
            .map(|fault| with_value(fault, &ballot.value))
            .collect();

        let may_be_old_export = details.at.is_some() && details.schema.is_none();
        if may_be_old_export && faults.iter().any(|fault| fault.missing) {
            let advice = "if an earlier release exported this, export it again with this one";
            problems.push(advice.to_owned());
        }

        let is_text_for_list = |fault: &Fault| {
            let field = self.fields.get(&fault.path.field_name());
            field.is_some_and(|field| matches!(field.shape.kind, ShapeKind::List(_)))
                && matches!(fault.path.0.last(), Some(Step::Key(_)))
                && fault.path.get(&ballot.value).is_some_and(Value::is_string)
        };
        if faults.iter().any(is_text_for_list) {
            problems.push(r#"write a list like ["a", "b"] or a#b"#.to_owned());
        }

        let is_number_with_comma = |fault: &Fault| {
            let field = self.fields.get(&fault.path.field_name());
            let text = fault.path.get(&ballot.value).and_then(Value::as_str);
            field.is_some_and(|field| matches!(field.shape.kind, ShapeKind::Number))
                && text.is_some_and(|text| text.contains(','))
        };
        if faults.iter().any(is_number_with_comma) {
            problems.push("write a number without a comma, like 1234.5".to_owned());
        }

        if faults.iter().any(|fault| fault.missing) && !self.ignored_columns.is_empty() {
            let columns = Vec::from_iter(self.ignored_columns.iter().cloned()).join(", ");
            problems.push(format!(
                "if that is in another column ({}), say so with --map COLUMN=FIELD",
                excerpt(&columns, QUOTED_CHARACTERS)
            ));
        }

        Some(problems.join("; "))
    }
}

/// The fault in words, with the value that has it.
fn with_value(fault: &Fault, answer: &Value) -> String {
    match fault.path.get(answer) {
        Some(value) if !fault.missing && !fault.quotes_value => {
            format!(
                "{fault} (not {})",
                excerpt(&value.to_string(), QUOTED_CHARACTERS)
            )
        }
        _ => fault.to_string(),
    }
}
