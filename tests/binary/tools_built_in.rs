//! The built-in tools.

use serde_json::json;

use crate::support::*;

#[test]
fn cmd_runs_what_is_listed_and_says_why_not_otherwise() {
    let commands = [
        json!({"cmd": "cat note"}),
        json!({"cmd": "touch made"}),
        json!({"cmd": "ls", "workdir": ".."}),
        json!({"cmd": "cat note > made"}),
    ];
    let mock = Mock::calling(&commands.map(|arguments| ("cmd", arguments)));
    let project = Project::new(
        &(mock.config()
            + "[agents.default]\ntools = ['cmd']\n[agents.all]\ntools = ['*']\n[cmd]\nallowed_roots = ['root']"),
    );
    project.write("root/note", "inside").ok("run go");
    let expected = [
        "inside",
        "cmd_not_allowed",
        "workdir_not_allowed",
        "there is no shell",
    ];
    mock.last().messages()[2..]
        .iter()
        .zip(expected)
        .for_each(|(result, part)| has(result, part));
    assert!(!project.path("root/made").exists());

    project.ok(r#"tool call cmd '{"cmd": "touch made"}'"#);
    assert!(project.path("root/made").exists());
    has(
        project
            .run(r#"tool call cmd '{"cmd": "cat ../config.toml"}'"#)
            .expect(1)
            .err,
        "path_not_allowed",
    );
    assert_eq!(project.json("tool list --agent all --json"), json!([]));
}

#[test]
fn files_stay_in_the_roots_and_a_change_shows_its_diff() {
    let mock = Mock::calling(&[(
        "edit_file",
        json!({"path": "a.txt", "old": "two\nthree", "new": "2\n3"}),
    )]);
    let project = Project::new(
        &(mock.config()
            + "[agents.default]\ntools = ['edit_file']\n[cmd]\nallowed_roots = ['root']"),
    );
    project.write("root/a.txt", "one\r\ntwo\r\nthree\r\n");
    Screen::open(&project, "")
        .send("go")
        .see("-two")
        .see("+2")
        .press("y")
        .see("Tool said");
    assert_eq!(project.read("root/a.txt"), "one\r\n2\r\n3\r\n");
    project.ok("tool call write_file path=deep/b.txt 'content=x x'");
    assert_eq!(
        project.ok("tool call read_file path=a.txt from_line=2 lines=1"),
        "2\n"
    );
    has(
        project.refused("tool call edit_file path=deep/b.txt old=x new=y"),
        "2 times",
    );
    std::os::unix::fs::symlink("..", project.path("root/up")).unwrap();
    for call in [
        "read_file ../config.toml",
        "write_file path=up/escaped content=x",
    ] {
        has(
            project.refused(&format!("tool call {call}")),
            "path_not_allowed",
        );
    }
}

#[test]
fn a_page_is_fetched_as_text_and_private_addresses_are_refused() {
    let private = Mock::new(|_| Reply::raw(200, "", "private"));
    let elsewhere = private.url.clone();
    let site = Mock::new(
        move |request| match request.head.split(' ').nth(1).unwrap() {
            "/moved" => Reply::raw(302, "location: /page\r\n", ""),
            "/away" => Reply::raw(302, &format!("location: {elsewhere}\r\n"), ""),
            "/endless" => Reply::stream(std::iter::repeat("x".repeat(1000))),
            "/stalled" => Reply::hanging(""),
            _ => Reply::raw(
                200,
                "content-type: text/html\r\n",
                "<script>hidden()</script><p>Fish &amp; chips</p>",
            ),
        },
    );
    let project = Project::new(&format!(
        "[fetch_url]\nallowed_hosts = ['{}']\nmax_bytes = 5000\n[tools.fetch_url]\ntimeout = '2s'",
        &site.url[7..]
    ));
    let fetch = |url: String| project.run(&format!("tool call fetch_url {url}"));
    assert_eq!(fetch(format!("{}/moved", site.url)).out, "Fish & chips\n");
    has(
        fetch(format!("{}/endless", site.url)).out,
        "[cut at 5000 bytes]",
    );
    has(
        fetch(format!("{}/stalled", site.url)).expect(1).err,
        "timed out",
    );
    for url in [
        private.url.clone(),
        private.url.replace("127.0.0.1", "localhost"),
        format!("{}/away", site.url),
    ] {
        has(fetch(url).expect(1).err, "is a private address");
    }
    assert!(private.requests().is_empty());
}

#[test]
fn search_asks_the_configured_server_and_code_always_needs_approval() {
    let engine = Mock::new(|_| {
        Reply::raw(
            200,
            "",
            json!({"results": [{"title": "Otters", "url": "u", "content": "hold hands"}]})
                .to_string(),
        )
    });
    let mock = Mock::calling(&[
        ("web_search", json!({"query": "sea otter"})),
        ("run_code", json!({"code": "echo $((6 * 7))"})),
    ]);
    let config = format!(
        "[agents.default]\ntools = ['web_search', 'run_code']\napproval = 'allow'\n[web_search]\nurl = '{}'\n[run_code]\ncommand = ['sh']",
        engine.url
    );
    let project = Project::new(&(mock.config() + &config));
    has(project.ok("run go"), "no_sandbox");
    has(&mock.last().messages()[2], "hold hands");
    has(engine.last().head, "get /search?q=sea+otter&format=json ");
    Screen::open(&project, "")
        .send("go")
        .see("no_sandbox")
        .see("echo $((6 * 7))")
        .press("y")
        .see("Tool said: 42");
}

#[test]
fn ask_user_shows_a_form() {
    let mock = Mock::calling(&[(
        "ask_user",
        json!({"question": "Which size?", "options": ["small", "large"]}),
    )]);
    let project = Project::new(&(mock.config() + "[agents.default]\ntools = ['ask_user']"));
    let mut screen = Screen::open(&project, "");
    screen.send("go").see("default asks");
    insta::assert_snapshot!(screen.snapshot());
    screen
        .press("2 Enter")
        .see("Tool said: large")
        .idle()
        .send("again")
        .see("Esc decline")
        .press("Esc")
        .see("Tool said: The user gave no answer");
    has(project.ok("run go"), "gave no answer");
}
