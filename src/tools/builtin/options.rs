//! The options that make a harmless program start another, change the system, or leave the roots.

/// The risky options of one program.
struct Risky {
    program: &'static str,
    /// One letter each.
    short: &'static str,
    /// Parted by spaces, and without their dashes.
    long: &'static str,
}

const fn risky(program: &'static str, short: &'static str, long: &'static str) -> Risky {
    Risky {
        program,
        short,
        long,
    }
}

const RISKY: &[Risky] = &[
    risky("rg", "zL", "pre hostname-bin search-zip follow"),
    risky("ls", "L", "dereference"),
    risky("date", "s", "set"),
    risky("grep", "R", "dereference-recursive"),
    risky("sort", "o", "output compress-program files0-from"),
    risky("wc", "", "files0-from"),
    risky("du", "L", "dereference files0-from"),
    risky("tree", "olR", ""),
    risky("file", "Czf", "compile uncompress files-from"),
    risky("fd", "xXLl", "exec exec-batch follow list-details"),
    risky(
        "git",
        "cO",
        "config config-env exec exec-path upload-pack receive-pack output ext-diff textconv \
         open-files-in-pager",
    ),
    risky(
        "tar",
        "IFh",
        "use-compress-program to-command checkpoint-action info-script rsh-command dereference",
    ),
    risky("cargo", "Z", "config"),
    risky("diff", "r", "recursive"),
];

/// How the risky options of `find` begin. Its long options have one dash.
const RISKY_FOR_FIND: &str = "-exec -ok -delete -fprint -fls -follow -files0-from";

/// The first of `arguments` that is risky for `program`.
pub fn first_risky<'a>(program: &str, arguments: &'a [String]) -> Option<&'a String> {
    let name = program.rsplit('/').next().unwrap_or(program);
    if name == "find" {
        return arguments.iter().find(|word| is_risky_for_find(word));
    }
    let risky = RISKY.iter().find(|risky| risky.program == name)?;

    let mut previous = None;
    for word in arguments {
        let is_risky = if name == "date" && !word.starts_with("--") {
            sets_the_clock(word, previous)
        } else {
            risky.includes(word)
        };
        if is_risky {
            return Some(word);
        }
        previous = Some(word.as_str());
    }
    None
}

impl Risky {
    fn includes(&self, word: &str) -> bool {
        if let Some(option) = word.strip_prefix("--") {
            // GNU programs take any start of a long option.
            let start = option.split_once('=').map_or(option, |(start, _)| start);
            return !start.is_empty() && self.long.split(' ').any(|long| long.starts_with(start));
        }

        let letters = word.strip_prefix('-').unwrap_or_default();
        letters.chars().any(|letter| self.short.contains(letter))
    }
}

fn is_risky_for_find(word: &str) -> bool {
    let mut starts = RISKY_FOR_FIND.split(' ');
    word == "-L" || starts.any(|start| word.starts_with(start))
}

/// For a short option or an operand of `date`.
fn sets_the_clock(word: &str, previous: Option<&str>) -> bool {
    if let Some(letters) = word.strip_prefix('-') {
        // `-Iseconds` is one option with its value.
        let flags = letters.split(['I', 'd', 'r', 'f']).next();
        return flags.is_some_and(|flags| flags.contains('s'));
    }

    let is_format = word.starts_with('+');
    let is_value = matches!(previous, Some("-d" | "--date" | "-r" | "--reference"));
    !is_format && !is_value
}
