//! Sends each action and command to its function, and has those that act on the session.
//!
//! [`Chat::perform`] takes an action by itself, and asks for the argument if it needs one.
//! [`Chat::run`] takes a command that has its argument.

use std::path::PathBuf;

use super::{Chat, MESSAGE_ACTIONS, TOOL_ACTIONS, completion::effort_items};
use crate::{
    text::count,
    tui::{
        action::Action,
        command::{Command, Filter, NO_MODE},
        jobs::{Activity, Branch, Job, OnOpen, OpenRequest, SessionJob, SessionSource},
        layer::{Effect, Effects},
        menu::{NamePurpose, SessionPurpose},
        screens::model_picker,
        widgets::{dialog::Dialog, picker::Picker, transcript::BlockContent},
    },
};

impl Chat {
    pub(super) fn perform(&mut self, action: Action, effects: &mut Effects) {
        let tab = &mut self.tab;

        match action {
            Action::Send => self.submit(effects),
            Action::Cancel => self.cancel(),
            Action::Interrupt => self.interrupt(),
            Action::Complete => {
                tab.composer.complete();
                self.suggest(effects);
            }
            Action::Editor => effects.push(Effect::EditOutside(tab.composer.editor.text())),

            Action::Up => self.move_vertically(-1),
            Action::Down => self.move_vertically(1),
            Action::Browse if tab.transcript.selected.is_none() => self.move_selection(-1),
            Action::Browse | Action::Close => tab.transcript.leave_selection(),
            Action::Fold => self.fold_selected(),
            Action::FoldAll => tab.transcript.toggle_all_folds(),
            Action::FindNext => {
                tab.transcript.find(None, &self.views);
            }
            Action::Only => self.set_filter(None),
            Action::Usage => self.show_usage(),

            Action::NextMode => self.set_mode(self.next_mode(), effects),
            Action::Mode => effects.push(Picker::open("Mode", self.mode_items())),
            Action::Agent => effects.push(Picker::open("Agent", self.agent_items())),
            Action::Effort => effects.push(Picker::open("Effort", effort_items())),
            Action::Model => effects.extend(self.model_picker()),

            Action::New => effects.push(new_session(tab.info.agent.clone())),
            Action::Sessions => effects.extend(Picker::open_sessions(SessionPurpose::Chat)),
            Action::NextSession => self.next_session(),
            Action::CloseSession => self.close_session(effects),

            Action::Import => effects.push(Dialog::for_argument("Import the file", action, "")),
            Action::Inject => {
                let title = "Add a message; start with assistant: for the model's";
                effects.push(Dialog::for_argument(title, action, ""));
            }
            Action::Find | Action::Rename | Action::Export | Action::Delete => {
                self.ask_about_messages(action, effects);
            }
            Action::Context => self.show_context(effects),
            Action::Continue => self.rework(Activity::Continue, effects),
            Action::Compact => self.compact(String::new(), effects),

            _ if TOOL_ACTIONS.contains(&action) => self.perform_tool_action(action, effects),
            _ if MESSAGE_ACTIONS.contains(&action) => self.act_on_message(action, effects),
            _ => {}
        }
    }

    pub fn run(&mut self, command: Command, effects: &mut Effects) {
        let tab = &mut self.tab;

        match command {
            Command::SetMode(mode) => self.set_mode(mode, effects),
            Command::SetModel(name) => effects.push(tab.job(SessionJob::SetModel(name))),
            Command::SetEffort(effort) => effects.push(tab.job(SessionJob::SetEffort(effort))),
            Command::SetAgent(name) => effects.push(tab.job(SessionJob::SetAgent(name))),

            Command::NewSession { agent } => effects.push(new_session(agent)),
            Command::OpenSession(session) => effects.push(open(SessionSource::Stored(session))),
            Command::Import(path) => effects.push(open(SessionSource::File(path))),
            Command::Export(path) => self.export(path, effects),
            Command::Rename(title) => self.rename(title, effects),
            Command::Delete { is_confirmed } => self.delete(is_confirmed, effects),
            Command::Inject(body) => effects.push(tab.job(SessionJob::Record(*body))),
            Command::Compact { focus } => self.compact(focus, effects),

            Command::Find(words) => self.find(&words, effects),
            Command::SetFilter(filter) => self.set_filter(filter),
            Command::SetInput(text) => tab.composer.set(&text),
            Command::CopyText(text) => effects.push(Effect::Copy(text)),
            Command::Label { task } => effects.push(self.label_message(task)),

            Command::CallTool(invocation) => self.begin(Activity::CallTool(invocation), effects),
            Command::SendPrompt(invocation) => {
                self.begin(Activity::SendPrompt(invocation), effects)
            }
            Command::AttachResource(name) => self.attach_resource(&name),
            Command::FireTrigger { name, event } => {
                effects.push(Effect::Start(Job::FireTrigger { name, event }));
            }
            Command::RestartServer(name) => effects.push(self.on_servers(Job::RestartServer(name))),
            Command::SetTurnTools { names, exclusive } => {
                self.set_turn_tools(names, exclusive, effects);
            }
            Command::ToggleBreakpoint(point) => effects.push(self.toggle_breakpoint(*point)),
            Command::ClearBreakpoints => effects.push(self.clear_breakpoints()),

            // The app and the other screens take these.
            Command::Action(_)
            | Command::SetTheme(_)
            | Command::SetUpModel(_)
            | Command::SetUpProvider
            | Command::DebugSession(_)
            | Command::Fork(_)
            | Command::OpenTask(_)
            | Command::FilterItems(_)
            | Command::Assign { .. }
            | Command::ToggleExclusion { .. }
            | Command::Note(_)
            | Command::Restore { .. } => {}
        }
    }

    /// Returns whether the session has messages or is about to. If not, it says so.
    fn require_messages(&self, effects: &mut Effects) -> bool {
        let has_messages = self.tab.transcript.message_count > 0 || self.tab.is_busy();
        if !has_messages {
            effects.push(Effect::Warn("This session has no messages yet.".into()));
        }
        has_messages
    }

    /// Returns whether no turn is running. If one is, it says so.
    pub(super) fn require_idle(&self, effects: &mut Effects) -> bool {
        if self.tab.is_busy() {
            effects.push(Effect::Warn(
                "Wait for the turn to end, or cancel it.".into(),
            ));
        }
        !self.tab.is_busy()
    }

    fn begin(&mut self, activity: Activity, effects: &mut Effects) {
        if self.require_idle(effects) {
            self.tab.begin(activity, effects);
        }
    }

    /// Begins an activity that works on the messages so far.
    fn rework(&mut self, activity: Activity, effects: &mut Effects) {
        if self.require_messages(effects) {
            self.begin(activity, effects);
        }
    }

    fn compact(&mut self, focus: String, effects: &mut Effects) {
        self.rework(Activity::Compact { focus }, effects);
    }

    fn cancel(&mut self) {
        let tab = &mut self.tab;

        if tab.composer.is_completing() {
            tab.composer.dismiss();
        } else if tab.is_busy() {
            tab.controls.cancel.cancel();
        } else if tab.editing.is_some() {
            tab.clear_input();
        }
    }

    fn interrupt(&mut self) {
        if self.tab.is_busy() {
            self.tab.controls.cancel.cancel();
        } else {
            self.tab.clear_input();
        }
    }

    /// Moves among the messages, the completions, the input's lines or its history, whichever
    /// comes first.
    fn move_vertically(&mut self, by: isize) {
        if self.is_browsing() {
            return self.move_selection(by);
        }

        let composer = &mut self.tab.composer;
        if composer.is_completing() {
            return composer.move_choice(by);
        }

        let has_moved = composer.editor.step(by);
        if !has_moved && let Some(text) = self.history.step(by, &composer.editor.text()) {
            composer.set(&text);
        }
    }

    fn move_selection(&mut self, by: isize) {
        let is_upward = by < 0;
        self.tab.transcript.select(is_upward, &self.views);
    }

    fn fold_selected(&mut self) {
        if let Some(index) = self.tab.transcript.selected {
            self.tab.transcript.toggle_fold(index);
        }
    }

    fn find(&mut self, words: &str, effects: &mut Effects) {
        if !self.require_messages(effects) {
            return;
        }

        let is_found = self.tab.transcript.find(Some(words), &self.views);
        if !is_found {
            effects.push(Effect::Warn(format!("No message has “{words}”.")));
        }
    }

    fn set_filter(&mut self, filter: Option<Filter>) {
        self.tab.filter = filter.as_ref().map(|filter| filter.text.clone());
        self.tab
            .transcript
            .set_filter(filter.map(|filter| *filter.pattern));
    }

    fn show_usage(&mut self) {
        let report = self.tab.usage_report(&self.config);
        self.tab.transcript.note(BlockContent::Notice(report));
    }

    fn show_context(&self, effects: &mut Effects) {
        if self.require_idle(effects) {
            effects.push(self.tab.job(SessionJob::ShowContext));
        }
    }

    /// After the last mode comes none.
    fn next_mode(&self) -> Option<String> {
        let modes = &self.config.modes;
        let current = self
            .tab
            .info
            .mode
            .as_ref()
            .and_then(|mode| modes.get_index_of(mode));
        let next = current.map_or(0, |index| index + 1);

        modes.get_index(next).map(|(name, _)| name.clone())
    }

    fn set_mode(&mut self, mut mode: Option<String>, effects: &mut Effects) {
        let modes = &self.config.modes;
        // A mode that the user has called "none" is meant by that word.
        if mode.is_none() && modes.contains_key(NO_MODE) {
            mode = Some(NO_MODE.to_owned());
        }

        if self.tab.is_busy() {
            effects.push(Effect::Say("The mode changes after this turn.".into()));
        } else if mode.as_ref().is_none_or(|mode| modes.contains_key(mode)) {
            // At once, so that a quick second Shift+Tab goes on from here.
            self.tab.info.mode.clone_from(&mode);
        }
        effects.push(self.tab.job(SessionJob::SetMode(mode)));
    }

    fn model_picker(&self) -> Effects {
        let purpose = NamePurpose::SetModel;
        let items = purpose.items(self.model_names());
        let picker = Picker::of_names("Model, as PROVIDER:MODEL", items, purpose);

        model_picker::open(picker, purpose, &self.config)
    }

    /// Asks for the argument of a command that needs the session to have messages.
    fn ask_about_messages(&self, action: Action, effects: &mut Effects) {
        if !self.require_messages(effects) {
            return;
        }
        let info = &self.tab.info;
        let ask = |title: &str, initial: &str| Dialog::for_argument(title, action, initial);

        effects.push(match action {
            Action::Rename => ask("Rename this session", &info.title),
            Action::Export => ask("Export to a .md or .json file", &format!("{}.md", info.id)),
            Action::Delete => {
                let messages = count(self.tab.transcript.message_count, "message");
                ask(
                    &format!("Delete this session and its {messages}? Type yes"),
                    "",
                )
            }
            _ => ask("Find", ""),
        });
    }

    fn rename(&self, title: String, effects: &mut Effects) {
        if self.require_messages(effects) {
            effects.push(self.tab.job(SessionJob::Rename(title)));
        }
    }

    fn export(&self, path: PathBuf, effects: &mut Effects) {
        if self.require_messages(effects) {
            let session = self.tab.info.id.clone();
            effects.push(Effect::Start(Job::Export { session, path }));
        }
    }

    fn delete(&mut self, is_confirmed: bool, effects: &mut Effects) {
        if !self.require_messages(effects) {
            return;
        }

        if is_confirmed {
            // The job reports what is left of the history.
            self.history = super::composer::History::default();
            effects.push(self.tab.job(SessionJob::Delete));
            self.close_session(effects);
        } else {
            effects.push(Effect::Say("The session is kept.".into()));
        }
    }

    /// Opens a branch with this session's first `length` messages, in its place.
    pub(super) fn branch(&self, length: usize, on_open: OnOpen) -> Effect {
        let id = &self.tab.info.id;

        Effect::Start(Job::Open(OpenRequest {
            source: SessionSource::Fork(Branch::new(id, length, &self.tab.policy)),
            replaces: Some(id.clone()),
            on_open,
        }))
    }

    fn next_session(&mut self) {
        if !self.others.is_empty() {
            let next = self.others.remove(0);
            self.switch_to(next);
        }
    }

    /// The last session gives way to a new one.
    fn close_session(&mut self, effects: &mut Effects) {
        let id = self.tab.info.id.clone();

        if self.others.is_empty() {
            let agent = self.tab.info.agent.clone();
            effects.push(Effect::Start(Job::Open(OpenRequest {
                replaces: Some(id),
                ..OpenRequest::new(SessionSource::New { agent })
            })));
        } else {
            self.tab = self.others.remove(0);
            effects.push(Effect::Start(Job::CloseSession(id)));
        }
    }
}

fn open(source: SessionSource) -> Effect {
    Effect::Start(Job::Open(OpenRequest::new(source)))
}

fn new_session(agent: String) -> Effect {
    open(SessionSource::New { agent })
}
