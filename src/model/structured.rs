//! The ways to ask for a value, from the one that binds a model most to the one that every server takes.

use serde_json::{Value, json};

use super::{Cause, Failure, Model, Request};
use crate::{
    config::{Api, LogitBias, Structured, ToolCalling},
    message::{Events, Reply, ToolSpec},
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

impl Model {
    /// Streams one reply to `events`.
    pub async fn complete(&self, request: &Request, events: &Events) -> Result<Reply, Failure> {
        let ways = self.ways(request);
        let mut tried = 0;
        loop {
            match self.persist(&self.shaped(request, ways[tried]), events).await {
                Err(failure) if failure.cause == Cause::Rejected && tried + 1 < ways.len() => tried += 1,
                Err(failure) => return Err(failure),
                Ok(reply) => {
                    // A model that must think first has nothing to show for one token.
                    let useless = usize::from(
                        ways[tried] == Way::Digit && reply.text.is_empty() && reply.logprobs.is_empty(),
                    );
                    let schema = || request.output.clone().unwrap_or_default();
                    lock(&self.0.rejected).extend(ways[..tried + useless].iter().map(|way| (*way, schema())));
                    return Ok(Reply { cut_off: reply.cut_off && ways[tried] != Way::Digit, ..reply });
                }
            }
        }
    }

    pub(super) fn ways(&self, request: &Request) -> Vec<Way> {
        // Several servers cannot hold a reply to a schema and also let it call tools.
        let Some(schema) = request.output.as_ref().filter(|_| request.tools.is_empty()) else {
            return vec![Way::Prompt];
        };
        let (provider, rejected) = (&self.0.provider, lock(&self.0.rejected));
        let ways = [
            (
                Way::Digit,
                self.api() == Api::OpenaiChat && request.options.is_some_and(|options| options <= 10),
            ),
            (Way::Native, provider.structured == Structured::Native),
            (
                Way::Tool,
                provider.structured != Structured::Prompt && provider.tool_calling == ToolCalling::Native,
            ),
            (Way::Prompt, true),
        ];
        let is_open =
            |way: &Way| !rejected.iter().any(|(known, rejected)| known == way && rejected == schema);
        ways.into_iter().filter(|(_, applies)| *applies).map(|(way, _)| way).filter(is_open).collect()
    }

    pub(super) fn shaped(&self, request: &Request, way: Way) -> Request {
        let mut shaped = Request { output: None, ..request.clone() };
        let schema = request.output.clone().unwrap_or_default();
        match way {
            Way::Digit => self.ask_for_digit(&mut shaped),
            Way::Native => {
                let adapted = self.adapted(&schema);
                (shaped.strict, shaped.output) = (adapted.is_some(), adapted.or(Some(schema)));
            }
            Way::Tool => {
                (shaped.forced, shaped.tools) =
                    (true, vec![ToolSpec::new(ANSWER_TOOL, "Gives the answer.", schema)])
            }
            Way::Prompt => {}
        }
        for tool in shaped.tools.iter_mut().filter(|tool| tool.strict) {
            match self.adapted(&tool.parameters) {
                Some(adapted) => tool.parameters = adapted,
                None => tool.strict = false,
            }
        }
        shaped
    }

    fn adapted(&self, schema: &Value) -> Option<Value> {
        match self.api() {
            Api::OpenaiChat | Api::OpenaiResponses | Api::Replay => dialect::adapt(schema, Dialect::Openai),
            Api::Anthropic => dialect::adapt(schema, Dialect::Anthropic),
            Api::Gemini => dialect::adapt(schema, Dialect::Gemini),
            Api::Custom => None,
        }
    }

    fn ask_for_digit(&self, request: &mut Request) {
        let digits = 0..request.options.unwrap_or(0);
        let bias = self.0.provider.logit_bias.map(|form| match form {
            LogitBias::Openai => {
                digits.map(|digit| ((OPENAI_ZERO + digit).to_string(), 100)).collect::<Value>()
            }
            LogitBias::Text => digits.map(|digit| json!([digit.to_string(), 100])).collect(),
        });
        let parameters = [("max_tokens", json!(1)), ("logprobs", json!(true)), ("top_logprobs", json!(20))];
        request.parameters.extend(
            parameters
                .into_iter()
                .chain(bias.map(|bias| ("logit_bias", bias)))
                .map(|(name, value)| (name.to_owned(), value)),
        );
    }
}
