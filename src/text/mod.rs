//! Text, and the small helpers that every other folder may use.
//!
//! - Reading: `decode` turns a file in any encoding into UTF-8. `json`, `jsonc`, `python` and
//!   `toml_file` parse it.
//!   `file` replaces files safely, and finds them by glob. `links` follows a path, and
//!   `sqlite_file` recognises a store.
//! - Showing: `display` words counts, excerpts and diffs, and `time` moments and durations. `safe`
//!   keeps other people's text from acting on a terminal.
//! - Matching: `matching` compares text as people mean it, and finds the name behind a typo.
//! - Filling in: `template` runs Jinja templates.
//! - `error` has [`Invalid`], the error for whatever a user can mend.

pub mod decode;
mod display;
mod error;
pub mod file;
mod glob;
mod hash;
pub mod json;
pub mod jsonc;
pub mod links;
mod matching;
mod mutex;
pub mod python;
pub mod safe;
pub mod sqlite_file;
pub mod template;
pub mod time;
pub mod toml_file;

pub use display::{count, diff, excerpt, listed, thousands};
pub use error::Invalid;
pub(crate) use error::invalid;
pub use hash::{digest, hex};
pub use matching::{find_quote, fold, nearest, suggest};
pub use mutex::lock;
