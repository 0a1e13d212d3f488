//! `tandem watch`, which runs the triggers, and `tandem trigger`, which fires one by hand.

use std::sync::Arc;

use anyhow::Result;
use clap::Args;
use serde_json::{Value, json};

use super::{Context, Exit, Format, input, output, serve::AddressArguments, signals};
use crate::{
    agent::RunResult,
    flow::trigger,
    server::watcher::{self, Watcher},
    text::{count, invalid},
};

/// The arguments of `tandem trigger`.
#[derive(Args)]
pub struct TriggerArguments {
    name: String,
    /// JSON, or plain text
    event: Option<String>,
}

pub async fn watch(context: &mut Context, arguments: &AddressArguments) -> Result<Exit> {
    let mut workspace = context.workspace().await?;
    let trigger_count = workspace.config.triggers.len();
    if trigger_count == 0 {
        return Err(invalid!(
            "there is nothing to watch; add a [triggers.NAME] table to the configuration"
        ));
    }

    let format = context.format();
    let reporter = Arc::new(move |name: &str, result: &RunResult| report(name, result, format));
    let address = arguments.address(&workspace.config);
    let stop = signals::interruptible()?.cancel;

    // Starting to watch a large tree of folders takes a while.
    let starting = Watcher::start(&mut workspace, address, reporter);
    let Some(watcher) = stop.run_until_cancelled(starting).await.transpose()? else {
        return Ok(Exit::Done);
    };

    let triggers = count(trigger_count, "trigger");
    match watcher.address {
        Some(address) => output::note(format!("Watching {triggers}; webhooks at http://{address}")),
        None => output::note(format!("Watching {triggers}")),
    }
    stop.cancelled().await;

    let second_interruption = signals::interruption()?;
    output::note("Finishing what is queued. Interrupt again to drop it.");
    watcher.stop(second_interruption).await;
    Ok(Exit::Done)
}

pub async fn fire(context: &mut Context, arguments: TriggerArguments) -> Result<Exit> {
    let event = match &arguments.event {
        Some(text) => input::json_or_text(text),
        None => json!({}),
    };
    let workspace = context.workspace().await?;
    let controls = signals::interruptible()?;

    let result = watcher::fire(&workspace, &arguments.name, event, &controls).await;

    report(&arguments.name, &result, context.format());
    Ok(Exit::of_run(&result))
}

/// Prints how one firing ended.
fn report(name: &str, result: &RunResult, format: Format) {
    let printed = match format {
        Format::Json => output::line(as_json(name, result)),
        Format::Text if result.is_ok() => output::line(trigger::summary(name, result)),
        Format::Text => return output::note(trigger::summary(name, result)),
    };

    // The triggers go on, whether or not anyone reads about them.
    if let Err(error) = printed {
        tracing::warn!(trigger = name, %error, "cannot print a trigger's result");
    }
}

fn as_json(name: &str, result: &RunResult) -> Value {
    match result {
        Ok(done) => json!({"trigger": name, "ok": true, "result": done}),
        Err(error) => json!({
            "trigger": name,
            "ok": false,
            "error": {"kind": error.kind, "message": error.message},
        }),
    }
}
