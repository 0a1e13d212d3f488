//! An item's text, which scrolls, can be searched, and shows a quote.

use std::collections::HashMap;

use ratatui::{
    Frame,
    layout::Rect,
    text::{Line, Span},
};

use crate::{
    text::{self, safe},
    tui::{
        action::Action,
        layer::{Effect, Effects, Input, Look},
        widgets::{
            dialog::Dialog,
            frame::{self, Scroll},
            wrap::{self, Lines},
        },
    },
};

#[derive(Default)]
pub struct ItemPane {
    columns: Vec<(String, String)>,
    quote: String,
    search: String,
    /// Which match of the search, counting round and round.
    sought: usize,
    found_quotes: HashMap<String, bool>,
    layout: Option<(u16, Lines)>,
    scroll: Scroll,
}

impl ItemPane {
    pub fn new(columns: &[(String, String)]) -> Self {
        let columns = columns
            .iter()
            .map(|(name, text)| (name.clone(), safe::clean(text).into_owned()))
            .collect();
        Self {
            columns,
            ..Self::default()
        }
    }

    pub fn restyle(&mut self) {
        self.layout = None;
    }

    fn matches(&self, words: &str) -> usize {
        self.columns
            .iter()
            .map(|(_, text)| text::find(words, text).len())
            .sum()
    }

    pub fn has(&mut self, quote: &str) -> bool {
        if !self.found_quotes.contains_key(quote) {
            self.found_quotes
                .insert(quote.to_owned(), self.matches(quote) > 0);
        }
        self.found_quotes[quote]
    }

    pub fn quote(&mut self, quote: &str) {
        if self.quote != quote {
            (self.quote, self.sought, self.layout) = (quote.to_owned(), 0, None);
            self.search.clear();
        }
    }

    /// Returns whether `input` was for the item.
    pub fn handle(&mut self, input: &Input, effects: &mut Effects) -> bool {
        match input {
            Input::Action(Action::Find, None) => effects.push(Dialog::open(
                "Find in the item; the same words find the next",
                Action::Find,
                &self.search,
            )),
            Input::Action(Action::Find, Some(words)) => {
                let matches = self.matches(words);
                self.sought = if *words == self.search {
                    (self.sought + 1) % matches.max(1)
                } else {
                    0
                };
                (self.search, self.layout) = (words.clone(), None);
                effects.extend((!words.is_empty()).then(|| match matches {
                    0 => Effect::Warn(format!("The item does not have “{words}”.")),
                    _ => Effect::Say(format!("Match {} of {matches}", self.sought + 1)),
                }));
            }
            _ => return self.scroll.handle(input),
        }
        true
    }

    pub fn height(&mut self, width: u16, look: &Look) -> usize {
        self.lay_out(width, look);
        self.layout.as_ref().map_or(0, |(_, lines)| lines.len())
    }

    /// Wraps the text if that is due, and then scrolls to what is marked.
    fn lay_out(&mut self, width: u16, look: &Look) {
        if self
            .layout
            .as_ref()
            .is_some_and(|(laid_out, _)| *laid_out == width)
        {
            return;
        }
        let words = if self.search.is_empty() {
            &self.quote
        } else {
            &self.search
        };
        let (mut lines, mut passed) = (Lines::new(), 0);
        for (name, text) in &self.columns {
            if self.columns.len() > 1 {
                lines.extend((!lines.is_empty()).then(Line::default));
                lines.extend(wrap::text(name, look.theme.dim, width.into()));
            }
            let found = text::find(words, text);
            if let Some(range) = self
                .sought
                .checked_sub(passed)
                .and_then(|index| found.get(index))
            {
                let line = lines.len()
                    + wrap::text(&text[..range.start], Default::default(), width.into()).len();
                self.scroll.show(line.saturating_sub(1));
            }
            passed += found.len();
            lines.extend(wrap::spans(
                &wrap::mark(&[Span::raw(text)], &found, look.theme.found),
                width.into(),
            ));
        }
        self.layout = Some((width, lines));
    }

    pub fn draw(&mut self, frame: &mut Frame, area: Rect, title: &str, look: &Look) {
        let is_long = self.height(area.width.saturating_sub(4), look) + 2 > area.height.into();
        let title = if is_long {
            format!("{title} · {}", look.keymap.label(Action::PageDown))
        } else {
            title.to_owned()
        };
        let inside = frame::bordered(frame, area, &title, look.theme.border, &look.theme);
        if let Some((_, lines)) = &self.layout {
            self.scroll.draw(frame, inside, lines, &look.theme);
        }
    }
}
