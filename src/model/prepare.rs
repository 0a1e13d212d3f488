//! Turns a request into the body that one API is sent.
//!
//! The request is first adapted to the model and its quirks: its tools, then its history. The
//! API's adapter then writes the body, and the provider's `extra` is laid over that.

use std::sync::Arc;

use serde_json::{Value, json};

use super::{
    Cause, Failure, Model, Request,
    apis::{self, Target, chat_parameters},
    history::{
        binding::{self, Prefix},
        calls, media, turns,
    },
    json, known, prompted,
    quirks::{Quirk, Quirks, ToolForm},
};
use crate::{
    config::{Api, ToolCalling},
    message::{Body, ToolSpec},
    schema, work,
};

/// For a model whose own limit nobody states. One that allows less says so, and is asked again.
const DEFAULT_REPLY_LIMIT: u64 = 32_000;

/// A request that is ready to be sent.
pub struct Prepared {
    pub api: Api,
    pub body: Arc<Value>,
    /// What the reply's signed reasoning will be bound to, if this model binds it.
    pub prefix: Option<Prefix>,
    /// The body's `max_tokens`, where Tandem chose that.
    pub own_reply_limit: Option<u64>,
}

impl Prepared {
    /// The body as it goes over the wire. `request` is the one that it was made from.
    pub async fn serialize(&self, request: &Request) -> Result<String, Failure> {
        let body = Arc::clone(&self.body);
        off_runtime_if_large(request, move || body.to_string()).await
    }
}

/// Images and PDFs make a request megabytes long, and slow to hash and to serialize. Any other
/// request is not worth the trip to another thread.
async fn off_runtime_if_large<T: Send + 'static>(
    request: &Request,
    job: impl FnOnce() -> T + Send + 'static,
) -> Result<T, Failure> {
    if !request.has_media() {
        return Ok(job());
    }

    work::blocking(job).await.map_err(|panicked| {
        Failure::new(
            Cause::UnusableReply,
            format!("cannot build the request: {panicked}"),
        )
    })
}

impl Model {
    /// OpenAI's own service has two APIs, and some parameters exist only on the older one.
    pub(super) fn api_for(&self, request: &Request, quirks: &Quirks) -> Api {
        let has_chat = self.0.provider.also_has_chat && !quirks.has(Quirk::OnlyResponses);
        let wants_chat = self.parameters_only_on_chat(request).next().is_some();
        let chat_can_serve = request.tools.is_empty() || known::is_older_gpt(&self.0.id);

        if has_chat && wants_chat && chat_can_serve {
            return Api::OpenaiChat;
        }
        self.api()
    }

    pub(super) fn parameters_only_on_chat<'a>(
        &'a self,
        request: &'a Request,
    ) -> impl Iterator<Item = &'a String> {
        let extra = &self.0.provider.extra;
        let names = request.parameters.keys().chain(extra.keys());

        names.filter(|name| chat_parameters::is_only_on_chat(name))
    }

    pub(super) fn uses_prompted_tools(&self, request: &Request) -> bool {
        self.0.provider.tool_calling == ToolCalling::Prompt
            && (!request.tools.is_empty() || request.has_results())
    }

    /// [`Self::prepare`] for the API that suits `request`, without holding up other tasks.
    pub(super) async fn prepare_without_blocking(
        &self,
        request: &Request,
        quirks: &Quirks,
    ) -> Result<Prepared, Failure> {
        let api = self.api_for(request, quirks);
        let model = self.clone();
        let copy = request.clone();
        let quirks = quirks.clone();

        off_runtime_if_large(request, move || model.prepare(api, copy, &quirks)).await
    }

    pub(super) fn prepare(&self, api: Api, mut request: Request, quirks: &Quirks) -> Prepared {
        if quirks.has(Quirk::NoEffort) {
            request.effort = None;
        }
        let tools = request.tools.into_iter();
        request.tools = tools
            .filter_map(|tool| self.sendable_tool(tool, api, quirks))
            .collect();
        self.adapt_history(&mut request, api, quirks);

        let mut prefix = None;
        if self.binds_reasoning(api) {
            prefix = Some(binding::keep_valid(&mut request));
        }

        let target = Target {
            model: &self.0.id,
            provider: &self.0.provider,
            quirks,
            reply_limit: self.reply_limit(quirks),
        };
        let adapter = apis::adapter(api);
        let mut body = adapter.body(&request, &target);
        json::merge(&mut body, &self.0.provider.extra);
        adapter.finish_body(&mut body, &target);

        let has_own_limit = api == Api::Anthropic && body["max_tokens"] == target.reply_limit;
        Prepared {
            api,
            body: Arc::new(body),
            prefix,
            own_reply_limit: has_own_limit.then_some(target.reply_limit),
        }
    }

    fn adapt_history(&self, request: &mut Request, api: Api, quirks: &Quirks) {
        let without_media = quirks.left_out_media.message_count(&request.messages);
        for body in request.messages.iter_mut().take(without_media) {
            media::leave_out(body);
        }

        if quirks.starts_afresh {
            binding::drop_all(&mut request.messages);
        } else {
            binding::drop_refused(&mut request.messages, self.name());
        }
        calls::adapt(&mut request.messages, self.name());

        // Some servers of Anthropic's API refuse earlier calls in a request without tools.
        let has_orphaned_calls =
            api == Api::Anthropic && request.tools.is_empty() && request.has_results();
        if self.uses_prompted_tools(request) || has_orphaned_calls {
            prompted::rewrite(request);
        }

        if quirks.has(Quirk::NoSystemRole) && !request.system.is_empty() {
            let system = std::mem::take(&mut request.system);
            request.messages.insert(0, Body::user(system));
        }

        let adapter = apis::adapter(api);
        let messages = std::mem::take(&mut request.messages);
        let messages =
            media::move_out_of_results(messages, |result| adapter.takes_media_in(result));
        request.messages = turns::alternate(messages);
    }

    /// Whether its signed reasoning is valid only after the very messages that it was made after.
    fn binds_reasoning(&self, api: Api) -> bool {
        let model = &self.0.id;
        known::is_claude(model) || (api == Api::Anthropic && !known::is_from_other_maker(model))
    }

    fn reply_limit(&self, quirks: &Quirks) -> u64 {
        quirks
            .room_for_reply
            .or(quirks.lasting.longest_reply)
            .or(self.sizes().longest_reply)
            .unwrap_or(DEFAULT_REPLY_LIMIT)
    }

    /// `tool` in a form that the provider takes, if there is one.
    fn sendable_tool(&self, tool: ToolSpec, api: Api, quirks: &Quirks) -> Option<ToolSpec> {
        match quirks.lasting.tools.get(&tool.name) {
            Some(ToolForm::LeftOut) => None,
            Some(ToolForm::Described) => Some(with_schema_in_description(tool)),
            None => Some(self.with_sendable_schema(tool, api)),
        }
    }

    fn with_sendable_schema(&self, mut tool: ToolSpec, api: Api) -> ToolSpec {
        let whole = schema::for_tool(&tool.parameters);
        let sendable = if api == Api::Anthropic {
            schema::without_odd_names(whole.clone())
        } else {
            whole.clone()
        };

        // In strict mode, a provider would hold the model to what is left of a union, or of a
        // schema that lost names.
        let can_be_strict = tool.strict
            && !is_union(&tool.parameters)
            && sendable == whole
            && self.in_strict_dialect(&tool.parameters).is_some();

        if can_be_strict && let Some(strict) = self.in_strict_dialect(&whole) {
            tool.parameters = strict;
        } else {
            tool.parameters = sendable;
            tool.strict = false;
        }
        tool
    }
}

fn is_union(schema: &Value) -> bool {
    schema.get("anyOf").is_some() || schema.get("oneOf").is_some()
}

fn with_schema_in_description(mut tool: ToolSpec) -> ToolSpec {
    let schema = &tool.parameters;
    tool.description += &format!("\nIts arguments must fit this JSON Schema: {schema}");

    tool.parameters = json!({"type": "object", "properties": {}, "additionalProperties": true});
    tool.strict = false;
    tool
}
