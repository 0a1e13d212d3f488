use serde::{Serialize, de::DeserializeOwned};

use super::Error;
use crate::annotate::{self, files::Record};

/// An annotation task.
#[derive(Clone)]
pub struct Task(pub(super) annotate::Task);

/// What [`Task::ask`] gives.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub enum Answer<T> {
    /// Agreed, or corrected by a reviewer.
    Settled(T),
    /// Queued. Ask again once people have answered, or to give a model that failed another try.
    Pending,
}

impl Task {
    /// The result for `input`, which is queued once if it is new. Where a model is set, it is asked
    /// first about an item that needs it. If it fails, the item stays queued.
    pub async fn ask<T: DeserializeOwned>(
        &self,
        input: impl Serialize,
    ) -> Result<Answer<T>, Error> {
        let input =
            serde_json::to_value(input).map_err(|error| Error::Invalid(error.to_string()))?;
        let asked = self
            .0
            .ask_one(Record::given(input, "the input"))
            .await
            .map_err(Error::of)?;
        asked
            .item
            .state
            .result
            .map_or(Ok(Answer::Pending), |result| {
                super::read(result).map(Answer::Settled)
            })
    }
}
