//! The terminal: giving it back, and what may and may not reach it.

use base64::prelude::*;
use serde_json::json;

use crate::support::*;

#[test]
fn the_terminal_is_restored_however_the_program_ends() {
    let project = Project::new(&Mock::echo().config());
    for ending in ["^q", "^c ^c", "TERM", "HUP", "INT"] {
        let mut screen = Screen::open(&project, "");
        assert!(screen.inspect(|state| state.alternate_screen() && state.bracketed_paste()));
        if ending.starts_with('^') {
            screen.press(ending)
        } else {
            screen.signal(ending)
        }
        .wait();
        let is_restored = |state: &vt100::Screen| {
            !state.alternate_screen()
                && !state.bracketed_paste()
                && !state.hide_cursor()
                && state.mouse_protocol_mode() == vt100::MouseProtocolMode::None
        };
        eventually(
            || screen.inspect(is_restored),
            || format!("not restored after {ending}"),
        );
    }
}

#[test]
fn resizing_reflows() {
    let words = "word ".repeat(24);
    let project = Project::new(&Mock::echo().config());
    let mut screen = Screen::open(&project, "");
    screen.send(&words).see("Echo 0").idle();
    lacks(screen.text(), words.trim());
    screen.resize(160, 50).see(words.trim());
}

#[test]
fn a_paste_is_never_sent_by_its_own_line_breaks() {
    let mock = Mock::echo();
    let project = Project::new(&mock.config());
    let mut screen = Screen::open(&project, "");
    screen
        .write("\x1b[200~one\rtwo\r\x1b[201~")
        .write("three\rfour\r")
        .press("five ^j 語e\u{301} Backspace Enter")
        .see("Echo 0");
    assert_eq!(mock.last().last(), "one\ntwo\nthree\nfour\nfive\n語");
}

#[test]
fn input_history_outlives_the_program() {
    let project = Project::new(&Mock::echo().config());
    Screen::open(&project, "")
        .send("remember me")
        .see("Echo 0")
        .quit();
    let mut screen = Screen::open(&project, "");
    screen.write("draft");
    eventually(
        || screen.press("Up").text().contains("remember me"),
        String::new,
    );
    screen.press("Down").see("draft");
}

#[test]
fn escape_sequences_never_reach_the_terminal() {
    const HOSTILE: &str = "\x1b]0;TITLE\x07\x1b[?1049l\x1b]52;c;QQ==\x07safe";
    let mock = Mock::new(|request| {
        if request.follows_tool() {
            Reply::text(HOSTILE)
        } else {
            Reply::calls(&[("weather", json!({"city": HOSTILE}))])
        }
    });
    let project = Project::new(&(mock.config() + WEATHER));
    let mut screen = Screen::open(&project, "");
    screen
        .send("go")
        .see("y run")
        .see("\\u001b]0;TITLE")
        .press("y")
        .see("drizzle in safe")
        .idle();
    lacks(screen.raw(), "\x1b]");
    lacks(
        Screen::open(&project, "session show").see("safe").raw(),
        "\x1b",
    );
}

#[test]
fn scrolling_up_holds_its_place_while_text_streams_in() {
    let (release, released) = std::sync::mpsc::channel();
    let released = std::sync::Mutex::new(Some(released));
    let lines = |range: std::ops::Range<u32>| {
        Reply::delta(json!({"content": range.map(|n| format!("line {n}.\n")).collect::<String>()}))
    };
    let mock = Mock::new(move |_| {
        Reply::stream(std::iter::once(lines(0..60)).chain(released.lock().unwrap().take().unwrap()))
    });
    let project = Project::new(&mock.config());
    let mut screen = Screen::open(&project, "");
    screen
        .send("go")
        .see("line 59.")
        .write("\x1b[<64;5;5M")
        .press("PageUp")
        .see("more below");
    let top = |screen: &Screen| screen.text().lines().take(18).collect::<String>();
    let before = top(&screen);
    release.send(lines(60..120) + &Reply::ending()).unwrap();
    assert_eq!(top(screen.idle()), before);
}

#[test]
fn copying_gives_the_source() {
    const SOURCE: &str = "**Run** this:\n```sh\nls -l\n```";
    let project = Project::new(&Mock::new(|_| Reply::text(SOURCE)).config());
    let mut screen = Screen::open(&project, "");
    screen
        .send("go")
        .see("ls -l")
        .idle()
        .press("^y")
        .see("Copied 29")
        .send("/copy-code")
        .see("Copied 6");
    for copied in [SOURCE, "ls -l\n"] {
        has(
            screen.raw(),
            &format!("\x1b]52;c;{}", BASE64_STANDARD.encode(copied)),
        );
    }
}

#[test]
fn an_outside_editor_writes_the_message() {
    let mock = Mock::echo();
    let mut project = Project::new(&mock.config());
    project.set("EDITOR", r#"sh -c 'echo " and more" >> "$0"'"#);
    Screen::open(&project, "")
        .write("some")
        .press("^g")
        .see("some and more")
        .press("Enter")
        .see("Echo 0: some and more");
}

#[test]
fn help_the_palette_and_the_footer_follow_remapped_keys() {
    let project = Project::new(&format!(
        "mouse = false\n{}[keys]\nhelp = ['f9']\nsend = ['ctrl-s']",
        Mock::echo().config()
    ));
    let mut screen = Screen::open(&project, "");
    assert_eq!(
        screen.inspect(vt100::Screen::mouse_protocol_mode),
        vt100::MouseProtocolMode::None
    );
    screen.see("Ctrl+S send").press("F9").see("Writing");
    insta::assert_snapshot!("help", screen.snapshot());
    screen
        .press("Esc ^p them Enter")
        .see("high-contrast")
        .press("pap Enter")
        .see("Saved in");
    has(project.read("config.toml"), "theme = \"paper\"");
    screen.write("/co").see("/compact");
    insta::assert_snapshot!("completion", screen.snapshot());
}

#[test]
fn colours_are_those_that_the_terminal_has() {
    let uses = |variable: &str, value: &str| {
        let mut project = Project::bare();
        project.set(variable, value);
        let raw = Screen::open(&project, "demo").see("✓ done").raw();
        [r"38;2;", r"38;5;", r"[\[;][39][1-6][;m]"]
            .map(|form| regex::Regex::new(form).unwrap().is_match(&raw))
    };
    assert_eq!(uses("COLORTERM", "truecolor")[..2], [true, false]);
    assert_eq!(uses("TERM", "xterm-256color")[..2], [false, true]);
    assert_eq!(uses("TERM", "linux")[..2], [false, false]);
    assert_ne!(uses("TERM", "linux"), uses("NO_COLOR", "1"));
}
