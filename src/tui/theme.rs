//! Styles by role, reduced to the colours that the terminal has.

use std::path::PathBuf;

use anyhow::Result;
use ratatui::style::{Color, Modifier, Style};
use serde::Deserialize;

use crate::{
    config::Config,
    text::{invalid, suggest, toml_file::TomlFile},
};

const BUILT_IN: [(&str, &str); 5] = [
    ("dark", include_str!("../../themes/dark.toml")),
    ("light", include_str!("../../themes/light.toml")),
    (
        "high-contrast",
        include_str!("../../themes/high-contrast.toml"),
    ),
    ("ember", include_str!("../../themes/ember.toml")),
    ("paper", include_str!("../../themes/paper.toml")),
];

macro_rules! roles {
    ($($role:ident)*) => {
        #[derive(Debug, Clone, Default)]
        pub struct Theme { $(pub $role: Style,)* }

        #[derive(Deserialize)]
        #[serde(deny_unknown_fields)]
        struct Written { $($role: Option<WrittenStyle>,)* }

        impl Theme {
            fn overlay(&mut self, written: Written, depth: Depth) {
                $(if let Some(style) = written.$role { self.$role = depth.reduce(style.0); })*
            }
        }
    };
}

roles!(base dim accent heading border selected found ok warning error link code keyword string number comment function);

/// Words like `bold #7aa9f7 on black`.
#[derive(Deserialize)]
#[serde(try_from = "String")]
struct WrittenStyle(Style);

impl TryFrom<String> for WrittenStyle {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        let colour = |word: &str| {
            word.parse::<Color>().map_err(|_| {
                format!("`{word}` is not a colour; write a name like `cyan`, or `#rrggbb`")
            })
        };
        let (mut style, mut words) = (Style::new(), text.split_whitespace());
        while let Some(word) = words.next() {
            style = match Modifier::from_name(&word.to_uppercase()) {
                Some(modifier) => style.add_modifier(modifier),
                None if word == "on" => style.bg(colour(words.next().unwrap_or_default())?),
                None => style.fg(colour(word)?),
            };
        }
        Ok(Self(style))
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Depth {
    NoColour,
    Sixteen,
    Indexed,
    Full,
}

impl Depth {
    pub fn of_terminal() -> Self {
        let variable = |name| std::env::var(name).unwrap_or_default();
        match (variable("COLORTERM").as_str(), variable("TERM")) {
            (_, term) if term == "dumb" || !variable("NO_COLOR").is_empty() => Self::NoColour,
            ("truecolor" | "24bit", _) => Self::Full,
            (_, term)
                if ["256", "kitty", "alacritty", "ghostty", "direct"]
                    .iter()
                    .any(|word| term.contains(word)) =>
            {
                Self::Indexed
            }
            _ => Self::Sixteen,
        }
    }

    fn reduce(self, style: Style) -> Style {
        let plain = Style::new().add_modifier(style.add_modifier);
        match (self, style.fg, style.bg) {
            // A background alone marks a selection, which must stay visible.
            (Self::NoColour | Self::Sixteen, None, Some(_)) => {
                plain.add_modifier(Modifier::REVERSED)
            }
            (Self::NoColour, _, Some(_)) => {
                plain.add_modifier(Modifier::UNDERLINED | Modifier::BOLD)
            }
            (Self::NoColour, ..) => plain,
            _ => Style {
                fg: style.fg.map(|colour| self.nearest(colour)),
                bg: style.bg.map(|colour| self.nearest(colour)),
                ..style
            },
        }
    }

    fn nearest(self, colour: Color) -> Color {
        let Color::Rgb(red, green, blue) = colour else {
            return colour;
        };
        let (channels, high, low) = (
            [red, green, blue],
            red.max(green).max(blue),
            red.min(green).min(blue),
        );
        match self {
            Self::Indexed if high - low < 36 && (8..238).contains(&high) => {
                Color::Indexed(232 + (high.midpoint(low).max(8) - 8) / 10)
            }
            Self::Indexed => {
                let step = |channel: u8| {
                    if channel < 48 {
                        0
                    } else {
                        (channel.max(75) - 35) / 40
                    }
                };
                Color::Indexed(
                    16 + channels
                        .into_iter()
                        .fold(0, |index, channel| index * 6 + step(channel)),
                )
            }
            Self::Sixteen if high - low < 44 => {
                Color::Indexed([0, 8, 7, 15][usize::from(high / 64)])
            }
            Self::Sixteen => {
                let lit = |channel: u8| u8::from(channel > high.midpoint(low));
                Color::Indexed(
                    lit(red) + 2 * lit(green) + 4 * lit(blue) + if high > 215 { 8 } else { 0 },
                )
            }
            _ => colour,
        }
    }
}

impl Theme {
    /// A built-in theme, one from the user's `themes` folder, or a file. Roles that it leaves out are the dark theme's.
    pub fn load(config: &Config, name: Option<&str>, depth: Depth) -> Result<Self> {
        let built_in = |(name, text): (&str, &str)| TomlFile {
            path: name.into(),
            text: text.to_owned(),
        };
        let name = name.or(config.theme.as_deref()).unwrap_or(BUILT_IN[0].0);
        let own = user_folder(config).join(format!("{name}.toml"));
        let chosen = match BUILT_IN.into_iter().find(|(known, _)| *known == name) {
            _ if name.ends_with(".toml") => TomlFile::read(&config.path_at(&["theme"], name))?,
            _ if own.is_file() => TomlFile::read(&own)?,
            Some(theme) => built_in(theme),
            None => {
                return Err(invalid!(
                    "{}: unknown theme `{name}`{}",
                    config.place(&["theme"]),
                    suggest(name, Self::names(config))
                ));
            }
        };
        let mut theme = Self::default();
        theme.overlay(built_in(BUILT_IN[0]).parse()?, depth);
        theme.overlay(chosen.parse()?, depth);
        if depth == Depth::NoColour {
            theme.base = Style::new();
        }
        Ok(theme)
    }

    pub fn names(config: &Config) -> Vec<String> {
        let files = user_folder(config)
            .read_dir()
            .into_iter()
            .flatten()
            .flatten();
        let own = files
            .filter_map(|file| Some(file.file_name().to_str()?.strip_suffix(".toml")?.to_owned()));
        BUILT_IN
            .iter()
            .map(|(name, _)| (*name).to_owned())
            .chain(own)
            .collect()
    }
}

fn user_folder(config: &Config) -> PathBuf {
    config.locations.user_file.with_file_name("themes")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_theme_loads_at_every_depth() {
        for (name, _) in BUILT_IN {
            let load = |depth| Theme::load(&Config::default(), Some(name), depth).unwrap();
            assert!(matches!(load(Depth::Full).error.fg, Some(Color::Rgb(..))));
            assert!(matches!(
                load(Depth::Indexed).error.fg,
                Some(Color::Indexed(16..))
            ));
            assert!(
                matches!(load(Depth::Sixteen).error.fg, Some(Color::Indexed(1 | 9))),
                "{name}"
            );
            let plain = load(Depth::NoColour);
            assert_eq!((plain.error.fg, plain.base), (None, Style::new()));
            assert!(plain.selected.add_modifier.contains(Modifier::REVERSED));
        }
    }
}
