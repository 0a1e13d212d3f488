//! What Enter does with the input: it is a message, or a slash command.

use super::{Chat, MESSAGE_ACTIONS, SESSION_ACTIONS, TOOL_ACTIONS};
use crate::{
    text::nearest,
    tui::{
        action::Action,
        command::Command,
        jobs::{Job, OnOpen},
        layer::{Effect, Effects},
    },
};

/// Parts a server's name from its prompt's. Such prompts are not in the configuration.
const SERVER_SEPARATOR: &str = "__";

/// The actions that are slash commands.
pub fn commands() -> impl Iterator<Item = Action> {
    let groups = [
        SESSION_ACTIONS,
        &[Action::NextSession],
        MESSAGE_ACTIONS,
        TOOL_ACTIONS,
        &Action::GLOBAL,
    ];
    groups
        .concat()
        .into_iter()
        .filter(|action| action.info().is_command)
}

pub fn command_named(name: &str) -> Option<Action> {
    commands().find(|action| action.info().name == name)
}

/// An input of the form `/name argument`.
pub struct SlashLine<'a> {
    pub name: &'a str,
    pub argument: &'a str,
}

impl<'a> SlashLine<'a> {
    /// A path like `/etc/hosts` is no command.
    pub fn split(text: &'a str) -> Option<Self> {
        let line = text.strip_prefix('/')?;
        let (name, argument) = line.split_once(char::is_whitespace).unwrap_or((line, ""));

        (!name.contains(['/', '.'])).then_some(Self { name, argument })
    }
}

impl Chat {
    pub(super) fn submit(&mut self, effects: &mut Effects) {
        // Enter takes a completion first. A command that is thus complete runs at once.
        let has_completed = self.tab.composer.complete();
        let text = self.tab.composer.editor.text().trim_end().to_owned();
        let line = SlashLine::split(&text);
        if has_completed && line.is_none() {
            return self.suggest(effects);
        }
        if text.is_empty() {
            return;
        }

        // What cannot be taken stays in the input.
        if let Some(line) = line {
            match self.slash_effect(&line) {
                Some(effect) => effects.push(effect),
                None => return effects.push(self.unknown_command(line.name)),
            }
        } else if self.lacks_model() {
            return effects.push(Effect::Run(Command::Action(Action::Setup)));
        } else if let Some(position) = self.tab.editing.take() {
            effects.push(self.branch(position, OnOpen::Send(text.clone())));
        } else {
            self.tab.send(text.clone(), &self.config, effects);
        }

        self.tab.composer.set("");
        if self.history.push(&text) {
            let session = self.tab.info.id.clone();
            effects.push(Effect::Start(Job::RememberInput { session, text }));
        }
    }

    /// `None` if the name is neither a command's nor a prompt's.
    fn slash_effect(&self, line: &SlashLine) -> Option<Effect> {
        let SlashLine { name, argument } = *line;
        let is_prompt = self.config.prompts.contains_key(name) || name.contains(SERVER_SEPARATOR);

        let parsed = match command_named(name) {
            Some(action) if argument.trim().is_empty() => Ok(Command::Action(action)),
            Some(action) => Command::parse(action, argument),
            None if is_prompt => Command::parse(Action::Prompts, &format!("{name} {argument}")),
            None => return None,
        };
        Some(Effect::run_or_warn(parsed))
    }

    fn unknown_command(&self, name: &str) -> Effect {
        let prompts = self.config.prompts.keys().map(String::as_str);
        let known = commands().map(|action| action.info().name).chain(prompts);

        let advice = match nearest(name, known) {
            Some(nearest) => format!("did you mean `{nearest}`?"),
            None => "type / to see them all".to_owned(),
        };
        Effect::Warn(format!("Unknown command `{name}`; {advice}"))
    }
}
