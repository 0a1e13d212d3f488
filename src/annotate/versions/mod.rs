//! Opens a task, and keeps the store's versions of it in step with its file.
//!
//! `open` finds the task that a name or a `task_file` means. Where the file differs from the stored
//! task, `new_version` stores it: [`history`] works out what it changes, and [`loss`] refuses a
//! change that would lose answers. `upgrade` derives again what an earlier release stored.

pub(super) mod history;
pub(super) mod loss;
mod new_version;
mod open;
mod task_file;
mod upgrade;

pub(super) use open::open_for_writing;
pub use open::{find_task, open_task, upgrade_tasks};
