//! Flows: the order of their steps, loops and retries, waiting and resuming.

use serde_json::json;

use crate::support::*;

#[test]
fn steps_run_side_by_side() {
    // Each step ends only once the other has begun.
    let config = r#"
        [tools.meet]
        command = [
          "sh", "-c", "touch $0; until [ -e $1 ]; do sleep 0.02; done; echo $0",
          "{{ me }}", "{{ other }}",
        ]
        parameters = "{me: str, other: str}"
        approval = "allow"
        [flows.f]
        steps = [
          { name = "left", tool = "meet", input = { me = "l", other = "r" } },
          { name = "right", tool = "meet", input = { me = "r", other = "l" } },
          { name = "join", agent = "a", input = "{{ left.output }} {{ right.output }}" },
        ]
    "#;
    let (_mock, project) = named_agents(&["a"], config);

    assert_eq!(project.ok("run go --agent f"), "a(l r)\n");
}

#[test]
fn a_branch_that_is_not_taken_is_skipped_and_the_join_goes_on() {
    let config = r#"
        [flows.f]
        steps = [
          { name = "first", agent = "a" },
          { name = "taken", agent = "b", when = "first.output == 'a(x)'", input = "y" },
          { name = "untaken", agent = "broken", when = "first.output != 'a(x)'" },
          { name = "after", agent = "broken", needs = ["untaken"] },
          { name = "join", agent = "a", input = "{{ taken.output or untaken.output }}" },
        ]
    "#;
    let (_mock, project) = named_agents(&["a", "b", "broken"], config);

    assert_eq!(project.ok("run x --agent f"), "a(b(y))\n");
    has(project.ok("session timeline"), "step after: skipped");
}

#[test]
fn an_input_passes_into_an_inner_flow_and_is_never_read_as_a_template() {
    let config = r#"
        [flows]
        inner.steps = [{ name = "only", agent = "a" }]
        f.steps = [{ name = "s", flow = "inner", input = "{{ input }}!" }]
    "#;
    let (_mock, project) = named_agents(&["a"], config);

    assert_eq!(
        project.ok("run '{{ 7 * 7 }}' --agent f"),
        "a({{ 7 * 7 }}!)\n"
    );
}

/// The tool fails if it runs twice at once.
const ONE_AT_A_TIME: &str = r#"
[tools.alone]
command = ["sh", "-c", "mkdir busy && sleep 0.05 && rmdir busy && echo $0", "{{ n }}"]
parameters = "{n: int}"
approval = "allow"
[flows.f]
input = "list[int]"
steps = [{ name = "s", tool = "alone", for_each = "input", concurrency = 1 }]
"#;

#[test]
fn for_each_keeps_the_order_and_its_concurrency() {
    let (_mock, project) = named_agents(&[], ONE_AT_A_TIME);

    assert_eq!(
        project.json("run '[3, 1, 2]' --agent f"),
        json!(["3", "1", "2"])
    );
}

#[test]
fn an_input_of_the_wrong_type_is_refused() {
    let (_mock, project) = named_agents(&[], ONE_AT_A_TIME);

    let refusal = project.refused("run '[true]' --agent f");

    has(refusal, "the input of `f`: `[0]` must be a whole number");
}

#[test]
fn a_step_loops_until_its_condition_holds() {
    let config = r#"
        [[flows.f.steps]]
        name = "s"
        agent = "a"
        input = "{{ previous or input }}"
        until = "output | length > 9"
    "#;
    let (mock, project) = named_agents(&["a"], config);

    assert_eq!(project.ok("run x --agent f"), "a(a(a(x)))\n");
    assert_eq!(mock.request_count(), 3);
}

#[test]
fn a_loop_ends_after_max_loops() {
    let config = r#"
        [flows.f]
        steps = [{ name = "s", agent = "a", until = "false", max_loops = 2 }]
    "#;
    let (mock, project) = named_agents(&["a"], config);

    assert_eq!(project.ok("run x --agent f"), "a(x)\n");
    assert_eq!(mock.request_count(), 2);
}

#[test]
fn a_step_that_fails_is_retried() {
    let config = r#"
        [tools.flaky]
        command = ["sh", "-c", "echo >> tries; [ $(wc -l < tries) -gt 2 ] && echo worked"]
        approval = "allow"
        [flows.f]
        steps = [{ name = "s", tool = "flaky", retries = 2 }]
    "#;
    let (_mock, project) = named_agents(&[], config);

    assert_eq!(project.ok("run x --agent f"), "worked\n");
    assert_eq!(project.read("tries").lines().count(), 3);
}

#[test]
fn a_flow_can_name_the_step_that_gives_its_output() {
    let config = r#"
        [flows.f]
        output = "first"
        steps = [{ name = "first", agent = "a" }, { name = "last", agent = "b" }]
    "#;
    let (mock, project) = named_agents(&["a", "b"], config);

    assert_eq!(project.ok("run x --agent f"), "a(x)\n");
    assert_eq!(mock.request_count(), 2);
}

#[test]
fn a_step_fails_at_its_timeout() {
    let config = r#"
        [tools.stuck]
        command = ["sleep", "600"]
        approval = "allow"
        [flows.f]
        steps = [{ name = "s", tool = "stuck", timeout = "100ms" }]
    "#;
    let (_mock, project) = named_agents(&[], config);

    has(
        project.fails("run x --agent f"),
        "s: timed out after 100 ms",
    );
}

const NEEDS_APPROVAL: &str = r#"
[tools.asks]
command = ["true"]
[flows.f]
steps = [{ name = "s", tool = "asks" }]
"#;

#[test]
fn a_step_that_needs_approval_fails_where_nobody_can_give_it() {
    let (_mock, project) = named_agents(&[], NEEDS_APPROVAL);

    has(project.fails("run x --agent f"), "needs approval");
}

#[test]
fn a_step_that_needs_approval_asks_on_the_screen() {
    let (_mock, project) = named_agents(&[], NEEDS_APPROVAL);
    let mut screen = Screen::open(&project, "chat f");

    screen.send("x").see("Run asks?");
    screen.press("y").see("✓ s");
}

#[test]
fn a_step_starts_on_each_item_while_its_list_still_streams() {
    let (list, rest_of_list) = PausedReply::new(r#"{"rows": ["one", "tw"#);
    let mock = Mock::new(move |request| match request.last().as_str() {
        "go" => list.take().unwrap(),
        "one" => {
            // The list ends only after its first item has been started on.
            rest_of_list
                .send(Reply::text_delta(r#"o"]}"#) + &Reply::ending())
                .unwrap();
            Reply::text("ONE")
        }
        item => Reply::text(item.to_uppercase()),
    });
    let config = r#"
        [agents.lister]
        output = "{rows: list[str]}"
        [flows.f]
        steps = [
          { name = "list", agent = "lister" },
          { name = "shout", agent = "default", for_each = "list.output.rows", stream = true },
        ]
    "#;

    let output = Project::with_model(&mock, config).json("run go --agent f");

    assert_eq!(output, json!(["ONE", "TWO"]));
    assert_eq!(mock.request_count(), 3);
}

#[test]
fn a_flow_killed_half_way_repeats_no_finished_step() {
    let mock = Mock::new(|request| match request.number {
        1 => Reply::hanging(""),
        _ => Reply::text(format!("({})", request.last())),
    });
    let config = r#"
        [flows.f]
        steps = [
          { name = "one", agent = "default" },
          { name = "two", agent = "default", input = "{{ one.output }}" },
        ]
    "#;
    let project = Project::with_model(&mock, config);

    let child = project.spawn("run x --agent f");
    mock.wait_for_requests(2);
    kill(child);

    // The first resume finishes the flow, and the second only repeats its output.
    assert_eq!(project.ok("run --resume"), "((x))\n");
    assert_eq!(project.ok("run --resume"), "((x))\n");
    let asked: Vec<String> = mock.requests().iter().map(Request::last).collect();
    assert_eq!(asked, ["x", "(x)", "(x)"]);
}

/// Verifies the example's two deadlines, which come in either order. One guess is wrong.
fn verify_deadlines(screen: &mut Screen) {
    for settled in 1..=2 {
        let is_wrong = screen
            .see("The model's guess")
            .text()
            .contains("due   1 May");
        if is_wrong {
            screen.press("Tab").write("10 May").press("^s");
        } else {
            screen.press("Enter");
        }
        screen.see(&format!("{settled} of 2 settled"));
    }
}

#[test]
fn the_example_extracts_has_people_verify_and_reports() {
    let project = Project::example("verify");

    // The flow waits for people, however often it is resumed.
    let started = project.run("run --agent minutes 'Venue by 3 May; budget by 10 May.' --json");
    let session = started.expect(PENDING_EXIT).event("done")["session"].take();
    let resume = format!("run --resume {session}");
    project.run(&resume).expect(PENDING_EXIT);

    let mut screen = Screen::open(&project, "annotate deadlines");
    verify_deadlines(&mut screen);
    screen.quit();

    assert_eq!(
        project.ok(&resume),
        "The venue is due on 3 May, and the budget on 10 May.\n"
    );
    let timeline = project.ok(&format!("session timeline {session}"));
    assert_eq!(timeline.matches("step extract").count(), 1);
}

#[test]
fn a_flow_that_waits_for_people_goes_on_from_the_screen() {
    let project = Project::example("verify");
    let mut screen = Screen::open(&project, "chat minutes");
    screen.turn(
        "The venue is booked by 3 May; the budget is due on 10 May.",
        "/continue",
    );

    screen.press("F3").see("› deadlines");
    screen.press("Enter").see("0 of 2").see("venue");
    screen.press("Enter").see("1 of 2");
    screen.press("Enter").see("2 of 2");

    screen.press("F2").send("/continue").see("✓ report");
}
