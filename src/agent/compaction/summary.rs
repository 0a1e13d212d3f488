//! Has a model summarise a text of any length: piece by piece, each with the summary so far.

use crate::{
    agent::{
        RunError,
        guard::{self, ModelError},
        round,
        spending::Spending,
    },
    message::{Body, ErrorKind, Event, Reply, Usage},
    model::{BYTES_PER_TOKEN, Cause, Model, Request},
    tools::{Caller, hooks::Hooks},
};

const INSTRUCTIONS: &str = "Summarise this conversation for the assistant that will carry it on. \
    Keep the goal, the facts found, the decisions, names, paths and numbers, and what is still \
    open. Reply with the summary alone.";
/// A model that cannot take a piece of this many bytes cannot summarise at all.
const MIN_PIECE_BYTES: usize = 500;
/// A summary may have one word for so many bytes of a piece, which leaves room for the next piece.
const PIECE_BYTES_PER_WORD: usize = 30;
const MIN_WORDS: usize = 50;
const MAX_WORDS: usize = 2000;
/// A weak model may never stop, so it is cut off at this many tokens for each word asked for.
const TOKENS_PER_WORD: usize = 2;

/// Why the context was not made smaller.
pub enum CompactionError {
    /// The model gave no summary. The turn's own request may still succeed.
    NoSummary(RunError),
    /// The turn cannot go on.
    Fatal(RunError),
}

impl From<ModelError> for CompactionError {
    fn from(error: ModelError) -> Self {
        match error {
            ModelError::Failed(failure) if !failure.cause.is_fatal() => {
                Self::NoSummary(failure.into())
            }
            fatal => Self::Fatal(fatal.into()),
        }
    }
}

impl From<RunError> for CompactionError {
    fn from(error: RunError) -> Self {
        Self::Fatal(error)
    }
}

impl From<anyhow::Error> for CompactionError {
    fn from(error: anyhow::Error) -> Self {
        Self::Fatal(error.into())
    }
}

impl From<CompactionError> for RunError {
    fn from(error: CompactionError) -> Self {
        let (CompactionError::NoSummary(error) | CompactionError::Fatal(error)) = error;
        error
    }
}

/// A summary, and what its requests used.
#[derive(Default)]
pub struct Summary {
    pub text: String,
    pub usage: Usage,
}

/// Asks `model` for a summary, through the `before_request` hooks and within the turn's limits.
pub struct Summariser<'a> {
    pub model: &'a Model,
    /// What matters most.
    pub focus: &'a str,
    pub hooks: &'a Hooks,
    pub caller: &'a Caller,
    pub spending: Spending,
}

impl Summariser<'_> {
    pub async fn summarise(&self, text: &str) -> Result<Summary, CompactionError> {
        let mut summary = Summary::default();
        let mut rest = text;
        let mut piece_bytes = usize::MAX;

        while !rest.is_empty() || summary.text.is_empty() {
            self.check_limits(summary.usage)?;

            piece_bytes = piece_bytes.min(self.half_the_window());
            let piece = first_piece(rest, piece_bytes);
            if piece.len() < text.len() {
                let percent = (text.len() - rest.len()) * 100 / text.len();
                let message = format!("Summarising in pieces: {percent}% done");
                self.caller.events.emit(Event::Delay { message });
            }

            let words = (piece_bytes / PIECE_BYTES_PER_WORD).clamp(MIN_WORDS, MAX_WORDS);
            let request = self.request(&summary.text, piece, words);
            let request = round::before_request(request, self.hooks, self.caller).await?;

            match self.ask(request, words).await {
                Ok(reply) => {
                    summary.usage += reply.usage.unwrap_or_default();
                    summary.text = whole_text(reply)?;
                    rest = &rest[piece.len()..];
                }
                Err(error) if may_be_overflow(&error) && piece.len() > MIN_PIECE_BYTES => {
                    piece_bytes = piece.len() / 2;
                }
                Err(error) => return Err(error.into()),
            }
        }
        Ok(summary)
    }

    fn check_limits(&self, used: Usage) -> Result<(), RunError> {
        let Some(reason) = self.spending.plus(used).exceeded() else {
            return Ok(());
        };

        let message = format!("{reason}, while making room; /compact has no such limit");
        Err(RunError::new(ErrorKind::Limit, message))
    }

    /// In bytes. The other half is for the summary so far, the reply, and the estimate's error.
    fn half_the_window(&self) -> usize {
        let Some(window) = self.model.window() else {
            return usize::MAX;
        };

        let tokens = usize::try_from(window / 2).unwrap_or(usize::MAX);
        tokens.saturating_mul(BYTES_PER_TOKEN).max(MIN_PIECE_BYTES)
    }

    fn request(&self, so_far: &str, piece: &str, words: usize) -> Request {
        let system = format!("{INSTRUCTIONS} Use at most {words} words. {}", self.focus);
        let text = if so_far.is_empty() {
            piece.to_owned()
        } else {
            format!(
                "A summary of the conversation up to here:\n\n{so_far}\n\nIt goes on:\n\n{piece}"
            )
        };

        Request {
            system: system.trim_end().to_owned(),
            messages: vec![Body::user(text)],
            restartable: true,
            ..Request::default()
        }
    }

    async fn ask(&self, mut request: Request, words: usize) -> Result<Reply, ModelError> {
        let events = &self.caller.events;
        let max_tokens = words * TOKENS_PER_WORD;
        request
            .parameters
            .insert("max_tokens".into(), max_tokens.into());

        let mut reply = guard::complete(self.model, &request, events).await?;
        if !reply.cut_off {
            return Ok(reply);
        }
        if reply.text.len() >= words * BYTES_PER_TOKEN {
            let text = "The summary ran too long, and its end is cut off.".to_owned();
            events.emit(Event::Notice { text });
            reply.cut_off = false;
            return Ok(reply);
        }

        // The model spent the limit on thinking.
        request.parameters.shift_remove("max_tokens");
        let mut second = guard::complete(self.model, &request, events).await?;
        second.usage = Some(reply.usage.into_iter().chain(second.usage).sum());
        Ok(second)
    }
}

/// A refusal that says no more may be an overflow in unknown words.
fn may_be_overflow(error: &ModelError) -> bool {
    match error {
        ModelError::Failed(failure) => {
            matches!(failure.cause, Cause::Overflow(_) | Cause::Rejected)
        }
        ModelError::Panicked(_) => false,
    }
}

fn whole_text(reply: Reply) -> Result<String, CompactionError> {
    if reply.text.trim().is_empty() || reply.cut_off {
        let message = "the model gave no whole summary, so the context is unchanged; \
                       try /compact again, or another model";
        let error = RunError::new(ErrorKind::Provider, message);
        return Err(CompactionError::NoSummary(error));
    }
    Ok(reply.text)
}

/// At most `max_bytes`, ending at a line's end where one is in the last quarter.
fn first_piece(text: &str, max_bytes: usize) -> &str {
    if text.len() <= max_bytes {
        return text;
    }

    let piece = &text[..text.floor_char_boundary(max_bytes)];
    match piece.rfind('\n') {
        Some(end) if end > max_bytes / 4 * 3 => &piece[..=end],
        _ => piece,
    }
}
