//! Goes through a task's items, and writes each in one of the formats.

use std::{borrow::Cow, io::Write};

use anyhow::Result;
use serde_json::Value;

use super::{
    columns::{ResultSurvey, TableColumns},
    formulas,
    lines::{Content, ExportLines},
    parquet::ParquetTable,
    spreadsheet::Spreadsheet,
};
use crate::{
    annotate::{filter::Filter, item::Item, scan::Scan, settle::Settler, task::Task},
    text::json::plain,
    work,
};

/// What is done to each text of a CSV file.
type Guard = fn(&str) -> Cow<'_, str>;

/// The kind of file to write.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Format {
    Jsonl,
    Csv,
    /// CSV in which a formula is not guarded.
    RawCsv,
    Xlsx,
    Parquet,
}

/// Writes one kind of content for the items of a task that match a filter.
#[derive(Clone, Copy)]
pub struct Exporter<'a> {
    task: &'a Task,
    content: Content,
    filter: &'a Filter,
}

impl<'a> Exporter<'a> {
    pub fn new(task: &'a Task, content: Content, filter: &'a Filter) -> Self {
        Self {
            task,
            content,
            filter,
        }
    }

    /// Returns a warning for each thing that the export does not hold whole.
    pub async fn write(self, format: Format, out: &mut (impl Write + Send)) -> Result<Vec<String>> {
        Settler::new(self.task).refit_if_stale().await?;

        match format {
            Format::Jsonl => self.write_lines(|line| Ok(writeln!(out, "{line}")?)).await,
            Format::Csv => self.write_csv(out, formulas::guard).await,
            Format::RawCsv => self.write_csv(out, |text| text.into()).await,
            Format::Xlsx => self.write_xlsx(out).await,
            Format::Parquet => self.write_parquet(out).await,
        }
    }

    async fn write_lines(self, mut write: impl FnMut(&Value) -> Result<()>) -> Result<Vec<String>> {
        let mut lines = ExportLines::new(&self.task.definition, self.content);
        let write_item = |item: Item| {
            for line in lines.of(&item) {
                write(&line)?;
            }
            Ok(())
        };

        self.scan()
            .visit(&mut self.task.read().await?, write_item)
            .await?;
        Ok(lines.warnings())
    }

    async fn write_csv(self, out: &mut impl Write, guard: Guard) -> Result<Vec<String>> {
        let columns = self.columns().await?;
        let mut csv = csv::Writer::from_writer(out);

        let headings: Vec<Value> = columns.headings().into_iter().map(Value::from).collect();
        write_csv_row(&mut csv, &headings, guard)?;
        let write_line = |line: &Value| write_csv_row(&mut csv, &columns.cells(line), guard);
        let warnings = self.write_lines(write_line).await?;

        csv.flush()?;
        Ok(warnings)
    }

    async fn write_xlsx(self, out: &mut impl Write) -> Result<Vec<String>> {
        let lines = ExportLines::new(&self.task.definition, self.content);
        let empty = Spreadsheet::new(lines, self.columns().await?)?;

        let mut db = self.task.read().await?;
        let spreadsheet = self.scan().fold(&mut db, empty, Spreadsheet::add).await?;
        let warnings = spreadsheet.warnings();

        let bytes = work::blocking(move || spreadsheet.into_bytes()).await??;
        out.write_all(&bytes)?;
        Ok(warnings)
    }

    async fn write_parquet(self, out: &mut impl Write) -> Result<Vec<String>> {
        let lines = ExportLines::new(&self.task.definition, self.content);
        let empty = ParquetTable::new(lines, self.columns().await?)?;

        let mut db = self.task.read().await?;
        let table = self.scan().fold(&mut db, empty, ParquetTable::add).await?;
        let warnings = table.warnings();

        let mut file = work::blocking(move || table.finish()).await??;
        std::io::copy(&mut file, out)?;
        Ok(warnings)
    }

    async fn columns(self) -> Result<TableColumns> {
        match self.content {
            Content::Answers => Ok(TableColumns::of_answers()),
            Content::Record => Ok(TableColumns::of_record()),
            Content::Results => {
                let mut survey = ResultSurvey::default();
                let survey_item = |item: Item| {
                    survey.add(&item);
                    Ok(())
                };

                self.scan()
                    .visit(&mut self.task.read().await?, survey_item)
                    .await?;
                Ok(TableColumns::of_results(&self.task.definition, &survey))
            }
        }
    }

    fn scan(self) -> Scan {
        let scan = match self.content {
            Content::Results => Scan::without_entries(self.task.id),
            Content::Answers | Content::Record => Scan::with_entries(self.task.id),
        };
        scan.matching(self.filter)
    }
}

fn write_csv_row(csv: &mut csv::Writer<impl Write>, cells: &[Value], guard: Guard) -> Result<()> {
    let text = |cell: &Value| match cell {
        Value::Null => String::new(),
        Value::String(text) => guard(text).into_owned(),
        _ => plain(cell),
    };

    let written = csv.write_record(cells.iter().map(text));
    Ok(written.map_err(std::io::Error::from)?)
}
