//! The prompts and resources on offer: the configuration's, and each MCP server's.

use anyhow::Result;
use futures_util::future::join_all;
use serde::Serialize;
use serde_json::{Map, Value, json};

use super::Workspace;
use crate::{
    config::Config,
    knowledge::prompts,
    message::Body,
    text::{invalid, json::plain, suggest},
    tools::mcp::{acceptable_name, content_as_prompt, content_as_text},
};

#[derive(Debug, Clone, Serialize)]
pub struct Listed {
    pub name: String,
    pub description: String,
    /// A prompt's, as a schema.
    #[serde(skip_serializing_if = "Value::is_null")]
    pub arguments: Value,
    /// The server that has it, and its name there.
    #[serde(skip)]
    remote: Option<(String, Value)>,
}

pub fn configured(config: &Config) -> Vec<Listed> {
    let listed = |(name, prompt): (&String, &crate::config::NamedPrompt)| Listed {
        name: name.clone(),
        description: prompt.description.clone(),
        arguments: prompts::schema(prompt),
        remote: None,
    };
    config.prompts.iter().map(listed).collect()
}

impl Workspace {
    /// What each server that `is_wanted` lists as `kind`, and what went wrong with the others.
    async fn remote(
        &self,
        kind: &'static str,
        is_wanted: impl Fn(&str) -> bool,
    ) -> (Vec<(String, Value)>, Vec<String>) {
        let servers: Vec<_> = self
            .tools
            .servers
            .0
            .values()
            .filter(|server| is_wanted(&server.name))
            .collect();
        let (mut listed, mut problems) = (Vec::new(), Vec::new());
        for (server, outcome) in servers
            .iter()
            .zip(join_all(servers.iter().map(|server| server.list(kind))).await)
        {
            match outcome {
                Ok(entries) => listed.extend(
                    entries
                        .into_iter()
                        .map(|entry| (server.name.clone(), entry)),
                ),
                Err(problem) => problems.push(problem.to_string()),
            }
        }
        (listed, problems)
    }

    /// With `name`, only the server that could have that one is asked.
    pub async fn prompts(&self, name: Option<&str>) -> (Vec<Listed>, Vec<String>) {
        let (remote, problems) = self
            .remote("prompts", |server| {
                name.is_none_or(|name| name.starts_with(&acceptable_name(server, "")))
            })
            .await;
        let listed = |(server, prompt): (String, Value)| {
            let arguments = || prompt["arguments"].as_array().into_iter().flatten();
            let field = |argument: &Value| {
                (
                    plain(&argument["name"]),
                    json!({"type": "string", "description": argument["description"].as_str().unwrap_or_default()}),
                )
            };
            let required: Vec<&Value> = arguments()
                .filter(|argument| argument["required"] == true)
                .map(|argument| &argument["name"])
                .collect();
            Listed {
                name: acceptable_name(&server, &plain(&prompt["name"])),
                description: prompt["description"]
                    .as_str()
                    .unwrap_or_default()
                    .to_owned(),
                arguments: json!({"type": "object", "properties": arguments().map(field).collect::<Map<_, _>>(), "required": required}),
                remote: Some((server, prompt["name"].clone())),
            }
        };
        (
            configured(&self.config)
                .into_iter()
                .chain(remote.into_iter().map(listed))
                .collect(),
            problems,
        )
    }

    /// Each by the name that `@` takes.
    pub async fn resource_names(&self) -> (Vec<Listed>, Vec<String>) {
        let (remote, problems) = self.remote("resources", |_| true).await;
        let own = self
            .config
            .resources
            .iter()
            .map(|(name, resource)| (name.clone(), resource.description.clone()));
        let remote = remote.into_iter().map(|(server, resource)| {
            (
                format!("{server}:{}", plain(&resource["uri"])),
                plain(&resource["name"]),
            )
        });
        (
            own.chain(remote)
                .map(|(name, description)| Listed {
                    name,
                    description,
                    arguments: Value::Null,
                    remote: None,
                })
                .collect(),
            problems,
        )
    }

    pub async fn find_prompt(&self, name: &str) -> Result<Listed> {
        let (known, problems) = self.prompts(Some(name)).await;
        let unknown = || {
            problems.first().cloned().unwrap_or_else(|| {
                format!(
                    "unknown prompt `{name}`{}",
                    suggest(name, known.iter().map(|prompt| &prompt.name))
                )
            })
        };
        known
            .iter()
            .find(|prompt| prompt.name == name)
            .cloned()
            .ok_or_else(|| invalid!("{}", unknown()))
    }

    pub async fn render_prompt(&self, name: &str, arguments: Value) -> Result<Vec<Body>> {
        let Some((server, own_name)) = self.find_prompt(name).await?.remote else {
            return prompts::render(name, &self.config.prompts[name], arguments);
        };
        let got = self.tools.servers.0[&server]
            .request(
                "prompts/get",
                json!({"name": own_name, "arguments": arguments}),
                None,
            )
            .await;
        let body = |message: &Value| {
            let block = &message["content"];
            if message["role"] == "assistant" {
                Body::assistant(content_as_text(block))
            } else {
                Body::User(content_as_prompt(block))
            }
        };
        Ok(got.map_err(|problem| invalid!("{problem}"))?["messages"]
            .as_array()
            .into_iter()
            .flatten()
            .map(body)
            .collect())
    }
}
