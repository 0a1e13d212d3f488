//! The tools that come with Tandem.

mod ask_user;
mod cmd;
mod files;
mod options;
mod roots;
mod run_code;
mod web;

use std::sync::Arc;

use serde_json::Value;

use super::{Entry, Tool};
use crate::{
    config::{Approval, Config},
    message::ToolSpec,
};
use roots::Roots;

/// `None` for one that lacks its settings.
pub fn entry(config: &Config, name: &str) -> Option<Result<Entry, String>> {
    let (tool, approval, read_only): (Arc<dyn Tool>, _, _) = match name {
        "cmd" => (
            Arc::new(cmd::Cmd::new(config)),
            Approval::Allow,
            config.cmd.allowed_prefixes.is_none(),
        ),
        "read_file" => (
            Arc::new(files::Read(Roots::new(config))),
            Approval::Allow,
            true,
        ),
        "write_file" => (
            Arc::new(files::Change::whole(Roots::new(config))),
            Approval::Ask,
            false,
        ),
        "edit_file" => (
            Arc::new(files::Change::part(Roots::new(config))),
            Approval::Ask,
            false,
        ),
        "fetch_url" => (Arc::new(web::FetchUrl::new(config)), Approval::Ask, true),
        "web_search" => (
            Arc::new(web::Search(config.web_search.as_ref()?.url.clone())),
            Approval::Allow,
            true,
        ),
        "run_code" => (
            Arc::new(run_code::RunCode::new(config)?),
            Approval::Ask,
            false,
        ),
        "ask_user" => (Arc::new(ask_user::AskUser), Approval::Allow, true),
        _ => return None,
    };
    Some(Entry::new(name, tool, "built in", approval, read_only).map_err(String::from))
}

/// Every parameter is described, and the first `required` of them must be given.
fn spec(description: &str, required: usize, parameters: Value) -> ToolSpec {
    let names: Vec<&String> = parameters
        .as_object()
        .into_iter()
        .flat_map(|fields| fields.keys())
        .take(required)
        .collect();
    ToolSpec::new(
        "",
        description,
        serde_json::json!({"type": "object", "properties": parameters, "required": names, "additionalProperties": false}),
    )
}
