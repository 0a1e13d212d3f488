//! Reads a whole file as lines, with the reader that each of its records calls for.

use std::collections::{BTreeSet, HashMap, HashSet};

use anyhow::Result;
use indexmap::IndexMap;

use super::{
    answer::AnswerReader,
    columns::refusal,
    details::LineKind,
    given::{Given, Row},
    line::Line,
    options::{ImportAs, ImportOptions},
    rows::RowReader,
    sought::Sought,
    submissions::Submissions,
    wide::WideTable,
};
use crate::{
    annotate::{
        definition::Definition,
        files::{Notes, Record, Records},
        other_tools::Tool,
    },
    text::listed,
};

/// The source of a gold answer.
const GOLD: &str = "gold";

/// All that a file says.
#[derive(Default)]
pub struct FileLines {
    /// In the order of the file.
    pub rows: Vec<(Sought, Vec<Line>)>,
    /// Columns that are no field of the schema.
    pub ignored_columns: BTreeSet<String>,
}

/// What the reading of a file needs to know.
pub struct FileReader<'a> {
    pub definition: &'a Definition,
    /// The task's latest version with each fingerprint.
    pub versions: IndexMap<String, i64>,
    /// The columns of the task's items, folded, apart from the one that has their ids.
    pub item_columns: HashSet<String>,
    pub options: &'a ImportOptions,
    pub notes: &'a Notes,
}

impl FileReader<'_> {
    /// Blocks until the file is read.
    pub fn read(&self, records: Records) -> Result<FileLines> {
        let Self { options, notes, .. } = *self;
        let fields = self.definition.schema.shape.fields();
        let mut answers =
            AnswerReader::new(self.definition, &fields, &self.versions, &self.item_columns);
        let mut file = FileLines::default();

        let plain = RowReader { options, notes };
        let mut submissions = Submissions::new(options, notes);
        let mut wide: Vec<Record> = Vec::new();
        let mut first_place = None;
        let mut unseen: Vec<&str> = options.renames.iter().map(|(from, _)| &**from).collect();

        for record in records {
            let record = record?;
            first_place.get_or_insert_with(|| record.place.clone());
            unseen.retain(|column| !has_column(&record, column));

            if options.import_as == ImportAs::Wide {
                wide.push(record);
            } else if let Some(tool) = Tool::of(&record) {
                submissions.add(tool, &record, &answers)?;
            } else if let Some(row) = plain.read(record, &mut answers)? {
                file.rows.push(self.lines_of(row, &answers)?);
            }
        }

        unseen.retain(|control| !submissions.renamed.contains(control));
        if let (Some(place), [column, ..]) = (&first_place, &unseen[..]) {
            let problem = format!("the file has no `{column}`; write it like --map COLUMN=FIELD");
            return Err(refusal(place, problem));
        }

        let mut waiting = submissions.finish(&mut answers)?;
        if !wide.is_empty() {
            let table = WideTable {
                records: wide,
                options,
                notes,
            };
            waiting.extend(table.read(&mut answers)?);
        }
        for row in waiting {
            file.rows.push(self.lines_of(row, &answers)?);
        }

        if let Some(place) = first_place
            && !answers.has_matched
        {
            return Err(refusal(&place, nothing_matches(&answers, notes)));
        }
        file.ignored_columns = answers.ignored_columns;
        Ok(file)
    }

    fn lines_of(&self, row: Row, answers: &AnswerReader) -> Result<(Sought, Vec<Line>)> {
        let place = &row.sought.place;

        let mut lines = Vec::new();
        for given in row.given {
            let source = self.source_of(&given, place)?;
            lines.extend(given.into_lines(&source, place, answers)?);
        }
        Ok((row.sought, lines))
    }

    /// Whose the file says that it is. [`give_to_one_person`] comes later.
    fn source_of(&self, given: &Given, place: &str) -> Result<String> {
        match (&given.source, &self.options.import_as) {
            _ if given.kind == LineKind::Gold => Ok(GOLD.to_owned()),
            (Some(name), _) | (None, ImportAs::Person(name)) => Ok(name.clone()),
            (None, _) => Err(refusal(
                place,
                "give either an `annotator` or a `model`, or pass --as NAME or --gold",
            )),
        }
    }
}

fn has_column(record: &Record, name: &str) -> bool {
    let mut headings = record.columns().map(|(heading, _)| heading.trim());
    headings.any(|heading| heading.eq_ignore_ascii_case(name))
}

fn nothing_matches(answers: &AnswerReader, notes: &Notes) -> String {
    if answers.ignored_columns.is_empty() {
        // The notes say what was left out, and why.
        let reasons = notes.take().join(" ");
        let problem = format!("the file has no answers. {reasons}");
        return problem.trim_end_matches(['.', ' ']).to_owned();
    }

    let fields = answers.top_level_fields().into_iter().map(|(name, _)| name);
    format!(
        "no column ({}) matches a field of the answer ({}); say which is which with \
         --map COLUMN=FIELD, or give --wide if each person has a column",
        listed(answers.ignored_columns.iter().cloned()),
        listed(fields)
    )
}

/// Makes all that people gave for one item `person`'s, unless two answers would become one.
pub fn give_to_one_person(lines: &mut [Line], person: &str) -> Result<()> {
    let mut sources = HashMap::new();

    for line in lines {
        if let Some(about) = &mut line.about {
            about.person = person.to_owned();
        }
        if !line.is_by_person() {
            continue;
        }

        let source = std::mem::replace(&mut line.source, person.to_owned());
        let earlier = sources.insert(line.body.kind(), source.clone());
        if let Some(earlier) = earlier.filter(|earlier| *earlier != source) {
            return Err(line.refusal(format!(
                "`{earlier}` and `{source}` have both answered this item, so not all answers can \
                 be one person's; leave out --as"
            )));
        }
    }
    Ok(())
}
