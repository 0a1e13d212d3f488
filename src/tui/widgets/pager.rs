//! A pop-up for reading.

use ratatui::{Frame, layout::Rect};

use super::{
    frame::{self, Scroll},
    line_cache::LineCache,
    markdown,
    wrap::Lines,
};
use crate::tui::{
    action::Action,
    layer::{Effect, Effects, Input, Layer, Preferences},
};

const WIDEST: u16 = 110;

/// Lays the text out for a width.
type Render = Box<dyn Fn(usize, &Preferences) -> Lines>;

/// Shows a text that scrolls, and that may be copied.
pub struct Pager {
    title: String,
    render: Render,
    /// What `copy` copies.
    source: Option<String>,
    cache: LineCache,
    scroll: Scroll,
}

impl Pager {
    pub fn open(
        title: &str,
        source: Option<String>,
        render: impl Fn(usize, &Preferences) -> Lines + 'static,
    ) -> Effect {
        Effect::Open(Box::new(Self {
            title: title.to_owned(),
            render: Box::new(render),
            source,
            cache: LineCache::default(),
            scroll: Scroll::default(),
        }))
    }

    pub fn code(title: &str, language: &'static str, source: String) -> Effect {
        Self::open(title, Some(source.clone()), move |width, prefs| {
            markdown::code(&source, language, width, &prefs.theme)
        })
    }
}

impl Layer for Pager {
    fn actions(&self) -> Vec<Action> {
        let mut actions = vec![Action::Close, Action::Up, Action::Down];
        if self.source.is_some() {
            actions.push(Action::Copy);
        }
        actions.extend(Action::SCROLLING);
        actions
    }

    fn is_typing(&self) -> bool {
        false
    }

    fn handle(&mut self, input: Input, effects: &mut Effects) {
        match input {
            Input::Action(Action::Close) => effects.push(Effect::Close),
            Input::Action(Action::Copy) => effects.extend(self.source.clone().map(Effect::Copy)),
            Input::Action(Action::Up) => self.scroll.top = self.scroll.top.saturating_sub(1),
            Input::Action(Action::Down) => self.scroll.top = self.scroll.top.saturating_add(1),
            other => {
                self.scroll.handle(&other);
            }
        }
    }

    fn draw(&mut self, frame: &mut Frame, area: Rect, prefs: &Preferences) {
        let width = frame::inner_width(area).min(WIDEST);
        if !self.cache.is_fresh(width) {
            self.cache.set(width, (self.render)(width.into(), prefs));
        }

        let lines = self.cache.lines();
        let inside = frame::pop_up(frame, area, (width, lines.len()), &self.title, &prefs.theme);
        self.scroll.draw(frame, inside, lines, &prefs.theme);
    }
}
