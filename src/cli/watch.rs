//! `tandem watch` and `tandem trigger`.

use std::sync::Arc;

use anyhow::Result;
use clap::Args;
use serde_json::{Value, json};

use super::{Context, Exit, output, serve::Listening};
use crate::{
    agent::RunResult,
    flow::trigger,
    server::watcher::Watcher,
    text::{count, invalid},
};

#[derive(Args)]
pub struct ByHand {
    name: String,
    /// JSON, or plain text
    event: Option<String>,
}

fn report(name: &str, ending: &RunResult, json: bool) {
    let line = match ending {
        Ok(done) if json => json!({"trigger": name, "ok": true, "result": done}).to_string(),
        Err(error) if json => {
            json!({"trigger": name, "ok": false, "error": {"kind": error.kind, "message": error.message}})
                .to_string()
        }
        Ok(_) => trigger::summary(name, ending),
        Err(_) => return output::note(trigger::summary(name, ending)),
    };
    // The triggers go on, whether or not anyone reads about them.
    let _ = output::line(line);
}

pub async fn watch(context: &mut Context, listening: Listening) -> Result<Exit> {
    let (mut workspace, json, interruption) = (
        context.workspace().await?,
        context.globals.json,
        output::interruption()?,
    );
    let (triggers, address) = (
        workspace.config.triggers.len(),
        listening.address(&workspace.config),
    );
    if triggers == 0 {
        return Err(invalid!(
            "there is nothing to watch; add a [triggers.NAME] table to the configuration"
        ));
    }
    let watcher = Watcher::start(
        &mut workspace,
        address,
        Arc::new(move |name, ending| report(name, ending, json)),
    )
    .await?;
    let hooks = watcher.address.map_or(String::new(), |address| {
        format!("; webhooks at http://{address}")
    });
    output::note(format!("Watching {}{hooks}", count(triggers, "trigger")));
    interruption.await;
    output::note("Finishing what is queued. Interrupt again to drop it.");
    watcher.stop(output::interruption()?).await;
    Ok(Exit::Done)
}

pub async fn by_hand(context: &mut Context, ByHand { name, event }: ByHand) -> Result<Exit> {
    let event = event.map_or(json!({}), |text| {
        serde_json::from_str(&text).unwrap_or(Value::String(text))
    });
    let ending = trigger::fire(
        &context.workspace().await?,
        &name,
        event,
        &output::interruptible()?,
    )
    .await;
    report(&name, &ending, context.globals.json);
    Ok(Exit::of(&ending))
}
