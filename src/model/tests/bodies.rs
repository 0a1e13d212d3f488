//! The bodies that requests become.

use super::*;
use crate::{
    message::{Attachment, Body, Outcome, Prompt, ToolCall, ToolResult, ToolSpec},
    model::Request,
};

/// The request that follows `reply` and the result of its call.
fn request_after(reply: Reply) -> Request {
    let result = Body::Tool(ToolResult::new(&reply.calls[0], Outcome::Done, "wet"));

    Request {
        messages: vec![Body::user("hi"), Body::Assistant(reply), result],
        tools: vec![ToolSpec::new("weather", "", json!({}))],
        ..Request::default()
    }
}

#[test]
fn a_signature_goes_back_only_to_the_model_that_made_it() {
    for (api, stream) in samples() {
        let body_after_reply_of = |author: &str| {
            let mut reply = decode(api, &stream).outcome.unwrap();
            reply.model = author.to_owned();
            model(api, "").body(&request_after(reply)).to_string()
        };

        assert!(body_after_reply_of("p:m").contains("SIGNED"), "{api:?}");
        assert!(
            !body_after_reply_of("other:m").contains("SIGNED"),
            "{api:?}"
        );
    }
}

/// The content of each message that Anthropic is sent, after another model has made `call`.
fn contents_after_foreign_call(id: &str, arguments: &str) -> Vec<Value> {
    let call = ToolCall {
        id: id.to_owned(),
        name: "weather".to_owned(),
        arguments: arguments.to_owned(),
    };
    let reply = Reply {
        calls: vec![call],
        model: "other:m".to_owned(),
        ..Reply::default()
    };

    let body = model(Api::Anthropic, "").body(&request_after(reply));
    let messages = body["messages"].as_array().unwrap();
    messages
        .iter()
        .map(|message| message["content"][0].clone())
        .collect()
}

#[test]
fn another_providers_call_ids_are_made_acceptable() {
    let contents = contents_after_foreign_call("functions.weather:0|✗", "{}");
    let id = contents[1]["id"].as_str().unwrap();

    assert!(id.chars().all(|c| c.is_ascii_alphanumeric()), "{id}");
    assert_eq!(contents[2]["tool_use_id"], id);
}

#[test]
fn broken_arguments_go_back_as_an_empty_object() {
    let contents = contents_after_foreign_call("c1", "{\"broken");

    assert_eq!(contents[1]["input"], json!({}));
}

#[test]
fn attachments_take_each_apis_form() {
    let attach = |name, bytes: &[u8]| Attachment::from_bytes(name, bytes.to_vec()).unwrap();
    let prompt = Prompt {
        text: "Look".into(),
        attachments: vec![
            attach("a.txt", b"words"),
            attach("b.png", b"\x89PNG"),
            attach("c.pdf", b"%PDF"),
        ],
    };
    let request = Request {
        messages: vec![Body::User(prompt)],
        ..Request::default()
    };

    let mut bodies = String::new();
    for (api, _) in samples() {
        bodies += &format!("{api:?}: {}\n", model(api, "").body(&request));
    }
    insta::assert_snapshot!(bodies);
}

#[test]
fn the_result_of_a_prompted_call_goes_back_as_text() {
    let call = r#"<tool_call>{"name": "weather", "arguments": {}}</tool_call>"#;
    let reply = decode_prompted([call]).outcome.unwrap();

    let body = model(Api::OpenaiChat, "tool_calling = 'prompt'").body(&request_after(reply));

    let result = body["messages"][3]["content"].as_str().unwrap();
    assert!(result.starts_with("<tool_result"), "{result}");
}
