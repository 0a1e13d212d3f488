//! The tools that come with Tandem.
//!
//! Each is a file that implements [`BuiltIn`], and a line in [`TOOLS`]. docs/architecture.md has an
//! example. The `adapter` derives a tool's schema from its `Arguments`, and reads a call into them.

mod adapter;
mod ask_user;
mod cmd;
mod edit_file;
mod fetch_url;
mod files;
mod options;
mod read_file;
mod roots;
mod run_code;
mod web_search;
mod write_file;

use adapter::{BuiltIn, Factory, factory};

use super::Entry;
use crate::{config::Config, text::Invalid};

/// In the order in which a model sees them. `config::BUILT_IN_TOOLS` has the same names.
const TOOLS: &[(&str, Factory)] = &[
    ("cmd", factory::<cmd::Cmd>),
    ("read_file", factory::<read_file::ReadFile>),
    ("write_file", factory::<write_file::WriteFile>),
    ("edit_file", factory::<edit_file::EditFile>),
    ("fetch_url", factory::<fetch_url::FetchUrl>),
    ("web_search", factory::<web_search::WebSearch>),
    ("run_code", factory::<run_code::RunCode>),
    ("ask_user", factory::<ask_user::AskUser>),
];

pub fn names() -> impl Iterator<Item = &'static str> {
    TOOLS.iter().map(|(name, _)| *name)
}

/// `None` for a tool that lacks its settings.
pub fn entry(config: &Config, name: &str) -> Option<Result<Entry, Invalid>> {
    let (_, factory) = TOOLS.iter().find(|(listed, _)| *listed == name)?;
    factory(config, name)
}

#[cfg(test)]
mod tests {
    use serde_json::{Value, json};

    use super::*;

    #[test]
    fn the_configuration_knows_every_built_in_tool() {
        assert_eq!(
            Vec::from_iter(names()),
            crate::config::BUILT_IN_TOOLS,
            "list the same names, in the same order, in BUILT_IN_TOOLS in src/config/tool.rs"
        );
    }

    #[track_caller]
    fn assert_schema(name: &str, required: &[&str], properties: Value) {
        let settings = "web_search.url = 'http://localhost'\nrun_code.command = ['sh']";
        let config = Config::from_text(settings).unwrap();
        let parameters = entry(&config, name).unwrap().unwrap().spec.parameters;

        let expected = json!({
            "type": "object",
            "properties": properties,
            "required": required,
            "additionalProperties": false,
        });
        assert_eq!(parameters, expected);

        // A call by hand gives its values in this order.
        let order = |fields: &Value| Vec::from_iter(fields.as_object().unwrap().keys().cloned());
        assert_eq!(order(&parameters["properties"]), order(&properties));
    }

    #[test]
    fn models_are_sent_these_schemas_for_the_file_tools() {
        let text = json!({"type": "string"});
        let count = json!({"type": "integer", "minimum": 1});

        let read = json!({"path": text, "from_line": count, "lines": count});
        assert_schema("read_file", &["path"], read);

        let write = json!({"path": text, "content": text});
        assert_schema("write_file", &["path", "content"], write);

        let old = json!({"type": "string", "minLength": 1});
        let edit = json!({"path": text, "old": old, "new": text, "all": {"type": "boolean"}});
        assert_schema("edit_file", &["path", "old", "new"], edit);
    }

    #[test]
    fn models_are_sent_these_schemas_for_the_other_tools() {
        let text = json!({"type": "string"});
        assert_schema("fetch_url", &["url"], json!({"url": text}));
        assert_schema("run_code", &["code"], json!({"code": text}));

        let search = json!({"query": {"type": "string", "minLength": 1}});
        assert_schema("web_search", &["query"], search);

        let cmd = json!({
            "cmd": {"type": "string", "description": "The program and its arguments"},
            "workdir": {"type": ["string", "null"]},
        });
        assert_schema("cmd", &["cmd"], cmd);

        let several = "A JSON Schema, to ask for several things at once";
        let ask = json!({
            "question": text,
            "options": {"type": "array", "items": text, "description": "Answers to choose from"},
            "schema": {"type": "object", "description": several},
        });
        assert_schema("ask_user", &["question"], ask);
    }
}
