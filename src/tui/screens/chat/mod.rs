//! The chat screen: the open sessions, and which of their parts gets a key.

mod commands;
mod composer;
mod draw;
mod gauge;
mod messages;
mod tab;
mod tools;
mod waiting;

use std::sync::Arc;

use ratatui::{Frame, layout::Rect};

use crate::{
    config::Config,
    message::{Body, Message},
    tools::Policy,
    tui::{
        action::Action,
        jobs::{Job, Lookup, Opened, Sequel, SessionReport},
        layer::{Effect, Effects, Input, Layer, Look},
        widgets::transcript::{Transcript, Views},
    },
};
use composer::History;
use tab::Tab;

/// These have no letter for a key, so they work whatever has the focus.
const SESSION_ACTIONS: [Action; 21] = {
    use Action::*;
    [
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
        NextMode,
    ]
};
const TOOL_ACTIONS: [Action; 10] = {
    use Action::*;
    [
        Tools, Servers, Call, With, WithOnly, Break, Pause, Prompts, Resources, Trigger,
    ]
};
const MESSAGE_ACTIONS: [Action; 8] = {
    use Action::*;
    [Copy, Edit, Regenerate, Pin, Exclude, Label, CopyCode, Why]
};

pub struct Chat {
    config: Arc<Config>,
    views: Views,
    /// The session on the screen. Until the first one opens, it is a blank.
    tab: Tab,
    /// The other open sessions, the next one first.
    others: Vec<Tab>,
    history: History,
    /// The id of a session that is still being read, and its end, which is drawn meanwhile.
    glimpse: Option<(String, Transcript)>,
}

impl Chat {
    pub fn new(config: Arc<Config>) -> Self {
        Self {
            views: Views::new(&config),
            config,
            tab: Tab::default(),
            others: Vec::new(),
            history: History::default(),
            glimpse: None,
        }
    }

    pub fn reconfigure(&mut self, config: Arc<Config>) {
        (self.views, self.config) = (Views::new(&config), config);
        self.restyle();
    }

    fn tabs(&mut self) -> impl Iterator<Item = &mut Tab> {
        std::iter::once(&mut self.tab).chain(&mut self.others)
    }

    pub fn restyle(&mut self) {
        self.tabs().for_each(|tab| tab.transcript.restyle());
    }

    pub fn recall(&mut self, inputs: Vec<String>) {
        self.history.recall(inputs);
    }

    pub fn is_working(&self) -> bool {
        self.tab.since.is_some() && self.tab.waiting.is_empty()
    }

    pub fn session(&self) -> &crate::message::SessionId {
        &self.tab.info.id
    }

    pub fn policy(&self) -> &Policy {
        &self.tab.policy
    }

    /// What the session on the screen waits for, which the debugger shows too.
    pub fn waiting(&mut self) -> &mut waiting::Waiting {
        self.tab.waiting.prune();
        &mut self.tab.waiting
    }

    pub fn waiting_actions(&self) -> (Vec<Action>, bool) {
        (self.tab.waiting.actions(), self.tab.waiting.is_typing())
    }

    pub fn needs_person(&self) -> bool {
        self.others
            .iter()
            .chain([&self.tab])
            .any(|tab| !tab.waiting.is_empty())
    }

    pub fn lacks_model(&self) -> bool {
        self.config.model.is_none()
            && self.config.agents.contains_key(&self.tab.info.agent)
            && self.tab.info.model_name(&self.config).is_err()
    }

    pub fn glimpse(&mut self, id: String, latest: Vec<Message>) {
        let mut transcript = Transcript::default();
        // A mark counts positions from the session's start, which a glimpse lacks.
        for message in latest
            .into_iter()
            .filter(|message| !matches!(message.body, Body::Mark { .. }))
        {
            transcript.push(message);
        }
        self.glimpse = Some((id, transcript));
    }

    pub fn is_opening(&self) -> bool {
        self.glimpse.is_some()
    }

    pub fn end_glimpse(&mut self) {
        self.glimpse = None;
    }

    pub fn open(
        &mut self,
        Opened {
            info,
            messages,
            policy,
            replaces,
            sequel,
        }: Opened,
        effects: &mut Effects,
    ) {
        self.glimpse.take_if(|(id, _)| id == info.id.as_str());
        if self.tab.info.id.as_str().is_empty() {
            effects.push(Effect::Start(Job::Lookup(Lookup::Inputs)));
        }
        effects.extend(
            (!self.config.mcp.is_empty())
                .then(|| Effect::Start(Job::Lookup(Lookup::Warm(info.clone())))),
        );
        if self.tab.info.id != info.id {
            let open = self.others.iter().position(|tab| tab.info.id == info.id);
            let tab = open.map_or_else(
                || Tab::new(info, messages, policy),
                |index| self.others.remove(index),
            );
            let left = std::mem::replace(&mut self.tab, tab);
            self.others.push(left);
        }
        for gone in self.others.extract_if(.., |tab| {
            tab.is_unused() || Some(&tab.info.id) == replaces.as_ref()
        }) {
            effects.push(Effect::Start(Job::CloseSession(gone.info.id)));
        }
        match sequel {
            Sequel::Wait => {}
            Sequel::Send(text) => self.tab.send(Some(text), &self.config, effects),
            Sequel::Continue => self.tab.send(None, &self.config, effects),
        }
    }

    pub fn update(
        &mut self,
        id: &crate::message::SessionId,
        report: SessionReport,
        effects: &mut Effects,
    ) {
        let config = self.config.clone();
        if let Some(tab) = self.tabs().find(|tab| tab.info.id == *id) {
            tab.update(report, &config, effects);
        }
    }

    fn is_browsing(&self) -> bool {
        self.tab.transcript.selected.is_some()
    }

    /// Letters answer an approval only while nothing is being written, so that typing cannot approve a call.
    fn is_approving(&self) -> bool {
        !self.tab.waiting.is_empty() && self.tab.composer.editor.is_empty() && !self.is_browsing()
    }

    fn cancel(&mut self) {
        let tab = &mut self.tab;
        if tab.composer.is_completing() {
            tab.composer.dismiss();
        } else if tab.since.is_some() {
            tab.controls.cancel.cancel();
        } else if tab.editing.take().is_some() {
            tab.composer.set("");
        }
    }

    fn vertical(&mut self, by: isize) {
        let composer = &mut self.tab.composer;
        if self.tab.transcript.selected.is_some() {
            self.tab.transcript.select(by < 0, &self.views);
        } else if !composer.choose(by)
            && !composer.editor.step(by)
            && let Some(text) = self.history.step(by, &composer.editor.text())
        {
            composer.set(&text);
        }
    }

    fn perform(&mut self, action: Action, argument: Option<String>, effects: &mut Effects) {
        match action {
            Action::Send => self.submit(effects),
            Action::Cancel => self.cancel(),
            Action::Interrupt if self.tab.since.is_some() => self.tab.controls.cancel.cancel(),
            _ if TOOL_ACTIONS.contains(&action) => self.tool_command(action, argument, effects),
            Action::Interrupt => {
                self.tab.editing = None;
                self.tab.composer.set("");
            }
            Action::Complete => {
                self.tab.composer.complete();
                self.suggest();
            }
            Action::Browse if !self.is_browsing() => self.tab.transcript.select(true, &self.views),
            Action::Browse | Action::Close => self.tab.transcript.leave_selection(),
            Action::Up => self.vertical(-1),
            Action::Down => self.vertical(1),
            Action::Fold => self
                .tab
                .transcript
                .selected
                .into_iter()
                .for_each(|index| self.tab.transcript.fold(index)),
            Action::FindNext => {
                self.tab.transcript.find(None, &self.views);
            }
            _ if MESSAGE_ACTIONS.contains(&action) => {
                self.act_on_message(action, argument, effects)
            }
            _ => self.command(action, argument, effects),
        }
    }
}

impl Layer for Chat {
    fn actions(&self) -> Vec<Action> {
        use Action::*;
        let (tab, mut actions) = (&self.tab, Vec::new());
        let is_running = tab.since.is_some();
        if self.is_browsing() {
            actions.extend(tab.transcript.is_searching().then_some(FindNext));
            actions.extend([Close, Fold, Browse, Up, Down]);
            actions.extend(MESSAGE_ACTIONS);
        } else if self.is_approving() {
            actions.extend(tab.waiting.actions().into_iter().chain([Cancel, Browse]));
        } else {
            actions.extend(tab.composer.is_completing().then_some(Complete));
            actions.extend(
                (is_running || tab.editing.is_some() || tab.composer.is_completing())
                    .then_some(Cancel),
            );
            actions.extend([Send, Newline, Up, Down]);
            actions.extend((!tab.transcript.blocks.is_empty()).then_some(Browse));
            actions.push(NextMode);
        }
        actions.extend((!self.others.is_empty()).then_some(NextSession));
        actions.extend((is_running || !tab.composer.editor.is_empty()).then_some(Interrupt));
        let is_writing = !self.is_browsing() && !self.is_approving();
        actions.extend(TOOL_ACTIONS.into_iter().filter(|_| is_writing));
        actions.extend(
            SESSION_ACTIONS
                .into_iter()
                .filter(|action| *action != NextMode),
        );
        actions.extend(
            MESSAGE_ACTIONS
                .into_iter()
                .filter(|_| is_writing && !tab.transcript.blocks.is_empty()),
        );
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
        if (self.is_approving() && self.tab.waiting.handle(&input, &self.tab.policy, effects))
            || self.tab.transcript.scroll(&input)
        {
            return;
        }
        match input {
            Input::Click(at) => self.tab.transcript.click(at),
            Input::Action(action, argument) if action != Action::Newline => {
                self.perform(action, argument, effects)
            }
            typed => {
                if self.is_browsing() {
                    self.tab.transcript.selected = None;
                }
                self.tab.composer.editor.handle(&typed);
                self.suggest();
            }
        }
    }

    fn draw(&mut self, frame: &mut Frame, area: Rect, look: &Look) {
        self.draw_parts(frame, area, look);
    }
}
