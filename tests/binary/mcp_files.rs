//! Servers from other programs' JSON files, where servers run, and `tandem check --start`.

use serde_json::{Value, json};

use crate::support::*;

/// With `entry` as the server `s` of `file`. Its tool tells its arguments and `$PLOT`.
fn listed(file: &str, entry: Value) -> Project {
    let project = Project::with_server("", "");
    project.write("config.toml", format!("mcp_files = ['{file}']"));
    project.write(file, json!({"mcpServers": {"s": entry}}).to_string());
    project.script("t", r#"say "$(printf '<%s>' "$@" "$PLOT")""#);
    project
}

#[test]
fn variables_and_defaults_are_filled_in_everywhere() {
    let arguments = [
        "server.sh",
        "${BED}",
        "${env:BED}",
        "${EMPTY:-a b}",
        "${NONE:-${BED}}",
        "$BED",
    ];
    let entry =
        json!({"command": "${SHELL_NAME:-sh}", "args": arguments, "env": {"PLOT": "${NONE:-}7"}});
    let mut project = listed(".mcp.json", entry);
    project.set("BED", "kale").set("EMPTY", "");
    assert_eq!(
        project.ok("tool call s__t"),
        "<kale><kale><a b><kale><$BED><7>\n"
    );
}

#[test]
fn a_command_may_have_its_arguments_in_one_string() {
    let command = "PLOT=1 sh server.sh 'a b' ${BED} ${NONE:-c d}";
    let mut project = listed(".mcp.json", json!({"command": command, "args": [8]}));
    project.set("BED", "it's kale");
    assert_eq!(
        project.ok("tool call s__t"),
        "<a b><it's kale><c d><8><1>\n"
    );
}

#[test]
fn arguments_can_use_the_entrys_own_variables() {
    let entry = json!({"command": "sh", "args": ["server.sh", "${PLOT}"], "env": {"PLOT": "${ROW}"}, "envFile": ".env"});
    let project = listed(".mcp.json", entry);

    assert_eq!(
        project.write(".env", "ROW=north").ok("tool call s__t"),
        "<north><north>\n"
    );
}

#[test]
fn a_program_may_have_a_space_in_its_path() {
    let project = listed(
        ".mcp.json",
        json!({"command": "./my tools/sh", "args": ["server.sh", "a"]}),
    );
    std::fs::create_dir(project.path("my tools")).unwrap();
    std::os::unix::fs::symlink("/bin/sh", project.path("my tools/sh")).unwrap();
    assert_eq!(project.ok("tool call s__t"), "<a><>\n");
}

#[test]
fn an_editors_file_has_comments_and_paths_from_the_project() {
    let project = listed(".vscode/mcp.json", Value::Null);
    let file = r#"{
        // The garden
        "servers": {"s": {
            "type": "stdio", "command": "sh", "args": ["${workspaceFolder}/server.sh", "a"],
            "cwd": "beds", "envFile": ".env",
        }},
    }"#;
    project
        .write(".vscode/mcp.json", file)
        .write(".env", "# Plots\nexport PLOT=\"north\"")
        .write("beds/x", "");

    assert_eq!(project.ok("tool call s__t"), "<a><north>\n");
    assert!(project.read("starts.log").ends_with("/beds\n"));
}

#[test]
fn what_cannot_start_is_named_and_leaves_the_configuration_usable() {
    for (entry, words) in [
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
    ] {
        let project = listed(".mcp.json", entry);
        has(project.ok("check"), &format!(".mcp.json: {words}"));
        has(project.run("tool call s__t").expect(1).err, words);
    }
}

#[test]
fn a_wrong_entry_is_refused_without_its_values() {
    let refusal = listed(".mcp.json", json!({"command": "sh", "env": ["sesame"]})).refused("check");
    has(
        &refusal,
        ".mcp.json:1: the server `s`: `env` must be an object of strings",
    );
    lacks(&refusal, "sesame");
}

#[test]
fn a_shells_script_keeps_its_own_variables() {
    let project = listed(".mcp.json", Value::Null);
    project.write(
        "config.toml",
        "[mcp.s]\ncommand = ['sh', '-c', 'bed=kale; sh server.sh ${bed:-none}']",
    );
    assert_eq!(project.ok("tool call s__t"), "<kale><>\n");
}

#[test]
fn a_server_can_run_in_the_working_folder() {
    let project = listed(".mcp.json", json!({"command": "sh ${HOME}/server.sh"}));
    project
        .write(
            "config.toml",
            "mcp_files = ['.mcp.json']\nmcp.s.in_working_folder = true",
        )
        .write("beds/x", "");

    Ran::of(
        project
            .command("tool call s__t")
            .current_dir(project.path("beds"))
            .spawn()
            .unwrap(),
    )
    .expect(0);
    assert!(project.read("starts.log").ends_with("/beds\n"));
}

#[test]
fn check_starts_servers_only_when_asked_and_reports_what_they_print() {
    let project = Project::with_server("", "");
    project.script(
        "tools/list",
        r#"echo Ready; echo '{"level":30}'; echo dusty >&2; answer '{"tools":[]}'"#,
    );
    project.ok("check");
    assert_eq!(project.starts(), 0);

    let out = project.ok("check --start");
    has(
        &out,
        "ok       MCP server s: 0 tools, revision 2025-11-25\n",
    );
    has(
        &out,
        "stderr   s: dusty\nstray    s: Ready\nstray    s: {\"level\":30}\n",
    );
    assert_eq!(
        project.json("check --start --json")["servers"][0]["stderr"],
        json!(["dusty"])
    );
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
