//! Agents: the turn, the context that a model sees, typed calls and stored sessions.

mod answer;
pub mod archive;
mod batch;
mod citations;
mod compact;
pub mod context;
mod contract;
mod delegate;
mod driver;
mod info;
pub mod mention;
mod output_spec;
pub mod prompts;
pub mod replay;
mod room;
mod round;
mod run_error;
mod session;
pub mod session_file;
mod setup;
mod spending;
mod summary;
mod switch;
pub mod timeline;
pub mod transcript;
mod turn;
mod typed_call;
mod workspace;

pub use batch::Batch;
pub use driver::Controls;
pub use info::{SessionInfo, SessionKind};
pub use output_spec::OutputSpec;
pub use run_error::{RunError, RunResult, finish};
pub use session::{Session, TurnTools};
pub use typed_call::TypedCall;
pub use workspace::Workspace;
