//! The option that picks some of a task's items.

use anyhow::Result;
use clap::Args;

use crate::annotate::{Filter, Task};

/// The option `--where`.
#[derive(Args)]
pub struct Where {
    /// Only the items for which each word holds: status:disputed, by:NAME, for:NAME, has:note,
    /// has:flag, changed, FIELD=VALUE, input.COLUMN=VALUE, or a word in the item. A leading -
    /// negates one
    #[arg(
        long = "where",
        id = "where",
        value_name = "FILTER",
        allow_hyphen_values = true
    )]
    filters: Vec<String>,
}

impl Where {
    pub fn is_given(&self) -> bool {
        !self.filters.is_empty()
    }

    pub fn parse(&self, task: &Task) -> Result<Filter> {
        Filter::parse(&self.filters.join(" "), &task.definition)
    }
}
