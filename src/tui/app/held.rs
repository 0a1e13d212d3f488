//! Keys that wait: for a session to be read, or for the annotator's next item to be drawn.

use std::collections::VecDeque;

use crossterm::event::Event;

#[derive(Default)]
pub struct Held {
    events: VecDeque<Press>,
    /// How many keys were dropped during the present wait.
    dropped: usize,
}

pub struct Press {
    pub event: Event,
    /// Whether it came before the item that it goes to was drawn.
    pub is_early: bool,
}

impl Held {
    pub fn push(&mut self, events: Vec<Event>) {
        self.events.extend(events.into_iter().map(|event| Press {
            event,
            is_early: false,
        }));
    }

    pub fn pop(&mut self) -> Option<Press> {
        self.events.pop_front()
    }

    pub fn is_empty(&self) -> bool {
        self.events.is_empty()
    }

    pub fn any(&self, is_wanted: impl Fn(&Event) -> bool) -> bool {
        self.events.iter().any(|held| is_wanted(&held.event))
    }

    /// For when an item has just been drawn: nothing that waits was pressed in sight of it.
    pub fn mark_early(&mut self) {
        for held in &mut self.events {
            held.is_early = true;
        }
    }

    pub fn drop_all_but(&mut self, is_kept: impl Fn(&Event) -> bool) {
        let is_lost_key = |held: &&Press| held.event.is_key_press() && !is_kept(&held.event);
        self.dropped += self.events.iter().filter(is_lost_key).count();
        self.events.retain(|held| is_kept(&held.event));
    }

    /// How many keys were dropped since this was last asked.
    pub fn take_dropped(&mut self) -> usize {
        std::mem::take(&mut self.dropped)
    }
}
