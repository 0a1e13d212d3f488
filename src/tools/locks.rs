//! Named locks. Calls of tools that have the same `lock` setting run one at a time.

use std::{
    collections::HashMap,
    sync::{Arc, Mutex},
};

use tokio::sync::OwnedMutexGuard;

use crate::text::lock;

/// Its clones share the locks.
#[derive(Clone, Default)]
pub struct Locks(Arc<Mutex<HashMap<String, Arc<tokio::sync::Mutex<()>>>>>);

impl Locks {
    /// Waits for the lock `name`, which is held until the guard is dropped.
    pub async fn hold(&self, name: &str) -> OwnedMutexGuard<()> {
        let named = lock(&self.0).entry(name.to_owned()).or_default().clone();
        named.lock_owned().await
    }
}
