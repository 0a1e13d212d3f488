//! How far a task has come, and how good its answers are.
//!
//! [`measure`] reads every item's record into [`Figures`], which can be shown as JSON or as tables.
//! [`evaluate`] scores a model against the settled results. Both rest on `statistics`.

mod eval;
mod figures;
mod measure;
mod statistics;

pub use eval::{Scores, evaluate};
pub use figures::Figures;
pub use measure::measure;
