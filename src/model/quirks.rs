//! What a provider's refusals have shown about a model, so that the next request can do without
//! the cause. `refusal` finds the quirks, and `prepare` and the adapters act on them.

use std::{
    collections::{BTreeMap, BTreeSet},
    fmt,
};

use crate::message::Body;

/// One way in which a model's server departs from what is sent by default.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Quirk {
    NoCacheMarks,
    NoStreamOptions,
    NoEncryptedReasoning,
    /// It refuses the reasoning of earlier replies.
    NoReasoningBack,
    /// Every reply of a tool turn must have `reasoning_content`, even another model's.
    WantsReasoningBack,
    /// `max_tokens` is called `max_completion_tokens`.
    NewLimitName,
    /// Of OpenAI's two APIs, it has only Responses.
    OnlyResponses,
    NoSystemRole,
    /// It takes a number of thinking tokens, and no level of effort.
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

/// Which images and PDFs a request does without. Those of a message that awaits its answer are
/// always sent.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum LeftOutMedia {
    #[default]
    None,
    /// Those before the latest reply.
    Older,
    All,
}

/// How one request is adjusted. All but `lasting` is forgotten once it has been answered.
#[derive(Debug, Clone, Default)]
pub struct Quirks {
    pub lasting: LastingQuirks,
    /// Whether the signed reasoning of all earlier replies is left out.
    pub starts_afresh: bool,
    pub left_out_media: LeftOutMedia,
    /// A lower limit on the reply, which makes room for this request's input.
    pub room_for_reply: Option<u64>,
    /// What to tell the user once the request has gone through.
    pub notices: Vec<String>,
}

/// What holds for the model's later requests too.
#[derive(Debug, Clone, Default)]
pub struct LastingQuirks {
    flags: BTreeSet<Quirk>,
    /// By the tool's name.
    pub tools: BTreeMap<String, ToolForm>,
    pub longest_reply: Option<u64>,
}

impl Quirks {
    pub fn has(&self, quirk: Quirk) -> bool {
        self.lasting.flags.contains(&quirk)
    }

    /// Returns whether it is new.
    pub fn insert(&mut self, quirk: Quirk) -> bool {
        self.lasting.flags.insert(quirk)
    }
}

/// For the log. The notices are left out, since they quote the provider.
impl fmt::Display for Quirks {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let mut list = f.debug_list();
        list.entries(&self.lasting.flags);

        for (tool, form) in &self.lasting.tools {
            list.entry(&format_args!("{form:?}({tool})"));
        }
        if let Some(limit) = self.room_for_reply.or(self.lasting.longest_reply) {
            list.entry(&format_args!("ReplyLimit({limit})"));
        }
        if self.left_out_media != LeftOutMedia::None {
            list.entry(&format_args!("LeftOutMedia({:?})", self.left_out_media));
        }
        if self.starts_afresh {
            list.entry(&format_args!("StartsAfresh"));
        }
        list.finish()
    }
}

impl LastingQuirks {
    pub fn extend(&mut self, newer: Self) {
        self.flags.extend(newer.flags);
        self.tools.extend(newer.tools);
        self.longest_reply = newer.longest_reply.or(self.longest_reply);
    }
}

impl LeftOutMedia {
    /// How many of `messages`, from the first on, lose their media.
    pub fn message_count(self, messages: &[Body]) -> usize {
        let is_reply = |body: &Body| matches!(body, Body::Assistant(_));

        match (self, messages) {
            (Self::None, _) => 0,
            (Self::Older, _) => messages.iter().rposition(is_reply).unwrap_or(0),
            (Self::All, [answered @ .., Body::User(_)]) => answered.len(),
            (Self::All, _) => messages.len(),
        }
    }
}
