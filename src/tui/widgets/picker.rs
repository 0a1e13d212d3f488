//! A pop-up list that narrows as one types. Choosing an item runs its command.

use std::cmp::Reverse;

use nucleo_matcher::{
    Config, Matcher, Utf32Str,
    pattern::{AtomKind, CaseMatching, Normalization, Pattern},
};
use ratatui::{
    Frame,
    layout::{Constraint, Layout, Rect},
    style::Style,
    text::{Line, Span},
};

use super::{
    editor::Editor,
    frame::{self, Scroll},
    wrap,
};
use crate::tui::{
    action::Action,
    command::SessionRef,
    jobs::Job,
    layer::{Effect, Effects, Input, Layer, Preferences},
    menu::{Listing, MenuItem, NamePurpose, SessionPurpose},
    theme::Theme,
};

const WIDTH: u16 = 84;
const MOST_ROWS: usize = 14;
/// The query, and the blank line under it.
const QUERY_ROWS: usize = 2;

/// Where a picker's items come from.
#[derive(Clone, Copy)]
enum Source {
    /// They are all there from the start.
    Fixed,
    /// Jobs may add to them.
    Names(NamePurpose),
    /// A job searches the store for each query.
    Sessions(SessionPurpose),
}

/// A query above the items that match it.
pub struct Picker {
    title: String,
    source: Source,
    items: Vec<MenuItem>,
    /// Stays below the others, however many more are listed.
    last: Option<MenuItem>,
    query: Editor,
    /// The items that match the query, best first.
    shown: Vec<MenuItem>,
    /// Whether the store has yet to answer the query.
    is_searching: bool,
    selected: usize,
    scroll: Scroll,
}

impl Picker {
    fn new(title: &str, items: Vec<MenuItem>, source: Source) -> Self {
        Self {
            title: title.to_owned(),
            source,
            items,
            last: None,
            query: Editor::default(),
            shown: Vec::new(),
            is_searching: matches!(source, Source::Sessions(_)),
            selected: 0,
            scroll: Scroll::default(),
        }
    }

    pub fn of_names(title: &str, items: Vec<MenuItem>, purpose: NamePurpose) -> Self {
        Self::new(title, items, Source::Names(purpose))
    }

    pub fn ending_with(self, last: MenuItem) -> Self {
        Self {
            last: Some(last),
            ..self
        }
    }

    pub fn into_effect(mut self) -> Effect {
        self.refresh();
        Effect::Open(Box::new(self))
    }

    pub fn open(title: &str, items: Vec<MenuItem>) -> Effect {
        Self::new(title, items, Source::Fixed).into_effect()
    }

    pub fn open_sessions(purpose: SessionPurpose) -> [Effect; 2] {
        let picker = Self::new("Sessions", Vec::new(), Source::Sessions(purpose));
        let query = String::new();

        [
            picker.into_effect(),
            Effect::Start(Job::SearchSessions { purpose, query }),
        ]
    }

    /// Asks which task a message is sent to.
    pub fn open_tasks() -> [Effect; 2] {
        let title = "Send to which task? Type a file's name for a new one";
        let picker = Self::of_names(title, Vec::new(), NamePurpose::Label);

        [picker.into_effect(), Effect::Start(Job::ListTasks)]
    }

    /// Works out what is shown, after a change to the items or the query.
    fn refresh(&mut self) {
        if let Source::Sessions(_) = self.source {
            self.shown.clone_from(&self.items);
            return;
        }

        let query = self.query.text();
        self.shown = ranked(self.items.iter().chain(&self.last), &query);

        if let Source::Names(purpose) = self.source
            && purpose.takes_any_name()
            && !query.trim().is_empty()
        {
            self.shown.push(purpose.item(query.trim(), "as typed"));
        }
    }

    fn choose(&self, effects: &mut Effects) {
        if let Some(item) = self.shown.get(self.selected) {
            effects.extend([Effect::Close, Effect::Run(item.command.clone())]);
            return;
        }

        // A query that finds nothing is taken as the start of an id, which opens that session or
        // says why it names none.
        if let Source::Sessions(purpose) = self.source
            && !self.is_searching
        {
            let session = SessionRef::parse(self.query.text().trim());
            let command = session.map(|session| purpose.command(session));
            effects.extend([Effect::Close, Effect::run_or_warn(command)]);
        }
    }

    fn edit_query(&mut self, input: &Input, effects: &mut Effects) {
        let before = self.query.text();
        self.query.handle(input);
        let query = self.query.text();
        if query == before {
            return;
        }

        self.selected = 0;
        self.refresh();
        if let Source::Sessions(purpose) = self.source {
            self.is_searching = true;
            effects.push(Effect::Start(Job::SearchSessions { purpose, query }));
        }
    }

    /// Adds `item`, in the place of one with the same label if there is one.
    fn merge(&mut self, item: MenuItem) {
        match self
            .items
            .iter_mut()
            .find(|known| known.label == item.label)
        {
            Some(known) => *known = item,
            None => self.items.push(item),
        }
    }

    /// The rows for items. They do not depend on the query, so that the box does not jump.
    fn list_rows(&self) -> usize {
        match self.source {
            Source::Sessions(_) => MOST_ROWS,
            _ => (self.items.len() + usize::from(self.last.is_some()) + 1).min(MOST_ROWS),
        }
    }
}

impl Layer for Picker {
    fn actions(&self) -> Vec<Action> {
        vec![Action::Choose, Action::Close, Action::Up, Action::Down]
    }

    fn handle(&mut self, input: Input, effects: &mut Effects) {
        match input {
            Input::Action(Action::Close) => effects.push(Effect::Close),
            Input::Action(Action::Choose) => self.choose(effects),
            Input::Action(Action::Up) | Input::Wheel(..0) => {
                self.selected = self.selected.saturating_sub(1);
            }
            Input::Action(Action::Down) | Input::Wheel(_) => {
                self.selected = (self.selected + 1).min(self.shown.len().saturating_sub(1));
            }
            other => self.edit_query(&other, effects),
        }
    }

    fn take_listing(&mut self, listing: &Listing, items: Vec<MenuItem>) {
        match (self.source, listing) {
            (Source::Names(own), Listing::Names(purpose)) if own == *purpose => {
                for item in items {
                    self.merge(item);
                }
            }
            (Source::Sessions(own), Listing::Sessions { purpose, query })
                if own == *purpose && *query == self.query.text() =>
            {
                self.items = items;
                self.selected = 0;
                self.is_searching = false;
            }
            _ => return,
        }
        self.refresh();
    }

    fn draw(&mut self, frame: &mut Frame, area: Rect, prefs: &Preferences) {
        let theme = &prefs.theme;
        let size = (WIDTH, self.list_rows() + QUERY_ROWS);
        let inside = frame::pop_up(frame, area, size, &self.title, theme);
        let [query, _, body] = Layout::vertical([
            Constraint::Length(1),
            Constraint::Length(1),
            Constraint::Fill(1),
        ])
        .areas(inside);

        if self.query.is_empty() {
            frame.render_widget(Span::styled("Type to search", theme.dim), query);
        }
        self.query.draw(frame, query);

        let entries = self.shown.iter().map(|item| (&*item.label, &*item.detail));
        let mut lines = list(entries, self.selected, body.width.into(), theme);
        if lines.is_empty() {
            let text = if self.is_searching {
                "Searching…"
            } else {
                "Nothing found."
            };
            lines.push(Line::styled(text, theme.dim));
        }
        self.scroll.reveal(self.selected, self.selected, body);
        self.scroll.draw(frame, body, &lines, theme);
    }
}

/// The items that match `query`: an exact label first, then labels by how well they match, and
/// last those that only have it in their detail.
fn ranked<'a>(items: impl Iterator<Item = &'a MenuItem>, query: &str) -> Vec<MenuItem> {
    let pattern = Pattern::new(
        query,
        CaseMatching::Ignore,
        Normalization::Smart,
        AtomKind::Fuzzy,
    );
    let lowercase_query = query.to_lowercase();
    let mut matcher = Matcher::new(Config::DEFAULT);
    let mut buffer = Vec::new();

    let mut scored = Vec::new();
    for item in items {
        let label = Utf32Str::new(&item.label, &mut buffer);
        if let Some(score) = pattern.score(label, &mut matcher) {
            scored.push((score, item));
        } else if item.detail.to_lowercase().contains(&lowercase_query) {
            scored.push((0, item));
        }
    }

    scored.sort_by_key(|(score, item)| (item.label != query, Reverse(*score)));
    scored.into_iter().map(|(_, item)| item.clone()).collect()
}

/// Labels beside their details, with one selected.
pub fn list<'a>(
    entries: impl Iterator<Item = (&'a str, &'a str)> + Clone,
    selected: usize,
    width: usize,
    theme: &Theme,
) -> wrap::Lines {
    let mut widest_label = 0;
    let mut widest_detail = 0;
    for (label, detail) in entries.clone() {
        widest_label = widest_label.max(wrap::width(label));
        widest_detail = widest_detail.max(wrap::width(detail));
    }

    // The marker and the gap take two columns each. Labels may take half of the rest, or more if
    // the details leave it.
    let room = width.saturating_sub(4);
    let label_width = widest_label.min(room.saturating_sub(widest_detail).max(room / 2));

    let mut lines = Vec::new();
    for (index, (label, detail)) in entries.enumerate() {
        let is_selected = index == selected;
        let marker = if is_selected { "›" } else { " " };
        let style = if is_selected {
            theme.selected
        } else {
            Style::new()
        };

        let label = Span::raw(format!("{marker} {}  ", wrap::pad(label, label_width)));
        let detail = Span::styled(wrap::pad(detail, room - label_width), theme.dim);
        lines.push(Line::from(vec![label, detail]).style(style));
    }
    lines
}
