//! Reads requests from the store on demand. A request can be large, so only one is kept, and only
//! one is read at a time.

use anyhow::Result;

use crate::{
    store::ExchangeId,
    tui::jobs::{Job, RequestTexts},
};

/// The request that was read last, and the one that is being read.
#[derive(Default)]
pub struct RequestReader {
    read: Option<(ExchangeId, Result<RequestTexts>)>,
    reading: Option<ExchangeId>,
}

impl RequestReader {
    /// The request's texts, or why it cannot be read. `None` if that is not known yet.
    pub fn get(&self, id: ExchangeId) -> Option<&Result<RequestTexts>> {
        let (read_id, texts) = self.read.as_ref()?;
        (*read_id == id).then_some(texts)
    }

    /// The job that reads the request, unless it has been read or a read is under way. In the
    /// latter case, ask again after [`Self::take`].
    pub fn want(&mut self, id: ExchangeId, previous: Option<ExchangeId>) -> Option<Job> {
        if self.get(id).is_some() || self.reading.is_some() {
            return None;
        }

        self.reading = Some(id);
        Some(Job::ReadRequest { id, previous })
    }

    /// Takes a job's result. One that was started for another session's timeline is dropped.
    pub fn take(&mut self, id: ExchangeId, texts: Result<RequestTexts>) {
        if self.reading == Some(id) {
            self.reading = None;
            self.read = Some((id, texts));
        }
    }
}
