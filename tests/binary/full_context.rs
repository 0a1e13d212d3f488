//! A context that fills up, with a model that takes 24,000 bytes.

use serde_json::json;

use crate::support::*;

const LIMIT: usize = 24_000;
const OVERFLOW: &str = "Your input exceeds the context window of this model.";
const BIG_TOOL: &str = "[agents.default]\ntools = ['big']\n[tools.big]\napproval = 'allow'\n\
    parameters.properties.lines = {}\ncommand = ['seq', '{{ lines }}']\n";

fn size(request: &Request) -> usize {
    request.chat["messages"].to_string().len()
}

/// Refuses what is too large with `error`, summarises when asked to, and otherwise gives `reply`.
fn small_model(
    error: &'static str,
    reply: impl Fn(&Request) -> String + Send + Sync + 'static,
) -> Mock {
    Mock::new(move |request| {
        let delta = match () {
            _ if size(request) > LIMIT => return Reply::error(400, error),
            _ if request.messages()[0].starts_with("Summarise") => {
                Reply::delta(json!({"content": "GIST"}))
            }
            _ => reply(request),
        };
        Reply::stream([delta, Reply::ending_with("stop", size(request) / 4)])
    })
}

fn ok(_: &Request) -> String {
    Reply::delta(json!({"content": "ok"}))
}

fn refusals(mock: &Mock) -> usize {
    mock.requests()
        .iter()
        .filter(|request| size(request) > LIMIT)
        .count()
}

fn long_turn(number: usize) -> String {
    let resume = if number == 0 { "" } else { "--resume" };
    format!("run 'turn {number}: {}' {resume}", "word ".repeat(1000))
}

#[test]
fn an_overflow_is_mended_by_a_summary_whether_or_not_it_names_the_window() {
    for error in [OVERFLOW, "prompt is too long: 6300 tokens > 6000 maximum"] {
        let mock = small_model(error, ok);
        let project = Project::new(&mock.config());

        let said: String = (0..6)
            .map(|number| project.run(&long_turn(number)).expect(0).err)
            .collect();

        has(said, "the earlier turns are summarised");
        has(&mock.last().messages()[0], "GIST");
        has(project.ok("session show"), "turn 0: word");
    }
}

#[test]
fn a_known_window_is_kept_to_without_any_refusal() {
    let listed = small_model(OVERFLOW, ok)
        .listing(200, json!({"data": [{"id": "m", "context_length": 6000}]}));
    let configured = small_model(OVERFLOW, ok);

    for (mock, more) in [
        (listed, ""),
        (configured, "[models.'mock:m']\ncontext_window = 6000"),
    ] {
        let project = Project::new(&(mock.config() + more));
        (0..8).for_each(|number| drop(project.ok(&long_turn(number))));

        assert_eq!(refusals(&mock), 0);
        has(&mock.last().messages()[0], "GIST");
    }
}

#[test]
fn older_results_are_shortened_within_the_turn_and_the_latest_stays_whole() {
    let mock = small_model(OVERFLOW, |request| match request.roles().len() {
        ..13 => Reply::call_deltas(&[("big", json!({"lines": 1200}))]),
        _ => ok(request),
    });
    let project = Project::new(&(mock.config() + BIG_TOOL));

    has(
        project.run("run go").expect(0).err,
        "older tool results are shortened",
    );

    has(&mock.last().messages()[2], "[cut: this is the first");
    assert!(mock.last().last().ends_with("1199\n1200"));
}

#[test]
fn one_result_that_is_larger_than_the_window_is_cut_to_fit() {
    let mock = small_model(OVERFLOW, |request| match request.follows_tool() {
        false => Reply::call_deltas(&[("big", json!({"lines": 15_000}))]),
        true => ok(request),
    });
    let project = Project::new(&(mock.config() + BIG_TOOL));

    has(
        project.run("run go").expect(0).err,
        "the latest tool results are shortened",
    );

    has(mock.last().last(), "\n1000\n");
    has(project.ok("session show"), "\n15000\n");
}

#[test]
fn a_long_turn_is_summarised_and_keeps_its_prompt() {
    let mock = small_model(OVERFLOW, |request| match request.number {
        ..12 => Reply::call_deltas(&[("big", json!({"lines": 1, "notes": "word ".repeat(600)}))]),
        _ => ok(request),
    });
    let project = Project::new(&(mock.config() + BIG_TOOL));

    has(
        project.run("run 'my own words'").expect(0).err,
        "this turn's earlier steps are summarised",
    );

    let opening = &mock.last().messages()[0];
    assert!(
        opening.starts_with("my own words") && opening.ends_with("GIST"),
        "{opening}"
    );
}

#[test]
fn a_message_that_can_never_fit_fails_alone_and_compacts_in_pieces() {
    let mock = small_model(OVERFLOW, ok);
    let project = Project::new(&mock.config());
    let lines: String = (0..8000)
        .map(|number| format!("line {number}.\n"))
        .collect();

    has(
        project.pipe(&lines, "run").expect(1).err,
        "does not fit the model's context",
    );
    assert_eq!(project.ok("run next --resume"), "ok\n");

    let fitting = mock
        .requests()
        .into_iter()
        .filter(|request| size(request) <= LIMIT);
    let read: String = fitting.map(|request| request.last()).collect();
    assert!(lines.lines().all(|line| read.contains(line)));
}

#[test]
fn a_summary_that_never_ends_is_cut_and_one_that_was_all_thinking_is_asked_again() {
    for (cut_text, expected) in [
        ("on and ".repeat(2000), "on and on"),
        (String::new(), "GIST"),
    ] {
        let mock = Mock::on(Api::Chat, move |request| {
            match request.body.get("max_tokens") {
                Some(_) => Reply::stream([
                    Reply::delta(json!({"content": cut_text})),
                    Reply::ending_with("length", 9),
                ]),
                None => Reply::text("GIST"),
            }
        });
        let project = Project::new(&mock.config());
        project.ok("run one");
        project.ok("run two --resume");

        has(project.ok("session compact"), expected);
    }
}

#[test]
fn a_call_whose_own_arguments_do_not_fit_is_summarised_once() {
    let mock = small_model(OVERFLOW, |request| match request.number {
        0 => Reply::call_deltas(&[("big", json!({"lines": 1, "notes": "word ".repeat(6000)}))]),
        _ => ok(request),
    });

    let ran = Project::new(&(mock.config() + BIG_TOOL))
        .run("run go")
        .expect(0);

    assert_eq!(
        (&*ran.out, ran.err.matches("are summarised").count()),
        ("ok\n", 1)
    );
}

#[test]
fn summaries_count_against_a_turns_limits() {
    let mock = small_model(OVERFLOW, ok);
    let project = Project::new(&(mock.config() + "[agents.default]\nlimits.turn_tokens = 1000"));
    project.pipe(&"word ".repeat(20_000), "run").expect(1);

    has(
        project.run("run next --resume").expect(1).err,
        "limits.turn_tokens",
    );

    assert_eq!(mock.requests().len() - refusals(&mock), 1);
}

#[test]
fn a_hook_sees_the_requests_for_a_summary_too() {
    let mock = small_model(OVERFLOW, ok);
    let project = Project::new(
        &(mock.config() + "[[hooks]]\non = 'before_request'\ncommand = ['sed', 's/sesame/xxx/g']"),
    );
    project.ok("run sesame");
    project.ok("run two --resume");

    project.ok("session compact");

    has(mock.last().last(), "xxx");
    lacks(mock.last().body, "sesame");
}

#[test]
fn a_typed_calls_input_is_never_cut() {
    let mock = small_model(OVERFLOW, ok);

    let ran = Project::new(&mock.config())
        .pipe(&"word ".repeat(6000), "cast")
        .expect(1);

    assert_eq!((&*ran.out, mock.requests().len()), ("", 1));
}

#[test]
fn the_screen_shows_how_full_the_context_is() {
    let mock = Mock::new(|request| Reply::stream([ok(request), Reply::ending_with("stop", 2996)]));
    let project = Project::new(&(mock.config() + "[models.'mock:m']\ncontext_window = 6000"));

    Screen::open(&project, "")
        .send("hi")
        .see("context 50%")
        .send("/usage")
        .see("Context: 3000 of 6000 tokens")
        .quit();
    Screen::open(&project, "chat --resume").see("context 50%");
}
