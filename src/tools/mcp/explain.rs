//! Words a server's failure for people and models, with what to do about it.

use super::{
    failure::{Failure, ServerError},
    launch::Declaration,
    log::{LineKind, Log, Mark},
};
use crate::text::excerpt;

/// How many characters of a program's last line are quoted.
const LONGEST_QUOTE: usize = 200;

/// What is known about the server that failed.
pub struct Explainer<'a> {
    pub server: &'a str,
    pub declaration: &'a Declaration,
    pub log: &'a Log,
    /// Where the log of its latest start begins.
    pub started_at: Mark,
}

impl Explainer<'_> {
    /// For a failure that leaves no connection.
    pub fn down(&self, failure: Failure) -> ServerError {
        let last_output = self.last_output();
        let may_need_revision = self.declaration.settings.revision.is_none();

        let rest = match &failure {
            Failure::NeedsLogin { .. } => format!(" needs a login: run `{}`", self.login_command()),
            Failure::StartTimedOut(_) if may_need_revision => format!(
                " is down: {failure}{last_output}; raise its `timeout` or, if it speaks only that, \
                 set revision = \"2026-07-28\"; then restart Tandem or use /mcp"
            ),
            _ => format!(
                " is down: {failure}{last_output}; mend it, then restart Tandem or use /mcp"
            ),
        };
        self.error(failure, &rest)
    }

    pub fn request_failed(&self, failure: Failure) -> ServerError {
        let rest = match &failure {
            Failure::Stopped => format!(
                " is down: it stopped before it answered{}. The request may have been carried \
                 out, and is not repeated; the server restarts at its next use",
                self.last_output()
            ),
            _ => format!(": {failure}"),
        };
        self.error(failure, &rest)
    }

    /// `rest` follows the server's name.
    fn error(&self, failure: Failure, rest: &str) -> ServerError {
        let message = format!("the MCP server `{}`{rest}", self.server);
        ServerError {
            failure,
            message: self.log.secrets.hide(message),
        }
    }

    /// No login helps where the configuration gives the token. Other failures stay as they are.
    pub fn blame_configured_token(&self, failure: Failure) -> Failure {
        let mut headers = self.declaration.settings.headers.keys();
        let has_token = headers.any(|name| name.eq_ignore_ascii_case("authorization"));
        if !has_token || !matches!(failure, Failure::NeedsLogin { .. }) {
            return failure;
        }

        Failure::Declaration(format!(
            "{}: it refuses the token in `headers`; give another, or take it out and run `{}`",
            self.declaration.place,
            self.login_command(),
        ))
    }

    pub fn login_command(&self) -> String {
        // Only a name with a NUL in it cannot be quoted, and no shell could pass that.
        let name = shlex::try_quote(self.server).unwrap_or_default();
        format!("tandem login {name}")
    }

    /// How the program ended and what it last wrote, in brackets. Empty if neither is known.
    pub fn last_output(&self) -> String {
        let mut parts = Vec::from_iter(self.last_line(LineKind::Exit));
        if let Some(line) = self.last_line(LineKind::Stderr) {
            parts.push(format!("its last stderr: {line}"));
        } else if let Some(line) = self.last_line(LineKind::Stray) {
            parts.push(format!("its last stray output: {line}"));
        }

        if parts.is_empty() {
            String::new()
        } else {
            format!(" ({})", parts.join("; "))
        }
    }

    fn last_line(&self, kind: LineKind) -> Option<String> {
        let line = self.log.of_kind(kind, self.started_at).pop()?;
        Some(excerpt(&line, LONGEST_QUOTE))
    }
}
