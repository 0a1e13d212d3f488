//! `tandem serve` and `tandem mcp`: start a server, and stop it at an interruption.

use std::net::SocketAddr;

use anyhow::Result;
use clap::Args;
use tokio_util::sync::CancellationToken;

use super::{Context, Exit, output, signals};
use crate::{config::Config, server};

/// Where `tandem serve` and `tandem watch` listen.
#[derive(Args)]
pub struct AddressArguments {
    /// Where to listen; by default server.address, or else 127.0.0.1:8765
    #[arg(long, value_name = "IP:PORT")]
    address: Option<SocketAddr>,
    /// Another port at that address; 0 takes a free one
    #[arg(long)]
    port: Option<u16>,
}

impl AddressArguments {
    pub fn address(&self, config: &Config) -> SocketAddr {
        let address = self.address.unwrap_or(config.server.address);
        SocketAddr::new(address.ip(), self.port.unwrap_or(address.port()))
    }
}

pub async fn http(context: &mut Context, arguments: &AddressArguments) -> Result<Exit> {
    let workspace = context.workspace().await?;
    let address = arguments.address(&workspace.config);
    let stop = signals::interruptible()?.cancel;

    let announce = |address| output::note(format!("Listening on http://{address}"));
    let serving = server::http::serve(workspace, address, announce, stop.clone().cancelled_owned());

    tokio::select! {
        served = serving => served.map(|()| Exit::Done),
        interrupted = second_interruption(&stop) => interrupted.map(|()| Exit::Failed),
    }
}

async fn second_interruption(first: &CancellationToken) -> Result<()> {
    first.cancelled().await;

    let second = signals::interruption()?;
    output::note("Finishing the open runs. Interrupt again to drop them.");
    second.await;
    Ok(())
}

pub async fn mcp(context: &mut Context) -> Result<Exit> {
    let workspace = context.workspace().await?;
    let stop = signals::interruptible()?.cancel;

    if let Some(served) = stop
        .run_until_cancelled(server::mcp::serve(workspace))
        .await
    {
        served?;
    }
    Ok(Exit::Done)
}
