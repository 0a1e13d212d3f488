//! The folders that built-in tools keep to.

use std::path::{Component, Path, PathBuf};

use crate::config::Config;

const MOST_LINKS: usize = 40;

pub struct Roots {
    roots: Vec<PathBuf>,
    /// What a relative path starts from: the working folder if it is inside, or else the first root.
    pub home: PathBuf,
}

impl Roots {
    pub fn new(config: &Config) -> Self {
        let here = std::env::current_dir().unwrap_or_default();
        let listed = config.cmd.allowed_roots.as_ref().map(|roots| {
            roots
                .iter()
                .filter_map(|root| resolve(&here, &config.path_at(&["cmd", "allowed_roots"], root)))
                .collect::<Vec<_>>()
        });
        let roots = listed.unwrap_or_else(|| vec![here.clone()]);
        let home = roots
            .first()
            .filter(|_| !roots.iter().any(|root| here.starts_with(root)))
            .cloned()
            .unwrap_or(here);
        Self { roots, home }
    }

    /// Where `path` really leads from `folder`, if that is inside a root.
    pub fn inside(&self, folder: &Path, path: &str) -> Option<PathBuf> {
        resolve(folder, Path::new(path))
            .filter(|place| self.roots.iter().any(|root| place.starts_with(root)))
    }

    pub fn file(&self, path: &str) -> Result<PathBuf, String> {
        self.inside(&self.home, path)
            .ok_or_else(|| format!("path_not_allowed: `{path}` is outside the allowed roots"))
    }
}

/// Follows `..` and links as the system would, also where the end of the path does not exist yet.
pub fn resolve(folder: &Path, path: &Path) -> Option<PathBuf> {
    follow(folder.to_owned(), path, &mut 0)
}

fn follow(mut place: PathBuf, path: &Path, links: &mut usize) -> Option<PathBuf> {
    for component in path.components() {
        match (component, place.join(component).read_link()) {
            (Component::CurDir, _) => {}
            (Component::ParentDir, _) => _ = place.pop(),
            (_, Ok(_)) if *links == MOST_LINKS => return None,
            (_, Ok(target)) => {
                *links += 1;
                place = follow(place, &target, links)?;
            }
            (_, Err(_)) => place.push(component),
        }
    }
    Some(place)
}
