//! `tandem mcp`: offers the configuration to an MCP client, on standard input and output.
//!
//! `tools.rs`, `prompts.rs` and `resources.rs` each give their results as the JSON that the
//! protocol specifies. This file hands those to rmcp, which speaks the protocol.

mod prompts;
mod resources;
mod tools;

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
    agent::{Controls, Workspace},
    work,
};

const PROTOCOL_VERSION: &str = "2025-11-25";

/// Serves until the client closes standard input.
pub async fn serve(workspace: Workspace) -> Result<()> {
    let transport = (tokio::io::stdin(), tokio::io::stdout());
    let service = Handler { workspace }.serve(transport).await?;

    if let rmcp::service::QuitReason::JoinError(error) = service.waiting().await? {
        return Err(error.into());
    }
    Ok(())
}

struct Handler {
    workspace: Workspace,
}

/// Awaits the JSON of a result, and gives it as rmcp's type. A panic is answered as an error,
/// since the client would otherwise wait for ever.
async fn answer<T: DeserializeOwned>(
    method: &str,
    result: impl Future<Output = Result<Value>>,
) -> Result<T, ErrorData> {
    let result = work::catch_panic(Box::pin(result)).await;
    let is_ok = matches!(result, Ok(Ok(_)));
    tracing::info!(method, is_ok, "answered an MCP request");

    match result {
        Ok(Ok(json)) => serde_json::from_value(json).map_err(internal_error),
        Ok(Err(error)) => Err(ErrorData::invalid_params(format!("{error:#}"), None)),
        Err(panic) => Err(internal_error(panic)),
    }
}

fn internal_error(error: impl std::error::Error) -> ErrorData {
    ErrorData::internal_error(error.to_string(), None)
}

impl ServerHandler for Handler {
    fn get_info(&self) -> ServerConfig {
        let info = json!({
            "protocolVersion": PROTOCOL_VERSION,
            "capabilities": {"tools": {}, "prompts": {}, "resources": {}},
            "serverInfo": {"name": "tandem", "version": env!("CARGO_PKG_VERSION")},
        });

        // No input goes into it, so it always parses.
        serde_json::from_value(info).unwrap_or_default()
    }

    async fn list_tools(
        &self,
        _: Option<PaginatedRequestParams>,
        _: RequestContext<RoleServer>,
    ) -> Result<ListToolsResult, ErrorData> {
        answer("tools/list", async {
            Ok(tools::list(&self.workspace).await)
        })
        .await
    }

    async fn call_tool(
        &self,
        request: CallToolRequestParams,
        context: RequestContext<RoleServer>,
    ) -> Result<CallToolResponse, ErrorData> {
        let arguments = Value::Object(request.arguments.unwrap_or_default());
        let controls = Controls {
            cancel: context.ct,
            ..Controls::default()
        };

        let calling = tools::call(&self.workspace, &request.name, arguments, &controls);
        let result: CallToolResult = answer("tools/call", async { Ok(calling.await) }).await?;
        Ok(result.into())
    }

    async fn list_prompts(
        &self,
        _: Option<PaginatedRequestParams>,
        _: RequestContext<RoleServer>,
    ) -> Result<ListPromptsResult, ErrorData> {
        answer("prompts/list", async {
            Ok(prompts::list(&self.workspace.config))
        })
        .await
    }

    async fn get_prompt(
        &self,
        request: GetPromptRequestParams,
        _: RequestContext<RoleServer>,
    ) -> Result<GetPromptResponse, ErrorData> {
        let arguments = request.arguments.unwrap_or_default();

        let rendering = prompts::get(&self.workspace, &request.name, arguments);
        let result: GetPromptResult = answer("prompts/get", rendering).await?;
        Ok(result.into())
    }

    async fn list_resources(
        &self,
        _: Option<PaginatedRequestParams>,
        _: RequestContext<RoleServer>,
    ) -> Result<ListResourcesResult, ErrorData> {
        answer("resources/list", async {
            Ok(resources::list(&self.workspace.config))
        })
        .await
    }

    async fn read_resource(
        &self,
        request: ReadResourceRequestParams,
        _: RequestContext<RoleServer>,
    ) -> Result<ReadResourceResponse, ErrorData> {
        let reading = resources::read(&self.workspace, &request.uri);
        let result: ReadResourceResult = answer("resources/read", reading).await?;
        Ok(result.into())
    }
}

#[cfg(test)]
mod tests {
    use rmcp::model::ErrorCode;

    use super::*;

    #[tokio::test]
    async fn a_request_that_panics_is_answered_with_an_error() {
        let error = answer::<Value>("test", async { panic!("lost") })
            .await
            .unwrap_err();

        assert_eq!(error.code, ErrorCode::INTERNAL_ERROR);
    }
}
