//! What a provider's refusals have shown about a model, so that the next request can do without the cause.
//!
//! Only what Tandem added by itself is taken back in silence. Anything that the user would miss gets a notice.

use std::collections::{BTreeMap, BTreeSet};

use serde_json::Value;

use super::{Cause, Failure, Request, diagnosis};
use crate::{message::Body, text::excerpt};

/// A reply limit is not lowered below this to make room for the input.
const SHORTEST_REPLY_LIMIT: u64 = 2000;

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Quirk {
    NoCacheMarks,
    NoStreamOptions,
    NoEncryptedReasoning,
    NoReasoningBack,
    /// Every reply of a tool turn must have `reasoning_content`, even another model's.
    WantsReasoningBack,
    /// `max_tokens` is called `max_completion_tokens`.
    NewLimitName,
    OnlyResponses,
    NoSystemRole,
    EffortAsBudget,
    NoEffort,
}

/// What is left of a tool whose schema was refused.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum ToolForm {
    /// Its schema is only in its description.
    Described,
    LeftOut,
}

/// Which images and PDFs a request does without. Those of a message that awaits its answer are always sent.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum LeftOutMedia {
    #[default]
    None,
    /// Those before the latest reply.
    Older,
    All,
}

#[derive(Debug, Clone, Default)]
pub struct Quirks {
    pub lasting: Lasting,
    /// The rest holds for one request.
    pub starts_afresh: bool,
    pub left_out_media: LeftOutMedia,
    pub room_for_reply: Option<u64>,
    /// What to tell the user once a request has gone through.
    pub notices: Vec<String>,
}

/// What holds for the model's later requests too.
#[derive(Debug, Clone, Default)]
pub struct Lasting {
    flags: BTreeSet<Quirk>,
    pub tools: BTreeMap<String, ToolForm>,
    pub longest_reply: Option<u64>,
}

impl Lasting {
    pub fn absorb(&mut self, other: Self) {
        self.flags.extend(other.flags);
        self.tools.extend(other.tools);
        self.longest_reply = other.longest_reply.or(self.longest_reply);
    }
}

/// A request that was refused.
pub struct Refused<'a> {
    pub request: &'a Request,
    /// As it was sent.
    pub body: &'a Value,
    pub failure: &'a Failure,
    /// Its `max_tokens`, where Tandem chose that.
    pub own_reply_limit: Option<u64>,
    pub may_use_responses: bool,
    pub may_use_budget: bool,
}

impl Refused<'_> {
    fn names(&self, word: &str) -> bool {
        self.failure.words.to_lowercase().contains(word)
    }

    /// Whether the error names a key that the body has somewhere.
    fn blames(&self, key: &str) -> bool {
        self.names(key) && has_key(self.body, key)
    }
}

fn has_key(value: &Value, key: &str) -> bool {
    match value {
        Value::Object(fields) => {
            fields.contains_key(key) || fields.values().any(|inner| has_key(inner, key))
        }
        Value::Array(items) => items.iter().any(|inner| has_key(inner, key)),
        _ => false,
    }
}

impl Quirks {
    pub fn has(&self, quirk: Quirk) -> bool {
        self.lasting.flags.contains(&quirk)
    }

    fn add(&mut self, quirk: Quirk) -> bool {
        self.lasting.flags.insert(quirk)
    }

    /// Returns whether something was learned, so that asking again may work.
    pub fn learn_from(&mut self, refused: &Refused) -> bool {
        match refused.failure.cause {
            Cause::StaleReasoning => !std::mem::replace(&mut self.starts_afresh, true),
            Cause::MissingReasoning => self.add(Quirk::WantsReasoningBack),
            Cause::NeedsResponses => refused.may_use_responses && self.add(Quirk::OnlyResponses),
            Cause::SystemRole => self.add(Quirk::NoSystemRole),
            Cause::Media => self.leave_out_media(refused),
            Cause::ToolSchema => self.simplify_tool(refused),
            Cause::Overflow(_) => self.make_room_for_input(refused),
            Cause::Parameter | Cause::Rejected => {
                self.drop_own_addition(refused)
                    || self.lower_reply_limit(refused)
                    || self.step_effort_down(refused)
            }
            _ => false,
        }
    }

    fn drop_own_addition(&mut self, refused: &Refused) -> bool {
        let messages = &refused.body["messages"];
        let reasoning_names = [
            "reasoning_content",
            "reasoning_details",
            "extra_content",
            "reasoning",
        ];
        let blames_reasoning = reasoning_names
            .iter()
            .any(|name| refused.names(name) && has_key(messages, name))
            && !refused.names("effort");

        let suspects = [
            (Quirk::NoCacheMarks, refused.blames("cache_control")),
            (Quirk::NoStreamOptions, refused.blames("stream_options")),
            (
                Quirk::NoEncryptedReasoning,
                refused.names("encrypted") && has_key(refused.body, "include"),
            ),
            (Quirk::NoReasoningBack, blames_reasoning),
            (
                Quirk::NewLimitName,
                refused.names("max_completion_tokens") && refused.blames("max_tokens"),
            ),
        ];
        suspects
            .into_iter()
            .any(|(quirk, is_blamed)| is_blamed && self.add(quirk))
    }

    fn lower_reply_limit(&mut self, refused: &Refused) -> bool {
        let is_blamed = refused.names("max_tokens") && !refused.names("budget_tokens");
        let Some(own) = refused.own_reply_limit.filter(|_| is_blamed) else {
            return false;
        };

        let stated = diagnosis::numbers(&refused.failure.words)
            .filter(|number| (1000..own).contains(number));
        let guessed = Some(own / 4).filter(|limit| *limit >= SHORTEST_REPLY_LIMIT);
        let Some(lower) = stated.max().or(guessed) else {
            return false;
        };

        self.lasting.longest_reply = Some(lower);
        self.room_for_reply = None;
        true
    }

    /// Some servers count the reply's limit against the window.
    fn make_room_for_input(&mut self, refused: &Refused) -> bool {
        let is_blamed =
            |own: &u64| diagnosis::numbers(&refused.failure.words).any(|number| number == *own);
        let lower = refused.own_reply_limit.filter(is_blamed).map(|own| own / 4);
        let Some(lower) = lower.filter(|limit| *limit >= SHORTEST_REPLY_LIMIT) else {
            return false;
        };

        self.room_for_reply = Some(lower);
        true
    }

    fn step_effort_down(&mut self, refused: &Refused) -> bool {
        let is_blamed = ["effort", "thinking", "reasoning"]
            .iter()
            .any(|word| refused.names(word));
        if refused.request.effort.is_none() || !is_blamed || refused.names("tool_choice") {
            return false;
        }
        if refused.may_use_budget && self.add(Quirk::EffortAsBudget) {
            return true;
        }

        let is_new = self.add(Quirk::NoEffort);
        if is_new {
            self.tell("The effort was refused, so none is set", refused);
        }
        is_new
    }

    fn leave_out_media(&mut self, refused: &Refused) -> bool {
        let messages = &refused.request.messages;
        let count = |left_out| {
            messages[..LeftOutMedia::end(left_out, messages)]
                .iter()
                .filter(has_media)
                .count()
        };

        let now = count(self.left_out_media);
        let stages = [LeftOutMedia::Older, LeftOutMedia::All];
        let Some(next) = stages.into_iter().find(|stage| count(*stage) > now) else {
            return false;
        };

        if self.left_out_media == LeftOutMedia::None {
            self.tell(
                "Images or PDFs were refused, so the model did not see them",
                refused,
            );
        }
        self.left_out_media = next;
        true
    }

    fn simplify_tool(&mut self, refused: &Refused) -> bool {
        let is_sent = |name: &&String| self.lasting.tools.get(*name) != Some(&ToolForm::LeftOut);
        let sent: Vec<&String> = refused
            .request
            .tools
            .iter()
            .map(|tool| &tool.name)
            .filter(is_sent)
            .collect();
        let Some(name) =
            blamed_tool(&refused.failure.words, &sent).filter(|_| !refused.request.forced)
        else {
            return false;
        };

        if self.lasting.tools.contains_key(name) {
            self.lasting.tools.insert(name.clone(), ToolForm::LeftOut);
            self.tell(
                &format!("The tool `{name}` was refused, so it is left out"),
                refused,
            );
        } else {
            self.lasting.tools.insert(name.clone(), ToolForm::Described);
        }
        true
    }

    fn tell(&mut self, what: &str, refused: &Refused) {
        self.notices.push(format!(
            "{what} ({}).",
            excerpt(&refused.failure.words, 200).trim_end_matches('.')
        ));
    }
}

/// The tool that an error names, or gives the index of.
fn blamed_tool<'a>(words: &str, sent: &[&'a String]) -> Option<&'a String> {
    let is_named = |name: &&String| {
        let quoted = [
            format!("function '{name}'"),
            format!("function \"{name}\""),
            format!("tool '{name}'"),
        ];
        quoted.iter().any(|quoted| words.contains(quoted))
    };
    let index_after = |marker: &str| {
        let (_, rest) = words.split_once(marker)?;
        rest.split(|c: char| !c.is_ascii_digit())
            .next()?
            .parse::<usize>()
            .ok()
    };
    let indexed = || {
        ["eclarations[", "tools[", "tools."]
            .into_iter()
            .find_map(index_after)
    };

    sent.iter()
        .copied()
        .find(is_named)
        .or_else(|| sent.get(indexed()?).copied())
}

fn has_media(body: &&Body) -> bool {
    match body {
        Body::User(prompt) => prompt.media().next().is_some(),
        Body::Tool(result) => !result.media.is_empty(),
        _ => false,
    }
}

impl LeftOutMedia {
    /// The messages before this position lose their media.
    pub fn end(self, messages: &[Body]) -> usize {
        let awaits_answer = matches!(messages.last(), Some(Body::User(_)));
        match self {
            Self::None => 0,
            Self::Older => messages
                .iter()
                .rposition(|body| matches!(body, Body::Assistant(_)))
                .unwrap_or(0),
            Self::All => messages.len() - usize::from(awaits_answer),
        }
    }
}
