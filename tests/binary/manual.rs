//! The examples and the pictures in the README and under `docs/`.

use std::path::{Path, PathBuf};

use regex::Regex;

use crate::support::*;

/// One Markdown file of the manual.
struct Page {
    path: PathBuf,
    text: String,
}

impl Page {
    fn at(path: impl AsRef<Path>) -> Self {
        let path = Path::new(env!("CARGO_MANIFEST_DIR")).join(path);
        let text = std::fs::read_to_string(&path).unwrap();
        Self { path, text }
    }

    fn all() -> Vec<Self> {
        let docs = Path::new(env!("CARGO_MANIFEST_DIR")).join("docs");
        let mut pages = vec![Self::at("README.md")];

        for entry in docs.read_dir().unwrap() {
            pages.push(Self::at(entry.unwrap().path()));
        }
        pages
    }

    /// Its fenced blocks in one language.
    fn blocks(&self, language: &str) -> Vec<&str> {
        let fence = Regex::new(&format!("(?s)```{language}\n(.*?)```")).unwrap();
        let found = fence.captures_iter(&self.text);
        found.map(|found| found.get(1).unwrap().as_str()).collect()
    }
}

/// Every page's blocks in one language.
fn all_blocks(language: &str) -> Vec<String> {
    let pages = Page::all();
    let blocks = pages.iter().flat_map(|page| page.blocks(language));
    blocks.map(str::to_owned).collect()
}

/// A TOML block may open with its file's name. Most other names than these two are tasks'.
fn task_name(block: &str) -> Option<&str> {
    let name = block.lines().next()?.strip_prefix("# ")?;
    let is_task = name.ends_with(".toml") && !["tandem.toml", "Cargo.toml"].contains(&name);
    is_task.then_some(name)
}

#[test]
fn every_configuration_and_task_loads() {
    let mut blocks = all_blocks("toml");
    // `.ci/package` builds that one.
    blocks.retain(|block| !block.starts_with("# Cargo.toml"));
    assert!(blocks.len() > 30);

    for block in &blocks {
        match task_name(block) {
            Some(name) => Project::new("")
                .write(name, block)
                .ok(&format!("task status {name}")),
            None => Project::new(block).ok("check"),
        };
    }
}

#[test]
fn every_command_is_understood() {
    let project = Project::bare();
    let script = all_blocks("sh").concat();
    let command = Regex::new(r"(?m)(?:^|\| |=\w+ )tandem ([^#<>\n]*)").unwrap();
    let commands: Vec<_> = command.captures_iter(&script).collect();
    assert!(commands.len() > 30);

    for command in commands {
        has(
            project.ok(&format!("{} --help", &command[1])),
            "Usage: tandem",
        );
    }
}

/// Runs the `$` lines of a console block, beside the tasks of its page.
fn run_console(page: &Page, console: &str) -> Finished {
    let mut project = Project::bare();
    let examples = concat!(env!("CARGO_MANIFEST_DIR"), "/examples");
    std::os::unix::fs::symlink(examples, project.path("examples")).unwrap();
    for block in page.blocks("toml") {
        if let Some(name) = task_name(block) {
            project.write(name, block);
        }
    }

    let commands: Vec<&str> = console
        .lines()
        .filter_map(|line| line.strip_prefix("$ "))
        .collect();
    let script = format!(
        "tandem() {{ \"$TANDEM\" \"$@\"; }}\n{}",
        commands.join("\n")
    );

    let mut shell = project.set("TANDEM", binary()).program("sh");
    Finished::of(shell.args(["-c", &script]).spawn().unwrap())
}

#[test]
fn every_console_block_prints_what_it_shows() {
    assert!(!all_blocks("console").is_empty());

    for page in Page::all() {
        for console in page.blocks("console") {
            let ran = run_console(&page, console);

            let shown: Vec<&str> = console
                .lines()
                .filter(|line| !line.starts_with("$ "))
                .collect();
            assert_eq!(ran.out.lines().collect::<Vec<_>>(), shown, "{}", ran.err);
        }
    }
}

#[test]
fn every_link_leads_somewhere() {
    let link = Regex::new(r"\]\(([^):#]*)(?:#([^)]+))?\)").unwrap();
    assert!(link.is_match(&Page::at("README.md").text));

    for page in Page::all() {
        for found in link.captures_iter(&page.text) {
            let target = match &found[1] {
                "" => page.path.clone(),
                name => page.path.with_file_name(name),
            };
            assert!(target.exists(), "{:?}: {}", page.path, &found[0]);

            if let Some(anchor) = found.get(2) {
                let heading = format!("# {}\n", anchor.as_str().replace('-', " "));
                let text = Page::at(target).text.to_lowercase().replace('-', " ");
                has(text, &heading);
            }
        }
    }
}

#[test]
fn every_source_file_that_the_architecture_names_exists() {
    let page = Page::at("docs/architecture.md");
    let name = Regex::new(r"`((?:src|tests)/[\w/.]+)`").unwrap();
    let names: Vec<_> = name.captures_iter(&page.text).collect();
    assert!(names.len() > 20);

    for name in names {
        let path = Path::new(env!("CARGO_MANIFEST_DIR")).join(&name[1]);
        assert!(path.exists(), "{}", &name[1]);
    }
}

/// A picture without its durations, and without the rules and bars whose length they change.
fn without_times(picture: &str) -> String {
    let time = Regex::new(r"(?:─+ (. [a-z, ]+))? +[\d.]+ m?s(?: [━·]{2,})?").unwrap();
    let padding = Regex::new(r"(TIME[^│\n]*?) +│").unwrap();

    let masked = time.replace_all(picture.trim_end(), "$1 TIME");
    padding.replace_all(&masked, "$1").into_owned()
}

/// Waits until some rows of the screen are as in the picture.
#[track_caller]
fn see_picture(screen: &Screen, picture: &str) {
    let is_shown = || without_times(&screen.text()).contains(&without_times(picture));
    eventually(is_shown, || {
        format!("never saw:\n{picture}on:\n{}", screen.text())
    });
}

#[test]
fn the_readmes_picture_is_the_real_screen() {
    let project = Project::bare();
    let mut screen = Screen::open(&project, "demo");
    screen.see("Then press F3").idle().press("F3");
    screen.see("Item week-1").see("74").press("Enter");
    screen
        .see("Item week-2")
        .see("rising")
        .see("row")
        .press("Enter");
    screen.see("Item week-3").see("121").resize(80, 16);

    screen.press("Down Down 214 Enter Up Up");

    see_picture(&screen, Page::at("README.md").blocks("text")[0]);
}

#[test]
fn the_chats_walk_through_shows_the_real_screen() {
    let page = Page::at("docs/start-chat.md");
    let [start, approval, editing, sent, tools] = page.blocks("text")[..] else {
        panic!("the page has other pictures");
    };
    let project = Project::bare();

    let mut screen = Screen::open(&project, "demo");
    see_picture(screen.see("Then press F3").idle().resize(80, 28), start);
    see_picture(screen.send("send a note"), approval);
    see_picture(screen.press("e 1"), editing);
    see_picture(screen.press("Enter").idle(), sent);
    see_picture(screen.send("/tools"), tools);
}

#[test]
fn the_annotators_walk_through_shows_the_real_screen() {
    let page = Page::at("docs/start-annotating.md");
    let [guess, corrected, review, status] = page.blocks("text")[..] else {
        panic!("the page has other pictures");
    };
    let project = Project::example("demo");

    let mut screen = Screen::open(&project, "annotate flu.toml flu.csv --as ana");
    see_picture(screen.see("74").resize(80, 16), guess);
    screen.press("Enter").see("Item week-2").see("1 row");
    see_picture(screen.press("1"), corrected);
    screen.press("Enter").see("Item week-3").see("1 row");
    screen
        .press("Down Down 214 Enter Enter")
        .see("Item week-4")
        .quit();

    let answer = r#"{"trend": "stable", "detections": [{"subtype": "A(H3N2)", "count": 121}]}"#;
    project.ok(&format!("task answer flu week-2 '{answer}' --as ben"));

    let mut screen = Screen::open(&project, "annotate flu --as lead");
    see_picture(screen.see("Item").resize(80, 16).press("F6"), review);
    screen.press("1 Enter").see("3 of 8 settled").quit();
    has(project.ok("task status flu"), status);
}

#[test]
fn the_debuggers_walk_through_shows_the_real_screen() {
    let page = Page::at("docs/start-debugging.md");
    let [failed, rerun, forks, branch, diff] = page.blocks("text")[..] else {
        panic!("the page has other pictures");
    };
    let project = Project::example("demo");
    project.ok("run 'Read the report for week 30'");

    let mut screen = Screen::open(&project, "debug");
    see_picture(screen.see("read_report").resize(80, 16), failed);
    see_picture(screen.resize(80, 18).press("e 3 Enter Enter"), rerun);
    see_picture(screen.press("f"), forks);
    see_picture(screen.press("Enter"), branch);
    screen
        .idle()
        .press("x ^u week-3.json Enter")
        .see("Wrote")
        .quit();

    project.ok("session replay week-3.json --live");
    project.write("week-3.txt", "Week 3: no data.\n");
    has(
        project
            .run("session replay week-3.json --live")
            .expect(1)
            .out,
        diff,
    );
}
