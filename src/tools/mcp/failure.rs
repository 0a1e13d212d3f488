//! Why a server did not start, or a request got no result.

use std::time::Duration;

use rmcp::{
    ErrorData,
    service::{ClientInitializeError, ServiceError},
    transport::{DynamicTransportError, streamable_http_client::StreamableHttpError},
};

use crate::{
    text::{excerpt, time},
    web,
};

/// How many characters are quoted of an error's `data`, and of a response that is not MCP.
const LONGEST_ERROR_DATA: usize = 2000;
const LONGEST_RESPONSE: usize = 300;

/// An error of rmcp's HTTP transport.
pub type HttpError = StreamableHttpError<reqwest::Error>;

/// What went wrong with a server. Its text follows the name of the server in a sentence.
#[derive(Debug, Clone, thiserror::Error)]
pub enum Failure {
    /// Something is wrong with how it is declared.
    #[error("{0}")]
    Declaration(String),
    /// With the server's `WWW-Authenticate` header, which may be empty.
    #[error("it needs a login")]
    NeedsLogin { challenge: String },
    #[error("it has stopped")]
    Stopped,
    #[error("it stopped before it answered")]
    StoppedAtStart,
    #[error("it stopped {0} times within a minute")]
    KeepsStopping(usize),
    #[error("{}", time::timed_out(*.0))]
    TimedOut(Duration),
    #[error("its start {}", time::timed_out(*.0))]
    StartTimedOut(Duration),
    /// It answered with an error.
    #[error("{0}")]
    Refused(String),
    /// Nothing answers at its address.
    #[error("{0}")]
    Unreachable(String),
    /// What came back is not MCP.
    #[error("{0}")]
    NotMcp(String),
}

/// A failure, with the message that people and models are given for it.
#[derive(Debug, thiserror::Error)]
#[error("{message}")]
pub struct ServerError {
    pub failure: Failure,
    /// It names the server, says what to do, and has the server's secrets hidden.
    pub message: String,
}

impl ServerError {
    /// Whether the server is up, and answered with an error.
    pub fn is_refusal(&self) -> bool {
        matches!(self.failure, Failure::Refused(_))
    }
}

impl From<ErrorData> for Failure {
    fn from(error: ErrorData) -> Self {
        let mut reason = error.message.trim().to_owned();
        if reason.is_empty() {
            reason = format!(
                "it failed with the code {}, and gave no reason",
                error.code.0
            );
        }

        if let Some(data) = error.data.filter(|data| !data.is_null() && *data != "") {
            reason += &format!(" ({})", excerpt(&data.to_string(), LONGEST_ERROR_DATA));
        }
        Self::Refused(reason)
    }
}

impl From<ServiceError> for Failure {
    fn from(error: ServiceError) -> Self {
        match error {
            ServiceError::McpError(error) => error.into(),
            ServiceError::TransportClosed => Self::Stopped,
            ServiceError::TransportSend(error) => {
                Self::of_transport(&error).unwrap_or(Self::Stopped)
            }
            other => Self::NotMcp(other.to_string()),
        }
    }
}

impl From<ClientInitializeError> for Failure {
    fn from(error: ClientInitializeError) -> Self {
        match error {
            ClientInitializeError::JsonRpcError(error) => error.into(),
            ClientInitializeError::ConnectionClosed(_) => Self::StoppedAtStart,
            ClientInitializeError::TransportError { error, .. } => {
                Self::of_transport(&error).unwrap_or(Self::StoppedAtStart)
            }
            ClientInitializeError::NoCompatibleProtocolVersion {
                server_supported, ..
            } => {
                let revisions: Vec<&str> = server_supported
                    .iter()
                    .map(|revision| revision.as_str())
                    .collect();
                Self::Refused(format!(
                    "it speaks no revision that Tandem does, only: {}",
                    revisions.join(", ")
                ))
            }
            _ => Self::NotMcp("its first answer is not an MCP server's".to_owned()),
        }
    }
}

impl From<&HttpError> for Failure {
    fn from(error: &HttpError) -> Self {
        match error {
            HttpError::AuthRequired(_) | HttpError::InsufficientScope(_) => Self::NeedsLogin {
                challenge: error.auth_challenge().unwrap_or_default().to_owned(),
            },
            HttpError::Client(error) => match error.status() {
                Some(status) => Self::NotMcp(format!("HTTP {status}")),
                None if error.is_connect() => Self::Unreachable(web::reason_with_advice(error)),
                None => Self::NotMcp(web::first_cause(error)),
            },
            HttpError::Io(error) => Self::Unreachable(error.to_string()),
            HttpError::UnexpectedServerResponse(said) => {
                Self::NotMcp(excerpt(said.trim_end_matches([':', ' ']), LONGEST_RESPONSE))
            }
            other => Self::NotMcp(web::first_cause(other)),
        }
    }
}

impl Failure {
    /// For the log, which must not hold what a server said.
    pub fn kind(&self) -> &'static str {
        match self {
            Self::Declaration(_) => "declaration",
            Self::NeedsLogin { .. } => "needs_login",
            Self::Stopped => "stopped",
            Self::StoppedAtStart => "stopped_at_start",
            Self::KeepsStopping(_) => "keeps_stopping",
            Self::TimedOut(_) => "timed_out",
            Self::StartTimedOut(_) => "start_timed_out",
            Self::Refused(_) => "refused",
            Self::Unreachable(_) => "unreachable",
            Self::NotMcp(_) => "not_mcp",
        }
    }

    /// `None` for a program's pipe, which fails only when the program is gone.
    fn of_transport(error: &DynamicTransportError) -> Option<Self> {
        error.error.downcast_ref::<HttpError>().map(Self::from)
    }
}
