//! Calling a tool with no model: by hand, as a flow's step, or for an MCP client.

use anyhow::Result;
use serde_json::Value;

use super::{Controls, Session, guard};
use crate::{
    message::{Body, Event, Events, Outcome, Reply, SessionId, ToolCall, ToolResult},
    schema::Schema,
    text::invalid,
    tools::{Caller, LookupError, Toolbox},
};

impl Session {
    /// Makes a call, and records it as if the model had made it. A call that fails is still `Ok`.
    pub async fn call_tool(
        &mut self,
        name: &str,
        arguments: &Value,
        is_by_hand: bool,
        events: &Events,
        controls: &Controls,
    ) -> Result<ToolResult> {
        let toolbox = self.toolbox_with(name).await?;
        let call = ToolCall {
            id: SessionId::random().to_string(),
            name: toolbox.find(name)?.spec.name.clone(),
            arguments: arguments.to_string(),
        };

        self.record_call(&call, arguments, events).await?;

        let caller = Caller {
            is_by_hand,
            ..self.caller(events)?
        };

        let running = guard::dispatch(&toolbox, self.hooks(), &call, &caller);
        let outcome = controls.cancel.run_until_cancelled(running).await;

        let result = match outcome {
            Some(Ok(result)) => result,
            None => ToolResult::new(&call, Outcome::Cancelled, "Stopped by the user."),
            Some(Err(panic)) => {
                let result = ToolResult::new(&call, Outcome::Failed, &panic.message);
                self.record(Body::Tool(result), events).await?;
                return Err(self.record_failure(panic, events).await.into_error());
            }
        };

        self.record(Body::Tool(result.clone()), events).await?;
        Ok(result)
    }

    async fn record_call(
        &mut self,
        call: &ToolCall,
        arguments: &Value,
        events: &Events,
    ) -> Result<()> {
        self.set_default_title(&format!("{} {arguments}", call.name));
        let reply = Reply {
            calls: vec![call.clone()],
            ..Reply::default()
        };

        self.record(Body::Assistant(reply), events).await?;

        events.emit(Event::ToolCall {
            id: call.id.clone(),
            name: call.name.clone(),
            arguments: arguments.clone(),
        });
        Ok(())
    }

    pub async fn tool_schema(&self, name: &str) -> Result<Schema> {
        let toolbox = self.toolbox_with(name).await?;
        let parameters = toolbox.find(name)?.spec.parameters.clone();

        Schema::new(parameters).map_err(|problem| invalid!("{problem}"))
    }

    /// A toolbox with the tool `name`, whether or not the agent lists it.
    async fn toolbox_with(&self, name: &str) -> Result<Toolbox> {
        let workspace = &self.workspace;
        let values = self.profile()?.values;

        let toolbox = workspace.tools_named(&[name.to_owned()], &values).await;
        match toolbox.find(name) {
            Ok(_) => return Ok(toolbox),
            Err(LookupError::Unknown { .. }) => {}
            Err(missing) => return Err(missing.into()),
        }
        if let Some(problem) = workspace.config.tool_problem(name) {
            return Err(invalid!("{problem}"));
        }

        // Its server runs and has no such tool. Among all of that server's, one may be suggested.
        let server = name.split("__").next().unwrap_or(name);
        let server_tools = workspace
            .tools_named(&[format!("{server}__*")], &values)
            .await;
        match server_tools.find(name) {
            Ok(_) => Ok(server_tools),
            Err(unknown @ LookupError::Unknown { .. }) => Err(invalid!("{unknown}")),
            Err(down) => Err(down.into()),
        }
    }
}
