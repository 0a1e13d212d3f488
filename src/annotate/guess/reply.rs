//! What the model said to one request, until it is stored.

use anyhow::Result;
use indexmap::IndexMap;

use crate::{
    agent::{RunResult, Session},
    annotate::{
        entry::{EntryBody, ModelCall},
        ids::EntryId,
    },
    store::Db,
};

/// The outcome of one typed call.
pub struct ModelReply {
    pub result: RunResult,
    /// The call's messages and requests, which are not stored yet.
    session: Session,
    /// The answer that it is a check of. A guess has none.
    pub checked_answer: Option<EntryId>,
    pub evidence: IndexMap<String, String>,
    pub probability: Option<f64>,
}

impl ModelReply {
    pub fn new(result: RunResult, session: Session) -> Self {
        Self {
            result,
            session,
            checked_answer: None,
            evidence: IndexMap::new(),
            probability: None,
        }
    }

    /// Stores the call's messages and requests.
    pub async fn save_session(&self, db: &mut Db) -> Result<ModelCall> {
        self.session.save(db).await?;

        Ok(ModelCall {
            session: self.session.info.id.clone(),
            usage: self.session.usage_since(0),
        })
    }

    /// Its entry in the item's record.
    pub fn entry_body(&self, call: ModelCall) -> EntryBody {
        let call = Some(call);

        match (&self.result, self.checked_answer) {
            (Err(failure), _) => EntryBody::Failure {
                reason: failure.message.clone(),
                call,
            },
            (Ok(value), None) => EntryBody::Guess {
                value: value.clone(),
                evidence: self.evidence.clone(),
                sureness: self.probability,
                call,
            },
            (Ok(check), Some(answer)) => EntryBody::Check {
                answer,
                flagged: check["ok"] == false,
                reason: check["reason"].as_str().unwrap_or_default().to_owned(),
                call,
            },
        }
    }
}
