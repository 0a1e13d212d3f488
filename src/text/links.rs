//! Where a path really leads.

use std::{
    io,
    path::{Component, Path, PathBuf},
};

/// As many links as Linux follows in one path.
const MAX_LINKS: usize = 40;

/// The absolute path of the file that writing to `path` would make or change.
pub fn target(path: &Path) -> io::Result<PathBuf> {
    let absolute = std::path::absolute(path)?;

    resolve(Path::new("/"), &absolute).ok_or_else(|| rustix::io::Errno::LOOP.into())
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
