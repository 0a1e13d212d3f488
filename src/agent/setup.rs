//! Everything that an agent in a mode needs for its requests.

use std::time::Duration;

use anyhow::Result;
use serde_json::{Map, Value, json};

use super::{
    Controls, OutputSpec, RunError, Session, context,
    guard::{self, ModelError},
    output::{OutputChecker, OutputInstructions, citations},
    switch,
};
use crate::{
    config::{Effort, Profile},
    knowledge::base::Hit,
    message::{Attachment, Body, Event, Events, Message, Prompt, Reply},
    model::{Cause, Model, Request, Reuse},
    text::{invalid, template},
    tools::Toolbox,
};

/// After this, a turn says what keeps it from starting.
const SILENT_WAIT: Duration = Duration::from_secs(2);
/// A notice about a missing tool is not repeated within this many messages.
const NOTICE_SPAN: usize = 50;

/// An agent's model, tools and instructions, ready for use.
#[derive(Clone)]
pub struct Setup {
    pub profile: Profile,
    pub toolbox: Toolbox,
    pub model: Model,
    /// Set where the answer must be a value.
    pub checker: Option<OutputChecker>,
    fallbacks: Vec<Model>,
    system: String,
    /// Images and PDFs among the resources, which only a user's message can carry.
    media: Vec<Attachment>,
    effort: Option<Effort>,
    /// A typed call stands by itself: no later message will follow it.
    is_typed_call: bool,
}

impl Setup {
    /// The setup for a turn. The person is told what it waits for, and which tools are missing.
    pub async fn prepare(
        session: &mut Session,
        events: &Events,
        controls: &Controls,
    ) -> Result<Self, RunError> {
        let loading = Self::load_or_explain_delay(session, events);
        let setup = controls.unless_cancelled(loading).await??;

        for problem in &setup.toolbox.problems {
            if !has_recent_notice(&session.messages, problem) {
                session.notify(problem.clone(), events).await?;
            }
        }
        Ok(setup)
    }

    async fn load_or_explain_delay(session: &Session, events: &Events) -> Result<Self> {
        let mut loading = Box::pin(Self::load(session, &session.messages));
        if let Ok(loaded) = tokio::time::timeout(SILENT_WAIT, &mut loading).await {
            return loaded;
        }

        for server in session.workspace.tools.servers.0.values() {
            if server.is_starting() {
                let message = format!("Waiting for the MCP server `{}` to start", server.name);
                events.emit(Event::Delay { message });
            }
        }
        loading.await
    }

    async fn load(session: &Session, messages: &[Message]) -> Result<Self> {
        let workspace = &session.workspace;
        let config = &workspace.config;
        let profile = session.profile()?;

        let model = session.model()?;
        if profile.limits.cost.is_some() && !model.has_cost() {
            return Err(invalid!(
                "a cost limit needs a price: add [prices.\"{}\"] to the configuration",
                model.name()
            ));
        }

        let own_fallbacks = profile.fallback_models.as_ref();
        let mut fallbacks = Vec::new();
        for name in own_fallbacks.unwrap_or(&config.fallback_models) {
            fallbacks.push(workspace.model(name)?);
        }

        let toolbox = Self::toolbox(session, &profile).await;
        let attachments = workspace.resources.load(config, &profile.resources).await?;
        let own_instructions = instructions(session, &profile, &model, &toolbox)?;
        let system = Prompt {
            text: own_instructions + &toolbox.server_instructions(),
            attachments,
        };

        Ok(Self {
            checker: output_checker(session, &profile, messages).await?,
            system: system.full_text().trim_start().to_owned(),
            media: system.media().cloned().collect(),
            effort: session.info.effort(config),
            is_typed_call: session.info.output_spec.is_some(),
            profile,
            toolbox,
            model,
            fallbacks,
        })
    }

    /// The agent's tools, with those that switch its mode or hand over to another agent.
    pub async fn toolbox(session: &Session, profile: &Profile) -> Toolbox {
        let mut toolbox = session.workspace.toolbox(profile, &session.policy).await;

        let turn_tools = session.turn_tools.as_ref();
        let is_exclusive = turn_tools.is_some_and(|tools| tools.exclusive);
        if !is_exclusive {
            switch::add_tools(&mut toolbox, session, profile);
        }
        toolbox
    }

    /// Whether it answers from a knowledge base that has nothing on the question.
    pub fn has_no_sources(&self) -> bool {
        let bases = self.profile.knowledge.as_deref().unwrap_or_default();
        !bases.is_empty() && self.checker.is_none()
    }

    /// `invalid_outputs` is how many of the turn's replies were not the value asked for.
    pub fn request(&self, mut messages: Vec<Body>, invalid_outputs: u32) -> Request {
        let mut parameters = self.profile.parameters.clone();
        if let Some(max) = self.profile.limits.round_tokens {
            parameters.insert("max_tokens".into(), max.into());
        }
        if let Some(Body::User(first)) = messages.first_mut() {
            first.attachments.extend(self.media.clone());
        }

        let checker = self.checker.as_ref();
        let about_output = match checker {
            Some(checker) => checker.instructions(invalid_outputs),
            None => OutputInstructions::default(),
        };

        let cacheable = paragraphs(&self.system, &about_output.shared);
        let system = paragraphs(&cacheable, &about_output.own);

        let tools = self.toolbox.specs();
        let reuse = if self.is_typed_call && tools.is_empty() {
            Reuse::Instructions(cacheable)
        } else {
            Reuse::Conversation
        };

        Request {
            system,
            reuse,
            effort: self.effort,
            output: checker.map(|checker| checker.provider_schema.clone()),
            options: checker.and_then(|checker| checker.numbered_options(invalid_outputs)),
            // A value counts only once it is whole, so nobody relies on its start.
            restartable: checker.is_some(),
            is_chat: !self.is_typed_call,
            tools,
            messages,
            parameters,
            ..Request::default()
        }
    }

    /// Asks the model, then each fallback, as long as nothing of a reply has been shown.
    pub async fn complete(&self, request: &Request, events: &Events) -> Result<Reply, ModelError> {
        let first_failure = match guard::complete(&self.model, request, events).await {
            Err(ModelError::Failed(failure)) => failure,
            outcome => return outcome,
        };

        let mut failure = first_failure.clone();
        for fallback in &self.fallbacks {
            if failure.streamed && !request.restartable {
                break;
            }
            events.emit(Event::Retry {
                wait_ms: 0,
                message: format!("{}; asking {} instead", failure.message, fallback.name()),
            });

            failure = match guard::complete(fallback, request, events).await {
                Err(ModelError::Failed(failure)) => failure,
                outcome => return outcome,
            };
        }

        // The turn can mend an overflow, whatever the fallbacks said.
        if matches!(first_failure.cause, Cause::Overflow(_)) && !failure.streamed {
            return Err(ModelError::Failed(first_failure));
        }
        Err(ModelError::Failed(failure))
    }
}

impl Session {
    /// The body that the next request would have, after `prompt` if one is given. Nothing is sent
    /// or stored.
    pub async fn next_request(&self, prompt: Option<Body>) -> Result<Value> {
        let mut messages = self.messages.clone();
        messages.extend(prompt.map(Message::unattributed));

        let setup = Setup::load(self, &messages).await?;
        let history = context::project(&messages, setup.profile.context);
        Ok(setup.model.body(&setup.request(history, 0)))
    }
}

fn has_recent_notice(messages: &[Message], text: &str) -> bool {
    let mut recent = messages.iter().rev().take(NOTICE_SPAN);
    recent.any(|message| matches!(&message.body, Body::Notice(notice) if notice == text))
}

fn paragraphs(first: &str, second: &str) -> String {
    if first.is_empty() || second.is_empty() {
        [first, second].concat()
    } else {
        format!("{first}\n\n{second}")
    }
}

/// The agent's instructions, with their template filled in.
fn instructions(
    session: &Session,
    profile: &Profile,
    model: &Model,
    toolbox: &Toolbox,
) -> Result<String> {
    if !profile.instructions.contains('{') {
        return Ok(profile.instructions.clone());
    }

    let agent = &session.info.agent;
    let tools: Vec<String> = toolbox.specs().into_iter().map(|spec| spec.name).collect();
    let now = jiff::ZonedDateTime::now();
    // If the folder was deleted, `cwd` is empty, which is no reason to fail the turn.
    let folder = std::env::current_dir().unwrap_or_default();
    let values = json!({
        "agent": agent,
        "mode": session.info.mode,
        "model": model.name(),
        "tools": tools,
        "date": now.strftime("%Y-%m-%d").to_string(),
        "time": now.strftime("%H:%M").to_string(),
        "cwd": folder.display().to_string(),
        "os": std::env::consts::OS,
    });

    template::render(&profile.instructions, &values)
        .map_err(|problem| invalid!("the instructions of the agent `{agent}`: {problem}"))
}

/// The answer is held to the typed call's spec, or else to the agent's schema, or else to the
/// passages that its knowledge bases have on the question.
async fn output_checker(
    session: &Session,
    profile: &Profile,
    messages: &[Message],
) -> Result<Option<OutputChecker>> {
    let mut sources = Vec::new();
    let mut spec = if let Some(spec) = &session.info.output_spec {
        spec.clone()
    } else if let Some(schema) = &profile.output {
        OutputSpec::new("", schema)
    } else if let Some(bases) = &profile.knowledge {
        sources = find_sources(session, bases, messages).await?;
        if sources.is_empty() {
            return Ok(None);
        }
        citations::output_spec(&sources)
    } else {
        return Ok(None);
    };

    let config = &session.workspace.config;
    if let Some((name, function)) = session.info.function(config)
        && !function.validator.is_empty()
        && spec.validator.is_none()
    {
        spec.validator = Some(config.process(&["functions", name], &function.validator));
    }

    let checker = OutputChecker::new(spec, sources).map_err(|problem| invalid!("{problem}"))?;
    Ok(Some(checker))
}

/// The passages of `bases` that are nearest to the user's latest message.
async fn find_sources(
    session: &Session,
    bases: &[String],
    messages: &[Message],
) -> Result<Vec<Hit>> {
    let workspace = &session.workspace;
    let question = match context::latest_prompt(messages) {
        Some(position) => messages[position].body.text(),
        None => "",
    };

    let sources = workspace
        .search(bases, question, &Map::new(), citations::PASSAGES)
        .await?;
    if !sources.is_empty() {
        return Ok(sources);
    }

    for name in bases {
        if workspace.base(name).sources().await?.is_empty() {
            return Err(invalid!(
                "the knowledge base `{name}` is empty; \
                 fill it with `tandem kb add --base {name} FILES`"
            ));
        }
    }
    Ok(Vec::new())
}
