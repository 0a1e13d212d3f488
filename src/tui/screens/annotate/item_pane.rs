//! An item's text, which scrolls, can be searched, and shows a quote.

use std::collections::HashMap;

use ratatui::{
    Frame,
    layout::Rect,
    style::Style,
    text::{Line, Span},
};

use crate::{
    text::{self, safe},
    tui::{
        action::Action,
        layer::{Effect, Effects, Input, Preferences},
        theme::Theme,
        widgets::{
            dialog::Dialog,
            frame::{self, BORDER_ROWS, Scroll},
            line_cache::LineCache,
            wrap::{self, Lines},
        },
    },
};

/// The most characters of an item's name in the pane's title.
pub const ITEM_NAME_LENGTH: usize = 24;

/// It marks the words that are searched for, or else the quote.
#[derive(Default)]
pub struct ItemPane {
    /// Each column's name and text.
    columns: Vec<(String, String)>,
    quote: String,
    search: String,
    /// The index of the match that is scrolled to.
    current_match: usize,
    /// Whether the item has a quote, for each that was asked about.
    checked_quotes: HashMap<String, bool>,
    text: LineCache,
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
        self.text.clear();
    }

    fn count_matches(&self, words: &str) -> usize {
        self.columns
            .iter()
            .map(|(_, text)| text::find_quote(words, text).len())
            .sum()
    }

    pub fn has_quote(&mut self, quote: &str) -> bool {
        if let Some(&is_found) = self.checked_quotes.get(quote) {
            return is_found;
        }

        let is_found = self.count_matches(quote) > 0;
        self.checked_quotes.insert(quote.to_owned(), is_found);
        is_found
    }

    /// Another quote ends the search.
    pub fn show_quote(&mut self, quote: &str) {
        if self.quote != quote {
            self.quote = quote.to_owned();
            self.search.clear();
            self.current_match = 0;
            self.text.clear();
        }
    }

    /// Returns whether `input` was for the item.
    pub fn handle(&mut self, input: &Input, effects: &mut Effects) -> bool {
        if !matches!(input, Input::Action(Action::Find)) {
            return self.scroll.handle(input);
        }

        let title = "Find in the item; the same words find the next";
        effects.push(Dialog::for_optional_argument(
            title,
            Action::Find,
            &self.search,
        ));
        true
    }

    /// The same words again go to the next match, and none end the search.
    pub fn find(&mut self, words: String, effects: &mut Effects) {
        let matches = self.count_matches(&words);
        self.current_match = if words == self.search {
            (self.current_match + 1) % matches.max(1)
        } else {
            0
        };

        if !words.is_empty() {
            effects.push(match matches {
                0 => Effect::Warn(format!("The item does not have “{words}”.")),
                _ => Effect::Say(format!("Match {} of {matches}", self.current_match + 1)),
            });
        }
        self.search = words;
        self.text.clear();
    }

    pub fn height(&mut self, width: u16, theme: &Theme) -> usize {
        if !self.text.is_fresh(width) {
            let lines = self.lay_out(width.into(), theme);
            self.text.set(width, lines);
        }
        self.text.lines().len()
    }

    /// Wraps the text, and scrolls to the current match.
    fn lay_out(&mut self, width: usize, theme: &Theme) -> Lines {
        let words = if self.search.is_empty() {
            &self.quote
        } else {
            &self.search
        };
        let mut lines = Lines::new();
        let mut earlier_matches = 0;

        for (name, text) in &self.columns {
            if self.columns.len() > 1 {
                if !lines.is_empty() {
                    lines.push(Line::default());
                }
                lines.extend(wrap::text(name, theme.dim, width));
            }

            let found = text::find_quote(words, text);
            if let Some(index) = self.current_match.checked_sub(earlier_matches)
                && let Some(range) = found.get(index)
            {
                let before = wrap::text(&text[..range.start], Style::new(), width);
                self.scroll
                    .show((lines.len() + before.len()).saturating_sub(1));
            }
            earlier_matches += found.len();

            let marked = wrap::mark(&[Span::raw(text)], &found, theme.found);
            lines.extend(wrap::spans(&marked, width));
        }
        lines
    }

    pub fn draw(&mut self, frame: &mut Frame, area: Rect, title: &str, prefs: &Preferences) {
        let theme = &prefs.theme;
        let rows = self.height(frame::inner_width(area), theme) + BORDER_ROWS;
        let title = if rows > area.height.into() {
            format!("{title} · {}", prefs.keymap.label(Action::PageDown))
        } else {
            title.to_owned()
        };

        let inside = frame::bordered(frame, area, &title, theme.border, theme);
        self.scroll.draw(frame, inside, self.text.lines(), theme);
    }
}
