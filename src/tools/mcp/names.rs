//! The names by which a model knows a server's tools.

use crate::{config::McpServer, text::digest};

const LONGEST: usize = 64;
const HASH_DIGITS: usize = 6;

/// `SERVER__NAME`, in the letters and the length that every provider takes. A changed name ends in
/// a hash, to stay apart.
pub fn acceptable_name(server: &str, name: &str) -> String {
    let letters = McpServer::in_name_letters(name);
    let whole = McpServer::tool_prefix(server) + &letters;
    if whole.len() <= LONGEST && letters == name {
        return whole;
    }

    let kept = whole.len().min(LONGEST - HASH_DIGITS - 1);
    format!("{}_{}", &whole[..kept], &digest(name)[..HASH_DIGITS])
}

#[cfg(test)]
mod tests {
    use super::acceptable_name;

    fn awkward_names() -> [String; 6] {
        let long = "x".repeat(80);
        ["a_b", "a.b", "a/b", "語", &long, &format!("{long}y")]
            .map(|name| acceptable_name("my files", name))
    }

    #[test]
    fn a_plain_name_only_gains_its_servers() {
        assert_eq!(acceptable_name("my files", "a_b"), "my_files__a_b");
    }

    #[test]
    fn names_become_acceptable() {
        let is_acceptable = |letter: char| letter.is_ascii_alphanumeric() || letter == '_';

        for name in awkward_names() {
            assert!(
                name.len() <= 64 && name.chars().all(is_acceptable),
                "{name}"
            );
        }
    }

    #[test]
    fn changed_names_stay_apart() {
        let distinct = std::collections::HashSet::from(awkward_names());
        assert_eq!(distinct.len(), 6);
    }
}
