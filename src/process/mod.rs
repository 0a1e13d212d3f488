//! Other programs: running one without a shell, and leaving nothing of it behind.
//!
//! A [`Process`] says what to run, and a [`Finished`] what came of it. `pipes` reads the program's
//! output meanwhile. A [`Holder`] names one of Tandem's own processes in a shared store.

mod finished;
mod holder;
mod pipes;
mod run;

pub use finished::{FailureCause, Finished, ProgramFailed};
pub use holder::Holder;
pub use pipes::LARGEST_OUTPUT;
pub use run::{DEFAULT_TIMEOUT, Group, Process, is_installed};
