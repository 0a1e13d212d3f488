//! The names by which a model knows a server's tools.

use crate::{config::McpServer, text::digest};

const LONGEST: usize = 64;
const HASH: usize = 6;

/// `SERVER__NAME`, in the letters and the length that every provider takes. A changed name ends in a
/// hash, to stay apart.
pub fn acceptable_name(server: &str, name: &str) -> String {
    let letters = McpServer::in_name_letters(name);
    let whole = McpServer::tool_prefix(server) + &letters;
    if whole.len() <= LONGEST && letters == name {
        return whole;
    }
    let kept = whole.len().min(LONGEST - HASH - 1);
    format!("{}_{}", &whole[..kept], &digest(name)[..HASH])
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
            names.iter().all(|name| name.len() <= 64
                && name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_'))
        );
        assert_eq!(
            names.iter().collect::<std::collections::HashSet<_>>().len(),
            names.len()
        );
    }
}
