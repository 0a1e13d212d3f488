//! The tools that an MCP client is offered.
//!
//! Beside the configured tools there is `run_NAME` for each agent, team and flow, `fn_NAME` for
//! each function, and `ask` for the annotation tasks.

use serde::Serialize;
use serde_json::{Value, json};

use crate::{
    agent::{Controls, RunError, RunResult, Session, SessionKind, Workspace},
    annotate::{self, files::Record},
    config::{Approval, Config, DEFAULT_AGENT},
    flow,
    message::{ErrorKind, Events},
    schema,
    server::panics,
    text::json::plain,
};

const RUN_PREFIX: &str = "run_";
const FUNCTION_PREFIX: &str = "fn_";
const ASK: &str = "ask";

/// A tool as `tools/list` describes it.
#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
struct OfferedTool {
    name: String,
    description: String,
    input_schema: Value,
}

impl OfferedTool {
    fn new(name: &str, description: &str, schema: Value) -> Self {
        // The protocol takes only the schema of an object.
        let mut input_schema = if schema.is_object() {
            schema
        } else {
            json!({})
        };
        input_schema["type"] = "object".into();

        Self {
            name: name.to_owned(),
            description: description.to_owned(),
            input_schema,
        }
    }
}

/// The result of `tools/list`.
pub async fn list(workspace: &Workspace) -> Value {
    json!({"tools": offered_tools(workspace).await})
}

async fn offered_tools(workspace: &Workspace) -> Vec<OfferedTool> {
    let config = &workspace.config;
    let mut tools = configured_tools(workspace).await;

    for (name, description) in config.runners() {
        tools.push(run_tool(config, &name, &description));
    }
    for (name, function) in &config.functions {
        let name = format!("{FUNCTION_PREFIX}{name}");
        let parameters = function.parameters.clone().unwrap_or_default();
        tools.push(OfferedTool::new(&name, &function.description, parameters));
    }

    tools.push(ask_tool());
    tools
}

/// The declared tools, and the built-in and MCP tools that some agent lists.
async fn configured_tools(workspace: &Workspace) -> Vec<OfferedTool> {
    let config = &workspace.config;
    let mut names = Vec::new();
    for (name, tool) in &config.tools {
        if tool.declares() {
            names.push(name.clone());
        }
    }
    for agent in config.agents.values() {
        names.extend(agent.tools.clone().unwrap_or_default());
    }

    let toolbox = workspace
        .tools_named(&names, &config.agents[DEFAULT_AGENT].values)
        .await;
    if !toolbox.problems.is_empty() {
        let problems = toolbox.problems.len();
        tracing::warn!(
            problems,
            "some tools cannot be offered; `tandem tool list` says why"
        );
    }

    toolbox
        .entries()
        .filter(|entry| entry.approval != Approval::Deny && entry.settings.requires.is_empty())
        .map(|entry| &entry.spec)
        .map(|spec| OfferedTool::new(&spec.name, &spec.description, spec.parameters.clone()))
        .collect()
}

fn run_tool(config: &Config, name: &str, description: &str) -> OfferedTool {
    let flow_input = config.flows.get(name).and_then(|flow| flow.input.clone());
    let input = flow_input.unwrap_or(json!({"type": "string"}));

    OfferedTool::new(
        &format!("{RUN_PREFIX}{name}"),
        format!("Runs {name}. {description}").trim_end(),
        schema::wrap(&input, "input", []),
    )
}

fn ask_tool() -> OfferedTool {
    let description = "Asks the model and the people of an annotation task. \
                       While the status is pending, ask again later.";
    let schema = json!({
        "properties": {"task": {"type": "string"}, "input": {"type": "object"}},
        "required": ["task", "input"],
    });

    OfferedTool::new(ASK, description, schema)
}

/// The result of `tools/call`. A failure is a result too, so that the client's model can read it.
pub async fn call(
    workspace: &Workspace,
    name: &str,
    arguments: Value,
    controls: &Controls,
) -> Value {
    let result = panics::as_error(dispatch(workspace, name, arguments, controls)).await;

    let text = match &result {
        Ok(output) => plain(output),
        Err(error) => {
            tracing::warn!(tool = name, kind = ?error.kind, "an MCP client's call failed");
            error.message.clone()
        }
    };
    json!({"content": [{"type": "text", "text": text}], "isError": result.is_err()})
}

async fn dispatch(
    workspace: &Workspace,
    name: &str,
    arguments: Value,
    controls: &Controls,
) -> RunResult {
    let events = Events::unheard();

    if let Some(runner) = name.strip_prefix(RUN_PREFIX)
        && workspace.config.runners().contains_key(runner)
    {
        let prompt = flow::as_prompt(input_of(&arguments)?);
        let mut session = Session::new(workspace, Some(runner))?;
        return flow::turn(&mut session, Some(prompt), &events, controls).await;
    }

    if let Some(function) = name.strip_prefix(FUNCTION_PREFIX)
        && workspace.config.functions.contains_key(function)
    {
        let mut call = workspace.function_call(function, arguments, "").await?;
        return call.make(&events, controls).await;
    }

    if name == ASK {
        return ask(workspace, &arguments).await;
    }
    call_configured_tool(workspace, name, &arguments, controls).await
}

fn input_of(arguments: &Value) -> Result<&Value, RunError> {
    arguments
        .get("input")
        .ok_or_else(|| RunError::input("give an `input`"))
}

async fn ask(workspace: &Workspace, arguments: &Value) -> RunResult {
    let name = plain(&arguments["task"]);
    let input = Record::given(input_of(arguments)?.clone(), "the input");

    let Some(task) = annotate::find_task(workspace, &name).await? else {
        return Err(RunError::input(format!("the store has no task `{name}`")));
    };
    let asked = annotate::ask::ask_one(&task, input).await?;
    Ok(asked.line(&task))
}

async fn call_configured_tool(
    workspace: &Workspace,
    name: &str,
    arguments: &Value,
    controls: &Controls,
) -> RunResult {
    let offered = configured_tools(workspace).await;
    if !offered.iter().any(|tool| tool.name == name) {
        return Err(RunError::input(format!("unknown tool `{name}`")));
    }

    // No person made this call, so one that needs approval is refused.
    let is_by_hand = false;
    let mut session = Session::blank(workspace, DEFAULT_AGENT, SessionKind::Call);
    let result = session
        .call_tool(name, arguments, is_by_hand, &Events::unheard(), controls)
        .await?;

    if result.is_ok() {
        Ok(result.output.into())
    } else {
        Err(RunError::new(ErrorKind::Tool, result.output))
    }
}
