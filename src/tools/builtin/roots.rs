//! The folders that built-in tools keep to.

use std::path::{Component, Path, PathBuf};

use crate::config::Config;

/// As many links as Linux follows in one path.
const MAX_LINKS: usize = 40;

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

/// Follows `..` and links as the system would, also where the end of the path does not exist yet.
/// `None` if the links go round in a circle.
pub fn resolve(folder: &Path, path: &Path) -> Option<PathBuf> {
    follow(folder.to_owned(), path, &mut 0)
}

fn follow(mut place: PathBuf, path: &Path, links_followed: &mut usize) -> Option<PathBuf> {
    for component in path.components() {
        if component == Component::CurDir {
            continue;
        }
        if component == Component::ParentDir {
            place.pop();
            continue;
        }

        match place.join(component).read_link() {
            Ok(_) if *links_followed == MAX_LINKS => return None,
            Ok(target) => {
                *links_followed += 1;
                place = follow(place, &target, links_followed)?;
            }
            // It is no link, or it does not exist.
            Err(_) => place.push(component),
        }
    }
    Some(place)
}
