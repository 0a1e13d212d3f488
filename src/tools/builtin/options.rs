//! The options that make a harmless program start another, change the system, or read past the roots.

/// A program, its risky short options, and its risky long ones.
const RISKY: [(&str, &str, &[&str]); 14] = [
    ("rg", "zL", &["pre", "hostname-bin", "search-zip", "follow"]),
    ("ls", "L", &["dereference"]),
    ("date", "s", &["set"]),
    ("grep", "R", &["dereference-recursive"]),
    ("sort", "o", &["output", "compress-program", "files0-from"]),
    ("wc", "", &["files0-from"]),
    ("du", "L", &["dereference", "files0-from"]),
    ("tree", "olR", &[]),
    ("file", "Czf", &["compile", "uncompress", "files-from"]),
    (
        "fd",
        "xXLl",
        &["exec", "exec-batch", "follow", "list-details"],
    ),
    (
        "git",
        "cO",
        &[
            "config",
            "config-env",
            "exec",
            "exec-path",
            "upload-pack",
            "receive-pack",
            "output",
            "ext-diff",
            "textconv",
            "open-files-in-pager",
        ],
    ),
    (
        "tar",
        "IFh",
        &[
            "use-compress-program",
            "to-command",
            "checkpoint-action",
            "info-script",
            "rsh-command",
            "dereference",
        ],
    ),
    ("cargo", "Z", &["config"]),
    ("diff", "r", &["recursive"]),
];
const FIND: [&str; 7] = [
    "-exec",
    "-ok",
    "-delete",
    "-fprint",
    "-fls",
    "-follow",
    "-files0-from",
];

pub fn risky<'a>(program: &str, arguments: &'a [String]) -> Option<&'a String> {
    let name = program.rsplit('/').next().unwrap_or(program);
    let (_, short, long) = RISKY
        .into_iter()
        .find(|(known, ..)| *known == name)
        .unwrap_or(("", "", &[]));
    let is_risky = |(index, word): &(usize, &String)| match (
        name,
        word.strip_prefix("--"),
        word.strip_prefix('-'),
    ) {
        ("find", ..) => *word == "-L" || FIND.iter().any(|option| word.starts_with(option)),
        // GNU programs take any start of a long option.
        (_, Some(option), _) => option.split('=').next().is_some_and(|start| {
            !start.is_empty() && long.iter().any(|known| known.starts_with(start))
        }),
        // `-Iseconds` is one option with its value.
        ("date", _, Some(letters)) => letters
            .split(['I', 'd', 'r', 'f'])
            .next()
            .is_some_and(|flags| flags.contains('s')),
        (_, _, Some(letters)) => letters.contains(|letter| short.contains(letter)),
        // An operand that is no format sets the clock.
        ("date", ..) => {
            let is_value = *index > 0
                && ["-d", "--date", "-r", "--reference"].contains(&&*arguments[index - 1]);
            !word.starts_with('+') && !is_value
        }
        _ => false,
    };
    arguments
        .iter()
        .enumerate()
        .find(is_risky)
        .map(|(_, word)| word)
}
