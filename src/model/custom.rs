//! A provider that a library user gives in code.
//!
//! It answers in Chat Completions chunks, so its reply passes through the ordinary decoder and
//! into the record.

use std::sync::Arc;

use futures_util::future::BoxFuture;
use serde_json::{Value, json};
use tokio::sync::mpsc::{self, UnboundedSender};

use super::{Cause, Failure, Request, decoder::Decoder};

/// Takes the model's name and the request, and sends Chat Completions chunks.
pub type Custom = Arc<
    dyn Fn(String, Request, UnboundedSender<Value>) -> BoxFuture<'static, anyhow::Result<()>>
        + Send
        + Sync,
>;

/// Runs `provider`, and feeds its chunks to `decoder` as they come.
///
/// It is polled here and never spawned. So it is cancelled with this future, and a panic in it
/// unwinds to whoever awaits the reply.
pub async fn ask(
    provider: &Custom,
    model: &str,
    request: &Request,
    decoder: &mut Decoder,
) -> Result<(), Failure> {
    let (sender, mut chunks) = mpsc::unbounded_channel();
    let answering = provider(model.to_owned(), request.clone(), sender);
    let decoding = async {
        while let Some(chunk) = chunks.recv().await {
            decoder.feed_event(&chunk)?;
        }
        Ok::<(), Failure>(())
    };

    let (answered, decoded) = tokio::join!(answering, decoding);
    answered.map_err(|error| Failure::new(Cause::UnusableReply, format!("{error:#}")))?;
    decoded?;

    decoder.feed_event(&json!({"choices": [{"finish_reason": "stop"}]}))
}
