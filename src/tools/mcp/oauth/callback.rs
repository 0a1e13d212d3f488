//! Listens on loopback for the browser to come back from the authorization server.

use std::{collections::HashMap, net::Ipv4Addr};

use anyhow::{Context, Result, bail};
use axum::{Router, extract::Query, http::StatusCode, routing::get};
use tokio::{net::TcpListener, sync::mpsc};

/// The query of the address that the browser is sent back to.
pub type Answer = HashMap<String, String>;

/// The address that the browser is sent back to.
pub struct Callback {
    pub url: String,
    listener: TcpListener,
}

impl Callback {
    pub async fn bind(fixed_port: Option<u16>) -> Result<Self> {
        let port = fixed_port.unwrap_or(0);
        let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, port))
            .await
            .with_context(|| format!("cannot listen for the browser on port {port}"))?;

        // Clients with a fixed port are by custom registered under the name.
        let host = if fixed_port.is_some() {
            "localhost"
        } else {
            "127.0.0.1"
        };
        let url = format!("http://{host}:{}/callback", listener.local_addr()?.port());
        Ok(Self { url, listener })
    }

    /// Any page can call on loopback, so only the answer that has this login's `state` counts.
    pub async fn answer(self, state: String) -> Result<Answer> {
        let (sender, mut answers) = mpsc::channel(1);
        let receive = async move |Query(answer): Query<Answer>| {
            if answer.get("state") != Some(&state) {
                return (
                    StatusCode::BAD_REQUEST,
                    "This is not the login that Tandem is waiting for.",
                );
            }

            // Only the first answer counts.
            _ = sender.try_send(answer);
            (
                StatusCode::OK,
                "You can close this page, and go back to Tandem.",
            )
        };

        let serving = axum::serve(
            self.listener,
            Router::new().route("/callback", get(receive)),
        );
        tokio::select! {
            Some(answer) = answers.recv() => Ok(answer),
            _ = serving.into_future() => bail!("stopped listening for the browser"),
        }
    }
}
