//! What a trigger does when it fires. An event's text is only ever a value in a template.

use serde_json::{Value, json};

use crate::{
    agent::{Controls, RunError, RunResult, Session, Workspace},
    annotate::{Task, files::Record},
    config,
    message::{Attachment, Events, Prompt},
    text::{json::plain, template},
};

/// Gives what was done: `resources` loaded, items `added`, and the run's `session` and `output`.
pub async fn fire(
    workspace: &Workspace,
    name: &str,
    event: Value,
    controls: &Controls,
) -> RunResult {
    let trigger = config::find(&workspace.config.triggers, "trigger", name)?;
    let (mut texts, mut attachments, mut done) = (json!({}), Vec::<Attachment>::new(), json!({}));
    for resource in &trigger.resources {
        let parts = workspace
            .resources
            .load(&workspace.config, std::slice::from_ref(resource))
            .await?;
        texts[resource] = parts
            .iter()
            .filter(|part| part.is_text())
            .map(|part| &*part.data)
            .collect::<Vec<_>>()
            .join("\n\n")
            .into();
        attachments.extend(parts);
        done["resources"] = attachments.len().into();
    }
    let input = match &trigger.input {
        Some(source) => template::fill(source, &json!({"event": event, "resources": texts}))
            .map_err(|problem| RunError::input(format!("its `input` failed: {problem}")))?,
        None => event,
    };
    if let Some(task) = &trigger.task {
        let items = input
            .as_array()
            .cloned()
            .unwrap_or_else(|| vec![input.clone()]);
        let records = items
            .into_iter()
            .map(|item| Ok(Record::given(item, "the event")));
        done["added"] = Task::open(workspace, task)
            .await?
            .add(records, None)
            .await?
            .new
            .into();
    }
    if let Some(runner) = &trigger.run {
        // A template that places the resources itself does not get them a second time.
        attachments.retain(|part| {
            !part.is_text()
                || trigger
                    .input
                    .as_ref()
                    .is_none_or(|source| !source.to_string().contains("resources"))
        });
        let (mut session, prompt) = (
            Session::new(workspace, Some(runner))?,
            Prompt {
                text: plain(&input),
                attachments,
            },
        );
        done["output"] =
            super::turn(&mut session, Some(prompt), &Events::unheard(), controls).await?;
        done["session"] = session.info.id.as_str().into();
    }
    Ok(done)
}

pub fn summary(name: &str, ending: &RunResult) -> String {
    let done = match ending {
        Ok(done) => done,
        Err(error) => return format!("{name}: {}", error.message),
    };
    let counted = |key: &str, verb: &str, noun: &str| {
        done[key]
            .as_u64()
            .map(|number| format!("{verb} {}", crate::text::count(number, noun)))
    };
    let ran = done["session"].as_str().map(|id| {
        format!(
            "ran session {id}: {}",
            crate::text::excerpt(&plain(&done["output"]), 200)
        )
    });
    format!(
        "{name}: {}",
        [
            counted("resources", "loaded", "text"),
            counted("added", "added", "item"),
            ran
        ]
        .into_iter()
        .flatten()
        .collect::<Vec<_>>()
        .join(", ")
    )
}
