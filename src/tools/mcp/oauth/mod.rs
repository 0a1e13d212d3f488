//! OAuth for servers at an address. rmcp speaks to the authorization server; this keeps what it
//! grants, renews that, and brings the browser's answer back.

mod authority;
mod authorization;
mod browser;
mod callback;
mod file;
mod tokens;

pub use authorization::Authorization;
pub use tokens::Tokens;
