//! Makes the context smaller, by cutting tool results and by summaries. The record only grows.
//!
//! `budget` works out how full the context is and what should go, and `summary` has a model write
//! a summary. The [`Compactor`] records each step as a message, which `context` then obeys.

mod budget;
mod summary;

use super::{Controls, RunError, RunResult, Session, context, spending::Spending, transcript};
use crate::{
    config::Window,
    message::{Body, ErrorKind, Event, Events, Message, SeenNotices},
};
pub use budget::{Budget, ContextSize};
use budget::{Reduction, Stage};
pub use summary::CompactionError;
use summary::{Summariser, Summary};

impl Session {
    /// Summarises all but the latest turn. `focus` says what matters most.
    pub async fn compact(
        &mut self,
        focus: &str,
        events: &Events,
        controls: &Controls,
    ) -> RunResult {
        let mut compactor = Compactor::new(self, events, controls);
        let error: RunError = match compactor.summarise_older_turns(focus).await {
            Ok(summary) => return Ok(summary.into()),
            Err(error) => error.into(),
        };

        // A mistake in asking for it is no part of the conversation.
        if error.kind == ErrorKind::Input {
            return Err(self.report_failure(error, events).await);
        }
        Err(self.record_failure(error, events).await)
    }
}

/// Compacts one session's context.
pub struct Compactor<'a> {
    session: &'a mut Session,
    events: &'a Events,
    controls: &'a Controls,
}

/// What a summary is to cover, and what it may cost.
#[derive(Default)]
struct SummaryPlan<'a> {
    /// It stands for the messages before this position.
    before: usize,
    sliding_window: Window,
    focus: &'a str,
    spending: Spending,
}

impl<'a> Compactor<'a> {
    pub fn new(session: &'a mut Session, events: &'a Events, controls: &'a Controls) -> Self {
        Self {
            session,
            events,
            controls,
        }
    }

    /// Gives up as little as will fit `budget`, and says what. Returns whether the context shrank.
    pub async fn fit(
        &mut self,
        budget: Budget,
        spending: Spending,
    ) -> Result<bool, CompactionError> {
        let length_before = self.session.messages.len();
        let size_before = budget.size_of(&self.session.messages);

        for stage in Stage::ALL {
            let Some(reduction) = budget.plan(stage, &self.session.messages) else {
                continue;
            };
            tracing::info!(session = %self.session.info.id, ?stage, ?reduction, "compacting");
            self.session
                .notify(announcement(stage, reduction), self.events)
                .await?;

            let spent_here = self.session.usage_since(length_before);
            self.reduce(reduction, spending.plus(spent_here)).await?;
        }

        Ok(budget.has_shrunk_from(size_before, &self.session.messages))
    }

    async fn reduce(
        &mut self,
        reduction: Reduction,
        spending: Spending,
    ) -> Result<(), CompactionError> {
        match reduction {
            Reduction::Shorten { before, bytes } => {
                let body = Body::Shortened { before, bytes };
                self.session.record(body, self.events).await?;
            }
            Reduction::Summarise { before } => {
                let plan = SummaryPlan {
                    before,
                    sliding_window: self.session.profile()?.context,
                    focus: "",
                    spending,
                };
                self.summarise(plan).await?;
            }
        }
        Ok(())
    }

    async fn summarise_older_turns(&mut self, focus: &str) -> Result<String, CompactionError> {
        let before = context::latest_prompt(&self.session.messages).unwrap_or(0);
        if before == 0 {
            return Err(RunError::input("there are no older turns to summarise").into());
        }

        let plan = SummaryPlan {
            before,
            focus,
            ..SummaryPlan::default()
        };
        self.summarise(plan).await
    }

    /// Records a summary, and returns its text.
    async fn summarise(&mut self, mut plan: SummaryPlan<'_>) -> Result<String, CompactionError> {
        // A summary that reached into the latest turn must not be undone.
        if let Some((_, earlier)) = context::latest_summary(&self.session.messages) {
            plan.before = plan.before.max(earlier);
        }

        let Summary { text, usage } = self.ask_for_summary(&plan).await?;
        tracing::info!(
            session = %self.session.info.id,
            before = plan.before,
            tokens = usage.tokens(),
            "summarised"
        );

        let body = Body::Summary {
            text: text.clone(),
            before: plan.before,
            usage: Some(usage),
        };

        self.session.record(body, self.events).await?;
        Ok(text)
    }

    async fn ask_for_summary(
        &mut self,
        plan: &SummaryPlan<'_>,
    ) -> Result<Summary, CompactionError> {
        let model = self.session.model()?;
        let older = context::to_summarise(&self.session.messages, plan.sliding_window, plan.before);
        let text = as_markdown(older);

        // The summary's text is no reply, and its requests can be logged only once it has ended.
        let (to_record, mut unrecorded) = Events::channel();
        let to_show = self.events.clone();
        let summary_events = Events::new(move |event| match event {
            Event::Exchange(_) | Event::Notice { .. } => to_record.emit(event),
            Event::Usage(_) | Event::Delay { .. } | Event::Retry { .. } => to_show.emit(event),
            _ => {}
        });

        let caller = self.session.caller(&summary_events)?;
        let summariser = Summariser {
            model: &model,
            focus: plan.focus,
            hooks: self.session.hooks(),
            caller: &caller,
            spending: plan.spending,
        };

        let summarising = summariser.summarise(&text);
        let outcome = self.controls.unless_cancelled(summarising).await;

        let mut seen = SeenNotices::default();
        while let Ok(event) = unrecorded.try_recv() {
            match event {
                Event::Exchange(exchange) => {
                    self.session.log_exchange(&exchange, self.events).await?
                }
                Event::Notice { text } if seen.is_new(&text) => {
                    self.session.notify(text, self.events).await?;
                }
                _ => {}
            }
        }
        outcome?
    }
}

/// The messages as a model is given them to summarise, with the text of their attachments.
fn as_markdown(bodies: Vec<Body>) -> String {
    let mut parts = Vec::new();
    for mut body in bodies {
        if let Body::User(prompt) = &mut body {
            prompt.inline_text_files();
        }
        parts.extend(transcript::markdown(&Message::unattributed(body)));
    }
    parts.join("\n\n")
}

fn announcement(stage: Stage, reduction: Reduction) -> String {
    let change = match (stage, reduction) {
        (Stage::OldResults, Reduction::Shorten { bytes, .. }) => {
            format!("older tool results are shortened to {bytes} bytes of text")
        }
        (_, Reduction::Shorten { bytes, .. }) => {
            format!("the latest tool results are shortened to {bytes} bytes of text")
        }
        (Stage::EarlierRounds, _) => "this turn's earlier steps are summarised".to_owned(),
        _ => "the earlier turns are summarised".to_owned(),
    };
    format!("The model's context is full, so {change}. The session keeps everything.")
}
