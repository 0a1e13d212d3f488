//! Learns from a refused request what to change, so that asking again may work.
//!
//! Only what Tandem added by itself is taken back in silence. Anything that the user would miss
//! gets a notice. Each change can be made only so often, so the asking comes to an end.

use serde_json::Value;

use super::{
    Cause, Failure, Request, diagnosis,
    quirks::{LeftOutMedia, Quirk, Quirks, ToolForm},
    request::media_count,
};
use crate::text::excerpt;

/// A reply limit that is a guess is not lowered below this.
const SHORTEST_GUESSED_LIMIT: u64 = 2000;
/// A smaller number in an error is not taken for the model's reply limit.
const SHORTEST_STATED_LIMIT: u64 = 1000;
/// How much of the error a notice quotes.
const NOTICE_EXCERPT: usize = 200;
/// The keys under which Chat Completions takes reasoning back.
const REASONING_KEYS: [&str; 4] = [
    "reasoning_content",
    "reasoning_details",
    "extra_content",
    "reasoning",
];
/// What precedes a tool's index in an error. Google's `function_declarations` is also written in
/// camel case, so its `d` is left off.
const BEFORE_TOOL_INDEX: [&str; 3] = ["eclarations[", "tools[", "tools."];

/// A request that was refused.
pub struct Refusal<'a> {
    pub request: &'a Request,
    /// As it was sent.
    pub body: &'a Value,
    pub failure: &'a Failure,
    /// Its `max_tokens`, where Tandem chose that.
    pub own_reply_limit: Option<u64>,
    /// Whether the provider has the Responses API to turn to.
    pub may_use_responses: bool,
    /// Whether a budget of thinking tokens is left to try, in place of a level of effort.
    pub may_use_budget: bool,
}

impl Refusal<'_> {
    fn message(&self) -> &str {
        &self.failure.provider_message
    }

    fn mentions(&self, word: &str) -> bool {
        self.message().to_lowercase().contains(word)
    }

    /// Whether the error mentions a key that the body has somewhere.
    fn blames(&self, key: &str) -> bool {
        self.mentions(key) && has_key(self.body, key)
    }

    fn blames_earlier_reasoning(&self) -> bool {
        let messages = &self.body["messages"];
        let is_blamed = |key: &&str| self.mentions(key) && has_key(messages, key);

        REASONING_KEYS.iter().any(is_blamed) && !self.mentions("effort")
    }

    fn blames_effort(&self) -> bool {
        let words = ["effort", "thinking", "reasoning"];

        self.request.effort.is_some()
            && words.iter().any(|word| self.mentions(word))
            && !self.mentions("tool_choice")
    }

    /// The one of the `sent` tools that the error names, or gives the index of.
    fn blamed_tool<'t>(&self, sent: &[&'t str]) -> Option<&'t str> {
        let message = self.message();
        if let Some(name) = sent.iter().find(|name| names_tool(message, name)) {
            return Some(name);
        }

        let index = BEFORE_TOOL_INDEX
            .iter()
            .find_map(|marker| number_after(message, marker))?;
        sent.get(index).copied()
    }
}

impl Quirks {
    /// Returns whether something was learned.
    pub fn learn_from(&mut self, refusal: &Refusal) -> bool {
        match refusal.failure.cause {
            Cause::StaleReasoning => self.start_afresh(),
            Cause::MissingReasoning => self.insert(Quirk::WantsReasoningBack),
            Cause::NeedsResponses if refusal.may_use_responses => self.insert(Quirk::OnlyResponses),
            Cause::SystemRole => self.insert(Quirk::NoSystemRole),
            Cause::Media => self.leave_out_media(refusal),
            Cause::ToolSchema => self.simplify_tool(refusal),
            Cause::Overflow(_) => self.make_room_for_input(refusal),
            Cause::Parameter | Cause::Rejected => {
                self.drop_own_addition(refusal)
                    || self.lower_reply_limit(refusal)
                    || self.step_effort_down(refusal)
            }
            _ => false,
        }
    }

    fn start_afresh(&mut self) -> bool {
        let is_new = !self.starts_afresh;
        self.starts_afresh = true;
        is_new
    }

    /// Takes back the first thing that Tandem added to the body, and that the error blames.
    fn drop_own_addition(&mut self, refusal: &Refusal) -> bool {
        let blames_encryption = refusal.mentions("encrypted") && has_key(refusal.body, "include");
        let blames_limit_name =
            refusal.mentions("max_completion_tokens") && refusal.blames("max_tokens");
        let suspects = [
            (Quirk::NoCacheMarks, refusal.blames("cache_control")),
            (Quirk::NoStreamOptions, refusal.blames("stream_options")),
            (Quirk::NoEncryptedReasoning, blames_encryption),
            (Quirk::NoReasoningBack, refusal.blames_earlier_reasoning()),
            (Quirk::NewLimitName, blames_limit_name),
        ];

        for (quirk, is_blamed) in suspects {
            if is_blamed && !self.has(quirk) {
                return self.insert(quirk);
            }
        }
        false
    }

    /// Goes down to the limit that the error states, or else to a guess.
    fn lower_reply_limit(&mut self, refusal: &Refusal) -> bool {
        let Some(limit) = refusal.own_reply_limit else {
            return false;
        };
        if !refusal.mentions("max_tokens") || refusal.mentions("budget_tokens") {
            return false;
        }

        let stated = diagnosis::numbers(refusal.message())
            .filter(|number| (SHORTEST_STATED_LIMIT..limit).contains(number))
            .max();
        let Some(lower) = stated.or(guess_lower_limit(limit)) else {
            return false;
        };

        self.lasting.longest_reply = Some(lower);
        self.room_for_reply = None;
        true
    }

    /// Some servers count the reply's limit against the window.
    fn make_room_for_input(&mut self, refusal: &Refusal) -> bool {
        let Some(limit) = refusal.own_reply_limit else {
            return false;
        };

        let is_blamed = diagnosis::numbers(refusal.message()).any(|number| number == limit);
        if is_blamed && let Some(lower) = guess_lower_limit(limit) {
            self.room_for_reply = Some(lower);
            return true;
        }
        false
    }

    /// From a level of effort to a budget of tokens, and from that to none.
    fn step_effort_down(&mut self, refusal: &Refusal) -> bool {
        if !refusal.blames_effort() {
            return false;
        }
        if refusal.may_use_budget && !self.has(Quirk::EffortAsBudget) {
            return self.insert(Quirk::EffortAsBudget);
        }

        let is_new = self.insert(Quirk::NoEffort);
        if is_new {
            self.add_notice("The effort was refused, so none is set", refusal);
        }
        is_new
    }

    /// Goes to the first stage that leaves out more than the refused request did.
    fn leave_out_media(&mut self, refusal: &Refusal) -> bool {
        let messages = &refusal.request.messages;
        let left_out_at = |stage: LeftOutMedia| {
            let affected = messages.iter().take(stage.message_count(messages));
            affected.filter(|body| media_count(body) > 0).count()
        };

        let left_out = left_out_at(self.left_out_media);
        let stages = [LeftOutMedia::Older, LeftOutMedia::All];
        let Some(next) = stages
            .into_iter()
            .find(|stage| left_out_at(*stage) > left_out)
        else {
            return false;
        };

        if self.left_out_media == LeftOutMedia::None {
            let notice = "Images or PDFs were refused, so the model did not see them";
            self.add_notice(notice, refusal);
        }
        self.left_out_media = next;
        true
    }

    /// Moves the blamed tool's schema into its description, or leaves it out if that was tried.
    fn simplify_tool(&mut self, refusal: &Refusal) -> bool {
        if refusal.request.forces_tool {
            return false;
        }

        let names = refusal.request.tools.iter().map(|tool| tool.name.as_str());
        let sent: Vec<&str> = names
            .filter(|name| self.lasting.tools.get(*name) != Some(&ToolForm::LeftOut))
            .collect();
        let Some(name) = refusal.blamed_tool(&sent) else {
            return false;
        };

        let form = if self.lasting.tools.contains_key(name) {
            let notice = format!("The tool `{name}` was refused, so it is left out");
            self.add_notice(&notice, refusal);
            ToolForm::LeftOut
        } else {
            ToolForm::Described
        };
        self.lasting.tools.insert(name.to_owned(), form);
        true
    }

    fn add_notice(&mut self, what_changed: &str, refusal: &Refusal) {
        let error = excerpt(&refusal.failure.message, NOTICE_EXCERPT);
        let error = error.trim_end_matches('.');

        self.notices.push(format!("{what_changed} ({error})."));
    }
}

fn guess_lower_limit(limit: u64) -> Option<u64> {
    let quarter = limit / 4;
    (quarter >= SHORTEST_GUESSED_LIMIT).then_some(quarter)
}

/// Whether `value` has `key` at any depth.
fn has_key(value: &Value, key: &str) -> bool {
    match value {
        Value::Object(fields) => {
            fields.contains_key(key) || fields.values().any(|inner| has_key(inner, key))
        }
        Value::Array(items) => items.iter().any(|inner| has_key(inner, key)),
        _ => false,
    }
}

fn names_tool(message: &str, name: &str) -> bool {
    let phrases = [
        format!("function '{name}'"),
        format!("function \"{name}\""),
        format!("tool '{name}'"),
    ];
    phrases.iter().any(|phrase| message.contains(phrase))
}

fn number_after(message: &str, marker: &str) -> Option<usize> {
    let (_, rest) = message.split_once(marker)?;
    let digits = rest.split(|c: char| !c.is_ascii_digit()).next()?;

    digits.parse().ok()
}
