//! A server's tools, offered as Tandem's.

use std::sync::Arc;

use futures_util::future::BoxFuture;
use serde_json::{Value, json};

use super::{failure::Failure, names::acceptable_name, result, server::Server};
use crate::{
    message::ToolSpec,
    schema::Schema,
    text::{excerpt, json::pretty},
    tools::{Caller, Entry, Output, Plan, Tool, text},
};

/// In characters.
const LONGEST_INSTRUCTIONS: usize = 8000;
const LONGEST_QUOTED_SCHEMA: usize = 4000;

#[derive(Clone)]
struct ServerTool {
    server: Arc<Server>,
    /// Its name on the server.
    name: String,
    description: String,
    parameters: Value,
    output_schema: Option<Value>,
    instructions: Option<Arc<str>>,
}

/// Each tool or why it is left out; or else why there are none.
pub async fn entries(server: &Arc<Server>) -> Result<Vec<Result<Entry, String>>, String> {
    let (connection, tools) = server.listing("tools").await?;
    let instructions = section(server, connection.instructions());
    let callable = tools.iter().filter(|listed| !needs_tasks(listed));
    Ok(callable
        .map(|listed| entry(server, listed, instructions.clone()))
        .collect())
}

fn needs_tasks(listed: &Value) -> bool {
    listed["execution"]["taskSupport"] == "required"
}

/// A server's instructions as a part of the system prompt.
fn section(server: &Server, instructions: &str) -> Option<Arc<str>> {
    if instructions.is_empty() {
        return None;
    }

    let mut instructions = server.log.secrets.hide(instructions.to_owned());
    if let Some((end, _)) = instructions.char_indices().nth(LONGEST_INSTRUCTIONS) {
        instructions.replace_range(
            end..,
            &format!("\n[cut at {LONGEST_INSTRUCTIONS} characters]"),
        );
    }
    let name = &server.name;
    let prefix = acceptable_name(name, "");
    Some(
        format!("The MCP server `{name}` says this of its tools (`{prefix}*`):\n{instructions}")
            .into(),
    )
}

fn entry(
    server: &Arc<Server>,
    listed: &Value,
    instructions: Option<Arc<str>>,
) -> Result<Entry, String> {
    let own_name = text(listed, "name");
    if own_name.is_empty() {
        return Err(format!(
            "a tool of the MCP server `{}` is left out: it has no name",
            server.name
        ));
    }

    let description = listed["description"]
        .as_str()
        .unwrap_or(text(listed, "title"));
    let tool = ServerTool {
        server: server.clone(),
        name: own_name.to_owned(),
        description: server.log.secrets.hide(description.to_owned()),
        parameters: parameters(listed),
        output_schema: listed
            .get("outputSchema")
            .filter(|schema| schema.is_object())
            .cloned(),
        instructions,
    };

    let name = acceptable_name(&server.name, own_name);
    let source = format!("MCP server {}", server.name);
    let read_only = listed["annotations"]["readOnlyHint"] == true;
    let approval = server.declaration.settings.approval;
    let offer = |tool| Entry::new(&name, Arc::new(tool), &source, approval, read_only);
    offer(tool.clone())
        .or_else(|_| offer(tool.with_schema_in_words()))
        .map_err(String::from)
}

/// Arguments are always an object, whatever the schema says.
fn parameters(listed: &Value) -> Value {
    let schema = &listed["inputSchema"];
    let is_given = schema
        .as_object()
        .is_some_and(|keywords| !keywords.is_empty());
    let is_of_another_type = schema["type"].as_str().is_some_and(|name| name != "object");
    if is_given && !is_of_another_type {
        schema.clone()
    } else {
        json!({"type": "object"})
    }
}

/// What cannot be checked about a listed tool, and why.
pub fn flaws(listed: &Value) -> Vec<String> {
    let name = text(listed, "name");
    let mut flaws = Vec::new();
    if needs_tasks(listed) {
        flaws.push(format!("`{name}` is left out: it runs only as a task"));
    }
    if let Err(problem) = Schema::new(parameters(listed)) {
        flaws.push(format!("the arguments of `{name}` go unchecked: {problem}"));
    }
    if let Some(schema) = listed
        .get("outputSchema")
        .filter(|schema| schema.is_object())
        && let Err(problem) = Schema::ignoring_formats(schema.clone())
    {
        flaws.push(format!("the results of `{name}` go unchecked: {problem}"));
    }
    flaws
}

impl ServerTool {
    /// A provider would refuse a schema that we cannot read. A model can still read it, and the server
    /// checks the call.
    fn with_schema_in_words(mut self) -> Self {
        let schema = excerpt(&self.parameters.to_string(), LONGEST_QUOTED_SCHEMA);
        self.description = format!("{} Its arguments: {schema}", self.description)
            .trim_start()
            .to_owned();
        self.parameters = json!({"type": "object"});
        self
    }

    async fn call(&self, arguments: Value, caller: &Caller) -> Output {
        let params = json!({"name": self.name, "arguments": arguments});
        match self
            .server
            .try_request("tools/call", params, Some(caller))
            .await
        {
            Ok(result) => {
                let promised = self
                    .output_schema
                    .clone()
                    .and_then(|json| Schema::ignoring_formats(json).ok());
                let output = result::output(&result, promised.as_ref());
                Output {
                    text: self.server.log.secrets.hide(output.text),
                    ..output
                }
            }
            Err(problem) => {
                let timed_out = matches!(problem.failure, Failure::TimedOut(_));
                Output {
                    timed_out,
                    ..Err(problem.words).into()
                }
            }
        }
    }
}

impl Tool for ServerTool {
    fn spec(&self) -> ToolSpec {
        ToolSpec::new("", &self.description, self.parameters.clone())
    }

    fn plan(&self, arguments: &Value) -> Result<Plan, String> {
        Ok(Plan::of(format!(
            "{} on the server {}\n{}",
            self.name,
            self.server.name,
            pretty(arguments)
        )))
    }

    fn server_instructions(&self) -> Option<&str> {
        self.instructions.as_deref()
    }

    fn run<'a>(&'a self, arguments: Value, caller: &'a Caller) -> BoxFuture<'a, Output> {
        Box::pin(async move {
            let mark = self.server.log.mark();
            let output = self.call(arguments, caller).await;
            Output {
                traffic: self.server.log.since(mark),
                ..output
            }
        })
    }
}
