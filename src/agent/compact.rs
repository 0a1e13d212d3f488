//! Makes the context smaller, by cutting tool results and by summaries. The record only grows.

use super::{
    Controls, RunError, RunResult, Session, context,
    room::{Room, Stage, Step},
    spending::Spending,
    summary::Summariser,
    transcript,
};
use crate::{
    config::Window,
    message::{Body, ErrorKind, Event, Events, Message, SeenNotices},
    text::invalid,
};

/// What a summary is to cover, and what it may cost.
#[derive(Default)]
struct Scope<'a> {
    before: usize,
    sliding: Window,
    focus: &'a str,
    spending: Spending,
}

impl Session {
    /// Summarises all but the latest turn. `focus` says what matters most.
    pub async fn compact(
        &mut self,
        focus: &str,
        events: &Events,
        controls: &Controls,
    ) -> RunResult {
        let latest = context::latest_prompt(&self.messages);
        let ending = match latest.filter(|position| *position > 0) {
            Some(before) => {
                self.summarise(
                    Scope {
                        before,
                        focus,
                        ..Scope::default()
                    },
                    events,
                    controls,
                )
                .await
            }
            None => Err(invalid!("there are no older turns to summarise").into()),
        };

        let has_begun = !matches!(&ending, Err(error) if error.kind == ErrorKind::Input);
        self.conclude(ending, has_begun, events).await
    }

    /// Gives up as little as will fit `room`, and says what. Returns whether that freed anything.
    pub(super) async fn make_room(
        &mut self,
        room: Room,
        spending: Spending,
        events: &Events,
        controls: &Controls,
    ) -> Result<bool, RunError> {
        let start = self.messages.len();
        let size = room.size_of(&self.messages);

        for stage in Stage::ALL {
            let Some(step) = room.plan(stage, &self.messages) else {
                continue;
            };
            self.notify(announcement(stage, step), events).await?;

            match step {
                Step::Shorten { before, bytes } => {
                    self.record(Body::Shortened { before, bytes }, events)
                        .await?
                }
                Step::Summarise { before } => {
                    let sliding = self.profile()?.context;
                    let spending = spending.plus(self.usage_since(start));
                    self.summarise(
                        Scope {
                            before,
                            sliding,
                            spending,
                            focus: "",
                        },
                        events,
                        controls,
                    )
                    .await?;
                }
            }
        }
        Ok(room.has_freed_enough(size, &self.messages))
    }

    async fn summarise(
        &mut self,
        Scope {
            before,
            sliding,
            focus,
            spending,
        }: Scope<'_>,
        events: &Events,
        controls: &Controls,
    ) -> RunResult {
        let model = self
            .workspace
            .model(&self.info.model_name(&self.workspace.config)?)?;

        // A summary that reached into the latest turn must not be undone.
        let before = context::latest_summary(&self.messages)
            .map_or(before, |(_, earlier)| before.max(earlier));
        let as_text = |body| {
            transcript::markdown(&Message {
                agent: String::new(),
                mode: None,
                body,
            })
        };
        let older = context::to_summarise(&self.messages, sliding, before);
        let texts: Vec<String> = older
            .into_iter()
            .map(with_attached_text)
            .filter_map(as_text)
            .collect();

        // Its text is no reply, and its requests can be logged only once it has ended.
        let (later, mut kept) = Events::channel();
        let outer = events.clone();
        let heard = Events::new(move |event| match event {
            Event::Exchange(_) | Event::Notice { .. } => later.emit(event),
            Event::Usage(_) | Event::Delay { .. } | Event::Retry { .. } => outer.emit(event),
            _ => {}
        });

        let caller = self.caller(&heard)?;
        let hooks = &self.workspace.tools.hooks;
        let summariser = Summariser {
            model: &model,
            focus,
            hooks,
            caller: &caller,
            spending,
        };
        let outcome = controls
            .cancel
            .run_until_cancelled(summariser.summarise(&texts.join("\n\n")))
            .await;
        let mut seen = SeenNotices::default();
        while let Ok(event) = kept.try_recv() {
            match event {
                Event::Exchange(exchange) => self.log(&exchange, events).await?,
                Event::Notice { text } if seen.is_new(&text) => self.notify(text, events).await?,
                _ => {}
            }
        }

        let (text, usage) = outcome.ok_or_else(RunError::cancelled)??;
        self.record(
            Body::Summary {
                text: text.clone(),
                before,
                usage: Some(usage),
            },
            events,
        )
        .await?;
        Ok(text.into())
    }
}

fn with_attached_text(mut body: Body) -> Body {
    if let Body::User(prompt) = &mut body {
        prompt.inline_text_files();
    }
    body
}

fn announcement(stage: Stage, step: Step) -> String {
    let what = match (stage, step) {
        (Stage::OldResults, Step::Shorten { bytes, .. }) => {
            format!("older tool results are shortened to {bytes} bytes of text")
        }
        (_, Step::Shorten { bytes, .. }) => {
            format!("the latest tool results are shortened to {bytes} bytes of text")
        }
        (Stage::EarlierRounds, _) => "this turn's earlier steps are summarised".to_owned(),
        _ => "the earlier turns are summarised".to_owned(),
    };
    format!("The model's context is full, so {what}. The session keeps everything.")
}
