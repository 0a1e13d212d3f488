//! Tests of the real binary. Those that need a real counterpart are ignored here, and run by `.ci/run`.
#![cfg(test)]

mod annotator;
mod chat;
mod configuration;
mod providers;
mod real_model;
mod sessions;
mod support;
mod task_files;
mod task_quality;
mod task_work;
mod terminal;
