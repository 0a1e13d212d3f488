//! The examples in the README and under `docs/`.

use std::path::{Path, PathBuf};

use regex::Regex;

use crate::support::*;

fn pages() -> Vec<(PathBuf, String)> {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    let docs = root
        .join("docs")
        .read_dir()
        .unwrap()
        .map(|entry| entry.unwrap().path());
    let read = |path: PathBuf| (path.clone(), std::fs::read_to_string(path).unwrap());
    docs.chain([root.join("README.md")])
        .filter(|path| path.extension().unwrap() == "md")
        .map(read)
        .collect()
}

fn blocks<'a>(page: &'a str, language: &str) -> Vec<&'a str> {
    let fence = Regex::new(&format!("(?s)```{language}\n(.*?)```")).unwrap();
    fence
        .captures_iter(page)
        .map(|found| found.get(1).unwrap().as_str())
        .collect()
}

/// A block that opens with its file's name is a task; any other is a configuration.
fn task_name(block: &str) -> Option<&str> {
    block
        .lines()
        .next()?
        .strip_prefix("# ")
        .filter(|name| name.ends_with(".toml") && *name != "tandem.toml")
}

#[test]
fn every_configuration_and_task_loads() {
    for (_, page) in pages() {
        for block in blocks(&page, "toml") {
            match task_name(block) {
                Some(name) => Project::new("")
                    .write(name, block)
                    .ok(&format!("task status {name}")),
                None => Project::new(block).ok("check"),
            };
        }
    }
}

#[test]
fn every_command_is_understood() {
    let (project, command) = (
        Project::bare(),
        Regex::new(r"(?m)(?:^|\| |=\w+ )tandem ([^#<>\n]*)").unwrap(),
    );
    let pages = pages();
    let lines: Vec<_> = pages
        .iter()
        .flat_map(|(_, page)| blocks(page, "sh"))
        .flat_map(|block| command.captures_iter(block))
        .collect();
    assert!(lines.len() > 30);
    for line in lines {
        has(project.ok(&format!("{} --help", &line[1])), "Usage: tandem");
    }
}

#[test]
fn every_session_prints_what_it_shows() {
    for (_, page) in pages() {
        for session in blocks(&page, "console") {
            let mut project = Project::bare();
            std::os::unix::fs::symlink(
                concat!(env!("CARGO_MANIFEST_DIR"), "/examples"),
                project.path("examples"),
            )
            .unwrap();
            for (name, block) in blocks(&page, "toml")
                .iter()
                .filter_map(|block| Some((task_name(block)?, block)))
            {
                project.write(name, block);
            }
            let (commands, shown): (Vec<&str>, _) =
                session.lines().partition(|line| line.starts_with("$ "));
            let script: Vec<&str> = commands.iter().map(|line| &line[2..]).collect();
            let script = format!("tandem() {{ \"$TANDEM\" \"$@\"; }}\n{}", script.join("\n"));
            let ran = Ran::of(
                project
                    .set("TANDEM", binary())
                    .program("sh")
                    .args(["-c", &script])
                    .spawn()
                    .unwrap(),
            );
            assert_eq!(ran.out.lines().collect::<Vec<_>>(), shown, "{}", ran.err);
        }
    }
}

#[test]
fn every_link_leads_somewhere() {
    let link = Regex::new(r"\]\(([^):#]*)(?:#([^)]+))?\)").unwrap();
    for (path, page) in pages() {
        for found in link.captures_iter(&page) {
            let target = if found[1].is_empty() {
                path.clone()
            } else {
                path.with_file_name(&found[1])
            };
            assert!(target.exists(), "{path:?}: {}", &found[0]);
            if let Some(heading) = found.get(2) {
                let text = std::fs::read_to_string(target).unwrap().to_lowercase();
                has(text, &format!("# {}\n", heading.as_str().replace('-', " ")));
            }
        }
    }
}

#[test]
fn the_readmes_picture_is_the_real_screen() {
    let project = Project::bare();
    let mut screen = Screen::open(&project, "demo");
    screen
        .see("Then press F3")
        .idle()
        .press("F3")
        .see("Item week-1")
        .see("74")
        .press("Enter");
    screen
        .see("Item week-2")
        .see("rising")
        .see("row")
        .press("Enter")
        .see("Item week-3")
        .see("121");
    screen
        .resize(80, 16)
        .press("Down Down 214 Enter Up Up")
        .see("*")
        .see("2 of 8");
    let picture = blocks(include_str!("../../README.md"), "text")[0];
    eventually(|| screen.text() == picture.trim_end(), || screen.text());
}
