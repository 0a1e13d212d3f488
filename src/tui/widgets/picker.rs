//! A pop-up list that narrows as one types.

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
    action::{Action, Offer},
    jobs::{Job, Lookup},
    layer::{Effect, Effects, Input, Layer, Look},
    theme::Theme,
};

pub enum Typed {
    Filters,
    /// What is typed is on offer too, as the argument of this action.
    Counts(Action),
    /// What is typed searches the sessions, which are offered as the argument of this action.
    Searches(Action),
}

pub struct Picker {
    title: String,
    offers: Vec<Offer>,
    /// Stays below the others, however many more are found.
    last: Option<Offer>,
    typed: Typed,
    query: Editor,
    selected: usize,
    scroll: Scroll,
}

impl Picker {
    pub fn new(title: &str, offers: Vec<Offer>, typed: Typed) -> Self {
        Self {
            title: title.to_owned(),
            offers,
            last: None,
            typed,
            query: Editor::default(),
            selected: 0,
            scroll: Scroll::default(),
        }
    }

    pub fn ending_with(self, last: Option<Offer>) -> Self {
        Self { last, ..self }
    }

    pub fn open(title: &str, offers: Vec<Offer>) -> Effect {
        Effect::Open(Box::new(Self::new(title, offers, Typed::Filters)))
    }

    pub fn sessions(action: Action) -> [Effect; 2] {
        [
            Effect::Open(Box::new(Self::new(
                "Sessions",
                Vec::new(),
                Typed::Searches(action),
            ))),
            Effect::Start(Job::Lookup(Lookup::Sessions(action, String::new()))),
        ]
    }

    pub fn tasks() -> [Effect; 2] {
        [
            Effect::Open(Box::new(Self::new(
                "Send to which task? Type a file's name for a new one",
                Vec::new(),
                Typed::Counts(Action::Label),
            ))),
            Effect::Start(Job::Lookup(Lookup::Tasks)),
        ]
    }

    fn shown(&self) -> Vec<Offer> {
        let query = self.query.text();
        let typed = match self.typed {
            Typed::Searches(_) => return self.offers.clone(),
            Typed::Counts(action) if !query.trim().is_empty() => {
                Some(Offer::named(action, query.trim(), "as typed"))
            }
            _ => None,
        };
        let pattern = Pattern::new(
            &query,
            CaseMatching::Ignore,
            Normalization::Smart,
            AtomKind::Fuzzy,
        );
        let (mut matcher, mut buffer) = (Matcher::new(Config::DEFAULT), Vec::new());
        let mut score = |offer: &Offer| {
            let in_detail = || {
                offer
                    .detail
                    .to_lowercase()
                    .contains(&query.to_lowercase())
                    .then_some(0)
            };
            pattern
                .score(Utf32Str::new(&offer.label, &mut buffer), &mut matcher)
                .or_else(in_detail)
        };
        let mut ranked: Vec<(u32, &Offer)> = self
            .offers
            .iter()
            .chain(&self.last)
            .filter_map(|offer| Some((score(offer)?, offer)))
            .collect();
        ranked.sort_by_key(|(score, offer)| (offer.label != query, Reverse(*score)));
        ranked
            .into_iter()
            .map(|(_, offer)| offer.clone())
            .chain(typed)
            .collect()
    }
}

/// Labels beside their details, with one selected.
pub fn list<'a>(
    rows: impl Iterator<Item = (&'a str, &'a str)> + Clone,
    selected: usize,
    width: usize,
    theme: &Theme,
) -> wrap::Lines {
    let widest = |column: fn((&'a str, &'a str)) -> &'a str| {
        rows.clone()
            .map(|row| wrap::width(column(row)))
            .max()
            .unwrap_or(0)
    };
    let room = width.saturating_sub(4);
    let labels = widest(|row| row.0).min(room.saturating_sub(widest(|row| row.1)).max(room / 2));
    let line = |(index, (label, detail)): (usize, (&str, &str))| {
        let label = Span::raw(format!(
            "{} {}  ",
            if index == selected { "›" } else { " " },
            wrap::pad(label, labels)
        ));
        let line = Line::from(vec![
            label,
            Span::styled(wrap::pad(detail, room - labels), theme.dim),
        ]);
        line.style(if index == selected {
            theme.selected
        } else {
            Style::new()
        })
    };
    rows.enumerate().map(line).collect()
}

impl Layer for Picker {
    fn actions(&self) -> Vec<Action> {
        vec![Action::Choose, Action::Close, Action::Up, Action::Down]
    }

    fn handle(&mut self, input: Input, effects: &mut Effects) {
        let shown = self.shown();
        match input {
            Input::Action(Action::Close, _) => effects.push(Effect::Close),
            Input::Action(Action::Choose, _) => {
                if let Some(offer) = shown.get(self.selected) {
                    effects.extend([
                        Effect::Close,
                        Effect::Do(offer.action, offer.argument.clone()),
                    ]);
                }
            }
            Input::Action(Action::Up, _) | Input::Wheel(..0) => {
                self.selected = self.selected.saturating_sub(1)
            }
            Input::Action(Action::Down, _) | Input::Wheel(_) => {
                self.selected = (self.selected + 1).min(shown.len().saturating_sub(1))
            }
            other => {
                let before = self.query.text();
                self.query.handle(&other);
                if self.query.text() != before {
                    self.selected = 0;
                    if let Typed::Searches(action) = self.typed {
                        effects.push(Effect::Start(Job::Lookup(Lookup::Sessions(
                            action,
                            self.query.text(),
                        ))));
                    }
                }
            }
        }
    }

    fn found(&mut self, query: &str, offers: Vec<Offer>) {
        match self.typed {
            Typed::Searches(_) if self.query.text() == query => {
                (self.offers, self.selected) = (offers, 0)
            }
            Typed::Counts(action) => {
                for offer in offers.into_iter().filter(|offer| offer.action == action) {
                    match self
                        .offers
                        .iter_mut()
                        .find(|known| known.label == offer.label)
                    {
                        Some(known) => *known = offer,
                        None => self.offers.push(offer),
                    }
                }
            }
            _ => {}
        }
    }

    fn draw(&mut self, frame: &mut Frame, area: Rect, look: &Look) {
        let (shown, theme) = (self.shown(), &look.theme);
        let height = if matches!(self.typed, Typed::Searches(_)) {
            14
        } else {
            (self.offers.iter().chain(&self.last).count() + 1).min(14)
        };
        let inner = frame::pop_up(frame, area, (84, height + 2), &self.title, theme);
        let [query, _, body] = Layout::vertical([
            Constraint::Length(1),
            Constraint::Length(1),
            Constraint::Fill(1),
        ])
        .areas(inner);
        if self.query.is_empty() {
            frame.render_widget(Span::styled("Type to search", theme.dim), query);
        }
        self.query.draw(frame, query);
        let mut lines = list(
            shown.iter().map(|offer| (&*offer.label, &*offer.detail)),
            self.selected,
            body.width.into(),
            theme,
        );
        lines.extend(
            shown
                .is_empty()
                .then(|| Line::styled("Nothing found.", theme.dim)),
        );
        self.scroll.reveal(self.selected, self.selected, body);
        self.scroll.draw(frame, body, &lines, theme);
    }
}
