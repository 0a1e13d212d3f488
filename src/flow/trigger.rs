//! What a trigger does when it fires. An event's text is only ever a value in a template.

use anyhow::Result;
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value, json};

use super::plan;
use crate::{
    agent::{Controls, RunError, RunResult, Session, Workspace},
    annotate::{self, add::Adder, files::Record},
    config::{self, Trigger},
    message::{Attachment, Events, Prompt, SessionId},
    text::{
        count, excerpt,
        json::plain,
        template::{self, TemplateError},
    },
};

/// How many characters of a run's output a summary shows.
const SHOWN_OUTPUT: usize = 200;

/// What a trigger did. Each field is there only if the trigger has that part.
#[derive(Default, Serialize, Deserialize)]
struct Report {
    /// How many texts and files were loaded.
    #[serde(skip_serializing_if = "Option::is_none")]
    resources: Option<usize>,
    /// How many new items the task got.
    #[serde(skip_serializing_if = "Option::is_none")]
    added: Option<usize>,
    #[serde(skip_serializing_if = "Option::is_none")]
    output: Option<Value>,
    #[serde(skip_serializing_if = "Option::is_none")]
    session: Option<SessionId>,
}

/// A trigger's resources, as they are at the moment.
#[derive(Default)]
struct LoadedResources {
    /// Each one's text, by its name.
    texts: Map<String, Value>,
    attachments: Vec<Attachment>,
}

/// Gives what was done: `resources` loaded, items `added`, and the run's `session` and `output`.
pub async fn fire(
    workspace: &Workspace,
    name: &str,
    event: Value,
    controls: &Controls,
) -> RunResult {
    let trigger = config::find(&workspace.config.triggers, "trigger", name)?;
    tracing::info!(trigger = name, "trigger fired");
    let mut report = Report::default();

    let LoadedResources {
        texts,
        mut attachments,
    } = load_resources(workspace, trigger).await?;
    if !trigger.resources.is_empty() {
        report.resources = Some(attachments.len());
    }

    let mut input = event;
    if let Some(source) = &trigger.input {
        let values = json!({"event": input, "resources": texts});
        input = template::fill(source, &values).map_err(input_error)?;

        // A template that places the texts itself does not get them a second time.
        let paths = plan::paths_read(source).map_err(input_error)?;
        if plan::reads_variable(&paths, "resources") {
            attachments.retain(|attachment| !attachment.is_text());
        }
    }

    if let Some(task) = &trigger.task {
        report.added = Some(add_items(workspace, task, input.clone()).await?);
    }

    if let Some(runner) = &trigger.run {
        let mut session = Session::new(workspace, Some(runner))?;
        let text = plain(&input);
        let prompt = Prompt { text, attachments };

        let output = super::turn(&mut session, Some(prompt), &Events::unheard(), controls).await?;
        report.output = Some(output);
        report.session = Some(session.info.id);
    }
    Ok(json!(report))
}

fn input_error(problem: TemplateError) -> RunError {
    RunError::input(format!("its `input` failed: {problem}"))
}

async fn load_resources(workspace: &Workspace, trigger: &Trigger) -> Result<LoadedResources> {
    let mut loaded = LoadedResources::default();

    for name in &trigger.resources {
        let names = std::slice::from_ref(name);
        let parts = workspace.resources.load(&workspace.config, names).await?;

        let text_parts = parts.iter().filter(|part| part.is_text());
        let texts: Vec<&str> = text_parts.map(|part| part.data.as_str()).collect();
        loaded.texts.insert(name.clone(), texts.join("\n\n").into());
        loaded.attachments.extend(parts);
    }
    Ok(loaded)
}

/// Adds each entry of a list, or else `input` as one item. Returns how many were new.
async fn add_items(workspace: &Workspace, task: &str, input: Value) -> Result<usize> {
    let items = match input {
        Value::Array(items) => items,
        one => vec![one],
    };

    let records = items
        .into_iter()
        .map(|item| Ok(Record::given(item, "the event")));

    let task = annotate::open_task(workspace, task).await?;
    let added = Adder::new(&task).add(Box::new(records)).await?;
    Ok(added.new)
}

/// One line on what [`fire`] gave.
pub fn summary(name: &str, result: &RunResult) -> String {
    let description = match result {
        Err(error) => error.message.clone(),
        Ok(value) => match Report::deserialize(value) {
            Ok(report) => report.describe(),
            // Anything else that a run gave is shown as it is.
            Err(_) => plain(value),
        },
    };
    format!("{name}: {description}")
}

impl Report {
    fn describe(self) -> String {
        let mut parts = Vec::new();

        if let Some(number) = self.resources {
            parts.push(format!("loaded {}", count(number, "text")));
        }
        if let Some(number) = self.added {
            parts.push(format!("added {}", count(number, "item")));
        }
        if let Some(session) = self.session {
            let output = excerpt(&plain(&self.output.unwrap_or_default()), SHOWN_OUTPUT);
            parts.push(format!("ran session {session}: {output}"));
        }
        parts.join(", ")
    }
}
