//! Asking an annotation task for a result, from a program.

use serde::{Serialize, de::DeserializeOwned};

use super::{Error, convert::from_json};
use crate::annotate::{self, ask::ask_one, files::Record};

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
        let record = Record::given(input, "the input");
        let queued = ask_one(&self.0, record).await.map_err(Error::of)?;

        match queued.item.state.result {
            Some(result) => Ok(Answer::Settled(from_json(result)?)),
            None => Ok(Answer::Pending),
        }
    }
}
