//! What a task asks, apart from where it is stored. Consensus needs no more than this.

use super::{evolve::Changes, spec::Spec};
use crate::schema::Schema;

/// One version of a task, and how the earlier ones lead to it.
pub struct Definition {
    pub version: i64,
    pub spec: Spec,
    pub schema: Schema,
    /// What each version changed, from version 1 on.
    pub(super) changes: Vec<Changes>,
}
