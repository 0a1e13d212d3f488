//! Why a request failed, and what the user can do about it.

use std::{fmt, time::Duration};

/// A request that gave no usable reply.
#[derive(Debug, Clone, thiserror::Error)]
pub struct Failure {
    pub cause: Cause,
    /// What happened, for the user. It quotes the provider where that said anything.
    pub message: String,
    pub advice: Option<String>,
    pub retry_after: Option<Duration>,
    /// Whether some of the reply's text had already been shown.
    pub streamed: bool,
    /// The provider's error with nothing added, or empty. Only this may be searched for clues:
    /// `message` also holds our own text, such as the model's name.
    pub(super) provider_message: Box<str>,
}

/// The kind of a [`Failure`], which decides what is done about it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Cause {
    // Every other request would fail too.
    /// The key is wrong or missing.
    Key,
    /// The account has no credit left.
    Credit,
    DailyQuota,
    /// The account, or its region, may not use the model.
    Access,
    /// No connection could be made.
    Unreachable,
    /// There is no such model, or no API at that address.
    NotFound,

    // This input cannot be answered, but others can.
    /// The provider's filter stopped this input, or the reply to it.
    Moderation,
    Overflow(Overflow),

    // The same request may succeed the next time.
    RateLimit,
    /// A server error, a stall or a dropped connection.
    Outage,
    /// The model wrote a call that its server could not read.
    MalformedCall,
    /// The reply had neither text nor calls.
    Empty,

    // Something in the request was refused.
    /// Signed reasoning that was sent back is not valid here.
    StaleReasoning,
    /// The server wants reasoning on messages that had none.
    MissingReasoning,
    Logprobs,
    /// An image or a PDF was refused.
    Media,
    /// The model has no tool calls.
    NoTools,
    ToolSchema,
    /// The model does this only on OpenAI's Responses API.
    NeedsResponses,
    /// The server wants the roles in another order.
    RoleOrder,
    /// The model takes no system prompt.
    SystemRole,
    Parameter,
    /// A 403 that does not say why.
    Forbidden,
    /// Any other refusal of the request.
    Rejected,

    /// The reply itself is unusable, and asking again would not help.
    UnusableReply,
}

/// The request is larger than the model's window. The sizes are in tokens, where the provider
/// gave them.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Overflow {
    pub window: Option<u64>,
    pub sent: Option<u64>,
}

impl Cause {
    /// Whether every other request would fail too.
    pub fn is_fatal(self) -> bool {
        use Cause::*;
        matches!(
            self,
            Key | Credit | DailyQuota | Access | Unreachable | NotFound
        )
    }

    /// Whether it says nothing about other inputs, however often it comes.
    pub fn is_about_input(self) -> bool {
        matches!(self, Self::Moderation | Self::Overflow(_))
    }

    /// Whether the same request may succeed the next time.
    pub(super) fn is_transient(self) -> bool {
        matches!(
            self,
            Self::RateLimit | Self::Outage | Self::MalformedCall | Self::Empty
        )
    }

    /// Whether the same question may succeed if it is put another way.
    pub(super) fn is_about_form(self) -> bool {
        use Cause::*;
        matches!(
            self,
            Logprobs | NoTools | ToolSchema | NeedsResponses | Parameter | Rejected | MalformedCall
        )
    }

    /// `provider` is the provider's name, and `key_variable` where its key is read from.
    pub(super) fn advice(self, provider: &str, key_variable: Option<&str>) -> Option<String> {
        let table = format!("providers.{provider}");

        let advice: &str = match self {
            Self::Key => &match key_variable {
                Some(variable) => format!("Check the key in {variable}."),
                None => format!("Name the key's variable in {table}.api_key_env."),
            },
            Self::Credit => "Add credit to the account, or raise its spending limit.",
            Self::DailyQuota => {
                "The account's quota is used up: wait until it renews, or change the plan."
            }
            Self::Access => "This account or region may not use the model; choose another.",
            Self::Unreachable => &format!("Start the server, or check {table}.base_url."),
            Self::NotFound => {
                &format!("Check the model's name against `tandem models`, and {table}.base_url.")
            }

            Self::Moderation => {
                "The provider's moderation stopped this. Reword it, or /exclude it from a chat."
            }
            Self::Overflow(_) => {
                "It does not fit the model's context. Shorten the input, lower max_tokens, or use \
                 a model with a larger window."
            }

            Self::RateLimit => {
                "This is a rate limit: wait and try again, or send fewer requests at once."
            }
            Self::Outage => "The provider is in trouble; try again later.",
            Self::MalformedCall => {
                "The model wrote a broken tool call. Try again, or use a stronger model."
            }
            Self::Empty => "Try again, or reword the message.",

            Self::StaleReasoning | Self::MissingReasoning => {
                "The provider refuses the reasoning of earlier replies; /compact leaves it behind."
            }
            Self::Logprobs => "This model gives no logprobs; take them out of `parameters`.",
            Self::Media => {
                "The model cannot take this image or PDF. Send it as text, or use another model."
            }
            Self::NoTools | Self::RoleOrder => &format!(
                "If this model has no tool calls of its own, set {table}.tool_calling = \"prompt\"."
            ),
            Self::SystemRole => "Use an agent without `instructions`, or another model.",
            Self::ToolSchema => "Give the agent fewer tools, or leave out the one that is named.",
            Self::NeedsResponses => &format!("Set {table}.api = \"openai-responses\"."),
            Self::Parameter => {
                &format!("Change or remove it in the agent's `parameters`, or in {table}.extra.")
            }
            Self::Forbidden => "Check what the key is allowed to do, and any firewall on the way.",
            Self::Rejected => {
                "`tandem debug` shows the request as it was sent. If the chat is long, try \
                 /compact."
            }

            Self::UnusableReply => return None,
        };
        Some(advice.to_owned())
    }
}

impl Failure {
    pub fn new(cause: Cause, message: impl Into<String>) -> Self {
        Self {
            cause,
            message: message.into(),
            advice: None,
            retry_after: None,
            streamed: false,
            provider_message: Box::default(),
        }
    }

    /// The same failure, with `advice` in place of the usual one for its cause.
    pub fn with_advice(self, advice: impl Into<String>) -> Self {
        Self {
            advice: Some(advice.into()),
            ..self
        }
    }
}

impl fmt::Display for Failure {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match &self.advice {
            Some(advice) => write!(f, "{}. {advice}", self.message.trim_end_matches('.')),
            None => write!(f, "{}", self.message),
        }
    }
}
