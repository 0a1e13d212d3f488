//! The MCP client. A server starts when something of its own is first needed.

mod connection;
mod log;
mod server;
mod tool;

use std::sync::Arc;

use futures_util::future::join_all;
use indexmap::IndexMap;

pub use server::Server;
pub use tool::content_as_text;

use super::Entry;
use crate::{config::Config, text::digest};

#[derive(Clone)]
pub struct Servers(pub Arc<IndexMap<String, Arc<Server>>>);

impl Servers {
    pub(super) fn new(config: &Config) -> Self {
        Self(Arc::new(
            config
                .mcp
                .iter()
                .map(|(name, declared)| (name.clone(), Arc::new(Server::new(config, name, declared))))
                .collect(),
        ))
    }

    /// The tools of each server that one of `globs` might pick from, or why it has none.
    pub(super) async fn entries(&self, globs: &[String]) -> Vec<Result<Entry, String>> {
        let might_pick = |server: &&Arc<Server>| {
            let prefix = acceptable_name(&server.name, "");
            let mut starts =
                globs.iter().map(|glob| (glob, glob.split(['*', '?']).next().unwrap_or_default()));
            starts.any(|(glob, start)| {
                start.starts_with(&prefix) || (start != glob && prefix.starts_with(start))
            })
        };
        join_all(self.0.values().filter(might_pick).map(tool::entries)).await.into_iter().flatten().collect()
    }

    pub async fn stop(&self) {
        join_all(self.0.values().map(|server| server.stop())).await;
    }
}

/// `SERVER__NAME`, in the letters and the length that every provider takes. A changed name ends in a hash, to stay apart.
pub fn acceptable_name(server: &str, name: &str) -> String {
    let letters = |text: &str| {
        text.chars().map(|c| if c.is_ascii_alphanumeric() || c == '-' { c } else { '_' }).collect::<String>()
    };
    let whole = format!("{}__{}", letters(server), letters(name));
    if whole.len() <= 64 && letters(name) == name {
        whole
    } else {
        format!("{}_{}", &whole[..whole.len().min(57)], &digest(name)[..6])
    }
}

#[cfg(test)]
mod tests {
    use super::acceptable_name;

    #[test]
    fn names_become_acceptable_and_stay_apart() {
        let long = "x".repeat(80);
        let names = ["a_b", "a.b", "a/b", "語", &long, &format!("{long}y")]
            .map(|name| acceptable_name("my files", name));
        assert_eq!(names[0], "my_files__a_b");
        assert!(
            names
                .iter()
                .all(|name| name.len() <= 64 && name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_'))
        );
        assert_eq!(names.iter().collect::<std::collections::HashSet<_>>().len(), names.len());
    }
}
