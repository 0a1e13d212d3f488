//! Tells reasoning from text, in a reply that begins with a `<think>` block.

const OPEN: &str = "<think>";
const CLOSE: &str = "</think>";
/// After this much white space, a reply is taken not to begin with the tag.
const LONGEST_LEAD: usize = 256;

#[derive(Default)]
pub struct ThinkTag {
    state: State,
    /// What may be the start of a tag.
    held: String,
}

#[derive(Default, Clone, Copy, PartialEq, Eq)]
enum State {
    #[default]
    Undecided,
    Inside,
    /// The white space after the block is part of neither.
    JustAfter,
    Text,
}

#[derive(Debug, Default, PartialEq, Eq)]
pub struct Split {
    pub reasoning: String,
    pub text: String,
}

impl ThinkTag {
    /// What is now sure of `delta` and of what was held.
    pub fn push(&mut self, delta: &str) -> Split {
        let mut split = Split::default();
        self.held.push_str(delta);

        if self.state == State::Undecided {
            let start = self.held.trim_start();
            if let Some(inside) = start.strip_prefix(OPEN) {
                self.held = inside.to_owned();
                self.state = State::Inside;
            } else if !OPEN.starts_with(start) || self.held.len() > LONGEST_LEAD {
                self.state = State::Text;
            }
        }

        if self.state == State::Inside {
            let closed = self.held.find(CLOSE);
            let may_close = self
                .held
                .rfind('<')
                .filter(|at| CLOSE.starts_with(&self.held[*at..]));
            split.reasoning = self
                .held
                .drain(..closed.or(may_close).unwrap_or(self.held.len()))
                .collect();
            if closed.is_some() {
                self.held.drain(..CLOSE.len());
                self.state = State::JustAfter;
            }
        }

        if self.state == State::JustAfter {
            self.held = self.held.trim_start().to_owned();
            if !self.held.is_empty() {
                self.state = State::Text;
            }
        }

        if self.state == State::Text {
            split.text = std::mem::take(&mut self.held);
        }
        split
    }

    /// What was held, now that no more of this text will come.
    pub fn flush(&mut self) -> Split {
        let held = std::mem::take(&mut self.held);
        if self.state == State::Inside {
            return Split {
                reasoning: held,
                text: String::new(),
            };
        }
        if !held.is_empty() {
            self.state = State::Text;
        }
        Split {
            reasoning: String::new(),
            text: held,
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
