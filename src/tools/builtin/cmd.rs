//! `cmd`: one program with its arguments, and no shell.
//!
//! A call runs unasked only if it begins with an allowed prefix, names no path outside the allowed
//! roots, and has no risky option.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail};
use schemars::JsonSchema;
use serde::Deserialize;

use super::{BuiltIn, options, roots::Roots};
use crate::{
    config::{Approval, Config},
    process::Process,
    text::links,
    tools::{Caller, Output, Plan, command::command_line},
    work,
};

const DEFAULT_PREFIXES: [&str; 8] = ["ls", "rg", "cat", "pwd", "whoami", "date", "head", "tail"];

/// Runs the programs that a model names, under the rules of `[cmd]`.
#[derive(Clone)]
pub struct Cmd {
    prefixes: Vec<String>,
    has_default_prefixes: bool,
    roots: Roots,
    hidden_variables: Vec<String>,
}

/// What to run, and where.
#[derive(Deserialize, JsonSchema)]
pub struct Arguments {
    /// The program and its arguments
    cmd: String,
    workdir: Option<String>,
}

/// A call's command line, split into words.
struct Invocation {
    program: String,
    arguments: Vec<String>,
    folder: PathBuf,
}

impl Invocation {
    fn words(&self) -> Vec<String> {
        [std::slice::from_ref(&self.program), &self.arguments].concat()
    }

    /// The program, with its subcommand if it seems to have one: `ls`, or `git log`.
    fn prefix(&self) -> String {
        match self.arguments.first() {
            Some(word) if is_subcommand(word) => format!("{} {word}", self.program),
            _ => self.program.clone(),
        }
    }
}

impl BuiltIn for Cmd {
    type Arguments = Arguments;

    const APPROVAL: Approval = Approval::Allow;

    fn new(config: &Config) -> Option<Self> {
        let configured = config.cmd.allowed_prefixes.clone();

        Some(Self {
            has_default_prefixes: configured.is_none(),
            prefixes: configured.unwrap_or_else(|| DEFAULT_PREFIXES.map(str::to_owned).into()),
            roots: Roots::new(config),
            hidden_variables: config.secret_variables(),
        })
    }

    fn description(&self) -> String {
        format!(
            "Runs one program, without a shell: no pipes, redirection, variables or globs. These \
             need no approval: {}.",
            self.prefixes.join(", ")
        )
    }

    fn is_read_only(&self) -> bool {
        self.has_default_prefixes
    }

    async fn plan(&self, arguments: Arguments) -> Result<Plan> {
        // It looks every possible path up on the disk.
        let cmd = self.clone();
        work::blocking(move || cmd.plan_call(&arguments)).await?
    }

    async fn run(&self, arguments: Arguments, caller: &Caller) -> Result<Output> {
        let invocation = self.parse(&arguments)?;
        let hidden_variables = self.hidden_variables.clone();
        let process = Process::beside(&invocation.folder, invocation.words(), hidden_variables)
            .with_timeout(caller.timeout)
            .without_input();

        let finished = process.run_watched("", |line| caller.progress(line));
        Ok(finished.await.into())
    }
}

impl Cmd {
    fn parse(&self, arguments: &Arguments) -> Result<Invocation> {
        if let Some(sign) = shell_sign(&arguments.cmd) {
            bail!(
                "there is no shell, so {sign:?} cannot be used; run one program in each call, and \
                 quote text that has such signs"
            );
        }

        let words = shlex::split(&arguments.cmd).context("a quote never closes")?;
        let (program, rest) = words.split_first().context("`cmd` is empty")?;

        let workdir = Path::new(arguments.workdir.as_deref().unwrap_or_default());
        let folder = links::resolve(&self.roots.home, workdir)
            .filter(|folder| folder.is_dir())
            .context("`workdir` is not a folder")?;

        Ok(Invocation {
            program: program.clone(),
            arguments: rest.to_vec(),
            folder,
        })
    }

    fn plan_call(&self, arguments: &Arguments) -> Result<Plan> {
        let invocation = self.parse(arguments)?;
        let words = invocation.words();
        let line = command_line(words.iter().map(String::as_str))?;
        let mut plan = Plan::showing(format!("$ {line}\nin {}", invocation.folder.display()));

        let prefix = invocation.prefix();
        plan.scope = Some(format!("cmd {prefix}"));
        if !self.is_listed(&words) {
            plan.unlisted = Some(format!(
                "cmd_not_allowed: `{prefix}` is not among the allowed prefixes"
            ));
        }

        if let Some(risk) = self.way_out_of_roots(&invocation) {
            plan.leaves_roots = true;
            plan.risks.push(risk);
        }
        if let Some(word) = options::first_risky(&invocation.program, &invocation.arguments) {
            plan.risks.push(format!(
                "option_not_allowed: `{word}` can start a program, change the system or leave the \
                 roots"
            ));
        }
        Ok(plan)
    }

    fn is_listed(&self, words: &[String]) -> bool {
        self.prefixes
            .iter()
            .filter_map(|prefix| shlex::split(prefix))
            .any(|prefix| !prefix.is_empty() && words.starts_with(&prefix))
    }

    /// How the call reaches outside the allowed roots, if it does.
    fn way_out_of_roots(&self, invocation: &Invocation) -> Option<String> {
        let folder = &invocation.folder;
        let is_outside = |path: &str| self.roots.inside(folder, path).is_none();
        if is_outside(".") {
            return Some(format!(
                "workdir_not_allowed: {} is outside the allowed roots",
                folder.display()
            ));
        }

        let leads_outside = |word: &&String| possible_paths(word).into_iter().any(is_outside);
        let word = invocation.arguments.iter().find(leads_outside)?;
        Some(format!(
            "path_not_allowed: `{word}` leads outside the allowed roots"
        ))
    }
}

fn is_subcommand(word: &str) -> bool {
    let is_of_a_name = |letter: char| letter.is_alphanumeric() || letter == '-';
    word.starts_with(char::is_alphabetic) && word.chars().all(is_of_a_name)
}

/// The first operator, redirection or substitution that a shell would act on.
fn shell_sign(line: &str) -> Option<char> {
    let begins_expansion = |next: &char| next.is_alphabetic() || "({_".contains(*next);
    let mut open_quote = None;
    let mut letters = line.trim().chars().peekable();

    while let Some(letter) = letters.next() {
        let expands = letter == '$' && letters.peek().is_some_and(begins_expansion);
        let substitutes = expands || letter == '`';

        match (open_quote, letter) {
            (Some(quote), _) if quote == letter => open_quote = None,
            (Some('\''), _) => {}
            (_, '\\') => {
                letters.next();
            }
            _ if substitutes => return Some(letter),
            (None, '\'' | '"') => open_quote = Some(letter),
            (None, ';' | '&' | '|' | '<' | '>' | '(' | ')' | '\n') => return Some(letter),
            _ => {}
        }
    }
    None
}

/// Every part of a word that a program might read as a path: all of it, or an option's value.
fn possible_paths(word: &str) -> Vec<&str> {
    let mut paths = vec![word];
    if let Some((_, value)) = word.split_once('=') {
        paths.push(value);
    }

    // In `-abc`, a value may begin after any of the letters.
    if let Some(mut rest) = word.strip_prefix('-') {
        while let Some(after_letter) = rest.strip_prefix(char::is_alphanumeric) {
            paths.push(after_letter);
            rest = after_letter;
        }
    }
    paths
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::text::toml_file::TomlFile;

    /// The first word of each reason to ask about `line`. `None` if it can never run.
    fn reasons(line: &str, workdir: &str) -> Option<Vec<String>> {
        let folder = tempfile::tempdir().unwrap();
        std::fs::create_dir_all(folder.path().join("root/sub")).unwrap();
        std::os::unix::fs::symlink("../..", folder.path().join("root/sub/out")).unwrap();
        std::os::unix::fs::symlink("../missing", folder.path().join("root/dangling")).unwrap();

        let file = TomlFile {
            path: folder.path().join("c.toml"),
            text: "cmd.allowed_roots = ['root']".into(),
        };
        let config = Config::from_files(vec![file], Default::default()).unwrap();
        let arguments = Arguments {
            cmd: line.to_owned(),
            workdir: Some(workdir.to_owned()),
        };
        let plan = Cmd::new(&config).unwrap().plan_call(&arguments).ok()?;

        let first_word = |reason: &String| reason.split('_').next().unwrap().to_owned();
        let reasons = plan.unlisted.iter().chain(&plan.risks);
        Some(reasons.map(first_word).collect())
    }

    #[track_caller]
    fn assert_reasons(lines: &[&str], expected: &[&str]) {
        for line in lines {
            assert_eq!(reasons(line, "").unwrap(), expected, "{line}");
        }
    }

    #[test]
    fn what_is_listed_and_stays_inside_runs_unasked() {
        let lines = [
            "ls -la sub",
            "rg 'a|b$(c)' sub/../sub",
            "cat \"a b\" sub/out/root/x",
            "date -Iseconds -d tomorrow +%s",
            "head -n5 x",
        ];
        assert_reasons(&lines, &[]);
    }

    #[test]
    fn an_unlisted_program_needs_approval() {
        assert_reasons(&["lsof", "./ls", "rm x", "PATH=. ls"], &["cmd"]);
    }

    #[test]
    fn a_line_that_needs_a_shell_or_is_incomplete_never_runs() {
        for line in [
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
        ] {
            assert_eq!(reasons(line, ""), None, "{line}");
        }
    }

    #[test]
    fn a_path_outside_the_roots_needs_approval() {
        let lines = [
            "cat ../x",
            "cat /x",
            "cat sub/out/x",
            "cat dangling",
            "rg -f../x a",
            "rg --file=/x a",
            "cat sub/out/../root/x",
        ];
        assert_reasons(&lines, &["path"]);
    }

    #[test]
    fn a_risky_option_needs_approval() {
        let lines = [
            "rg --pre sh a",
            "rg --pre=sh a",
            "rg -iz a",
            "rg -L a",
            "ls -RL",
            "date -us now",
            "date --se=now",
            "date 01010000",
        ];
        assert_reasons(&lines, &["option"]);
    }

    #[test]
    fn every_reason_is_given() {
        let lines = ["find . -execdir x", "git -c a=b status"];
        assert_reasons(&lines, &["cmd", "option"]);
        assert_eq!(reasons("rm x", "..").unwrap(), ["cmd", "workdir"]);
    }

    #[test]
    fn only_a_workdir_outside_the_roots_needs_approval() {
        assert!(reasons("ls", "sub").unwrap().is_empty());
        assert_eq!(reasons("ls", "sub/out").unwrap(), ["workdir"]);
    }

    proptest! {
        #![proptest_config(crate::seeded(100))]

        #[test]
        fn a_line_with_a_bare_operator_never_runs(
            start in "[a-zé -]{0,8}",
            sign in "[;&|<>`]",
            end in "\\PC{0,8}",
        ) {
            prop_assert_eq!(reasons(&format!("ls {start}{sign}{end}"), ""), None);
        }
    }
}
