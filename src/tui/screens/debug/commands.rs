//! What the debugger's keys and commands do. Those that it lacks go to the chat, whose session
//! has the breakpoints and the tools.

use ratatui::{
    Frame,
    layout::{Constraint, Layout, Rect},
};

use super::{Debugger, details::Pane, fork::ForkPoint};
use crate::{
    agent::timeline::{Node, NodeKind},
    tui::{
        action::Action,
        command::Command,
        jobs::{CallKey, Job, MessageRef, RerunRequest},
        layer::{Effect, Effects, Input, Layer, Preferences},
        menu::SessionPurpose,
        screens::chat::Chat,
        widgets::{dialog::Dialog, form_dialog::FormDialog, picker::Picker},
    },
};

/// The debugger with the chat whose calls it stops.
pub struct DebugScreen<'a> {
    pub debugger: &'a mut Debugger,
    pub chat: &'a mut Chat,
}

impl DebugScreen<'_> {
    fn perform(&mut self, action: Action, effects: &mut Effects) {
        let debugger = &mut *self.debugger;

        match action {
            Action::Up => debugger.select(debugger.selected.saturating_sub(1)),
            Action::Down => debugger.select(debugger.selected + 1),
            Action::NextPane => debugger.show_pane(debugger.pane_index + 1),
            Action::PreviousPane => {
                debugger.show_pane(debugger.pane_index + debugger.panes().len().saturating_sub(1));
            }

            Action::Open => effects.extend(Picker::open_sessions(SessionPurpose::Debug)),
            Action::Label => effects.extend(Picker::open_tasks()),
            Action::Filter => effects.push(debugger.filter_dialog()),
            Action::Save => effects.push(debugger.export_dialog()),
            Action::Break => effects.push(debugger.breakpoint_dialog()),

            Action::Rerun | Action::EditAndRerun => effects.extend(debugger.run_again(action)),
            Action::Fork => effects.extend(self.fork_point().map(|point| point.picker())),
            Action::Copy => effects.extend(debugger.pane().and_then(|pane| debugger.copy(pane))),
            Action::Curl => effects.extend(debugger.copy(Pane::Curl)),

            other => self.chat.handle(Input::Action(other), effects),
        }
    }

    pub fn run(&mut self, command: Command, effects: &mut Effects) {
        match command {
            Command::DebugSession(session) => {
                effects.push(Effect::Start(Job::FindDebugged(session)))
            }
            Command::Label { task } => effects.extend(self.debugger.label(task)),
            Command::SetFilter(filter) => self.debugger.set_filter(filter),
            Command::Export(path) => {
                let session = self.debugger.session.clone();
                effects.push(Effect::Start(Job::Export { session, path }));
            }
            Command::Fork(with) => effects.extend(self.fork_point().map(|point| point.fork(with))),
            other => self.chat.run(other, effects),
        }
        self.debugger.read_request_if_wanted(effects);
    }

    fn fork_point(&self) -> Option<ForkPoint<'_>> {
        Some(ForkPoint {
            node: self.debugger.node()?,
            rerun: self.debugger.rerun().map(|rerun| &rerun.result),
            policy: self.chat.policy(),
        })
    }
}

impl Layer for DebugScreen<'_> {
    fn actions(&self) -> Vec<Action> {
        let mut actions = self.chat.waiting().actions();
        actions.extend(self.debugger.actions());
        if self.chat.is_working() {
            actions.push(Action::Cancel);
        }
        actions
    }

    fn is_typing(&self) -> bool {
        self.chat.waiting().is_typing()
    }

    fn handle(&mut self, input: Input, effects: &mut Effects) {
        let policy = self.chat.policy().clone();
        if self.chat.waiting_mut().handle(&input, &policy, effects) {
            return;
        }
        if self.debugger.details_scroll.handle(&input) {
            return;
        }

        match input {
            Input::Action(action) => self.perform(action, effects),
            Input::Click(at) => self.debugger.click(at),
            _ => {}
        }
        self.debugger.read_request_if_wanted(effects);
    }

    fn draw(&mut self, frame: &mut Frame, area: Rect, prefs: &Preferences) {
        let waiting_rows = self.chat.waiting_mut().height(area, prefs);
        let [above, below] =
            Layout::vertical([Constraint::Fill(1), Constraint::Length(waiting_rows)]).areas(area);

        self.debugger
            .draw(frame, above, self.chat.policy().summary(), prefs);
        self.chat.waiting_mut().draw(frame, below, None, prefs);
    }
}

impl Debugger {
    fn actions(&self) -> Vec<Action> {
        use Action::*;

        let mut actions = match self.node() {
            None => Vec::new(),
            Some(node) if node.call().is_some() => {
                vec![EditAndRerun, Rerun, Fork, NextPane, PreviousPane]
            }
            Some(node) if matches!(node.kind, NodeKind::Request { .. }) => {
                vec![NextPane, PreviousPane, Fork, Curl]
            }
            Some(_) => vec![Fork],
        };

        actions.extend([Break, Tools, Open]);
        if !self.nodes.is_empty() {
            actions.extend([Filter, Save]);
        }
        if self.node().is_some() {
            actions.extend([Copy, Label, Up, Down]);
        }
        actions.push(Pause);
        actions.extend(Action::SCROLLING);
        actions
    }

    fn filter_dialog(&self) -> Effect {
        let title = "Show only: errors, tool, tool:NAME, words";
        let current = self.filter.as_ref().map_or("", |filter| &filter.text);
        Dialog::for_optional_argument(title, Action::Filter, current)
    }

    fn export_dialog(&self) -> Effect {
        let title = "Export to a .json file, which replays, or to .md";
        Dialog::for_argument(title, Action::Save, &format!("{}.json", self.session))
    }

    fn breakpoint_dialog(&self) -> Effect {
        let title = "Stop before calls that match; start with “after” to stop after";
        let initial = match self.node().and_then(Node::call) {
            Some((call, _)) => format!("tool:{}", call.name),
            None => String::new(),
        };
        Dialog::for_argument(title, Action::Break, &initial)
    }

    fn label(&self, task: String) -> Option<Effect> {
        let node = self.node()?;
        let message = MessageRef {
            session: node.session.clone(),
            position: node.position,
            call: node.call().map(|(call, _)| call.id.clone()),
        };
        Some(Effect::Start(Job::Label { task, message }))
    }

    /// A pane that needs the request is copied once that has been read.
    fn copy(&mut self, pane: Pane) -> Option<Effect> {
        if pane.needs_request() {
            self.pending_copy = Some(pane);
            return None;
        }
        Some(self.selected_details()?.copy(pane))
    }

    /// Runs the selected call again, with the arguments that it last ran with.
    fn run_again(&self, action: Action) -> Option<Effect> {
        let node = self.node()?;
        let (call, recorded) = node.call()?;
        let latest = self.rerun().map(|rerun| &rerun.result).or(recorded);

        let edited = latest.and_then(|result| result.edited_arguments.clone());
        let request = RerunRequest {
            call: CallKey::of(node)?,
            agent: node.subject().agent.to_owned(),
            tool: call.name.clone(),
            arguments: edited.unwrap_or_else(|| call.shown_arguments()),
            recorded: recorded.cloned().unwrap_or_default(),
        };

        // A call that never ran is shown first: one key must not run what a person refused.
        let was_approved = latest.is_some_and(|result| result.approved_by.is_some());
        if action == Action::Rerun && was_approved {
            return Some(Effect::Start(Job::Rerun(Box::new(request))));
        }
        Some(rerun_form(request))
    }
}

fn rerun_form(request: RerunRequest) -> Effect {
    let title = format!("Run {} again", request.tool);
    let schema = request.recorded.parameters.clone().unwrap_or_default();

    FormDialog::editing(
        &title,
        schema,
        request.arguments.clone(),
        move |arguments| {
            let edited = RerunRequest {
                arguments,
                ..request.clone()
            };
            Effect::Start(Job::Rerun(Box::new(edited)))
        },
    )
}
