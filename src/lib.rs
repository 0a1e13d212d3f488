//! Tandem is a terminal program in which people and language models check each other's work.

mod agent;
mod annotate;
mod cli;
mod config;
mod message;
mod model;
mod schema;
mod store;
mod text;
mod tools;
mod tui;

#[doc(hidden)]
pub use cli::main;
