//! Makes the context smaller, by cutting tool results and by summaries. The record only grows.

use super::{
    Controls, Ending, Halt, Session, context,
    room::{Room, Stage, Step},
    summary::Summariser,
    transcript,
};
use crate::{
    config::Window,
    message::{Body, ErrorKind, Event, Events, Message},
    text::invalid,
};

impl Session {
    /// Summarises all but the latest turn. `focus` says what matters most.
    pub async fn compact(&mut self, focus: &str, events: &Events, controls: &Controls) -> Ending {
        let latest = self.messages.iter().rposition(|message| matches!(message.body, Body::User(_)));
        let ending = match latest.filter(|position| *position > 0) {
            Some(before) => self.summarise(before, Window::default(), focus, events, controls).await,
            None => Err(invalid!("there are no older turns to summarise").into()),
        };

        let has_begun = !matches!(&ending, Err(halt) if halt.kind == ErrorKind::Input);
        self.conclude(ending, has_begun, events).await
    }

    /// Gives up as little as will fit `room`, and says what. Returns whether there was anything to give up.
    pub(super) async fn make_room(
        &mut self,
        room: Room,
        events: &Events,
        controls: &Controls,
    ) -> Result<bool, Halt> {
        let mut has_shrunk = false;
        for stage in Stage::ALL {
            let Some(step) = room.plan(stage, &self.messages) else { continue };
            self.notify(announcement(stage, step), events).await?;

            match step {
                Step::Shorten { before, bytes } => {
                    self.record(Body::Shortened { before, bytes }, events).await?
                }
                Step::Summarise { before } => {
                    let sliding = self.profile()?.context;
                    self.summarise(before, sliding, "", events, controls).await?;
                }
            }
            has_shrunk = true;
        }
        Ok(has_shrunk)
    }

    async fn summarise(
        &mut self,
        before: usize,
        sliding: Window,
        focus: &str,
        events: &Events,
        controls: &Controls,
    ) -> Ending {
        let model = self.workspace.model(&self.info.model_name(&self.workspace.config)?)?;

        // A summary that reached into the latest turn must not be undone.
        let before =
            context::latest_summary(&self.messages).map_or(before, |(_, earlier)| before.max(earlier));
        let as_text = |body| transcript::markdown(&Message { agent: String::new(), mode: None, body });
        let older = context::to_summarise(&self.messages, sliding, before);
        let texts: Vec<String> = older.into_iter().map(with_attached_text).filter_map(as_text).collect();

        // Its text is no reply, and its requests can be logged only once it has ended.
        let (later, mut kept) = Events::channel();
        let outer = events.clone();
        let heard = Events::new(move |event| match event {
            Event::Exchange(_) | Event::Notice { .. } => later.emit(event),
            Event::Usage(_) | Event::Delay { .. } | Event::Retry { .. } => outer.emit(event),
            _ => {}
        });

        let summariser = Summariser { model: &model, focus, events: &heard };
        let outcome = controls.cancel.run_until_cancelled(summariser.summarise(&texts.join("\n\n"))).await;
        while let Ok(event) = kept.try_recv() {
            match event {
                Event::Exchange(exchange) => self.log(&exchange, events).await?,
                Event::Notice { text } => self.notify(text, events).await?,
                _ => {}
            }
        }

        let (text, usage) = outcome.ok_or_else(Halt::cancelled)??;
        self.record(Body::Summary { text: text.clone(), before, usage: Some(usage) }, events).await?;
        Ok(text.into())
    }
}

fn with_attached_text(mut body: Body) -> Body {
    if let Body::User(prompt) = &mut body {
        prompt.text = prompt.full_text();
        prompt.attachments.retain(|file| !file.is_text());
    }
    body
}

fn announcement(stage: Stage, step: Step) -> String {
    let what = match (stage, step) {
        (Stage::OldResults, Step::Shorten { bytes, .. }) => {
            format!("older tool results are shortened to {bytes} bytes")
        }
        (_, Step::Shorten { bytes, .. }) => format!("the latest tool results are shortened to {bytes} bytes"),
        (Stage::EarlierRounds, _) => "this turn's earlier steps are summarised".to_owned(),
        _ => "the earlier turns are summarised".to_owned(),
    };
    format!("The model's context is full, so {what}. The session keeps everything.")
}
