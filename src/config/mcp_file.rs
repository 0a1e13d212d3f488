//! Reads the JSON files in which Claude Code, Cursor, VS Code and others list their MCP servers.
//!
//! Keys that mean nothing here are passed over. No error quotes a value, which may be a secret.

use std::path::{Path, PathBuf};

use anyhow::Result;
use indexmap::IndexMap;
use serde_json::{Map, Value};

use super::mcp::{Listing, McpServer, McpTransport, OAuthClient};
use crate::text::{decode, invalid, json, jsonc};

const LARGEST_FILE_MB: u64 = 16;
const EXAMPLE: &str = r#"write {"mcpServers": {"NAME": {"command": …}}}"#;
const URL_KEYS: [&str; 3] = ["url", "serverUrl", "httpUrl"];
/// An editor keeps its file in such a folder, and means paths from the project around it.
const EDITOR_FOLDERS: [&str; 4] = [".vscode", ".cursor", ".gemini", ".roo"];

/// What is wrong with one server's entry.
#[derive(Debug, thiserror::Error)]
enum EntryError {
    #[error("give it either a `command` or a `url`")]
    CommandOrUrl,
    #[error("`{0}` must be a string")]
    NotString(&'static str),
    #[error("`{0}` must be a list of strings")]
    NotList(&'static str),
    #[error("`{0}` must be an object of strings")]
    NotObject(&'static str),
    #[error("`callbackPort` must be a number up to 65535")]
    BadPort,
}

/// The servers that are not switched off.
pub fn read(path: &Path) -> Result<IndexMap<String, McpServer>> {
    let file = path.display();
    if path
        .metadata()
        .is_ok_and(|metadata| metadata.len() > LARGEST_FILE_MB << 20)
    {
        return Err(invalid!(
            "{file}: is over {LARGEST_FILE_MB} MB; keep only the servers in it"
        ));
    }

    let text = decode::read(path)?;
    let root: Value = serde_json::from_str(&jsonc::to_json(&text)).map_err(|error| {
        let line = error.line();
        invalid!("{file}:{line}: {}; {EXAMPLE}", json::reason(&error))
    })?;
    let Some(entries) = find_entries(&root) else {
        return Err(invalid!("{file}:1: lists no servers; {EXAMPLE}"));
    };

    let mut servers = IndexMap::new();
    for (name, entry) in entries {
        if entry["disabled"] == true || entry["enabled"] == false {
            continue;
        }

        let server = read_server(entry, path).map_err(|error| {
            let line = line_of(&text, name);
            invalid!("{file}:{line}: the server `{name}`: {error}")
        })?;
        servers.insert(name.clone(), server);
    }
    Ok(servers)
}

fn find_entries(root: &Value) -> Option<&Map<String, Value>> {
    let places = [
        &root["mcpServers"],
        &root["servers"],
        &root["mcp"]["servers"],
    ];
    if let Some(entries) = places.into_iter().find_map(Value::as_object) {
        return Some(entries);
    }

    // A plug-in's file has its servers at the top.
    root.as_object()
        .filter(|entries| entries.values().all(is_server))
}

fn is_server(entry: &Value) -> bool {
    entry.get("command").is_some() || first_set(entry, &URL_KEYS).is_some()
}

/// The first line that has `name` as a key.
fn line_of(text: &str, name: &str) -> usize {
    let key = format!("{}:", Value::from(name));
    let index = text.lines().position(|line| line.contains(&key));

    index.unwrap_or(0) + 1
}

fn read_server(entry: &Value, file: &Path) -> Result<McpServer, EntryError> {
    let mut command = read_string_or_list(entry, "command")?;
    command.retain(|word| !word.trim().is_empty());
    let url = read_string(entry, &URL_KEYS)?.filter(|url| !url.is_empty());

    let has_command = !command.is_empty();
    if has_command == url.is_some() {
        return Err(EntryError::CommandOrUrl);
    }
    if has_command {
        command.extend(read_list(entry, "args")?);
    }

    let listing = Listing {
        file: file.to_owned(),
        folder: base_folder(file),
        cwd: read_string(entry, &["cwd"])?,
        env_file: read_string(entry, &["envFile"])?,
        transport: read_transport(entry),
    };
    Ok(McpServer {
        command,
        env: read_object(entry, "env")?,
        url,
        headers: read_object(entry, "headers")?,
        oauth: read_oauth_client(entry)?,
        listing: Some(listing),
        ..McpServer::default()
    })
}

/// What the paths in `file` are relative to.
fn base_folder(file: &Path) -> PathBuf {
    // Without a known working folder, the relative path has to do.
    let file = std::path::absolute(file).unwrap_or_else(|_| file.to_owned());
    let folder = file.parent().unwrap_or(&file);

    let is_editor_folder = EDITOR_FOLDERS.iter().any(|name| folder.ends_with(name));
    match folder.parent() {
        Some(project) if is_editor_folder => project.to_owned(),
        _ => folder.to_owned(),
    }
}

fn read_transport(entry: &Value) -> McpTransport {
    let Some(name) = entry["type"].as_str().or(entry["transport"].as_str()) else {
        return McpTransport::Usual;
    };

    match name.to_lowercase().replace(['-', '_'], "").as_str() {
        "stdio" | "local" | "http" | "streamablehttp" | "streamable" | "remote" | "url" => {
            McpTransport::Usual
        }
        "sse" => McpTransport::Sse,
        _ => McpTransport::Unknown(name.to_owned()),
    }
}

fn read_oauth_client(entry: &Value) -> Result<OAuthClient, EntryError> {
    let Some(key) = first_set(entry, &["oauth", "auth"]) else {
        return Ok(OAuthClient::default());
    };
    let client = &entry[key];

    let port = read_string(client, &["callbackPort"])?;
    let port = port.map(|port| port.parse().map_err(|_| EntryError::BadPort));
    // One string may hold several scopes.
    let scopes = read_string_or_list(client, "scopes")?.join(" ");

    Ok(OAuthClient {
        client_id: read_string(client, &["clientId", "CLIENT_ID"])?,
        client_secret: read_string(client, &["clientSecret", "CLIENT_SECRET"])?,
        scopes: scopes.split_whitespace().map(str::to_owned).collect(),
        callback_port: port.transpose()?,
        ..OAuthClient::default()
    })
}

/// The first of `keys` that has a value.
fn first_set(entry: &Value, keys: &[&'static str]) -> Option<&'static str> {
    keys.iter().copied().find(|key| !entry[key].is_null())
}

/// People write ports and switches without quotation marks.
fn as_string(value: &Value) -> Option<String> {
    match value {
        Value::String(_) | Value::Number(_) | Value::Bool(_) => Some(json::plain(value)),
        _ => None,
    }
}

/// Reads the first of `keys` that has a value.
fn read_string(entry: &Value, keys: &[&'static str]) -> Result<Option<String>, EntryError> {
    let Some(key) = first_set(entry, keys) else {
        return Ok(None);
    };

    let text = as_string(&entry[key]).ok_or(EntryError::NotString(key))?;
    Ok(Some(text))
}

fn read_list(entry: &Value, key: &'static str) -> Result<Vec<String>, EntryError> {
    let items = match &entry[key] {
        Value::Null => return Ok(Vec::new()),
        Value::Array(items) => items,
        _ => return Err(EntryError::NotList(key)),
    };

    items
        .iter()
        .map(|item| as_string(item).ok_or(EntryError::NotList(key)))
        .collect()
}

fn read_string_or_list(entry: &Value, key: &'static str) -> Result<Vec<String>, EntryError> {
    match &entry[key] {
        Value::String(only) => Ok(vec![only.clone()]),
        _ => read_list(entry, key),
    }
}

fn read_object(entry: &Value, key: &'static str) -> Result<IndexMap<String, String>, EntryError> {
    let fields = match &entry[key] {
        Value::Null => return Ok(IndexMap::new()),
        Value::Object(fields) => fields,
        _ => return Err(EntryError::NotObject(key)),
    };

    let mut object = IndexMap::new();
    for (name, value) in fields.iter().filter(|(_, value)| !value.is_null()) {
        let text = as_string(value).ok_or(EntryError::NotObject(key))?;
        object.insert(name.clone(), text);
    }
    Ok(object)
}
