//! All of annotation's SQL, with a file for each table. It knows none of the rules.
//!
//! Each function runs on the connection or in the transaction that it is given, and takes and
//! returns typed values. [`queue`] has the queries that join items, entries and leases to find what
//! a person gets next, and [`pages`] the one that goes through a task.
//! The tables themselves are in `store/migrations/`.
//!
//! A SQLite transaction holds the whole file. On PostgreSQL a transaction locks the task's row
//! first, shared or alone, then an item's, then the totals in the order of their names.

pub mod additions;
pub mod claims;
pub mod entries;
mod id_list;
pub mod items;
pub mod leases;
pub mod pages;
pub mod people;
pub mod queue;
pub mod seats;
pub mod tasks;
pub mod totals;
pub mod versions;
