//! Annotation: tasks, the queue, consensus, quality figures, import and export.

pub mod add;
mod answer_lines;
pub mod ask;
pub mod audit;
pub mod consensus;
mod definition;
mod entry;
pub mod eval;
mod evolve;
pub mod export;
pub mod files;
mod from_session;
pub mod guess;
mod history;
pub mod import;
mod item;
mod partial;
mod present;
pub mod quality;
pub mod queue;
pub mod review;
pub mod seat;
mod settle;
pub mod spec;
mod tally;
mod task;
mod task_file;
mod upgrade;

pub use definition::Definition;
pub use entry::{Act, Entry, Shown};
pub use item::{Item, ItemId, Status};
pub use present::Guess;
pub use tally::Progress;
pub use task::Task;
