//! Agents: the turn, the context that a model sees, typed calls and stored sessions.

mod answer;
pub mod archive;
mod batch;
mod brief;
mod citations;
mod compact;
pub mod context;
mod contract;
mod delegate;
mod driver;
mod halt;
mod info;
pub mod mention;
pub mod prompts;
pub mod replay;
mod room;
mod round;
mod session;
mod setup;
mod spending;
mod summary;
mod switch;
pub mod timeline;
pub mod transcript;
mod turn;
mod typed;
mod workspace;

pub use batch::Batch;
pub use brief::Brief;
pub use driver::Controls;
pub use halt::{Ending, Halt, finish};
pub use info::{SessionInfo, SessionKind};
pub use session::{Session, TurnTools};
pub use typed::Call;
pub use workspace::Workspace;
