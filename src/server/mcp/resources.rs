//! The configuration's resources, as an MCP client is offered them.

use anyhow::Result;
use serde_json::{Value, json};

use crate::{agent::Workspace, config::Config, message::Attachment};

const URI_PREFIX: &str = "tandem://resources/";

/// The result of `resources/list`.
pub fn list(config: &Config) -> Value {
    let mut resources = Vec::new();
    for (name, resource) in &config.resources {
        resources.push(json!({
            "uri": format!("{URI_PREFIX}{name}"),
            "name": name,
            "description": resource.description,
        }));
    }

    json!({"resources": resources})
}

/// The result of `resources/read`.
pub async fn read(workspace: &Workspace, uri: &str) -> Result<Value> {
    let name = uri.trim_start_matches(URI_PREFIX).to_owned();
    let parts = workspace.resources.load(&workspace.config, &[name]).await?;

    let contents: Value = parts.iter().map(|part| as_content(uri, part)).collect();
    Ok(json!({"contents": contents}))
}

fn as_content(uri: &str, part: &Attachment) -> Value {
    let data_key = if part.is_text() { "text" } else { "blob" };
    json!({"uri": uri, "mimeType": part.media_type, data_key: part.data})
}
