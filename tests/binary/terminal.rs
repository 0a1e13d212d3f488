//! The terminal: giving it back, and what may and may not reach it.

use std::ops::Range;

use base64::prelude::*;
use regex::Regex;
use vt100::MouseProtocolMode;

use crate::support::*;

const WHEEL_UP: &str = "\x1b[<64;5;5M";

fn echoing() -> Project {
    Project::with_model(&Mock::echo(), "")
}

fn is_restored(terminal: &vt100::Screen) -> bool {
    !terminal.alternate_screen()
        && !terminal.bracketed_paste()
        && !terminal.hide_cursor()
        && terminal.mouse_protocol_mode() == MouseProtocolMode::None
}

#[track_caller]
fn assert_restored_after(project: &Project, end: impl Fn(&mut Screen) -> &mut Screen) {
    let mut screen = Screen::open(project, "");
    assert!(screen.inspect(vt100::Screen::alternate_screen));
    assert!(screen.inspect(vt100::Screen::bracketed_paste));
    assert_ne!(
        screen.inspect(vt100::Screen::mouse_protocol_mode),
        MouseProtocolMode::None
    );

    end(&mut screen).wait();

    wait_until("the terminal is restored", || screen.inspect(is_restored));
}

#[test]
fn the_terminal_is_restored_when_a_key_ends_the_program() {
    let project = echoing();

    assert_restored_after(&project, |screen| screen.press("^q"));
    assert_restored_after(&project, |screen| screen.press("^c ^c"));
}

#[test]
fn the_terminal_is_restored_when_a_signal_ends_the_program() {
    let project = echoing();

    assert_restored_after(&project, |screen| screen.signal("TERM"));
    assert_restored_after(&project, |screen| screen.signal("HUP"));
    assert_restored_after(&project, |screen| screen.signal("INT"));
}

#[test]
fn resizing_reflows() {
    let words = ["word"; 24].join(" ");
    let project = echoing();
    let mut screen = Screen::open(&project, "");
    lacks(screen.turn(&words, "Echo 0").text(), &words);

    screen.resize(160, 50);

    screen.see(&words).reacts();
}

#[test]
fn a_paste_is_never_sent_by_its_own_line_breaks() {
    let mock = Mock::echo();
    let project = Project::with_model(&mock, "");
    let mut screen = Screen::open(&project, "");

    screen.paste("one\rtwo\r").see("two");
    // A terminal that does not mark a paste sends it as one burst of keys.
    screen.write("three\rfour\r").see("four");
    screen.press("five Enter").see("Echo 0");

    assert_eq!(mock.last().last(), "one\ntwo\nthree\nfour\nfive");
}

#[test]
fn the_input_takes_a_new_line_and_deletes_a_letter_with_its_accent() {
    let mock = Mock::echo();
    let project = Project::with_model(&mock, "");

    Screen::open(&project, "")
        .press("one ^j 語e\u{301} Backspace Enter")
        .see("Echo 0");

    assert_eq!(mock.last().last(), "one\n語");
}

#[test]
fn input_history_outlives_the_program() {
    let project = echoing();
    Screen::open(&project, "")
        .send("remember me")
        .see("Echo 0")
        .quit();
    let mut screen = Screen::open(&project, "");
    screen.write("draft").see("draft");

    // The history is read in the background, so the first presses may come too early.
    wait_until("Up recalls the message", || {
        screen.press("Up").text().contains("remember me")
    });

    screen.see_gone("draft").press("Down").see("draft");
}

#[test]
fn escape_sequences_never_reach_the_terminal() {
    // It sets the title, leaves the alternate screen, and writes to the clipboard.
    const HOSTILE: &str = "\x1b]0;TITLE\x07\x1b[?1049l\x1b]52;c;QQ==\x07safe";
    let mock = Mock::first_then(
        || Reply::calls(&[weather_in(HOSTILE)]),
        &format!("{HOSTILE} end"),
    );
    let project = Project::with_model(&mock, WEATHER);

    // In a call's arguments, its result and a reply.
    let mut chat = Screen::open(&project, "");
    chat.send("go").see("y run").see("\\u001b]0;TITLE");
    chat.press("y")
        .see("safe end")
        .see("drizzle in safe")
        .idle()
        .reacts();
    lacks(chat.raw(), "\x1b]");

    // And where a command prints them.
    let mut printed = Screen::open(&project, "session show");
    lacks(printed.see("safe end").raw(), "\x1b");
}

fn numbered_lines(numbers: Range<u32>) -> String {
    numbers.map(|number| format!("line {number}.\n")).collect()
}

/// The rows above the input, without the scroll bar, which moves as the text grows.
fn transcript(screen: &Screen) -> Vec<String> {
    let row_text = |row: &str| row.trim_end_matches([' ', '│', '┃']).to_owned();
    screen.text().lines().take(18).map(row_text).collect()
}

#[test]
fn scrolling_up_holds_its_place_while_text_streams_in() {
    let (reply, rest) = PausedReply::new(&numbered_lines(0..60));
    let project = Project::with_model(&Mock::new(move |_| reply.take().unwrap()), "");
    let mut screen = Screen::open(&project, "");
    screen.send("go").see("line 59.");
    screen.write(WHEEL_UP).press("PageUp").see("more below");
    screen.reacts();
    let before = transcript(&screen);

    rest.send(Reply::text_delta(numbered_lines(60..120)) + &Reply::ending())
        .unwrap();
    screen.see("13 tokens").idle().reacts();

    assert_eq!(transcript(&screen), before);
    wait_until("the new text is reached", || {
        screen.press("PageDown").text().contains("line 119.")
    });
}

const MARKDOWN: &str = "**Run** this:\n```sh\nls -l\n```";

/// `text` was put on the clipboard, through the terminal.
#[track_caller]
fn assert_copied(screen: &Screen, text: &str) {
    let sequence = format!("\x1b]52;c;{}", BASE64_STANDARD.encode(text));
    wait_until("the text is copied", || screen.raw().contains(&sequence));
}

#[test]
fn copying_a_message_gives_its_source() {
    let project = Project::with_model(&Mock::saying(MARKDOWN), "");
    let mut screen = Screen::open(&project, "");

    screen.turn("go", "ls -l").press("^y").see("Copied 29");

    assert_copied(&screen, MARKDOWN);
}

#[test]
fn copying_code_gives_the_block_alone() {
    let project = Project::with_model(&Mock::saying(MARKDOWN), "");
    let mut screen = Screen::open(&project, "");

    screen.turn("go", "ls -l").send("/copy-code");
    screen.see("Copied 6");

    assert_copied(&screen, "ls -l\n");
}

#[test]
fn an_outside_editor_writes_the_message() {
    let mut project = echoing();
    project.set("EDITOR", r#"sh -c 'echo " and more" >> "$0"'"#);
    let mut screen = Screen::open(&project, "");

    screen.write("some").press("^g").see("some and more");

    screen.press("Enter").see("Echo 0: some and more");
}

#[test]
fn the_mouse_can_be_left_to_the_terminal() {
    let project = Project::new(&format!("mouse = false\n{}", Mock::echo().config()));

    let mut screen = Screen::open(&project, "");

    let mode = screen.reacts().inspect(vt100::Screen::mouse_protocol_mode);
    assert_eq!(mode, MouseProtocolMode::None);
}

fn with_remapped_keys() -> Project {
    let config = r#"
        [keys]
        help = ["f9"]
        send = ["ctrl-s"]
    "#;
    Project::with_model(&Mock::echo(), config)
}

#[test]
fn help_and_the_footer_follow_remapped_keys() {
    let project = with_remapped_keys();
    let mut screen = Screen::open(&project, "");

    screen.see("Ctrl+S send").press("F9").see("Writing");

    insta::assert_snapshot!("help", screen.snapshot());
    screen.press("Esc").see_gone("Writing").reacts();
}

#[test]
fn commands_are_completed() {
    let project = with_remapped_keys();
    let mut screen = Screen::open(&project, "");

    screen.see("mock:m").write("/co").see("│ /co ");
    screen.see("/compact");

    insta::assert_snapshot!("completion", screen.snapshot());
}

#[test]
fn a_theme_is_chosen_through_the_palette_and_saved() {
    let project = with_remapped_keys();
    let mut screen = Screen::open(&project, "");

    screen.press("^p them Enter").see("high-contrast");
    screen.press("pap Enter").see("Saved in").reacts();

    has(project.read("config.toml"), "theme = \"paper\"");
}

/// The kinds of colour that a terminal can be sent.
#[derive(Debug, PartialEq, Clone, Copy)]
enum Colours {
    Rgb,
    Indexed,
    Basic,
}

impl Colours {
    /// Matches a foreground of this kind.
    fn pattern(self) -> &'static str {
        match self {
            Self::Rgb => r"[\[;]38;2;",
            Self::Indexed => r"[\[;]38;5;",
            Self::Basic => r"\x1b\[([01];)?[39][1-6][;m]",
        }
    }
}

/// Those that the demo uses with this variable set.
fn colours_with(variable: &str, value: &str) -> Vec<Colours> {
    let mut project = Project::bare();
    project.set(variable, value);
    let output = Screen::open(&project, "demo").see("✓ done").raw();

    let is_used = |colours: &Colours| Regex::new(colours.pattern()).unwrap().is_match(&output);
    [Colours::Rgb, Colours::Indexed, Colours::Basic]
        .into_iter()
        .filter(is_used)
        .collect()
}

#[test]
fn colours_are_those_that_the_terminal_has() {
    assert_eq!(colours_with("COLORTERM", "truecolor"), [Colours::Rgb]);
    assert_eq!(colours_with("TERM", "xterm-256color"), [Colours::Indexed]);
    assert_eq!(colours_with("TERM", "linux"), [Colours::Basic]);
    assert_eq!(colours_with("NO_COLOR", "1"), []);
}
