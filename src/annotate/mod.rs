//! Annotation: tasks, the queue, consensus, quality figures, import and export.

pub mod add;
pub mod audit;
pub mod consensus;
mod entry;
pub mod eval;
mod evolve;
pub mod export;
pub mod files;
mod from_session;
pub mod guess;
pub mod import;
mod item;
mod present;
pub mod quality;
pub mod queue;
pub mod review;
mod settle;
pub mod spec;
mod tally;
mod task;

pub use entry::{Act, Entry, Shown};
pub use item::{Item, ItemId, Status};
pub use present::Guess;
pub use tally::Progress;
pub use task::Task;
