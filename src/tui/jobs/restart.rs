//! Restarts an MCP server from the screen, by way of a login if it needs one.

use anyhow::{Result, anyhow};

use crate::{
    agent::Workspace,
    config,
    tools::mcp::{Login, LoginPage},
};

/// Returns what to say at the end. `say` is for meanwhile.
pub async fn restart(
    workspace: &Workspace,
    name: &str,
    say: impl FnOnce(String),
) -> Result<String> {
    let server = config::find(&workspace.tools.servers.0, "MCP server", name)?;
    let Err(problem) = server.restart().await else {
        return Ok(format!("The MCP server {name} is running."));
    };
    if !server.needs_login() {
        return Err(anyhow!(problem));
    }

    let show = |page: LoginPage| {
        let place = if page.is_open_in_browser {
            "with the browser"
        } else {
            "at the address in /mcp"
        };
        say(format!("Log in {place}, or run `tandem login {name}`."));
    };
    match server.log_in(show, std::future::pending()).await? {
        Login::Done => Ok(format!("Logged in. The MCP server {name} is running.")),
        Login::NotNeeded => Err(anyhow!(problem)),
    }
}
