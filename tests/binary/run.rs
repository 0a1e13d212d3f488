//! `tandem run`: its input, its output, and the course of a turn.

use serde_json::json;

use crate::support::*;

#[test]
fn json_events_tell_the_whole_turn() {
    let mock = Mock::calling(&[weather_in("Lyon")]);

    let ran = Project::with_model(&mock, &allowed_weather())
        .run("run hi --json")
        .expect(0);

    let types = [
        "usage",
        "tool_call",
        "tool_started",
        "tool_result",
        "text",
        "usage",
        "done",
    ];
    let result = json!({
        "type": "tool_result",
        "id": "call_0",
        "name": "weather",
        "ok": true,
        "output": "drizzle in Lyon",
    });
    assert_eq!(values_at(&ran.lines(), "/type"), types);
    assert_eq!(ran.event("tool_result"), result);
    assert_eq!(ran.event("done")["output"], "Tool said: drizzle in Lyon");
}

#[test]
fn json_events_end_with_done_even_without_a_prompt() {
    let project = Project::with_model(&Mock::echo(), "");

    let events = project.run("run --json").expect(2).lines();

    assert_eq!(events.last().unwrap()["type"], "done");
}

#[test]
fn the_prompt_may_come_from_a_pipe() {
    let project = Project::with_model(&Mock::echo(), "");

    assert_eq!(
        project.pipe("piped\n", "run").expect(0).out,
        "Echo 0: piped\n"
    );
}

#[test]
fn piped_text_follows_the_prompt_and_attaches_nothing() {
    let project = Project::with_model(&Mock::echo(), "");

    let ran = project.pipe("@config.toml", "run 'Sum up:'").expect(0);

    assert_eq!(ran.out, "Echo 0: Sum up:\n\n@config.toml\n");
}

#[test]
fn calls_run_side_by_side() {
    let mock = Mock::calling(&[
        ("meet", json!({"me": "a", "other": "b"})),
        ("meet", json!({"me": "b", "other": "a"})),
    ]);
    // Each call ends only once the other has begun.
    let config = r#"
        [agents.default]
        tools = ["meet"]
        [tools.meet]
        approval = "allow"
        parameters.properties = { me = {}, other = {} }
        command = [
          "sh", "-c", "touch $0; until [ -e $1 ]; do sleep 0.02; done; echo met $1",
          "{{ me }}", "{{ other }}",
        ]
    "#;

    Project::with_model(&mock, config).ok("run go");

    assert_eq!(mock.last().tool_results(), ["met b", "met a"]);
}

#[test]
fn each_mistake_in_a_call_goes_back_to_the_model() {
    let mock = Mock::calling(&[
        ("fails", json!({})),
        ("wether", json!({})),
        ("weather", json!({"city": 1})),
        weather_in("Lyon"),
    ]);
    let failing_tool = r#"
        [tools.fails]
        approval = "allow"
        command = ["sh", "-c", "echo tried; exit 3"]
    "#;

    Project::with_model(&mock, &format!("{WEATHER}{failing_tool}")).ok("run go");

    let reasons = [
        "tried\nexit code 3",
        "did you mean `weather`?",
        "`city` must be text",
        "needs approval",
    ];
    has_each(&mock.last().tool_results(), &reasons);
}

#[test]
fn an_output_schema_gives_a_value_at_the_second_try() {
    let mock = Mock::first_then(|| Reply::text("seven"), r#"{"n": 7}"#);
    let config = r#"
        [modes.count]
        output = { type = "object", required = ["n"] }
    "#;

    let output = Project::with_model(&mock, config).ok("run hi --mode count");

    assert_eq!(output, "{\"n\":7}\n");
}

#[test]
fn a_limit_on_rounds_stops_a_loop() {
    let mock = Mock::new(|_| Reply::call("nothing", json!({})));
    let project = Project::with_model(&mock, "[agents.default]\nlimits.rounds = 3");

    has(project.fails("run hi"), "stopped after 3 rounds");
}

#[test]
fn a_closed_pipe_is_a_quiet_exit() {
    let endless = Mock::new(|_| Reply::stream(std::iter::repeat(Reply::text_delta("more\n"))));
    let project = Project::with_model(&endless, "");
    project.task(LABELS, 3000);

    for command in ["run hi", "task export t", "task export t --format csv"] {
        let mut child = project.spawn(command);
        drop(child.stdout.take());

        assert_eq!(Finished::of(child).expect(0).err, "", "{command}");
    }
}
