//! Where a store is.

use std::path::Path;

use anyhow::Result;

use crate::text::invalid;

/// What `--db` names.
#[derive(Clone, Copy)]
pub(super) enum Address<'a> {
    File(&'a Path),
    Postgres(&'a str),
}

impl<'a> Address<'a> {
    pub fn parse(text: &'a str) -> Result<Self> {
        match text.split_once("://") {
            None => Ok(Self::File(Path::new(text))),
            Some(("postgres" | "postgresql", _)) => Ok(Self::Postgres(text)),
            Some(_) => Err(invalid!("give a file's path or a postgres:// URL")),
        }
    }
}

/// An address without its password, which may come before the host or in the query.
pub fn describe(address: &str) -> String {
    let Some((scheme, rest)) = address.split_once("://") else {
        return address.to_owned();
    };

    let from_host = rest.rsplit('@').next().unwrap_or_default();
    let without_query = from_host.split('?').next().unwrap_or_default();
    format!("{scheme}://{without_query}")
}
