//! Tool calls in plain text, for a model that has no native ones.
//!
//! [`rewrite`] puts the tools, and the earlier calls and results, into a request's text. While the
//! reply streams, [`showable_len`] holds back whatever may be a call. [`take_calls`] then reads
//! the calls out of the whole text.

use serde_json::{Value, json};

use super::{Request, history::calls::sendable_arguments, json};
use crate::{
    message::{Body, Prompt, Reply, ToolCall, ToolResult, ToolSpec},
    text::json::plain,
};

const OPEN: &str = "<tool_call>";
const CLOSE: &str = "</tool_call>";
const FENCE: &str = "```";
/// How a call without tags begins, apart from white space.
const BARE_CALL: &str = "{\"name\":";

/// Moves the tools into the system prompt, and earlier calls and results into the text.
pub fn rewrite(request: &mut Request) {
    let tools = std::mem::take(&mut request.tools);
    if !tools.is_empty() {
        request.system = system_with_tools(&request.system, &tools);
    }

    let messages = std::mem::take(&mut request.messages);
    request.messages = messages.into_iter().map(as_plain_message).collect();
}

fn system_with_tools(system: &str, tools: &[ToolSpec]) -> String {
    let lines: Vec<String> = tools.iter().map(tool_as_text).collect();
    let tools = lines.join("\n");

    let system = format!(
        "{system}\n\nYou can call these tools:\n{tools}\n\n\
         To call one, write this and then stop:\n\
         {OPEN}{{\"name\": \"TOOL\", \"arguments\": {{…}}}}{CLOSE}\n\
         Its result comes back in <tool_result>. When you need no tool, just answer."
    );
    system.trim_start().to_owned()
}

fn tool_as_text(tool: &ToolSpec) -> String {
    let declaration = json!({
        "name": tool.name,
        "description": tool.description,
        "parameters": tool.parameters,
    });
    declaration.to_string()
}

fn as_plain_message(body: Body) -> Body {
    match body {
        Body::Assistant(reply) if !reply.calls.is_empty() => reply_as_text(reply),
        Body::Tool(result) => result_as_text(result),
        other => other,
    }
}

fn reply_as_text(reply: Reply) -> Body {
    let mut text = reply.text;
    for call in &reply.calls {
        let object = json!({"name": call.name, "arguments": sendable_arguments(call)});
        text += &format!("\n{OPEN}{object}{CLOSE}");
    }

    Body::assistant(text.trim())
}

fn result_as_text(result: ToolResult) -> Body {
    let ToolResult { name, output, .. } = &result;

    Body::User(Prompt {
        text: format!("<tool_result name={name:?}>\n{output}\n</tool_result>"),
        attachments: result.media,
    })
}

/// How many bytes of a streaming text are surely not part of a call.
pub fn showable_len(text: &str) -> usize {
    let first_suspect = text
        .match_indices(['<', '{', '`'])
        .map(|(at, _)| text.split_at(at))
        .find(|(before, rest)| may_begin_call(before, rest));

    let showable = first_suspect.map_or(text, |(before, _)| before);
    showable.trim_end().len()
}

/// A call begins with its tag. At the start of a line, it may also be an object, fenced or not.
fn may_begin_call(before: &str, rest: &str) -> bool {
    if may_begin_with(rest, OPEN) {
        return true;
    }

    let before = before.trim_end_matches(' ');
    let is_line_start = before.is_empty() || before.ends_with('\n');
    if !is_line_start {
        return false;
    }

    let unfenced = match rest.strip_prefix(FENCE) {
        Some(after_fence) => after_fence.trim_start_matches(char::is_alphabetic),
        None => rest,
    };
    let start: String = unfenced
        .chars()
        .filter(|c| !c.is_whitespace())
        .take(BARE_CALL.len())
        .collect();
    FENCE.starts_with(rest) || may_begin_with(&start, BARE_CALL)
}

/// Whether `text` begins with `marker`, or would if it went on.
fn may_begin_with(text: &str, marker: &str) -> bool {
    text.starts_with(marker) || marker.starts_with(text)
}

/// Moves the calls out of a reply's text. Small models drop the tags, so a bare object that names
/// one of `tools` counts too.
pub fn take_calls(reply: &mut Reply, tools: &[String]) {
    let shown_len = showable_len(&reply.text);
    let mut end_of_text = None;

    let mut position = shown_len;
    while let Some(offset) = reply.text[position..].find('{') {
        let start = position + offset;
        let (before, rest) = reply.text.split_at(start);
        let is_tagged = before.trim_end().ends_with(OPEN);

        let (call, length) = match read_call(rest) {
            Some(read) => read,
            None if is_tagged => read_broken_call(rest, tools),
            None => (ToolCall::default(), 1),
        };
        if is_tagged || tools.contains(&call.name) {
            end_of_text.get_or_insert(without_opening(before).len().max(shown_len));
            reply.calls.push(call);
        }
        position = start + length;
    }

    // What follows a call is the model imagining its result.
    if let Some(end) = end_of_text {
        reply.text.truncate(end);
    }
}

/// Reads the JSON object at the start of `text` as a call. Returns its length in bytes too.
fn read_call(text: &str) -> Option<(ToolCall, usize)> {
    let mut values = serde_json::Deserializer::from_str(text).into_iter::<Value>();
    let Some(Ok(object)) = values.next() else {
        return None;
    };

    let arguments = object.get("arguments").or(object.get("parameters"));
    let call = ToolCall {
        id: String::new(),
        name: json::text(&object["name"]).to_owned(),
        arguments: arguments.map(plain).unwrap_or_default(),
    };
    Some((call, values.byte_offset()))
}

/// A broken call still goes to the agent, which tells the model what is wrong with it.
fn read_broken_call(text: &str, tools: &[String]) -> (ToolCall, usize) {
    let broken = text.split(CLOSE).next().unwrap_or_default();
    let name = tools
        .iter()
        .find(|name| broken.contains(&format!("\"{name}\"")));

    let call = ToolCall {
        id: String::new(),
        name: name.cloned().unwrap_or_default(),
        arguments: broken.to_owned(),
    };
    (call, broken.len())
}

/// The text before a call, without the tag or the fence that opens the call.
fn without_opening(before: &str) -> &str {
    let before = before.trim_end();
    let without_language = before.trim_end_matches(char::is_alphabetic);

    before
        .strip_suffix(OPEN)
        .or(without_language.strip_suffix(FENCE))
        .unwrap_or(before)
        .trim_end()
}
