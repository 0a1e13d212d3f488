//! A project with the MCP server `s`, whose answers are files.

use serde_json::{Value, json};

use super::Project;

const SERVER: &str = r#"
[agents.default]
tools = ["s__*"]
[mcp.s]
approval = "allow"
command = ["sh", "server.sh"]
"#;

impl Project {
    /// The server has one tool, `t`. `model` comes before its table, and `settings` at its end.
    pub fn with_server(model: &str, settings: &str) -> Self {
        let project = Self::new(&format!("{model}{}{settings}", SERVER.trim_start()));
        project.write("server.sh", include_str!("../../fixtures/canned-server.sh"));

        let greeting = json!({"protocolVersion": "2025-11-25", "capabilities": {"tools": {}}});
        let tool = json!({"name": "t", "inputSchema": {"type": "object"}});
        project.set_result("initialize", greeting);
        project.set_result("tools/list", json!({"tools": [tool]}));
        project
    }

    /// Sets the result of a method or a tool.
    pub fn set_result(&self, name: &str, result: Value) -> &Self {
        self.write(&format!("canned/{name}"), result.to_string())
    }

    /// Has a script answer a method or a tool, with `say TEXT`, `answer RESULT` or `refuse ERROR`.
    pub fn script(&self, name: &str, script: &str) -> &Self {
        self.write(&format!("canned/{name}.sh"), script)
    }

    /// How often the server was started.
    pub fn starts(&self) -> usize {
        self.read("starts.log").lines().count()
    }
}
