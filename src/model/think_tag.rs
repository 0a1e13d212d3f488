//! Tells reasoning from text, in a reply that begins with a `<think>` block.

const OPEN: &str = "<think>";
const CLOSE: &str = "</think>";
/// After this much white space, a reply is taken not to begin with the tag.
const LONGEST_LEAD: usize = 256;

/// Splits a stream of text. A tag may be cut anywhere, so what could begin one is held back.
#[derive(Default)]
pub struct ThinkTag {
    state: State,
    /// What may be the start of a tag.
    held: String,
}

#[derive(Default, Clone, Copy, PartialEq, Eq)]
enum State {
    /// So far there is only white space, or the start of the opening tag.
    #[default]
    Undecided,
    Inside,
    /// The white space after the block is part of neither.
    JustAfter,
    Text,
}

/// A piece of the stream, as reasoning and the text that follows it.
#[derive(Debug, Default, PartialEq, Eq)]
pub struct Split {
    pub reasoning: String,
    pub text: String,
}

impl ThinkTag {
    /// Returns as much of `delta`, and of what was held, as can be decided.
    pub fn push(&mut self, delta: &str) -> Split {
        let mut split = Split::default();
        self.held.push_str(delta);

        // One delta may pass through all the states.
        if self.state == State::Undecided {
            self.look_for_opening_tag();
        }
        if self.state == State::Inside {
            split.reasoning = self.take_reasoning();
        }
        if self.state == State::JustAfter {
            self.skip_white_space();
        }
        if self.state == State::Text {
            split.text = std::mem::take(&mut self.held);
        }
        split
    }

    /// Returns what was held, since no more of this text will come.
    pub fn flush(&mut self) -> Split {
        let mut split = Split::default();
        let held = std::mem::take(&mut self.held);

        if self.state == State::Inside {
            split.reasoning = held;
        } else if !held.is_empty() {
            self.state = State::Text;
            split.text = held;
        }
        split
    }

    fn look_for_opening_tag(&mut self) {
        let start = self.held.trim_start();

        if let Some(inside) = start.strip_prefix(OPEN) {
            self.held = inside.to_owned();
            self.state = State::Inside;
        } else if !OPEN.starts_with(start) || self.held.len() > LONGEST_LEAD {
            self.state = State::Text;
        }
    }

    fn take_reasoning(&mut self) -> String {
        if let Some((reasoning, rest)) = self.held.split_once(CLOSE) {
            let reasoning = reasoning.to_owned();
            self.held = rest.to_owned();
            self.state = State::JustAfter;
            return reasoning;
        }

        let end = match self.held.rfind('<') {
            Some(at) if CLOSE.starts_with(&self.held[at..]) => at,
            _ => self.held.len(),
        };
        self.held.drain(..end).collect()
    }

    fn skip_white_space(&mut self) {
        self.held = self.held.trim_start().to_owned();
        if !self.held.is_empty() {
            self.state = State::Text;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_leading_block_is_reasoning_however_it_is_cut() {
        for (whole, reasoning, text) in [
            (
                "\n<think>a < b</think>\n\npear </think>",
                "a < b",
                "pear </think>",
            ),
            ("Use <think>x</think>", "", "Use <think>x</think>"),
            (" <thin", "", " <thin"),
            ("<think>never ends</thi", "never ends</thi", ""),
        ] {
            for at in 0..whole.len() {
                let mut tag = ThinkTag::default();
                let splits = [tag.push(&whole[..at]), tag.push(&whole[at..]), tag.flush()];

                let thought: String = splits.iter().map(|split| &*split.reasoning).collect();
                let said: String = splits.iter().map(|split| &*split.text).collect();
                assert_eq!((&*thought, &*said), (reasoning, text), "{whole:?} at {at}");
            }
        }
    }
}
