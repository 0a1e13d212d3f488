//! What every route of `tandem serve` is given.

use std::sync::Arc;

use tokio::sync::Semaphore;

use crate::agent::Workspace;

/// The state of the HTTP server. Clones share it.
#[derive(Clone)]
pub struct ServerState {
    pub workspace: Workspace,
    /// One for each run that may be open at once.
    pub run_permits: Arc<Semaphore>,
    /// What clients must send as their bearer token.
    pub api_key: Arc<str>,
}
