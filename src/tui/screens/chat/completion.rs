//! Completes what stands before the cursor: a command's name, its argument, or an `@` mention.
//!
//! Most names are in the configuration. The others are listed by a job, and until it reports, the
//! names of the last listing stand in for them, so that the list does not flicker.

use std::time::{Duration, Instant};

use super::{
    Chat,
    composer::{Completion, Listed},
    slash::{self, SlashLine},
};
use crate::{
    config::{BUILT_IN_TOOLS, Effort},
    tui::{
        action::Action,
        command::{Command, DEFAULT_EFFORT, NO_MODE},
        jobs::{CompletionQuery, CompletionSource, Job},
        layer::{Effect, Effects},
        menu::MenuItem,
        screens::model_picker,
    },
};

/// How long Tab or Enter waits for a listing, before it goes on without.
const LISTING_TIMEOUT: Duration = Duration::from_millis(500);

impl Chat {
    /// Offers completions for what stands before the cursor.
    pub(super) fn suggest(&mut self, effects: &mut Effects) {
        let text = self.tab.composer.editor.text();
        let before = self.tab.composer.editor.around_cursor().0.to_owned();
        let word = before
            .rsplit(char::is_whitespace)
            .next()
            .unwrap_or_default();

        // A command is completed only at the end of a single line.
        let line = if text == before {
            SlashLine::split(&text)
        } else {
            None
        };
        let Some(SlashLine { name, argument }) = line else {
            return match word.strip_prefix('@') {
                Some(start) => self.ask_for_names(CompletionSource::Files, start, effects),
                None => self.offer("", Vec::new()),
            };
        };

        if word == text {
            return self.offer(word, self.command_completions(name));
        }
        if self.config.prompts.contains_key(name) {
            let source = CompletionSource::ArgumentsOfPrompt(name.to_owned());
            return self.ask_for_names(source, word, effects);
        }
        match slash::command_named(name) {
            Some(Action::Theme) => self.ask_for_names(CompletionSource::Themes, argument, effects),
            Some(action) => {
                self.offer(argument, starting_with(argument, self.arguments_of(action)))
            }
            None => self.offer("", Vec::new()),
        }
    }

    /// Offers completions for which no job is needed.
    fn offer(&mut self, entered: &str, completions: Vec<Completion>) {
        self.tab.composer.listed = None;
        self.tab.composer.offer(entered, completions);
    }

    fn ask_for_names(&mut self, source: CompletionSource, start: &str, effects: &mut Effects) {
        let mut names = match self.tab.composer.listed.take() {
            Some(listed) if listed.query.source == source => listed.names,
            _ => Vec::new(),
        };
        names.retain(|name| name.to_lowercase().starts_with(&start.to_lowercase()));

        let query = CompletionQuery {
            source,
            start: start.to_owned(),
        };
        effects.push(Effect::Start(Job::Complete(query.clone())));

        self.offer_listed(Listed {
            query,
            names,
            deadline: Some(Instant::now() + LISTING_TIMEOUT),
        });
    }

    /// Takes a job's names, unless the input has changed since it was started.
    pub fn take_completions(&mut self, query: &CompletionQuery, names: &[String]) {
        let listed = self.tab.composer.listed.as_ref();
        if listed.is_some_and(|listed| listed.query == *query) {
            self.offer_listed(Listed {
                query: query.clone(),
                names: names.to_vec(),
                deadline: None,
            });
        }
    }

    fn offer_listed(&mut self, listed: Listed) {
        let start = &listed.query.start;

        if listed.query.source == CompletionSource::Files {
            let completions = self.mention_completions(start, &listed.names);
            self.tab.composer.offer(&format!("@{start}"), completions);
        } else {
            let completions = starting_with(start, plain(&listed.names));
            self.tab.composer.offer(start, completions);
        }
        self.tab.composer.listed = Some(listed);
    }

    /// Until when keys should wait for a listing, if one is under way.
    pub fn completions_deadline(&self) -> Option<Instant> {
        self.tab.composer.listed.as_ref()?.deadline
    }

    /// The names are still offered if they come.
    pub fn stop_waiting_for_completions(&mut self) {
        if let Some(listed) = &mut self.tab.composer.listed {
            listed.deadline = None;
        }
    }

    fn command_completions(&self, start: &str) -> Vec<Completion> {
        let commands = slash::commands().map(|action| (action.info().name, action.info().about));
        let prompts = self.config.prompts.iter();
        let prompts = prompts.map(|(name, prompt)| (&**name, &*prompt.description));

        commands
            .chain(prompts)
            .filter(|(name, _)| name.starts_with(start))
            .map(|(name, about)| Completion {
                label: format!("/{name}"),
                detail: about.to_owned(),
                text: format!("/{name} "),
            })
            .collect()
    }

    fn mention_completions(&self, start: &str, files: &[String]) -> Vec<Completion> {
        let completion = |name: &str, about: &str| Completion {
            label: name.to_owned(),
            detail: about.to_owned(),
            // After a folder the mention goes on.
            text: if name.ends_with('/') {
                format!("@{name}")
            } else {
                mention(name)
            },
        };

        let mut completions = Vec::new();
        for (name, resource) in &self.config.resources {
            if name.starts_with(start) {
                completions.push(completion(name, &resource.description));
            }
        }
        completions.extend(files.iter().map(|path| completion(path, "")));
        completions
    }

    /// The arguments that a command is known to take.
    fn arguments_of(&self, action: Action) -> Vec<Completion> {
        let config = &self.config;

        match action {
            Action::Mode => from_items(self.mode_items()),
            Action::Agent | Action::New => from_items(self.agent_items()),
            Action::Effort => from_items(effort_items()),
            Action::Model => plain(self.model_names()),
            Action::Trigger => plain(config.triggers.keys()),
            Action::Only => plain(["tool", "errors", "user", "assistant"]),
            Action::Call | Action::With | Action::WithOnly => plain(
                config
                    .tools
                    .keys()
                    .map(String::as_str)
                    .chain(BUILT_IN_TOOLS.iter().copied()),
            ),
            _ => Vec::new(),
        }
    }

    pub(super) fn mode_items(&self) -> Vec<MenuItem> {
        let mut items = Vec::new();
        for (name, mode) in &self.config.modes {
            let command = Command::SetMode(Some(name.clone()));
            items.push(MenuItem::new(name, &mode.description, command));
        }
        items.push(MenuItem::new(
            NO_MODE,
            "The agent as it is",
            Command::SetMode(None),
        ));
        items
    }

    pub(super) fn agent_items(&self) -> Vec<MenuItem> {
        let agents = self.config.runners();
        agents
            .iter()
            .map(|(name, about)| MenuItem::new(name, about, Command::SetAgent(name.clone())))
            .collect()
    }

    pub(super) fn model_names(&self) -> impl IntoIterator<Item = String> + use<> {
        // A session may have no model yet.
        let current = self.tab.info.model_name(&self.config).ok();
        model_picker::configured_models(&self.config, current)
    }
}

pub fn effort_items() -> Vec<MenuItem> {
    let level = |effort: Effort| MenuItem::new(effort.word(), "", Command::SetEffort(Some(effort)));
    let about_default = "As configured, or the model's own";

    let mut items = Vec::from(Effort::ALL.map(level));
    items.push(MenuItem::new(
        DEFAULT_EFFORT,
        about_default,
        Command::SetEffort(None),
    ));
    items
}

/// How a message attaches `name`, with the space that ends the mention.
pub fn mention(name: &str) -> String {
    if name.contains(' ') {
        format!("@\"{name}\" ")
    } else {
        format!("@{name} ")
    }
}

fn plain(names: impl IntoIterator<Item = impl AsRef<str>>) -> Vec<Completion> {
    let names = names.into_iter();
    names
        .map(|name| Completion::word(name.as_ref(), ""))
        .collect()
}

fn from_items(items: Vec<MenuItem>) -> Vec<Completion> {
    let items = items.iter();
    items
        .map(|item| Completion::word(&item.label, &item.detail))
        .collect()
}

/// Nothing is offered before the first letter, so that Enter can run a command with no argument.
fn starting_with(start: &str, mut completions: Vec<Completion>) -> Vec<Completion> {
    completions.retain(|completion| !start.is_empty() && completion.label.starts_with(start));
    completions
}
