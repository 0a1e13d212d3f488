//! Everything that an agent in a mode needs for its requests.

use anyhow::Result;
use serde_json::json;

use super::{OutputSpec, Session, citations, contract::Contract, switch};
use crate::{
    config::{Effort, Profile},
    message::{Attachment, Body, Event, Events, Message, Prompt, Reply},
    model::{Cause, Failure, Model, Request, Reuse},
    text::{invalid, template},
    tools::Toolbox,
};

#[derive(Clone)]
pub struct Setup {
    pub profile: Profile,
    pub toolbox: Toolbox,
    pub model: Model,
    pub contract: Option<Contract>,
    fallbacks: Vec<Model>,
    system: String,
    /// Images and PDFs among the resources, which only a user's message can carry.
    media: Vec<Attachment>,
    effort: Option<Effort>,
    /// Whether this is a call by itself, which no later message will follow.
    is_typed: bool,
}

impl Setup {
    pub async fn of(session: &Session, messages: &[Message]) -> Result<Self> {
        let (workspace, profile) = (&session.workspace, session.profile()?);
        let config = &workspace.config;
        let model = workspace.model(&session.info.model_name(config)?)?;
        if profile.limits.cost.is_some() && !model.has_cost() {
            return Err(invalid!(
                "a cost limit needs a price: add [prices.\"{}\"] to the configuration",
                model.name()
            ));
        }
        let fallbacks = profile
            .fallback_models
            .as_ref()
            .unwrap_or(&config.fallback_models);
        let fallbacks = fallbacks
            .iter()
            .map(|name| workspace.model(name))
            .collect::<Result<_>>()?;
        let toolbox = Self::toolbox(session, &profile).await;
        let attachments = workspace.resources.load(config, &profile.resources).await?;
        let text =
            instructions(session, &profile, &model, &toolbox)? + &toolbox.server_instructions();
        let briefing = Prompt { text, attachments };
        Ok(Self {
            contract: contract(session, &profile, messages).await?,
            system: briefing.full_text().trim_start().to_owned(),
            media: briefing.media().cloned().collect(),
            effort: session.info.effort(config),
            is_typed: session.info.output_spec.is_some(),
            profile,
            toolbox,
            model,
            fallbacks,
        })
    }

    pub async fn toolbox(session: &Session, profile: &Profile) -> Toolbox {
        let mut toolbox = session.workspace.toolbox(profile, &session.policy).await;
        if session
            .turn_tools
            .as_ref()
            .is_none_or(|tools| !tools.exclusive)
        {
            switch::entries(session, profile)
                .into_iter()
                .flatten()
                .for_each(|entry| toolbox.add(entry));
        }
        toolbox
    }

    /// Whether it answers from a knowledge base that has nothing on the question.
    pub fn finds_nothing(&self) -> bool {
        self.profile
            .knowledge
            .as_ref()
            .is_some_and(|bases| !bases.is_empty())
            && self.contract.is_none()
    }

    pub fn request(&self, mut messages: Vec<Body>, misfits: u32) -> Request {
        let mut parameters = self.profile.parameters.clone();
        if let Some(most) = self.profile.limits.round_tokens {
            parameters.insert("max_tokens".into(), most.into());
        }
        if let Some(Body::User(first)) = messages.first_mut() {
            first.attachments.extend(self.media.clone());
        }

        let contract = self.contract.as_ref();
        let terms = contract
            .map(|contract| contract.instructions(misfits))
            .unwrap_or_default();
        let shared = paragraphs(&self.system, &terms.shared);
        let tools = self.toolbox.specs();
        let is_single = self.is_typed && tools.is_empty();

        Request {
            system: paragraphs(&shared, &terms.own),
            reuse: if is_single {
                Reuse::Instructions(shared)
            } else {
                Reuse::Conversation
            },
            effort: self.effort,
            output: contract.map(|contract| contract.wire.clone()),
            options: contract
                .and_then(Contract::options)
                .filter(|_| misfits == 0),
            // A value counts only once it is whole, so nobody relies on its start.
            restartable: contract.is_some(),
            is_chat: !self.is_typed,
            tools,
            messages,
            parameters,
            ..Request::default()
        }
    }

    /// Asks the model, then each fallback, as long as nothing of a reply has been shown.
    pub async fn complete(&self, request: &Request, events: &Events) -> Result<Reply, Failure> {
        let mut failure = match self.model.complete(request, events).await {
            Ok(reply) => return Ok(reply),
            Err(failure) => failure,
        };
        let overflow = matches!(failure.cause, Cause::Overflow(_)).then(|| failure.clone());

        for fallback in &self.fallbacks {
            if failure.streamed && !request.restartable {
                return Err(failure);
            }
            let message = format!("{}; asking {} instead", failure.words, fallback.name());
            events.emit(Event::Retry {
                wait_ms: 0,
                message,
            });

            failure = match fallback.complete(request, events).await {
                Ok(reply) => return Ok(reply),
                Err(failure) => failure,
            };
        }

        // The turn can mend an overflow, whatever the fallbacks said.
        Err(overflow.filter(|_| !failure.streamed).unwrap_or(failure))
    }
}

fn paragraphs(first: &str, second: &str) -> String {
    if first.is_empty() || second.is_empty() {
        [first, second].concat()
    } else {
        format!("{first}\n\n{second}")
    }
}

async fn contract(
    session: &Session,
    profile: &Profile,
    messages: &[Message],
) -> Result<Option<Contract>> {
    let (config, mut sources) = (&session.workspace.config, Vec::new());
    let mut brief = session.info.output_spec.clone().or_else(|| {
        profile
            .output
            .as_ref()
            .map(|schema| OutputSpec::new("", schema))
    });
    if let (None, Some(bases)) = (&brief, &profile.knowledge) {
        let question = messages
            .iter()
            .rfind(|message| matches!(message.body, Body::User(_)))
            .map_or("", |message| message.body.text());
        sources = session
            .workspace
            .search(bases, question, &Default::default(), citations::PASSAGES)
            .await?;
        for name in bases.iter().filter(|_| sources.is_empty()) {
            if session.workspace.base(name).sources().await?.is_empty() {
                return Err(invalid!(
                    "the knowledge base `{name}` is empty; fill it with `tandem kb add --base {name} FILES`"
                ));
            }
        }
        brief = (!sources.is_empty()).then(|| citations::brief(&sources));
    }
    let Some(mut brief) = brief else {
        return Ok(None);
    };
    if let Some((name, function)) = session
        .info
        .function(config)
        .filter(|(_, function)| !function.validator.is_empty())
    {
        brief
            .validator
            .get_or_insert_with(|| config.process(&["functions", name], &function.validator));
    }
    let mut contract = Contract::new(brief).map_err(|problem| invalid!("{problem}"))?;
    contract.sources = sources;
    Ok(Some(contract))
}

fn instructions(
    session: &Session,
    profile: &Profile,
    model: &Model,
    toolbox: &Toolbox,
) -> Result<String> {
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
    template::render(&profile.instructions, &values).map_err(|problem| {
        invalid!(
            "the instructions of the agent `{}`: {problem}",
            session.info.agent
        )
    })
}
