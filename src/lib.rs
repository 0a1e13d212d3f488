#![doc = include_str!("../docs/library.md")]
#![warn(missing_docs)]

mod agent;
mod annotate;
mod cli;
mod config;
mod flow;
mod knowledge;
mod library;
mod message;
mod model;
mod process;
mod schema;
mod server;
mod store;
mod text;
mod tools;
mod tui;
mod web;

#[doc(hidden)]
pub use cli::main;
pub use config::HookPoint;
pub use library::{
    Agent, Answer, Builder, Error, Event, Events, Message, Provider, Reply, Request, Role, Tandem,
    Task, ToolCall, ToolSpec, blocking,
};
/// The version whose `JsonSchema` Tandem's functions take.
pub use schemars;

/// Property tests try the same cases on every run.
#[cfg(test)]
fn seeded(cases: u32) -> proptest::test_runner::Config {
    let rng_seed = proptest::test_runner::RngSeed::Fixed(7);
    proptest::test_runner::Config {
        cases,
        rng_seed,
        failure_persistence: None,
        ..Default::default()
    }
}
