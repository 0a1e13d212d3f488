//! What passes between Tandem and a server, and what the server says on stderr.

use std::{
    collections::VecDeque,
    sync::{Arc, Mutex},
};

use rmcp::{
    RoleClient,
    service::{RxJsonRpcMessage, TxJsonRpcMessage},
    transport::Transport,
};
use serde_json::json;

use crate::text::{excerpt, lock};

const LINES: usize = 1000;
const LONGEST_LINE: usize = 4000;

#[derive(Clone, Default)]
pub struct Log {
    /// How many lines there have been, and the latest.
    lines: Arc<Mutex<(usize, VecDeque<String>)>>,
    secrets: Arc<Mutex<Vec<String>>>,
}

impl Log {
    pub fn hide(&self, secret: &str) {
        lock(&self.secrets)
            .extend(secret.split(' ').next_back().filter(|secret| secret.len() >= 8).map(str::to_owned));
    }

    pub fn without_secrets(&self, text: String) -> String {
        lock(&self.secrets).iter().fold(text, |text, secret| text.replace(secret, "[hidden]"))
    }

    pub fn push(&self, line: String) {
        let line = excerpt(&self.without_secrets(line), LONGEST_LINE);
        let (count, lines) = &mut *lock(&self.lines);
        *count += 1;
        lines.push_back(line);
        lines.drain(..lines.len().saturating_sub(LINES));
    }

    pub fn mark(&self) -> usize {
        lock(&self.lines).0
    }

    pub fn since(&self, mark: usize) -> Vec<String> {
        let (count, lines) = &*lock(&self.lines);
        lines.iter().skip(lines.len().saturating_sub(count - mark)).cloned().collect()
    }
}

pub struct Logged<T>(pub T, pub Log);

impl<T: Transport<RoleClient>> Transport<RoleClient> for Logged<T> {
    type Error = T::Error;

    fn send(
        &mut self,
        message: TxJsonRpcMessage<RoleClient>,
    ) -> impl Future<Output = Result<(), Self::Error>> + Send + 'static {
        self.1.push(format!("→ {}", json!(message)));
        self.0.send(message)
    }

    async fn receive(&mut self) -> Option<RxJsonRpcMessage<RoleClient>> {
        self.0.receive().await.inspect(|message| self.1.push(format!("← {}", json!(message))))
    }

    async fn close(&mut self) -> Result<(), Self::Error> {
        self.0.close().await
    }
}
