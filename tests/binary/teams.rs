//! Agents as tools, handoffs, teams and connections.

use serde_json::{Value, json};

use crate::support::*;

#[test]
fn every_example_runs() {
    let project = Project::example("agents");
    project.ok("check");
    let answer = |name| project.ok(&format!("run --agent {name} 'Ship on Friday?'"));

    has(answer("lead"), "Then we wait until Monday.\n");
    has(
        answer("reception"),
        "Nobody is here on Saturday to mend it.\n",
    );
    has(
        answer("panel"),
        "Friday gives users the weekend to try it.\n\n**sceptic**",
    );
    has(answer("brief"), "Ship on Monday.\n");
    has(
        answer("debate"),
        "optimist: Friday gives users the weekend to try it.\nsceptic: Nobody",
    );
    has(
        answer("writer"),
        "the better day.\neditor: Ship on Monday.\n",
    );
}

#[test]
fn a_team_that_picks_asks_only_the_members_that_it_picked() {
    let answer = Project::example("agents").ok("run --agent on_call 'Any risks?'");

    has(&answer, "**sceptic**");
    lacks(&answer, "optimist");
}

#[test]
fn the_chat_shows_who_speaks_after_a_handoff() {
    let project = Project::example("agents");
    let mut screen = Screen::open(&project, "chat reception");

    screen.send("Friday?");

    screen.see("Agent: sceptic");
    screen.see("   sceptic\n   Nobody is here").idle().reacts();
}

#[test]
fn the_chat_and_the_debugger_show_a_teams_members() {
    let project = Project::example("agents");
    let mut screen = Screen::open(&project, "chat reception");

    screen.send("/new brief").see("brief ·");
    screen.turn("Friday?", "   brief\n   Ship on Monday.");
    screen.see("✓ panel/optimist");

    screen.press("F4").see("step editor");
}

/// The first word of a node's label, indented by its depth.
fn outline(node: &Value) -> String {
    let indent = "  ".repeat(node["depth"].as_u64().unwrap() as usize);
    let word = node["label"]
        .as_str()
        .unwrap()
        .split([' ', ':'])
        .next()
        .unwrap();
    indent + word
}

#[test]
fn the_timeline_of_nested_teams_is_one_tree() {
    let project = Project::example("agents");
    project.ok("run --agent brief Friday?");

    let nodes = project.json_lines("session timeline --json");

    let expected = [
        "Friday?",
        "  step",
        "    step",
        "      Friday?",
        "        request",
        "    step",
        "      Friday?",
        "        request",
        "  step",
        "    {\"optimist\"",
        "      request",
        "  Ship",
    ];
    assert_eq!(nodes.iter().map(outline).collect::<Vec<_>>(), expected);
}

/// The default agent was told `secret`, and has asked a helper `q` through each of two tools. The
/// helper says all that it was sent.
fn after_asking_helpers() -> (Mock, Project) {
    let mock = Mock::new(|request| {
        if request.tools().is_empty() {
            Reply::text(request.messages().join(" | "))
        } else if request.follows_tool() {
            Reply::text("done")
        } else {
            Reply::calls(&["fresh", "shared"].map(|tool| (tool, json!({"message": "q"}))))
        }
    });
    let config = r#"
        [agents]
        default.tools = ["*"]
        helper = {}
        [tools]
        fresh = { agent = "helper" }
        shared = { agent = "helper", history = "shared" }
    "#;

    let project = Project::with_model(&mock, config);
    project.ok("run secret");
    (mock, project)
}

#[test]
fn an_agent_as_a_tool_has_fresh_or_shared_history() {
    let (mock, _project) = after_asking_helpers();

    assert_eq!(mock.last().tool_results(), ["q", "secret\n\nq"]);
}

#[test]
fn an_agent_as_a_tool_counts_as_part_of_its_callers_session() {
    let (_mock, project) = after_asking_helpers();

    assert_eq!(project.sessions().len(), 1);
    Screen::open(&project, "chat --resume").see("52 tokens");
}

#[test]
fn a_chain_passes_its_answer_on_and_shares_its_settings() {
    let config = r#"
        [resources.rule]
        text = "A rule."
        [teams.chain]
        run = "chain"
        members = ["a", "b"]
        instructions = "Shared."
        tools = ["cmd"]
        resources = ["rule"]
    "#;
    let (mock, project) = named_agents(&["a", "b"], config);

    assert_eq!(project.ok("run x --agent chain"), "b(a(x))\n");

    let request = mock.last();
    assert!(
        request.first().starts_with("b\n\nShared."),
        "{}",
        request.first()
    );
    has(request.first(), "A rule.");
    assert_eq!(request.tools(), ["cmd"]);
}

#[test]
fn a_team_reports_each_member_and_outlasts_one_that_fails() {
    let config = r#"
        [teams.each]
        run = "sequential"
        members = ["a", "broken", "b"]
    "#;
    let (_mock, project) = named_agents(&["a", "b", "broken"], config);

    let done = project
        .run("run x --agent each --json")
        .expect(0)
        .event("done");

    let members = &done["output"];
    assert!(members["a"]["duration_ms"].is_u64(), "{members}");
    has(&members["broken"]["error"], "no luck");
    assert_eq!(members["b"]["output"], "b(x)");
}

#[test]
fn a_team_that_requires_all_fails_with_one_member() {
    let config = r#"
        [teams.all]
        members = ["a", "broken"]
        require_all = true
    "#;
    let (_mock, project) = named_agents(&["a", "broken"], config);

    has(
        project.fails("run x --agent all"),
        "error: broken: mock:m: HTTP 400",
    );
}

#[test]
fn a_team_may_not_contain_itself() {
    let config = r#"
        [teams]
        x.members = ["y"]
        y.members = ["a", "x"]
    "#;
    let (_mock, project) = named_agents(&["a"], config);

    has(project.refused("check"), "x → y → x");
}

#[test]
fn the_user_steps_into_a_dialogue() {
    let (first_reply, rest) = PausedReply::new("Let me think");
    let mock = Mock::new(move |request| {
        first_reply
            .take()
            .unwrap_or_else(|| Reply::text(format!("turn {}", request.number)))
    });
    let config = r#"
        [agents]
        a = {}
        b = {}
        [teams.talk]
        run = "dialogue"
        members = ["a", "b"]
        turns = 3
    "#;
    let project = Project::with_model(&mock, config);
    let mut screen = Screen::open(&project, "chat talk");
    screen.send("Tea?").see("● a #1").see("Let me think");

    screen.send("Or coffee?").see("queued: Or coffee?");
    rest.send(Reply::ending()).unwrap();
    screen.see("✓ a #3").idle();

    assert_eq!(
        mock.requests()[1].messages(),
        ["Tea?\n\na: Let me think\n\nOr coffee?"]
    );
    assert_eq!(
        mock.last().messages(),
        ["Tea?", "Let me think", "Or coffee?\n\nb: turn 1"]
    );
}

/// `b` answers every reply of `a`. `c` hears them all, and answers the urgent ones first.
const CONNECTIONS: &str = r#"
[[connections]]
from = "a"
to = "b"
[[connections]]
from = "a"
to = "c"
priority = 1
delay = "10ms"
filter.matches.words = ["urgent"]
[[connections]]
from = "a"
to = "c"
as = "context"
"#;

#[test]
fn a_connection_forwards_only_what_its_filter_lets_pass() {
    let (_mock, project) = named_agents(&["a", "b", "c"], CONNECTIONS);

    let output = project.ok("run calm --agent a");

    assert_eq!(output, "a(calm)\nb: b(a: a(calm))\n");
}

#[test]
fn connections_forward_by_priority_and_as_context() {
    let (mock, project) = named_agents(&["a", "b", "c"], CONNECTIONS);
    project.ok("run calm --agent a");

    let output = project.ok("run urgent --resume");

    assert_eq!(
        output,
        "a(urgent)\nc: c(a: a(calm)\n\na: a(urgent))\nb: b(a: a(urgent))\n"
    );
    assert_eq!(
        mock.requests()[3].messages(),
        ["c", "a: a(calm)\n\na: a(urgent)"]
    );
    Screen::open(&project, "chat --resume")
        .see("✓ a → b #2")
        .see("13 tokens");
}

/// How many requests two agents make that answer each other until `condition` holds.
fn requests_until(condition: &str) -> usize {
    let circle = r#"
        [prices."mock:m"]
        input = 1000
        output = 1000
        [[connections]]
        from = "b"
        to = "a"
        [[connections]]
        from = "a"
        to = "b"
    "#;
    let (mock, project) = named_agents(&["a", "b"], &format!("{circle}{condition}"));

    project.ok("run x --agent a");
    mock.request_count()
}

#[test]
fn each_condition_ends_a_circle() {
    let program = "{ program = ['grep', '-q', 'b(a'] }";

    assert_eq!(requests_until("stop.messages = 2"), 5);
    assert_eq!(requests_until("exit.tokens = 13"), 3);
    assert_eq!(requests_until("exit.cost = 0.02"), 5);
    assert_eq!(
        requests_until("exit = { and = [{ time = '1ms' }, { messages = 1 }] }"),
        3
    );
    assert_eq!(
        requests_until(r#"stop.template = 'messages >= 1 and "x" in text'"#),
        3
    );
    assert_eq!(
        requests_until(&format!("stop.or = [{{ messages = 9 }}, {program}]")),
        3
    );
}
