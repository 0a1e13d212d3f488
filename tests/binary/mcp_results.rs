//! What an MCP server's results, lists and instructions become.

use base64::prelude::*;
use serde_json::{Value, json};

use crate::support::*;

/// A PNG of one pixel, in base 64.
const PIXEL: &str = "iVBORw0KGgoAAAANSUhEUgAAAAEAAAABCAYAAAAfFcSJAAAADUlEQVR42mNk\
    +M9QDwADhgGAWjR9awAAAABJRU5ErkJggg==";

fn text(words: &str) -> Value {
    json!({"type": "text", "text": words})
}

/// It claims to be a JPEG, whatever `data` is.
fn image(data: &str) -> Value {
    json!({"type": "image", "mimeType": "image/jpeg", "data": data})
}

/// Calls a tool that gives `result`.
fn call(result: Value) -> Finished {
    Project::with_server("", "")
        .set_result("t", result)
        .run("tool call s__t")
}

/// Calls a tool for which `script` answers.
fn call_script(script: &str) -> Finished {
    Project::with_server("", "")
        .script("t", script)
        .run("tool call s__t")
}

/// The session's record of one call, which has the result's media.
fn record_of_call(project: &Project) -> String {
    let session = project.json("tool call s__t --json")["session"].take();
    project.ok(&format!("session export {session} --format json"))
}

#[test]
fn an_image_is_kept_as_what_its_bytes_are() {
    let untidy = format!("data:image/png;base64,{}", PIXEL.replace('=', "\n"));
    let project = Project::with_server("", "");
    project.set_result("t", json!({"content": [image(&untidy)]}));

    let record = record_of_call(&project);

    has(&record, "[image image/png]");
    has(&record, &format!("\"data\": \"{PIXEL}"));
}

/// How many images the model is sent after two calls that each gave `result`.
fn images_sent(api: Api, result: Value) -> usize {
    let mock = Mock::on(api, |request| match request.number {
        0 => Reply::calls(&[("s__t", json!({})), ("s__t", json!({}))]),
        _ => Reply::text("ok"),
    });

    Project::with_server(&mock.config(), "")
        .set_result("t", result)
        .ok("run go");
    mock.last().body.to_string().matches(PIXEL).count()
}

#[test]
fn an_image_reaches_the_model_on_every_api() {
    for api in Api::ALL {
        let result = json!({"content": [image(PIXEL)], "isError": false});
        assert_eq!(images_sent(api, result), 2, "{api:?}");
    }
}

#[test]
fn an_image_in_an_error_reaches_the_model_on_every_api() {
    for api in Api::ALL {
        let result = json!({"content": [image(PIXEL)], "isError": true});
        assert_eq!(images_sent(api, result), 2, "{api:?}");
    }
}

#[test]
fn a_hook_that_replaces_the_output_takes_the_image_away() {
    let hook = r#"
        [[hooks]]
        on = "after_call"
        command = ["echo", '{"output": "withheld"}']
    "#;
    let project = Project::with_server("", hook);
    project.set_result("t", json!({"content": [image(PIXEL)]}));

    let record = record_of_call(&project);

    has(&record, "withheld");
    lacks(&record, &format!("\"data\": \"{PIXEL}"));
}

#[test]
fn what_cannot_be_shown_is_named_and_the_rest_stays() {
    const HIGH_BYTE_OF_HEIGHT: usize = 22;
    let mut tall = BASE64_STANDARD.decode(PIXEL).unwrap();
    tall[HIGH_BYTE_OF_HEIGHT] = 0xff;
    let blocks = [
        image("!"),
        image(&BASE64_STANDARD.encode("hello")),
        image(&BASE64_STANDARD.encode(tall)),
        json!({"type": "audio", "mimeType": "audio/wav", "data": "UklGRgAA"}),
        json!(7),
        text("fine"),
    ];

    let output = call(json!({"content": blocks})).expect(0).out;

    let lines: Vec<&str> = output.lines().collect();
    has(lines[0], "left out, as its data is not base 64");
    has(lines[1], "left out, as it is not text, a PDF, or a PNG");
    has(lines[2], "over 8000 pixels");
    has(lines[3], "[audio audio/wav: left out");
    assert_eq!(lines[4..], ["7", "fine"]);
}

#[test]
fn images_are_limited_in_number() {
    let output = call(json!({"content": vec![image(PIXEL); 21]}))
        .expect(0)
        .out;

    assert_eq!(output.matches("[image image/png]").count(), 20);
    has(&output, "a result may have 20 images");
}

#[test]
fn images_are_limited_in_size() {
    let mut large = BASE64_STANDARD.decode(PIXEL).unwrap();
    large.resize(4 << 20, 0);

    let output = call(json!({"content": [image(&BASE64_STANDARD.encode(large))]}))
        .expect(0)
        .out;

    has(&output, "it is over 5 MB");
    lacks(&output, "[image image/png]");
}

#[test]
fn links_and_embedded_resources_keep_their_addresses() {
    let link = json!({
        "type": "resource_link",
        "uri": "beds://1",
        "name": "Bed 1",
        "description": "By the wall",
    });
    let resource = json!({"uri": "beds://2", "blob": BASE64_STANDARD.encode("kale")});

    let ran = call(json!({"content": [link, {"type": "resource", "resource": resource}]}));

    let expected = "[resource_link beds://1] Bed 1: By the wall\n[resource beds://2]\nkale\n";
    assert_eq!(ran.expect(0).out, expected);
}

#[test]
fn structured_content_is_added_unless_the_text_has_it() {
    let output = |words, structured| {
        call(json!({"content": [text(words)], "structuredContent": structured}))
            .expect(0)
            .out
    };

    assert_eq!(
        output("One bed.", json!({"beds": 1})),
        "One bed.\n{\"beds\":1}\n"
    );
    assert_eq!(
        output(r#"{ "b": 2, "a": 1 }"#, json!({"a": 1, "b": 2})),
        "{ \"b\": 2, \"a\": 1 }\n"
    );
    assert_eq!(output("kale", json!({"result": "kale"})), "kale\n");
}

/// Calls a tool that has an output schema, and gives `result`.
fn call_with_schema(result: Value) -> Finished {
    let schema =
        json!({"properties": {"beds": {"type": "integer"}, "at": {"format": "date-time"}}});
    let project = Project::with_server("", "");
    project.set_result(
        "tools/list",
        json!({"tools": [{"name": "t", "outputSchema": schema}]}),
    );

    project.set_result("t", result).run("tool call s__t")
}

#[test]
fn a_result_must_fit_its_output_schema() {
    let ran = call_with_schema(json!({"structuredContent": {"beds": "one"}}));

    has(ran.expect(1).err, "`beds` must be a whole number");
}

#[test]
fn the_formats_in_an_output_schema_are_not_checked() {
    let ran = call_with_schema(json!({"structuredContent": {"beds": 1, "at": "noon"}}));

    assert_eq!(ran.expect(0).lines(), [json!({"beds": 1, "at": "noon"})]);
}

#[test]
fn a_tool_with_an_output_schema_must_give_structured_content() {
    let ran = call_with_schema(json!({"content": [text("One bed.")]}));

    has(
        ran.expect(1).err,
        "no `structuredContent`. It gave:\nOne bed.",
    );
}

#[test]
fn an_error_need_not_fit_the_output_schema() {
    let ran = call_with_schema(json!({"content": [text("Frost.")], "isError": true}));

    assert_eq!(ran.expect(1).err, "error: Frost.\n");
}

#[test]
fn a_result_in_snake_case_is_still_an_error_and_whole() {
    let result =
        json!({"content": [text("boom")], "is_error": true, "structured_content": {"n": 7}});

    has(call(result).expect(1).err, r#"{"n":7}"#);
}

#[test]
fn an_empty_error_in_a_result_gets_words() {
    let ran = call(json!({"content": [text(" ")], "isError": true}));

    has(ran.expect(1).err, "gave no reason");
}

#[test]
fn an_empty_error_of_the_protocol_gets_words() {
    let ran = call_script(r#"refuse '{"code": -32000, "message": ""}'"#);

    has(ran.expect(1).err, "failed with the code -32000");
}

#[test]
fn half_a_surrogate_pair_is_replaced() {
    let ran = call_script(r"say 'cut \ud83d, whole \ud83d\ude00'");

    assert_eq!(ran.expect(0).out, "cut \u{fffd}, whole 😀\n");
}

#[test]
fn stray_text_before_an_answer_is_passed_over() {
    let ran = call_script("printf 'working... '; say done");

    assert_eq!(ran.expect(0).out, "done\n");
}

#[test]
fn an_answer_that_is_not_json_fails_its_call() {
    let ran = call_script(r#"answer '{"structuredContent": {"mean": NaN}}'"#);

    has(ran.expect(1).err, "is not valid JSON");
}

#[test]
fn an_answer_past_the_limit_fails_its_call() {
    let script = r#"
        printf '{"result":{"x":"'
        head -c 34000000 /dev/zero | tr '\0' a
        echo "\"},\"id\":$id}"
    "#;

    has(
        call_script(script).expect(1).err,
        "its answer is over 32 MB",
    );
}

fn with_odd_tools(model: &str) -> Project {
    let tools = json!([
        {"name": "bare"},
        {"name": "worded", "inputSchema": "none", "description": 7},
        {
            "name": "remote",
            "inputSchema": {"$ref": "https://a.invalid/bed"},
            "outputSchema": {"type": 3},
        },
        {"name": "bare"},
        {"description": "Nameless"},
        null,
    ]);

    let project = Project::with_server(model, "");
    project
        .set_result("tools/list", json!({"tools": tools}))
        .script("remote", "say sown");
    project
}

#[test]
fn an_odd_tool_costs_no_other() {
    let mock = Mock::calling(&[("s__remote", json!({"bed": 1}))]);

    let ran = with_odd_tools(&mock.config()).run("run go").expect(0);

    assert_eq!(ran.out, "Tool said: sown\n");
    assert_eq!(mock.last().tools(), ["s__bare", "s__worded", "s__remote"]);
    has(ran.err, "it has no name");
}

#[test]
fn check_warns_of_an_output_schema_that_it_cannot_use() {
    let report = with_odd_tools("").ok("check --start");

    has(report, "warning  s: the results of `remote` go unchecked");
}

/// The server has long instructions. The agent `other` has none of its tools.
fn with_instructions(mock: &Mock) -> Project {
    let instructions = "Count in {{ beds }}. ".to_owned() + &"é".repeat(9000);
    let greeting = json!({"protocolVersion": "2025-06-18", "instructions": instructions});

    let project = Project::with_server(&mock.config(), "[agents.other]\ntools = ['s__none*']");
    project.set_result("initialize", greeting);
    project
}

#[test]
fn instructions_reach_the_model_as_they_are_up_to_their_limit() {
    let mock = Mock::echo();

    with_instructions(&mock).ok("run hi");

    has(mock.last().first(), "Count in {{ beds }}.");
    has(mock.last().first(), "é\n[cut at 8000 characters]");
}

#[test]
fn instructions_do_not_reach_an_agent_without_the_servers_tools() {
    let mock = Mock::echo();

    with_instructions(&mock).ok("run hi --agent other");

    assert_eq!(mock.last().messages(), ["hi"]);
}

#[test]
fn only_secrets_are_hidden() {
    let settings = r#"
        env.ROOT = "${HOME}"
        env.PLOT = "${PLOT}"
        env.API_KEY = "${GATE}"
        env.DB = "pg://ann:letmein@db"
    "#;
    let mut project = Project::with_server("", settings);
    project
        .set("PLOT", "radish-garden")
        .set("GATE", "open sesame")
        .set("SHED_TOKEN", "inherited");
    project.script(
        "t",
        r#"echo "$API_KEY" >&2; say "$ROOT $PLOT $API_KEY $DB $SHED_TOKEN""#,
    );

    let output = project.ok("tool call s__t");

    let home = project.path("").display().to_string();
    assert_eq!(
        output,
        format!("{home} radish-garden [hidden] pg://ann:[hidden]@db [hidden]\n")
    );
    lacks(record_of_call(&project), "sesame");
}
