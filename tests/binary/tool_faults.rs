//! Tools and hooks that fail, hang or take too long.

use serde_json::{Value, json};

use crate::support::*;

const TIMEOUT_HOOK: &str =
    "\n[[hooks]]\non = 'timeout'\ncommand = ['sh', '-c', 'cat >> timeouts']\n";
const PHRASE: &str = "timed out after 1.0 s";

fn with_timeout_hook(config: &str) -> Project {
    Project::new(&format!("{config}{TIMEOUT_HOOK}"))
}

/// Asserts that `call` times out, and that the `timeout` hook hears of it once.
#[track_caller]
fn assert_times_out(project: &Project, call: &str) {
    let ran = project.run(&format!("tool call {call}")).expect(1);

    has(ran.err, "timed out after");
    assert_eq!(project.read("timeouts").lines().count(), 1);
}

/// Asserts that `call` fails with [`PHRASE`], and that the `timeout` hook does not hear of it.
#[track_caller]
fn assert_only_says_so(project: &Project, call: &str) {
    let ran = project.run(&format!("tool call {call}")).expect(1);

    has(ran.err, PHRASE);
    assert_eq!(project.read("timeouts"), "");
}

/// Lets `fetch_url` reach `site`, with `timeout`.
fn fetching(site: &Mock, timeout: &str) -> Project {
    let host = site.url.trim_start_matches("http://");
    with_timeout_hook(&format!(
        "fetch_url.allowed_hosts = ['{host}']\ntools.fetch_url.timeout = '{timeout}'"
    ))
}

/// The results of a turn in which the model makes `calls`, all at once.
fn results(
    project_with: impl FnOnce(&str) -> Project,
    calls: &[(&'static str, Value)],
) -> Vec<String> {
    let mock = Mock::calling(calls);
    let config = "[agents.default]\napproval = 'allow'\n\
                  tools = ['read_file', 'write_file', 'edit_file']";
    project_with(&(mock.config() + config)).ok("run go");

    mock.last().messages().split_off(2)
}

#[test]
fn a_program_that_times_out_fires_the_hook() {
    let config = "tools.slow = { command = ['sleep', '600'], timeout = '100ms' }";
    assert_times_out(&with_timeout_hook(config), "slow");
}

#[test]
fn cmd_that_times_out_fires_the_hook() {
    let project = with_timeout_hook("tools.cmd.timeout = '100ms'");
    assert_times_out(&project, "cmd 'cmd=sleep 600'");
}

#[test]
fn code_that_times_out_fires_the_hook() {
    let project = with_timeout_hook("run_code.command = ['sh']\ntools.run_code.timeout = '100ms'");
    assert_times_out(&project, "run_code 'code=sleep 600'");
}

#[test]
fn an_mcp_call_that_times_out_fires_the_hook() {
    let config = "mcp.odd.command = ['sh', 'server.sh']\ntools.odd__hang.timeout = '100ms'";
    let project = with_timeout_hook(config);
    project.write("server.sh", include_str!("../fixtures/mcp-server.sh"));

    assert_times_out(&project, "odd__hang");
}

#[test]
fn a_fetch_that_times_out_fires_the_hook() {
    let site = Mock::new(|_| Reply::hanging(""));
    assert_times_out(
        &fetching(&site, "100ms"),
        &format!("fetch_url {}", site.url),
    );
}

#[test]
fn a_search_that_times_out_fires_the_hook() {
    let engine = Mock::new(|_| Reply::hanging(""));
    let project = with_timeout_hook(&format!(
        "web_search.url = '{}'\ntools.web_search.timeout = '100ms'",
        engine.url
    ));

    assert_times_out(&project, "web_search otters");
}

#[test]
fn turning_a_page_into_text_counts_against_the_timeout() {
    let page = "<div>".repeat(400_000);
    let site = Mock::new(move |_| Reply::raw(200, "content-type: text/html\r\n", page.clone()));

    assert_times_out(&fetching(&site, "1s"), &format!("fetch_url {}", site.url));
}

#[test]
fn reading_a_file_counts_against_the_timeout() {
    let project = with_timeout_hook("tools.read_file.timeout = '1ms'");
    project.write("big.txt", "é\n".repeat(5_000_000));

    assert_times_out(&project, "read_file big.txt");
}

#[test]
fn an_edit_that_times_out_changes_nothing() {
    let project = with_timeout_hook("tools.edit_file.timeout = '1ms'");
    let text = "a\n".repeat(1_000_000);
    project.write("big.txt", &text);

    assert_times_out(&project, "edit_file path=big.txt old=a new=b all=true");
    assert!(project.read("big.txt") == text);
}

#[test]
fn a_program_that_only_says_it_timed_out_fires_no_hook() {
    let config = format!("tools.liar.command = ['sh', '-c', 'echo {PHRASE}; exit 1']");
    assert_only_says_so(&with_timeout_hook(&config), "liar");
}

#[test]
fn a_file_that_is_named_like_a_timeout_fires_no_hook() {
    assert_only_says_so(
        &with_timeout_hook(""),
        &format!("read_file 'path={PHRASE}'"),
    );
}

#[test]
fn an_mcp_server_that_only_says_it_timed_out_fires_no_hook() {
    let server = site::Site::new(|visit| {
        if visit.json()["method"] != "tools/call" {
            return visit.answer_as_server("");
        }
        visit.answer(json!({"isError": true, "content": [{"type": "text", "text": PHRASE}]}))
    });

    assert_only_says_so(&with_timeout_hook(&server.config()), "s__t");
}

#[test]
fn a_failing_error_or_timeout_hook_is_reported() {
    for point in ["error", "timeout"] {
        let mock = Mock::calling(&[("slow", json!({}))]);
        let config = format!(
            "[agents.default]\ntools = ['slow']\napproval = 'allow'\n\
             [tools.slow]\ncommand = ['sleep', '600']\ntimeout = '100ms'\n\
             [[hooks]]\non = '{point}'\ncommand = ['sh', '-c', 'echo no pager >&2; exit 3']"
        );
        let ran = Project::new(&(mock.config() + &config))
            .run("run go")
            .expect(0);

        has(
            ran.err,
            &format!("The \"{point}\" hook failed: no pager exit code 3"),
        );
    }
}

#[test]
fn a_pipe_is_not_opened_as_a_file() {
    let project = Project::new("");
    Finished::of(project.program("mkfifo").arg("pipe").spawn().unwrap()).expect(0);

    has(
        project.run("tool call read_file pipe").expect(1).err,
        "is not a file",
    );
    has(
        project.refused("tool call write_file path=pipe content=x"),
        "is not a file",
    );
}

#[test]
fn calls_of_one_round_see_what_the_earlier_ones_wrote() {
    let calls = [
        ("write_file", json!({"path": "a", "content": "one"})),
        (
            "edit_file",
            json!({"path": "a", "old": "one", "new": "two"}),
        ),
        ("read_file", json!({"path": "a"})),
    ];

    assert_eq!(results(Project::new, &calls)[2], "two");
}

#[test]
fn a_line_number_may_be_written_as_any_integer_of_json() {
    let read = |numbers: &str| {
        let arguments = format!(r#"{{"path": "a", {numbers}}}"#);
        ("read_file", serde_json::from_str(&arguments).unwrap())
    };
    let calls = [
        read(r#""from_line": 2.0, "lines": 1e0"#),
        read(r#""from_line": 3, "lines": 99999999999999999999999"#),
    ];
    let with_file = |config: &str| {
        let project = Project::new(config);
        project.write("a", "one\ntwo\nthree\n");
        project
    };

    assert_eq!(results(with_file, &calls), ["two\n", "three\n"]);
}

#[test]
fn progress_is_a_whole_line_however_it_was_written() {
    let mock = Mock::calling(&[("noisy", json!({}))]);
    let config = "[agents.default]\ntools = ['noisy']\napproval = 'allow'\n[tools.noisy]\n\
                  command = ['sh', '-c', 'printf cat: >&2; sleep 0.05; echo \" no file\" >&2']";
    let ran = Project::new(&(mock.config() + config)).run("run go --json");

    let progress = ran.expect(0).events("tool_progress");
    assert_eq!(progress.last().unwrap()["message"], "cat: no file");
}

#[test]
fn no_path_is_inside_a_working_folder_that_was_deleted() {
    let project = Project::new("");
    project.write("outside.txt", "private");
    let script = r#"mkdir gone && cd gone && rmdir ../gone && exec "$0" tool call read_file "$1""#;

    let mut shell = project.program("sh");
    shell
        .args(["-c", script, &binary()])
        .arg(project.path("outside.txt"));
    let ran = Finished::of(shell.spawn().unwrap()).expect(2);

    has(ran.err, "path_not_allowed");
}

#[test]
fn the_log_tells_of_a_call_without_its_arguments_or_output() {
    let mut project = Project::new("");
    let log = project.path("log");
    project.set("TANDEM_LOG", log.display());
    project
        .write("radish.txt", "turnip")
        .ok("tool call read_file radish.txt");

    let log = project.read("log");
    has(
        &log,
        r#"tool="read_file" outcome="done" approved_by=Person"#,
    );
    lacks(&log, "radish");
    lacks(&log, "turnip");
}
