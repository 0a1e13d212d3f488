//! A pop-up for reading.

use ratatui::{Frame, layout::Rect};

use super::{
    frame::{self, Scroll},
    wrap::Lines,
};
use crate::tui::{
    action::Action,
    layer::{Effect, Effects, Input, Layer, Look},
};

const WIDEST: u16 = 110;

type Render = Box<dyn Fn(usize, &Look) -> Lines>;

pub struct Pager {
    title: String,
    render: Render,
    /// What `copy` copies.
    source: Option<String>,
    layout: Option<(u16, Lines)>,
    scroll: Scroll,
}

impl Pager {
    pub fn open(
        title: &str,
        source: Option<String>,
        render: impl Fn(usize, &Look) -> Lines + 'static,
    ) -> Effect {
        Effect::Open(Box::new(Self {
            title: title.to_owned(),
            render: Box::new(render),
            source,
            layout: None,
            scroll: Scroll::default(),
        }))
    }

    pub fn code(title: &str, language: &'static str, source: String) -> Effect {
        Self::open(title, Some(source.clone()), move |width, look| {
            super::markdown::code(&source, language, width, &look.theme)
        })
    }
}

impl Layer for Pager {
    fn actions(&self) -> Vec<Action> {
        let copy = self.source.is_some().then_some(Action::Copy);
        [Action::Close, Action::Up, Action::Down]
            .into_iter()
            .chain(copy)
            .chain(Action::SCROLLING)
            .collect()
    }

    fn is_typing(&self) -> bool {
        false
    }

    fn handle(&mut self, input: Input, effects: &mut Effects) {
        match input {
            Input::Action(Action::Close, _) => effects.push(Effect::Close),
            Input::Action(Action::Copy, _) => effects.extend(self.source.clone().map(Effect::Copy)),
            Input::Action(Action::Up, _) => drop(self.scroll.handle(&Input::Wheel(-1))),
            Input::Action(Action::Down, _) => drop(self.scroll.handle(&Input::Wheel(1))),
            other => drop(self.scroll.handle(&other)),
        }
    }

    fn draw(&mut self, frame: &mut Frame, area: Rect, look: &Look) {
        let width = area.width.saturating_sub(4).min(WIDEST);
        self.layout.take_if(|(laid_out, _)| *laid_out != width);
        let (_, lines) = self
            .layout
            .get_or_insert_with(|| (width, (self.render)(width.into(), look)));
        let inner = frame::pop_up(frame, area, (width, lines.len()), &self.title, &look.theme);
        self.scroll.draw(frame, inner, lines, &look.theme);
    }
}
