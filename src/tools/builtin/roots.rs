//! The folders that built-in tools keep to.

use std::path::{Path, PathBuf};

use crate::{config::Config, text::links::resolve};

/// `cmd.allowed_roots`, or else the working folder.
#[derive(Clone)]
pub struct Roots {
    roots: Vec<PathBuf>,
    /// Where a relative path starts: the working folder if that is inside, or else the first root.
    pub home: PathBuf,
}

impl Roots {
    pub fn new(config: &Config) -> Self {
        let working_folder = std::env::current_dir();
        if let Err(error) = &working_folder {
            tracing::warn!(%error, "cannot find the working folder");
        }

        let Some(listed) = &config.cmd.allowed_roots else {
            // Without a working folder, no path is inside.
            let roots = Vec::from_iter(working_folder);
            let home = roots.first().cloned().unwrap_or_default();
            return Self { roots, home };
        };

        let here = working_folder.unwrap_or_default();
        let roots: Vec<PathBuf> = listed
            .iter()
            .map(|root| config.path_at(&["cmd", "allowed_roots"], root))
            .filter_map(|root| resolve(&here, &root))
            .collect();

        let is_inside = roots.iter().any(|root| here.starts_with(root));
        let home = match roots.first() {
            Some(first) if !is_inside => first.clone(),
            _ => here,
        };
        Self { roots, home }
    }

    /// Where `path` really leads from `folder`, if that is inside a root.
    pub fn inside(&self, folder: &Path, path: &str) -> Option<PathBuf> {
        let place = resolve(folder, Path::new(path))?;
        let is_inside = self.roots.iter().any(|root| place.starts_with(root));

        is_inside.then_some(place)
    }
}
