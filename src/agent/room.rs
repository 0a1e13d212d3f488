//! How full a model's context is, and what to give up when it is too full. Nothing here does I/O.
//!
//! All sizes are Tandem's own estimates. The window is scaled by how far the provider's count differs.

use super::context;
use crate::{
    config::Window,
    message::{Body, Message, Usage},
    model::{Overflow, estimate_tokens},
};

/// Shares of the room that the instructions, the tools and the turn's prompt leave.
const NEARLY_FULL: f64 = 0.85;
/// The running turn is touched only above this.
const TOLERABLE: f64 = 0.7;
/// What the older messages are brought down to, so that this is seldom needed.
const COMFORTABLE: f64 = 0.4;
/// A summary costs requests and detail, so it must replace at least this much.
const WORTH_A_SUMMARY: f64 = 0.15;

/// The lengths that tool results are cut to, in bytes. The first that is enough is taken.
const RESULT_LENGTHS: [usize; 10] = [
    256_000, 128_000, 64_000, 32_000, 16_000, 8000, 4000, 2000, 1000, 400,
];
/// Less than this many tokens is no gain, since a cut or a summary adds words of its own.
const SMALLEST_GAIN: usize = 50;

/// What to give up, the least missed first.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Stage {
    OldResults,
    OlderTurns,
    LatestResults,
    EarlierRounds,
}

impl Stage {
    pub const ALL: [Self; 4] = [
        Self::OldResults,
        Self::OlderTurns,
        Self::LatestResults,
        Self::EarlierRounds,
    ];
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Step {
    Shorten { before: usize, bytes: usize },
    Summarise { before: usize },
}

/// A request that is about to be made, or that was refused.
pub struct Load<'a> {
    pub messages: &'a [Message],
    /// What the model is sent of them.
    pub history: &'a [Body],
    pub sliding: Window,
    /// The estimated tokens of the instructions and the tools.
    pub fixed: usize,
    /// The position of the message that the turn answers.
    pub prompt: usize,
}

#[derive(Debug, Clone, Copy)]
pub struct Room {
    sliding: Window,
    prompt: usize,
    prompt_tokens: usize,
    /// What the window has for the messages beside the prompt.
    free: usize,
}

impl Load<'_> {
    fn estimate(&self) -> usize {
        self.fixed + size(self.history)
    }

    /// `None` unless the context is nearly full. `window` is the model's, if it knows it by now.
    pub fn near_limit(&self, model: &str, window: Option<u64>) -> Option<Room> {
        let report = latest_report(self.messages);
        let own_report = report.as_ref().filter(|report| report.model == model);
        let window = window.or(own_report.and_then(|report| report.usage.context_window))?;

        // A server that truncates reports too little, so the estimate is a floor.
        let reported = report.map_or(0, |report| {
            report.since.saturating_add(report.usage.tokens() as usize)
        });
        let used = reported.max(self.estimate() / 4 * 3).max(1);

        let room = self.room(window as f64 / used as f64)?;
        (size(self.history) > room.budget(NEARLY_FULL)).then_some(room)
    }

    /// `None` if the instructions, the tools and the prompt alone are too much.
    pub fn after_overflow(&self, overflow: Overflow) -> Option<Room> {
        // Without sizes, all that is known is that this much did not fit.
        let share_that_fits = match overflow {
            Overflow {
                window: Some(window),
                sent: Some(sent),
            } => window as f64 / sent as f64,
            Overflow {
                window: Some(window),
                sent: None,
            } => window as f64 / self.estimate().max(1) as f64,
            Overflow { window: None, .. } => 1.0,
        };
        self.room(share_that_fits.min(1.0))
    }

    fn room(&self, share_that_fits: f64) -> Option<Room> {
        let window = (self.estimate() as f64 * share_that_fits) as usize;
        let prompt_tokens = self
            .messages
            .get(self.prompt)
            .map_or(0, |message| estimate_tokens(&message.body));

        let free = window.checked_sub(self.fixed + prompt_tokens)?;
        Some(Room {
            sliding: self.sliding,
            prompt: self.prompt,
            prompt_tokens,
            free,
        })
    }
}

impl Room {
    fn budget(&self, share: f64) -> usize {
        self.prompt_tokens
            .saturating_add((self.free as f64 * share) as usize)
    }

    pub fn size_of(&self, messages: &[Message]) -> usize {
        size(&context::project(messages, self.sliding))
    }

    /// Whether the context is so much smaller than it was `before` that another request is worth making.
    pub fn has_freed_enough(&self, before: usize, messages: &[Message]) -> bool {
        self.size_of(messages) + SMALLEST_GAIN <= before
    }

    /// What `stage` should do to the record as it now stands, if anything.
    pub fn plan(&self, stage: Stage, messages: &[Message]) -> Option<Step> {
        let is_reply = |message: &Message| matches!(message.body, Body::Assistant(_));
        let latest_round = messages
            .iter()
            .rposition(is_reply)
            .filter(|position| *position > self.prompt);

        match stage {
            Stage::OldResults => self.shorten(
                messages,
                latest_round.unwrap_or(messages.len()),
                COMFORTABLE,
            ),
            Stage::OlderTurns => self.summarise(messages, self.prompt, COMFORTABLE),
            Stage::LatestResults => self.shorten(messages, messages.len(), TOLERABLE),
            Stage::EarlierRounds => {
                // A summary within a turn keeps the latest message of the user's, which must be the prompt.
                let is_plain_turn = context::latest_prompt(messages) == Some(self.prompt);
                let latest_round = latest_round.filter(|_| is_plain_turn)?;

                // A call's own arguments may be what does not fit.
                let left = self
                    .size_of(messages)
                    .saturating_sub(self.replaced(messages, latest_round));
                let before = if left > self.budget(NEARLY_FULL) {
                    messages.len()
                } else {
                    latest_round
                };
                self.summarise(messages, before, TOLERABLE)
            }
        }
    }

    fn shorten(&self, messages: &[Message], before: usize, share: f64) -> Option<Step> {
        let now = self.size_of(messages);
        if now <= self.budget(share) {
            return None;
        }

        let mut trial = messages.to_vec();
        let mut step = None;
        for bytes in RESULT_LENGTHS {
            trial.truncate(messages.len());
            trial.push(Message {
                agent: String::new(),
                mode: None,
                body: Body::Shortened { before, bytes },
            });

            let then = self.size_of(&trial);
            if then + SMALLEST_GAIN <= now {
                step = Some(Step::Shorten { before, bytes });
            }
            if step.is_some() && then <= self.budget(share) {
                break;
            }
        }
        step
    }

    /// The size of what a summary up to `before` would take out of the context.
    fn replaced(&self, messages: &[Message], before: usize) -> usize {
        let kept = if before > self.prompt {
            self.prompt_tokens
        } else {
            0
        };
        size(&context::to_summarise(messages, self.sliding, before)).saturating_sub(kept)
    }

    fn summarise(&self, messages: &[Message], before: usize, share: f64) -> Option<Step> {
        let now = self.size_of(messages);
        let replaced = self.replaced(messages, before);
        let is_worth_it =
            replaced as f64 >= self.free as f64 * WORTH_A_SUMMARY && replaced >= SMALLEST_GAIN;

        (now > self.budget(share) && is_worth_it).then_some(Step::Summarise { before })
    }
}

fn size(history: &[Body]) -> usize {
    history.iter().map(estimate_tokens).sum()
}

/// What a provider last said of the context's size.
struct Report<'a> {
    model: &'a str,
    usage: Usage,
    /// The estimated tokens of what has been added since.
    since: usize,
}

/// `None` if the context has been made smaller since.
fn latest_report(messages: &[Message]) -> Option<Report<'_>> {
    let mut since = 0;
    for message in messages.iter().rev() {
        match &message.body {
            Body::Summary { .. } | Body::Shortened { .. } | Body::Mark { .. } => return None,
            Body::Assistant(reply) if reply.usage.is_some() => {
                return Some(Report {
                    model: &reply.model,
                    usage: reply.usage?,
                    since,
                });
            }
            Body::Tool(result) => {
                since += estimate_tokens(&Body::Tool(context::capped(result.clone(), None)))
            }
            body @ (Body::User(_) | Body::Assistant(_)) => since += estimate_tokens(body),
            _ => {}
        }
    }
    None
}
