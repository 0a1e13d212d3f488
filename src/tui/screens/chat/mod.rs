//! The chat screen: the open sessions, and which of their parts gets a key.
//!
//! Each session is a `tab`, with a transcript, an input (`composer`) and the calls that wait for
//! a decision (`waiting`). `slash` reads what is entered, and `completion` completes it. `commands`
//! sends each command to its function: there, in `messages` or in `tools`. `draw` lays it all out.

mod commands;
mod completion;
mod composer;
mod draw;
mod gauge;
mod messages;
mod slash;
mod status;
mod tab;
mod tools;
mod waiting;

use std::sync::Arc;

use ratatui::{Frame, layout::Rect};

use crate::{
    agent::Session,
    config::Config,
    message::{Body, Message, SessionId},
    tools::Policy,
    tui::{
        action::Action,
        jobs::{Job, OnOpen, Opened, OpeningId, SessionReport},
        layer::{Effect, Effects, Input, Layer, Preferences},
        widgets::transcript::{Transcript, Views},
    },
};
use composer::History;
use tab::Tab;
use waiting::Waiting;

/// These have no letter for a key, so they work whatever has the focus.
const SESSION_ACTIONS: &[Action] = {
    use Action::*;
    &[
        FoldAll,
        Mode,
        Model,
        Effort,
        Agent,
        New,
        Sessions,
        CloseSession,
        Rename,
        Delete,
        Export,
        Import,
        Find,
        Only,
        Inject,
        Compact,
        Continue,
        Context,
        Usage,
        Editor,
    ]
};
const TOOL_ACTIONS: &[Action] = {
    use Action::*;
    &[
        Tools, Servers, Call, With, WithOnly, Break, Pause, Prompts, Resources, Trigger,
    ]
};
const MESSAGE_ACTIONS: &[Action] = {
    use Action::*;
    &[Copy, Edit, Regenerate, Pin, Exclude, Label, CopyCode, Why]
};

/// The chat screen. It always has a session.
pub struct Chat {
    config: Arc<Config>,
    views: Views,
    /// The session on the screen.
    tab: Tab,
    /// The other open sessions, the next one first.
    others: Vec<Tab>,
    history: History,
    preview: Option<Preview>,
}

/// The end of a session that is still being read, which is drawn meanwhile.
struct Preview {
    opening: OpeningId,
    transcript: Transcript,
}

impl Chat {
    pub fn new(session: &Session) -> Self {
        let config = session.workspace.config.clone();

        Self {
            views: Views::new(&config),
            config,
            tab: Tab::new(
                session.info.clone(),
                session.messages.clone(),
                session.policy.clone(),
            ),
            others: Vec::new(),
            history: History::default(),
            preview: None,
        }
    }

    pub fn reconfigure(&mut self, config: Arc<Config>) {
        self.views = Views::new(&config);
        self.config = config;
        self.restyle();
    }

    fn tabs(&mut self) -> impl Iterator<Item = &mut Tab> {
        std::iter::once(&mut self.tab).chain(&mut self.others)
    }

    pub fn restyle(&mut self) {
        for tab in self.tabs() {
            tab.transcript.restyle();
        }
    }

    pub fn take_input_history(&mut self, inputs: Vec<String>) {
        self.history.prepend(inputs);
    }

    /// Whether a turn is running, and does not wait for the user.
    pub fn is_working(&self) -> bool {
        self.tab.is_busy() && self.tab.waiting.is_empty()
    }

    pub fn session(&self) -> &SessionId {
        &self.tab.info.id
    }

    pub fn policy(&self) -> &Policy {
        &self.tab.policy
    }

    /// What the session on the screen waits for, which the debugger shows too.
    pub fn waiting(&self) -> &Waiting {
        &self.tab.waiting
    }

    pub fn waiting_mut(&mut self) -> &mut Waiting {
        self.forget_answered();
        &mut self.tab.waiting
    }

    pub fn forget_answered(&mut self) {
        self.tab.waiting.prune();
    }

    /// Whether any open session waits for the user.
    pub fn needs_person(&self) -> bool {
        let waits = |tab: &Tab| !tab.waiting.is_empty();
        waits(&self.tab) || self.others.iter().any(waits)
    }

    pub fn lacks_model(&self) -> bool {
        self.config.model.is_none()
            && self.config.agents.contains_key(&self.tab.info.agent)
            && self.tab.info.model_name(&self.config).is_err()
    }

    pub fn show_preview(&mut self, opening: OpeningId, messages: Vec<Message>) {
        let mut transcript = Transcript::default();
        for message in messages {
            // A mark counts positions from the session's start, which a preview lacks.
            if !matches!(message.body, Body::Mark { .. }) {
                transcript.push(message);
            }
        }

        self.preview = Some(Preview {
            opening,
            transcript,
        });
    }

    pub fn is_opening(&self) -> bool {
        self.preview.is_some()
    }

    /// Ends the preview of `opening`. That of another one stays, until that one ends.
    pub fn end_preview(&mut self, opening: OpeningId) {
        self.preview.take_if(|preview| preview.opening == opening);
    }

    pub fn open(&mut self, opened: Opened, effects: &mut Effects) {
        self.end_preview(opened.opening);
        if !self.config.mcp.is_empty() {
            effects.push(Effect::Start(Job::StartServers(opened.info.clone())));
        }

        if self.tab.info.id != opened.info.id {
            let tab = match self
                .others
                .iter()
                .position(|tab| tab.info.id == opened.info.id)
            {
                Some(index) => self.others.remove(index),
                None => Tab::new(opened.info, opened.messages, opened.policy),
            };
            self.switch_to(tab);
        }

        let replaced = opened.replaces.as_ref();
        let should_close = |tab: &mut Tab| tab.is_unused() || Some(&tab.info.id) == replaced;
        for closed in self.others.extract_if(.., should_close) {
            effects.push(Effect::Start(Job::CloseSession(closed.info.id)));
        }

        match opened.on_open {
            OnOpen::Wait => {}
            OnOpen::Send(text) => self.tab.send(text, &self.config, effects),
            OnOpen::Continue => self.tab.go_on(effects),
        }
    }

    /// Shows `tab`, and puts the one that was shown last among the others.
    fn switch_to(&mut self, tab: Tab) {
        let previous = std::mem::replace(&mut self.tab, tab);
        self.others.push(previous);
    }

    pub fn update(&mut self, id: &SessionId, report: SessionReport, effects: &mut Effects) {
        let config = self.config.clone();
        if let Some(tab) = self.tabs().find(|tab| tab.info.id == *id) {
            tab.update(report, &config, effects);
        }
    }

    fn is_browsing(&self) -> bool {
        self.tab.transcript.selected.is_some()
    }

    /// Letters answer an approval only while nothing is being written, so that typing cannot
    /// approve a call.
    fn is_approving(&self) -> bool {
        !self.tab.waiting.is_empty() && self.tab.composer.editor.is_empty() && !self.is_browsing()
    }

    /// The actions of whichever part has the focus.
    fn focus_actions(&self) -> Vec<Action> {
        use Action::*;
        let tab = &self.tab;
        let mut actions = Vec::new();

        if self.is_browsing() {
            if tab.transcript.is_searching() {
                actions.push(FindNext);
            }
            actions.extend([Close, Fold, Browse, Up, Down]);
            actions.extend(MESSAGE_ACTIONS);
            return actions;
        }
        if self.is_approving() {
            actions.extend(tab.waiting.actions());
            actions.extend([Cancel, Browse]);
            return actions;
        }

        if tab.composer.is_completing() {
            actions.push(Complete);
        }
        if tab.is_busy() || tab.editing.is_some() || tab.composer.is_completing() {
            actions.push(Cancel);
        }
        actions.extend([Send, Newline, Up, Down]);
        if !tab.transcript.blocks.is_empty() {
            actions.push(Browse);
        }
        actions.push(NextMode);
        actions
    }

    fn edit_input(&mut self, input: &Input, effects: &mut Effects) {
        self.tab.transcript.selected = None;
        self.tab.composer.editor.handle(input);
        self.suggest(effects);
    }
}

impl Layer for Chat {
    fn actions(&self) -> Vec<Action> {
        let tab = &self.tab;
        let is_writing = !self.is_browsing() && !self.is_approving();
        let mut actions = self.focus_actions();

        if !self.others.is_empty() {
            actions.push(Action::NextSession);
        }
        if tab.is_busy() || !tab.composer.editor.is_empty() {
            actions.push(Action::Interrupt);
        }
        if is_writing {
            actions.extend(TOOL_ACTIONS);
        }
        actions.extend(SESSION_ACTIONS);
        if is_writing && !tab.transcript.blocks.is_empty() {
            actions.extend(MESSAGE_ACTIONS);
        }
        actions.extend(Action::SCROLLING);
        actions
    }

    fn is_typing(&self) -> bool {
        if self.is_approving() {
            self.tab.waiting.is_typing()
        } else {
            !self.is_browsing()
        }
    }

    fn handle(&mut self, input: Input, effects: &mut Effects) {
        if self.is_approving() && self.tab.waiting.handle(&input, &self.tab.policy, effects) {
            return;
        }
        if self.tab.transcript.scroll(&input) {
            return;
        }

        match input {
            Input::Click(at) => self.tab.transcript.click(at),
            Input::Action(action) if action != Action::Newline => self.perform(action, effects),
            other => self.edit_input(&other, effects),
        }
    }

    fn draw(&mut self, frame: &mut Frame, area: Rect, prefs: &Preferences) {
        self.draw_parts(frame, area, prefs);
    }
}
