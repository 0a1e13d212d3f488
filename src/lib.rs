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

/// Property tests try the same cases on every run.
#[cfg(test)]
fn seeded(cases: u32) -> proptest::test_runner::Config {
    let rng_seed = proptest::test_runner::RngSeed::Fixed(7);
    proptest::test_runner::Config { cases, rng_seed, failure_persistence: None, ..Default::default() }
}
