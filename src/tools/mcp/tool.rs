//! A server's tool, offered as one of Tandem's.

use std::sync::Arc;

use futures_util::future::BoxFuture;
use serde_json::{Value, json};

use super::{Server, acceptable_name};
use crate::{
    message::ToolSpec,
    text::json::pretty,
    tools::{Caller, Entry, Output, Plan, Tool, text},
};

struct Remote {
    server: Arc<Server>,
    listed: Value,
}

pub async fn entries(server: &Arc<Server>) -> Vec<Result<Entry, String>> {
    let entry = |listed: Value| {
        let (name, read_only) = (
            acceptable_name(&server.name, text(&listed, "name")),
            listed["annotations"]["readOnlyHint"] == true,
        );
        Entry::new(
            &name,
            Arc::new(Remote { server: server.clone(), listed }),
            &format!("MCP server {}", server.name),
            server.approval(),
            read_only,
        )
    };
    server
        .list("tools")
        .await
        .map_or_else(|problem| vec![Err(problem)], |tools| tools.into_iter().map(entry).collect())
}

/// One block of content. What is not text is named, since a tool's result reaches a model as text.
pub fn content_as_text(block: &Value) -> String {
    let inner = block.get("resource").unwrap_or(block);
    match inner["text"].as_str() {
        Some(said) => said.to_owned(),
        None => format!(
            "[{}]",
            [text(block, "type"), text(inner, "mimeType"), text(inner, "uri")]
                .join(" ")
                .split_whitespace()
                .collect::<Vec<_>>()
                .join(" ")
        ),
    }
}

impl Tool for Remote {
    fn spec(&self) -> ToolSpec {
        ToolSpec::new("", text(&self.listed, "description"), self.listed["inputSchema"].clone())
    }

    fn plan(&self, arguments: &Value) -> Result<Plan, String> {
        Ok(Plan::of(format!(
            "{} on the server {}\n{}",
            text(&self.listed, "name"),
            self.server.name,
            pretty(arguments)
        )))
    }

    fn run<'a>(&'a self, arguments: Value, caller: &'a Caller) -> BoxFuture<'a, Output> {
        Box::pin(async move {
            let mark = self.server.log.mark();
            let answer = self
                .server
                .request(
                    "tools/call",
                    json!({"name": self.listed["name"], "arguments": arguments}),
                    Some(caller),
                )
                .await;
            let timed_out = answer.as_ref().is_err_and(|problem| problem.contains(": timed out after "));
            let outcome = answer.and_then(|result| {
                let blocks: Vec<String> =
                    result["content"].as_array().into_iter().flatten().map(content_as_text).collect();
                let said = result
                    .get("structuredContent")
                    .filter(|_| blocks.is_empty())
                    .map_or_else(|| blocks.join("\n"), Value::to_string);
                let said = self.server.log.without_secrets(said);
                if result["isError"] == true { Err(said) } else { Ok(said) }
            });
            Output { traffic: self.server.log.since(mark), timed_out, ..outcome.into() }
        })
    }
}
