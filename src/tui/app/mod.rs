//! The screens and the pop-ups above them.
//!
//! This file decides which of them gets a key or a command, and draws them. `intake` decides when
//! a key is taken, and `held` keeps the keys that wait. `global` has the actions that work
//! everywhere, and `reports` passes on what jobs report.

mod global;
mod held;
mod intake;
mod reports;
#[cfg(test)]
mod tests;

use std::sync::Arc;

use crossterm::event::{Event, KeyEventKind, MouseButton, MouseEventKind};
use ratatui::{
    Frame,
    layout::{Constraint, Layout, Position},
};

use super::{
    Screen,
    action::Action,
    chrome::{self, Toast, TopBar},
    command::Command,
    layer::{Effect, Effects, Input, Layer, Preferences},
    screens::{
        annotate::Annotator,
        chat::Chat,
        debug::{DebugScreen, Debugger},
    },
    widgets::frame,
};
use crate::{agent::Session, config::Config, message::SessionId};
use held::HeldKeys;

const WHEEL_LINES: isize = 3;
const MOST_FOOTER_LINES: u16 = 6;

/// All the state of the interface. It does no I/O: it returns the effects that need any.
pub struct App {
    config: Arc<Config>,
    prefs: Preferences,
    screens: Screens,
    pop_ups: Vec<Box<dyn Layer>>,
    banner: Option<String>,
    toast: Option<Toast>,
    held: HeldKeys,
    /// Whether the last key was an interrupt that nothing took, so that another one quits.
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
            Screen::Debug => Box::new(self.debug_screen()),
        }
    }

    fn debug_screen(&mut self) -> DebugScreen<'_> {
        DebugScreen {
            debugger: &mut self.debugger,
            chat: &mut self.chat,
        }
    }

    fn run(&mut self, command: Command, effects: &mut Effects) {
        match self.shown {
            Screen::Chat => self.chat.run(command, effects),
            Screen::Annotate => self.annotator.run(command, effects),
            Screen::Debug => self.debug_screen().run(command, effects),
        }
    }

    fn debug_chat(&mut self, effects: &mut Effects) {
        let session = self.chat.session().clone();
        self.debug(&session, effects);
    }

    fn debug(&mut self, session: &SessionId, effects: &mut Effects) {
        self.shown = Screen::Debug;
        self.debugger.show(session, effects);
    }
}

impl App {
    /// Starts on `screen`, with `session` in the chat.
    pub fn new(
        session: &Session,
        prefs: Preferences,
        screen: Screen,
        banner: Option<String>,
    ) -> Self {
        Self {
            config: session.workspace.config.clone(),
            prefs,
            screens: Screens {
                shown: screen,
                chat: Chat::new(session),
                annotator: Annotator::default(),
                debugger: Debugger::new(session.info.id.clone()),
            },
            pop_ups: Vec::new(),
            banner,
            toast: None,
            held: HeldKeys::default(),
            was_interrupted: false,
        }
    }

    pub fn is_animated(&self) -> bool {
        self.screens.shown == Screen::Chat && self.screens.chat.is_working()
    }

    /// The layer that has the keys.
    fn top(&mut self) -> Box<dyn Layer + '_> {
        match self.pop_ups.last_mut() {
            Some(pop_up) => Box::new(pop_up.as_mut()),
            None => self.screens.layer(),
        }
    }

    fn available_actions(&mut self) -> Vec<Action> {
        let mut actions = self.top().actions();
        if self.pop_ups.is_empty() {
            actions.extend(Action::GLOBAL);
        } else {
            actions.extend([Action::Help, Action::Quit]);
        }
        actions.push(Action::Interrupt);
        actions
    }

    /// What `event` means to the top layer, if anything.
    fn translate(&mut self, event: Event) -> Option<Input> {
        match event {
            Event::Key(key) if key.kind != KeyEventKind::Release => {
                let available = self.available_actions();
                let is_typing = self.top().is_typing();
                let action = self.prefs.keymap.action(key, &available, is_typing);
                Some(action.map_or(Input::Key(key), Input::Action))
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
        let is_unclaimed_interrupt = matches!(input, Input::Action(Action::Interrupt))
            && !self.top().actions().contains(&Action::Interrupt);

        match input {
            _ if is_unclaimed_interrupt => self.interrupt(was_interrupted, effects),
            Input::Action(action) if Action::GLOBAL.contains(&action) => {
                self.perform(action, effects);
            }
            input => self.top().handle(input, effects),
        }
    }

    /// Closes the top pop-up. Without one it quits, but only the second time in a row.
    fn interrupt(&mut self, is_repeated: bool, effects: &mut Effects) {
        if !self.pop_ups.is_empty() {
            self.top().handle(Input::Action(Action::Close), effects);
        } else if is_repeated {
            effects.push(Effect::Quit);
        } else {
            self.was_interrupted = true;
            let key = self.prefs.keymap.label(Action::Interrupt);
            effects.push(Effect::Say(format!("Press {key} again to quit.")));
        }
    }

    /// Carries out the effects that only change the screen, and returns the rest.
    pub fn apply(&mut self, effects: Effects) -> Effects {
        let mut rest = Vec::new();

        for effect in effects {
            match effect {
                Effect::Open(layer) => self.pop_ups.push(layer),
                Effect::Close => {
                    self.pop_ups.pop();
                }
                Effect::Decide {
                    responder,
                    decision,
                } => responder.answer(decision),
                Effect::Say(text) => self.toast = Some(Toast::Info(text)),
                Effect::Warn(text) => self.toast = Some(Toast::Warning(text)),
                Effect::Run(command) => {
                    let mut caused = Vec::new();
                    self.run(command, &mut caused);
                    rest.extend(self.apply(caused));
                }
                other => rest.push(other),
            }
        }

        self.screens.chat.forget_answered();
        rest
    }

    pub fn draw(&mut self, frame: &mut Frame) {
        let area = frame.area();
        let width = usize::from(area.width);
        let available = self.available_actions();
        let is_typing = self.top().is_typing();
        let prefs = &self.prefs;

        let footer = match &self.toast {
            Some(toast) => toast.lines(width, &prefs.theme),
            None => vec![chrome::hints(&available, is_typing, width, prefs)],
        };
        let top_bar = TopBar {
            shown: self.screens.shown,
            chat_waits: self.screens.shown != Screen::Chat && self.screens.chat.needs_person(),
            banner: self.banner.as_deref(),
        };
        let [top, body, bottom] = Layout::vertical([
            Constraint::Length(1),
            Constraint::Fill(1),
            Constraint::Length(frame::rows(footer.len()).min(MOST_FOOTER_LINES)),
        ])
        .areas(area);

        frame.buffer_mut().set_style(area, prefs.theme.base);
        frame.render_widget(top_bar.line(width, prefs), top);
        frame::lines(frame, bottom, &footer);
        self.screens.layer().draw(frame, body, prefs);

        for pop_up in &mut self.pop_ups {
            // What lies under a pop-up is dimmed, and loses the cursor.
            frame.buffer_mut().set_style(body, prefs.theme.border);
            frame::forget_cursor();
            pop_up.draw(frame, body, prefs);
        }
        frame::place_cursor(frame);

        if self.shows_item() && self.screens.annotator.pace.note_drawn() {
            self.held.mark_early();
        }
    }
}
