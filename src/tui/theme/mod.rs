//! Styles by role, read from a theme's file and reduced to the colours that the terminal has.

mod depth;

use std::{io::ErrorKind, path::PathBuf};

use anyhow::Result;
use ratatui::style::{Color, Modifier, Style};
use serde::Deserialize;

use crate::{
    config::Config,
    text::{Invalid, invalid, suggest, toml_file::TomlFile},
};
pub use depth::ColourDepth;

/// A theme that is compiled in.
struct BuiltIn {
    name: &'static str,
    text: &'static str,
}

macro_rules! built_in {
    ($name:literal) => {
        BuiltIn {
            name: $name,
            text: include_str!(concat!("../../../themes/", $name, ".toml")),
        }
    };
}

const DEFAULT: BuiltIn = built_in!("dark");
const BUILT_IN: [BuiltIn; 5] = [
    DEFAULT,
    built_in!("light"),
    built_in!("high-contrast"),
    built_in!("ember"),
    built_in!("paper"),
];

impl BuiltIn {
    fn file(&self) -> TomlFile {
        TomlFile {
            path: self.name.into(),
            text: self.text.to_owned(),
        }
    }
}

macro_rules! roles {
    ($($role:ident)*) => {
        /// The style of each role.
        #[derive(Debug, Clone, Default)]
        pub struct Theme { $(pub $role: Style,)* }

        /// A theme as its file has it, where any role may be left out.
        #[derive(Deserialize)]
        #[serde(deny_unknown_fields)]
        struct ThemeFile { $($role: Option<WrittenStyle>,)* }

        impl Theme {
            fn overlay(&mut self, file: ThemeFile, depth: ColourDepth) {
                $(if let Some(style) = file.$role { self.$role = depth.reduce(style.0); })*
            }
        }
    };
}

roles! {
    base dim accent heading border selected found ok warning error link
    code keyword string number comment function
}

/// Words like `bold #7aa9f7 on black`.
#[derive(Deserialize)]
#[serde(try_from = "String")]
struct WrittenStyle(Style);

impl TryFrom<String> for WrittenStyle {
    type Error = Invalid;

    fn try_from(text: String) -> Result<Self, Invalid> {
        let mut style = Style::new();
        let mut words = text.split_whitespace();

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

fn colour(word: &str) -> Result<Color, Invalid> {
    word.parse().map_err(|_| {
        Invalid(format!(
            "`{word}` is not a colour; write a name like `cyan`, or `#rrggbb`"
        ))
    })
}

impl Theme {
    /// A built-in theme, one from the user's `themes` folder, or a file. Roles that it leaves out
    /// are the default theme's.
    pub fn load(config: &Config, name: Option<&str>, depth: ColourDepth) -> Result<Self> {
        let name = name.or(config.theme.as_deref()).unwrap_or(DEFAULT.name);
        let chosen = find_file(config, name)?;

        let mut theme = Self::default();
        theme.overlay(DEFAULT.file().parse()?, depth);
        theme.overlay(chosen.parse()?, depth);
        if depth == ColourDepth::NoColour {
            theme.base = Style::new();
        }
        Ok(theme)
    }

    pub fn built_in_names() -> [&'static str; BUILT_IN.len()] {
        BUILT_IN.map(|theme| theme.name)
    }

    /// The built-in themes, then the user's own. This lists a folder.
    pub fn names(config: &Config) -> Vec<String> {
        let mut names = Vec::from(Self::built_in_names().map(str::to_owned));

        match user_themes(config) {
            Ok(own) => names.extend(own),
            Err(error) if error.kind() == ErrorKind::NotFound => {}
            Err(error) => tracing::warn!(%error, "cannot list the user's themes"),
        }
        names
    }
}

fn find_file(config: &Config, name: &str) -> Result<TomlFile> {
    if name.ends_with(".toml") {
        return TomlFile::read(&config.path_at(&["theme"], name));
    }

    let own = user_folder(config).join(format!("{name}.toml"));
    if own.is_file() {
        return TomlFile::read(&own);
    }
    if let Some(theme) = BUILT_IN.iter().find(|theme| theme.name == name) {
        return Ok(theme.file());
    }

    let place = config.place(&["theme"]);
    let advice = suggest(name, Theme::names(config));
    Err(invalid!("{place}: unknown theme `{name}`{advice}"))
}

fn user_themes(config: &Config) -> std::io::Result<Vec<String>> {
    let mut names = Vec::new();
    for entry in user_folder(config).read_dir()? {
        let file_name = entry?.file_name();
        if let Some(name) = file_name
            .to_str()
            .and_then(|name| name.strip_suffix(".toml"))
        {
            names.push(name.to_owned());
        }
    }
    Ok(names)
}

fn user_folder(config: &Config) -> PathBuf {
    config.locations.user_file.with_file_name("themes")
}

#[cfg(test)]
mod tests {
    use super::*;

    fn themes(depth: ColourDepth) -> [Theme; BUILT_IN.len()] {
        let load = |name| Theme::load(&Config::default(), Some(name), depth).unwrap();
        Theme::built_in_names().map(load)
    }

    #[test]
    fn true_colours_are_kept_where_the_terminal_has_them() {
        for theme in themes(ColourDepth::Full) {
            assert!(matches!(theme.error.fg, Some(Color::Rgb(..))));
        }
    }

    #[test]
    fn among_256_colours_the_terminals_own_sixteen_are_avoided() {
        for theme in themes(ColourDepth::Indexed) {
            assert!(matches!(theme.error.fg, Some(Color::Indexed(16..))));
        }
    }

    #[test]
    fn among_sixteen_colours_an_error_is_red() {
        for theme in themes(ColourDepth::Sixteen) {
            assert!(matches!(theme.error.fg, Some(Color::Indexed(1 | 9))));
        }
    }

    #[test]
    fn without_colour_only_modifiers_are_left_and_a_selection_is_reversed() {
        for theme in themes(ColourDepth::NoColour) {
            assert_eq!(theme.error.fg, None);
            assert_eq!(theme.base, Style::new());
            assert!(theme.selected.add_modifier.contains(Modifier::REVERSED));
        }
    }
}
