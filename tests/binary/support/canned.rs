//! A project with the MCP server `s`, whose answers are files.

use serde_json::{Value, json};

use super::project::Project;

const SERVER: &str = "[agents.default]\ntools = ['s__*']\n[mcp.s]\napproval = 'allow'\ncommand = ['sh', 'server.sh']\n";

impl Project {
    /// `model` comes before the server's table, and `settings` at its end.
    pub fn with_server(model: &str, settings: &str) -> Self {
        let project = Self::new(&format!("{model}{SERVER}{settings}"));
        project.write("server.sh", include_str!("../../fixtures/canned-server.sh"));
        project.can(
            "initialize",
            json!({"protocolVersion": "2025-11-25", "capabilities": {"tools": {}}}),
        );
        project.can(
            "tools/list",
            json!({"tools": [{"name": "t", "inputSchema": {"type": "object"}}]}),
        );
        project
    }

    /// Sets the result of a method or a tool.
    pub fn can(&self, name: &str, result: Value) -> &Self {
        self.write(&format!("canned/{name}"), result.to_string())
    }

    /// Has a script answer a method or a tool, with `say TEXT`, `answer RESULT` or `refuse ERROR`.
    pub fn script(&self, name: &str, script: &str) -> &Self {
        self.write(&format!("canned/{name}.sh"), script)
    }

    pub fn starts(&self) -> usize {
        self.read("starts.log").lines().count()
    }
}
