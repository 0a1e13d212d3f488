//! What the user should know of how a file was read.

use std::sync::{Arc, Mutex};

use indexmap::{IndexMap, IndexSet};

use crate::text::{count, lock};

/// Something that may be true of many places in a file, and is said once with their number.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct Remark {
    /// What is counted, in the singular.
    pub noun: &'static str,
    /// A sentence without its full stop, with `{}` for the number and the noun.
    pub sentence: &'static str,
}

/// Fills while records are read. Its clones share their content.
#[derive(Clone, Default)]
pub struct Notes(Arc<Mutex<Gathered>>);

#[derive(Default)]
struct Gathered {
    sentences: IndexSet<String>,
    tallies: IndexMap<Remark, Tally>,
}

struct Tally {
    first_place: String,
    times: usize,
}

impl Notes {
    /// A sentence that has been said already is not said again.
    pub fn say(&self, sentence: String) {
        lock(&self.0).sentences.insert(sentence);
    }

    pub fn count(&self, remark: Remark, place: &str) {
        let first = || Tally {
            first_place: place.to_owned(),
            times: 0,
        };
        let mut gathered = lock(&self.0);
        gathered.tallies.entry(remark).or_insert_with(first).times += 1;
    }

    /// All that has been gathered, which is then forgotten.
    pub fn take(&self) -> Vec<String> {
        let Gathered { sentences, tallies } = std::mem::take(&mut *lock(&self.0));
        let mut lines = Vec::from_iter(sentences);

        for (remark, Tally { first_place, times }) in tallies {
            let sentence = remark.sentence.replace("{}", &count(times, remark.noun));
            let first = if times > 1 { "the first is at " } else { "" };
            lines.push(format!("{sentence} ({first}{first_place})."));
        }
        lines
    }
}
