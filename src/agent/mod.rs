//! Agents: sessions, the turn, the context that a model sees, and typed calls.
//!
//! A [`Workspace`] holds what all sessions share, and a [`Session`] is one conversation. One turn
//! of it takes this way:
//!
//! 1. `answer` runs the `before_turn` hooks and records the prompt.
//! 2. `setup` gathers the model, the tools, the instructions and the `output` checker.
//! 3. `driver` loops. It feeds each input to `turn`, a state machine with no I/O, and carries out
//!    the effects that come back: ask the model, run calls, record a message, or end.
//! 4. For each request, `context` projects the record, `compaction` makes that smaller if it is
//!    too large, and `round` sends it between its hooks and has `output` check the reply.
//! 5. `answer` runs the `after_turn` hooks, or records the [`RunError`].
//!
//! Tools, hooks and providers may be a library user's code, so each is called through `guard`,
//! which turns a panic into a [`RunError`].
//!
//! `typed_call`, `delegate` and `direct_call` are the other ways to put a session to work.
//! `archive` stores sessions, and `timeline`, `transcript` and `replay` read them back.

mod answer;
pub mod archive;
mod batch;
mod compaction;
pub mod context;
mod controls;
mod delegate;
mod direct_call;
mod driver;
mod guard;
mod info;
mod maker;
pub mod mention;
mod output;
pub mod prompts;
pub mod replay;
mod retrieval;
mod round;
mod run_error;
mod session;
pub mod session_file;
mod setup;
mod spending;
mod switch;
pub mod timeline;
pub mod transcript;
mod turn;
mod typed_call;
mod workspace;

pub use batch::Batch;
pub use controls::Controls;
pub use info::{SessionInfo, SessionKind};
pub use output::OutputSpec;
pub use run_error::{RunError, RunResult, emit_end};
pub use session::{Session, TurnTools};
pub use typed_call::TypedCall;
pub use workspace::Workspace;
