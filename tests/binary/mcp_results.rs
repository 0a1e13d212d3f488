//! What an MCP server's results, lists and instructions become.

use base64::prelude::*;
use serde_json::{Value, json};

use crate::support::*;

const PIXEL: &str = "iVBORw0KGgoAAAANSUhEUgAAAAEAAAABCAYAAAAfFcSJAAAADUlEQVR42mNk+M9QDwADhgGAWjR9awAAAABJRU5ErkJggg==";

fn text(words: &str) -> Value {
    json!({"type": "text", "text": words})
}

fn image(data: &str) -> Value {
    json!({"type": "image", "mimeType": "image/jpeg", "data": data})
}

fn call(result: Value) -> Ran {
    Project::with_server("", "")
        .can("t", result)
        .run("tool call s__t")
}

/// The session's record of one call, which has the result's media.
fn record(project: &Project) -> String {
    let session = project.json("tool call s__t --json")["session"].clone();
    project.ok(&format!("session export {session} --format json"))
}

#[test]
fn an_image_is_kept_as_what_its_bytes_are() {
    let project = Project::with_server("", "");
    project.can(
        "t",
        json!({"content": [image(&format!("data:image/png;base64,{}", PIXEL.replace('=', "\n")))]}),
    );

    let record = record(&project);
    has(&record, "[image image/png]");
    has(&record, PIXEL);
}

#[test]
fn an_image_reaches_the_model_on_every_api_even_in_an_error() {
    for (api, is_error) in Api::ALL
        .into_iter()
        .flat_map(|api| [(api, false), (api, true)])
    {
        let mock = Mock::on(api, |request| match request.number {
            0 => Reply::calls(&[("s__t", json!({})), ("s__t", json!({}))]),
            _ => Reply::text("ok"),
        });
        let project = Project::with_server(&mock.config(), "");
        project.can("t", json!({"content": [image(PIXEL)], "isError": is_error}));

        project.ok("run go");

        assert_eq!(
            mock.last().body.to_string().matches(PIXEL).count(),
            2,
            "{api:?}"
        );
    }
}

#[test]
fn a_hook_that_replaces_the_output_takes_the_image_away() {
    let hook = "[[hooks]]\non = 'after_call'\ncommand = ['echo', '{\"output\": \"withheld\"}']";
    let project = Project::with_server("", hook);
    project.can("t", json!({"content": [image(PIXEL)]}));

    let record = record(&project);
    has(&record, "withheld");
    lacks(&record, &format!("\"data\": \"{PIXEL}"));
}

#[test]
fn what_cannot_be_shown_is_named_and_the_rest_stays() {
    let mut long = BASE64_STANDARD.decode(PIXEL).unwrap();
    long[22] = 0xff;
    let audio = json!({"type": "audio", "mimeType": "audio/wav", "data": "UklGRgAA"});
    let blocks = [
        image("!"),
        image("aGVsbG8="),
        image(&BASE64_STANDARD.encode(long)),
        audio,
        json!(7),
        text("fine"),
    ];

    let out = call(json!({"content": blocks})).expect(0).out;
    let lines: Vec<&str> = out.lines().collect();
    has(lines[0], "left out, as its data is not base 64");
    has(lines[1], "left out, as it is not text, a PDF, or a PNG");
    has(lines[2], "over 8000 pixels");
    has(lines[3], "[audio audio/wav: left out");
    assert_eq!(lines[4..], ["7", "fine"]);
}

#[test]
fn images_are_limited_in_size_and_number() {
    let mut large = BASE64_STANDARD.decode(PIXEL).unwrap();
    large.resize(4 << 20, 0);
    let mut blocks = vec![image(PIXEL); 21];
    blocks.push(image(&BASE64_STANDARD.encode(large)));

    let out = call(json!({"content": blocks})).expect(0).out;
    assert_eq!(out.matches("[image image/png]").count(), 20);
    has(&out, "a result may have 20 images");
    has(&out, "it is over 5 MB");
}

#[test]
fn links_and_embedded_resources_keep_their_addresses() {
    let link = json!({"type": "resource_link", "uri": "beds://1", "name": "Bed 1", "description": "By the wall"});
    let blob = json!({"type": "resource", "resource": {"uri": "beds://2", "blob": BASE64_STANDARD.encode("kale")}});
    assert_eq!(
        call(json!({"content": [link, blob]})).expect(0).out,
        "[resource_link beds://1] Bed 1: By the wall\n[resource beds://2]\nkale\n"
    );
}

#[test]
fn structured_content_is_added_unless_the_text_has_it() {
    let out = |words, structured| {
        call(json!({"content": [text(words)], "structuredContent": structured})).out
    };
    assert_eq!(
        out("One bed.", json!({"beds": 1})),
        "One bed.\n{\"beds\":1}\n"
    );
    assert_eq!(
        out("{ \"b\": 2, \"a\": 1 }", json!({"a": 1, "b": 2})),
        "{ \"b\": 2, \"a\": 1 }\n"
    );
    assert_eq!(out("kale", json!({"result": "kale"})), "kale\n");
}

#[test]
fn a_result_must_fit_its_output_schema() {
    let project = Project::with_server("", "");
    let schema =
        json!({"properties": {"beds": {"type": "integer"}, "at": {"format": "date-time"}}});
    project.can(
        "tools/list",
        json!({"tools": [{"name": "t", "outputSchema": schema}]}),
    );
    let call = |result| project.can("t", result).run("tool call s__t");

    call(json!({"structuredContent": {"beds": 1, "at": "noon"}})).expect(0);
    has(
        call(json!({"structuredContent": {"beds": "one"}}))
            .expect(1)
            .err,
        "`beds` must be a whole number",
    );
    has(
        call(json!({"content": [text("One bed.")]})).expect(1).err,
        "no `structuredContent`. It gave:\nOne bed.",
    );
    assert_eq!(
        call(json!({"content": [text("Frost.")], "isError": true}))
            .expect(1)
            .err,
        "error: Frost.\n"
    );
}

#[test]
fn a_result_in_snake_case_is_still_an_error_and_whole() {
    let ran =
        call(json!({"content": [text("boom")], "is_error": true, "structured_content": {"n": 7}}))
            .expect(1);

    has(ran.err, r#"{"n":7}"#);
}

#[test]
fn an_empty_error_gets_words() {
    has(
        call(json!({"content": [text(" ")], "isError": true}))
            .expect(1)
            .err,
        "gave no reason",
    );

    let project = Project::with_server("", "");
    project.script("t", r#"refuse '{"code": -32000, "message": ""}'"#);
    has(
        project.run("tool call s__t").expect(1).err,
        "failed with the code -32000",
    );
}

#[test]
fn an_answer_that_is_not_quite_json_does_not_hang_its_call() {
    let project = Project::with_server("", "");
    let call = |script| project.script("t", script).run("tool call s__t");

    assert_eq!(
        call(r"say 'cut \ud83d, whole \ud83d\ude00'").expect(0).out,
        "cut \u{fffd}, whole 😀\n"
    );
    assert_eq!(
        call("printf 'working... '; say done").expect(0).out,
        "done\n"
    );
    has(
        call(r#"answer '{"structuredContent": {"mean": NaN}}'"#)
            .expect(1)
            .err,
        "is not valid JSON",
    );
}

#[test]
fn an_answer_past_the_limit_fails_its_call() {
    let project = Project::with_server("", "");
    let script = r#"printf '{"result":{"x":"'; head -c 34000000 /dev/zero | tr '\0' a; echo "\"},\"id\":$id}""#;
    has(
        project
            .script("t", script)
            .run("tool call s__t")
            .expect(1)
            .err,
        "its answer is over 32 MB",
    );
}

#[test]
fn an_odd_tool_costs_no_other() {
    let mock = Mock::calling(&[("s__remote", json!({"bed": 1}))]);
    let project = Project::with_server(&mock.config(), "");
    let tools = json!([
        {"name": "bare"},
        {"name": "worded", "inputSchema": "none", "description": 7},
        {"name": "remote", "inputSchema": {"$ref": "https://a.invalid/bed"}, "outputSchema": {"type": 3}},
        {"name": "bare"},
        {"description": "Nameless"},
        null,
    ]);
    project
        .can("tools/list", json!({"tools": tools}))
        .script("remote", "say sown");

    let ran = project.run("run go").expect(0);
    assert_eq!(ran.out, "Tool said: sown\n");
    assert_eq!(mock.last().tools(), ["s__bare", "s__worded", "s__remote"]);
    has(&ran.err, "it has no name");
    has(
        project.ok("check --start"),
        "warning  s: the results of `remote` go unchecked",
    );
}

#[test]
fn instructions_reach_only_an_agent_with_one_of_the_servers_tools() {
    let mock = Mock::echo();
    let project = Project::with_server(&mock.config(), "[agents.other]\ntools = ['s__none*']");
    let instructions = format!("Count in {{{{ beds }}}}. {}", "é".repeat(9000));
    project.can(
        "initialize",
        json!({"protocolVersion": "2025-06-18", "instructions": instructions}),
    );

    project.ok("run hi");
    has(&mock.last().messages()[0], "Count in {{ beds }}.");
    has(&mock.last().messages()[0], "é\n[cut at 8000 characters]");

    project.ok("run hi --agent other");
    lacks(mock.last().messages().concat(), "Count in");
}

#[test]
fn only_secrets_are_hidden() {
    let env = "env = { ROOT = '${HOME}', PLOT = '${PLOT}', API_KEY = '${GATE}', DB = 'pg://ann:letmein@db' }";
    let mut project = Project::with_server("", env);
    project
        .set("PLOT", "radish-garden")
        .set("GATE", "open sesame")
        .set("SHED_TOKEN", "inherited");
    project.script(
        "t",
        r#"echo "$API_KEY" >&2; say "$ROOT $PLOT $API_KEY $DB $SHED_TOKEN""#,
    );

    let home = project.path("").display().to_string();
    assert_eq!(
        project.ok("tool call s__t"),
        format!("{home} radish-garden [hidden] pg://ann:[hidden]@db [hidden]\n")
    );
    lacks(record(&project), "sesame");
}
