//! The commands for tools, breakpoints, prompts, resources and triggers.

use serde_json::json;

use super::{Chat, completion::mention};
use crate::{
    agent::TurnTools,
    text::count,
    tools::Breakpoint,
    tui::{
        action::Action,
        command::Command,
        jobs::{Job, SessionJob},
        layer::{Effect, Effects},
        menu::MenuItem,
        widgets::{dialog::Dialog, picker::Picker},
    },
};

impl Chat {
    pub(super) fn perform_tool_action(&self, action: Action, effects: &mut Effects) {
        let policy = self.tab.policy.clone();

        effects.push(match action {
            Action::Tools | Action::Call => {
                let info = self.tab.info.clone();
                Effect::Start(Job::ListTools { info, policy })
            }
            Action::Servers => self.on_servers(Job::ListServers(policy)),
            Action::Prompts => Effect::Start(Job::ListPrompts),
            Action::Resources => Effect::Start(Job::ListResources),
            Action::Trigger => self.trigger_picker(),
            Action::Pause => self.toggle_pause(),
            _ => Dialog::for_argument(action.info().about, action, ""),
        });
    }

    /// Starts a job on the MCP servers, if there are any.
    pub(super) fn on_servers(&self, job: Job) -> Effect {
        if self.config.mcp.is_empty() {
            let advice = "There is no MCP server; add one under [mcp.NAME] in the configuration.";
            return Effect::Warn(advice.into());
        }
        Effect::Start(job)
    }

    fn trigger_picker(&self) -> Effect {
        let mut items = Vec::new();
        for name in self.config.triggers.keys() {
            let command = Command::FireTrigger {
                name: name.clone(),
                event: json!({}),
            };
            items.push(MenuItem::new(name, "", command));
        }
        Picker::open("Fire a trigger", items)
    }

    pub(super) fn attach_resource(&mut self, name: &str) {
        self.tab.composer.editor.replace_before(0, &mention(name));
    }

    pub(super) fn set_turn_tools(
        &self,
        names: Vec<String>,
        exclusive: bool,
        effects: &mut Effects,
    ) {
        if let Some(problem) = names.iter().find_map(|name| self.config.tool_problem(name)) {
            return effects.push(Effect::Warn(problem));
        }

        let only = if exclusive { "only " } else { "" };
        effects.push(Effect::Say(format!(
            "The next turn has {only}{}.",
            names.join(", ")
        )));
        effects.push(
            self.tab
                .job(SessionJob::SetTurnTools(TurnTools { names, exclusive })),
        );
    }

    fn toggle_pause(&self) -> Effect {
        let mut choices = self.tab.policy.choices();
        choices.paused = !choices.paused;

        if choices.paused {
            Effect::Say("Paused: each call waits for you.".into())
        } else {
            Effect::Say("No longer paused.".into())
        }
    }

    pub(super) fn toggle_breakpoint(&self, breakpoint: Breakpoint) -> Effect {
        let breakpoints = &mut self.tab.policy.choices().breakpoints;
        let written = &breakpoint.written;

        if let Some(index) = breakpoints
            .iter()
            .position(|known| known.written == *written)
        {
            breakpoints.remove(index);
            return cleared(1);
        }

        let message = format!("Breakpoint set: {written}. The same again clears it.");
        breakpoints.push(breakpoint);
        Effect::Say(message)
    }

    pub(super) fn clear_breakpoints(&self) -> Effect {
        let removed = std::mem::take(&mut self.tab.policy.choices().breakpoints);
        cleared(removed.len())
    }
}

fn cleared(breakpoints: usize) -> Effect {
    Effect::Say(format!("Cleared {}.", count(breakpoints, "breakpoint")))
}
