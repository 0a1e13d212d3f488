//! HTTP clients, and pages as text.
//!
//! `client` builds every HTTP client, and words its errors with what `route` knows of proxies and
//! certificates. `fetch` gets a page, keeping to the public addresses that `address` tells apart,
//! and `html` turns it into text.

pub mod address;
mod client;
mod fetch;
mod html;
pub mod route;

pub use client::{client, first_cause, reason, reason_with_advice};
pub use fetch::{DEFAULT_BYTES, DEFAULT_TIMEOUT, Fetch, FetchError, get_configured};
pub use html::html_as_text;
