//! Flows.

use serde_json::{Value, json};

use crate::{support::*, teams::named};

#[test]
fn steps_run_side_by_side_branch_and_join() {
    let flow = r#"
        [tools.meet]
        command = ["sh", "-c", "touch $0; until [ -e $1 ]; do sleep 0.02; done; echo $0", "{{ me }}", "{{ other }}"]
        parameters = "{me: str, other: str}"
        approval = "allow"
        [flows.inner]
        steps = [{ name = "only", agent = "b" }]
        [flows.f]
        steps = [
          { name = "left", tool = "meet", input = { me = "l", other = "r" } },
          { name = "right", tool = "meet", input = { me = "r", other = "l" } },
          { name = "taken", flow = "inner", when = "left.output == 'l'", input = "{{ input }} {{ right.output }}" },
          { name = "untaken", agent = "broken", when = "left.output != 'l'" },
          { name = "after", agent = "broken", needs = ["untaken"] },
          { name = "join", agent = "a", input = "{{ taken.output or untaken.output }}" },
        ]
    "#;
    let (_mock, project) = named("a b broken", flow);
    assert_eq!(
        project.ok("run '{{ 7 * 7 }}' --agent f"),
        "a(b({{ 7 * 7 }} r))\n"
    );
    has(project.ok("session timeline"), "step after: skipped");
}

#[test]
fn for_each_loops_retries_and_timeouts() {
    let flows = r#"
        [tools]
        alone = { command = ["sh", "-c", "mkdir busy && sleep 0.05 && rmdir busy && echo $0", "{{ n }}"], parameters = "{n: int}", approval = "allow" }
        flaky = { command = ["sh", "-c", "echo >> tries; [ $(wc -l < tries) -gt 2 ] && echo worked"], approval = "allow" }
        stuck = { command = ["sleep", "600"], approval = "allow" }
        asks = { command = ["true"] }
        [flows]
        each = { input = "list[int]", steps = [{ name = "s", tool = "alone", for_each = "input", concurrency = 1 }] }
        again = { steps = [{ name = "s", agent = "a", input = "{{ previous or input }}", until = "output | length > 9" }] }
        bounded = { output = "s", steps = [{ name = "s", agent = "a", until = "false", max_loops = 2 }, { name = "t", tool = "flaky", retries = 2 }] }
        slow = { steps = [{ name = "s", tool = "stuck", timeout = "100ms" }] }
        guarded = { steps = [{ name = "s", tool = "asks" }] }
    "#;
    let (mock, project) = named("a", flows);
    assert_eq!(
        project.json("run '[3, 1, 2]' --agent each"),
        json!(["3", "1", "2"])
    );
    has(
        project.refused("run '[true]' --agent each"),
        "the input of `each`: `[0]` must be a whole number",
    );
    assert_eq!(project.ok("run x --agent again"), "a(a(a(x)))\n");
    assert_eq!(
        (
            project.ok("run x --agent bounded").as_str(),
            mock.requests().len(),
            project.read("tries").len()
        ),
        ("a(x)\n", 5, 3)
    );
    has(
        project.run("run x --agent slow").expect(1).err,
        "s: timed out after 100 ms",
    );
    has(
        project.run("run x --agent guarded").expect(1).err,
        "needs approval",
    );
    Screen::open(&project, "chat guarded")
        .send("x")
        .see("Run asks?")
        .press("y")
        .see("✓ s");
}

#[test]
fn a_step_starts_on_each_item_while_its_list_still_streams() {
    let (rest, awaited) = std::sync::mpsc::channel();
    let awaited = std::sync::Mutex::new(Some(awaited));
    let mock = Mock::new(move |request| match request.last().as_str() {
        "go" => Reply::stream(
            std::iter::once(Reply::delta(json!({"content": r#"{"rows": ["one", "tw"#})))
                .chain(awaited.lock().unwrap().take().unwrap()),
        ),
        item => {
            // The list ends only after its first item has been started on.
            let _ = rest.send(Reply::delta(json!({"content": r#"o"]}"#})) + &Reply::ending());
            Reply::text(item.to_uppercase())
        }
    });
    let flow = "[agents.lister]\noutput = '{rows: list[str]}'\n[flows.f]\nsteps = [{ name = 'list', agent = 'lister' },\n\
        { name = 'shout', agent = 'default', for_each = 'list.output.rows', stream = true }]";
    assert_eq!(
        (
            Project::new(&(mock.config() + flow)).json("run go --agent f"),
            mock.requests().len()
        ),
        (json!(["ONE", "TWO"]), 3)
    );
}

#[test]
fn a_flow_killed_half_way_repeats_no_finished_step() {
    let mock = Mock::new(|request| {
        if request.number == 1 {
            Reply::hanging("")
        } else {
            Reply::text(format!("({})", request.last()))
        }
    });
    let flow = "[flows.f]\nsteps = [{ name = 'one', agent = 'default' }, { name = 'two', agent = 'default', input = '{{ one.output }}' }]";
    let project = Project::new(&(mock.config() + flow));
    let mut child = project.spawn("run x --agent f");
    eventually(|| mock.requests().len() == 2, String::new);
    child.kill().unwrap();
    child.wait().unwrap();
    assert_eq!(
        [project.ok("run --resume"), project.ok("run --resume")],
        ["((x))\n"; 2]
    );
    assert_eq!(
        mock.requests()
            .iter()
            .map(|request| request.last())
            .collect::<Vec<_>>(),
        ["x", "(x)", "(x)"]
    );
}

#[test]
fn the_example_extracts_has_people_verify_and_reports() {
    let project = Project::example("verify");
    let waiting = project
        .run("run --agent minutes 'Venue by 3 May; budget by 10 May.' --json")
        .expect(75);
    let session: Value = waiting.events("done")[0]["session"].clone();
    project.run(&format!("run --resume {session}")).expect(75);
    let mut screen = Screen::open(&project, "annotate deadlines");
    for settled in 1..=2 {
        if screen
            .see("The model's guess")
            .text()
            .contains("due   1 May")
        {
            screen.press("Tab").write("10 May").press("^s");
        } else {
            screen.press("Enter");
        }
        screen.see(&format!("{settled} of 2 settled"));
    }
    screen.quit();
    assert_eq!(
        project.ok(&format!("run --resume {session}")),
        "The venue is due on 3 May, and the budget on 10 May.\n"
    );
    assert_eq!(
        project
            .ok(&format!("session timeline {session}"))
            .matches("step extract")
            .count(),
        1
    );
}

#[test]
fn check_finds_mistakes_before_anything_runs() {
    let known = "[functions.count]\nparameters = '{n: int, unit: str}'\n[agents.shaped]\noutput = '{n: str, rows: list[int]}'\n[flows.f]\n";
    for (steps, expected) in [
        ("{ name = 's', agent = 'shapde' }", "did you mean `shaped`?"),
        (
            "{ name = 's', agent = 'a', input = '{{ frist.output }}' }, { name = 'first', agent = 'a' }",
            "did you mean `first`?",
        ),
        (
            "{ name = 's', agent = 'a', needs = ['t'] }, { name = 't', agent = 'a', input = '{{ s.output }}' }",
            "cycle (s → t → s)",
        ),
        (
            "{ name = 's', agent = 'shaped' }, { name = 't', agent = 'a', input = '{{ s.output.row }}' }",
            "did you mean `rows`?",
        ),
        (
            "{ name = 's', agent = 'shaped' }, { name = 't', function = 'count', input = '{{ s.output }}' }",
            "in `n`, it is text, and a number is wanted",
        ),
        (
            "{ name = 's', function = 'count', input = { n = 1 } }",
            "lacks `unit`",
        ),
        (
            "{ name = 's', agent = 'a' }, { name = 't', agent = 'a', for_each = 's.output' }",
            "`s.output` is not a list",
        ),
    ] {
        let (mock, project) = named("a", &format!("{known}steps = [{steps}]"));
        has(project.refused("check"), expected);
        has(
            project.refused("run x --agent f"),
            "config.toml:12: the step",
        );
        assert!(mock.requests().is_empty());
    }
}

#[test]
fn a_flow_that_waits_for_people_goes_on_from_the_screen() {
    let project = Project::example("verify");
    let mut screen = Screen::open(&project, "chat minutes");
    screen
        .send("The venue is booked by 3 May; the budget is due on 10 May.")
        .see("/continue")
        .idle();
    screen
        .press("F3")
        .see("deadlines")
        .press("Enter")
        .see("0 of 2")
        .see("venue")
        .press("Enter")
        .see("1 of 2");
    screen
        .press("Enter")
        .see("2 of 2")
        .press("F2")
        .send("/continue")
        .see("✓ report");
}
