//! Agents: the turn, the context that a model sees, typed calls and stored sessions.

pub mod archive;
mod compact;
pub mod context;
mod driver;
pub mod mention;
mod session;
mod setup;
pub mod transcript;
mod turn;
pub mod typed;

use std::sync::Arc;

use anyhow::Result;
pub use driver::{Control, Controls};
pub use session::{Session, SessionInfo};
pub use turn::{Decision, Ending};

use crate::{config::Config, store::Store};

/// What every feature runs on.
#[derive(Clone)]
pub struct Workspace {
    pub config: Arc<Config>,
    pub store: Store,
}

impl Workspace {
    pub async fn open(config: Config) -> Result<Self> {
        Ok(Self { store: Store::open(&config.store_address()).await?, config: Arc::new(config) })
    }
}
