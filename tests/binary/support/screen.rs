//! The program in a pseudo-terminal.
//!
//! A test acts with `send`, `press` and `write`, and then waits with `see` or `lose`. Such a wait
//! proves something only if the action changes whether its text is on the screen: the program may
//! not have taken the keys yet.

use std::{
    io::{Read, Write},
    sync::{Arc, Mutex, MutexGuard},
    time::Duration,
};

use portable_pty::{Child, CommandBuilder, MasterPty, PtySize};
use regex::Regex;

use super::{Project, binary, eventually, wait_until};

const COLUMNS: u16 = 80;
const ROWS: u16 = 24;
const END_OF_FRAME: &[u8] = b"\x1b[?2026l";
const FRAME_POLLS: usize = 100;
const FRAME_POLL_INTERVAL: Duration = Duration::from_millis(2);

/// Patterns for the durations on a screen, each with what a snapshot has in its place.
const TIME_MASKS: [(&str, &str); 4] = [
    (r"─+ (. [a-z, ]+) [\d.]+ m?s ╮", "─ $1 [time] ╮"),
    (r" +[\d.]+ m?s [━·]+", " [time]"),
    (r"· [\d.]+ m?s (.*?) *│", "· [time] $1"),
    (r"(\[time\] [a-z].*?) *│", "$1"),
];

/// The binary in a pseudo-terminal, read through a terminal emulator.
pub struct Screen {
    child: Box<dyn Child + Send + Sync>,
    master: Box<dyn MasterPty + Send>,
    keyboard: Box<dyn Write + Send>,
    output: Arc<Mutex<Output>>,
}

/// What the program has written so far.
struct Output {
    emulator: vt100::Parser,
    bytes: Vec<u8>,
}

impl Output {
    fn is_between_frames(&self) -> bool {
        self.bytes.ends_with(END_OF_FRAME) || !self.emulator.screen().alternate_screen()
    }
}

impl Screen {
    /// Runs Tandem with the arguments in `line`, and waits for its first frame.
    pub fn open(project: &Project, line: &str) -> Self {
        let mut command = CommandBuilder::new(binary());
        command.args(shlex::split(line).unwrap());
        command.cwd(project.path(""));
        command.env_clear();
        for (name, value) in &project.env {
            command.env(name, value);
        }

        let terminal = portable_pty::native_pty_system()
            .openpty(size(COLUMNS, ROWS))
            .unwrap();
        let screen = Self {
            child: terminal.slave.spawn_command(command).unwrap(),
            keyboard: terminal.master.take_writer().unwrap(),
            output: read_in_background(terminal.master.try_clone_reader().unwrap()),
            master: terminal.master,
        };

        wait_until("something is drawn", || !screen.text().trim().is_empty());
        screen
    }

    fn output(&self) -> MutexGuard<'_, Output> {
        self.output.lock().unwrap()
    }

    /// Waits out a frame that is half drawn.
    pub fn inspect<T>(&self, look: impl Fn(&vt100::Screen) -> T) -> T {
        for _ in 0..FRAME_POLLS {
            let output = self.output();
            if output.is_between_frames() {
                return look(output.emulator.screen());
            }
            drop(output);
            std::thread::sleep(FRAME_POLL_INTERVAL);
        }
        look(self.output().emulator.screen())
    }

    pub fn text(&self) -> String {
        self.inspect(|screen| {
            let (_, columns) = screen.size();
            let rows: Vec<_> = screen
                .rows(0, columns)
                .map(|row| row.trim_end().to_owned())
                .collect();
            rows.join("\n")
        })
    }

    /// The text without what differs from run to run.
    pub fn snapshot(&self) -> String {
        let mut text = self.text();
        for (pattern, mask) in TIME_MASKS {
            text = Regex::new(pattern)
                .unwrap()
                .replace_all(&text, mask)
                .into_owned();
        }
        text
    }

    /// Every byte that the program wrote.
    pub fn raw(&self) -> String {
        String::from_utf8_lossy(&self.output().bytes).into_owned()
    }

    /// Waits until `text` is on the screen.
    #[track_caller]
    pub fn see(&mut self, text: &str) -> &mut Self {
        eventually(
            || self.text().contains(text),
            || format!("never saw {text:?} on:\n{}", self.text()),
        );
        self
    }

    /// Waits until `text` is not on the screen.
    #[track_caller]
    pub fn see_gone(&mut self, text: &str) -> &mut Self {
        eventually(
            || !self.text().contains(text),
            || format!("still saw {text:?} on:\n{}", self.text()),
        );
        self
    }

    /// Waits until no turn is running. See something of the turn first, or it may not have begun.
    #[track_caller]
    pub fn idle(&mut self) -> &mut Self {
        self.see_gone("Esc cancel")
    }

    /// Sends a message, and waits for a turn in which `reply` appears to end.
    #[track_caller]
    pub fn turn(&mut self, message: &str, reply: &str) -> &mut Self {
        self.send(message).see(reply).idle()
    }

    /// Proves that the chat still takes keys: types a fresh marker, sees it, and clears the input.
    #[track_caller]
    pub fn reacts(&mut self) -> &mut Self {
        let marker = format!("marker{}", fastrand::u32(..));
        self.paste(&marker).see(&marker);
        self.press("^u").see_gone(&marker)
    }

    /// Sends the bytes at once, and waits for the program to draw.
    #[track_caller]
    pub fn write(&mut self, text: &str) -> &mut Self {
        let written_before = self.output().bytes.len();
        self.keyboard.write_all(text.as_bytes()).unwrap();

        eventually(
            || self.output().bytes.len() > written_before,
            || format!("no reaction to {text:?} on:\n{}", self.text()),
        );
        self
    }

    /// Presses keys by name, such as `Tab 2 ^s F3`. Any other word is typed.
    #[track_caller]
    pub fn press(&mut self, keys: &str) -> &mut Self {
        for key in keys.split(' ') {
            self.write(&key_sequence(key));
        }
        self
    }

    #[track_caller]
    pub fn paste(&mut self, text: &str) -> &mut Self {
        self.write(&format!("\x1b[200~{text}\x1b[201~"))
    }

    /// Pastes `text`, and presses Enter.
    #[track_caller]
    pub fn send(&mut self, text: &str) -> &mut Self {
        self.paste(text).press("Enter")
    }

    /// Waits until the footer spans the new width.
    #[track_caller]
    pub fn resize(&mut self, cols: u16, rows: u16) -> &mut Self {
        self.output().emulator.screen_mut().set_size(rows, cols);
        self.master.resize(size(cols, rows)).unwrap();

        // The last column is a margin.
        let expected = usize::from(cols) - 1;
        let footer_width = || {
            self.text()
                .lines()
                .last()
                .map(|footer| footer.chars().count())
        };
        eventually(|| footer_width() == Some(expected), || self.text());
        self
    }

    pub fn signal(&mut self, name: &str) -> &mut Self {
        super::signal(self.pid(), name);
        self
    }

    pub fn pid(&self) -> u32 {
        self.child.process_id().unwrap()
    }

    /// Waits for the program to end, and returns its exit code.
    #[track_caller]
    pub fn wait(&mut self) -> u32 {
        wait_until("the program ends", || {
            self.child.try_wait().unwrap().is_some()
        });
        self.child.wait().unwrap().exit_code()
    }

    #[track_caller]
    pub fn quit(&mut self) {
        assert_eq!(self.press("^q").wait(), 0, "{}", self.text());
    }
}

impl Drop for Screen {
    fn drop(&mut self) {
        // This fails only if the program has ended already.
        let _ = self.child.kill();
    }
}

fn size(cols: u16, rows: u16) -> PtySize {
    PtySize {
        rows,
        cols,
        ..PtySize::default()
    }
}

fn read_in_background(mut reader: Box<dyn Read + Send>) -> Arc<Mutex<Output>> {
    let emulator = vt100::Parser::new(ROWS, COLUMNS, 0);
    let output = Arc::new(Mutex::new(Output {
        emulator,
        bytes: Vec::new(),
    }));

    let shared = output.clone();
    std::thread::spawn(move || {
        let mut block = [0; 1 << 16];
        while let Ok(length @ 1..) = reader.read(&mut block) {
            let mut output = shared.lock().unwrap();
            output.emulator.process(&block[..length]);
            output.bytes.extend(&block[..length]);
        }
    });
    output
}

/// What a terminal sends for a key.
fn key_sequence(key: &str) -> String {
    if let [b'^', letter] = key.as_bytes() {
        const CONTROL_MASK: u8 = 0x1f;
        return char::from(letter & CONTROL_MASK).to_string();
    }

    let sequence = match key {
        "Enter" => "\r",
        "Tab" => "\t",
        "BackTab" => "\x1b[Z",
        "Esc" => "\x1b[27u",
        "Space" => " ",
        "Backspace" => "\x7f",
        "Up" => "\x1b[A",
        "Down" => "\x1b[B",
        "Right" => "\x1b[C",
        "Left" => "\x1b[D",
        "PageUp" => "\x1b[5~",
        "PageDown" => "\x1b[6~",
        "Home" => "\x1b[H",
        "End" => "\x1b[F",
        "F1" => "\x1bOP",
        "F2" => "\x1bOQ",
        "F3" => "\x1bOR",
        "F4" => "\x1bOS",
        "F5" => "\x1b[15~",
        "F6" => "\x1b[17~",
        "F7" => "\x1b[18~",
        "F8" => "\x1b[19~",
        "F9" => "\x1b[20~",
        word => word,
    };
    sequence.to_owned()
}
