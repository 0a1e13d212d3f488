//! The commands for tools, breakpoints, prompts, resources and triggers.

use serde_json::{Value, json};

use super::Chat;
use crate::{
    agent::TurnTools,
    tools::Breakpoint,
    tui::{
        action::Action,
        jobs::{Job, Lookup, SessionJob, Work},
        layer::{Effect, Effects},
        widgets::{dialog::Dialog, picker::Picker},
    },
};

fn lookup(lookup: Lookup) -> Effect {
    Effect::Start(Job::Lookup(lookup))
}

impl Chat {
    pub(super) fn tool_command(
        &mut self,
        action: Action,
        argument: Option<String>,
        effects: &mut Effects,
    ) {
        let (tab, given) = (&mut self.tab, argument.unwrap_or_default());
        let (name, rest) = given
            .split_once(char::is_whitespace)
            .map_or((&*given, ""), |(name, rest)| (name, rest.trim()));
        let effect = match action {
            Action::Pause => {
                let mut choices = tab.policy.choices();
                choices.paused ^= true;
                Effect::Say(
                    if choices.paused {
                        "Paused: each call waits for you."
                    } else {
                        "No longer paused."
                    }
                    .into(),
                )
            }
            Action::Servers if self.config.mcp.is_empty() => Effect::Warn(
                "There is no MCP server; add one under [mcp.NAME] in the configuration.".into(),
            ),
            Action::Servers if !name.is_empty() => lookup(Lookup::Restart(name.to_owned())),
            Action::Tools | Action::Servers | Action::Call
                if name.is_empty() || action == Action::Tools =>
            {
                lookup(Lookup::Tools {
                    info: tab.info.clone(),
                    policy: tab.policy.clone(),
                    only_servers: action == Action::Servers,
                })
            }
            Action::Prompts if name.is_empty() => lookup(Lookup::Prompts),
            Action::Resources if name.is_empty() => lookup(Lookup::Resources),
            Action::Trigger if name.is_empty() => {
                Picker::open("Fire a trigger", self.choices(action))
            }
            _ if name.is_empty() => Dialog::then(action.row().about, "", move |text| {
                if text.trim().is_empty() {
                    Effect::Say(String::new())
                } else {
                    Effect::Do(action, Some(text.trim().to_owned()))
                }
            }),
            Action::Resources => {
                return tab.composer.editor.replace_before(
                    0,
                    &if given.contains(' ') {
                        format!("@\"{given}\" ")
                    } else {
                        format!("@{given} ")
                    },
                );
            }
            Action::Trigger => lookup(Lookup::Trigger(
                name.to_owned(),
                if rest.is_empty() {
                    json!({})
                } else {
                    serde_json::from_str(rest).unwrap_or(Value::from(rest))
                },
            )),
            Action::Break => self.toggle_breakpoint(&given),
            Action::With | Action::WithOnly => {
                let names: Vec<String> = given
                    .split([' ', ','])
                    .filter(|name| !name.is_empty())
                    .map(str::to_owned)
                    .collect();
                if let Some(problem) = names.iter().find_map(|name| self.config.tool_problem(name))
                {
                    return effects.push(Effect::Warn(problem));
                }
                effects.push(Effect::Say(format!(
                    "The next turn has {}{}.",
                    if action == Action::With { "" } else { "only " },
                    names.join(", ")
                )));
                tab.job(SessionJob::SetTurnTools(TurnTools {
                    names,
                    exclusive: action == Action::WithOnly,
                }))
            }
            _ if tab.since.is_some() => {
                Effect::Warn("Wait for the turn to end, or cancel it.".into())
            }
            Action::Call => {
                return tab.begin(Work::Call(name.to_owned(), rest.to_owned()), effects);
            }
            _ => return tab.begin(Work::Prompt(name.to_owned(), rest.to_owned()), effects),
        };
        effects.push(effect);
    }

    fn toggle_breakpoint(&self, written: &str) -> Effect {
        let breakpoints = &mut self.tab.policy.choices().breakpoints;
        let before = breakpoints.len();
        breakpoints.retain(|point| point.written != written && written != "clear");
        if breakpoints.len() < before || written == "clear" {
            return Effect::Say(format!(
                "Cleared {}.",
                crate::text::count(before - breakpoints.len(), "breakpoint")
            ));
        }
        Breakpoint::parse(written)
            .map_err(String::from)
            .map(|point| breakpoints.push(point))
            .map_or_else(Effect::Warn, |()| {
                Effect::Say(format!(
                    "Breakpoint set: {written}. The same again clears it."
                ))
            })
    }
}
