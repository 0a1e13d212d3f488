//! `tandem login` and `tandem logout`.

use std::sync::Arc;

use anyhow::{Context as _, Result};
use clap::Args;
use reqwest::Url;
use serde_json::json;
use tokio::sync::oneshot;

use super::{Context, Exit, output, trust};
use crate::{
    config,
    tools::mcp::{Login, LoginPage, Server, Servers},
};

#[derive(Args)]
pub struct Arguments {
    /// The MCP server's name in the configuration
    server: String,
}

pub async fn log_in(context: &Context, arguments: &Arguments) -> Result<Exit> {
    let server = find(context, arguments)?;
    let controls = output::interruptible()?;

    let login = controls
        .cancel
        .run_until_cancelled(server.log_in(show, pasted_address()))
        .await;
    server.stop().await;

    let name = &server.name;
    match login.context("the login was interrupted")?? {
        Login::Done => report(context, name, true, &format!("Logged in to {name}.")),
        Login::NotNeeded => report(context, name, false, &format!("{name} asks for no login.")),
    }
}

pub async fn log_out(context: &Context, arguments: &Arguments) -> Result<Exit> {
    let server = find(context, arguments)?;
    let name = &server.name;
    if server.log_out().await? {
        report(context, name, false, &format!("Logged out of {name}."))
    } else {
        report(
            context,
            name,
            false,
            &format!("There was no login to {name}."),
        )
    }
}

fn find(context: &Context, arguments: &Arguments) -> Result<Arc<Server>> {
    let config = context.config()?;
    if let Some(hint) = trust::hint(&config) {
        output::note(hint);
    }
    Ok(config::find(&Servers::new(&config).0, "MCP server", &arguments.server)?.clone())
}

fn show(page: LoginPage) {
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
    let (sender, address) = oneshot::channel();
    // A thread of its own, because a read from a terminal cannot be cancelled.
    std::thread::spawn(move || {
        for line in std::io::stdin().lines().map_while(Result::ok) {
            match Url::parse(line.trim()) {
                Ok(url) => return drop(sender.send(url)),
                Err(_) if line.trim().is_empty() => {}
                Err(_) => {
                    output::note("That is not an address. Paste the whole of it, from http:// on.")
                }
            }
        }
    });

    match address.await {
        Ok(url) => url,
        Err(_) => std::future::pending().await,
    }
}

fn report(context: &Context, server: &str, is_logged_in: bool, words: &str) -> Result<Exit> {
    if context.globals.json {
        output::line(json!({"server": server, "logged_in": is_logged_in}))?;
    } else {
        output::line(words)?;
    }
    Ok(Exit::Done)
}
