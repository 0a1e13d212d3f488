//! A context that fills up, with a model that takes 24,000 bytes.

use serde_json::json;

use crate::support::*;

const MOST_BYTES: usize = 24_000;
const BYTES_PER_TOKEN: usize = 4;
const OVERFLOW: &str = "Your input exceeds the context window of this model.";
const KNOWN_WINDOW: &str = "[models.'mock:m']\ncontext_window = 6000";
const BIG_TOOL: &str = r#"
[agents.default]
tools = ["big"]
[tools.big]
approval = "allow"
parameters.properties.lines = {}
command = ["seq", "{{ lines }}"]
"#;

fn size(request: &Request) -> usize {
    request.chat["messages"].to_string().len()
}

fn fits(request: &Request) -> bool {
    size(request) <= MOST_BYTES
}

/// Refuses what is too large with `error`, summarises as `GIST`, and otherwise streams `delta`.
fn small_model(
    error: &'static str,
    delta: impl Fn(&Request) -> String + Send + Sync + 'static,
) -> Mock {
    Mock::new(move |request| {
        if !fits(request) {
            return Reply::error(400, error);
        }

        let delta = if request.asks_for_summary() {
            Reply::text_delta("GIST")
        } else {
            delta(request)
        };
        Reply::stream([
            delta,
            Reply::ending_with("stop", size(request) / BYTES_PER_TOKEN),
        ])
    })
}

fn say_ok(_: &Request) -> String {
    Reply::text_delta("ok")
}

fn words(count: usize) -> String {
    "word ".repeat(count)
}

fn requests_that_fit(mock: &Mock) -> Vec<Request> {
    mock.requests().into_iter().filter(fits).collect()
}

/// Runs a session whose turns each take a fifth of the window. Returns its notices.
fn long_session(project: &Project, turns: usize) -> String {
    let mut notices = project.notices(&format!("run 'turn 0: {}'", words(1000)));
    for number in 1..turns {
        notices += &project.notices(&format!("run 'turn {number}: {}' --resume", words(1000)));
    }
    notices
}

fn two_turns(project: &Project, first: &str) {
    project.ok(&format!("run {first}"));
    project.ok("run two --resume");
}

#[test]
fn an_overflow_is_mended_by_a_summary_whether_or_not_it_names_the_window() {
    for error in [OVERFLOW, "prompt is too long: 6300 tokens > 6000 maximum"] {
        let mock = small_model(error, say_ok);
        let project = Project::with_model(&mock, "");

        let notices = long_session(&project, 6);

        has(notices, "the earlier turns are summarised");
        has(mock.last().first(), "GIST");
        has(project.ok("session show"), "turn 0: word");
    }
}

#[test]
fn a_window_from_the_list_of_models_is_kept_to_without_any_refusal() {
    let listing = json!({"data": [{"id": "m", "context_length": 6000}]});
    let mock = small_model(OVERFLOW, say_ok).listing(200, listing);

    long_session(&Project::with_model(&mock, ""), 8);

    assert!(mock.requests().iter().all(fits));
    has(mock.last().first(), "GIST");
}

#[test]
fn a_window_from_the_configuration_is_kept_to_without_any_refusal() {
    let mock = small_model(OVERFLOW, say_ok);

    long_session(&Project::with_model(&mock, KNOWN_WINDOW), 8);

    assert!(mock.requests().iter().all(fits));
    has(mock.last().first(), "GIST");
}

#[test]
fn older_results_are_shortened_within_the_turn_and_the_latest_stays_whole() {
    let mock = small_model(OVERFLOW, |request| match request.tool_results().len() {
        ..6 => Reply::call_deltas(&[("big", json!({"lines": 1200}))]),
        _ => say_ok(request),
    });

    let notices = Project::with_model(&mock, BIG_TOOL).notices("run go");

    has(notices, "older tool results are shortened");
    has(&mock.last().tool_results()[0], "[cut: this is the first");
    assert!(mock.last().last().ends_with("1199\n1200"));
}

#[test]
fn one_result_that_is_larger_than_the_window_is_cut_to_fit() {
    let mock = small_model(OVERFLOW, |request| match request.number {
        0 => Reply::call_deltas(&[("big", json!({"lines": 15_000}))]),
        _ => say_ok(request),
    });
    let project = Project::with_model(&mock, BIG_TOOL);

    let notices = project.notices("run go");

    has(notices, "the latest tool results are shortened");
    has(mock.last().last(), "\n1000\n");
    has(project.ok("session show"), "\n15000\n");
}

#[test]
fn a_long_turn_is_summarised_and_keeps_its_prompt() {
    let mock = small_model(OVERFLOW, |request| match request.number {
        ..12 => Reply::call_deltas(&[("big", json!({"lines": 1, "notes": words(600)}))]),
        _ => say_ok(request),
    });

    let notices = Project::with_model(&mock, BIG_TOOL).notices("run 'my own words'");

    has(notices, "this turn's earlier steps are summarised");
    let opening = mock.last().first();
    assert!(opening.starts_with("my own words"), "{opening}");
    assert!(opening.ends_with("GIST"), "{opening}");
}

#[test]
fn a_message_that_can_never_fit_fails_alone_and_compacts_in_pieces() {
    let mock = small_model(OVERFLOW, say_ok);
    let project = Project::with_model(&mock, "");
    let message: String = (0..8000)
        .map(|number| format!("line {number}.\n"))
        .collect();

    has(
        project.pipe(&message, "run").expect(1).err,
        "does not fit the model's context",
    );
    assert_eq!(project.ok("run next --resume"), "ok\n");

    let read_by_model: String = requests_that_fit(&mock).iter().map(Request::last).collect();
    assert_eq!(
        message.lines().find(|line| !read_by_model.contains(line)),
        None
    );
}

/// The output of `session compact` with a model that reaches its limit after `text`, and that says
/// `GIST` where it has no limit.
fn summary_when_cut_off_after(text: String) -> String {
    let mock = Mock::on(Api::Chat, move |request| {
        match request.body.get("max_tokens") {
            Some(_) => Reply::cut_off(&text),
            None => Reply::text("GIST"),
        }
    });
    let project = Project::with_model(&mock, "");
    two_turns(&project, "one");

    project.ok("session compact")
}

#[test]
fn a_summary_that_never_ends_is_cut() {
    has(
        summary_when_cut_off_after("on and ".repeat(2000)),
        "on and on",
    );
}

#[test]
fn a_summary_that_was_all_thinking_is_asked_for_again() {
    has(summary_when_cut_off_after(String::new()), "GIST");
}

#[test]
fn a_call_whose_own_arguments_do_not_fit_is_summarised_once() {
    let mock = small_model(OVERFLOW, |request| match request.number {
        0 => Reply::call_deltas(&[("big", json!({"lines": 1, "notes": words(6000)}))]),
        _ => say_ok(request),
    });

    let ran = Project::with_model(&mock, BIG_TOOL).run("run go").expect(0);

    assert_eq!(ran.out, "ok\n");
    assert_eq!(ran.err.matches("are summarised").count(), 1);
}

#[test]
fn summaries_count_against_a_turns_limits() {
    let mock = small_model(OVERFLOW, say_ok);
    let project = Project::with_model(&mock, "[agents.default]\nlimits.turn_tokens = 1000");
    project.pipe(&words(20_000), "run").expect(1);

    let error = project.fails("run next --resume");

    has(error, "limits.turn_tokens");
    assert_eq!(requests_that_fit(&mock).len(), 1);
}

#[test]
fn a_hook_sees_the_requests_for_a_summary_too() {
    let mock = small_model(OVERFLOW, say_ok);
    let hook = r#"
        [[hooks]]
        on = "before_request"
        command = ["sed", "s/sesame/xxx/g"]
    "#;
    let project = Project::with_model(&mock, hook);
    two_turns(&project, "sesame");

    project.ok("session compact");

    assert!(mock.last().asks_for_summary());
    has(mock.last().last(), "xxx");
    lacks(mock.last().body, "sesame");
}

#[test]
fn a_typed_calls_input_is_never_cut() {
    let mock = small_model(OVERFLOW, say_ok);

    let ran = Project::with_model(&mock, "")
        .pipe(&words(6000), "cast")
        .expect(1);

    assert_eq!(ran.out, "");
    assert_eq!(mock.request_count(), 1);
}

#[test]
fn the_screen_shows_how_full_the_context_is() {
    let mock =
        Mock::new(|request| Reply::stream([say_ok(request), Reply::ending_with("stop", 2996)]));
    let project = Project::with_model(&mock, KNOWN_WINDOW);
    let mut screen = Screen::open(&project, "");

    screen.send("hi").see("context 50%");
    screen.send("/usage").see("Context: 3000 of 6000 tokens");
    screen.quit();

    Screen::open(&project, "chat --resume").see("context 50%");
}
