#![doc = include_str!("../docs/library.md")]
#![warn(missing_docs)]
// Much of the lower floors serves only the program. The full build checks for unused code.
#![cfg_attr(not(feature = "program"), allow(dead_code, unused_imports))]

mod agent;
mod annotate;
#[cfg(feature = "program")]
mod cli;
mod config;
mod flow;
mod knowledge;
mod library;
mod message;
mod model;
mod process;
mod schema;
#[cfg(feature = "program")]
mod server;
mod store;
mod text;
mod tools;
#[cfg(feature = "program")]
mod tui;
mod web;
mod work;

#[cfg(feature = "program")]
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
