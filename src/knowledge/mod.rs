//! What a model is given to read: prompts, resources and searched documents.

pub mod base;
pub mod prompts;
pub mod resources;
mod words;
