//! A server's tools, offered as Tandem's.

use std::sync::Arc;

use futures_util::future::BoxFuture;
use serde_json::{Value, json};

use super::{
    failure::{Failure, ServerError},
    field::text,
    names::acceptable_name,
    result,
    server::Server,
};
use crate::{
    message::ToolSpec,
    schema::Schema,
    text::{Invalid, excerpt, json::pretty},
    tools::{Caller, Entry, Output, Plan, Tool},
    work,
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

/// One tool that a server lists.
pub struct Listed {
    /// Its name in Tandem.
    pub name: String,
    /// Or why it is left out.
    pub entry: Result<Entry, Invalid>,
}

/// The tools of `server`, which is started if need be.
pub async fn list(server: &Arc<Server>) -> Result<Vec<Listed>, ServerError> {
    let (connection, tools) = server.listing("tools").await?;
    let instructions = section(server, connection.instructions());

    let offer = |listed: &Value| {
        let name = acceptable_name(&server.name, text(listed, "name"));
        let entry = entry(server, &name, listed, instructions.clone());
        Listed { name, entry }
    };
    let callable = tools.iter().filter(|listed| !needs_tasks(listed));
    Ok(callable.map(offer).collect())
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
    name: &str,
    listed: &Value,
    instructions: Option<Arc<str>>,
) -> Result<Entry, Invalid> {
    let own_name = text(listed, "name");
    if own_name.is_empty() {
        return Err(Invalid(format!(
            "a tool of the MCP server `{}` is left out: it has no name",
            server.name
        )));
    }

    let description = listed["description"]
        .as_str()
        .unwrap_or(text(listed, "title"));
    let tool = ServerTool {
        server: server.clone(),
        name: own_name.to_owned(),
        description: server.log.secrets.hide(description.to_owned()),
        parameters: parameters(listed),
        output_schema: output_schema(listed).cloned(),
        instructions,
    };

    let source = format!("MCP server {}", server.name);
    let read_only = listed["annotations"]["readOnlyHint"] == true;
    let approval = server.declaration.settings.approval;
    let offer = |tool| Entry::new(name, Arc::new(tool), &source, approval, read_only);

    offer(tool.clone()).or_else(|_| offer(tool.with_schema_in_words()))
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

fn output_schema(listed: &Value) -> Option<&Value> {
    listed
        .get("outputSchema")
        .filter(|schema| schema.is_object())
}

/// What cannot be checked about a listed tool, and why.
pub fn warnings(listed: &Value) -> Vec<String> {
    let name = text(listed, "name");
    let mut warnings = Vec::new();

    if needs_tasks(listed) {
        warnings.push(format!("`{name}` is left out: it runs only as a task"));
    }
    if let Err(problem) = Schema::new(parameters(listed)) {
        warnings.push(format!("the arguments of `{name}` go unchecked: {problem}"));
    }
    if let Some(schema) = output_schema(listed)
        && let Err(problem) = Schema::ignoring_formats(schema.clone())
    {
        warnings.push(format!("the results of `{name}` go unchecked: {problem}"));
    }
    warnings
}

impl ServerTool {
    /// A provider would refuse a schema that we cannot read. A model can still read it, and the
    /// server checks the call.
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
        let result = match self
            .server
            .request("tools/call", params, Some(caller))
            .await
        {
            Ok(result) => result,
            Err(error) => {
                return Output {
                    timed_out: matches!(error.failure, Failure::TimedOut(_)),
                    ..Output::failure(error.message)
                };
            }
        };

        // A result may hold many megabytes to decode and check.
        let tool = self.clone();
        let reading = work::blocking(move || tool.output(&result)).await;
        reading.unwrap_or_else(|panicked| Output::failure(panicked.to_string()))
    }

    fn output(&self, result: &Value) -> Output {
        // A schema that cannot be read checks nothing, which `tandem check` warns of.
        let schema = self.output_schema.clone();
        let schema = schema.and_then(|schema| Schema::ignoring_formats(schema).ok());
        let output = result::output(result, schema.as_ref());

        Output {
            text: self.server.log.secrets.hide(output.text),
            ..output
        }
    }
}

impl Tool for ServerTool {
    fn spec(&self) -> ToolSpec {
        ToolSpec::new("", &self.description, self.parameters.clone())
    }

    fn plan<'a>(&'a self, arguments: &'a Value) -> BoxFuture<'a, anyhow::Result<Plan>> {
        let server = &self.server.name;
        let preview = format!(
            "{} on the server {server}\n{}",
            self.name,
            pretty(arguments)
        );

        Box::pin(async { Ok(Plan::showing(preview)) })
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
