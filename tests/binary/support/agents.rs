//! Agents whose answers show who was asked what.

use super::{Mock, Project, Reply};

/// A project with these agents, and then `config`. Each answers `NAME(what it heard)`, except that
/// one called `broken` fails.
pub fn named_agents(names: &[&str], config: &str) -> (Mock, Project) {
    let mock = Mock::new(|request| match request.first().lines().next().unwrap() {
        "broken" => Reply::error(400, "no luck"),
        name => Reply::text(format!("{name}({})", request.last())),
    });

    let agent = |name| format!("[agents.{name}]\ninstructions = '{name}'\n");
    let agents: String = names.iter().map(agent).collect();
    let project = Project::with_model(&mock, &(agents + config));
    (mock, project)
}
