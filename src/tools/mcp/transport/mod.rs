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

use super::log::{LineKind, Log};

/// A transport that writes each message into the log.
pub struct Logged<T> {
    pub transport: T,
    pub log: Log,
}

impl<T: Transport<RoleClient>> Transport<RoleClient> for Logged<T> {
    type Error = T::Error;

    fn send(
        &mut self,
        message: ClientJsonRpcMessage,
    ) -> impl Future<Output = Result<(), Self::Error>> + Send + 'static {
        self.log.push(LineKind::Sent, json!(message));
        self.transport.send(message)
    }

    async fn receive(&mut self) -> Option<ServerJsonRpcMessage> {
        let message = self.transport.receive().await?;
        self.log.push(LineKind::Received, json!(message));
        Some(message)
    }

    async fn close(&mut self) -> Result<(), Self::Error> {
        self.transport.close().await
    }
}
