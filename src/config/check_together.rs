//! Checks the names in teams, connections and triggers. Flows are checked where they run, since their steps reach further.

use super::{
    Condition, Config, TeamRun, Trigger,
    check::{Checker, Problems, is_variable},
};

impl Checker<'_> {
    pub(super) fn check_together(&mut self) {
        let (config, runners) = (self.config, self.config.runners());
        let taken = "agents, teams and flows share one set of names; rename this";
        self.each("teams", &config.teams, |name, team, problems| {
            problems.unless(
                !config.agents.contains_key(name) && !config.flows.contains_key(name),
                "",
                taken,
            );
            problems.unless(
                !team.members.is_empty(),
                "members",
                "a team needs `members`",
            );
            problems.unless(
                team.members
                    .iter()
                    .collect::<std::collections::HashSet<_>>()
                    .len()
                    == team.members.len(),
                "members",
                "a member is listed twice",
            );
            problems.unless(
                team.run != TeamRun::Dialogue || team.members.len() > 1,
                "members",
                "a dialogue needs two members",
            );
            problems.unknown("members", &team.members, &runners, "agent, team or flow");
            problems.unknown("picker", &team.picker, &config.agents, "agent");
            problems.unknown("resources", &team.resources, &config.resources, "resource");
            config.check_tool_names("tools", &team.tools, problems);
            problems.add("members", config.circle(name));
        });
        self.each("flows", &config.flows, |name, _, problems| {
            problems.unless(!config.agents.contains_key(name), "", taken);
            problems.add("steps", config.circle(name));
        });
        self.listed(
            "connections",
            &config.connections,
            |connection, problems| {
                problems.unknown("from", [&connection.from], &config.agents, "agent");
                problems.unknown("to", [&connection.to], &config.agents, "agent");
                for (key, condition) in [
                    ("filter", &connection.filter),
                    ("stop", &connection.stop),
                    ("exit", &connection.exit),
                ] {
                    condition
                        .iter()
                        .for_each(|condition| check_condition(key, condition, problems));
                }
            },
        );
        self.each("triggers", &config.triggers, |_, trigger, problems| {
            problems.unknown("run", &trigger.run, &runners, "agent, team or flow");
            problems.unknown(
                "resources",
                &trigger.resources,
                &config.resources,
                "resource",
            );
            check_trigger(trigger, problems);
        });
    }
}

impl Config {
    /// Says so if a team or a flow contains itself.
    fn circle(&self, start: &str) -> Option<String> {
        let inside = |name: &str| -> Vec<&str> {
            let members = self
                .teams
                .get(name)
                .into_iter()
                .flat_map(|team| &team.members);
            let steps = self
                .flows
                .get(name)
                .into_iter()
                .flat_map(|flow| &flow.steps);
            members
                .chain(
                    steps
                        .flat_map(|step| [&step.agent, &step.team, &step.flow])
                        .flatten(),
                )
                .map(String::as_str)
                .collect()
        };
        let (mut trails, mut seen) = (vec![vec![start]], std::collections::HashSet::new());
        while let Some(trail) = trails.pop() {
            for next in inside(trail.last()?) {
                if next == start {
                    return Some(format!(
                        "`{start}` contains itself ({} → {start}); break the circle",
                        trail.join(" → ")
                    ));
                }
                trails.extend(seen.insert(next).then(|| [&trail[..], &[next]].concat()));
            }
        }
        None
    }
}

fn check_condition(key: &'static str, condition: &Condition, problems: &mut Problems) {
    if let Some(source) = &condition.template {
        let expression = crate::text::template::sole_expression(source).unwrap_or(source);
        problems.template(
            key,
            &format!("{{{{ {expression} }}}}"),
            &[
                "text", "output", "from", "to", "messages", "seconds", "tokens", "cost",
            ],
        );
    }
    condition
        .and
        .iter()
        .chain(&condition.or)
        .for_each(|part| check_condition(key, part, problems));
}

fn check_trigger(trigger: &Trigger, problems: &mut Problems) {
    let acts = trigger.run.is_some() || trigger.task.is_some() || !trigger.resources.is_empty();
    problems.unless(
        acts,
        "",
        "a trigger needs something to do: `run`, `task` or `resources`",
    );
    problems.unless(
        trigger.poll.is_empty() || trigger.every.is_some(),
        "poll",
        "say how often, like every = \"1m\"",
    );
    let names_variable = trigger
        .webhook
        .as_ref()
        .is_none_or(|webhook| is_variable(webhook.variable()));
    problems.unless(
        names_variable,
        "webhook",
        "give the name of the variable that holds the secret, not the secret",
    );
    let cron = trigger
        .cron
        .as_ref()
        .and_then(|cron| cron.parse::<croner::Cron>().err());
    problems.add(
        "cron",
        cron.map(|error| format!("{error}; write five fields, like \"0 9 * * MON\"")),
    );
    for (key, globs) in [("files", &trigger.files), ("ignore", &trigger.ignore)] {
        problems.add(
            key,
            globs
                .iter()
                .filter_map(|glob| Some(globset::Glob::new(glob).err()?.to_string())),
        );
    }
    if let Some(source) = trigger.input.as_ref().and_then(|input| input.as_str()) {
        problems.template("input", source, &["event", "resources"]);
    }
}
