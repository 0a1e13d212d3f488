//! What every screen and pop-up has in common. A layer takes input and asks for effects. It does
//! no I/O.

use anyhow::Result;
use crossterm::event::KeyEvent;
use ratatui::{
    Frame,
    layout::{Position, Rect},
};

use super::{
    action::Action,
    command::Command,
    jobs::Job,
    keymap::Keymap,
    menu::{Listing, MenuItem},
    theme::{ColourDepth, Theme},
};
use crate::{
    config::Config,
    message::{Decision, Responder},
};

/// The user's colours and keys, which all drawing needs.
pub struct Preferences {
    pub theme: Theme,
    pub keymap: Keymap,
}

impl Preferences {
    /// This may read a theme's file.
    pub fn load(config: &Config) -> Result<Self> {
        Ok(Self {
            theme: Theme::load(config, None, ColourDepth::of_terminal())?,
            keymap: Keymap::new(config)?,
        })
    }
}

/// What the user did, after the keymap has been applied.
#[derive(Debug, Clone)]
pub enum Input {
    Action(Action),
    /// A key that is bound to nothing here.
    Key(KeyEvent),
    Paste(String),
    /// Lines to scroll down by.
    Wheel(isize),
    Click(Position),
}

/// What a layer wants done.
pub enum Effect {
    Start(Job),
    /// Opens a pop-up.
    Open(Box<dyn Layer>),
    /// Closes the top pop-up.
    Close,
    /// Gives a command to the screen in view.
    Run(Command),
    /// Answers a call that waits.
    Decide {
        responder: Responder<Decision>,
        decision: Decision,
    },
    /// Shown until the next key.
    Say(String),
    Warn(String),
    Copy(String),
    /// Hands this text to the user's own editor.
    EditOutside(String),
    Quit,
}

impl Effect {
    /// Runs a command that the user entered, or says what is wrong with its argument.
    pub fn run_or_warn(parsed: Result<Command>) -> Self {
        match parsed {
            Ok(command) => Self::Run(command),
            Err(error) => Self::error(&error),
        }
    }

    pub fn error(error: &anyhow::Error) -> Self {
        Self::Warn(format!("{error:#}"))
    }
}

/// Carried out in order.
pub type Effects = Vec<Effect>;

/// A screen or a pop-up.
pub trait Layer {
    /// The actions that work now. Where two share a key the first wins, and the footer shows them
    /// in this order.
    fn actions(&self) -> Vec<Action>;

    /// Whether letters are text here, rather than keys.
    fn is_typing(&self) -> bool {
        true
    }

    fn handle(&mut self, input: Input, effects: &mut Effects);

    /// Takes a list that a job has fetched, if it is one that the layer asked for.
    fn take_listing(&mut self, _listing: &Listing, _items: Vec<MenuItem>) {}

    fn draw(&mut self, frame: &mut Frame, area: Rect, prefs: &Preferences);
}

impl<L: Layer + ?Sized> Layer for &mut L {
    fn actions(&self) -> Vec<Action> {
        L::actions(self)
    }

    fn is_typing(&self) -> bool {
        L::is_typing(self)
    }

    fn handle(&mut self, input: Input, effects: &mut Effects) {
        L::handle(self, input, effects);
    }

    fn take_listing(&mut self, listing: &Listing, items: Vec<MenuItem>) {
        L::take_listing(self, listing, items);
    }

    fn draw(&mut self, frame: &mut Frame, area: Rect, prefs: &Preferences) {
        L::draw(self, frame, area, prefs);
    }
}
