//! Has the model summarise the older messages, so that the context shrinks and the record does not.

use super::{Controls, Ending, Halt, Session, context, transcript};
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
    pub async fn compact(&mut self, focus: &str, events: &Events, controls: &Controls) -> Ending {
        let ending = self.summarise(focus, events, controls).await;
        let has_begun = !matches!(&ending, Err(halt) if halt.kind == ErrorKind::Input);
        self.conclude(ending, has_begun, events).await
    }

    async fn summarise(&mut self, focus: &str, events: &Events, controls: &Controls) -> Ending {
        let model = self.workspace.model(&self.info.model_name(&self.workspace.config)?)?;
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
        let outcome = controls.cancel.run_until_cancelled(model.complete(&request, &quiet)).await;
        while let Ok(event) = heard.try_recv() {
            match &event {
                Event::Exchange(exchange) => self.log(exchange, events).await?,
                Event::Usage(_) => events.emit(event),
                _ => {}
            }
        }
        let reply = outcome.ok_or_else(Halt::cancelled)??;
        if reply.text.trim().is_empty() || reply.cut_off {
            return Err(Halt::new(
                ErrorKind::Provider,
                "the model gave no whole summary, so the context is unchanged",
            ));
        }
        self.record(Body::Summary { text: reply.text.clone(), before, usage: reply.usage }, events).await?;
        Ok(reply.text.into())
    }
}
