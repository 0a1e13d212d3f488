//! OAuth for servers at an address. rmcp speaks to the authorization server; this keeps what it
//! grants, renews that, and brings the browser's answer back.

mod authority;
#[cfg(feature = "program")]
mod authorization;
#[cfg(feature = "program")]
mod browser;
#[cfg(feature = "program")]
mod callback;
mod file;
mod tokens;

#[cfg(feature = "program")]
pub use authorization::Authorization;
pub use tokens::Tokens;
