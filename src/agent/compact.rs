//! Has the model summarise the older messages, so that the context shrinks and the record does not.

use anyhow::Result;

use super::{Control, Controls, Ending, Session, context, setup::Setup, transcript};
use crate::{
    message::{Body, ErrorKind, Event, Events, Message},
    model::Request,
    text::invalid,
};

const INSTRUCTIONS: &str = "Summarise this conversation for the assistant that will carry it on. \
    Keep the goal, the facts found, the decisions, names, paths and numbers, and what is still open. \
    Reply with the summary alone.";

impl Session {
    /// Summarises all but the latest turn. `focus` says what matters most.
    pub async fn compact(&mut self, focus: &str, events: &Events, controls: &mut Controls) -> Ending {
        let ending = self.summarise(focus, events, controls).await;
        self.finish(ending, events)
    }

    async fn summarise(&mut self, focus: &str, events: &Events, controls: &mut Controls) -> Result<Ending> {
        let setup = Setup::of(self)?;
        let latest = self.messages.iter().rposition(|message| matches!(message.body, Body::User(_)));
        let before = latest
            .filter(|position| *position > 0)
            .ok_or_else(|| invalid!("there are no older turns to summarise"))?;
        let is_older = |(position, message): &(usize, &Message)| {
            *position < before || matches!(message.body, Body::Mark { .. } | Body::Summary { .. })
        };
        let older: Vec<Message> =
            self.messages.iter().enumerate().filter(is_older).map(|(_, message)| message.clone()).collect();
        let as_text = |body| transcript::markdown(&Message { agent: String::new(), mode: None, body });
        let text: Vec<String> =
            context::project(&older, Default::default()).into_iter().filter_map(as_text).collect();
        let request = Request {
            system: format!("{INSTRUCTIONS} {focus}").trim_end().to_owned(),
            messages: vec![Body::user(text.join("\n\n"))],
            restartable: true,
            ..Request::default()
        };

        let (quiet, mut heard) = Events::channel();
        let cancelled =
            async { while !matches!(controls.receiver.recv().await, Some(Control::Cancel) | None) {} };
        let outcome = tokio::select! {
            outcome = setup.complete(&request, &quiet) => outcome.map_err(|failure| (ErrorKind::Provider, failure.to_string())),
            () = cancelled => Err((ErrorKind::Cancelled, "cancelled by the user".to_owned())),
        };
        while let Ok(event) = heard.try_recv() {
            match &event {
                Event::Exchange(exchange) => self.log(exchange).await?,
                Event::Usage(_) => events.emit(event),
                _ => {}
            }
        }
        let (kind, message) = match outcome {
            Ok(reply) if !reply.text.trim().is_empty() && !reply.cut_off => {
                self.record(Body::Summary { text: reply.text.clone(), before, usage: reply.usage }, events)
                    .await?;
                return Ok(Ending::Answered(reply.text.into()));
            }
            Ok(_) => (
                ErrorKind::Provider,
                "the model gave no whole summary, so the context is unchanged".to_owned(),
            ),
            Err(failure) => failure,
        };
        self.record(Body::Error(message.clone()), events).await?;
        Ok(Ending::Failed(kind, message))
    }
}
