//! The built-in tools.

use serde_json::json;

use crate::support::*;

/// Commands and files are confined to the folder `root`.
const ROOTS: &str = "[cmd]\nallowed_roots = ['root']\n";

/// Has `root/note`, which says `inside`.
fn with_root(model: &str) -> Project {
    let project = Project::new(&format!("{model}{ROOTS}"));
    project.write("root/note", "inside");
    project
}

#[test]
fn a_wildcard_offers_no_built_in_tool() {
    let project = Project::new(&format!("{ROOTS}[agents.all]\ntools = ['*']"));

    assert_eq!(project.json("tool list --agent all --json"), json!([]));
}

#[test]
fn cmd_runs_what_is_listed_and_tells_the_model_why_not_otherwise() {
    let mock = Mock::calling(&[
        ("cmd", json!({"cmd": "cat note"})),
        ("cmd", json!({"cmd": "touch made"})),
        ("cmd", json!({"cmd": "ls", "workdir": ".."})),
        ("cmd", json!({"cmd": "cat note > made"})),
    ]);
    let project = with_root(&mock.config());

    project.ok("run go --tool cmd");

    let expected = [
        "inside",
        "cmd_not_allowed",
        "workdir_not_allowed",
        "there is no shell",
    ];
    has_each(&mock.last().tool_results(), &expected);
    assert!(!project.path("root/made").exists());
}

#[test]
fn a_person_may_run_a_command_that_is_not_listed() {
    let project = with_root("");

    project.ok(r#"tool call cmd '{"cmd": "touch made"}'"#);

    assert!(project.path("root/made").exists());
}

#[test]
fn a_persons_command_stays_in_the_roots() {
    let error = with_root("").fails(r#"tool call cmd '{"cmd": "cat ../config.toml"}'"#);

    has(error, "path_not_allowed");
}

#[test]
fn an_edit_shows_its_diff_and_keeps_the_files_line_ends() {
    let edit = json!({"path": "a.txt", "old": "two\nthree", "new": "2\n3"});
    let mock = Mock::calling(&[("edit_file", edit)]);
    let project = with_root(&(mock.config() + "[agents.default]\ntools = ['edit_file']\n"));
    project.write("root/a.txt", "one\r\ntwo\r\nthree\r\n");
    let mut screen = Screen::open(&project, "");

    screen.send("go").see("-two").see("+2");
    screen.press("y").see("Tool said");

    assert_eq!(project.read("root/a.txt"), "one\r\n2\r\n3\r\n");
}

#[test]
fn an_edit_must_match_exactly_once() {
    let project = with_root("");
    project.write("root/b.txt", "x x");

    let refusal = project.refused("tool call edit_file path=b.txt old=x new=y");

    has(refusal, "2 times");
    assert_eq!(project.read("root/b.txt"), "x x");
}

#[test]
fn write_file_makes_the_folders_that_it_needs() {
    let project = with_root("");

    project.ok("tool call write_file path=deep/b.txt 'content=x x'");

    assert_eq!(project.read("root/deep/b.txt"), "x x");
}

#[test]
fn read_file_reads_a_range_of_lines() {
    let project = with_root("");
    project.write("root/a.txt", "one\r\ntwo\r\nthree\r\n");

    assert_eq!(
        project.ok("tool call read_file path=a.txt from_line=2 lines=1"),
        "two\n"
    );
}

#[test]
fn files_stay_in_the_roots_even_through_a_link() {
    let project = with_root("");
    std::os::unix::fs::symlink("..", project.path("root/up")).unwrap();

    has(
        project.refused("tool call read_file ../config.toml"),
        "path_not_allowed",
    );
    has(
        project.refused("tool call write_file path=up/escaped content=x"),
        "path_not_allowed",
    );

    assert!(!project.path("escaped").exists());
}

/// Fetches `url` in a project that allows the address of `site`, and no other private one.
fn fetch(site: &Mock, url: &str) -> Finished {
    let host = site.url.trim_start_matches("http://");
    let config = format!(
        r#"
        [fetch_url]
        allowed_hosts = ["{host}"]
        max_bytes = 5000
        [tools.fetch_url]
        timeout = "2s"
        "#
    );

    Project::new(&config).run(&format!("tool call fetch_url {url}"))
}

fn redirect_to(location: &str) -> Reply {
    Reply::raw(302, &format!("location: {location}\r\n"), "")
}

#[test]
fn a_page_is_fetched_through_a_redirect_as_text() {
    const PAGE: &str = "<script>hidden()</script><p>Fish &amp; chips</p>";
    let site = Mock::new(|request| match request.path() {
        "/page" => Reply::raw(200, "content-type: text/html\r\n", PAGE),
        _ => redirect_to("/page"),
    });

    assert_eq!(fetch(&site, &site.url).expect(0).out, "Fish & chips\n");
}

#[test]
fn an_endless_page_is_cut() {
    let site = Mock::new(|_| Reply::stream(std::iter::repeat("x".repeat(1000))));

    has(fetch(&site, &site.url).expect(0).out, "[cut at 5000 bytes]");
}

#[test]
fn a_page_that_stalls_times_out() {
    let site = Mock::new(|_| Reply::hanging(""));

    has(fetch(&site, &site.url).expect(1).err, "timed out");
}

#[test]
fn a_private_address_is_refused_by_number_by_name_and_behind_a_redirect() {
    let private = Mock::new(|_| Reply::raw(200, "", "private"));
    let target = private.url.clone();
    let site = Mock::new(move |_| redirect_to(&target));
    let by_name = private.url.replace("127.0.0.1", "localhost");

    for url in [&private.url, &by_name, &site.url] {
        has(fetch(&site, url).expect(1).err, "is a private address");
    }

    assert_eq!(site.request_count(), 1);
    assert_eq!(private.request_count(), 0);
}

#[test]
fn search_asks_the_configured_server() {
    let result = json!({"title": "Otters", "url": "u", "content": "hold hands"});
    let engine = Mock::new(move |_| Reply::json(200, &json!({"results": [result]})));
    let mock = Mock::calling(&[("web_search", json!({"query": "sea otter"}))]);
    let config = r#"
        [agents.default]
        tools = ["web_search"]
        approval = "allow"
        [web_search]
        url = "ENGINE"
    "#;

    let output = Project::with_model(&mock, &config.replace("ENGINE", &engine.url)).ok("run go");

    has(output, "hold hands");
    has(engine.last().head, "get /search?q=sea+otter&format=json ");
}

/// The model runs code, for an agent that allows every call. There is no sandbox.
fn running_code() -> Project {
    let mock = Mock::calling(&[("run_code", json!({"code": "echo $((6 * 7))"}))]);
    let config = r#"
        [agents.default]
        tools = ["run_code"]
        approval = "allow"
        [run_code]
        command = ["sh"]
    "#;
    Project::with_model(&mock, config)
}

#[test]
fn code_without_a_sandbox_is_refused_where_nobody_can_approve_it() {
    has(running_code().ok("run go"), "no_sandbox");
}

#[test]
fn code_without_a_sandbox_runs_once_it_is_approved() {
    let project = running_code();
    let mut screen = Screen::open(&project, "");

    screen.send("go").see("no_sandbox").see("echo $((6 * 7))");

    screen.press("y").see("Tool said: 42");
}

fn asking_for_a_size() -> Project {
    let question = json!({"question": "Which size?", "options": ["small", "large"]});
    let mock = Mock::calling(&[("ask_user", question)]);
    Project::with_model(&mock, "[agents.default]\ntools = ['ask_user']")
}

#[test]
fn ask_user_shows_a_form() {
    let project = asking_for_a_size();
    let mut screen = Screen::open(&project, "");

    screen.send("go").see("default asks");
    insta::assert_snapshot!("question", screen.snapshot());

    screen.press("2 Enter").see("Tool said: large").idle();
}

#[test]
fn a_question_can_be_declined() {
    let project = asking_for_a_size();
    let mut screen = Screen::open(&project, "");

    screen.send("go").see("Esc decline").press("Esc");

    screen.see("Tool said: The user gave no answer");
}

#[test]
fn a_question_gets_no_answer_where_nobody_is_there() {
    has(asking_for_a_size().ok("run go"), "gave no answer");
}
