//! Tests of the real binary. Those that need a real counterpart are ignored here, and run by `.ci/run`.
#![cfg(test)]

mod annotator;
mod annotator_guards;
mod chat;
mod configuration;
mod debugger;
mod faults;
mod flows;
mod knowledge;
mod library;
mod limits;
mod manual;
mod mcp;
mod providers;
mod real_mcp;
mod real_model;
mod serving;
mod sessions;
mod store;
mod support;
mod task_answers;
mod task_asking;
mod task_files;
mod task_quality;
mod task_results;
mod task_versions;
mod task_work;
mod teams;
mod terminal;
mod tool_control;
mod tools_built_in;
mod triggers;
mod typed;
