//! The queue of keys that wait until the screen is ready for them.

use std::collections::VecDeque;

use crossterm::event::Event;

/// Every event passes through here, mostly at once.
#[derive(Default)]
pub struct HeldKeys {
    events: VecDeque<HeldEvent>,
    /// How many keys were dropped during the present wait.
    dropped: usize,
}

/// An event that waits.
pub struct HeldEvent {
    pub event: Event,
    /// Whether it came before the item that it goes to was drawn.
    pub is_early: bool,
}

impl HeldKeys {
    pub fn push(&mut self, events: Vec<Event>) {
        for event in events {
            self.events.push_back(HeldEvent {
                event,
                is_early: false,
            });
        }
    }

    pub fn peek(&self) -> Option<&Event> {
        self.events.front().map(|held| &held.event)
    }

    pub fn pop(&mut self) -> Option<HeldEvent> {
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
        let is_lost_key = |held: &&HeldEvent| held.event.is_key_press() && !is_kept(&held.event);
        self.dropped += self.events.iter().filter(is_lost_key).count();

        self.events.retain(|held| is_kept(&held.event));
    }

    /// How many keys were dropped since this was last asked.
    pub fn take_dropped(&mut self) -> usize {
        std::mem::take(&mut self.dropped)
    }
}
