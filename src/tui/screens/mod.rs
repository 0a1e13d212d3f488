//! The screens, and the pop-ups that belong to none of them.

pub mod annotate;
pub mod chat;
pub mod debug;
pub mod help;
mod model_picker;
pub mod setup;
pub mod tools;
