//! Annotation: people and a model answer the items of a task, and consensus settles each item.
//!
//! Whatever is done to an item is appended to its record as an [`Entry`]. The item's status and
//! result are derived from that record, in the transaction that adds the entry.
//!
//! From the bottom up:
//!
//! - **Values.** A task file is a [`spec`]. With the `changes` between its versions, it makes the
//!   task's [`Definition`]. An [`Item`] holds its entries, of which `standing` says which count.
//! - **Rules.** [`consensus`] takes a definition and an item, and does no I/O.
//! - **SQL.** All of it is in `tables`. `scan` goes through a task's items page by page, or
//!   through those that match a [`Filter`].
//! - **The task.** A [`Task`] says which task is meant, and begins its transactions.
//! - **Jobs.** Each borrows a task. [`settle`] appends entries and stores what consensus derives.
//!   [`add`] and [`import`] take in the items and answers that [`files`] reads, also from
//!   `other_tools`, with each `cell` as its field expects it.
//!   [`queue`] hands items to people, each in a [`seat`], and [`guess`] hands them to
//!   the model. [`review`] decides disputes, [`lead`] removes, excludes and assigns, and [`ask`]
//!   serves pipelines. [`listing`], [`audit`], [`quality`] and [`export`] report.
//! - **Opening.** [`open_task`] stores a changed task file as a new version: see `versions`.

pub mod add;
pub mod ask;
pub mod audit;
mod cell;
mod changes;
pub mod consensus;
mod definition;
mod entry;
pub mod export;
mod field_rule;
pub mod files;
pub mod filter;
pub mod guess;
mod ids;
pub mod import;
mod item;
pub mod lead;
pub mod listing;
mod other_tools;
mod partial;
mod progress;
pub mod quality;
pub mod queue;
pub mod review;
mod scan;
pub mod seat;
pub mod settle;
pub mod spec;
mod standing;
mod status;
mod tables;
mod task;
mod versions;

pub use definition::Definition;
pub use entry::{Entry, EntryBody, Shown};
pub use filter::Filter;
pub use ids::ItemId;
pub use item::{Item, SetAside};
pub use progress::Progress;
pub use queue::present::Guess;
pub use status::Status;
pub use task::Task;
pub use versions::{find_task, open_task, upgrade_tasks};
