//! What a model is given to read: prompts, resources and searched documents.
//!
//! `prompts` fills in named prompts, and `resources` reads what an agent always has in view. A
//! knowledge `base` holds documents that are cut into passages and terms (`words`), kept in the
//! store (`sql`), and searched (`ranking`).

pub mod base;
pub mod prompts;
mod ranking;
pub mod resources;
mod sql;
mod words;
