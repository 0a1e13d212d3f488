//! Turns a request into the body that one API is sent.

use serde_json::{Value, json};

use super::{
    Model, Request,
    apis::{self, chat_parameters},
    history::{
        binding::{self, Prefix},
        call_ids, media, turns,
    },
    known, prompted,
    quirks::{Quirk, Quirks, ToolForm},
    wire::{self, Target},
};
use crate::{
    config::{Api, ToolCalling},
    message::{Body, ToolSpec},
    schema,
};

/// For a model whose own limit nobody states. One that allows less says so, and is asked again.
const USUAL_REPLY_LIMIT: u64 = 32_000;

pub struct Prepared {
    pub api: Api,
    pub body: Value,
    /// What the reply's signed reasoning will be bound to, if this model binds it.
    pub prefix: Option<Prefix>,
    /// The body's `max_tokens`, where Tandem chose that.
    pub own_reply_limit: Option<u64>,
}

impl Model {
    /// OpenAI's own service has two APIs, and some parameters exist only on the older one.
    pub(super) fn api_for(&self, request: &Request, quirks: &Quirks) -> Api {
        let provider = &self.0.provider;
        let wants_chat = self.parameters_only_on_chat(request).next().is_some();
        let chat_can_serve = request.tools.is_empty() || known::is_older_gpt(&self.0.id);

        if provider.also_has_chat
            && wants_chat
            && chat_can_serve
            && !quirks.has(Quirk::OnlyResponses)
        {
            return Api::OpenaiChat;
        }
        self.api()
    }

    pub(super) fn parameters_only_on_chat<'a>(
        &'a self,
        request: &'a Request,
    ) -> impl Iterator<Item = &'a String> {
        let names = request
            .parameters
            .keys()
            .chain(self.0.provider.extra.keys());
        names.filter(|name| chat_parameters::is_only_on_chat(name))
    }

    pub(super) fn is_prompted(&self, request: &Request) -> bool {
        self.0.provider.tool_calling == ToolCalling::Prompt
            && (!request.tools.is_empty() || has_results(request))
    }

    pub(super) fn prepare(&self, api: Api, request: &Request, quirks: &Quirks) -> Prepared {
        let mut adapted = request.clone();
        adapted.effort = request.effort.filter(|_| !quirks.has(Quirk::NoEffort));
        adapted.tools = request
            .tools
            .iter()
            .filter_map(|tool| self.sendable_tool(tool, api, quirks))
            .collect();
        self.adapt_history(&mut adapted, api, quirks);
        let prefix = self
            .binds_reasoning(api)
            .then(|| binding::keep_valid(&mut adapted));

        let reply_limit = self.reply_limit(quirks);
        let target = Target {
            model: &self.0.id,
            provider: &self.0.provider,
            quirks,
            reply_limit,
        };
        let mut body = apis::wire(api).body(&adapted, &target);
        wire::merge(&mut body, &self.0.provider.extra);
        apis::wire(api).finish(&mut body, &target);

        let is_own = api == Api::Anthropic && body["max_tokens"] == reply_limit;
        Prepared {
            api,
            body,
            prefix,
            own_reply_limit: is_own.then_some(reply_limit),
        }
    }

    fn adapt_history(&self, request: &mut Request, api: Api, quirks: &Quirks) {
        let end = quirks.left_out_media.end(&request.messages);
        media::leave_out(&mut request.messages[..end]);
        binding::drop_refused(&mut request.messages, self.name(), quirks.starts_afresh);
        call_ids::adapt(&mut request.messages, self.name());

        // Some servers of Anthropic's API refuse earlier calls in a request without tools.
        let has_orphaned_calls =
            api == Api::Anthropic && request.tools.is_empty() && has_results(request);
        if self.is_prompted(request) || has_orphaned_calls {
            prompted::rewrite(request);
        }

        if quirks.has(Quirk::NoSystemRole) && !request.system.is_empty() {
            request
                .messages
                .insert(0, Body::user(std::mem::take(&mut request.system)));
        }

        let messages = std::mem::take(&mut request.messages);
        let messages =
            media::move_out_of_results(messages, |result| apis::wire(api).takes_media_in(result));
        request.messages = turns::alternate(messages);
    }

    fn binds_reasoning(&self, api: Api) -> bool {
        let model = &self.0.id;
        known::is_claude(model)
            || (api == Api::Anthropic && !known::only_borrows_anthropics_api(model))
    }

    fn reply_limit(&self, quirks: &Quirks) -> u64 {
        let longest = quirks.lasting.longest_reply.or(self.sizes().longest_reply);
        quirks
            .room_for_reply
            .or(longest)
            .unwrap_or(USUAL_REPLY_LIMIT)
    }

    fn sendable_tool(&self, tool: &ToolSpec, api: Api, quirks: &Quirks) -> Option<ToolSpec> {
        let mut sent = tool.clone();
        match quirks.lasting.tools.get(&tool.name) {
            Some(ToolForm::LeftOut) => return None,
            Some(ToolForm::Described) => {
                sent.description += &format!(
                    "\nIts arguments must fit this JSON Schema: {}",
                    tool.parameters
                );
                sent.parameters =
                    json!({"type": "object", "properties": {}, "additionalProperties": true});
                sent.strict = false;
                return Some(sent);
            }
            None => {}
        }

        let whole = schema::for_tool(&tool.parameters);
        sent.parameters = if api == Api::Anthropic {
            schema::without_odd_names(whole.clone())
        } else {
            whole.clone()
        };

        if tool.strict {
            // A provider would hold the model to what is left of a union, or of a schema that lost names.
            let is_union = ["anyOf", "oneOf"]
                .iter()
                .any(|key| tool.parameters.get(key).is_some());
            let is_exact = !is_union
                && sent.parameters == whole
                && self.in_strict_dialect(&tool.parameters).is_some();
            let strict = self.in_strict_dialect(&whole).filter(|_| is_exact);
            sent.strict = strict.is_some();
            sent.parameters = strict.unwrap_or(sent.parameters);
        }
        Some(sent)
    }
}

fn has_results(request: &Request) -> bool {
    request
        .messages
        .iter()
        .any(|body| matches!(body, Body::Tool(_)))
}
