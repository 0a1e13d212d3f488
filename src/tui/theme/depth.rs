//! How many colours the terminal has, and the nearest of them to any other.

use ratatui::style::{Color, Modifier, Style};

/// Parts of `TERM` that promise 256 colours.
const INDEXED_TERMINALS: [&str; 5] = ["256", "kitty", "alacritty", "ghostty", "direct"];

/// Where the 6×6×6 cube and the ramp of greys start among the 256 colours.
const CUBE_START: u8 = 16;
const GREYS_START: u8 = 232;
/// A colour whose channels are closer together than this counts as a grey.
const GREY_SPREAD_OF_256: u8 = 36;
const GREY_SPREAD_OF_16: u8 = 44;
/// Above this, a channel calls for the bright form of one of the sixteen colours.
const BRIGHT: u8 = 215;

/// The colours that a terminal can show.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum ColourDepth {
    NoColour,
    Sixteen,
    /// 256 colours.
    Indexed,
    Full,
}

impl ColourDepth {
    pub fn of_terminal() -> Self {
        // A variable that is not set says as little as an empty one.
        let variable = |name| std::env::var(name).unwrap_or_default();
        let term = variable("TERM");

        if term == "dumb" || !variable("NO_COLOR").is_empty() {
            Self::NoColour
        } else if matches!(variable("COLORTERM").as_str(), "truecolor" | "24bit") {
            Self::Full
        } else if INDEXED_TERMINALS.iter().any(|word| term.contains(word)) {
            Self::Indexed
        } else {
            Self::Sixteen
        }
    }

    pub(super) fn reduce(self, style: Style) -> Style {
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

        match self {
            Self::Indexed => Color::Indexed(nearest_of_256(red, green, blue)),
            Self::Sixteen => Color::Indexed(nearest_of_16(red, green, blue)),
            Self::NoColour | Self::Full => colour,
        }
    }
}

fn nearest_of_256(red: u8, green: u8, blue: u8) -> u8 {
    let high = red.max(green).max(blue);
    let low = red.min(green).min(blue);

    // The greys run from 8 to 238, in steps of 10.
    if high - low < GREY_SPREAD_OF_256 && (8..238).contains(&high) {
        return GREYS_START + (high.midpoint(low).max(8) - 8) / 10;
    }
    CUBE_START + 36 * cube_level(red) + 6 * cube_level(green) + cube_level(blue)
}

/// The cube's levels are 0, and then 95 to 255 in steps of 40.
fn cube_level(channel: u8) -> u8 {
    if channel < 48 {
        return 0;
    }
    (channel.max(75) - 35) / 40
}

fn nearest_of_16(red: u8, green: u8, blue: u8) -> u8 {
    let high = red.max(green).max(blue);
    let low = red.min(green).min(blue);

    if high - low < GREY_SPREAD_OF_16 {
        // Black, dark grey, light grey or white.
        return match high {
            0..64 => 0,
            64..128 => 8,
            128..192 => 7,
            192.. => 15,
        };
    }

    let bit = |channel: u8| u8::from(channel > high.midpoint(low));
    bit(red) + 2 * bit(green) + 4 * bit(blue) + 8 * u8::from(high > BRIGHT)
}
