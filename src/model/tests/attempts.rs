//! What is recorded of a request that does not run to its end.

use std::{collections::HashMap, sync::Arc};

use futures_util::FutureExt;
use tokio::sync::mpsc::UnboundedReceiver;

use super::*;
use crate::{
    model::{Custom, Request},
    work::catch_panic,
};

/// A model whose provider sends one word, and then awaits what `then` gives.
fn custom_model<Rest>(then: fn() -> Rest) -> Model
where
    Rest: Future<Output = anyhow::Result<()>> + Send + 'static,
{
    let provider: Custom = Arc::new(move |_model, _request, chunks| {
        Box::pin(async move {
            chunks.send(json!({"choices": [{"delta": {"content": "Hello"}}]}))?;
            tokio::task::yield_now().await;
            then().await
        })
    });

    let own = HashMap::from([("ollama".to_owned(), provider)]);
    Model::with_custom_providers(&Config::from_text("").unwrap(), "ollama:m", &own).unwrap()
}

fn recorded_error(mut receiver: UnboundedReceiver<Event>) -> Option<String> {
    while let Ok(event) = receiver.try_recv() {
        if let Event::Exchange(exchange) = event {
            return exchange.error;
        }
    }
    None
}

#[tokio::test]
async fn a_providers_panic_reaches_the_caller_and_the_record() {
    let model = custom_model(|| async { panic!("lost") });
    let (events, receiver) = Events::channel();

    let outcome = catch_panic(model.complete(&Request::default(), &events)).await;

    assert!(outcome.unwrap_err().to_string().ends_with("lost"));
    assert_eq!(recorded_error(receiver).as_deref(), Some("panicked"));
}

#[tokio::test]
async fn a_reader_that_panics_at_every_event_does_not_abort_the_process() {
    let model = custom_model(|| async { Ok(()) });
    let events = Events::new(|_| panic!("lost"));

    let outcome = catch_panic(model.complete(&Request::default(), &events)).await;

    assert!(outcome.is_err());
}

#[tokio::test]
async fn a_cancelled_request_is_recorded() {
    let model = custom_model(std::future::pending);
    let (events, receiver) = Events::channel();

    let outcome = model.complete(&Request::default(), &events).now_or_never();

    assert!(outcome.is_none());
    assert_eq!(recorded_error(receiver).as_deref(), Some("cancelled"));
}
