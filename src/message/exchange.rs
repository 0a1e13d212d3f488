//! A request to a model as it went over the wire, for the debugger.

use indexmap::IndexMap;
use serde::{Deserialize, Serialize};
use serde_json::Value;

/// One request to a model and its raw reply, without keys.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Exchange {
    pub model: String,
    pub api: String,
    pub url: String,
    /// A secret stands as the name of its variable.
    pub headers: IndexMap<String, String>,
    pub request: Value,
    pub status: Option<u16>,
    pub response: String,
    pub error: Option<String>,
    pub started_at: i64,
    pub duration_ms: u64,
}

impl Exchange {
    /// The request as a shell command, with each key left as its variable.
    pub fn curl(&self) -> String {
        let mut command = format!("curl -N --url {} \\\n", shell_quote(&self.url));
        for (name, value) in &self.headers {
            command += &format!("  -H {} \\\n", header_argument(name, value));
        }

        let body = shell_quote(&self.request.to_string());
        format!("{command}  --data-raw {body}")
    }
}

/// A `$VARIABLE` at the end of the value is left for the shell to expand.
fn header_argument(name: &str, value: &str) -> String {
    let is_variable = |text: &str| text.chars().all(|c| c.is_ascii_alphanumeric() || c == '_');

    match value.rsplit_once('$') {
        Some((start, variable)) if is_variable(variable) => {
            let literal = shell_quote(&format!("{name}: {start}"));
            format!("{literal}\"${variable}\"")
        }
        _ => shell_quote(&format!("{name}: {value}")),
    }
}

fn shell_quote(text: &str) -> String {
    format!("'{}'", text.replace('\'', "'\\''"))
}
