//! `tandem serve` and `tandem mcp`.

use std::net::SocketAddr;

use anyhow::Result;
use clap::Args;

use super::{Context, Exit, output};
use crate::{config::Config, server};

#[derive(Args)]
pub struct Listening {
    /// Where to listen; by default server.address, or else 127.0.0.1:8765
    #[arg(long, value_name = "IP:PORT")]
    address: Option<SocketAddr>,
    /// Another port at that address; 0 takes a free one
    #[arg(long)]
    port: Option<u16>,
}

impl Listening {
    pub fn address(&self, config: &Config) -> SocketAddr {
        let address = self.address.unwrap_or(config.server.address);
        SocketAddr::new(address.ip(), self.port.unwrap_or(address.port()))
    }
}

pub async fn http(context: &mut Context, listening: Listening) -> Result<Exit> {
    let (workspace, stop) = (context.workspace().await?, output::interruptible()?.cancel);
    let (address, ready) = (listening.address(&workspace.config), |address| {
        output::note(format!("Listening on http://{address}"))
    });
    let impatience = async {
        stop.cancelled().await;
        output::note("Finishing the open runs. Interrupt again to drop them.");
        output::interruption()?.await;
        anyhow::Ok(Exit::Failed)
    };
    tokio::select! {
        served = server::http::serve(workspace, address, ready, stop.clone().cancelled_owned()) => served.map(|()| Exit::Done),
        exit = impatience => exit,
    }
}

pub async fn mcp(context: &mut Context) -> Result<Exit> {
    let (workspace, stop) = (context.workspace().await?, output::interruptible()?.cancel);
    stop.run_until_cancelled(server::mcp::serve(workspace))
        .await
        .transpose()?;
    Ok(Exit::Done)
}
