//! Writes a task's results, or every answer, as JSON lines, CSV, a spreadsheet or Parquet.
//!
//! The `exporter` reads items a page at a time, so memory stays flat. Each first becomes JSON
//! `lines`: one for its result, or its `answer_lines`. For a table, `columns` says which part of a
//! line goes into each cell, `formulas` keeps text from being run, `spreadsheet` writes xlsx, and
//! `parquet` Parquet. [`read_back`] takes the items out of an export again.

mod answer_lines;
mod columns;
#[cfg(feature = "program")]
mod exporter;
mod formulas;
mod lines;
#[cfg(feature = "program")]
mod parquet;
pub(super) mod read_back;
#[cfg(feature = "program")]
mod spreadsheet;

use anyhow::Result;

#[cfg(feature = "program")]
pub use self::exporter::{Exporter, Format};
pub use self::lines::{Content, result_line};
use super::{
    ids::ItemId, item::Item, scan::Scan, settle::Settler, tables::pages::Direction, task::Task,
};

/// One page of items in the order added, without their records. It is empty at the end.
pub async fn results_after(task: &Task, after: ItemId) -> Result<Vec<Item>> {
    Settler::new(task).refit_if_stale().await?;

    let mut scan = Scan::without_entries(task.id).beyond(after, Direction::Forward);
    let page = scan.next_page(&mut task.read().await?).await?;
    Ok(page.unwrap_or_default())
}
