//! Keeps a key from answering an item that the person has not seen.
//!
//! Keys that are pressed during a save wait for the next item to be drawn, so that a quick typist
//! loses none. But a waiting Enter never accepts what it finds there, and a slow save drops every
//! waiting key.

use std::time::{Duration, Instant};

/// After this long, people press keys because nothing happens, not because they know what comes.
const SLOW: Duration = Duration::from_millis(300);

/// Whether the annotator is ready for a key.
#[derive(Default)]
pub struct Pace {
    wait: Wait,
    /// Whether the item, or a guess that has come since, has yet to be drawn.
    is_undrawn: bool,
    /// Whether a key has given a value since then.
    is_touched: bool,
}

/// The wait for the store's reply.
#[derive(Default, Clone, Copy, PartialEq)]
enum Wait {
    #[default]
    None,
    Since(Instant),
    Slow,
}

impl Pace {
    pub fn begin_wait(&mut self) {
        self.wait = Wait::Since(Instant::now());
    }

    pub fn end_wait(&mut self) {
        self.wait = Wait::None;
    }

    pub fn is_waiting(&self) -> bool {
        self.wait != Wait::None
    }

    /// When the present wait becomes slow.
    pub fn deadline(&self) -> Option<Instant> {
        if let Wait::Since(start) = self.wait {
            Some(start + SLOW)
        } else {
            None
        }
    }

    pub fn slow_down(&mut self) {
        if self.is_waiting() {
            self.wait = Wait::Slow;
        }
    }

    pub fn is_slow(&self) -> bool {
        self.wait == Wait::Slow
    }

    /// For when there is something new to see.
    pub fn note_new_content(&mut self) {
        self.is_undrawn = true;
        self.is_touched = false;
    }

    pub fn is_undrawn(&self) -> bool {
        self.is_undrawn
    }

    /// Returns whether this is the first drawing of something new.
    pub fn note_drawn(&mut self) -> bool {
        std::mem::take(&mut self.is_undrawn)
    }

    pub fn touch(&mut self) {
        self.is_touched = true;
    }

    pub fn is_touched(&self) -> bool {
        self.is_touched
    }
}
