//! Gives each job's report to the screen that it concerns.

use std::sync::Arc;

use serde_json::json;

use super::App;
use crate::{
    config::Config,
    message::{Event, SessionId},
    tui::{
        Screen,
        jobs::{AfterSave, Job, OnOpen, Opened, Report, SessionReport, TaskReport},
        layer::{Effect, Effects},
        screens::{setup, tools::ToolBrowser},
        theme::Theme,
        widgets::picker::Picker,
    },
};

impl App {
    /// Takes what a job reports, and returns the effects that need I/O.
    pub fn update(&mut self, report: Report) -> Effects {
        let mut effects = Vec::new();
        self.take_report(report, &mut effects);

        let mut rest = self.apply(effects);
        rest.extend(self.take_held());
        rest
    }

    fn take_report(&mut self, report: Report, effects: &mut Effects) {
        let chat = &mut self.screens.chat;
        let debugger = &mut self.screens.debugger;

        match report {
            Report::Preview { opening, messages } => chat.show_preview(opening, messages),
            Report::Opened(opened) => self.take_opened(*opened, effects),
            Report::OpenFailed { opening, error } => {
                chat.end_preview(opening);
                effects.push(Effect::error(&error));
            }
            Report::Session { id, report } => self.take_session_report(&id, report, effects),
            Report::Task(report) => self.take_task_report(report, effects),
            Report::InputHistory(inputs) => chat.take_input_history(inputs),
            Report::Completions { query, names } => chat.take_completions(&query, &names),

            Report::Listed { listing, items } => self.top().take_listing(&listing, items),
            Report::Menu { title, items } => effects.push(Picker::open(title, items)),
            Report::Tools(listing) => effects.push(ToolBrowser::open(listing)),

            Report::ModelTried { setup, outcome } => {
                effects.extend(setup::conclude(*setup, outcome, &self.config));
            }
            Report::ThemeLoaded { name, theme } => self.take_theme(&name, *theme, effects),
            Report::Saved { config, after } => self.take_saved(config, after, effects),

            Report::Debug(session) => self.screens.debug(&session, effects),
            Report::Timeline { session, loaded } => {
                debugger.take_timeline(&session, loaded, effects)
            }
            Report::RequestRead { id, texts } => debugger.take_request(id, texts, effects),
            Report::Rerun { call, rerun } => debugger.take_rerun(call, *rerun, effects),

            Report::Done => {}
            Report::Said(text) => effects.push(Effect::Say(text)),
            Report::Warning(text) | Report::Failed(text) => effects.push(Effect::Warn(text)),
        }
    }

    fn take_opened(&mut self, opened: Opened, effects: &mut Effects) {
        let starts_turn = opened.on_open != OnOpen::Wait;
        self.screens.chat.open(opened, effects);

        // The debugger follows a branch that it has forked.
        if self.screens.shown == Screen::Debug && starts_turn {
            self.screens.debug_chat(effects);
        }

        let chat = &self.screens.chat;
        let is_ready_for_input =
            self.screens.shown == Screen::Chat && !chat.is_opening() && self.pop_ups.is_empty();
        if is_ready_for_input && chat.lacks_model() {
            effects.extend(setup::open(&self.config));
        }
    }

    fn take_session_report(
        &mut self,
        id: &SessionId,
        report: SessionReport,
        effects: &mut Effects,
    ) {
        let changes_timeline = matches!(
            report,
            SessionReport::Event(Event::Message(_) | Event::Exchange(_))
        );
        if changes_timeline && self.screens.shown == Screen::Debug {
            self.screens.debugger.reload(id, effects);
        }

        self.screens.chat.update(id, report, effects);
    }

    fn take_task_report(&mut self, report: TaskReport, effects: &mut Effects) {
        if self.screens.annotator.pace.is_slow() && report.ends_wait() {
            self.end_slow_wait();
        }
        self.screens.annotator.update(report, effects);
    }

    fn take_theme(&mut self, name: &str, theme: Theme, effects: &mut Effects) {
        self.prefs.theme = theme;
        self.screens.chat.restyle();
        self.screens.annotator.restyle();
        self.screens.debugger.restyle();

        effects.push(Effect::Start(Job::SaveSettings {
            settings: json!({"theme": name}),
            after: AfterSave::Nothing,
        }));
    }

    fn take_saved(&mut self, config: Arc<Config>, after: AfterSave, effects: &mut Effects) {
        let saved = format!("Saved in {}", config.locations.user_file.display());
        self.screens.chat.reconfigure(config.clone());
        self.config = config;

        match after {
            AfterSave::Nothing => effects.push(Effect::Say(saved)),
            AfterSave::Warn(warning) => {
                effects.push(Effect::Warn(format!("{saved}, but {warning}")))
            }
            AfterSave::PickModel(models) => {
                effects.extend([setup::pick_model(models), Effect::Say(saved)]);
            }
        }
    }
}
