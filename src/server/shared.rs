//! What every route is given.

use std::sync::Arc;

use tokio::sync::Semaphore;

use crate::agent::Workspace;

#[derive(Clone)]
pub struct Shared {
    pub workspace: Workspace,
    /// One for each run that may be open.
    pub places: Arc<Semaphore>,
    pub key: Arc<str>,
}
