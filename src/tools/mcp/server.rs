//! One MCP server, which may be running, not started yet, or down.

use std::{sync::Arc, time::Duration};

use serde_json::{Value, json};

use super::{connection::Connection, log::Log};
use crate::{
    config::{Approval, Config, McpServer},
    process::{DEFAULT_TIMEOUT, Process},
    text::{excerpt, lock, time},
    tools::Caller,
};

const LONGEST_START: Duration = Duration::from_secs(30);
const MOST_PAGES: usize = 1000;

pub struct Server {
    pub name: String,
    declared: McpServer,
    process: Process,
    pub(super) log: Log,
    /// `None` until it is first needed. A server that failed stays down until it is restarted.
    state: tokio::sync::Mutex<Option<Result<Arc<Connection>, String>>>,
}

impl Server {
    pub(super) fn new(config: &Config, name: &str, declared: &McpServer) -> Self {
        let folder = declared.folder.clone().unwrap_or_else(|| config.folder_of(&["mcp", name]));
        let process = Process::beside(&folder, declared.command.clone(), config.secret_variables());
        Self {
            name: name.to_owned(),
            declared: declared.clone(),
            process,
            log: Log::default(),
            state: Default::default(),
        }
    }

    pub(super) fn approval(&self) -> Approval {
        self.declared.approval
    }

    pub fn log(&self) -> Vec<String> {
        self.log.since(0)
    }

    pub fn status(&self) -> String {
        match self.state.try_lock().as_deref() {
            Err(_) => "starting".to_owned(),
            Ok(None) => "not started".to_owned(),
            Ok(Some(Ok(connection))) => if connection.is_closed() { "stopped" } else { "running" }.to_owned(),
            Ok(Some(Err(problem))) => format!("down: {problem}"),
        }
    }

    pub fn is_starting(&self) -> bool {
        self.state.try_lock().is_err()
    }

    fn patience(&self) -> Duration {
        self.declared.timeout.map_or(DEFAULT_TIMEOUT, |span| span.0)
    }

    fn blame(&self, problem: &str) -> String {
        let said = self
            .log()
            .into_iter()
            .rfind(|line| line.starts_with("stderr: "))
            .map_or(String::new(), |line| format!(" (its last {})", excerpt(&line, 200)));
        let problem = self.log.without_secrets(problem.to_owned());
        format!(
            "the MCP server `{}` is down: {problem}{said}; mend it, then restart Tandem or use /mcp",
            self.name
        )
    }

    async fn connection(&self) -> Result<Arc<Connection>, String> {
        let mut state = self.state.lock().await;
        if state.is_none() {
            let patience = self.patience().min(LONGEST_START);
            let opened = tokio::time::timeout(
                patience,
                Connection::open(&self.name, &self.declared, &self.process, &self.log),
            )
            .await;
            *state = Some(
                opened
                    .unwrap_or_else(|_| Err(format!("its start {}", time::timed_out(patience))))
                    .map(Arc::new),
            );
        }
        match &*state {
            Some(Ok(connection)) if !connection.is_closed() => Ok(connection.clone()),
            Some(Err(problem)) => Err(self.blame(problem)),
            _ => Err(self.blame("it has stopped")),
        }
    }

    pub async fn stop(&self) {
        // One that is still starting ends when its start is dropped.
        if let Some(Ok(connection)) = self.state.try_lock().ok().and_then(|mut state| state.take()) {
            connection.close().await;
        }
    }

    pub async fn restart(&self) -> Result<(), String> {
        self.stop().await;
        self.connection().await.map(drop)
    }

    pub async fn request(
        &self,
        method: &str,
        params: Value,
        caller: Option<&Caller>,
    ) -> Result<Value, String> {
        let (connection, patience) =
            (self.connection().await?, caller.and_then(|caller| caller.timeout).unwrap_or(self.patience()));
        connection.request(method, params, patience, caller).await.map_err(|problem| {
            match connection.is_closed() {
                true => self.blame(&problem),
                false => format!("the MCP server `{}`: {}", self.name, self.log.without_secrets(problem)),
            }
        })
    }

    /// Every page of its `tools`, `prompts` or `resources`.
    pub async fn list(&self, kind: &'static str) -> Result<Vec<Value>, String> {
        let connection = self.connection().await?;
        if let Some(known) = lock(&connection.shared().lists).get(kind) {
            return Ok(known.clone());
        }
        let (mut all, mut params) = (Vec::new(), connection.offers(kind).then(|| json!({})));
        for _ in 0..MOST_PAGES {
            let Some(asked) = params else { break };
            let page = self.request(&format!("{kind}/list"), asked.clone(), None).await?;
            all.extend(page[kind].as_array().into_iter().flatten().cloned());
            params = page["nextCursor"]
                .as_str()
                .map(|cursor| json!({"cursor": cursor}))
                .filter(|next| *next != asked);
        }
        lock(&connection.shared().lists).insert(kind, all.clone());
        Ok(all)
    }
}
