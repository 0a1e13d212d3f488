//! The library with a provider of one's own, so that it runs without a model:
//! `cargo run --example library`.

use std::sync::Arc;

use serde::Deserialize;
use tandem::{Error, Event, Events, Provider, Reply, Request, Role, Tandem, schemars::JsonSchema};

/// Plays model-labelled sample replies.
struct Samples;

impl Provider for Samples {
    async fn complete(&self, request: Request, reply: &mut Reply) -> Result<(), String> {
        let tool_result = request
            .messages
            .last()
            .filter(|last| last.role == Role::Tool);

        if let Some(result) = tool_result {
            reply.text(&format!("There are {} in stock.", result.text));
        } else if request.schema.is_some() {
            reply.text(r#"{"name": "bolt"}"#);
        } else {
            reply.call("stock", serde_json::json!({"name": "bolt"}));
        }
        Ok(())
    }
}

#[derive(Debug, Deserialize, JsonSchema)]
#[schemars(crate = "tandem::schemars")]
struct Part {
    /// In the singular.
    name: String,
}

/// The agent's context, which each of its tools gets.
struct Warehouse {
    bolts: u32,
}

/// A tool. The model reads its error, as it does its result.
async fn stock(warehouse: Arc<Warehouse>, part: Part) -> Result<u32, String> {
    if part.name == "bolt" {
        Ok(warehouse.bolts)
    } else {
        Err(format!("we have no {}", part.name))
    }
}

async fn print_calls(mut events: Events) {
    while let Some(event) = events.next().await {
        if let Event::ToolCall {
            name, arguments, ..
        } = event
        {
            println!("{name} {arguments}");
        }
    }
}

/// Runs an agent that has a tool, and prints its calls as they come.
async fn count_bolts(tandem: &Tandem) -> Result<String, Error> {
    let mut agent = tandem
        .agent("default")?
        .context(Warehouse { bolts: 42 })
        .tool("stock", "How many of a part we have", stock);
    let events = agent.events();

    // The events end when the agent is dropped, which is at the end of this block.
    let turn = async move { agent.run("How many bolts are left?").await };
    let (answer, ()) = tokio::join!(turn, print_calls(events));
    answer
}

#[tokio::main]
async fn main() -> Result<(), Error> {
    let store = std::env::temp_dir().join("tandem-example.db");
    let tandem = Tandem::builder()
        .config_text("")
        .store(store.display().to_string())
        .provider("samples", Samples)
        .model("samples:any")
        .open()
        .await?;

    let part: Part = tandem.cast("I need some bolts").await?;
    println!("{part:?}");
    println!("{}", count_bolts(&tandem).await?);

    tandem.close().await;
    Ok(())
}
