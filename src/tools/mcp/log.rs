//! What passes between Tandem and a server, and what else the server writes.

use std::{
    collections::VecDeque,
    sync::{Arc, Mutex},
};

use super::secrets::Secrets;
use crate::text::{excerpt, lock};

const LINES: usize = 1000;
const LONGEST_LINE: usize = 4000;

/// Where a line of the log comes from.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum LineKind {
    Sent,
    Received,
    Stderr,
    /// On standard output, but no message.
    Stray,
    /// How the program ended, if it failed.
    Exit,
    /// Tandem's own remark.
    Note,
}

impl LineKind {
    fn label(self) -> &'static str {
        match self {
            Self::Sent => "→",
            Self::Received => "←",
            Self::Stderr => "stderr:",
            Self::Stray => "stray:",
            Self::Exit => "ended:",
            Self::Note => "note:",
        }
    }
}

/// A server's latest lines, with its secrets hidden. Its clones share them.
#[derive(Clone, Default)]
pub struct Log {
    lines: Arc<Mutex<Lines>>,
    pub secrets: Secrets,
}

#[derive(Default)]
struct Lines {
    /// How many there have been.
    count: usize,
    latest: VecDeque<(LineKind, String)>,
}

/// A place in the log.
#[derive(Debug, Clone, Copy, Default)]
pub struct Mark(usize);

impl Log {
    pub fn push(&self, kind: LineKind, text: impl ToString) {
        let text = excerpt(&self.secrets.hide(text.to_string()), LONGEST_LINE);
        if text.is_empty() {
            return;
        }

        let mut lines = lock(&self.lines);
        lines.count += 1;
        lines.latest.push_back((kind, text));
        if lines.latest.len() > LINES {
            lines.latest.pop_front();
        }
    }

    pub fn mark(&self) -> Mark {
        Mark(lock(&self.lines).count)
    }

    /// Each line with its label.
    pub fn since(&self, mark: Mark) -> Vec<String> {
        self.lines_since(mark)
            .into_iter()
            .map(|(kind, text)| format!("{} {text}", kind.label()))
            .collect()
    }

    pub fn of_kind(&self, wanted: LineKind, mark: Mark) -> Vec<String> {
        self.lines_since(mark)
            .into_iter()
            .filter(|(kind, _)| *kind == wanted)
            .map(|(_, text)| text)
            .collect()
    }

    fn lines_since(&self, mark: Mark) -> Vec<(LineKind, String)> {
        let lines = lock(&self.lines);
        let older = lines.latest.len().saturating_sub(lines.count - mark.0);
        lines.latest.iter().skip(older).cloned().collect()
    }
}
