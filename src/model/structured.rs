//! The ways to ask for a value, from the one that binds a model most to the one that every server takes.

use serde_json::{Value, json};

use super::{Cause, Model, Request};
use crate::{
    config::{Api, LogitBias, Structured, ToolCalling},
    message::{Reply, ToolSpec},
    schema::dialect::{self, Dialect},
    text::lock,
};

const ANSWER_TOOL: &str = "answer";
/// The token of `0` in OpenAI's tokenizers; the other digits follow it.
const OPENAI_ZERO: usize = 15;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Way {
    Digit,
    Native,
    Tool,
    Prompt,
}

impl Way {
    /// A model that must think first has nothing to show for one token.
    pub fn has_answered(self, reply: &Reply) -> bool {
        let is_likely_digit =
            |(token, log): &(String, f64)| token.trim().parse::<u8>().is_ok() && log.exp() > 0.1;
        self != Self::Digit
            || !reply.text.trim().is_empty()
            || reply.logprobs.iter().any(is_likely_digit)
    }

    /// Whether the next way is worth trying after this one failed.
    pub fn gives_way_after(self, cause: Cause) -> bool {
        let may_be_about_logprobs = matches!(
            cause,
            Cause::Forbidden | Cause::Access | Cause::NotFound | Cause::Empty
        );
        cause.is_about_form() || (self == Self::Digit && may_be_about_logprobs)
    }
}

impl Model {
    pub(super) fn ways(&self, request: &Request) -> Vec<Way> {
        // Several servers cannot hold a reply to a schema and also let it call tools.
        let Some(schema) = request.output.as_ref().filter(|_| request.tools.is_empty()) else {
            return vec![Way::Prompt];
        };

        let provider = &self.0.provider;
        let has_logprobs = self.api() == Api::OpenaiChat || provider.also_has_chat;
        let fits_a_digit = request.options.is_some_and(|options| options <= 10);
        let takes_a_tool = provider.structured != Structured::Prompt
            && provider.tool_calling == ToolCalling::Native;
        let ways = [
            (
                Way::Digit,
                has_logprobs && fits_a_digit && request.effort.is_none(),
            ),
            (Way::Native, provider.structured == Structured::Native),
            (Way::Tool, takes_a_tool),
            (Way::Prompt, true),
        ];

        let refused = &lock(&self.0.learned).refused_ways;
        let is_open = |way: &Way| {
            !refused
                .iter()
                .any(|(known, refused)| known == way && refused == schema)
        };
        ways.into_iter()
            .filter(|(_, applies)| *applies)
            .map(|(way, _)| way)
            .filter(is_open)
            .collect()
    }

    pub(super) fn remember_refused(&self, ways: &[Way], request: &Request) {
        let with_schema = |way: &Way| (*way, request.output.clone().unwrap_or_default());
        lock(&self.0.learned)
            .refused_ways
            .extend(ways.iter().map(with_schema));
    }

    pub(super) fn shaped(&self, request: &Request, way: Way) -> Request {
        let mut shaped = request.clone();
        let schema = shaped.output.take().unwrap_or_default();
        match way {
            Way::Digit => self.ask_for_digit(&mut shaped),
            Way::Native => {
                let strict = self.in_strict_dialect(&schema);
                shaped.strict = strict.is_some();
                shaped.output = Some(strict.unwrap_or(schema));
            }
            Way::Tool => {
                shaped.forced = true;
                shaped.tools = vec![ToolSpec::new(ANSWER_TOOL, "Gives the answer.", schema)];
            }
            Way::Prompt => {}
        }
        shaped
    }

    pub(super) fn in_strict_dialect(&self, schema: &Value) -> Option<Value> {
        match self.api() {
            Api::OpenaiChat | Api::OpenaiResponses | Api::Replay => {
                dialect::adapt(schema, Dialect::Openai)
            }
            Api::Anthropic => dialect::adapt(schema, Dialect::Anthropic),
            Api::Gemini => dialect::adapt(schema, Dialect::Gemini),
            Api::Custom => None,
        }
    }

    fn ask_for_digit(&self, request: &mut Request) {
        let parameters = &mut request.parameters;
        parameters.insert("max_tokens".into(), json!(1));
        parameters.insert("logprobs".into(), json!(true));
        parameters.insert("top_logprobs".into(), json!(20));

        let digits = 0..request.options.unwrap_or(0);
        let bias: Value = match self.0.provider.logit_bias {
            Some(LogitBias::Openai) => digits
                .map(|digit| ((OPENAI_ZERO + digit).to_string(), 100))
                .collect(),
            Some(LogitBias::Text) => digits
                .map(|digit| json!([digit.to_string(), 100]))
                .collect(),
            None => return,
        };
        parameters.insert("logit_bias".into(), bias);
    }
}
