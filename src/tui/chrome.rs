//! The bar above a screen, and the footer under it.

use ratatui::text::{Line, Span};

use super::{
    Screen,
    action::Action,
    layer::Look,
    theme::Theme,
    widgets::wrap::{self, Lines},
};

/// Stands in the footer until the next key.
pub struct Toast {
    pub text: String,
    pub is_warning: bool,
}

impl Toast {
    pub fn lines(&self, width: usize, theme: &Theme) -> Lines {
        let (sign, style) = if self.is_warning {
            (" ! ", theme.warning)
        } else {
            (" ", theme.ok)
        };
        wrap::labelled(
            &[Span::styled(sign, style)],
            &[Span::styled(&self.text, style)],
            width,
        )
    }
}

pub fn top_bar(
    current: Screen,
    chat_waits: bool,
    banner: Option<&str>,
    width: usize,
    look: &Look,
) -> Line<'static> {
    let theme = &look.theme;
    let mut left = Vec::new();
    for (screen, action, name) in [
        (Screen::Chat, Action::Chat, "Chat"),
        (Screen::Annotate, Action::Annotate, "Annotate"),
        (Screen::Debug, Action::Debug, "Debug"),
    ] {
        let tab = format!(
            "{} {name}{}",
            look.keymap.label(action),
            if screen == Screen::Chat && chat_waits {
                " ?"
            } else {
                ""
            }
        );
        left.push(match screen == current {
            true => Span::styled(format!("[{tab}]"), theme.heading),
            false => Span::styled(format!(" {tab} "), theme.dim),
        });
    }
    let room = width.saturating_sub(left.iter().map(Span::width).sum::<usize>() + 2);
    let right = banner.map_or(Span::styled("Tandem ", theme.dim), |text| {
        Span::styled(wrap::clip(text, room) + " ", theme.warning)
    });
    wrap::spread(left, vec![right], width)
}

/// As many of the keys that work now as fit, and always the one for help.
pub fn hints(available: &[Action], typing: bool, width: usize, look: &Look) -> Line<'static> {
    let hint = |key: String, word: &str| {
        vec![
            Span::styled(format!(" {key}"), look.theme.accent),
            Span::styled(format!(" {word} "), look.theme.dim),
        ]
    };
    let cells = |spans: &[Span]| spans.iter().map(Span::width).sum::<usize>();
    let help = hint(look.keymap.label(Action::Help), "help");
    let mut left = Vec::new();
    for action in available
        .iter()
        .filter(|action| !action.row().hint.is_empty())
    {
        let next = look
            .keymap
            .working_key(*action, available, typing)
            .map(|key| hint(key, action.row().hint))
            .unwrap_or_default();
        if cells(&left) + cells(&next) + cells(&help) < width {
            left.extend(next);
        }
    }
    wrap::spread(left, help, width)
}
