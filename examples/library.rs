//! The library with a provider of one's own, so that it runs without a model: `cargo run --example library`.

use std::sync::Arc;

use serde::Deserialize;
use tandem::{Error, Event, Provider, Reply, Request, Role, Tandem, schemars::JsonSchema};

/// Plays model-labelled sample replies.
struct Samples;

impl Provider for Samples {
    async fn complete(&self, request: Request, reply: &mut Reply) -> Result<(), String> {
        match request.messages.last() {
            Some(last) if last.role == Role::Tool => {
                reply.text(&format!("There are {} in stock.", last.text))
            }
            _ if request.schema.is_some() => reply.text(r#"{"name": "bolt"}"#),
            _ => reply.call("stock", serde_json::json!({"name": "bolt"})),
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

struct Warehouse {
    bolts: u32,
}

async fn stock(warehouse: Arc<Warehouse>, part: Part) -> Result<u32, String> {
    if part.name == "bolt" {
        Ok(warehouse.bolts)
    } else {
        Err(format!("we have no {}", part.name))
    }
}

#[tokio::main]
async fn main() -> Result<(), Error> {
    let store = std::env::temp_dir()
        .join("tandem-example.db")
        .display()
        .to_string();
    let tandem = Tandem::builder()
        .config_text("")
        .store(store)
        .provider("samples", Samples)
        .model("samples:any")
        .open()
        .await?;
    println!("{:?}", tandem.cast::<Part>("I need some bolts").await?);

    let mut agent = tandem
        .agent("default")?
        .context(Warehouse { bolts: 42 })
        .tool("stock", "How many of a part we have", stock);
    let mut events = agent.events();
    let reader = tokio::spawn(async move {
        while let Some(event) = events.next().await {
            if let Event::ToolCall {
                name, arguments, ..
            } = event
            {
                println!("{name} {arguments}");
            }
        }
    });
    let answer = agent.run("How many bolts are left?").await?;
    drop(agent);
    let _ = reader.await;
    println!("{answer}");
    tandem.close().await;
    Ok(())
}
