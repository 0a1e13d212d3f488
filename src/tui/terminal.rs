//! Takes the terminal over, and gives it back however the program ends.

use std::{
    io::{self, Write},
    sync::{
        LazyLock, Once,
        atomic::{AtomicBool, Ordering},
        mpsc,
    },
    time::Duration,
};

use anyhow::{Context, Result};
use crossterm::{
    clipboard::CopyToClipboard,
    cursor::Show,
    event::{
        self, Event, KeyboardEnhancementFlags, PopKeyboardEnhancementFlags,
        PushKeyboardEnhancementFlags,
    },
    execute, queue,
    style::Print,
    terminal::{self, BeginSynchronizedUpdate, EndSynchronizedUpdate},
};
use ratatui::{Frame, backend::CrosstermBackend};
use regex::bytes::{Captures, Regex};

use super::theme::Depth;

/// Clicks and the wheel only. Crossterm's own command also reports every move, which would wake the program.
const MOUSE_ON: &str = "\x1b[?1000h\x1b[?1006h";
const MOUSE_OFF: &str = "\x1b[?1006l\x1b[?1000l";

static TAKEN: AtomicBool = AtomicBool::new(false);

pub struct Terminal {
    screen: ratatui::Terminal<CrosstermBackend<Output>>,
    mouse: bool,
}

impl Terminal {
    pub fn take(mouse: bool, depth: Depth) -> Result<Self> {
        static HOOK: Once = Once::new();
        HOOK.call_once(|| {
            let report = std::panic::take_hook();
            std::panic::set_hook(Box::new(move |panic| {
                let was_taken = !crate::work::is_catching_panics() && restore();
                report(panic);
                // Another thread would go on drawing over the report.
                if was_taken {
                    std::process::exit(101);
                }
            }));
        });
        let screen = ratatui::Terminal::new(CrosstermBackend::new(Output {
            frame: Vec::new(),
            depth,
        }))?;
        let terminal = Self { screen, mouse };
        terminal.enter()?;
        Ok(terminal)
    }

    fn enter(&self) -> io::Result<()> {
        terminal::enable_raw_mode()?;
        TAKEN.store(true, Ordering::SeqCst);
        // Lets a terminal that can tell Shift+Enter from Enter; others ignore it.
        let keys =
            PushKeyboardEnhancementFlags(KeyboardEnhancementFlags::DISAMBIGUATE_ESCAPE_CODES);
        let mouse = Print(if self.mouse { MOUSE_ON } else { "" });
        execute!(
            io::stdout(),
            terminal::EnterAlternateScreen,
            event::EnableBracketedPaste,
            keys,
            mouse
        )
    }

    pub fn draw(&mut self, draw: impl FnOnce(&mut Frame)) -> io::Result<()> {
        queue!(self.screen.backend_mut(), BeginSynchronizedUpdate)?;
        self.screen.draw(draw)?;
        execute!(self.screen.backend_mut(), EndSynchronizedUpdate)
    }

    /// Through the terminal itself, so it works over SSH.
    pub fn copy(&mut self, text: &str) -> io::Result<()> {
        execute!(io::stdout(), CopyToClipboard::to_clipboard_from(text))
    }

    /// Hands the terminal to the user's editor, and returns the text as they leave it.
    pub async fn edit(&mut self, text: &str) -> Result<String> {
        let editor = ["VISUAL", "EDITOR"]
            .iter()
            .find_map(|name| std::env::var(name).ok().filter(|editor| !editor.is_empty()));
        let words = shlex::split(editor.as_deref().unwrap_or("vi")).unwrap_or_default();
        let (program, arguments) = words
            .split_first()
            .context("set EDITOR to an editor's command")?;
        let mut file = tempfile::Builder::new().suffix(".md").tempfile()?;
        file.write_all(text.as_bytes())?;
        restore();
        let status = tokio::process::Command::new(program)
            .args(arguments)
            .arg(file.path())
            .status()
            .await;
        self.enter()?;
        let area = self.screen.size()?.into();
        self.screen.resize(area)?;
        let status = status.with_context(|| format!("cannot start `{program}`; set EDITOR"))?;
        anyhow::ensure!(
            status.success(),
            "`{program}` ended with {status}, so the text is unchanged"
        );
        Ok(crate::text::decode::read(file.path())?
            .trim_end()
            .to_owned())
    }
}

impl Drop for Terminal {
    fn drop(&mut self) {
        restore();
    }
}

/// Errors are ignored: a terminal that is gone needs no restoring.
fn restore() -> bool {
    let was_taken = TAKEN.swap(false, Ordering::SeqCst);
    if was_taken {
        let (mouse, paste) = (Print(MOUSE_OFF), event::DisableBracketedPaste);
        let _ = execute!(
            io::stdout(),
            EndSynchronizedUpdate,
            mouse,
            PopKeyboardEnhancementFlags,
            paste,
            terminal::LeaveAlternateScreen,
            Show
        );
        let _ = terminal::disable_raw_mode();
    }
    was_taken
}

/// Reads input on a thread, a burst at a time. The next burst is read only once the last one's receipt is
/// dropped, so an editor started by a key has the keyboard to itself.
pub fn read_input(deliver: impl Fn(Vec<Event>, mpsc::Sender<()>) + Send + 'static) {
    std::thread::spawn(move || {
        while let Ok(first) = event::read() {
            let more = std::iter::from_fn(|| {
                event::poll(Duration::ZERO)
                    .ok()
                    .filter(|ready| *ready)
                    .and_then(|_| event::read().ok())
            });
            let (receipt, handled) = mpsc::channel();
            deliver([first].into_iter().chain(more).collect(), receipt);
            let _ = handled.recv();
        }
    });
}

/// Collects a frame and writes it at once.
struct Output {
    frame: Vec<u8>,
    depth: Depth,
}

impl Write for Output {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.frame.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        let frame = std::mem::take(&mut self.frame);
        let mut out = io::stdout().lock();
        // After a hang-up nothing can be shown, and the signal that follows ends the program.
        let _ = out
            .write_all(&if self.depth == Depth::Sixteen {
                in_sixteen_colours(&frame)
            } else {
                frame
            })
            .and_then(|()| out.flush());
        Ok(())
    }
}

/// Crossterm writes even the first 16 colours in the 256-colour form.
fn in_sixteen_colours(frame: &[u8]) -> Vec<u8> {
    static COLOURS: LazyLock<Option<Regex>> = LazyLock::new(|| {
        Regex::new(r"(?-u)\x1b\[(?:38;5;(\d\d?)|(39))?;?(?:48;5;(\d\d?)|(49))?m").ok()
    });
    let rewrite = |found: &Captures| {
        let code = |group: usize, base: u8| {
            let number = |group| {
                std::str::from_utf8(found.get(group)?.as_bytes())
                    .ok()?
                    .parse::<u8>()
                    .ok()
            };
            number(group)
                .map(|index| {
                    if index < 8 {
                        base + index
                    } else {
                        base + 60 + index % 8
                    }
                })
                .or(number(group + 1))
        };
        let codes: Vec<String> = [code(1, 30), code(3, 40)]
            .iter()
            .flatten()
            .map(u8::to_string)
            .collect();
        format!("\x1b[{}m", codes.join(";"))
    };
    COLOURS.as_ref().map_or_else(
        || frame.to_vec(),
        |colours| colours.replace_all(frame, rewrite).into_owned(),
    )
}
