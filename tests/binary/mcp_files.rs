//! Servers from other programs' JSON files, where servers run, and `tandem check --start`.

use serde_json::{Value, json};

use crate::support::*;

/// Has `server.sh`, whose tool `t` tells the script's arguments and `$PLOT`, each in `<>`.
fn with_telling_server(config: &str) -> Project {
    let project = Project::with_server("", "");
    project.write("config.toml", config);
    project.script("t", r#"say "$(printf '<%s>' "$@" "$PLOT")""#);
    project
}

/// With `entry` as the server `s` of `.mcp.json`.
fn with_entry(entry: Value) -> Project {
    let project = with_telling_server("mcp_files = ['.mcp.json']");
    project.write(".mcp.json", json!({"mcpServers": {"s": entry}}).to_string());
    project
}

#[test]
fn variables_and_defaults_are_filled_in_everywhere() {
    let mut project = with_entry(json!({
        "command": "${SHELL_NAME:-sh}",
        "args": ["server.sh", "${BED}", "${env:BED}", "${EMPTY:-a b}", "${NONE:-${BED}}", "$BED"],
        "env": {"PLOT": "${NONE:-}7"},
    }));
    project.set("BED", "kale").set("EMPTY", "");

    assert_eq!(
        project.ok("tool call s__t"),
        "<kale><kale><a b><kale><$BED><7>\n"
    );
}

#[test]
fn a_command_may_have_its_arguments_in_one_string() {
    let command = "PLOT=1 sh server.sh 'a b' ${BED} ${NONE:-c d}";
    let mut project = with_entry(json!({"command": command, "args": [8]}));
    project.set("BED", "it's kale");

    assert_eq!(
        project.ok("tool call s__t"),
        "<a b><it's kale><c d><8><1>\n"
    );
}

#[test]
fn arguments_can_use_the_entrys_own_variables() {
    let project = with_entry(json!({
        "command": "sh",
        "args": ["server.sh", "${PLOT}"],
        "env": {"PLOT": "${ROW}"},
        "envFile": ".env",
    }));
    project.write(".env", "ROW=north");

    assert_eq!(project.ok("tool call s__t"), "<north><north>\n");
}

#[test]
fn a_program_may_have_a_space_in_its_path() {
    let project = with_entry(json!({"command": "./my tools/sh", "args": ["server.sh", "a"]}));
    std::fs::create_dir(project.path("my tools")).unwrap();
    std::os::unix::fs::symlink("/bin/sh", project.path("my tools/sh")).unwrap();

    assert_eq!(project.ok("tool call s__t"), "<a><>\n");
}

#[test]
fn an_editors_file_has_comments_and_paths_from_the_project() {
    let file = r#"{
        // The garden
        "servers": {"s": {
            "type": "stdio", "command": "sh", "args": ["${workspaceFolder}/server.sh", "a"],
            "cwd": "beds", "envFile": ".env",
        }},
    }"#;
    let project = with_telling_server("mcp_files = ['.vscode/mcp.json']");
    project.write(".vscode/mcp.json", file);
    project.write(".env", "# Plots\nexport PLOT=\"north\"");
    std::fs::create_dir(project.path("beds")).unwrap();

    assert_eq!(project.ok("tool call s__t"), "<a><north>\n");
    assert!(project.read("starts.log").ends_with("/beds\n"));
}

#[test]
fn what_cannot_start_is_named_and_leaves_the_configuration_usable() {
    let cases = [
        (
            json!({"command": "sh", "args": ["${BED}"]}),
            "set the variable BED",
        ),
        (
            json!({"command": "sh", "env": {"KEY": "${input:key}"}}),
            "only an editor can fill in `${input:key}`",
        ),
        (
            json!({"command": "cd beds && sh"}),
            "`&&` in its `command` needs a shell",
        ),
        (
            json!({"command": "sh server.sh 2>/dev/null"}),
            "`2>/dev/null` in its `command` needs a shell",
        ),
        (json!({"command": "sh", "cwd": "beds"}), "its `cwd`"),
        (
            json!({"type": "ws", "url": "ws://127.0.0.1"}),
            r#""type": "ws" is not supported"#,
        ),
    ];

    for (entry, reason) in cases {
        let project = with_entry(entry);

        has(project.ok("check"), &format!(".mcp.json: {reason}"));
        has(project.fails("tool call s__t"), reason);
    }
}

#[test]
fn a_wrong_entry_is_refused_without_its_values() {
    let project = with_entry(json!({"command": "sh", "env": ["sesame"]}));

    let refusal = project.refused("check");

    has(
        &refusal,
        ".mcp.json:1: the server `s`: `env` must be an object of strings",
    );
    lacks(&refusal, "sesame");
}

#[test]
fn a_shells_script_keeps_its_own_variables() {
    let config = r#"
        [mcp.s]
        command = ["sh", "-c", "bed=kale; sh server.sh ${bed:-none}"]
    "#;

    assert_eq!(
        with_telling_server(config).ok("tool call s__t"),
        "<kale><>\n"
    );
}

#[test]
fn a_server_can_run_in_the_working_folder() {
    let project = with_entry(json!({"command": "sh ${HOME}/server.sh"}));
    project.write(
        "config.toml",
        "mcp_files = ['.mcp.json']\nmcp.s.in_working_folder = true",
    );
    std::fs::create_dir(project.path("beds")).unwrap();

    let mut call = project.command("tool call s__t");
    call.current_dir(project.path("beds"));
    Finished::of(call.spawn().unwrap()).expect(0);

    assert!(project.read("starts.log").ends_with("/beds\n"));
}

#[test]
fn check_starts_servers_only_when_asked() {
    let project = Project::with_server("", "");

    project.ok("check");
    assert_eq!(project.starts(), 0);

    project.ok("check --start");
    assert_eq!(project.starts(), 1);
}

#[test]
fn check_reports_what_a_server_prints() {
    let project = Project::with_server("", "");
    let noisy = r#"echo Ready; echo '{"level":30}'; echo dusty >&2; answer '{"tools":[]}'"#;
    project.script("tools/list", noisy);

    let report = project.ok("check --start");
    let json_report = project.json("check --start --json");

    has(
        &report,
        "ok       MCP server s: 0 tools, revision 2025-11-25\n",
    );
    has(
        &report,
        "stderr   s: dusty\nstray    s: Ready\nstray    s: {\"level\":30}\n",
    );
    assert_eq!(json_report["servers"][0]["stderr"], json!(["dusty"]));
}

#[test]
fn check_fails_for_a_server_that_does_not_start() {
    let project = Project::with_server("", "");
    project.script(
        "initialize",
        "echo Traceback >&2; printf 'No module beds' >&2; exit 3",
    );

    let ran = project.run("check --start").expect(2);

    has(ran.out, "stderr   s: Traceback\n");
    has(
        ran.err,
        "it stopped before it answered (exit code 3; its last stderr: No module beds)",
    );
}
