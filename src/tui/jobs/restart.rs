//! Restarts an MCP server from the screen, by way of a login if it needs one.

use anyhow::{Result, anyhow};

use super::{Report, Reporter};
use crate::{
    agent::Workspace,
    config,
    tools::mcp::{Login, LoginPage},
};

pub(super) async fn restart(
    workspace: Workspace,
    name: String,
    reporter: Reporter,
) -> Result<Report> {
    let server = config::find(&workspace.tools.servers.0, "MCP server", &name)?;
    let running = format!("The MCP server {name} is running.");

    let Err(problem) = server.restart().await else {
        return Ok(Report::Said(running));
    };
    if !server.needs_login() {
        return Err(anyhow!(problem));
    }

    let show = |page: LoginPage| reporter.send(Report::Said(login_advice(&page, &name)));
    match server.log_in(show, std::future::pending()).await? {
        Login::Done => Ok(Report::Said(format!("Logged in. {running}"))),
        Login::NotNeeded => Err(anyhow!(problem)),
    }
}

fn login_advice(page: &LoginPage, server: &str) -> String {
    let place = if page.is_open_in_browser {
        "with the browser"
    } else {
        "at the address in /mcp"
    };
    format!("Log in {place}, or run `tandem login {server}`.")
}
