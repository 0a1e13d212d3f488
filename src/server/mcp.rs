//! `tandem mcp`: the configured tools, prompts, resources and agents, offered to an MCP client.

use anyhow::Result;
use rmcp::{
    ErrorData, RoleServer, ServerHandler, ServiceExt,
    model::{
        CallToolRequestParams, CallToolResponse, CallToolResult, GetPromptRequestParams,
        GetPromptResponse, GetPromptResult, ListPromptsResult, ListResourcesResult,
        ListToolsResult, PaginatedRequestParams, ReadResourceRequestParams, ReadResourceResponse,
        ReadResourceResult, ServerConfig,
    },
    service::RequestContext,
};
use serde::de::DeserializeOwned;
use serde_json::{Value, json};

use crate::{
    agent::{Controls, RunError, RunResult, Session, SessionKind, Workspace, prompts},
    annotate::{Task, files::Record},
    config::{Approval, DEFAULT_AGENT},
    flow,
    message::{Attachment, Body, ErrorKind, Events},
    schema::{Schema, coerce},
    text::{invalid, json::plain},
};

const RESOURCE: &str = "tandem://resources/";
const ASK: &str = "ask";

struct Offering(Workspace);

pub async fn serve(workspace: Workspace) -> Result<()> {
    Offering(workspace)
        .serve((tokio::io::stdin(), tokio::io::stdout()))
        .await?
        .waiting()
        .await?;
    Ok(())
}

fn typed<T: DeserializeOwned>(value: Value) -> Result<T, ErrorData> {
    serde_json::from_value(value)
        .map_err(|error| ErrorData::internal_error(error.to_string(), None))
}

fn refused(error: anyhow::Error) -> ErrorData {
    ErrorData::invalid_params(format!("{error:#}"), None)
}

impl Offering {
    /// The declared tools, and the built-in and MCP tools that some agent lists.
    async fn tools(&self) -> Vec<Value> {
        let config = &self.0.config;
        let listed = config
            .agents
            .values()
            .flat_map(|agent| agent.tools.iter().flatten());
        let names: Vec<String> = config
            .tools
            .iter()
            .filter(|(_, tool)| tool.declares())
            .map(|(name, _)| name)
            .chain(listed)
            .cloned()
            .collect();
        let toolbox = self
            .0
            .tools_named(&names, &config.agents[DEFAULT_AGENT].values)
            .await;
        let tool = |name: String, about: &str, schema: Value| {
            let mut schema = if schema.is_object() {
                schema
            } else {
                json!({})
            };
            schema["type"] = "object".into();
            json!({"name": name, "description": about, "inputSchema": schema})
        };
        let offered = toolbox
            .entries()
            .filter(|entry| entry.approval != Approval::Deny && entry.settings.requires.is_empty());
        let mut tools: Vec<Value> = offered
            .map(|entry| {
                tool(
                    entry.spec.name.clone(),
                    &entry.spec.description,
                    entry.spec.parameters.clone(),
                )
            })
            .collect();
        for (name, about) in config.runners() {
            let input = config
                .flows
                .get(&name)
                .and_then(|flow| flow.input.clone())
                .unwrap_or(json!({"type": "string"}));
            tools.push(tool(
                format!("run_{name}"),
                format!("Runs {name}. {about}").trim_end(),
                crate::schema::wrap(&input, "input", []),
            ));
        }
        tools.extend(config.functions.iter().map(|(name, function)| {
            tool(
                format!("fn_{name}"),
                &function.description,
                function.parameters.clone().unwrap_or_default(),
            )
        }));
        let question = json!({"properties": {"task": {"type": "string"}, "input": {"type": "object"}}, "required": ["task", "input"]});
        tools.push(tool(
            ASK.to_owned(),
            "Asks the model and the people of an annotation task. While the status is pending, ask again later.",
            question,
        ));
        tools
    }

    async fn call(&self, name: &str, arguments: Value, controls: &Controls) -> RunResult {
        let (workspace, events) = (&self.0, Events::unheard());
        if let Some(runner) = name
            .strip_prefix("run_")
            .filter(|runner| workspace.config.runners().contains_key(*runner))
        {
            let input = arguments
                .get("input")
                .ok_or_else(|| RunError::input("give an `input`"))?;
            return flow::turn(
                &mut Session::new(workspace, Some(runner))?,
                Some(flow::as_prompt(input)),
                &events,
                controls,
            )
            .await;
        }
        if let Some(function) = name
            .strip_prefix("fn_")
            .filter(|function| workspace.config.functions.contains_key(*function))
        {
            return workspace
                .function_call(function, arguments, "")
                .await?
                .make(&events, controls)
                .await;
        }
        if name == ASK {
            let (name, input) = (
                plain(&arguments["task"]),
                arguments
                    .get("input")
                    .ok_or_else(|| RunError::input("give an `input`"))?,
            );
            let task = Task::named(workspace, &name)
                .await?
                .ok_or_else(|| invalid!("the store has no task `{name}`"))?;
            return Ok(task.asked_line(
                &task
                    .ask_one(Record::given(input.clone(), "the input"))
                    .await?,
            ));
        }
        if self.tools().await.iter().all(|tool| tool["name"] != name) {
            return Err(RunError::input(format!("unknown tool `{name}`")));
        }
        let result = Session::blank(workspace, DEFAULT_AGENT, SessionKind::Call)
            .call_tool(name, &arguments, false, &events, controls)
            .await?;
        if result.is_ok() {
            Ok(result.output.into())
        } else {
            Err(RunError::new(ErrorKind::Tool, result.output))
        }
    }
}

impl ServerHandler for Offering {
    fn get_info(&self) -> ServerConfig {
        let server = json!({"name": "tandem", "version": env!("CARGO_PKG_VERSION")});
        typed(json!({"protocolVersion": "2025-11-25", "capabilities": {"tools": {}, "prompts": {}, "resources": {}}, "serverInfo": server})).unwrap_or_default()
    }

    async fn list_tools(
        &self,
        _: Option<PaginatedRequestParams>,
        _: RequestContext<RoleServer>,
    ) -> Result<ListToolsResult, ErrorData> {
        typed(json!({"tools": self.tools().await}))
    }

    async fn call_tool(
        &self,
        request: CallToolRequestParams,
        context: RequestContext<RoleServer>,
    ) -> Result<CallToolResponse, ErrorData> {
        let controls = Controls {
            cancel: context.ct,
            ..Controls::default()
        };
        let ending = self
            .call(
                &request.name,
                request.arguments.unwrap_or_default().into(),
                &controls,
            )
            .await;
        let text = ending
            .as_ref()
            .map_or_else(|error| error.message.clone(), plain);
        typed::<CallToolResult>(
            json!({"content": [{"type": "text", "text": text}], "isError": ending.is_err()}),
        )
        .map(Into::into)
    }

    async fn list_prompts(
        &self,
        _: Option<PaginatedRequestParams>,
        _: RequestContext<RoleServer>,
    ) -> Result<ListPromptsResult, ErrorData> {
        let prompt = |listed: prompts::Listed| {
            let fields = Schema::new(listed.arguments)
                .map(|schema| schema.shape.fields())
                .unwrap_or_default();
            let argument = |field: &crate::schema::Field| json!({"name": field.name, "description": field.shape.description, "required": field.required && field.shape.default.is_none()});
            let arguments: Vec<Value> = fields
                .iter()
                .filter(|(name, field)| **name == field.name)
                .map(|(_, field)| argument(field))
                .collect();
            json!({"name": listed.name, "description": listed.description, "arguments": arguments})
        };
        typed(
            json!({"prompts": prompts::configured(&self.0.config).into_iter().map(prompt).collect::<Value>()}),
        )
    }

    async fn get_prompt(
        &self,
        request: GetPromptRequestParams,
        _: RequestContext<RoleServer>,
    ) -> Result<GetPromptResponse, ErrorData> {
        let declared = crate::config::find(&self.0.config.prompts, "prompt", &request.name)
            .map_err(|problem| refused(problem.into()))?;
        let fields = Schema::new(crate::knowledge::prompts::schema(declared))
            .map(|schema| schema.shape.fields())
            .unwrap_or_default();
        // A client gives every argument as text.
        let read = |(name, given): (String, Value)| {
            (
                name.clone(),
                fields.get(&name).map_or(given.clone(), |field| {
                    coerce::from_text(&field.shape, &plain(&given))
                }),
            )
        };
        let bodies = self
            .0
            .render_prompt(
                &request.name,
                request.arguments.into_iter().flatten().map(read).collect(),
            )
            .await
            .map_err(refused)?;
        let message = |body: &Body| json!({"role": if matches!(body, Body::User(_)) { "user" } else { "assistant" }, "content": {"type": "text", "text": body.text()}});
        typed::<GetPromptResult>(json!({"messages": bodies.iter().map(message).collect::<Value>()}))
            .map(Into::into)
    }

    async fn list_resources(
        &self,
        _: Option<PaginatedRequestParams>,
        _: RequestContext<RoleServer>,
    ) -> Result<ListResourcesResult, ErrorData> {
        let resources = self.0.config.resources.iter();
        let listed = resources.map(|(name, resource)| json!({"uri": format!("{RESOURCE}{name}"), "name": name, "description": resource.description}));
        typed(json!({"resources": listed.collect::<Value>()}))
    }

    async fn read_resource(
        &self,
        request: ReadResourceRequestParams,
        _: RequestContext<RoleServer>,
    ) -> Result<ReadResourceResponse, ErrorData> {
        let name = request.uri.trim_start_matches(RESOURCE).to_owned();
        let parts = self
            .0
            .resources
            .load(&self.0.config, &[name])
            .await
            .map_err(refused)?;
        let content = |part: &Attachment| json!({"uri": request.uri, "mimeType": part.media_type, if part.is_text() { "text" } else { "blob" }: part.data});
        typed::<ReadResourceResult>(
            json!({"contents": parts.iter().map(content).collect::<Value>()}),
        )
        .map(Into::into)
    }
}
