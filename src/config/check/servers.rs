//! Checks providers and MCP servers. No message quotes a value, which may be a pasted secret.

use super::problems::{Problems, WHOLE_ENTRY, count_set, is_variable_name};
use crate::config::{Api, McpServer, Provider};

pub fn check_provider(provider: &Provider, problems: &mut Problems) {
    match provider.api {
        None => problems.add(
            "api",
            r#"this provider needs an `api`, like api = "openai-chat""#,
        ),
        Some(Api::Replay) if provider.recording.is_none() => {
            problems.add("api", "a replay provider needs a `recording` file");
        }
        Some(Api::Replay | Api::Custom) => {}
        Some(_) => check_base_url(provider, problems),
    }

    if !provider.key_variables().all(|name| is_variable_name(name)) {
        problems.add(
            "api_key_env",
            "give the name of the variable that holds the key, not the key",
        );
    }
}

fn check_base_url(provider: &Provider, problems: &mut Problems) {
    let url = provider.base_url.as_deref().unwrap_or_default();

    if !url.starts_with("http://") && !url.starts_with("https://") {
        problems.add(
            "base_url",
            r#"this provider needs a `base_url` like "http://127.0.0.1:8080/v1""#,
        );
    }
}

pub fn check_mcp_server(server: &McpServer, problems: &mut Problems) {
    if count_set(&[!server.command.is_empty(), server.url.is_some()]) != 1 {
        problems.add(
            WHOLE_ENTRY,
            "an MCP server needs either a `command` or a `url`",
        );
    }

    let Some(secret_variable) = &server.oauth.client_secret_env else {
        return;
    };
    if !is_variable_name(secret_variable) {
        problems.add(
            "oauth",
            "give `client_secret_env` the name of the variable that holds the secret, not the \
             secret",
        );
    }
    if server.oauth.client_id.is_none() {
        problems.add("oauth", "a client's secret needs its `client_id`");
    }
}
