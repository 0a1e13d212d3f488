//! The methods of asking for a value, from the one that binds a model most to the one that every
//! server takes.

use serde_json::{Value, json};

use super::{Cause, Failure, Model, Request, apis};
use crate::{
    config::{Api, LogitBias, Structured, ToolCalling},
    message::{Reply, ToolSpec},
    schema::dialect,
    text::lock,
};

const ANSWER_TOOL: &str = "answer";
const DIGITS: usize = 10;
/// The token of `0` in OpenAI's tokenizers; the other digits follow it.
const OPENAI_ZERO: usize = 15;
/// The most that the API allows of each.
const TOP_LOGPROBS: u8 = 20;
const STRONGEST_BIAS: u8 = 100;
/// A digit that was not written still counts as an answer if it was likelier than this.
const LIKELY_DIGIT: f64 = 0.1;

/// How a model is made to answer with a value.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum OutputMethod {
    /// One token, the number of an option, with the probabilities of the others.
    Digit,
    /// The API's own field for a schema.
    Native,
    /// A forced call, whose arguments are the value.
    Tool,
    /// Only the instructions, which always describe the value.
    Prompt,
}

impl OutputMethod {
    /// Whether the next method is worth trying, after this one has come to `outcome`.
    pub fn needs_fallback(self, outcome: &Result<Reply, Failure>) -> bool {
        let is_digit = self == Self::Digit;

        match outcome {
            // A model that must think first has nothing to show for one token.
            Ok(reply) => is_digit && reply.text.trim().is_empty() && !has_likely_digit(reply),
            Err(Failure { cause, .. }) => {
                let may_be_about_logprobs = matches!(
                    cause,
                    Cause::Forbidden | Cause::Access | Cause::NotFound | Cause::Empty
                );
                cause.is_about_form() || (is_digit && may_be_about_logprobs)
            }
        }
    }
}

fn has_likely_digit(reply: &Reply) -> bool {
    let mut candidates = reply.logprobs.iter();
    candidates
        .any(|(token, logprob)| token.trim().parse::<u8>().is_ok() && logprob.exp() > LIKELY_DIGIT)
}

impl Model {
    /// The methods to try for `request`, in order. The last is always [`OutputMethod::Prompt`].
    pub(super) fn output_methods(&self, request: &Request) -> Vec<OutputMethod> {
        // Several servers cannot hold a reply to a schema and also let it call tools.
        let schema = match &request.output {
            Some(schema) if request.tools.is_empty() => schema,
            _ => return vec![OutputMethod::Prompt],
        };

        let provider = &self.0.provider;
        let has_logprobs = self.api() == Api::OpenaiChat || provider.also_has_chat;
        let fits_a_digit = request.options.is_some_and(|options| options <= DIGITS);
        let has_native_tools = provider.tool_calling == ToolCalling::Native;

        let mut methods = Vec::new();
        if has_logprobs && fits_a_digit && request.effort.is_none() {
            methods.push(OutputMethod::Digit);
        }
        if provider.structured == Structured::Native {
            methods.push(OutputMethod::Native);
        }
        if provider.structured != Structured::Prompt && has_native_tools {
            methods.push(OutputMethod::Tool);
        }

        methods.retain(|method| !self.has_refused(*method, schema));
        methods.push(OutputMethod::Prompt);
        methods
    }

    fn has_refused(&self, method: OutputMethod, schema: &Value) -> bool {
        let learned = lock(&self.0.learned);
        let mut refusals = learned.refused_methods.iter();

        refusals.any(|(refused, refused_schema)| *refused == method && refused_schema == schema)
    }

    /// Notes that `methods` need not be tried again for the schema of `request`.
    pub(super) fn remember_refused(&self, methods: &[OutputMethod], request: &Request) {
        let Some(schema) = &request.output else {
            return;
        };

        let mut learned = lock(&self.0.learned);
        for method in methods {
            learned.refused_methods.push((*method, schema.clone()));
        }
    }

    /// A copy of `request` that asks for its value by `method`.
    pub(super) fn with_output_method(&self, request: &Request, method: OutputMethod) -> Request {
        let mut request = request.clone();
        let schema = request.output.take().unwrap_or_default();

        match method {
            OutputMethod::Digit => self.ask_for_digit(&mut request),
            OutputMethod::Native => {
                let strict = self.in_strict_dialect(&schema);
                request.strict = strict.is_some();
                request.output = Some(strict.unwrap_or(schema));
            }
            OutputMethod::Tool => {
                request.forces_tool = true;
                request.tools = vec![ToolSpec::new(ANSWER_TOOL, "Gives the answer.", schema)];
            }
            OutputMethod::Prompt => {}
        }
        request
    }

    /// `schema` as the provider's strict mode takes it, if that can express it.
    pub(super) fn in_strict_dialect(&self, schema: &Value) -> Option<Value> {
        match self.api() {
            Api::Custom => None,
            api => dialect::adapt(schema, apis::adapter(api).schema_dialect()),
        }
    }

    fn ask_for_digit(&self, request: &mut Request) {
        let parameters = &mut request.parameters;
        parameters.insert("max_tokens".into(), json!(1));
        parameters.insert("logprobs".into(), json!(true));
        parameters.insert("top_logprobs".into(), json!(TOP_LOGPROBS));

        let digits = 0..request.options.unwrap_or(0);
        let bias: Value = match self.0.provider.logit_bias {
            Some(LogitBias::Openai) => digits
                .map(|digit| ((OPENAI_ZERO + digit).to_string(), STRONGEST_BIAS))
                .collect(),
            Some(LogitBias::Text) => digits
                .map(|digit| json!([digit.to_string(), STRONGEST_BIAS]))
                .collect(),
            None => return,
        };
        parameters.insert("logit_bias".into(), bias);
    }
}
