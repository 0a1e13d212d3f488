//! Reads the records of another tool's export. They wait until the file has ended, since only all
//! of them together tell which control is which field.

use std::collections::{HashMap, HashSet};

use anyhow::Result;
use serde_json::Value;

use super::{
    answer::{AnswerReader, BLANK},
    columns::refusal,
    details::{Details, LineKind},
    forms::{Matching, join_checkboxes},
    given::{Given, Row},
    options::{ImportAs, ImportOptions},
    sought::{Print, Sought, Trust},
};
use crate::{
    annotate::{
        add::sameness::hashed_id,
        cell::is_blank,
        files::{Notes, Record, Remark},
        other_tools::{Author, Controls, Submission, Tool, prodigy},
    },
    text::{fold, json::plain},
};

const NO_GOLD: Remark = Remark {
    noun: "prediction",
    sentence: "Left out {}, since gold comes from people",
};
const NOT_TRUTH: Remark = Remark {
    noun: "annotation",
    sentence: "Left out {} beside the one that is marked as ground truth",
};
const UNNAMED: Remark = Remark {
    noun: "answer",
    sentence: "The file names nobody for {}, so each of an item's has a name that stands in",
};

/// The forms of one record.
struct Waiting {
    tool: Tool,
    sought: Sought,
    submissions: Vec<Submission>,
}

/// Gathers a file's forms.
pub struct Submissions<'a> {
    options: &'a ImportOptions,
    notes: &'a Notes,
    waiting: Vec<Waiting>,
    /// Where the parts of a person's answer to an item are gathered, by the item's hashed id.
    parts: HashMap<(Option<String>, Author), usize>,
    /// The controls that `--map` has found, as it names them.
    pub renamed: HashSet<&'a str>,
    has_warned_of_option_ids: bool,
}

impl<'a> Submissions<'a> {
    pub fn new(options: &'a ImportOptions, notes: &'a Notes) -> Self {
        Self {
            options,
            notes,
            waiting: Vec::new(),
            parts: HashMap::new(),
            renamed: HashSet::new(),
            has_warned_of_option_ids: false,
        }
    }

    pub fn add(&mut self, tool: Tool, record: &Record, answers: &AnswerReader) -> Result<()> {
        let mut submissions = tool.submissions(record, self.notes);
        if self.options.import_as == ImportAs::Gold {
            self.keep_gold(&mut submissions, &record.place)?;
        }
        if submissions.is_empty() {
            return Ok(());
        }

        let sought = self.sought(tool, record, answers)?;
        for submission in &mut submissions {
            if tool == Tool::Prodigy {
                self.spell_choices(&mut submission.controls, record, answers);
            }
            self.rename(&mut submission.controls);
            join_checkboxes(&mut submission.controls, answers);
        }

        let is_part = tool == Tool::Prodigy && prodigy::is_part_of_answer(record);
        if is_part && self.join_earlier_part(&sought, &submissions[0]) {
            return Ok(());
        }
        self.waiting.push(Waiting {
            tool,
            sought,
            submissions,
        });
        Ok(())
    }

    /// Warns where Prodigy's options are taken for numbers that people did not see.
    fn spell_choices(&mut self, controls: &mut Controls, record: &Record, answers: &AnswerReader) {
        let fits = |value: &Value| answers.is_option_or_number(value);
        if prodigy::has_telling_texts(record, fits) {
            return prodigy::spell_choices(controls, record, fits);
        }

        if !self.has_warned_of_option_ids
            && let Some(options) = prodigy::numbered_options(record)
        {
            self.has_warned_of_option_ids = true;
            self.notes.say(format!(
                "Warning: took the options' numbers, since their texts do not fit the schema: \
                 {options}. If they mean something else, make the texts the task's labels."
            ));
        }
    }

    fn rename(&mut self, controls: &mut Controls) {
        for (from, to) in &self.options.renames {
            let control = from.strip_prefix("Answer.").unwrap_or(from);
            if let Some(value) = controls.shift_remove(control) {
                self.renamed.insert(from);
                controls.insert(to.clone(), value);
            }
        }
    }

    fn keep_gold(&self, submissions: &mut Vec<Submission>, place: &str) -> Result<()> {
        let has_truth = submissions
            .iter()
            .any(|submission| submission.is_ground_truth);

        submissions.retain(|submission| {
            let why_not = match submission.author {
                Author::Model(_) => NO_GOLD,
                _ if has_truth && !submission.is_ground_truth => NOT_TRUTH,
                _ => return true,
            };
            self.notes.count(why_not, place);
            false
        });

        if submissions.len() > 1 {
            let problem = "this item has several answers, and only one can be gold; \
                           mark it as ground truth, or leave out --gold";
            return Err(refusal(place, problem));
        }
        Ok(())
    }

    fn sought(&self, tool: Tool, record: &Record, answers: &AnswerReader) -> Result<Sought> {
        let subject = tool.subject(record);
        let name = |id: &Value| (!is_blank(id)).then(|| plain(id).trim().to_owned());

        let id = if let Some(column) = &self.options.id_column {
            let id = subject.content.get(column).or(record.value.get(column));
            let missing = || {
                refusal(
                    &record.place,
                    format!("there is no id in `{column}`; check --id"),
                )
            };
            Some((id.and_then(name).ok_or_else(missing)?, Trust::Sure))
        } else {
            let trust = if subject.is_tools_id {
                Trust::Doubtful
            } else {
                Trust::Likely
            };
            let id = subject.id.as_ref().filter(|_| !self.options.ignores_ids);
            id.and_then(name).map(|id| (id, trust))
        };

        let item = tool.item(record.clone());
        let content = subject.content.iter();
        let content = content.filter(|(column, cell)| !answers.may_be_answer(column, cell));
        Ok(Sought {
            place: record.place.clone(),
            id,
            hashed_id: Some(hashed_id(&item.value, item.is_text())),
            prints: Print::of_cells(content),
        })
    }

    /// Returns whether the person has given a part of their answer to this item before.
    fn join_earlier_part(&mut self, sought: &Sought, part: &Submission) -> bool {
        let key = (sought.hashed_id.clone(), part.author.clone());
        let index = *self.parts.entry(key).or_insert(self.waiting.len());
        let Some(earlier) = self.waiting.get_mut(index) else {
            return false;
        };

        let controls = &mut earlier.submissions[0].controls;
        for (name, value) in part.controls.clone() {
            match (controls.entry(name).or_default(), value) {
                (Value::Object(verdicts), Value::Object(more)) => verdicts.extend(more),
                (Value::Array(spans), Value::Array(mut more)) => {
                    more.retain(|span| !spans.contains(span));
                    spans.extend(more);
                }
                (control, value) => *control = value,
            }
        }
        true
    }

    pub fn finish(self, answers: &mut AnswerReader) -> Result<Vec<Row>> {
        let Some(first) = self.waiting.first() else {
            return Ok(Vec::new());
        };

        let submissions = self.waiting.iter().flat_map(|waiting| &waiting.submissions);
        let forms: Vec<&Controls> = submissions.map(|submission| &submission.controls).collect();
        let matching = Matching::find(&forms, answers, first.tool.mixes_in_content())?;

        answers.has_matched |= !matching.is_empty();
        answers
            .ignored_columns
            .extend(matching.left_out.iter().cloned());
        for (control, field) in matching.renamed() {
            self.notes.say(format!(
                "Took `{control}` for the field `{field}`; --map chooses another."
            ));
        }

        let mut rows = Vec::new();
        for waiting in &self.waiting {
            let mut sought = waiting.sought.clone();
            let is_control = |print: &Print| {
                matching
                    .renamed()
                    .any(|(name, _)| fold(name) == print.column)
            };
            sought.prints.retain(|print| !is_control(print));

            let given = self.answers_in(waiting, &matching, answers)?;
            if !given.is_empty() {
                rows.push(Row { sought, given });
            }
        }
        Ok(rows)
    }

    fn answers_in(
        &self,
        waiting: &Waiting,
        matching: &Matching,
        answers: &AnswerReader,
    ) -> Result<Vec<Given>> {
        let place = &waiting.sought.place;
        let mut given = Vec::new();
        let mut unnamed = 0;

        for submission in &waiting.submissions {
            let Some(value) = matching.answer(&submission.controls, answers) else {
                self.notes.count(BLANK, place);
                continue;
            };
            unnamed += usize::from(submission.author == Author::Unnamed);

            let (kind, source) = self.source(waiting, &submission.author, unnamed)?;
            let details = Details {
                at: submission.at,
                note: submission.note.clone(),
                confidence: submission
                    .confidence
                    .filter(|score| (0.0..=1.0).contains(score)),
                ..Details::default()
            };
            given.push(Given {
                kind,
                source,
                value: Some(value),
                details,
            });
        }
        Ok(given)
    }

    /// `unnamed` is how many of the item's answers have named nobody so far.
    fn source(
        &self,
        waiting: &Waiting,
        author: &Author,
        unnamed: usize,
    ) -> Result<(LineKind, Option<String>)> {
        let import_as = &self.options.import_as;

        let person = match (author, waiting.tool.stand_in_name()) {
            _ if *import_as == ImportAs::Gold => return Ok((LineKind::Gold, None)),
            (Author::Model(name), _) => return Ok((LineKind::Guess, Some(name.clone()))),
            (Author::Person(name), _) => Some(name.clone()),
            (Author::Unnamed, Some(name)) if unnamed > 1 => Some(format!("{name}-{unnamed}")),
            (Author::Unnamed, _) if matches!(import_as, ImportAs::Person(_)) => None,
            (Author::Unnamed, name) => name.map(str::to_owned),
        };

        if *author == Author::Unnamed && person.is_some() {
            self.notes.count(UNNAMED, &waiting.sought.place);
        }
        Ok((LineKind::Answer, person))
    }
}
