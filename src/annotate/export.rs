//! Writes results, or every answer, as JSON lines, CSV or a spreadsheet.

use std::io::Write;

use anyhow::Result;
use indexmap::IndexSet;
use serde_json::{Value, json};

use super::{
    Item, Task,
    answer_lines::{AnswerLines, COLUMNS, RECORD_COLUMNS},
    spec::Method,
};
use crate::{
    schema::Kind,
    text::{count, invalid, json::plain},
};

/// A spreadsheet's limits.
const LONGEST_CELL: usize = 32_767;
const MOST_ROWS: u32 = 1_048_576;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Format {
    Jsonl,
    Csv,
    Xlsx,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Content {
    Results,
    /// Each person's answers, and the guess.
    Answers,
    /// Those, and all else that an item's state rests on.
    Record,
}

/// A table's column, and the keys that lead to its cell in a line.
struct Column {
    heading: String,
    keys: Vec<String>,
}

impl Column {
    fn cell(&self, line: &Value) -> Value {
        match self.keys.iter().try_fold(line, |value, key| value.get(key)) {
            Some(whole) if self.keys == ["answer"] => whole.to_string().into(),
            Some(value) if self.keys == ["input"] && value.is_object() => Value::Null,
            value => value.cloned().unwrap_or_default(),
        }
    }
}

impl Task {
    /// One line of an export.
    pub fn result_line(&self, item: &Item) -> Value {
        let mut line = json!({"id": item.name, "input": item.input, "status": item.state.status, "result": item.state.result});
        if self.spec.consensus == Method::Weighted {
            line["confidence"] = json!(item.state.confidence);
        }
        for (key, _) in [("flagged", item.state.flagged), ("gold", item.state.gold)]
            .iter()
            .filter(|(_, holds)| *holds)
        {
            line[key] = true.into();
        }
        line
    }

    /// One page of items, in the order added.
    pub async fn results_after(&self, mut cursor: super::ItemId) -> Result<Vec<Item>> {
        self.refresh().await?;
        Ok(self
            .page(&mut self.store().read().await?, &mut cursor, false)
            .await?
            .unwrap_or_default())
    }

    /// Returns a warning for each thing that the export does not hold whole.
    pub async fn export(
        &self,
        format: Format,
        content: Content,
        out: &mut (impl Write + Send),
    ) -> Result<Vec<String>> {
        self.refresh().await?;
        if format == Format::Jsonl {
            return self
                .each_line(content, |line| Ok(writeln!(out, "{line}")?))
                .await;
        }

        let columns = self.table_columns(content).await?;
        let headings: Vec<Value> = columns
            .iter()
            .map(|column| column.heading.as_str().into())
            .collect();
        let cell = |column: &Column, line: &Value| match column.cell(line) {
            // An import of answers takes one apostrophe off.
            Value::String(text) if content != Content::Results && looks_guarded(&text) => {
                format!("'{text}").into()
            }
            cell => cell,
        };
        let cells = |line: &Value| -> Vec<Value> {
            columns.iter().map(|column| cell(column, line)).collect()
        };

        if format == Format::Csv {
            let mut table = csv::Writer::from_writer(out);
            let mut write = |row: &[Value]| {
                Ok(table
                    .write_record(row.iter().map(csv_cell))
                    .map_err(std::io::Error::from)?)
            };
            write(&headings)?;
            let warnings = self.each_line(content, |line| write(&cells(line))).await?;
            table.flush()?;
            return Ok(warnings);
        }

        let mut workbook = rust_xlsxwriter::Workbook::new();
        let mut sheet = Sheet {
            sheet: workbook.add_worksheet_with_constant_memory()?,
            row: 0,
            cut: 0,
        };
        sheet.write(&headings)?;
        let mut warnings = self
            .each_line(content, |line| sheet.write(&cells(line)))
            .await?;
        if sheet.cut > 0 {
            warnings.push(format!(
                "{} had to be cut to {LONGEST_CELL} characters; CSV and JSONL keep them whole",
                count(sheet.cut, "cell")
            ));
        }
        out.write_all(&workbook.save_to_buffer()?)?;
        Ok(warnings)
    }

    /// Returns a warning where the answers alone would not give every item its status back.
    async fn each_line(
        &self,
        content: Content,
        mut write: impl FnMut(&Value) -> Result<()>,
    ) -> Result<Vec<String>> {
        let lines = AnswerLines::new(self);
        let mut incomplete = 0;

        self.each_item(content != Content::Results, |item| {
            let own = match content {
                Content::Results => vec![self.result_line(&item)],
                Content::Answers => lines.answers(&item),
                Content::Record => lines.record(&item),
            };
            incomplete += usize::from(content == Content::Answers && lines.needs_record(&item));
            own.iter().try_for_each(&mut write)
        })
        .await?;

        let warning = format!(
            "The rulings, gold answers, flags or checks of {} are left out; --all includes them.",
            count(incomplete, "item")
        );
        Ok(if incomplete > 0 {
            vec![warning]
        } else {
            Vec::new()
        })
    }

    async fn table_columns(&self, content: Content) -> Result<Vec<Column>> {
        let own = |name: &str| Column {
            heading: name.to_owned(),
            keys: vec![name.to_owned()],
        };
        match content {
            Content::Answers => return Ok(COLUMNS.map(own).into()),
            Content::Record => {
                return Ok(COLUMNS.into_iter().chain(RECORD_COLUMNS).map(own).collect());
            }
            Content::Results => {}
        }
        let (mut inputs, mut bare, mut flagged, mut gold) = (IndexSet::new(), false, false, false);
        self.each_item(false, |item| {
            (flagged, gold) = (flagged || item.state.flagged, gold || item.state.gold);
            bare |= !item.input.is_object();
            let columns = item.input.as_object().into_iter().flatten();
            inputs.extend(
                columns
                    .filter(|(name, value)| {
                        !(name.eq_ignore_ascii_case("id") && plain(value) == item.name)
                    })
                    .map(|(name, _)| name.clone()),
            );
            Ok(())
        })
        .await?;
        let inside = |parent: &str, name: &str| Column {
            heading: name.to_owned(),
            keys: vec![parent.to_owned(), name.to_owned()],
        };
        let mut results = vec![own("status")];
        results.extend((self.spec.consensus == Method::Weighted).then(|| own("confidence")));
        results.extend(
            flagged
                .then(|| own("flagged"))
                .into_iter()
                .chain(gold.then(|| own("gold"))),
        );
        match &self.schema.shape.kind {
            Kind::Object(fields) => {
                results.extend(fields.iter().map(|field| inside("result", &field.name)))
            }
            _ => results.push(own("result")),
        }
        let inputs = bare
            .then(|| own("input"))
            .into_iter()
            .chain(inputs.iter().map(|name| inside("input", name)));
        let mut columns: Vec<Column> = [own("id")]
            .into_iter()
            .chain(inputs)
            .chain(results)
            .collect();
        // Columns that would share a heading are named in full.
        let headings: Vec<String> = columns
            .iter()
            .map(|column| column.heading.clone())
            .collect();
        for column in columns.iter_mut().filter(|column| {
            headings
                .iter()
                .filter(|heading| **heading == column.heading)
                .count()
                > 1
        }) {
            column.heading = column.keys.join(".");
        }
        Ok(columns)
    }
}

/// Whether `text` is a formula behind one apostrophe or more.
pub(super) fn looks_guarded(text: &str) -> bool {
    text.starts_with('\'') && is_formula(text.trim_start_matches('\''))
}

fn is_formula(text: &str) -> bool {
    text.trim_start().starts_with(['=', '+', '-', '@'])
}

/// A leading apostrophe keeps a spreadsheet from reading text as a formula.
fn csv_cell(value: &Value) -> String {
    match value {
        Value::Null => String::new(),
        Value::String(text) if is_formula(text) => format!("'{text}"),
        _ => plain(value),
    }
}

struct Sheet<'a> {
    sheet: &'a mut rust_xlsxwriter::Worksheet,
    row: u32,
    cut: usize,
}

impl Sheet<'_> {
    fn write(&mut self, cells: &[Value]) -> Result<()> {
        if self.row == MOST_ROWS {
            return Err(invalid!(
                "a spreadsheet holds at most {MOST_ROWS} rows; export as CSV or JSONL"
            ));
        }
        for (column, cell) in (0..).zip(cells) {
            match (cell, cell.as_f64()) {
                (Value::Null, _) => continue,
                (Value::Bool(truth), _) => self.sheet.write_boolean(self.row, column, *truth)?,
                // A spreadsheet keeps 15 digits.
                (Value::Number(exact), Some(number)) if exact.to_string().len() <= 15 => {
                    self.sheet.write_number(self.row, column, number)?
                }
                _ => {
                    // XML cannot hold these two, even escaped.
                    let text = plain(cell).replace(['\u{fffe}', '\u{ffff}'], "\u{fffd}");
                    let kept: String = text.chars().take(LONGEST_CELL).collect();
                    self.cut += usize::from(kept.len() < text.len());
                    self.sheet.write_string(self.row, column, kept)?
                }
            };
        }
        self.row += 1;
        Ok(())
    }
}
