//! `tandem login` and `tandem logout`, for an MCP server that uses OAuth.

use std::sync::Arc;

use anyhow::{Context as _, Result};
use clap::Args;
use reqwest::Url;
use serde_json::json;
use tokio::sync::oneshot;

use super::{Context, Exit, Format, output, signals};
use crate::{
    config,
    tools::mcp::{Login, LoginPage, Server, Servers},
};

/// The arguments of `tandem login` and `tandem logout`.
#[derive(Args)]
pub struct Arguments {
    /// The MCP server's name in the configuration
    server: String,
}

/// What either command did.
#[derive(Clone, Copy, PartialEq)]
enum LoginOutcome {
    LoggedIn,
    NotNeeded,
    LoggedOut,
    WasNotLoggedIn,
}

pub async fn log_in(context: &Context, arguments: &Arguments) -> Result<Exit> {
    let server = find_server(context, &arguments.server)?;
    let cancel = signals::interruptible()?.cancel;

    let logging_in = server.log_in(show_page, pasted_address());
    let login = cancel.run_until_cancelled(logging_in).await;
    server.stop().await;

    let outcome = match login.context("the login was interrupted")?? {
        Login::Done => LoginOutcome::LoggedIn,
        Login::NotNeeded => LoginOutcome::NotNeeded,
    };
    report(&server.name, outcome, context.format())
}

pub async fn log_out(context: &Context, arguments: &Arguments) -> Result<Exit> {
    let server = find_server(context, &arguments.server)?;

    let outcome = if server.log_out().await? {
        LoginOutcome::LoggedOut
    } else {
        LoginOutcome::WasNotLoggedIn
    };
    report(&server.name, outcome, context.format())
}

fn find_server(context: &Context, name: &str) -> Result<Arc<Server>> {
    let servers = Servers::new(&context.unattended_config()?);
    Ok(config::find(&servers.0, "MCP server", name)?.clone())
}

fn show_page(page: LoginPage) {
    let lead = if page.is_open_in_browser {
        "Log in on the page that opens"
    } else {
        "Log in on this page"
    };

    output::note(format!("{lead}:\n\n{}\n", page.url));
    output::note("If the browser is on another machine, it ends on a page that does not load.");
    output::note("Paste that page's address here.");
}

/// The first address on standard input. Without one, this never ends.
async fn pasted_address() -> Url {
    let (sender, receiver) = oneshot::channel();

    // A thread of its own, because a read from a terminal cannot be cancelled.
    std::thread::spawn(move || {
        if let Some(address) = read_address() {
            // Nobody waits for it if the browser has finished the login meanwhile.
            let _ = sender.send(address);
        }
    });

    match receiver.await {
        Ok(address) => address,
        Err(_) => std::future::pending().await,
    }
}

fn read_address() -> Option<Url> {
    // Where standard input cannot be read, the browser can still finish the login.
    for line in std::io::stdin().lines().map_while(Result::ok) {
        let line = line.trim();
        if let Ok(address) = Url::parse(line) {
            return Some(address);
        }
        if !line.is_empty() {
            output::note("That is not an address. Paste the whole of it, from http:// on.");
        }
    }
    None
}

fn report(server: &str, outcome: LoginOutcome, format: Format) -> Result<Exit> {
    match format {
        Format::Json => {
            let is_logged_in = outcome == LoginOutcome::LoggedIn;
            output::line(json!({"server": server, "logged_in": is_logged_in}))?;
        }
        Format::Text => output::line(match outcome {
            LoginOutcome::LoggedIn => format!("Logged in to {server}."),
            LoginOutcome::NotNeeded => format!("{server} asks for no login."),
            LoginOutcome::LoggedOut => format!("Logged out of {server}."),
            LoginOutcome::WasNotLoggedIn => format!("There was no login to {server}."),
        })?,
    }
    Ok(Exit::Done)
}
