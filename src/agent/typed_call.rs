//! Typed calls are sessions whose reply must be a value. This starts them.

use anyhow::Result;
use serde_json::{Value, json};
use tokio::sync::OwnedMutexGuard;

use super::{
    Controls, OutputSpec, RunResult, Session, SessionKind, Workspace, archive, maker::Maker,
};
use crate::{
    config::{self, Function},
    message::{Events, Prompt},
    schema::{Schema, coerce},
    text::{invalid, json, template},
};

/// A typed call that is ready to be made.
pub struct TypedCall {
    pub session: Session,
    pub input: String,
    /// Held while the call lives, so that calls which share a history run one at a time.
    _history_lock: Option<OwnedMutexGuard<()>>,
}

impl TypedCall {
    pub async fn make(&mut self, events: &Events, controls: &Controls) -> RunResult {
        let prompt = Prompt {
            text: self.input.clone(),
            attachments: Vec::new(),
        };
        self.session.answer(Some(prompt), events, controls).await
    }

    /// Goes on in the session of the maker's latest call, if there was one.
    async fn join_history(&mut self) -> Result<()> {
        let workspace = self.session.workspace.clone();
        let maker = &self.session.info.agent;
        self._history_lock = Some(workspace.tools.hold(maker).await);

        if let Some(id) = archive::latest_call(&workspace.store, maker).await? {
            let mut earlier = Session::resume(&workspace, Some(id.as_str())).await?;
            earlier.info.output_spec = self.session.info.output_spec.take();
            self.session = earlier;
        }
        Ok(())
    }
}

impl Workspace {
    /// `maker` names the call in the record. If it is an agent, the call has that agent's model
    /// and instructions.
    pub fn typed_call(&self, maker: &str, spec: OutputSpec, input: String) -> TypedCall {
        let mut session = Session::blank(self, maker, SessionKind::Call);
        session.info.output_spec = Some(spec);

        TypedCall {
            session,
            input,
            _history_lock: None,
        }
    }

    pub fn function_parameters(&self, name: &str) -> Result<Schema> {
        let function = config::find(&self.config.functions, "function", name)?;
        let parameters = match &function.parameters {
            Some(declared) => declared.clone(),
            None => json!({"type": "object", "properties": {}}),
        };

        Schema::new(parameters).map_err(|problem| invalid!("{problem}"))
    }

    /// A call of a function that the configuration declares. `instructions` add to its own.
    pub async fn function_call(
        &self,
        name: &str,
        arguments: Value,
        instructions: &str,
    ) -> Result<TypedCall> {
        let function = config::find(&self.config.functions, "function", name)?;
        let parameters = self.function_parameters(name)?;
        let input = function_input(function, &parameters, arguments)
            .map_err(|problem| invalid!("the function `{name}`: {problem}"))?;

        let maker = Maker::Function(name).to_string();
        let spec = function_spec(function).with_instructions(instructions);
        let mut call = self.typed_call(&maker, spec, input);

        if function.history {
            call.join_history().await?;
        }
        Ok(call)
    }
}

/// The user's message for a call: the function's prompt, or else the arguments as they are.
fn function_input(function: &Function, parameters: &Schema, arguments: Value) -> Result<String> {
    let arguments = coerce::with_defaults(&parameters.shape, arguments);
    parameters.check(&arguments)?;

    let Some(source) = &function.prompt else {
        return Ok(json::plain(&arguments));
    };

    let values = coerce::for_template(&parameters.shape, arguments);
    Ok(template::render(source, &values)?)
}

fn function_spec(function: &Function) -> OutputSpec {
    let text = json!({"type": "string"});
    let returns = function.returns.as_ref().unwrap_or(&text);

    let spec = OutputSpec {
        ensure: function.ensure.clone(),
        errors: function.errors.clone(),
        ..OutputSpec::new(&function.description, returns)
    };
    spec.with_instructions(&function.instructions)
}
