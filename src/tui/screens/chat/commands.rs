//! Slash commands: reading them, completing them, and those that act on the session.

use super::{Chat, MESSAGE_ACTIONS, SESSION_ACTIONS, TOOL_ACTIONS, composer::Completion};
use crate::{
    agent::mention,
    config::Effort,
    message::{Body, Pattern},
    text::{count, nearest},
    tui::{
        action::{Action, Offer},
        jobs::{Branch, Job, Lookup, Sequel, SessionJob, Source, Work},
        layer::{Effect, Effects},
        screens::model_picker,
        theme::Theme,
        widgets::{dialog::Dialog, picker::Picker, transcript::Content},
    },
};

const NO_MODE: &str = "none";
const DEFAULT_EFFORT: &str = "default";

fn commands() -> impl Iterator<Item = Action> {
    let all = SESSION_ACTIONS
        .into_iter()
        .chain([Action::NextSession])
        .chain(MESSAGE_ACTIONS)
        .chain(TOOL_ACTIONS)
        .chain(Action::GLOBAL);
    all.filter(|action| action.row().is_command)
}

/// A command's name and the rest. A path like `/etc/hosts` is no command.
fn split(text: &str) -> Option<(&str, &str)> {
    let line = text.strip_prefix('/')?;
    let (name, rest) = line.split_once(char::is_whitespace).unwrap_or((line, ""));
    (!name.contains(['/', '.'])).then_some((name, rest))
}

impl Chat {
    pub(super) fn submit(&mut self, effects: &mut Effects) {
        if self.tab.composer.complete() && split(&self.tab.composer.editor.text()).is_none() {
            return self.suggest();
        }
        let text = self.tab.composer.editor.text().trim_end().to_owned();
        match split(&text) {
            _ if text.trim().is_empty() => return,
            Some((name, rest)) => match commands().find(|action| action.row().name == name) {
                Some(action) => effects.push(Effect::Do(
                    action,
                    Some(rest.trim().to_owned()).filter(|rest| !rest.is_empty()),
                )),
                None if self.config.prompts.contains_key(name) || name.contains("__") => {
                    effects.push(Effect::Do(Action::Prompts, Some(text[1..].to_owned())))
                }
                None => {
                    let known = commands()
                        .map(|action| action.row().name)
                        .chain(self.config.prompts.keys().map(String::as_str));
                    let advice = nearest(name, known)
                        .map_or("type / to see them all".to_owned(), |name| {
                            format!("did you mean `{name}`?")
                        });
                    return effects
                        .push(Effect::Warn(format!("Unknown command `{name}`; {advice}")));
                }
            },
            None if self.lacks_model() => return effects.push(Effect::Do(Action::Setup, None)),
            None => match self.tab.editing.take() {
                Some(position) => effects.push(self.branch(position, Sequel::Send(text.clone()))),
                None => self.tab.send(Some(text.clone()), &self.config, effects),
            },
        }
        self.tab.composer.set("");
        if self.history.push(&text) {
            effects.push(Effect::Start(Job::RememberInput(
                self.tab.info.id.clone(),
                text,
            )));
        }
    }

    /// Offers completions for what stands before the cursor.
    pub(super) fn suggest(&mut self) {
        let (text, before) = (
            self.tab.composer.editor.text(),
            self.tab.composer.editor.around_cursor().0.to_owned(),
        );
        let word = before
            .rsplit(char::is_whitespace)
            .next()
            .unwrap_or_default();
        let completion = |label: &str, detail: &str, text: String| Completion {
            label: label.to_owned(),
            detail: detail.to_owned(),
            text,
        };
        let (typed, mut found): (&str, Vec<Completion>) = match (
            split(&text).filter(|_| text == before),
            word.strip_prefix('@'),
        ) {
            (Some((name, _)), _) if word == text => {
                let prompts = self
                    .config
                    .prompts
                    .iter()
                    .map(|(name, prompt)| (&**name, &*prompt.description));
                let rows = commands()
                    .map(|action| (action.row().name, action.row().about))
                    .chain(prompts)
                    .filter(|(known, _)| known.starts_with(name));
                (
                    word,
                    rows.map(|(name, about)| {
                        completion(&format!("/{name}"), about, format!("/{name} "))
                    })
                    .collect(),
                )
            }
            (Some((name, _)), _) if self.config.prompts.contains_key(name) => {
                let options = argument_words(&self.config.prompts[name])
                    .into_iter()
                    .filter(|option| !word.is_empty() && option.starts_with(word));
                (
                    word,
                    options
                        .map(|option| completion(&option, "", option.clone()))
                        .collect(),
                )
            }
            (Some((name, rest)), _) => {
                let offers = commands()
                    .filter(|action| action.row().name == name)
                    .flat_map(|action| self.choices(action));
                let offers =
                    offers.filter(|offer| !rest.is_empty() && offer.label.starts_with(rest));
                (
                    rest,
                    offers
                        .map(|offer| completion(&offer.label, &offer.detail, offer.label.clone()))
                        .collect(),
                )
            }
            (None, Some(start)) => {
                let written = |path: &String| match path {
                    _ if path.ends_with('/') => format!("@{path}"),
                    _ if path.contains(' ') => format!("@\"{path}\" "),
                    _ => format!("@{path} "),
                };
                let resources = self
                    .config
                    .resources
                    .iter()
                    .filter(|(name, _)| name.starts_with(start))
                    .map(|(name, resource)| (name.clone(), &*resource.description));
                let named = resources.chain(
                    mention::completions(start)
                        .into_iter()
                        .map(|path| (path, "")),
                );
                (
                    word,
                    named
                        .map(|(name, about)| completion(&name, about, written(&name)))
                        .collect(),
                )
            }
            (None, None) => ("", Vec::new()),
        };
        found.sort_by_key(|completion| completion.text.trim_end() != typed);
        self.tab.composer.offer(typed.chars().count(), found);
    }

    /// The arguments that a command is known to take.
    pub(super) fn choices(&self, action: Action) -> Vec<Offer> {
        let config = &self.config;
        let named = |(name, detail): (&str, &str)| Offer::named(action, name, detail);
        match action {
            Action::Mode => {
                let modes = config
                    .modes
                    .iter()
                    .map(|(name, mode)| (&**name, &*mode.description));
                modes
                    .chain([(NO_MODE, "The agent as it is")])
                    .map(named)
                    .collect()
            }
            Action::Agent | Action::New => config
                .runners()
                .iter()
                .map(|(name, about)| named((name, about)))
                .collect(),
            Action::Call | Action::With | Action::WithOnly => config
                .tools
                .keys()
                .map(String::as_str)
                .chain(crate::config::BUILT_IN_TOOLS)
                .map(|name| named((name, "")))
                .collect(),
            Action::Trigger => config
                .triggers
                .keys()
                .map(|name| named((name, "")))
                .collect(),
            Action::Theme => Theme::names(config)
                .iter()
                .map(|name| named((name, "")))
                .collect(),
            Action::Only => ["tool", "errors", "user", "assistant"]
                .map(|name| named((name, "")))
                .into(),
            Action::Model => {
                model_picker::named(config, self.tab.info.model_name(config).ok(), action)
            }
            Action::Effort => {
                let levels = Effort::ALL.map(|effort| (effort.word(), ""));
                levels
                    .into_iter()
                    .chain([(DEFAULT_EFFORT, "As configured, or the model's own")])
                    .map(named)
                    .collect()
            }
            _ => Vec::new(),
        }
    }

    pub(super) fn branch(&self, length: usize, sequel: Sequel) -> Effect {
        let id = &self.tab.info.id;
        Effect::Start(Job::Open {
            source: Source::Fork(Branch {
                of: id.clone(),
                length,
                policy: self.tab.policy.clone(),
                ..Branch::default()
            }),
            replaces: Some(id.clone()),
            sequel,
        })
    }

    /// Runs a command, or asks for the argument that it lacks.
    pub(super) fn command(
        &mut self,
        action: Action,
        argument: Option<String>,
        effects: &mut Effects,
    ) {
        let open = |source| {
            Effect::Start(Job::Open {
                source,
                replaces: None,
                sequel: Sequel::Wait,
            })
        };
        let tab = &mut self.tab;
        let is_stored = tab.transcript.length > 0;
        let effect = match (action, argument) {
            (Action::Editor, None) => Effect::EditOutside(tab.composer.editor.text()),
            (Action::Editor, Some(text)) => return tab.composer.set(&text),
            (Action::FoldAll, _) => return tab.transcript.fold_all(),
            (Action::NextSession, _) => return self.rotate(),
            (Action::CloseSession, _) => return self.close(effects),
            (Action::NextMode, _) => {
                let index = tab
                    .info
                    .mode
                    .as_ref()
                    .and_then(|mode| self.config.modes.get_index_of(mode))
                    .map_or(0, |index| index + 1);
                let next = self
                    .config
                    .modes
                    .get_index(index)
                    .map_or(NO_MODE, |(name, _)| name);
                Effect::Do(Action::Mode, Some(next.to_owned()))
            }
            (Action::Mode, Some(mode)) => {
                let mode = Some(mode)
                    .filter(|mode| mode != NO_MODE || self.config.modes.contains_key(mode));
                match tab.since {
                    Some(_) => {
                        effects.push(Effect::Say("The mode changes after this turn.".into()))
                    }
                    None if mode
                        .as_ref()
                        .is_none_or(|mode| self.config.modes.contains_key(mode)) =>
                    {
                        tab.info.mode.clone_from(&mode)
                    }
                    None => {}
                }
                tab.job(SessionJob::SetMode(mode))
            }
            (Action::Model, Some(name)) => tab.job(SessionJob::SetModel(name)),
            (Action::Agent, Some(name)) => tab.job(SessionJob::SetAgent(name)),
            (Action::Mode, None) => Picker::open("Mode", self.choices(action)),
            (Action::Agent, None) => Picker::open("Agent", self.choices(action)),
            (Action::Model, None) => {
                let offers = self.choices(action);
                return effects.extend(model_picker::open(
                    "Model, as PROVIDER:MODEL",
                    offers,
                    None,
                    action,
                    &self.config,
                ));
            }
            (Action::Effort, None) => Picker::open("Effort", self.choices(action)),
            (Action::Effort, Some(word)) if word == DEFAULT_EFFORT => {
                tab.job(SessionJob::SetEffort(None))
            }
            (Action::Effort, Some(word)) => match word.parse() {
                Ok(effort) => tab.job(SessionJob::SetEffort(Some(effort))),
                Err(problem) => Effect::Warn(problem),
            },
            (Action::New, agent) => open(Source::New {
                agent: agent.unwrap_or_else(|| tab.info.agent.clone()),
            }),
            (Action::Sessions, Some(id)) => open(Source::Stored(id)),
            (Action::Sessions, None) => return effects.extend(Picker::sessions(action)),
            (Action::Only, filter) => match filter.as_deref().map(Pattern::parse).transpose() {
                Ok(pattern) => {
                    tab.filter = filter;
                    return tab.transcript.set_filter(pattern);
                }
                Err(problem) => Effect::Warn(problem.to_string()),
            },
            (_, Some(text)) if text.is_empty() => return,
            (Action::Import, None) => Dialog::open("Import the file", action, ""),
            (Action::Import, Some(path)) => open(Source::File(path.into())),
            (Action::Inject, None) => Dialog::open(
                "Add a message; start with assistant: for the model's",
                action,
                "",
            ),
            (Action::Inject, Some(text)) => tab.job(SessionJob::Record(
                text.strip_prefix("assistant:")
                    .map_or_else(|| Body::user(&text), |said| Body::assistant(said.trim())),
            )),
            (Action::Context, _) if tab.since.is_none() => tab.job(SessionJob::ShowContext),
            (Action::Usage, _) => {
                return tab
                    .transcript
                    .note(Content::Notice(tab.usage_report(&self.config)));
            }
            _ if !is_stored && tab.since.is_none() => {
                Effect::Warn("This session has no messages yet.".into())
            }
            (Action::Find, None) => Dialog::open("Find", action, ""),
            (Action::Find, Some(words)) if tab.transcript.find(Some(&words), &self.views) => return,
            (Action::Find, Some(words)) => Effect::Warn(format!("No message has “{words}”.")),
            (Action::Rename, None) => Dialog::open("Rename this session", action, &tab.info.title),
            (Action::Rename, Some(title)) => tab.job(SessionJob::Rename(title)),
            (Action::Export, None) => Dialog::open(
                "Export to a .md or .json file",
                action,
                &format!("{}.md", tab.info.id),
            ),
            (Action::Export, Some(path)) => Effect::Start(Job::Lookup(Lookup::Export(
                tab.info.id.clone(),
                path.into(),
            ))),
            (Action::Delete, None) => {
                let title = format!(
                    "Delete this session and its {}? Type yes",
                    count(tab.transcript.length, "message")
                );
                Dialog::open(&title, action, "")
            }
            (Action::Delete, Some(answer)) if answer == "yes" => {
                effects.push(tab.job(SessionJob::Delete));
                return self.close(effects);
            }
            (Action::Delete, Some(_)) => Effect::Say("The session is kept.".into()),
            _ if tab.since.is_some() => {
                Effect::Warn("Wait for the turn to end, or cancel it.".into())
            }
            (Action::Continue, _) => return tab.begin(Work::Turn(None), effects),
            (Action::Compact, focus) => {
                return tab.begin(Work::Compact(focus.unwrap_or_default()), effects);
            }
            _ => return,
        };
        effects.push(effect);
    }

    fn rotate(&mut self) {
        if !self.others.is_empty() {
            let left = std::mem::replace(&mut self.tab, self.others.remove(0));
            self.others.push(left);
        }
    }

    fn close(&mut self, effects: &mut Effects) {
        let id = self.tab.info.id.clone();
        if self.others.is_empty() {
            let source = Source::New {
                agent: self.tab.info.agent.clone(),
            };
            return effects.push(Effect::Start(Job::Open {
                source,
                replaces: Some(id),
                sequel: Sequel::Wait,
            }));
        }
        self.tab = self.others.remove(0);
        effects.push(Effect::Start(Job::CloseSession(id)));
    }
}

/// `name=` for each of a prompt's arguments, and `name=option` for each of its options.
fn argument_words(prompt: &crate::config::NamedPrompt) -> Vec<String> {
    let fields = crate::schema::Schema::new(crate::knowledge::prompts::schema(prompt))
        .map(|schema| schema.shape.fields())
        .unwrap_or_default();
    let words = |(name, field): (&String, &crate::schema::Field)| match &field.shape.kind {
        crate::schema::Kind::One(options) => options
            .iter()
            .map(|option| {
                format!(
                    "{name}={}",
                    shlex::try_quote(&option.label).unwrap_or_default()
                )
            })
            .collect(),
        _ => vec![format!("{name}=")],
    };
    fields.iter().flat_map(words).collect()
}
