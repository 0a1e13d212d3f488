//! Turns a server's declaration into the program to start or the address to ask.

mod program;
mod remote;
mod variables;

use std::path::PathBuf;

pub use program::Program;
pub use remote::Remote;
use variables::Variables;

use super::{failure::Failure, secrets::Secrets};
use crate::config::{Config, McpServer, McpTransport};

/// A declaration with its variables filled in.
pub enum Launch {
    Program(Program),
    Remote(Box<Remote>),
}

/// A server's settings, with what they need of the rest of the configuration.
pub struct Declaration {
    pub settings: McpServer,
    /// The file that declares it, with the line where that is known.
    pub place: String,
    folder: PathBuf,
    /// The variables that no child process may see.
    pub known_keys: Vec<String>,
}

impl Declaration {
    pub fn new(config: &Config, name: &str, settings: &McpServer) -> Self {
        let key = if settings.url.is_some() {
            "url"
        } else {
            "command"
        };
        let keys = ["mcp", name, key];
        let (place, folder) = match &settings.listing {
            Some(listing) => (listing.file.display().to_string(), listing.folder.clone()),
            None => (config.place(&keys), config.folder_of(&keys)),
        };

        Self {
            settings: settings.clone(),
            place,
            folder: std::path::absolute(&folder).unwrap_or(folder),
            known_keys: config.secret_variables(),
        }
    }

    /// Adds the secrets that it comes across to `secrets`.
    pub fn launch(&self, secrets: &Secrets) -> Result<Launch, Failure> {
        let variables = Variables {
            folder: &self.folder,
            known_keys: &self.known_keys,
            secrets,
            own: &Default::default(),
        };
        self.fill(&variables)
            .map_err(|error| Failure::Declaration(format!("{}: {error:#}", self.place)))
    }

    fn fill(&self, variables: &Variables) -> anyhow::Result<Launch> {
        if let Some(listing) = &self.settings.listing
            && let McpTransport::Unknown(name) = &listing.transport
        {
            anyhow::bail!(
                r#""type": "{name}" is not supported; Tandem speaks stdio, http and sse"#
            );
        }

        Ok(match &self.settings.url {
            Some(url) => Launch::Remote(Box::new(Remote::of(url, &self.settings, variables)?)),
            None => Launch::Program(Program::of(&self.settings, variables)?),
        })
    }
}
