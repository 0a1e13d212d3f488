//! Reads the JSON files in which Claude Code, Cursor, VS Code and others list their MCP servers.
//!
//! Keys that mean nothing here are passed over. No error quotes a value, which may be a secret.

use std::path::{Path, PathBuf};

use anyhow::Result;
use indexmap::IndexMap;
use serde_json::{Map, Value};

use super::mcp::{Listing, McpServer, McpTransport, OAuthClient};
use crate::text::{decode, invalid, json, jsonc};

const LARGEST: u64 = 16 << 20;
const EXAMPLE: &str = r#"write {"mcpServers": {"NAME": {"command": …}}}"#;
const URL_KEYS: [&str; 3] = ["url", "serverUrl", "httpUrl"];
/// An editor keeps its file in such a folder, and means paths from the project around it.
const EDITOR_FOLDERS: [&str; 4] = [".vscode", ".cursor", ".gemini", ".roo"];

/// The servers that are not switched off.
pub fn read(path: &Path) -> Result<IndexMap<String, McpServer>> {
    let file = path.display();
    if path.metadata().is_ok_and(|facts| facts.len() > LARGEST) {
        return Err(invalid!(
            "{file}: is over {} MB; keep only the servers in it",
            LARGEST >> 20
        ));
    }

    let text = decode::read(path)?;
    let whole: Value = serde_json::from_str(&jsonc::to_json(&text)).map_err(|error| {
        invalid!(
            "{file}:{}: {}; {EXAMPLE}",
            error.line(),
            json::reason(&error)
        )
    })?;
    let entries =
        entries(&whole).ok_or_else(|| invalid!("{file}:1: lists no servers; {EXAMPLE}"))?;

    let mut servers = IndexMap::new();
    for (name, entry) in entries {
        if entry["disabled"] == true || entry["enabled"] == false {
            continue;
        }
        let server = server(entry, path).map_err(|problem| {
            invalid!(
                "{file}:{}: the server `{name}`: {problem}",
                line_of(&text, name)
            )
        })?;
        servers.insert(name.clone(), server);
    }
    Ok(servers)
}

fn entries(whole: &Value) -> Option<&Map<String, Value>> {
    let tables = [
        &whole["mcpServers"],
        &whole["servers"],
        &whole["mcp"]["servers"],
    ];
    // A plug-in's file has its servers at the top.
    let bare = whole
        .as_object()
        .filter(|entries| entries.values().all(is_server));
    tables.into_iter().find_map(Value::as_object).or(bare)
}

fn is_server(entry: &Value) -> bool {
    entry.get("command").is_some() || first(entry, &URL_KEYS).is_some()
}

fn line_of(text: &str, name: &str) -> usize {
    let key = format!("{}:", Value::from(name));
    text.lines()
        .position(|line| line.contains(&key))
        .map_or(1, |index| index + 1)
}

fn server(entry: &Value, file: &Path) -> Result<McpServer, String> {
    let mut command = words(entry, "command")?;
    command.retain(|word| !word.trim().is_empty());
    let url = text(entry, &URL_KEYS)?.filter(|url| !url.is_empty());
    if command.is_empty() == url.is_none() {
        return Err("give it either a `command` or a `url`".to_owned());
    }
    if !command.is_empty() {
        command.extend(words(entry, "args")?);
    }

    let listing = Listing {
        file: file.to_owned(),
        folder: folder_of(file),
        cwd: text(entry, &["cwd"])?,
        env_file: text(entry, &["envFile"])?,
        transport: transport(entry),
    };
    Ok(McpServer {
        command,
        env: table(entry, "env")?,
        url,
        headers: table(entry, "headers")?,
        oauth: oauth_client(entry)?,
        listing: Some(listing),
        ..McpServer::default()
    })
}

fn folder_of(file: &Path) -> PathBuf {
    let file = std::path::absolute(file).unwrap_or_else(|_| file.to_owned());
    let folder = file.parent().unwrap_or(&file);
    let is_editors = EDITOR_FOLDERS.iter().any(|name| folder.ends_with(name));
    folder
        .parent()
        .filter(|_| is_editors)
        .unwrap_or(folder)
        .to_owned()
}

fn transport(entry: &Value) -> McpTransport {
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

fn oauth_client(entry: &Value) -> Result<OAuthClient, String> {
    let Some((_, client)) = first(entry, &["oauth", "auth"]) else {
        return Ok(OAuthClient::default());
    };

    let port = text(client, &["callbackPort"])?
        .map(|port| port.parse())
        .transpose();
    let scopes = words(client, "scopes")?.join(" ");
    Ok(OAuthClient {
        client_id: text(client, &["clientId", "CLIENT_ID"])?,
        client_secret: text(client, &["clientSecret", "CLIENT_SECRET"])?,
        scopes: scopes.split_whitespace().map(str::to_owned).collect(),
        callback_port: port.map_err(|_| "`callbackPort` must be a number up to 65535")?,
        ..OAuthClient::default()
    })
}

/// The first of `keys` that has a value.
fn first<'a>(entry: &'a Value, keys: &[&'a str]) -> Option<(&'a str, &'a Value)> {
    keys.iter()
        .map(|key| (*key, &entry[*key]))
        .find(|(_, value)| !value.is_null())
}

/// People write ports and switches without quotation marks.
fn scalar(value: &Value) -> Option<String> {
    matches!(value, Value::String(_) | Value::Number(_) | Value::Bool(_))
        .then(|| json::plain(value))
}

fn text(entry: &Value, keys: &[&str]) -> Result<Option<String>, String> {
    let read = |(key, value)| scalar(value).ok_or_else(|| format!("`{key}` must be a string"));
    first(entry, keys).map(read).transpose()
}

fn words(entry: &Value, key: &str) -> Result<Vec<String>, String> {
    let words = match &entry[key] {
        Value::Null => Some(Vec::new()),
        Value::Array(words) => words.iter().map(scalar).collect(),
        Value::String(word) if key != "args" => Some(vec![word.clone()]),
        _ => None,
    };
    words.ok_or_else(|| format!("`{key}` must be a list of strings"))
}

fn table(entry: &Value, key: &str) -> Result<IndexMap<String, String>, String> {
    let table = match &entry[key] {
        Value::Null => Some(IndexMap::new()),
        Value::Object(fields) => {
            let given = fields.iter().filter(|(_, value)| !value.is_null());
            given
                .map(|(name, value)| Some((name.clone(), scalar(value)?)))
                .collect()
        }
        _ => None,
    };
    table.ok_or_else(|| format!("`{key}` must be an object of strings"))
}
