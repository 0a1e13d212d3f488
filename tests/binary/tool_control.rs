//! Which tools a model gets, how they run, and the hooks around them.

use serde_json::json;

use crate::support::*;

#[test]
fn sets_groups_names_and_capabilities_decide_what_is_offered() {
    let mock = Mock::calling(&[("repo", json!({"action": "log", "arguments": {"n": 2}}))]);
    let config = r#"
        [agents.default]
        tools = ["basics", "net"]
        [agents.online]
        tools = ["net"]
        capabilities = ["network"]
        [toolsets]
        basics = ["repo", "read_file"]
        [tools]
        log = { command = ["echo", "{{ n }} commits"], parameters = "{n: int}", approval = "allow" }
        push = { command = ["true"], approval = "deny" }
        repo = { subtools = ["log", "push"] }
        read_file = { name = "open", description = "Opens it" }
        net = { command = ["true"], requires = ["network"] }
    "#;
    let project = Project::new(&(mock.config() + config));
    assert_eq!(project.ok("run go"), "Tool said: 2 commits\n");
    assert_eq!(
        (
            mock.last().tools(),
            &mock.last().chat["tools"][0]["function"]["description"]
        ),
        (vec!["open", "repo"], &json!("Opens it"))
    );
    for (flags, expected) in [
        ("--agent online", &["net"][..]),
        ("--agent online --tool cmd", &["net", "cmd"]),
        ("--only-tool log", &["log"]),
    ] {
        project.ok(&format!("run go {flags}"));
        assert_eq!(mock.last().tools(), expected, "{flags}");
    }
    has(
        project
            .run(r#"tool call repo '{"action": "push"}'"#)
            .expect(1)
            .err,
        "denies",
    );
    has(project.refused("tool call lgo"), "did you mean `log`?");
    assert_eq!(
        project.json("tool list --agent online --json")[0]["name"],
        "net"
    );
    Screen::open(&project, "")
        .send("/with-only log")
        .send("one")
        .see("unknown tool")
        .idle()
        .send("two")
        .see("2 commits");
}

#[test]
fn fixed_arguments_and_values_never_reach_the_model() {
    let mock = Mock::calling(&[
        ("query", json!({"sql": "count", "tenant": "other"})),
        ("guarded", json!({})),
    ]);
    let config = r#"
        [agents.default]
        tools = ["*"]
        values = { tenant = "acme-42" }
        [tools.query]
        command = ["sh", "-c", "echo $0 $1 $2 > ran", "{{ sql }}", "{{ tenant }}", "{{ values.region }}"]
        parameters = "{sql: str, tenant: str}"
        fixed = { tenant = "{{ values.tenant }}" }
        approval = "allow"
        [tools.guarded]
        command = ["echo", "{{ values.tenant }}"]
    "#;
    let project = Project::new(&(mock.config() + config));
    project.ok("run go --set region=north-7");
    assert_eq!(project.read("ran"), "count acme-42 north-7\n");
    lacks(&mock.last().chat["tools"], "tenant");
    ["acme-42", "north-7"]
        .iter()
        .for_each(|value| lacks(&mock.last().body, value));
}

#[test]
fn timeouts_locks_caps_progress_and_strictness() {
    let calls = [
        ("alone", json!({})),
        ("alone", json!({})),
        ("slow", json!({})),
        ("long", json!({})),
        ("exact", json!({"n": null})),
        ("exact", json!({"x": 1})),
    ];
    let mock = Mock::calling(&calls);
    let config = r#"
        [agents.default]
        tools = ["*"]
        approval = "allow"
        [tools]
        alone = { command = ["sh", "-c", "mkdir busy && sleep 0.1 && rmdir busy && echo alone"], lock = "disk" }
        slow = { command = ["sh", "-c", "echo halfway >&2; sleep 600"], timeout = "1s" }
        long = { command = ["seq", "1000"], max_output = 4 }
        exact = { command = ["cat"], strict = true, parameters = { type = "object", properties.n.type = "integer" } }
    "#;
    let ran = Project::new(&(mock.config() + config))
        .run("run go --json")
        .expect(0);
    let told = [
        "alone",
        "alone",
        "halfway\ntimed out after 1.0 s",
        "1\n2\n\n[cut: this is the first 4 of 3892 bytes]",
        "{}",
        "invalid arguments: `x` is not a field here",
    ];
    assert_eq!(mock.last().messages()[2..], told);
    assert_eq!(ran.events("tool_progress")[0]["message"], "halfway");

    // Only OpenAI's strict dialect makes every field required.
    if matches!(mock.last().api, Some(Api::Chat | Api::Responses)) {
        let exact = &mock.last().chat["tools"][3]["function"];
        assert_eq!(
            (&exact["strict"], &exact["parameters"]["required"]),
            (&json!(true), &json!(["n"]))
        );
    }
}

#[test]
fn an_answer_for_the_session_covers_that_tool_or_that_prefix_only() {
    let mock = Mock::new(|request| match request.last().split_once(' ') {
        _ if request.follows_tool() => {
            Reply::text(format!("Reply {}: {}", request.number, request.last()))
        }
        Some(("run", line)) => Reply::calls(&[("cmd", json!({"cmd": line}))]),
        _ => Reply::calls(&[("weather", json!({"city": "Lyon"}))]),
    });
    let project = Project::new(&format!(
        "{}{}",
        mock.config(),
        WEATHER.replace("\"*\"", "\"*\", \"cmd\"")
    ));
    let mut screen = Screen::open(&project, "");
    screen
        .send("run echo one 1")
        .see("cmd_not_allowed")
        .see("`cmd echo one`")
        .press("^y")
        .see("Reply 1: one 1")
        .idle();
    screen
        .send("run echo one 2")
        .see("Reply 3: one 2")
        .idle()
        .send("run echo two")
        .see("Run cmd?")
        .press("n")
        .idle();
    screen
        .send("run echo one /")
        .see("path_not_allowed")
        .lose("Ctrl+Y always")
        .press("n")
        .idle();
    screen
        .send("rain?")
        .see("Run weather?")
        .press("^x")
        .idle()
        .send("rain?")
        .see("Reply 11: The user has refused this for the whole session");
}

#[test]
fn hooks_observe_rewrite_and_veto() {
    let mock = Mock::calling(&[
        ("weather", json!({"city": "Lyon"})),
        ("weather", json!({"city": "Area 51"})),
        ("slow", json!({})),
    ]);
    let hook = |on: &str, when: &str, script: &str| {
        format!(
            "[[hooks]]\non = '{on}'\nwhen = {{ {when} }}\ncommand = ['sh', '-c', '''{script}''']\n"
        )
    };
    let hooks = [
        hook(
            "before_turn",
            "words = ['forbidden']",
            "echo not today; exit 1",
        ),
        hook("before_turn", "", r#"sed 's/4111/XXXX/'"#),
        hook("before_request", "", r#"echo '{"system": "Added."}' "#),
        hook(
            "before_call",
            "words = ['Lyon']",
            r#"echo '{"arguments": {"city": "Nice"}}' "#,
        ),
        hook(
            "before_call",
            "words = ['Area']",
            "echo off limits >&2; exit 1",
        ),
        hook("after_call", "tool = 'weather'", "sed s/drizzle/sun/"),
        hook(
            "after_request",
            "words = ['Tool said']",
            r#"echo '{"text": "Censored"}' "#,
        ),
        hook("after_turn", "", "cat > turn.json"),
        hook("timeout", "", "cat > timeout.json"),
        hook("error", "", "cat >> errors.json"),
    ];
    let slow = "approval = 'allow'\n[tools.slow]\ncommand = ['sleep', '600']\ntimeout = '50ms'\napproval = 'allow'\n";
    let project = Project::new(&format!(
        "{}{WEATHER}{slow}{}",
        mock.config(),
        hooks.concat()
    ));
    assert_eq!(project.ok("run 'card 4111'"), "Censored\n");
    assert_eq!(
        mock.last().messages(),
        [
            "Added.",
            "card XXXX",
            "",
            "sun in Nice",
            "vetoed by a hook: off limits exit code 1",
            "timed out after 50 ms"
        ]
    );
    has(project.read("turn.json"), "\"output\":\"Censored\"");
    has(project.read("timeout.json"), "\"tool\":\"slow\"");
    has(
        project.run("run forbidden").expect(1).err,
        "vetoed by a hook: not today",
    );
    assert_eq!(
        (
            mock.requests().len(),
            project.read("errors.json").lines().count()
        ),
        (2, 2)
    );
}
