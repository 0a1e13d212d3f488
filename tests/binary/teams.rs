//! Agents as tools, handoffs, teams and connections.

use serde_json::json;

use crate::support::*;

/// Each agent's instructions are its name, and it answers `name(what it heard)`.
pub fn named(agents: &str, config: &str) -> (Mock, Project) {
    let mock = Mock::new(
        |request| match request.messages()[0].lines().next().unwrap() {
            "broken" => Reply::error(400, "no luck"),
            name => Reply::text(format!("{name}({})", request.last())),
        },
    );
    let agents: String = agents
        .split(' ')
        .map(|name| format!("[agents.{name}]\ninstructions = '{name}'\n"))
        .collect();
    let project = Project::new(&format!("{}{agents}{config}", mock.config()));
    (mock, project)
}

#[test]
fn every_example_runs() {
    let project = Project::example("agents");
    project.ok("check");
    for (name, expected) in [
        ("lead", "Then we wait until Monday.\n"),
        ("reception", "Nobody is here on Saturday to mend it.\n"),
        (
            "panel",
            "Friday gives users the weekend to try it.\n\n**sceptic**",
        ),
        ("brief", "Ship on Monday.\n"),
        (
            "debate",
            "optimist: Friday gives users the weekend to try it.\nsceptic: Nobody",
        ),
        ("writer", "the better day.\neditor: Ship on Monday.\n"),
    ] {
        has(
            project.ok(&format!("run --agent {name} 'Ship on Friday?'")),
            expected,
        );
    }
    let picked = project.ok("run --agent on_call 'Any risks?'");
    assert!(
        picked.contains("**sceptic**") && !picked.contains("optimist"),
        "{picked}"
    );
}

#[test]
fn the_chat_shows_who_speaks_and_the_debugger_one_tree() {
    let project = Project::example("agents");
    let mut screen = Screen::open(&project, "chat reception");
    screen
        .send("Friday?")
        .see("Agent: sceptic")
        .see("   sceptic\n   Nobody is here")
        .idle();
    screen
        .send("/new brief")
        .see("brief ·")
        .send("Friday?")
        .see("✓ panel/optimist")
        .see("   brief\n   Ship on Monday.")
        .idle();
    screen.press("F4").see("step editor");
    let tree: Vec<String> = project
        .run("session timeline --json")
        .lines()
        .iter()
        .map(|node| {
            format!(
                "{} {}",
                node["depth"],
                node["label"]
                    .as_str()
                    .unwrap()
                    .split([' ', ':'])
                    .next()
                    .unwrap()
            )
        })
        .collect();
    assert_eq!(
        tree.join(", "),
        "0 Friday?, 1 step, 2 step, 3 Friday?, 4 request, 2 step, 3 Friday?, 4 request, 1 step, 2 {\"optimist\", 3 request, 1 Ship"
    );
}

#[test]
fn an_agent_as_a_tool_has_fresh_or_shared_history() {
    let mock = Mock::new(|request| match request.tools().len() {
        0 => Reply::text(request.messages().join(" | ")),
        _ if request.follows_tool() => Reply::text("done"),
        _ => Reply::calls(&[
            ("fresh", json!({"message": "q"})),
            ("shared", json!({"message": "q"})),
        ]),
    });
    let config = "[agents]\ndefault.tools = ['*']\nhelper = {}\n[tools]\nfresh.agent = 'helper'\nshared = { agent = 'helper', history = 'shared' }";
    let project = Project::new(&(mock.config() + config));
    project.ok("run secret");
    assert_eq!(mock.last().messages()[2..], ["q", "secret\n\nq"]);
    assert_eq!(
        project
            .json("session list --json")
            .as_array()
            .unwrap()
            .len(),
        1
    );
    Screen::open(&project, "chat --resume").see("52 tokens");
}

#[test]
fn a_team_shares_its_settings_and_reports_each_member() {
    let teams = "[resources.rule]\ntext = 'A rule.'\n[teams]\nchain = { run = 'chain', members = ['a', 'b'], instructions = 'Shared.', tools = ['cmd'], resources = ['rule'] }\n\
        each = { run = 'sequential', members = ['a', 'broken', 'b'] }\nall = { members = ['a', 'broken'], require_all = true }";
    let (mock, project) = named("a b broken", teams);
    assert_eq!(project.ok("run x --agent chain"), "b(a(x))\n");
    assert!(
        mock.last().messages()[0].starts_with("b\n\nShared.")
            && mock.last().messages()[0].contains("A rule.")
            && mock.last().tools() == ["cmd"]
    );
    let output = project
        .run("run x --agent each --json")
        .expect(0)
        .events("done")[0]["output"]
        .clone();
    assert!(
        output["b"]["output"] == "b(x)"
            && output["broken"]["error"].to_string().contains("no luck")
            && output["a"]["duration_ms"].is_u64(),
        "{output}"
    );
    has(
        project.run("run x --agent all").expect(1).err,
        "error: broken: mock:m: HTTP 400",
    );
    has(
        named("a", "[teams]\nx.members = ['y']\ny.members = ['a', 'x']")
            .1
            .refused("check"),
        "x → y → x",
    );
}

#[test]
fn the_user_steps_into_a_dialogue() {
    let (release, released) = std::sync::mpsc::channel();
    let released = std::sync::Mutex::new(Some(released));
    let mock = Mock::new(move |request| match released.lock().unwrap().take() {
        Some(rest) => Reply::stream(
            std::iter::once(Reply::delta(json!({"content": "Let me think"}))).chain(rest),
        ),
        None => Reply::text(format!("turn {}", request.number)),
    });
    let project = Project::new(
        &(mock.config()
            + "[agents]\na = {}\nb = {}\n[teams.talk]\nrun = 'dialogue'\nmembers = ['a', 'b']\nturns = 3"),
    );
    let mut screen = Screen::open(&project, "chat talk");
    screen
        .send("Tea?")
        .see("● a #1")
        .see("Let me think")
        .send("Or coffee?")
        .see("queued: Or coffee?");
    release.send(Reply::ending()).unwrap();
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

#[test]
fn connections_forward_by_priority_and_as_context() {
    let connections = "[[connections]]\nfrom = 'a'\nto = 'b'\n[[connections]]\nfrom = 'a'\nto = 'c'\npriority = 1\ndelay = '10ms'\nfilter.matches.words = ['urgent']\n\
        [[connections]]\nfrom = 'a'\nto = 'c'\nas = 'context'";
    let (mock, project) = named("a b c", connections);
    assert_eq!(
        project.ok("run calm --agent a"),
        "a(calm)\nb: b(a: a(calm))\n"
    );
    assert_eq!(
        project.ok("run urgent --resume"),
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

#[test]
fn each_condition_ends_a_circle() {
    for (condition, requests) in [
        ("stop.messages = 2", 5),
        ("exit.tokens = 13", 3),
        ("exit.cost = 0.02", 5),
        ("exit = { and = [{ time = '1ms' }, { messages = 1 }] }", 3),
        ("stop.template = 'messages >= 1 and \"x\" in text'", 3),
        (
            "stop.or = [{ messages = 9 }, { program = ['grep', '-q', 'b(a'] }]",
            3,
        ),
    ] {
        let circle = format!(
            "[prices.'mock:m']\ninput = 1000\noutput = 1000\n[[connections]]\nfrom = 'b'\nto = 'a'\n[[connections]]\nfrom = 'a'\nto = 'b'\n{condition}"
        );
        let (mock, project) = named("a b", &circle);
        project.ok("run x --agent a");
        assert_eq!(mock.requests().len(), requests, "{condition}");
    }
}
