//! The debugger: a session's timeline beside the details of one request, call or step.

mod details;
mod draw;
mod fork;

use std::collections::HashMap;

use ratatui::{
    Frame,
    layout::{Constraint, Layout, Rect},
};

use super::chat::Chat;
use crate::{
    agent::timeline::{Node, Timeline, What},
    message::{Pattern, SessionId, ToolResult},
    store::ExchangeId,
    tui::{
        action::Action,
        jobs::{Job, Lookup, RequestTexts},
        layer::{Effect, Effects, Input, Layer, Look},
        widgets::{
            dialog::Dialog, form_dialog::FormDialog, frame::Scroll, picker::Picker, wrap::Lines,
        },
    },
};

#[derive(Default)]
pub struct Debugger {
    timeline: Timeline,
    /// The session that is shown, or being loaded.
    session: SessionId,
    filter: Option<(String, Pattern)>,
    /// The indexes of the nodes that pass the filter.
    shown: Vec<usize>,
    selected: usize,
    /// Whether the selection stays with the newest node.
    is_following: bool,
    pane: usize,
    layout: Option<(u16, Lines)>,
    list: Scroll,
    list_area: Rect,
    details: Scroll,
    /// By session, position and call: the result of running it again.
    reruns: HashMap<String, ToolResult>,
    is_loading: bool,
    is_stale: bool,
    /// The one request that has been read whole.
    request: Option<(ExchangeId, RequestTexts)>,
    is_reading_request: bool,
    /// What to copy once the selected request has been read.
    pending_copy: Option<details::Pane>,
}

fn lookup(lookup: Lookup) -> Effect {
    Effect::Start(Job::Lookup(lookup))
}

fn rerun_key(node: &Node) -> Option<String> {
    Some(format!(
        "{} {} {}",
        node.session,
        node.position,
        node.call()?.0.id
    ))
}

impl Debugger {
    pub fn show(&mut self, session: &SessionId, effects: &mut Effects) {
        if self.session != *session {
            *self = Self {
                session: session.to_owned(),
                is_following: true,
                reruns: std::mem::take(&mut self.reruns),
                ..Self::default()
            };
        }
        self.is_loading = false;
        self.changed(session, effects);
    }

    /// Loads again, one load at a time.
    pub fn changed(&mut self, session: &SessionId, effects: &mut Effects) {
        if self.session == *session {
            self.is_stale = std::mem::replace(&mut self.is_loading, true);
            effects.extend((!self.is_stale).then(|| lookup(Lookup::Timeline(session.to_owned()))));
        }
    }

    pub fn take(&mut self, timeline: Timeline, effects: &mut Effects) {
        if timeline.info.id != self.session {
            return;
        }
        let is_first = self.timeline.nodes.is_empty();
        (self.timeline, self.is_loading) = (timeline, false);
        self.apply_filter();
        // What went wrong in the latest turn is what a developer came to see.
        let nodes = || {
            self.shown
                .iter()
                .map(|index| &self.timeline.nodes[*index])
                .enumerate()
                .rev()
        };
        let fault = nodes()
            .take_while(|(_, node)| node.depth > 0)
            .find(|(_, node)| node.subject().error && !matches!(node.what, What::Message));
        if let Some((index, _)) = fault.filter(|_| is_first) {
            self.select(index);
        }
        if self.is_stale {
            self.changed(&self.session.clone(), effects);
        }
        self.read_request_if_wanted(effects);
    }

    pub fn take_rerun(&mut self, key: String, result: ToolResult, effects: &mut Effects) {
        effects.push(Effect::Say(format!(
            "Ran again: {}. f forks with this result.",
            result.outcome.word()
        )));
        self.reruns.insert(key, result);
        self.turn_to(self.panes().len().saturating_sub(1));
    }

    pub fn take_request(&mut self, id: ExchangeId, texts: RequestTexts, effects: &mut Effects) {
        self.request = Some((id, texts));
        self.is_reading_request = false;
        self.layout = None;
        self.read_request_if_wanted(effects);
    }

    /// The texts of the selected request, if they have been read.
    fn request_texts(&self) -> Option<&RequestTexts> {
        let (read, texts) = self.request.as_ref()?;
        matches!(self.node()?.what, What::Request { id, .. } if id == *read).then_some(texts)
    }

    /// Reads the selected request once it is shown or copied, one read at a time.
    fn read_request_if_wanted(&mut self, effects: &mut Effects) {
        let Some(
            node @ &Node {
                what: What::Request { id, previous, .. },
                ..
            },
        ) = self.node()
        else {
            return;
        };

        if let Some(texts) = self.request_texts() {
            if let Some(pane) = self.pending_copy {
                effects.push(Effect::Copy(details::source(node, pane, None, Some(texts))));
                self.pending_copy = None;
            }
            return;
        }

        let is_shown = self
            .panes()
            .get(self.pane)
            .is_some_and(|pane| pane.needs_request());
        if (is_shown || self.pending_copy.is_some()) && !self.is_reading_request {
            self.is_reading_request = true;
            effects.push(lookup(Lookup::RequestTexts { id, previous }));
        }
    }

    pub fn restyle(&mut self) {
        self.layout = None;
    }

    fn apply_filter(&mut self) {
        let passes = |index: &usize| {
            self.filter
                .as_ref()
                .is_none_or(|(_, pattern)| pattern.matches(&self.timeline.nodes[*index].subject()))
        };
        self.shown = (0..self.timeline.nodes.len()).filter(passes).collect();
        self.layout = None;
        let last = self.shown.len().saturating_sub(1);
        if self.is_following && self.selected != last || self.selected > last {
            self.select(last);
        }
    }

    fn select(&mut self, index: usize) {
        let kind = |debugger: &Self| {
            debugger
                .node()
                .map(|node| std::mem::discriminant(&node.what))
        };
        let before = kind(self);
        self.pending_copy = None;
        self.selected = index.min(self.shown.len().saturating_sub(1));
        self.is_following = self.selected + 1 >= self.shown.len();
        self.turn_to(if kind(self) == before { self.pane } else { 0 });
    }

    fn turn_to(&mut self, pane: usize) {
        (self.pane, self.layout, self.details.top) = (pane % self.panes().len().max(1), None, 0);
    }

    fn node(&self) -> Option<&Node> {
        self.timeline.nodes.get(*self.shown.get(self.selected)?)
    }

    fn rerun(&self) -> Option<&ToolResult> {
        self.reruns.get(&rerun_key(self.node()?)?)
    }

    fn panes(&self) -> Vec<details::Pane> {
        self.node()
            .map(|node| details::panes(node, self.rerun().is_some()))
            .unwrap_or_default()
    }

    fn actions(&self) -> Vec<Action> {
        use Action::*;
        let mut actions = match self.node() {
            None => Vec::new(),
            Some(node) if node.call().is_some() => {
                vec![EditAndRerun, Rerun, Fork, NextPane, PreviousPane]
            }
            Some(Node {
                what: What::Request { .. },
                ..
            }) => vec![NextPane, PreviousPane, Fork, Curl],
            Some(_) => vec![Fork],
        };
        actions.extend([Break, Tools, Open]);
        actions.extend(
            [Filter, Save]
                .into_iter()
                .filter(|_| !self.timeline.nodes.is_empty()),
        );
        actions.extend(
            [Copy, Label, Up, Down]
                .into_iter()
                .filter(|_| self.node().is_some()),
        );
        actions
            .into_iter()
            .chain([Pause])
            .chain(Action::SCROLLING)
            .collect()
    }

    fn run_again(&self, edits: bool) -> Option<Effect> {
        let (node, key) = (self.node()?, rerun_key(self.node()?)?);
        let (call, result) = node.call()?;
        let latest = self.rerun().or(result);
        let arguments = latest
            .and_then(|result| result.edited_arguments.clone())
            .unwrap_or_else(|| call.shown_arguments());
        let (session, agent, tool) = (
            node.session.clone(),
            node.subject().agent.to_owned(),
            call.name.clone(),
        );
        let run = move |arguments| {
            lookup(Lookup::Rerun {
                session: session.clone(),
                agent: agent.clone(),
                call: key.clone(),
                tool: tool.clone(),
                arguments,
            })
        };
        let schema = result
            .and_then(|result| result.parameters.clone())
            .unwrap_or_default();
        // A call that never ran is shown first: one key must not run what a person refused.
        let must_look = edits || latest.is_none_or(|result| result.approved_by.is_none());
        Some(if must_look {
            FormDialog::editing(&format!("Run {} again", call.name), schema, arguments, run)
        } else {
            run(arguments)
        })
    }

    fn perform(
        &mut self,
        action: Action,
        argument: Option<String>,
        chat: &mut Chat,
        effects: &mut Effects,
    ) {
        let effect = match (action, argument) {
            (Action::Up, _) => return self.select(self.selected.saturating_sub(1)),
            (Action::Down, _) => return self.select(self.selected + 1),
            (Action::NextPane, _) => return self.turn_to(self.pane + 1),
            (Action::PreviousPane, _) => {
                return self.turn_to(self.pane + self.panes().len().saturating_sub(1));
            }
            (Action::Open, None) => return effects.extend(Picker::sessions(action)),
            (Action::Open, Some(id)) => return self.show(&SessionId::from_whole(id), effects),
            (Action::Label, None) => return effects.extend(Picker::tasks()),
            (Action::Label, Some(task)) => self.node().map(|node| {
                lookup(Lookup::Label {
                    task,
                    session: node.session.clone(),
                    position: node.position,
                    call: node.call().map(|(call, _)| call.id.clone()),
                })
            }),
            (Action::Filter, None) => Some(Dialog::open(
                "Show only: errors, tool, tool:NAME, words",
                action,
                self.filter.as_ref().map_or("", |(text, _)| text),
            )),
            (Action::Filter, Some(text)) => match Pattern::parse(&text) {
                Ok(pattern) => {
                    self.filter = (!text.is_empty()).then_some((text, pattern));
                    return self.apply_filter();
                }
                Err(problem) => Some(Effect::Warn(problem.to_string())),
            },
            (Action::Save, None) => Some(Dialog::open(
                "Export to a .json file, which replays, or to .md",
                action,
                &format!("{}.json", self.session),
            )),
            (Action::Save, Some(path)) => {
                Some(lookup(Lookup::Export(self.session.clone(), path.into())))
            }
            (Action::Break, None) => {
                let own = self
                    .node()
                    .and_then(Node::call)
                    .map_or(String::new(), |(call, _)| format!("tool:{}", call.name));
                Some(Dialog::open(
                    "Stop before calls that match; start with “after” to stop after",
                    action,
                    &own,
                ))
            }
            (Action::Rerun | Action::EditAndRerun, _) => {
                self.run_again(action == Action::EditAndRerun)
            }
            (Action::Fork, how) => self
                .node()
                .map(|node| fork::fork(node, self.rerun(), how.as_deref(), chat.policy())),
            (Action::Copy | Action::Curl, _) => {
                let pane = if action == Action::Curl {
                    Some(details::Pane::Curl)
                } else {
                    self.panes().get(self.pane).copied()
                };
                if pane.is_some_and(details::Pane::needs_request) {
                    self.pending_copy = pane;
                    return;
                }
                self.node().zip(pane).map(|(node, pane)| {
                    Effect::Copy(details::source(node, pane, self.rerun(), None))
                })
            }
            (action, argument) => return chat.handle(Input::Action(action, argument), effects),
        };
        effects.extend(effect);
    }
}

/// The debugger with the chat whose calls it stops.
pub struct Debugging<'a> {
    pub debugger: &'a mut Debugger,
    pub chat: &'a mut Chat,
}

impl Layer for Debugging<'_> {
    fn actions(&self) -> Vec<Action> {
        [
            self.chat.waiting_actions().0,
            self.debugger.actions(),
            Vec::from_iter(self.chat.is_working().then_some(Action::Cancel)),
        ]
        .concat()
    }

    fn is_typing(&self) -> bool {
        self.chat.waiting_actions().1
    }

    fn handle(&mut self, input: Input, effects: &mut Effects) {
        let policy = self.chat.policy().clone();
        match input {
            _ if self.chat.waiting().handle(&input, &policy, effects) => {}
            Input::Click(at) => self
                .debugger
                .row_at(at)
                .into_iter()
                .for_each(|index| self.debugger.select(index)),
            _ if self.debugger.details.handle(&input) => {}
            Input::Action(action, argument) => {
                self.debugger.perform(action, argument, self.chat, effects)
            }
            _ => {}
        }
        self.debugger.read_request_if_wanted(effects);
    }

    fn draw(&mut self, frame: &mut Frame, area: Rect, look: &Look) {
        let [above, below] = Layout::vertical([
            Constraint::Fill(1),
            Constraint::Length(self.chat.waiting().height(area, look)),
        ])
        .areas(area);
        self.debugger
            .draw(frame, above, self.chat.policy().summary(), look);
        self.chat.waiting().draw(frame, below, None, look);
    }
}
