//! The ways in which messages travel to a server and back.

pub mod http;
pub mod sse;
pub mod stdio;
pub mod wire;

use rmcp::{
    RoleClient,
    model::{ClientJsonRpcMessage, ServerJsonRpcMessage},
    transport::Transport,
};
use serde_json::json;

use super::log::{Kind, Log};

/// A transport that writes each message into the log.
pub struct Logged<T>(pub T, pub Log);

impl<T: Transport<RoleClient>> Transport<RoleClient> for Logged<T> {
    type Error = T::Error;

    fn send(
        &mut self,
        message: ClientJsonRpcMessage,
    ) -> impl Future<Output = Result<(), Self::Error>> + Send + 'static {
        self.1.push(Kind::Sent, json!(message));
        self.0.send(message)
    }

    async fn receive(&mut self) -> Option<ServerJsonRpcMessage> {
        self.0
            .receive()
            .await
            .inspect(|message| self.1.push(Kind::Received, json!(message)))
    }

    async fn close(&mut self) -> Result<(), Self::Error> {
        self.0.close().await
    }
}
