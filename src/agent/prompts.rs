//! The prompts and resources on offer: the configuration's, and each MCP server's.

use anyhow::Result;
use futures_util::future::join_all;
use serde::Serialize;
use serde_json::{Map, Value, json};

use super::{RunError, Workspace};
use crate::{
    config::{self, Config},
    knowledge::prompts,
    message::Body,
    text::{invalid, json::plain, suggest},
    tools::mcp::{Server, acceptable_name, content_as_prompt, content_as_text},
};

/// A prompt or a resource, as a list shows it.
#[derive(Debug, Clone, Serialize)]
pub struct CatalogEntry {
    pub name: String,
    pub description: String,
    /// A prompt's, as a schema.
    #[serde(skip_serializing_if = "Value::is_null")]
    pub arguments: Value,
    #[serde(skip)]
    remote: Option<RemotePrompt>,
}

/// Where an MCP server's prompt is.
#[derive(Debug, Clone)]
struct RemotePrompt {
    server: String,
    /// Its name on that server.
    name: Value,
}

impl CatalogEntry {
    fn resource(name: String, description: String) -> Self {
        Self {
            name,
            description,
            arguments: Value::Null,
            remote: None,
        }
    }

    fn remote_resource(server: &str, resource: &Value) -> Self {
        let name = format!("{server}:{}", plain(&resource["uri"]));
        Self::resource(name, plain(&resource["name"]))
    }

    fn remote_prompt(server: &str, prompt: &Value) -> Self {
        Self {
            name: acceptable_name(server, &plain(&prompt["name"])),
            description: description_of(prompt).to_owned(),
            arguments: arguments_schema(items(&prompt["arguments"])),
            remote: Some(RemotePrompt {
                server: server.to_owned(),
                name: prompt["name"].clone(),
            }),
        }
    }
}

/// The configuration's own prompts.
pub fn configured(config: &Config) -> Vec<CatalogEntry> {
    let mut listed = Vec::new();
    for (name, prompt) in &config.prompts {
        listed.push(CatalogEntry {
            name: name.clone(),
            description: prompt.description.clone(),
            arguments: prompts::schema(prompt),
            remote: None,
        });
    }
    listed
}

/// What has been listed, and what went wrong with the servers that gave no list.
#[derive(Default)]
struct Catalog {
    entries: Vec<CatalogEntry>,
    problems: Vec<String>,
}

impl Catalog {
    /// Asks all of `servers` at once for their MCP list of `kind`.
    async fn add_remote(
        &mut self,
        servers: Vec<&Server>,
        kind: &'static str,
        read_entry: fn(&str, &Value) -> CatalogEntry,
    ) {
        let lists = join_all(servers.iter().map(|server| server.list(kind))).await;

        for (server, list) in servers.iter().zip(lists) {
            match list {
                Ok(list) => {
                    let entries = list.iter().map(|entry| read_entry(&server.name, entry));
                    self.entries.extend(entries);
                }
                Err(problem) => self.problems.push(problem.to_string()),
            }
        }
    }
}

impl Workspace {
    /// The prompts, and the servers' problems. With `name`, only the server that could have that
    /// one is asked.
    pub async fn prompts(&self, name: Option<&str>) -> (Vec<CatalogEntry>, Vec<String>) {
        let mut servers = self.all_servers();
        if let Some(name) = name {
            servers.retain(|server| name.starts_with(&acceptable_name(&server.name, "")));
        }

        let mut catalog = Catalog::default();
        catalog.entries.extend(configured(&self.config));
        catalog
            .add_remote(servers, "prompts", CatalogEntry::remote_prompt)
            .await;
        (catalog.entries, catalog.problems)
    }

    /// The resources, each by the name that `@` takes, and the servers' problems.
    pub async fn resource_names(&self) -> (Vec<CatalogEntry>, Vec<String>) {
        let mut catalog = Catalog::default();
        for (name, resource) in &self.config.resources {
            let entry = CatalogEntry::resource(name.clone(), resource.description.clone());
            catalog.entries.push(entry);
        }

        catalog
            .add_remote(
                self.all_servers(),
                "resources",
                CatalogEntry::remote_resource,
            )
            .await;
        (catalog.entries, catalog.problems)
    }

    pub async fn find_prompt(&self, name: &str) -> Result<CatalogEntry> {
        let (known, problems) = self.prompts(Some(name)).await;

        if let Some(found) = known.iter().find(|prompt| prompt.name == name) {
            return Ok(found.clone());
        }
        if let Some(problem) = problems.first() {
            return Err(RunError::tool(problem).into_error());
        }

        let suggestion = suggest(name, known.iter().map(|prompt| &prompt.name));
        Err(invalid!("unknown prompt `{name}`{suggestion}"))
    }

    /// The messages that the prompt `name` starts a turn with.
    pub async fn render_prompt(&self, name: &str, arguments: Value) -> Result<Vec<Body>> {
        let Some(remote) = self.find_prompt(name).await?.remote else {
            let prompt = config::find(&self.config.prompts, "prompt", name)?;
            return prompts::render(name, prompt, arguments);
        };

        let server = config::find(&self.tools.servers.0, "MCP server", &remote.server)?;
        let parameters = json!({"name": remote.name, "arguments": arguments});
        let rendered = server.request("prompts/get", parameters, None).await?;

        let messages = items(&rendered["messages"]);
        Ok(messages.iter().map(message_body).collect())
    }

    fn all_servers(&self) -> Vec<&Server> {
        self.tools.servers.0.values().map(AsRef::as_ref).collect()
    }
}

/// MCP lists a prompt's arguments, which are all texts. A form needs them as a schema.
fn arguments_schema(arguments: &[Value]) -> Value {
    let mut properties = Map::new();
    let mut required = Vec::new();

    for argument in arguments {
        let field = json!({"type": "string", "description": description_of(argument)});
        properties.insert(plain(&argument["name"]), field);
        if argument["required"] == true {
            required.push(&argument["name"]);
        }
    }
    json!({"type": "object", "properties": properties, "required": required})
}

fn message_body(message: &Value) -> Body {
    let content = &message["content"];
    if message["role"] == "assistant" {
        Body::assistant(content_as_text(content))
    } else {
        Body::User(content_as_prompt(content))
    }
}

fn description_of(entry: &Value) -> &str {
    entry["description"].as_str().unwrap_or_default()
}

/// A server may leave an empty list out.
fn items(list: &Value) -> &[Value] {
    list.as_array().map_or(&[], Vec::as_slice)
}
