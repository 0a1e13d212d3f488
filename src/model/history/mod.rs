//! Makes any history one that a provider takes. These work on a copy: the record never changes.
//!
//! - `binding` takes out signed reasoning that is not valid where it stands.
//! - `calls` gives tool calls acceptable ids, names and arguments.
//! - `media` moves or leaves out images and PDFs.
//! - `turns` makes the roles alternate.

pub mod binding;
pub mod calls;
pub mod media;
pub mod turns;
