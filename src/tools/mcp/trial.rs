//! Trying a server out, for `tandem check`.

use std::collections::HashSet;

use indexmap::IndexSet;
use serde::Serialize;
use serde_json::Value;

use super::{
    field::text,
    launch::Launch,
    log::{LineKind, Mark},
    server::Server,
    tool,
};

/// What a server did between its start and its end.
#[derive(Debug, Default, Serialize)]
pub struct Trial {
    pub name: String,
    /// Why it cannot be used.
    pub error: Option<String>,
    pub revision: Option<String>,
    pub tools: usize,
    /// What is wrong with some of its tools.
    pub warnings: Vec<String>,
    pub stderr: Vec<String>,
    /// What it wrote to standard output that is no message.
    pub stray: Vec<String>,
}

impl Server {
    /// What would keep it from starting, as far as that shows without a try.
    pub fn obstacle_to_start(&self) -> Option<String> {
        let lack = match self.declaration.launch(&self.log.secrets) {
            Ok(Launch::Program(program)) if !program.is_installed() => format!(
                "{}: the program `{}` is not there; install it, or mend the path",
                self.declaration.place,
                program.process.program()
            ),
            Ok(_) => return None,
            Err(failure) => format!("{failure} (for the MCP server `{}`)", self.name),
        };
        Some(self.log.secrets.hide(lack))
    }

    /// Starts it, lists its tools, and stops it.
    pub async fn try_out(&self) -> Trial {
        let mut trial = Trial {
            name: self.name.clone(),
            ..Trial::default()
        };

        match self.listing("tools").await {
            Ok((connection, tools)) => {
                trial.revision = Some(connection.revision().to_owned());
                trial.tools = tools.len();
                trial.warnings = warnings(&tools);
            }
            Err(problem) => trial.error = Some(problem.to_string()),
        }
        self.stop().await;

        // A server of the newest revision alone was started twice, and said everything twice.
        let lines = |kind| IndexSet::<String>::from_iter(self.log.of_kind(kind, Mark::default()));
        trial.stderr.extend(lines(LineKind::Stderr));
        trial.stray.extend(lines(LineKind::Stray));
        trial
    }
}

fn warnings(tools: &[Value]) -> Vec<String> {
    let mut warnings = Vec::new();
    let mut names = HashSet::new();
    for listed in tools {
        let name = text(listed, "name");
        if name.is_empty() {
            warnings.push("a tool without a name is left out".to_owned());
        } else if !names.insert(name) {
            warnings.push(format!("a second tool named `{name}` is left out"));
        } else {
            warnings.extend(tool::warnings(listed));
        }
    }
    warnings
}
