//! The screens and the pop-ups above them: which of them gets a key, and the actions that work everywhere.

mod held;
mod intake;

use std::sync::Arc;

use crossterm::event::{Event, KeyEventKind, MouseButton, MouseEventKind};
use ratatui::{
    Frame,
    layout::{Constraint, Layout, Position},
};
use serde_json::json;

use super::{
    Screen,
    action::{Action, Offer},
    chrome::{self, Toast},
    jobs::{Report, SessionReport},
    layer::{Effect, Effects, Input, Layer, Look},
    screens::{
        annotate::Annotator,
        chat::Chat,
        debug::{Debugger, Debugging},
        help, setup,
        tools::Browser,
    },
    theme::{Depth, Theme},
    widgets::picker::Picker,
};
use crate::{config::Config, message, message::SessionId};
use held::Held;

const WHEEL_LINES: isize = 3;

pub struct App {
    config: Arc<Config>,
    look: Look,
    screens: Screens,
    pop_ups: Vec<Box<dyn Layer>>,
    banner: Option<String>,
    toast: Option<Toast>,
    held: Held,
    was_interrupted: bool,
}

struct Screens {
    shown: Screen,
    chat: Chat,
    annotator: Annotator,
    debugger: Debugger,
}

impl Screens {
    fn layer(&mut self) -> Box<dyn Layer + '_> {
        match self.shown {
            Screen::Chat => Box::new(&mut self.chat),
            Screen::Annotate => Box::new(&mut self.annotator),
            Screen::Debug => Box::new(Debugging {
                debugger: &mut self.debugger,
                chat: &mut self.chat,
            }),
        }
    }

    fn debug_chat(&mut self, effects: &mut Effects) {
        self.shown = Screen::Debug;
        self.debugger.show(self.chat.session(), effects);
    }

    fn debug(&mut self, session: &SessionId, effects: &mut Effects) {
        self.shown = Screen::Debug;
        self.debugger.show(session, effects);
    }
}

impl App {
    pub fn new(config: Arc<Config>, look: Look, screen: Screen, banner: Option<String>) -> Self {
        Self {
            screens: Screens {
                shown: screen,
                chat: Chat::new(config.clone()),
                annotator: Annotator::default(),
                debugger: Debugger::default(),
            },
            pop_ups: Vec::new(),
            toast: None,
            held: Held::default(),
            was_interrupted: false,
            config,
            look,
            banner,
        }
    }

    pub fn reconfigure(&mut self, config: Arc<Config>) {
        self.screens.chat.reconfigure(config.clone());
        self.config = config;
    }

    pub fn is_animated(&self) -> bool {
        self.screens.shown == Screen::Chat && self.screens.chat.is_working()
    }

    fn top(&mut self) -> Box<dyn Layer + '_> {
        match self.pop_ups.last_mut() {
            Some(pop_up) => Box::new(pop_up.as_mut()),
            None => self.screens.layer(),
        }
    }

    fn available(&mut self) -> Vec<Action> {
        let global: &[Action] = if self.pop_ups.is_empty() {
            &Action::GLOBAL
        } else {
            &[Action::Help, Action::Quit]
        };
        [&self.top().actions(), global, &[Action::Interrupt]].concat()
    }

    fn input(&mut self, event: Event) -> Option<Input> {
        match event {
            Event::Key(key) if key.kind != KeyEventKind::Release => {
                let (available, typing) = (self.available(), self.top().is_typing());
                let action = self.look.keymap.action(key, &available, typing);
                Some(action.map_or(Input::Key(key), |action| Input::Action(action, None)))
            }
            Event::Paste(text) => Some(Input::Paste(text)),
            Event::Mouse(mouse) => match mouse.kind {
                MouseEventKind::ScrollUp => Some(Input::Wheel(-WHEEL_LINES)),
                MouseEventKind::ScrollDown => Some(Input::Wheel(WHEEL_LINES)),
                MouseEventKind::Down(MouseButton::Left) => {
                    Some(Input::Click(Position::new(mouse.column, mouse.row)))
                }
                _ => None,
            },
            _ => None,
        }
    }

    fn handle(&mut self, input: Input, effects: &mut Effects) {
        let was_interrupted = std::mem::take(&mut self.was_interrupted);
        match input {
            Input::Action(Action::Interrupt, _)
                if !self.top().actions().contains(&Action::Interrupt) =>
            {
                if !self.pop_ups.is_empty() {
                    self.top()
                        .handle(Input::Action(Action::Close, None), effects);
                } else if was_interrupted {
                    effects.push(Effect::Quit);
                } else {
                    self.was_interrupted = true;
                    effects.push(Effect::Say(format!(
                        "Press {} again to quit.",
                        self.look.keymap.label(Action::Interrupt)
                    )));
                }
            }
            Input::Action(action, argument) if Action::GLOBAL.contains(&action) => {
                self.perform(action, argument, effects)
            }
            input => self.top().handle(input, effects),
        }
    }

    fn perform(&mut self, action: Action, argument: Option<String>, effects: &mut Effects) {
        match (action, argument) {
            (Action::Quit, _) => effects.push(Effect::Quit),
            (Action::Help, _) => effects.push(help::open(self.screens.shown)),
            (Action::Setup, None) => effects.extend(setup::open(&self.config)),
            (Action::Setup, Some(chosen)) => effects.extend(setup::choose(&chosen, &self.config)),
            (Action::Chat, _) => self.screens.shown = Screen::Chat,
            (Action::Annotate, _) => {
                self.screens.shown = Screen::Annotate;
                self.screens.annotator.enter(effects);
            }
            (Action::Debug, _) => {
                match self
                    .screens
                    .annotator
                    .debug_guess()
                    .filter(|_| self.screens.shown == Screen::Annotate)
                {
                    Some(effect) => effects.push(effect),
                    None => self.screens.debug_chat(effects),
                }
            }
            (Action::Palette, _) => {
                let actions = [self.screens.layer().actions(), Action::GLOBAL.into()].concat();
                let offer = |action: Action| Offer {
                    label: action.row().name.to_owned(),
                    detail: format!(
                        "{}  {}",
                        action.row().about,
                        self.look.keymap.labels(action).join(" ")
                    ),
                    action,
                    argument: None,
                };
                let commands = actions
                    .into_iter()
                    .filter(|action| action.row().is_command && *action != Action::Palette);
                effects.push(Picker::open("Commands", commands.map(offer).collect()));
            }
            (Action::Theme, None) => {
                let offers = Theme::names(&self.config)
                    .iter()
                    .map(|name| Offer::named(action, name, ""))
                    .collect();
                effects.push(Picker::open("Theme", offers));
            }
            (Action::Theme, Some(name)) => {
                match Theme::load(&self.config, Some(&name), Depth::of_terminal()) {
                    Ok(theme) => {
                        self.look.theme = theme;
                        self.screens.chat.restyle();
                        self.screens.annotator.restyle();
                        self.screens.debugger.restyle();
                        effects.push(Effect::Save(json!({"theme": name}), None));
                    }
                    Err(error) => effects.push(Effect::Warn(error.to_string())),
                }
            }
            (action, argument) => self
                .screens
                .layer()
                .handle(Input::Action(action, argument), effects),
        }
    }

    /// Takes what a job reports, and returns the effects that need I/O.
    pub fn update(&mut self, report: Report) -> Effects {
        let mut effects = Vec::new();
        match report {
            Report::Opened(opened) => {
                let is_branch = opened.sequel != super::jobs::Sequel::Wait;
                self.screens.chat.open(*opened, &mut effects);
                if self.screens.shown == Screen::Debug && is_branch {
                    self.screens.debug_chat(&mut effects);
                }
                if self.screens.shown == Screen::Chat
                    && !self.screens.chat.is_opening()
                    && self.screens.chat.lacks_model()
                    && self.pop_ups.is_empty()
                {
                    effects.extend(setup::open(&self.config));
                }
            }
            Report::Glimpse(id, latest) => self.screens.chat.glimpse(id, latest),
            Report::Session(id, report) => {
                if self.screens.shown == Screen::Debug
                    && matches!(
                        report,
                        SessionReport::Event(
                            message::Event::Message(_) | message::Event::Exchange(_)
                        )
                    )
                {
                    self.screens.debugger.changed(&id, &mut effects);
                }
                self.screens.chat.update(&id, report, &mut effects);
            }
            Report::Choices(title, offers) => effects.push(Picker::open(title, offers)),
            Report::Tools(tools, servers, policy) => {
                effects.push(Browser::open(tools, servers, policy))
            }
            Report::SetUp(choice, tried) => {
                effects.extend(setup::conclude(*choice, tried, &self.config))
            }
            Report::Timeline(timeline) => self.screens.debugger.take(*timeline, &mut effects),
            Report::RequestTexts(id, texts) => {
                self.screens.debugger.take_request(id, *texts, &mut effects)
            }
            Report::Debug(session) => self.screens.debug(&session, &mut effects),
            Report::Rerun(call, result) => {
                self.screens
                    .debugger
                    .take_rerun(call, *result, &mut effects)
            }
            Report::Nothing => {}
            Report::Inputs(inputs) => self.screens.chat.recall(inputs),
            Report::Task(report) => {
                if self.screens.annotator.pace.is_slow() && report.ends_wait() {
                    self.end_slow_wait();
                }
                self.screens.annotator.update(report, &mut effects);
            }
            Report::Found(query, offers) => self.top().found(&query, offers),
            Report::Said(text) => effects.push(Effect::Say(text)),
            Report::Warning(text) => effects.push(Effect::Warn(text)),
            Report::Failed(text) => {
                self.screens.chat.end_glimpse();
                effects.push(Effect::Warn(text));
            }
        }
        let mut outer = self.absorb(effects);
        outer.extend(self.take_held());
        outer
    }

    /// Carries out the effects that only change the screen, and returns the rest.
    pub fn absorb(&mut self, effects: Effects) -> Effects {
        let mut outer = Vec::new();
        for effect in effects {
            match effect {
                Effect::Open(layer) => self.pop_ups.push(layer),
                Effect::Close => drop(self.pop_ups.pop()),
                Effect::Decide(responder, decision) => responder.answer(decision),
                Effect::Say(text) => {
                    self.toast = (!text.is_empty()).then_some(Toast {
                        text,
                        is_warning: false,
                    })
                }
                Effect::Warn(text) => {
                    self.toast = Some(Toast {
                        text,
                        is_warning: true,
                    })
                }
                Effect::Do(action, argument) => {
                    let mut more = Vec::new();
                    self.perform(action, argument, &mut more);
                    outer.extend(self.absorb(more));
                }
                other => outer.push(other),
            }
        }
        self.screens.chat.waiting();
        outer
    }

    pub fn draw(&mut self, frame: &mut Frame) {
        let (area, available, typing) = (frame.area(), self.available(), self.top().is_typing());
        let look = &self.look;
        frame.buffer_mut().set_style(area, look.theme.base);
        let footer = match &self.toast {
            Some(toast) => toast.lines(area.width.into(), &look.theme),
            None => vec![chrome::hints(&available, typing, area.width.into(), look)],
        };
        let [top, body, bottom] = Layout::vertical([
            Constraint::Length(1),
            Constraint::Fill(1),
            Constraint::Length(footer.len().min(6) as u16),
        ])
        .areas(area);
        let waiting = self.screens.shown != Screen::Chat && self.screens.chat.needs_person();
        frame.render_widget(
            chrome::top_bar(
                self.screens.shown,
                waiting,
                self.banner.as_deref(),
                area.width.into(),
                look,
            ),
            top,
        );
        super::widgets::frame::lines(frame, bottom, &footer);
        self.screens.layer().draw(frame, body, look);
        for pop_up in &mut self.pop_ups {
            frame.buffer_mut().set_style(body, look.theme.border);
            super::widgets::frame::forget_cursor();
            pop_up.draw(frame, body, look);
        }
        super::widgets::frame::place_cursor(frame);

        if self.shows_item() && self.screens.annotator.pace.note_drawn() {
            self.held.mark_early();
        }
    }
}

#[cfg(test)]
mod tests;
