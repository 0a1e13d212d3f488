//! One MCP server through its life: not started yet, running, stopped and started again, or down.

use std::{
    path::PathBuf,
    sync::{Arc, Mutex},
    time::{Duration, Instant},
};

use serde_json::Value;

use super::{
    connection::Connection,
    failure::Failure,
    launch::{Declaration, Launch, Remote},
    log::{Kind, Log, Mark},
    oauth::Tokens,
    start::Start,
};
use crate::{
    config::{Config, McpServer},
    message::Event,
    process::DEFAULT_TIMEOUT,
    text::{excerpt, lock},
    tools::Caller,
};

const LONGEST_START: Duration = Duration::from_secs(30);
/// A program that stops this often within `REST` is left alone for that long.
const MOST_STOPS: usize = 5;
const REST: Duration = Duration::from_secs(60);

pub struct Server {
    pub name: String,
    pub(super) declaration: Declaration,
    pub(super) log: Log,
    data_folder: PathBuf,
    state: tokio::sync::Mutex<State>,
    /// Where the log of its latest start begins.
    started_at: Mutex<Mark>,
    /// When it was lately found to have stopped.
    stops: Mutex<Vec<Instant>>,
    /// That it was restarted, until its next call tells of that.
    news: Mutex<Option<String>>,
}

#[derive(Default)]
enum State {
    #[default]
    NotStarted,
    Started(Arc<Connection>),
    Down {
        failure: Failure,
        /// `None` where only a restart helps.
        next_try: Option<Instant>,
    },
}

impl Server {
    pub(super) fn new(config: &Config, name: &str, settings: &McpServer) -> Self {
        Self {
            name: name.to_owned(),
            declaration: Declaration::new(config, name, settings),
            log: Log::default(),
            data_folder: config.locations.data_folder.clone(),
            state: Default::default(),
            started_at: Mutex::default(),
            stops: Mutex::default(),
            news: Mutex::default(),
        }
    }

    pub fn log(&self) -> Vec<String> {
        self.log.since(Mark::default())
    }

    pub fn status(&self) -> String {
        let Ok(state) = self.state.try_lock() else {
            return "starting".to_owned();
        };
        match &*state {
            State::NotStarted => "not started".to_owned(),
            State::Started(connection) if connection.is_closed() => "stopped".to_owned(),
            State::Started(_) => "running".to_owned(),
            State::Down {
                failure: Failure::NeedsLogin { .. },
                ..
            } => {
                format!(
                    "needs a login: restart it to log in, or run `{}`",
                    self.login_command()
                )
            }
            State::Down { failure, .. } => self.log.secrets.hide(format!("down: {failure}")),
        }
    }

    pub fn is_starting(&self) -> bool {
        self.state.try_lock().is_err()
    }

    pub fn needs_login(&self) -> bool {
        matches!(
            self.state.try_lock().as_deref(),
            Ok(State::Down {
                failure: Failure::NeedsLogin { .. },
                ..
            })
        )
    }

    pub(super) fn patience(&self) -> Duration {
        self.declaration
            .settings
            .timeout
            .map_or(DEFAULT_TIMEOUT, |span| span.0)
    }

    fn is_remote(&self) -> bool {
        self.declaration.settings.url.is_some()
    }

    pub(super) fn tokens(&self, remote: &Remote) -> Tokens {
        Tokens::new(&self.data_folder, remote, self.log.secrets.clone())
    }

    /// The connection, which is opened if need be.
    pub(super) async fn connection(&self) -> Result<Arc<Connection>, Failure> {
        let mut state = self.state.lock().await;
        let mut last_words = None;
        match &*state {
            State::Started(connection) if !connection.is_closed() => return Ok(connection.clone()),
            State::Down { failure, next_try }
                if next_try.is_none_or(|moment| Instant::now() < moment) =>
            {
                return Err(failure.clone());
            }
            State::Started(_) if !self.is_remote() => last_words = Some(self.last_words()),
            _ => {}
        }

        let began = Instant::now();
        let opened = if last_words.is_some() && self.count_stop() >= MOST_STOPS {
            Err(Failure::KeepsStopping(MOST_STOPS))
        } else {
            self.open().await.map(Arc::new)
        };
        *state = match opened.clone() {
            Ok(connection) => State::Started(connection),
            Err(failure) => State::Down {
                next_try: self.next_try(&failure, began.elapsed()),
                failure,
            },
        };

        if let (Ok(_), Some(last_words)) = (&opened, last_words) {
            let news = format!(
                "the MCP server `{}` had stopped{last_words}, and was restarted",
                self.name
            );
            self.log.push(Kind::Note, &news);
            *lock(&self.news) = Some(self.log.secrets.hide(news));
        }
        opened
    }

    /// Each try holds up a turn for as long as this one `took`.
    fn next_try(&self, failure: &Failure, took: Duration) -> Option<Instant> {
        let rest = match failure {
            Failure::StartTimedOut(_) => return None,
            Failure::NeedsLogin { .. } => Duration::ZERO,
            // An address that refuses at once may be in the middle of its own restart.
            _ if self.is_remote() => REST.min(10 * took),
            _ => REST,
        };
        Some(Instant::now() + rest)
    }

    /// Returns how many stops there have been lately.
    fn count_stop(&self) -> usize {
        let mut stops = lock(&self.stops);
        stops.retain(|stop| stop.elapsed() < REST);
        stops.push(Instant::now());
        stops.len()
    }

    async fn open(&self) -> Result<Connection, Failure> {
        *lock(&self.started_at) = self.log.mark();
        let start = self.start();
        let opening = async {
            match self.declaration.launch(&self.log.secrets)? {
                Launch::Program(program) => start.program(&program).await,
                Launch::Remote(remote) if remote.has_own_authorization() => {
                    start.remote(&remote, None).await
                }
                Launch::Remote(remote) => start.remote(&remote, Some(self.tokens(&remote))).await,
            }
        };

        let patience = self.start_patience();
        let opened = tokio::time::timeout(patience, Box::pin(opening)).await;
        opened
            .unwrap_or(Err(Failure::StartTimedOut(patience)))
            .map_err(|failure| self.without_login(failure))
    }

    pub(super) fn start(&self) -> Start<'_> {
        Start {
            server: &self.name,
            log: &self.log,
            revision: self.declaration.settings.revision,
        }
    }

    /// A first start may have packages to fetch, for which `timeout` can make room.
    pub(super) fn start_patience(&self) -> Duration {
        self.declaration
            .settings
            .timeout
            .map_or(LONGEST_START, |span| span.0)
    }

    /// No login helps where the configuration gives the token.
    fn without_login(&self, failure: Failure) -> Failure {
        let headers = &self.declaration.settings.headers;
        let has_token = headers
            .keys()
            .any(|name| name.eq_ignore_ascii_case("authorization"));
        if !has_token || !matches!(failure, Failure::NeedsLogin { .. }) {
            return failure;
        }
        Failure::Declaration(format!(
            "{}: it refuses the token in `headers`; give another, or take it out and run `{}`",
            self.declaration.place,
            self.login_command(),
        ))
    }

    pub async fn stop(&self) {
        // One that is still starting ends when its start is dropped.
        let state = self
            .state
            .try_lock()
            .map(|mut state| std::mem::take(&mut *state));
        if let Ok(State::Started(connection)) = state {
            connection.close().await;
        }
    }

    pub async fn restart(&self) -> Result<(), ServerError> {
        self.stop().await;
        lock(&self.stops).clear();
        self.list("tools").await.map(drop)
    }

    pub async fn request(
        &self,
        method: &str,
        params: Value,
        caller: Option<&Caller>,
    ) -> Result<Value, ServerError> {
        self.try_request(method, params, caller).await
    }

    /// A request is never repeated: a server that stopped meanwhile may have carried it out.
    pub(super) async fn try_request(
        &self,
        method: &str,
        params: Value,
        caller: Option<&Caller>,
    ) -> Result<Value, ServerError> {
        let connection = self
            .connection()
            .await
            .map_err(|failure| self.outage(failure))?;
        if let Some(caller) = caller
            && let Some(message) = lock(&self.news).take()
        {
            caller.events.emit(Event::Delay { message });
        }

        let patience = caller
            .and_then(|caller| caller.timeout)
            .unwrap_or(self.patience());
        connection
            .request(method, params, patience, caller)
            .await
            .map_err(|failure| self.setback(failure))
    }

    /// Every page of its `tools`, `prompts` or `resources`.
    pub async fn list(&self, kind: &'static str) -> Result<Vec<Value>, ServerError> {
        Ok(self.listing(kind).await?.1)
    }

    /// A list, with the connection that gave it.
    pub(super) async fn listing(
        &self,
        kind: &str,
    ) -> Result<(Arc<Connection>, Vec<Value>), ServerError> {
        let connection = self
            .connection()
            .await
            .map_err(|failure| self.outage(failure))?;
        let listed = connection.list(kind, self.patience()).await;
        Ok((connection, listed.map_err(|failure| self.setback(failure))?))
    }

    /// Words for why there is no connection.
    pub(super) fn outage(&self, failure: Failure) -> ServerError {
        let words = match &failure {
            Failure::NeedsLogin { .. } => format!(" needs a login: run `{}`", self.login_command()),
            Failure::StartTimedOut(_) if self.declaration.settings.revision.is_none() => format!(
                " is down: {failure}{}; raise its `timeout` or, if it speaks only that, set revision = \
                 \"2026-07-28\"; then restart Tandem or use /mcp",
                self.last_words()
            ),
            _ => {
                format!(
                    " is down: {failure}{}; mend it, then restart Tandem or use /mcp",
                    self.last_words()
                )
            }
        };
        self.problem(failure, &words)
    }

    /// Words for why a request failed.
    fn setback(&self, failure: Failure) -> ServerError {
        let failure = self.without_login(failure);
        let words = match &failure {
            Failure::NeedsLogin { .. } => {
                if let Ok(mut state) = self.state.try_lock() {
                    *state = State::Down {
                        failure: failure.clone(),
                        next_try: Some(Instant::now()),
                    };
                }
                return self.outage(failure);
            }
            Failure::Stopped => format!(
                " is down: it stopped before it answered{}. The request may have been carried out, and is \
                 not repeated; the server restarts at its next use",
                self.last_words()
            ),
            _ => format!(": {failure}"),
        };
        self.problem(failure, &words)
    }

    fn problem(&self, failure: Failure, words: &str) -> ServerError {
        ServerError {
            failure,
            words: self
                .log
                .secrets
                .hide(format!("the MCP server `{}`{words}", self.name)),
        }
    }

    fn login_command(&self) -> String {
        format!(
            "tandem login {}",
            shlex::try_quote(&self.name).unwrap_or_default()
        )
    }

    /// How the program ended and what it last wrote, in brackets.
    fn last_words(&self) -> String {
        let mark = *lock(&self.started_at);
        let last = |kind| {
            self.log
                .of_kind(kind, mark)
                .pop()
                .map(|line| excerpt(&line, 200))
        };
        let stderr = last(Kind::Stderr).map(|line| format!("its last stderr: {line}"));
        let stray = last(Kind::Stray).map(|line| format!("its last stray output: {line}"));

        let parts: Vec<String> = last(Kind::Ending)
            .into_iter()
            .chain(stderr.or(stray))
            .collect();
        if parts.is_empty() {
            String::new()
        } else {
            format!(" ({})", parts.join("; "))
        }
    }
}

/// A failure, with the words that people and models are given for it.
#[derive(Debug, thiserror::Error)]
#[error("{words}")]
pub struct ServerError {
    pub failure: Failure,
    pub words: String,
}

// BRIDGE
impl From<ServerError> for String {
    fn from(error: ServerError) -> Self {
        error.to_string()
    }
}
