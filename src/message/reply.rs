//! One answer from a model.

use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::{ToolCall, Usage};

/// What a model said, and the calls that it asks for.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Reply {
    pub text: String,
    #[serde(skip_serializing_if = "String::is_empty")]
    pub reasoning: String,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub calls: Vec<ToolCall>,
    /// Reasoning in the provider's own form, which only the same model takes back.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub signed: Vec<Value>,
    /// The order in which `signed`, `text` and `calls` came, where the API wants it kept.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub order: Vec<Slot>,
    /// A digest of all that preceded `signed`, where it is valid only after that.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub bound_to: Option<String>,
    /// Whether the provider refused the signed reasoning of the replies before this one.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub starts_afresh: bool,
    /// `provider:model`.
    pub model: String,
    pub usage: Option<Usage>,
    /// Whether the token limit ended the reply.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub cut_off: bool,
    /// Whether a failure or a person ended it.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub broke_off: bool,
    /// Whether `text` is the model's refusal to answer, as the API marks one.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub is_refusal: bool,
    /// The likeliest first tokens, each with the logarithm of its probability.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub logprobs: Vec<(String, f64)>,
}

/// One place in a reply's order. It stands for the next signed block, stretch of text or call.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Slot {
    Signed,
    Text {
        bytes: usize,
        /// What OpenAI calls this message: commentary, or the final answer.
        #[serde(default, skip_serializing_if = "Option::is_none")]
        phase: Option<String>,
    },
    Call,
}

/// A stretch of a reply, as [`Reply::parts`] gives it.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Part<'a> {
    Signed(&'a Value),
    Text {
        text: &'a str,
        phase: Option<&'a str>,
    },
    Call(&'a ToolCall),
}

impl Reply {
    pub fn is_empty(&self) -> bool {
        self.text.is_empty() && self.reasoning.is_empty() && self.calls.is_empty()
    }

    pub fn is_unfinished(&self) -> bool {
        self.cut_off || self.broke_off
    }

    /// Its parts as they came or, if a hook has rewritten it, in the usual order.
    pub fn parts(&self) -> Vec<Part<'_>> {
        let mut parts = self.ordered_parts().unwrap_or_else(|| self.usual_parts());
        parts.retain(|part| !matches!(part, Part::Text { text: "", .. }));
        parts
    }

    fn ordered_parts(&self) -> Option<Vec<Part<'_>>> {
        let mut signed = self.signed.iter();
        let mut calls = self.calls.iter();
        let mut rest = self.text.as_str();

        let mut parts = Vec::new();
        for slot in &self.order {
            match slot {
                // Signed blocks are taken out where they are no longer valid.
                Slot::Signed => parts.extend(signed.next().map(Part::Signed)),
                Slot::Call => parts.push(Part::Call(calls.next()?)),
                Slot::Text { bytes, phase } => {
                    let (text, later) = rest.split_at_checked(*bytes)?;
                    parts.push(Part::Text {
                        text,
                        phase: phase.as_deref(),
                    });
                    rest = later;
                }
            }
        }

        let is_whole = rest.is_empty() && signed.len() == 0 && calls.len() == 0;
        is_whole.then_some(parts)
    }

    fn usual_parts(&self) -> Vec<Part<'_>> {
        let phase = self.order.iter().rev().find_map(|slot| match slot {
            Slot::Text { phase, .. } => phase.as_deref(),
            _ => None,
        });

        let mut parts: Vec<Part> = self.signed.iter().map(Part::Signed).collect();
        parts.push(Part::Text {
            text: &self.text,
            phase,
        });
        parts.extend(self.calls.iter().map(Part::Call));
        parts
    }
}
