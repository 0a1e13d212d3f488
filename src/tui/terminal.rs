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

use super::theme::ColourDepth;
use crate::{text::decode, work};

/// Clicks and the wheel only. Crossterm's own command also reports every move, which would wake
/// the program.
const MOUSE_ON: &str = "\x1b[?1000h\x1b[?1006h";
const MOUSE_OFF: &str = "\x1b[?1006l\x1b[?1000l";

/// What Rust itself exits with after a panic.
const PANIC_EXIT_CODE: i32 = 101;

static IS_TAKEN: AtomicBool = AtomicBool::new(false);

/// The terminal in raw mode, on its alternate screen. Dropping it gives the terminal back.
pub struct Terminal {
    screen: ratatui::Terminal<CrosstermBackend<FrameWriter>>,
    uses_mouse: bool,
}

impl Terminal {
    pub fn take(uses_mouse: bool, depth: ColourDepth) -> Result<Self> {
        static HOOK: Once = Once::new();
        HOOK.call_once(install_panic_hook);

        let writer = FrameWriter {
            frame: Vec::new(),
            depth,
        };
        let screen = ratatui::Terminal::new(CrosstermBackend::new(writer))?;

        let terminal = Self { screen, uses_mouse };
        terminal.enter()?;
        Ok(terminal)
    }

    fn enter(&self) -> io::Result<()> {
        terminal::enable_raw_mode()?;
        IS_TAKEN.store(true, Ordering::SeqCst);

        execute!(
            io::stdout(),
            terminal::EnterAlternateScreen,
            event::EnableBracketedPaste,
            // Asks to be told Shift+Enter from Enter. A terminal that cannot do so ignores it.
            PushKeyboardEnhancementFlags(KeyboardEnhancementFlags::DISAMBIGUATE_ESCAPE_CODES),
            Print(if self.uses_mouse { MOUSE_ON } else { "" })
        )
    }

    pub fn draw(&mut self, draw: impl FnOnce(&mut Frame)) -> io::Result<()> {
        queue!(self.screen.backend_mut(), BeginSynchronizedUpdate)?;
        self.screen.draw(draw)?;
        execute!(self.screen.backend_mut(), EndSynchronizedUpdate)
    }

    /// Copies through the terminal itself, so it works over SSH.
    pub fn copy(&mut self, text: &str) -> io::Result<()> {
        execute!(io::stdout(), CopyToClipboard::to_clipboard_from(text))
    }

    /// Hands the terminal to the user's editor, and returns the text as they leave it.
    pub async fn edit(&mut self, text: &str) -> Result<String> {
        let words = editor_command();
        let (program, arguments) = words
            .split_first()
            .context("set EDITOR to an editor's command")?;
        let mut file = tempfile::Builder::new().suffix(".md").tempfile()?;
        file.write_all(text.as_bytes())?;

        restore();
        let mut editor = tokio::process::Command::new(program);
        let status = editor.args(arguments).arg(file.path()).status().await;

        // Resizing makes the next frame a whole one.
        self.enter()?;
        let area = self.screen.size()?.into();
        self.screen.resize(area)?;

        let status = status.with_context(|| format!("cannot start `{program}`; set EDITOR"))?;
        anyhow::ensure!(
            status.success(),
            "`{program}` ended with {status}, so the text is unchanged"
        );
        Ok(decode::read(file.path())?.trim_end().to_owned())
    }
}

impl Drop for Terminal {
    fn drop(&mut self) {
        restore();
    }
}

/// The editor's program and arguments. There are none if the variable's quotes do not match.
fn editor_command() -> Vec<String> {
    let variable = |name| std::env::var(name).ok().filter(|value| !value.is_empty());
    let editor = variable("VISUAL").or_else(|| variable("EDITOR"));

    shlex::split(editor.as_deref().unwrap_or("vi")).unwrap_or_default()
}

fn install_panic_hook() {
    let print_panic = std::panic::take_hook();

    std::panic::set_hook(Box::new(move |panic| {
        // Whoever catches it shows it. Printing it would write over the screen.
        if work::is_catching_panics() && IS_TAKEN.load(Ordering::SeqCst) {
            tracing::warn!(location = ?panic.location(), "a panic was caught");
            return;
        }

        let was_taken = restore();
        print_panic(panic);

        // Another thread would go on drawing over the message.
        if was_taken {
            std::process::exit(PANIC_EXIT_CODE);
        }
    }));
}

/// Gives the terminal back, and returns whether it was taken.
fn restore() -> bool {
    if !IS_TAKEN.swap(false, Ordering::SeqCst) {
        return false;
    }

    // These fail only on a terminal that is gone, which needs no restoring.
    let _ = execute!(
        io::stdout(),
        EndSynchronizedUpdate,
        Print(MOUSE_OFF),
        PopKeyboardEnhancementFlags,
        event::DisableBracketedPaste,
        terminal::LeaveAlternateScreen,
        Show
    );
    let _ = terminal::disable_raw_mode();
    true
}

/// Comes with each burst of input. Dropping it lets the next burst be read, so an editor that a key
/// has started has the keyboard to itself.
pub type Receipt = mpsc::Sender<()>;

/// Reads input on a thread, and delivers the events that arrive together as one burst.
pub fn read_input(deliver: impl Fn(Vec<Event>, Receipt) + Send + 'static) {
    std::thread::spawn(move || {
        while let Ok(first) = event::read() {
            let mut burst = vec![first];
            while matches!(event::poll(Duration::ZERO), Ok(true))
                && let Ok(next) = event::read()
            {
                burst.push(next);
            }

            let (receipt, dropped) = mpsc::channel();
            deliver(burst, receipt);
            // Nothing is ever sent: this returns when the receipt is dropped.
            let _ = dropped.recv();
        }
    });
}

/// Collects a frame and writes it at once.
struct FrameWriter {
    frame: Vec<u8>,
    depth: ColourDepth,
}

impl Write for FrameWriter {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.frame.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        let mut frame = std::mem::take(&mut self.frame);
        if self.depth == ColourDepth::Sixteen {
            frame = in_sixteen_colours(frame);
        }

        // After a hang-up nothing can be shown, and the signal that follows ends the program.
        let mut out = io::stdout().lock();
        let _ = out.write_all(&frame).and_then(|()| out.flush());
        Ok(())
    }
}

/// Crossterm writes even the first 16 colours in the 256-colour form. This rewrites them.
fn in_sixteen_colours(frame: Vec<u8>) -> Vec<u8> {
    /// Its groups are the foreground's index or its reset, and then the background's.
    static COLOURS: LazyLock<Result<Regex, regex::Error>> =
        LazyLock::new(|| Regex::new(r"(?-u)\x1b\[(?:38;5;(\d\d?)|(39))?;?(?:48;5;(\d\d?)|(49))?m"));

    match &*COLOURS {
        Ok(colours) => colours.replace_all(&frame, short_form).into_owned(),
        Err(_) => frame,
    }
}

fn short_form(found: &Captures) -> String {
    const FOREGROUND: u8 = 30;
    const BACKGROUND: u8 = 40;

    let number = |group| -> Option<u8> {
        let digits = std::str::from_utf8(found.get(group)?.as_bytes()).ok()?;
        digits.parse().ok()
    };
    let foreground = number(1).map(|index| FOREGROUND + colour_offset(index));
    let background = number(3).map(|index| BACKGROUND + colour_offset(index));

    let codes = [foreground.or(number(2)), background.or(number(4))];
    let codes: Vec<String> = codes.iter().flatten().map(u8::to_string).collect();
    format!("\x1b[{}m", codes.join(";"))
}

/// The codes of the eight bright colours lie 60 above those of the eight plain ones.
fn colour_offset(index: u8) -> u8 {
    if index < 8 { index } else { 60 + index % 8 }
}
