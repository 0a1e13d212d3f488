//! Everything that an agent in a mode needs for one request.

use std::sync::Arc;

use anyhow::Result;
use futures_util::future::BoxFuture;
use serde_json::{Value, json};

use super::{Session, typed};
use crate::{
    config::{Approval, Profile},
    message::{Body, Event, Events, Reply, ToolSpec},
    model::{Failure, Model, Request},
    schema::Schema,
    text::{invalid, template},
    tools::{Output, Plan, Tool, Toolbox},
};

pub const SWITCH_MODE: &str = "switch_mode";
/// What the model switches to in order to leave its mode.
pub const NO_MODE: &str = "none";

#[derive(Clone)]
pub struct Setup {
    pub profile: Profile,
    pub toolbox: Toolbox,
    pub model: Model,
    pub output: Option<Schema>,
    fallbacks: Vec<Model>,
    system: String,
}

impl Setup {
    pub fn of(session: &mut Session) -> Result<Self> {
        let config = session.workspace.config.clone();
        let profile = session.info.profile(&config)?;
        let model = session.model(&session.info.model_name(&config)?)?;
        if profile.limits.cost.is_some() && !model.has_price() {
            return Err(invalid!(
                "a cost limit needs a price: add [prices.\"{}\"] to the configuration",
                model.name()
            ));
        }
        let fallbacks = profile.fallback_models.as_ref().unwrap_or(&config.fallback_models);
        let fallbacks = fallbacks.iter().map(|name| session.model(name)).collect::<Result<_>>()?;

        let mut toolbox = Toolbox::for_profile(&config, &profile)?;
        if let Some(modes) = profile.switch_to.as_deref().filter(|modes| !modes.is_empty()) {
            let about = |name: &String| {
                format!("{name}: {}", config.modes.get(name).map_or("", |mode| &mode.description))
            };
            // The model may leave only a mode that it could have entered.
            let may_leave = session.info.mode.as_ref().is_some_and(|mode| modes.contains(mode));
            let names: Vec<&str> =
                modes.iter().map(String::as_str).chain(may_leave.then_some(NO_MODE)).collect();
            let spec = ToolSpec {
                name: SWITCH_MODE.to_owned(),
                description: format!(
                    "Switches your mode. {}",
                    modes.iter().map(about).collect::<Vec<_>>().join("; ")
                ),
                parameters: json!({"type": "object", "properties": {"mode": {"type": "string", "enum": names}}, "required": ["mode"]}),
            };
            toolbox.add(Arc::new(SwitchMode(spec)), Approval::Allow)?;
        }

        let mut system = instructions(session, &profile, &model, &toolbox)?;
        let output =
            profile.output.clone().map(Schema::new).transpose().map_err(|problem| invalid!("{problem}"))?;
        if let Some(schema) = &output {
            system = typed::with_contract(&system, &schema.json);
        }
        Ok(Self { profile, toolbox, model, output, fallbacks, system })
    }

    pub fn request(&self, messages: Vec<Body>) -> Request {
        let mut parameters = self.profile.parameters.clone();
        if let Some(most) = self.profile.limits.round_tokens {
            parameters.insert("max_tokens".into(), most.into());
        }
        let tools = self.toolbox.specs();
        // Several servers cannot hold a reply to a schema and also let it call tools.
        let output = self.profile.output.clone().filter(|_| tools.is_empty());
        Request { system: self.system.clone(), messages, tools, parameters, output, ..Request::default() }
    }

    /// Asks the model, then each fallback, as long as nothing of a reply has been shown.
    pub async fn complete(&self, request: &Request, events: &Events) -> Result<Reply, Failure> {
        let mut outcome = typed::complete(&self.model, request, events).await;
        for fallback in &self.fallbacks {
            let Some(failure) = outcome.as_ref().err().filter(|failure| !failure.streamed) else { break };
            events.emit(Event::Retry {
                wait_ms: 0,
                message: format!("{}; asking {} instead", failure.words, fallback.name()),
            });
            outcome = typed::complete(fallback, request, events).await;
        }
        outcome
    }
}

fn instructions(session: &Session, profile: &Profile, model: &Model, toolbox: &Toolbox) -> Result<String> {
    if !profile.instructions.contains('{') {
        return Ok(profile.instructions.clone());
    }
    let now = jiff::ZonedDateTime::now();
    let values = json!({
        "agent": session.info.agent,
        "mode": session.info.mode,
        "model": model.name(),
        "tools": toolbox.specs().into_iter().map(|spec| spec.name).collect::<Vec<_>>(),
        "date": now.strftime("%Y-%m-%d").to_string(),
        "time": now.strftime("%H:%M").to_string(),
        "cwd": std::env::current_dir().unwrap_or_default().display().to_string(),
        "os": std::env::consts::OS,
    });
    template::render(&profile.instructions, &values)
        .map_err(|problem| invalid!("the instructions of the agent `{}`: {problem}", session.info.agent))
}

/// Returns the mode's name; the turn's driver makes the switch.
struct SwitchMode(ToolSpec);

impl Tool for SwitchMode {
    fn spec(&self) -> &ToolSpec {
        &self.0
    }

    fn plan(&self, arguments: &Value) -> Result<Plan, String> {
        Ok(Plan { preview: format!("Switch to the mode {}", arguments["mode"]), doubt: None })
    }

    fn run(&self, arguments: Value) -> BoxFuture<'_, Output> {
        Box::pin(async move { Output::ok(arguments["mode"].as_str().unwrap_or_default()) })
    }
}
