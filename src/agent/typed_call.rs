//! Typed calls are sessions whose reply must be a value. This starts them.

use anyhow::Result;
use serde_json::{Value, json};
use tokio::sync::OwnedMutexGuard;

use super::{
    Controls, OutputSpec, RunResult, Session, SessionKind, Workspace, archive,
    info::FUNCTION_PREFIX,
};
use crate::{
    config,
    message::{Events, Prompt},
    schema::{Schema, coerce},
    text::{invalid, json, template},
};

/// A typed call that is ready to be made.
pub struct TypedCall {
    pub session: Session,
    pub input: String,
    /// Calls that share a history take turns.
    _turn: Option<OwnedMutexGuard<()>>,
}

impl TypedCall {
    pub async fn make(&mut self, events: &Events, controls: &Controls) -> RunResult {
        self.session
            .answer(
                Some(Prompt {
                    text: self.input.clone(),
                    attachments: Vec::new(),
                }),
                events,
                controls,
            )
            .await
    }
}

impl Workspace {
    /// `maker` names the call in the record. If it is an agent, the call has that agent's model and instructions.
    pub fn typed_call(&self, maker: &str, brief: OutputSpec, input: String) -> TypedCall {
        let mut session = Session::blank(self, maker, SessionKind::Call);
        session.info.output_spec = Some(brief);
        TypedCall {
            session,
            input,
            _turn: None,
        }
    }

    pub fn function_parameters(&self, name: &str) -> Result<Schema> {
        let declared = config::find(&self.config.functions, "function", name)?
            .parameters
            .clone();
        Schema::new(declared.unwrap_or_else(|| json!({"type": "object", "properties": {}})))
            .map_err(|problem| invalid!("{problem}"))
    }

    pub async fn function_call(
        &self,
        name: &str,
        arguments: Value,
        instructions: &str,
    ) -> Result<TypedCall> {
        let (function, parameters) = (
            config::find(&self.config.functions, "function", name)?,
            self.function_parameters(name)?,
        );
        let arguments = coerce::with_defaults(&parameters.shape, arguments);
        let input =
            parameters
                .check(&arguments)
                .map_err(String::from)
                .and_then(|()| match &function.prompt {
                    Some(source) => template::render(
                        source,
                        &coerce::for_template(&parameters.shape, arguments),
                    )
                    .map_err(String::from),
                    None => Ok(json::plain(&arguments)),
                });
        let input = input.map_err(|problem| invalid!("the function `{name}`: {problem}"))?;
        let returns = function
            .returns
            .clone()
            .unwrap_or_else(|| json!({"type": "string"}));
        let brief = OutputSpec {
            ensure: function.ensure.clone(),
            errors: function.errors.clone(),
            ..OutputSpec::new(&function.description, &returns)
        };
        let maker = format!("{FUNCTION_PREFIX}{name}");
        let mut call = self.typed_call(
            &maker,
            brief
                .with_instructions(&function.instructions)
                .with_instructions(instructions),
            input,
        );
        if function.history {
            call._turn = Some(self.tools.hold(&maker).await);
            if let Some(id) = archive::latest_call(&self.store, &maker).await? {
                let brief = call.session.info.output_spec.take();
                call.session = Session::resume(self, Some(id.as_str())).await?;
                call.session.info.output_spec = brief;
            }
        }
        Ok(call)
    }
}
