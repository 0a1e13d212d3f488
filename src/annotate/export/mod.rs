//! Writes a task's results, or every answer, as JSON lines, CSV or a spreadsheet.
//!
//! Each item first becomes JSON `lines`: one for its result, or its `answer_lines`. For a table,
//! `columns` says which part of a line goes into each cell, [`formulas`] keeps text from being run,
//! and `spreadsheet` writes xlsx. Items are read a page at a time, so memory stays flat.

mod answer_lines;
mod columns;
pub(super) mod formulas;
mod lines;
mod spreadsheet;

use std::io::Write;

use anyhow::Result;
use serde_json::Value;

pub use self::lines::{Content, result_line};
use self::{
    columns::{ResultSurvey, TableColumns},
    lines::ExportLines,
    spreadsheet::Spreadsheet,
};
use super::{
    ids::ItemId,
    item::Item,
    scan::Scan,
    settle::Settler,
    tables::items::{self, Load},
    task::Task,
};
use crate::{text::json::plain, work};

/// The kind of file to write.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Format {
    Jsonl,
    Csv,
    Xlsx,
}

/// Writes one kind of content for all of a task's items.
#[derive(Clone, Copy)]
pub struct Exporter<'a> {
    task: &'a Task,
    content: Content,
}

impl<'a> Exporter<'a> {
    pub fn new(task: &'a Task, content: Content) -> Self {
        Self { task, content }
    }

    /// Returns a warning for each thing that the export does not hold whole.
    pub async fn write(self, format: Format, out: &mut (impl Write + Send)) -> Result<Vec<String>> {
        Settler::new(self.task).refit_if_stale().await?;

        match format {
            Format::Jsonl => self.write_lines(|line| Ok(writeln!(out, "{line}")?)).await,
            Format::Csv => self.write_csv(out).await,
            Format::Xlsx => self.write_xlsx(out).await,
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

    async fn write_csv(self, out: &mut impl Write) -> Result<Vec<String>> {
        let columns = self.columns().await?;
        let mut csv = csv::Writer::from_writer(out);

        write_csv_row(&mut csv, &columns.headings())?;
        let write_line = |line: &Value| write_csv_row(&mut csv, &columns.cells(line));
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
        match self.content {
            Content::Results => Scan::without_entries(self.task.id),
            Content::Answers | Content::Record => Scan::with_entries(self.task.id),
        }
    }
}

/// One page of items in the order added, without their records. It is empty at the end.
pub async fn results_after(task: &Task, after: ItemId) -> Result<Vec<Item>> {
    Settler::new(task).refit_if_stale().await?;
    items::page(
        &mut task.read().await?,
        task.id,
        after,
        Load::WithoutEntries,
    )
    .await
}

fn write_csv_row(csv: &mut csv::Writer<impl Write>, cells: &[Value]) -> Result<()> {
    let written = csv.write_record(cells.iter().map(csv_text));
    Ok(written.map_err(std::io::Error::from)?)
}

fn csv_text(cell: &Value) -> String {
    match cell {
        Value::Null => String::new(),
        Value::String(text) if formulas::is_formula(text) => formulas::guard(text),
        _ => plain(cell),
    }
}
