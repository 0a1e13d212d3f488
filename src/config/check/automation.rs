//! Checks teams, connections and triggers. A flow's steps are checked where flows run, since they
//! reach further than the configuration.

use std::collections::HashSet;

use serde_json::Value;

use super::problems::{Problems, WHOLE_ENTRY, is_variable_name};
use crate::{
    config::{Condition, Config, Connection, Flow, Team, TeamRun, Trigger},
    text::template,
};

const RUNNER: &str = "agent, team or flow";
const NAME_IS_TAKEN: &str = "agents, teams and flows share one set of names; rename this";
const CONDITION_VARIABLES: [&str; 8] = [
    "text", "output", "from", "to", "messages", "seconds", "tokens", "cost",
];
const TRIGGER_VARIABLES: [&str; 2] = ["event", "resources"];

pub fn check_team(team: &Team, problems: &mut Problems) {
    let config = problems.config;
    let name = problems.entry_name();
    if config.agents.contains_key(name) || config.flows.contains_key(name) {
        problems.add(WHOLE_ENTRY, NAME_IS_TAKEN);
    }

    let distinct_members: HashSet<&String> = team.members.iter().collect();
    if team.members.is_empty() {
        problems.add("members", "a team needs `members`");
    }
    if distinct_members.len() < team.members.len() {
        problems.add("members", "a member is listed twice");
    }
    if team.run == TeamRun::Dialogue && team.members.len() < 2 {
        problems.add("members", "a dialogue needs two members");
    }

    problems.check_names("members", &team.members, &config.runners(), RUNNER);
    problems.check_names("picker", &team.picker, &config.agents, "agent");
    problems.check_names("resources", &team.resources, &config.resources, "resource");
    problems.check_tools("tools", &team.tools);
    check_for_circle("members", problems);
}

pub fn check_flow(_flow: &Flow, problems: &mut Problems) {
    if problems.config.agents.contains_key(problems.entry_name()) {
        problems.add(WHOLE_ENTRY, NAME_IS_TAKEN);
    }
    check_for_circle("steps", problems);
}

fn check_for_circle(key: &str, problems: &mut Problems) {
    let name = problems.entry_name();

    if let Some(path) = path_back_to(name, problems.config) {
        let path = path.join(" → ");
        problems.add(
            key,
            format!("`{name}` contains itself ({path} → {name}); break the circle"),
        );
    }
}

/// The teams and flows through which `start` contains itself, beginning with `start`.
fn path_back_to<'a>(start: &'a str, config: &'a Config) -> Option<Vec<&'a str>> {
    let mut paths = vec![vec![start]];
    let mut seen = HashSet::new();

    while let Some(path) = paths.pop() {
        for part in parts_of(path.last()?, config) {
            if part == start {
                return Some(path);
            }
            if seen.insert(part) {
                paths.push([path.as_slice(), &[part]].concat());
            }
        }
    }
    None
}

/// The agents, teams and flows that the team or the flow `name` runs directly.
fn parts_of<'a>(name: &str, config: &'a Config) -> Vec<&'a str> {
    let mut parts = Vec::new();

    if let Some(team) = config.teams.get(name) {
        parts.extend(team.members.iter().map(String::as_str));
    }
    if let Some(flow) = config.flows.get(name) {
        for step in &flow.steps {
            parts.extend(step.agent.as_deref());
            parts.extend(step.team.as_deref());
            parts.extend(step.flow.as_deref());
        }
    }
    parts
}

pub fn check_connection(connection: &Connection, problems: &mut Problems) {
    let agents = &problems.config.agents;
    problems.check_names("from", [&connection.from], agents, "agent");
    problems.check_names("to", [&connection.to], agents, "agent");

    for (key, condition) in [
        ("filter", &connection.filter),
        ("stop", &connection.stop),
        ("exit", &connection.exit),
    ] {
        if let Some(condition) = condition {
            check_condition(key, condition, problems);
        }
    }
}

fn check_condition(key: &str, condition: &Condition, problems: &mut Problems) {
    if let Some(source) = &condition.template {
        // It is one expression, with or without its braces.
        let expression = template::sole_expression(source).unwrap_or(source);
        problems.check_template(
            key,
            &format!("{{{{ {expression} }}}}"),
            &CONDITION_VARIABLES,
        );
    }

    for part in condition.and.iter().chain(&condition.or) {
        check_condition(key, part, problems);
    }
}

pub fn check_trigger(trigger: &Trigger, problems: &mut Problems) {
    let config = problems.config;
    problems.check_names("run", &trigger.run, &config.runners(), RUNNER);
    problems.check_names(
        "resources",
        &trigger.resources,
        &config.resources,
        "resource",
    );

    let does_nothing =
        trigger.run.is_none() && trigger.task.is_none() && trigger.resources.is_empty();
    if does_nothing {
        problems.add(
            WHOLE_ENTRY,
            "a trigger needs something to do: `run`, `task` or `resources`",
        );
    }

    check_trigger_sources(trigger, problems);
    if let Some(Value::String(source)) = &trigger.input {
        problems.check_template("input", source, &TRIGGER_VARIABLES);
    }
}

fn check_trigger_sources(trigger: &Trigger, problems: &mut Problems) {
    if !trigger.poll.is_empty() && trigger.every.is_none() {
        problems.add("poll", r#"say how often, like every = "1m""#);
    }

    if let Some(webhook) = &trigger.webhook
        && !is_variable_name(webhook.variable())
    {
        problems.add(
            "webhook",
            "give the name of the variable that holds the secret, not the secret",
        );
    }

    if let Some(cron) = &trigger.cron
        && let Err(error) = cron.parse::<croner::Cron>()
    {
        problems.add(
            "cron",
            format!(r#"{error}; write five fields, like "0 9 * * MON""#),
        );
    }

    for (key, globs) in [("files", &trigger.files), ("ignore", &trigger.ignore)] {
        for glob in globs {
            if let Err(error) = globset::Glob::new(glob) {
                problems.add(key, error);
            }
        }
    }
}
