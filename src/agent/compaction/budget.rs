//! How full a model's context is, and what to give up when it is too full. Nothing here does I/O.
//!
//! All sizes are Tandem's own estimates, in tokens. The model's window is scaled by how far the
//! provider's count differs from them.

use crate::{
    agent::context,
    config::Window,
    message::{Body, Message, Usage},
    model::{Overflow, estimate_tokens},
};

// These are shares of the tokens that the instructions, the tools and the turn's prompt leave.

/// Compaction starts above this.
const NEARLY_FULL: f64 = 0.85;
/// The running turn is touched only above this.
const RUNNING_TURN_TARGET: f64 = 0.7;
/// What the older messages are brought down to, so that compaction is seldom needed.
const OLDER_TURNS_TARGET: f64 = 0.4;
/// A summary costs requests and detail, so it must replace at least this much.
const MIN_SUMMARISED: f64 = 0.15;

/// The lengths that tool results are cut to, in bytes. The first that is enough is taken.
const RESULT_LENGTHS: [usize; 10] = [
    256_000, 128_000, 64_000, 32_000, 16_000, 8000, 4000, 2000, 1000, 400,
];
/// Less than this many tokens is no gain, since a cut or a summary adds words of its own.
const MIN_GAIN: usize = 50;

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

/// A way to make the messages before the position `before` smaller.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Reduction {
    Shorten { before: usize, bytes: usize },
    Summarise { before: usize },
}

/// The size of a request that is about to be made, or that was refused.
pub struct ContextSize<'a> {
    pub messages: &'a [Message],
    /// What the model is sent of them.
    pub history: &'a [Body],
    pub sliding_window: Window,
    /// The instructions and the tools.
    pub fixed_tokens: usize,
    /// The position of the message that the turn answers.
    pub prompt_position: usize,
}

/// How many tokens the history may take.
#[derive(Debug, Clone, Copy)]
pub struct Budget {
    sliding_window: Window,
    prompt_position: usize,
    prompt_tokens: usize,
    /// What the model's window has for the messages beside the prompt.
    free_tokens: usize,
}

impl ContextSize<'_> {
    /// `None` unless the context is nearly full. `window` is the model's, if it is known by now.
    pub fn near_limit(&self, model: &str, window: Option<u64>) -> Option<Budget> {
        let report = latest_report(self.messages);
        let reported_window = match &report {
            Some(report) if report.model == model => report.usage.context_window,
            _ => None,
        };

        let window = window.or(reported_window)?;

        // A server that truncates reports too little, so most of the estimate counts anyway.
        let reported = report.map_or(0, |report| report.tokens());
        let used = reported.max(self.estimate() / 4 * 3).max(1);

        let budget = self.budget(window as f64 / used as f64)?;
        (size(self.history) > budget.tokens_at(NEARLY_FULL)).then_some(budget)
    }

    /// `None` if the instructions, the tools and the prompt alone are too much.
    pub fn after_overflow(&self, overflow: Overflow) -> Option<Budget> {
        let share_that_fits = match (overflow.window, overflow.sent) {
            (Some(window), Some(sent)) => window as f64 / sent as f64,
            (Some(window), None) => window as f64 / self.estimate().max(1) as f64,
            // Without sizes, all that is known is that this much did not fit.
            (None, _) => 1.0,
        };
        self.budget(share_that_fits.min(1.0))
    }

    fn estimate(&self) -> usize {
        self.fixed_tokens + size(self.history)
    }

    fn budget(&self, share_that_fits: f64) -> Option<Budget> {
        let window = (self.estimate() as f64 * share_that_fits) as usize;
        let prompt = self.messages.get(self.prompt_position);
        let prompt_tokens = prompt.map_or(0, |message| estimate_tokens(&message.body));

        Some(Budget {
            sliding_window: self.sliding_window,
            prompt_position: self.prompt_position,
            prompt_tokens,
            free_tokens: window.checked_sub(self.fixed_tokens + prompt_tokens)?,
        })
    }
}

impl Budget {
    /// The size of the context that `messages` give.
    pub fn size_of(&self, messages: &[Message]) -> usize {
        size(&context::project(messages, self.sliding_window))
    }

    /// Whether the context is so much smaller that another request is worth making.
    pub fn has_shrunk_from(&self, earlier_size: usize, messages: &[Message]) -> bool {
        self.size_of(messages) + MIN_GAIN <= earlier_size
    }

    /// What `stage` should do to the record as it stands, if anything.
    pub fn plan(&self, stage: Stage, messages: &[Message]) -> Option<Reduction> {
        match stage {
            Stage::OldResults => {
                let before = self.latest_round(messages).unwrap_or(messages.len());
                self.shorten(messages, before, OLDER_TURNS_TARGET)
            }
            Stage::OlderTurns => self.summarise(messages, self.prompt_position, OLDER_TURNS_TARGET),
            Stage::LatestResults => self.shorten(messages, messages.len(), RUNNING_TURN_TARGET),
            Stage::EarlierRounds => self.summarise_earlier_rounds(messages),
        }
    }

    /// The size of a history that takes `share` of the free tokens.
    fn tokens_at(&self, share: f64) -> usize {
        let beside_prompt = (self.free_tokens as f64 * share) as usize;
        self.prompt_tokens.saturating_add(beside_prompt)
    }

    /// The position of the running turn's latest reply.
    fn latest_round(&self, messages: &[Message]) -> Option<usize> {
        let is_reply = |message: &Message| matches!(message.body, Body::Assistant(_));
        let latest_reply = messages.iter().rposition(is_reply);
        latest_reply.filter(|position| *position > self.prompt_position)
    }

    fn shorten(&self, messages: &[Message], before: usize, share: f64) -> Option<Reduction> {
        let current_size = self.size_of(messages);
        let target = self.tokens_at(share);
        if current_size <= target {
            return None;
        }

        let mut trial = messages.to_vec();
        let mut reduction = None;
        for bytes in RESULT_LENGTHS {
            trial.push(Message::unattributed(Body::Shortened { before, bytes }));
            let new_size = self.size_of(&trial);
            trial.pop();

            if new_size + MIN_GAIN <= current_size {
                reduction = Some(Reduction::Shorten { before, bytes });
            }
            if reduction.is_some() && new_size <= target {
                break;
            }
        }
        reduction
    }

    fn summarise(&self, messages: &[Message], before: usize, share: f64) -> Option<Reduction> {
        let replaced = self.replaced_by_summary(messages, before);
        let is_worth_it =
            replaced as f64 >= self.free_tokens as f64 * MIN_SUMMARISED && replaced >= MIN_GAIN;
        let is_needed = self.size_of(messages) > self.tokens_at(share);

        (is_needed && is_worth_it).then_some(Reduction::Summarise { before })
    }

    fn summarise_earlier_rounds(&self, messages: &[Message]) -> Option<Reduction> {
        // A summary within a turn keeps the user's latest message, which must be the prompt.
        if context::latest_prompt(messages) != Some(self.prompt_position) {
            return None;
        }

        let latest_round = self.latest_round(messages)?;

        // The latest call's own arguments may be what does not fit.
        let replaced = self.replaced_by_summary(messages, latest_round);
        let remaining = self.size_of(messages).saturating_sub(replaced);
        let before = if remaining > self.tokens_at(NEARLY_FULL) {
            messages.len()
        } else {
            latest_round
        };
        self.summarise(messages, before, RUNNING_TURN_TARGET)
    }

    /// The size of what a summary up to `before` would take out of the context.
    fn replaced_by_summary(&self, messages: &[Message], before: usize) -> usize {
        let covered = size(&context::to_summarise(
            messages,
            self.sliding_window,
            before,
        ));

        // The prompt stays beside a summary that covers it.
        if before > self.prompt_position {
            covered.saturating_sub(self.prompt_tokens)
        } else {
            covered
        }
    }
}

fn size(history: &[Body]) -> usize {
    history.iter().map(estimate_tokens).sum()
}

/// What a provider last said of the context's size.
struct UsageReport<'a> {
    model: &'a str,
    usage: Usage,
    /// The estimated tokens of what has been added since.
    added_tokens: usize,
}

impl UsageReport<'_> {
    fn tokens(&self) -> usize {
        self.added_tokens
            .saturating_add(self.usage.tokens() as usize)
    }
}

/// `None` if the context has been made smaller since.
fn latest_report(messages: &[Message]) -> Option<UsageReport<'_>> {
    let mut added_tokens = 0;

    for message in messages.iter().rev() {
        match &message.body {
            Body::Summary { .. } | Body::Shortened { .. } | Body::Mark { .. } => return None,
            Body::Assistant(reply) if reply.usage.is_some() => {
                return Some(UsageReport {
                    model: &reply.model,
                    usage: reply.usage?,
                    added_tokens,
                });
            }
            Body::Tool(result) => {
                let as_sent = context::capped(result.clone(), None);
                added_tokens += estimate_tokens(&Body::Tool(as_sent));
            }
            body @ (Body::User(_) | Body::Assistant(_)) => added_tokens += estimate_tokens(body),
            Body::Step(_) | Body::Notice(_) | Body::Error(_) => {}
        }
    }
    None
}
