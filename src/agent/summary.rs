//! Has a model summarise a text of any length: piece by piece, each with the summary so far.

use super::{RunError, round, spending::Spending};
use crate::{
    message::{Body, ErrorKind, Event, Reply, Usage},
    model::{BYTES_A_TOKEN, Cause, Failure, Model, Request},
    tools::{Caller, hooks::Hooks},
};

const INSTRUCTIONS: &str = "Summarise this conversation for the assistant that will carry it on. \
    Keep the goal, the facts found, the decisions, names, paths and numbers, and what is still open. \
    Reply with the summary alone.";
/// A model that cannot take a piece of this many bytes cannot summarise at all.
const SMALLEST_PIECE: usize = 500;
/// A summary is asked to have a word for each so many bytes of a piece, which leaves room for the next.
const BYTES_FOR_A_WORD: usize = 30;
const FEWEST_WORDS: usize = 50;
const MOST_WORDS: usize = 2000;
/// A weak model may never stop, so a summary is cut off at this many tokens for each word asked for.
const TOKENS_FOR_A_WORD: usize = 2;

pub struct Summariser<'a> {
    pub model: &'a Model,
    /// What matters most.
    pub focus: &'a str,
    pub hooks: &'a Hooks,
    pub caller: &'a Caller,
    pub spending: Spending,
}

impl Summariser<'_> {
    pub async fn summarise(&self, text: &str) -> Result<(String, Usage), RunError> {
        let mut summary = String::new();
        let mut usage = Usage::default();
        let mut rest = text;
        let mut piece_bytes = usize::MAX;

        while !rest.is_empty() || summary.is_empty() {
            if let Some(reason) = self.spending.plus(usage).exceeded() {
                let message = format!("{reason}, while making room; /compact has no such limit");
                return Err(RunError::new(ErrorKind::Limit, message));
            }

            piece_bytes = piece_bytes.min(self.half_the_window());
            let piece = first_piece(rest, piece_bytes);
            if piece.len() < text.len() {
                let percent = (text.len() - rest.len()) * 100 / text.len();
                self.caller.events.emit(Event::Delay {
                    message: format!("Summarising in pieces: {percent}% done"),
                });
            }

            let words = (piece_bytes / BYTES_FOR_A_WORD).clamp(FEWEST_WORDS, MOST_WORDS);
            let request = round::through_hooks(
                self.request(&summary, piece, words),
                self.hooks,
                self.caller,
            )
            .await?;
            match self.ask(request, words).await {
                Ok(reply) => {
                    usage += reply.usage.unwrap_or_default();
                    summary = whole_text(reply)?;
                    rest = &rest[piece.len()..];
                }
                // A refusal that says no more may be an overflow in unknown words.
                Err(Failure {
                    cause: Cause::Overflow(_) | Cause::Rejected,
                    ..
                }) if piece.len() > SMALLEST_PIECE => {
                    piece_bytes = piece.len() / 2;
                }
                Err(failure) => return Err(failure.into()),
            }
        }
        Ok((summary, usage))
    }

    /// In bytes. The other half is for the summary so far, the reply, and the estimate's error.
    fn half_the_window(&self) -> usize {
        let tokens = self
            .model
            .window()
            .and_then(|window| usize::try_from(window / 2).ok());
        tokens.map_or(usize::MAX, |tokens| {
            tokens.saturating_mul(BYTES_A_TOKEN).max(SMALLEST_PIECE)
        })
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

    async fn ask(&self, mut request: Request, words: usize) -> Result<Reply, Failure> {
        request
            .parameters
            .insert("max_tokens".into(), (words * TOKENS_FOR_A_WORD).into());

        let reply = self.model.complete(&request, &self.caller.events).await?;
        if !reply.cut_off {
            return Ok(reply);
        }
        if reply.text.len() >= words * BYTES_A_TOKEN {
            let text = "The summary ran too long, and its end is cut off.".to_owned();
            self.caller.events.emit(Event::Notice { text });
            return Ok(Reply {
                cut_off: false,
                ..reply
            });
        }

        // The model spent the limit on thinking.
        request.parameters.shift_remove("max_tokens");
        let mut second = self.model.complete(&request, &self.caller.events).await?;
        second.usage = Some(reply.usage.into_iter().chain(second.usage).sum());
        Ok(second)
    }
}

fn whole_text(reply: Reply) -> Result<String, RunError> {
    if reply.text.trim().is_empty() || reply.cut_off {
        let message = "the model gave no whole summary, so the context is unchanged; try /compact again, or another model";
        return Err(RunError::new(ErrorKind::Provider, message));
    }
    Ok(reply.text)
}

/// At most `most` bytes, ending at a line's end where one is near.
fn first_piece(text: &str, most: usize) -> &str {
    if text.len() <= most {
        return text;
    }
    let piece = &text[..text.floor_char_boundary(most)];
    match piece.rfind('\n') {
        Some(end) if end > most / 4 * 3 => &piece[..=end],
        _ => piece,
    }
}
