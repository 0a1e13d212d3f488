//! What every screen and pop-up has in common. A layer takes input and asks for effects; it does no I/O.

use crossterm::event::KeyEvent;
use ratatui::{
    Frame,
    layout::{Position, Rect},
};
use serde_json::Value;

use super::{
    action::{Action, Offer},
    jobs::Job,
    keymap::Keymap,
    theme::Theme,
};

pub struct Look {
    pub theme: Theme,
    pub keymap: Keymap,
}

#[derive(Debug, Clone)]
pub enum Input {
    /// With the argument that a slash command, a picker or a dialog gave it.
    Action(Action, Option<String>),
    /// A key that is bound to nothing here.
    Key(KeyEvent),
    Paste(String),
    /// Lines to scroll down by.
    Wheel(isize),
    Click(Position),
}

pub enum Effect {
    Start(Job),
    Open(Box<dyn Layer>),
    /// Closes the top pop-up.
    Close,
    /// Does an action on the screen.
    Do(Action, Option<String>),
    /// Answers a call that waits.
    Decide(
        crate::message::Responder<crate::message::Decision>,
        crate::message::Decision,
    ),
    /// Shown until the next key.
    Say(String),
    Warn(String),
    Copy(String),
    EditOutside(String),
    /// Writes settings into the user's configuration, and shows a warning with the outcome.
    Save(Value, Option<String>),
    Quit,
}

pub type Effects = Vec<Effect>;

pub trait Layer {
    /// The actions that work now. Where two share a key the first wins, and the footer shows them in this order.
    fn actions(&self) -> Vec<Action>;

    /// Whether letters are text here, rather than keys.
    fn is_typing(&self) -> bool {
        true
    }

    fn handle(&mut self, input: Input, effects: &mut Effects);

    /// Takes the answer to a search that the layer started.
    fn found(&mut self, _query: &str, _offers: Vec<Offer>) {}

    fn draw(&mut self, frame: &mut Frame, area: Rect, look: &Look);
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

    fn found(&mut self, query: &str, offers: Vec<Offer>) {
        L::found(self, query, offers);
    }

    fn draw(&mut self, frame: &mut Frame, area: Rect, look: &Look) {
        L::draw(self, frame, area, look);
    }
}
