//! `cmd`: one program with its arguments, and no shell.

use std::path::{Path, PathBuf};

use futures_util::future::BoxFuture;
use serde_json::{Value, json};

use super::{options, roots};
use crate::{
    config::Config,
    message::ToolSpec,
    process::Process,
    tools::{Caller, Output, Plan, Tool, text},
};

const DEFAULT_PREFIXES: [&str; 8] = ["ls", "rg", "cat", "pwd", "whoami", "date", "head", "tail"];

pub struct Cmd {
    prefixes: Vec<String>,
    roots: roots::Roots,
    hidden_variables: Vec<String>,
}

impl Cmd {
    pub fn new(config: &Config) -> Self {
        let prefixes = config
            .cmd
            .allowed_prefixes
            .clone()
            .unwrap_or_else(|| DEFAULT_PREFIXES.map(str::to_owned).into());
        Self {
            prefixes,
            roots: roots::Roots::new(config),
            hidden_variables: config.secret_variables(),
        }
    }

    fn read(&self, arguments: &Value) -> Result<(Vec<String>, PathBuf), String> {
        let line = text(arguments, "cmd");
        if let Some(sign) = shell_sign(line) {
            return Err(format!(
                "there is no shell, so {sign:?} cannot be used; run one program in each call, and quote text that has such signs"
            ));
        }
        let words = shlex::split(line).ok_or("a quote never closes")?;
        let folder = roots::resolve(&self.roots.home, Path::new(text(arguments, "workdir")))
            .filter(|folder| folder.is_dir());
        if words.is_empty() {
            Err("`cmd` is empty".into())
        } else {
            Ok((words, folder.ok_or("`workdir` is not a folder")?))
        }
    }
}

/// The first operator, redirection or substitution that a shell would act on.
fn shell_sign(line: &str) -> Option<char> {
    let (mut quote, mut letters) = (None, line.trim().chars().peekable());
    while let Some(letter) = letters.next() {
        let substitutes = letter == '`'
            || (letter == '$'
                && letters
                    .peek()
                    .is_some_and(|next| next.is_alphabetic() || "({_".contains(*next)));
        match (quote, letter) {
            (Some(open), _) if open == letter => quote = None,
            (Some('\''), _) => {}
            (_, '\\') => _ = letters.next(),
            _ if substitutes => return Some(letter),
            (None, '\'' | '"') => quote = Some(letter),
            (None, ';' | '&' | '|' | '<' | '>' | '(' | ')' | '\n') => return Some(letter),
            _ => {}
        }
    }
    None
}

/// Every part of a word that a program might read as a path: all of it, or an option's value.
fn possible_paths(word: &str) -> Vec<&str> {
    let mut paths: Vec<&str> = [word]
        .into_iter()
        .chain(word.split_once('=').map(|(_, value)| value))
        .collect();
    if word.starts_with('-') && !word.starts_with("--") {
        let letters = word
            .char_indices()
            .skip(1)
            .take_while(|(_, letter)| letter.is_alphanumeric());
        paths.extend(letters.map(|(at, letter)| &word[at + letter.len_utf8()..]));
    }
    paths
}

impl Tool for Cmd {
    fn spec(&self) -> ToolSpec {
        let about = format!(
            "Runs one program, without a shell: no pipes, redirection, variables or globs. These need no approval: {}.",
            self.prefixes.join(", ")
        );
        super::spec(
            &about,
            1,
            json!({"cmd": {"type": "string", "description": "The program and its arguments"}, "workdir": {"type": ["string", "null"]}}),
        )
    }

    fn plan(&self, arguments: &Value) -> Result<Plan, String> {
        let (words, folder) = self.read(arguments)?;
        let line = shlex::try_join(words.iter().map(String::as_str))
            .map_err(|_| "an argument holds a NUL")?;
        let mut plan = Plan::of(format!("$ {line}\nin {}", folder.display()));
        let is_subcommand = |word: &&String| {
            word.starts_with(char::is_alphabetic)
                && word.chars().all(|c| c.is_alphanumeric() || c == '-')
        };
        let prefix = words[..1]
            .iter()
            .chain(words.get(1).filter(is_subcommand))
            .cloned()
            .collect::<Vec<_>>()
            .join(" ");
        if !self
            .prefixes
            .iter()
            .filter_map(|allowed| shlex::split(allowed))
            .any(|allowed| !allowed.is_empty() && words.starts_with(&allowed))
        {
            plan.unlisted = Some(format!(
                "cmd_not_allowed: `{prefix}` is not among the allowed prefixes"
            ));
        }
        plan.scope = Some(format!("cmd {prefix}"));
        let is_outside = |path: &str| self.roots.inside(&folder, path).is_none();
        if is_outside(".") {
            plan.doubts.push(format!(
                "workdir_not_allowed: {} is outside the allowed roots",
                folder.display()
            ));
        } else if let Some(word) = words[1..]
            .iter()
            .find(|word| possible_paths(word).into_iter().any(is_outside))
        {
            plan.doubts.push(format!(
                "path_not_allowed: `{word}` leads outside the allowed roots"
            ));
        }
        plan.leaves_roots = !plan.doubts.is_empty();
        plan.doubts.extend(options::risky(&words[0], &words[1..]).map(|word| {
            format!("option_not_allowed: `{word}` can start a program, change the system or leave the roots")
        }));
        Ok(plan)
    }

    fn run<'a>(&'a self, arguments: Value, caller: &'a Caller) -> BoxFuture<'a, Output> {
        Box::pin(async move {
            match self.read(&arguments) {
                Ok((words, folder)) => {
                    let process = Process::beside(&folder, words, self.hidden_variables.clone())
                        .within(caller.timeout);
                    process
                        .without_input()
                        .run_watched("", |line| caller.progress(line))
                        .await
                        .into()
                }
                Err(problem) => Err(problem).into(),
            }
        })
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::text::toml_file::TomlFile;

    fn reasons(line: &str, workdir: &str) -> String {
        let folder = tempfile::tempdir().unwrap();
        std::fs::create_dir_all(folder.path().join("root/sub")).unwrap();
        std::os::unix::fs::symlink("../..", folder.path().join("root/sub/out")).unwrap();
        std::os::unix::fs::symlink("../missing", folder.path().join("root/dangling")).unwrap();
        let file = TomlFile {
            path: folder.path().join("c.toml"),
            text: "cmd.allowed_roots = ['root']".into(),
        };
        match Cmd::new(&Config::from_files(vec![file], Default::default()).unwrap())
            .plan(&json!({"cmd": line, "workdir": workdir}))
        {
            Ok(plan) => plan
                .unlisted
                .iter()
                .chain(&plan.doubts)
                .filter_map(|reason| reason.split('_').next())
                .collect::<Vec<_>>()
                .join(" "),
            Err(_) => "never".into(),
        }
    }

    #[test]
    fn only_what_is_listed_and_stays_inside_runs_unasked() {
        for (expected, lines) in [
            (
                "",
                &[
                    "ls -la sub",
                    "rg 'a|b$(c)' sub/../sub",
                    "cat \"a b\" sub/out/root/x",
                    "date -Iseconds -d tomorrow +%s",
                    "head -n5 x",
                ][..],
            ),
            ("cmd", &["lsof", "./ls", "rm x", "PATH=. ls"]),
            (
                "never",
                &[
                    "ls; rm x",
                    "ls && x",
                    "ls | x",
                    "cat x > y",
                    "cat $(x)",
                    "cat \"`x`\"",
                    "cat \"$HOME\"",
                    "ls\nrm x",
                    "cat 'x",
                    "",
                ],
            ),
            (
                "path",
                &[
                    "cat ../x",
                    "cat /x",
                    "cat sub/out/x",
                    "cat dangling",
                    "rg -f../x a",
                    "rg --file=/x a",
                    "cat sub/out/../root/x",
                ],
            ),
            (
                "option",
                &[
                    "rg --pre sh a",
                    "rg --pre=sh a",
                    "rg -iz a",
                    "rg -L a",
                    "ls -RL",
                    "date -us now",
                    "date --se=now",
                    "date 01010000",
                ],
            ),
            ("cmd option", &["find . -execdir x", "git -c a=b status"]),
        ] {
            lines
                .iter()
                .for_each(|line| assert_eq!(reasons(line, ""), expected, "{line}"));
        }
        assert_eq!(
            [
                reasons("ls", "sub"),
                reasons("ls", "sub/out"),
                reasons("rm x", "..")
            ],
            ["", "workdir", "cmd workdir"]
        );
    }

    proptest! {
        #![proptest_config(crate::seeded(100))]

        #[test]
        fn a_line_with_a_bare_operator_never_runs(start in "[a-zé -]{0,8}", sign in "[;&|<>`]", end in "\\PC{0,8}") {
            prop_assert_eq!(reasons(&format!("ls {start}{sign}{end}"), ""), "never");
        }
    }
}
