//! Makes any history one that a provider takes. The record itself never changes.

pub mod binding;
pub mod call_ids;
pub mod media;
pub mod turns;
