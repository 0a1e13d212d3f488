//! Recognises a store's files, so that nothing else is written into them.

use std::{fs::File, io::Read, path::Path};

use super::links;

/// How every SQLite file begins.
const SQLITE_MAGIC: &[u8] = b"SQLite format 3";
/// What SQLite adds to a file's name for the files that it keeps beside it.
pub const LOG_SUFFIX: &str = "-wal";
pub const LOG_INDEX_SUFFIX: &str = "-shm";
pub const JOURNAL_SUFFIX: &str = "-journal";
pub const SQLITE_SUFFIXES: [&str; 3] = [LOG_SUFFIX, LOG_INDEX_SUFFIX, JOURNAL_SUFFIX];

/// Whether this is the name of one of SQLite's own files for a store, even if there is none now.
pub fn is_kept_beside_a_store(path: &Path) -> bool {
    let Ok(path) = links::target(path) else {
        return false;
    };

    let name = path.to_string_lossy();
    SQLITE_SUFFIXES
        .iter()
        .filter_map(|suffix| name.strip_suffix(suffix))
        .any(|store| is_sqlite_file(Path::new(store)))
}

/// A file that is too short, or cannot be read, is taken to be none.
pub fn is_sqlite_file(path: &Path) -> bool {
    // Opening a pipe would wait for a writer.
    if !path.is_file() {
        return false;
    }

    let mut start = [0; SQLITE_MAGIC.len()];
    let read = File::open(path).and_then(|mut file| file.read_exact(&mut start));
    read.is_ok() && start == SQLITE_MAGIC
}
