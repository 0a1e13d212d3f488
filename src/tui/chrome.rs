//! The bar above a screen, and the footer under it.

use ratatui::text::{Line, Span};

use super::{
    Screen,
    action::Action,
    layer::Preferences,
    theme::Theme,
    widgets::wrap::{self, Lines},
};

/// A message that stands in the footer until the next key.
pub enum Toast {
    Info(String),
    Warning(String),
}

impl Toast {
    pub fn lines(&self, width: usize, theme: &Theme) -> Lines {
        let (sign, text) = match self {
            Self::Info(text) => (Span::styled(" ", theme.ok), text),
            Self::Warning(text) => (Span::styled(" ! ", theme.warning), text),
        };
        let text = Span::styled(text, sign.style);

        wrap::labelled(&[sign], &[text], width)
    }
}

/// The screens' tabs, and a banner or the program's name.
pub struct TopBar<'a> {
    pub shown: Screen,
    /// Whether the chat, out of view, waits for the user.
    pub chat_waits: bool,
    pub banner: Option<&'a str>,
}

impl TopBar<'_> {
    pub fn line(&self, width: usize, prefs: &Preferences) -> Line<'static> {
        let theme = &prefs.theme;
        let tabs = [Screen::Chat, Screen::Annotate, Screen::Debug];
        let left = tabs.map(|screen| self.tab(screen, prefs));

        let room = width.saturating_sub(total_width(&left) + 2);
        let right = match self.banner {
            Some(text) => Span::styled(wrap::clip(text, room) + " ", theme.warning),
            None => Span::styled("Tandem ", theme.dim),
        };
        wrap::spread(left.into(), vec![right], width)
    }

    fn tab(&self, screen: Screen, prefs: &Preferences) -> Span<'static> {
        let (action, name) = match screen {
            Screen::Chat if self.chat_waits => (Action::Chat, "Chat ?"),
            Screen::Chat => (Action::Chat, "Chat"),
            Screen::Annotate => (Action::Annotate, "Annotate"),
            Screen::Debug => (Action::Debug, "Debug"),
        };
        let key = prefs.keymap.label(action);

        if screen == self.shown {
            Span::styled(format!("[{key} {name}]"), prefs.theme.heading)
        } else {
            Span::styled(format!(" {key} {name} "), prefs.theme.dim)
        }
    }
}

/// As many of the keys that work now as fit, and always the one for help.
pub fn hints(
    available: &[Action],
    is_typing: bool,
    width: usize,
    prefs: &Preferences,
) -> Line<'static> {
    let help = hint(&prefs.keymap.label(Action::Help), "help", &prefs.theme);

    let mut left = Vec::new();
    for &action in available {
        let word = action.info().hint;
        if word.is_empty() {
            continue;
        }
        let Some(key) = prefs.keymap.working_key(action, available, is_typing) else {
            continue;
        };

        let next = hint(&key, word, &prefs.theme);
        if total_width(&left) + total_width(&next) + total_width(&help) < width {
            left.extend(next);
        }
    }
    wrap::spread(left, help, width)
}

fn hint(key: &str, word: &str, theme: &Theme) -> Vec<Span<'static>> {
    vec![
        Span::styled(format!(" {key}"), theme.accent),
        Span::styled(format!(" {word} "), theme.dim),
    ]
}

/// The columns that `spans` take.
pub fn total_width(spans: &[Span]) -> usize {
    spans.iter().map(Span::width).sum()
}
