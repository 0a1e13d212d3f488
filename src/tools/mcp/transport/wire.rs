//! Reads what a server sends, more leniently than rmcp does.
//!
//! rmcp guesses a result's type from its fields, and drops a message that it cannot read, so that
//! its request waits in vain. Here a result stays the JSON that it was, unless rmcp itself needs
//! its type, and an answer that cannot be read becomes an error for its request.

use std::sync::LazyLock;

use regex::{Captures, Regex};
use rmcp::model::{
    CustomResult, ErrorCode, ErrorData, RequestId, ServerJsonRpcMessage, ServerResult,
};
use serde::de::DeserializeOwned;
use serde_json::{Map, Value, json};

use crate::{process::LARGEST_OUTPUT, text::json, tools::mcp::field};

pub const LARGEST_MESSAGE: usize = 2 * LARGEST_OUTPUT;
/// How far from either end of an answer its id is looked for, in bytes.
pub const ID_REACH: usize = 100;

/// What a line or an event holds.
#[derive(Default)]
pub struct Parsed<'a> {
    pub messages: Vec<ServerJsonRpcMessage>,
    /// The text that is no message.
    pub stray: &'a str,
}

pub fn read(line: &str) -> Parsed<'_> {
    let line = line.trim_start_matches('\u{feff}').trim();
    let batch = match parse(line) {
        Ok(Value::Array(batch)) => batch,
        Ok(single) => vec![single],
        Err(error) => return after_stray_text(line).unwrap_or_else(|| not_json(line, &error)),
    };

    let messages: Vec<_> = batch.into_iter().filter_map(message).collect();
    let stray = if messages.is_empty() { line } else { "" };
    Parsed { messages, stray }
}

fn not_json<'a>(line: &'a str, error: &serde_json::Error) -> Parsed<'a> {
    let problem = format!("its answer is not valid JSON: {}", json::reason(error));
    Parsed {
        messages: Vec::from_iter(unreadable(line, problem)),
        stray: line,
    }
}

fn parse(text: &str) -> serde_json::Result<Value> {
    serde_json::from_str(text).or_else(|_| serde_json::from_str(&without_lone_surrogates(text)))
}

/// JavaScript writes half a character when it cuts a string in the middle of one.
fn without_lone_surrogates(text: &str) -> String {
    const HALF: usize = r"\ud83d".len();
    static ESCAPE: LazyLock<Option<Regex>> =
        LazyLock::new(|| Regex::new(r"(?i)\\\\|\\ud[89ab]..\\ud[c-f]..|\\ud[89a-f]..").ok());

    let Some(escape) = &*ESCAPE else {
        return text.to_owned();
    };
    let mend = |found: &Captures| {
        let is_lone_half = found[0].len() == HALF;
        let mended = if is_lone_half { r"\ufffd" } else { &found[0] };
        mended.to_owned()
    };
    escape.replace_all(text, mend).into_owned()
}

/// An answer behind something that was printed without a line break.
fn after_stray_text(line: &str) -> Option<Parsed<'_>> {
    let (stray, rest) = line.split_at(line.find("{\"")?);
    let answer = parse(rest)
        .ok()
        .filter(|whole| whole["jsonrpc"] == "2.0" && whole["method"].is_null())?;
    Some(Parsed {
        messages: vec![message(answer)?],
        stray,
    })
}

/// An error for the request that `text` answers, if its id stands at its start or its end.
pub fn unreadable(text: &str, problem: String) -> Option<ServerJsonRpcMessage> {
    static ID: LazyLock<Option<Regex>> = LazyLock::new(|| {
        let at_start =
            r#"^\{\s*(?:"jsonrpc":\s*"2.0",\s*)?"id":\s*(\d+),\s*"(?:result|error|jsonrpc)""#;
        let at_end =
            r#"^\{\s*(?:"jsonrpc":\s*"2.0",\s*)?"(?:result|error)".*"id":\s*(\d+)[^{}]*\}\s*$"#;
        Regex::new(&format!("{at_start}|{at_end}")).ok()
    });

    let (start, rest) = text.split_at(text.floor_char_boundary(ID_REACH));
    let end = &rest[rest.floor_char_boundary(rest.len().saturating_sub(ID_REACH))..];
    let ends = format!("{start}{end}");

    let found = ID.as_ref()?.captures(&ends)?;
    let id = found.get(1).or(found.get(2))?.as_str().parse().ok()?;
    Some(ServerJsonRpcMessage::error(
        ErrorData::parse_error(problem, None),
        Some(RequestId::Number(id)),
    ))
}

fn message(mut whole: Value) -> Option<ServerJsonRpcMessage> {
    if !whole["method"].is_null() {
        return decode(&whole);
    }

    let id: Option<RequestId> = decode(&whole["id"]);
    let error = &whole["error"];
    if !error.is_null() && (id.is_some() || whole["jsonrpc"] == "2.0") {
        return Some(ServerJsonRpcMessage::error(error_data(error), id));
    }
    let raw = whole.get_mut("result")?.take();
    Some(ServerJsonRpcMessage::response(result(raw), id?))
}

fn error_data(error: &Value) -> ErrorData {
    let code = decode(&error["code"]).unwrap_or(ErrorCode::INTERNAL_ERROR);
    let message = error["message"]
        .as_str()
        .or(error.as_str())
        .unwrap_or_default();
    ErrorData::new(code, message.to_owned(), error.get("data").cloned())
}

/// The results that rmcp acts on get their types, and what those demand is filled in.
pub fn result(raw: Value) -> ServerResult {
    let known = if raw["protocolVersion"].is_string() {
        decode(&introduction(&raw)).map(ServerResult::InitializeResult)
    } else if raw["supportedVersions"].is_array() {
        decode(&introduction(&raw)).map(ServerResult::DiscoverResult)
    } else if raw["tools"].is_array() && raw["content"].is_null() {
        decode(&tool_list(&raw)).map(ServerResult::ListToolsResult)
    } else {
        None
    };
    known.unwrap_or(ServerResult::CustomResult(CustomResult(raw)))
}

/// What Tandem needs of the answer to `initialize` or to `server/discover`.
fn introduction(raw: &Value) -> Value {
    let mut capabilities = Map::new();
    for kind in ["tools", "prompts", "resources"] {
        let offer = &raw["capabilities"][kind];
        if !offer.is_null() && *offer != false {
            capabilities.insert(
                kind.to_owned(),
                json!({"listChanged": offer["listChanged"] == true}),
            );
        }
    }

    let about = |key: &str| raw["serverInfo"][key].as_str().unwrap_or_default();
    json!({
        "protocolVersion": raw["protocolVersion"],
        "supportedVersions": raw["supportedVersions"],
        "capabilities": capabilities,
        "serverInfo": {"name": about("name"), "version": about("version")},
        "instructions": raw["instructions"].as_str(),
        "resultType": "complete",
        "ttlMs": 0,
        "cacheScope": "private",
    })
}

/// rmcp reads the schemas for the headers of a call, so one odd tool must not spoil the list.
fn tool_list(raw: &Value) -> Value {
    let tool = |tool: &Value| {
        json!({
            "name": tool["name"].as_str().unwrap_or_default(),
            "title": tool["title"].as_str(),
            "description": tool["description"].as_str(),
            "inputSchema": tool["inputSchema"].as_object().unwrap_or(&Map::new()),
            "outputSchema": tool["outputSchema"].as_object(),
            "annotations": {"readOnlyHint": tool["annotations"]["readOnlyHint"].as_bool()},
        })
    };
    let tools: Vec<Value> = field::list(raw, "tools").iter().map(tool).collect();

    json!({
        "tools": tools,
        "nextCursor": raw["nextCursor"].as_str(),
        "ttlMs": raw["ttlMs"].as_u64(),
    })
}

/// `value` as one of rmcp's types, if it is one.
///
/// By way of text, since serde cannot hand every exact number from a `Value` to an untagged enum.
pub fn decode<T: DeserializeOwned>(value: &Value) -> Option<T> {
    serde_json::from_str(&value.to_string()).ok()
}
