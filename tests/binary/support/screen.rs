use std::{
    io::{Read, Write},
    sync::{Arc, Mutex},
};

use portable_pty::{Child, CommandBuilder, MasterPty, PtySize};
use regex::Regex;

use super::{Project, eventually};

const END_OF_FRAME: &[u8] = b"\x1b[?2026l";

/// The binary in a pseudo-terminal, read through a terminal emulator.
pub struct Screen {
    child: Box<dyn Child + Send + Sync>,
    master: Box<dyn MasterPty + Send>,
    keyboard: Box<dyn Write + Send>,
    seen: Arc<Mutex<(vt100::Parser, Vec<u8>)>>,
}

impl Screen {
    pub fn open(project: &Project, line: &str) -> Self {
        let pair = portable_pty::native_pty_system()
            .openpty(PtySize {
                rows: 24,
                cols: 80,
                ..PtySize::default()
            })
            .unwrap();
        let mut command = CommandBuilder::new(super::binary());
        command.args(shlex::split(line).unwrap());
        command.env_clear();
        command.cwd(project.path(""));
        project
            .env
            .iter()
            .for_each(|(name, value)| command.env(name, value));
        let child = pair.slave.spawn_command(command).unwrap();
        let seen = Arc::new(Mutex::new((vt100::Parser::new(24, 80, 0), Vec::new())));
        let (mut reader, shared) = (pair.master.try_clone_reader().unwrap(), seen.clone());
        std::thread::spawn(move || {
            let mut block = [0; 1 << 16];
            while let Ok(length @ 1..) = reader.read(&mut block) {
                let mut seen = shared.lock().unwrap();
                seen.0.process(&block[..length]);
                seen.1.extend(&block[..length]);
            }
        });
        let screen = Self {
            child,
            keyboard: pair.master.take_writer().unwrap(),
            master: pair.master,
            seen,
        };
        eventually(
            || !screen.text().trim().is_empty(),
            || "nothing was drawn".into(),
        );
        screen
    }

    /// Waits out a frame that is half drawn.
    pub fn inspect<T>(&self, look: impl Fn(&vt100::Screen) -> T) -> T {
        for _ in 0..100 {
            let seen = self.seen.lock().unwrap();
            if seen.1.ends_with(END_OF_FRAME) || !seen.0.screen().alternate_screen() {
                return look(seen.0.screen());
            }
            drop(seen);
            std::thread::sleep(std::time::Duration::from_millis(2));
        }
        look(self.seen.lock().unwrap().0.screen())
    }

    pub fn text(&self) -> String {
        self.inspect(|screen| {
            screen
                .rows(0, screen.size().1)
                .map(|row| row.trim_end().to_owned())
                .collect::<Vec<_>>()
                .join("\n")
        })
    }

    /// The text without what differs from run to run.
    pub fn snapshot(&self) -> String {
        let masks = [
            (r"─+ (. [a-z, ]+) [\d.]+ m?s ╮", "─ $1 [time] ╮"),
            (r" +[\d.]+ m?s [━·]+", " [time]"),
            (r"· [\d.]+ m?s (.*?) *│", "· [time] $1"),
            (r"(\[time\] [a-z].*?) *│", "$1"),
        ];
        masks.iter().fold(self.text(), |text, (pattern, mask)| {
            Regex::new(pattern)
                .unwrap()
                .replace_all(&text, *mask)
                .into_owned()
        })
    }

    /// Every byte that the program wrote.
    pub fn raw(&self) -> String {
        String::from_utf8_lossy(&self.seen.lock().unwrap().1).into_owned()
    }

    #[track_caller]
    pub fn see(&mut self, text: &str) -> &mut Self {
        eventually(
            || self.text().contains(text),
            || format!("never saw {text:?} on:\n{}", self.text()),
        );
        self
    }

    #[track_caller]
    pub fn lose(&mut self, text: &str) -> &mut Self {
        eventually(
            || !self.text().contains(text),
            || format!("still saw {text:?} on:\n{}", self.text()),
        );
        self
    }

    /// Waits until no turn is running.
    #[track_caller]
    pub fn idle(&mut self) -> &mut Self {
        self.lose("Esc cancel")
    }

    /// Sends the bytes at once, and waits for the program to react.
    pub fn write(&mut self, text: &str) -> &mut Self {
        let drawn = || self.seen.lock().unwrap().1.len();
        let before = drawn();
        self.keyboard.write_all(text.as_bytes()).unwrap();
        eventually(
            || drawn() > before,
            || format!("no reaction to {text:?} on:\n{}", self.text()),
        );
        self
    }

    /// Presses keys by name, such as `Tab 2 ^s F3`.
    pub fn press(&mut self, keys: &str) -> &mut Self {
        for key in keys.split(' ') {
            let named = [
                ("Enter", "\r"),
                ("Tab", "\t"),
                ("BackTab", "\x1b[Z"),
                ("Esc", "\x1b[27u"),
                ("Space", " "),
                ("Backspace", "\x7f"),
                ("Up", "\x1b[A"),
                ("Down", "\x1b[B"),
                ("Right", "\x1b[C"),
                ("Left", "\x1b[D"),
                ("PageUp", "\x1b[5~"),
                ("PageDown", "\x1b[6~"),
                ("F1", "\x1bOP"),
                ("F2", "\x1bOQ"),
                ("F3", "\x1bOR"),
                ("F4", "\x1bOS"),
                ("F5", "\x1b[15~"),
                ("F6", "\x1b[17~"),
                ("F7", "\x1b[18~"),
                ("F8", "\x1b[19~"),
                ("F9", "\x1b[20~"),
            ];
            match (
                named.iter().find(|(name, _)| *name == key),
                key.strip_prefix('^'),
            ) {
                (Some((_, bytes)), _) => self.write(bytes),
                (None, Some(letter)) => {
                    self.write(&char::from(letter.as_bytes()[0] & 0x1f).to_string())
                }
                (None, None) => self.write(key),
            };
        }
        self
    }

    pub fn send(&mut self, text: &str) -> &mut Self {
        self.write(&format!("\x1b[200~{text}\x1b[201~"))
            .press("Enter")
    }

    pub fn resize(&mut self, cols: u16, rows: u16) -> &mut Self {
        self.seen
            .lock()
            .unwrap()
            .0
            .screen_mut()
            .set_size(rows, cols);
        self.master
            .resize(PtySize {
                rows,
                cols,
                ..PtySize::default()
            })
            .unwrap();
        eventually(
            || {
                self.text()
                    .lines()
                    .last()
                    .is_some_and(|last| last.chars().count() + 1 == usize::from(cols))
            },
            || self.text(),
        );
        self
    }

    pub fn signal(&mut self, name: &str) -> &mut Self {
        super::signal(self.pid(), name);
        self
    }

    pub fn pid(&self) -> u32 {
        self.child.process_id().unwrap()
    }

    pub fn wait(&mut self) -> u32 {
        self.child.wait().unwrap().exit_code()
    }

    pub fn quit(&mut self) {
        assert_eq!(self.press("^q").wait(), 0, "{}", self.text());
    }
}

impl Drop for Screen {
    fn drop(&mut self) {
        let _ = self.child.kill();
    }
}
