//! A provider that a program gives in code. Its reply passes through the ordinary decoder, and so into the record.

use std::sync::Arc;

use futures_util::future::BoxFuture;
use serde_json::{Value, json};
use tokio::sync::mpsc::{self, UnboundedSender};

use super::{Cause, Failure, Request, decoder::Decoder};

/// Takes the model's name and the request, and sends Chat Completions chunks.
pub type Custom = Arc<
    dyn Fn(String, Request, UnboundedSender<Value>) -> BoxFuture<'static, Result<(), String>>
        + Send
        + Sync,
>;

pub async fn ask(
    provider: &Custom,
    model: &str,
    request: &Request,
    decoder: &mut Decoder,
) -> Result<(), Failure> {
    let (sender, mut chunks) = mpsc::unbounded_channel();
    let read = async {
        while let Some(chunk) = chunks.recv().await {
            decoder.feed_event(&chunk)?;
        }
        Ok(())
    };
    let (answered, read) = tokio::join!(provider(model.to_owned(), request.clone(), sender), read);
    answered
        .map_err(|words| Failure::new(Cause::Reply, words))
        .and(read)?;
    decoder.feed_event(&json!({"choices": [{"finish_reason": "stop"}]}))
}
