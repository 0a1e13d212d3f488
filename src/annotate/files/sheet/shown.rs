//! A cell's value as the sheet shows it, but with dates and times in ISO form.

use calamine::{DataRef, ExcelDateTime, Style};
use ssfmt::{FormatOptions, NumberFormat};

use crate::work;

/// How many digits of a number a spreadsheet shows at most.
const SHOWN_DIGITS: usize = 15;
/// A format with a longer code is taken for none.
const LONGEST_CODE: usize = 255;
/// A spreadsheet has no later date than this.
const LAST_DATE: (u16, u8, u8) = (9999, 12, 31);
/// The number of that day in workbooks that count from 1900, and from 1904.
const LAST_DAYS: [f64; 2] = [2_958_465.0, 2_957_003.0];

/// A cell as text.
#[derive(Clone, Default)]
pub struct Shown {
    pub text: String,
    /// The number as it is, where a format makes the text differ from that.
    pub number: Option<String>,
}

impl From<String> for Shown {
    fn from(text: String) -> Self {
        Self { text, number: None }
    }
}

/// The number format of each of a workbook's styles.
pub struct Formats(Vec<Option<Format>>);

struct Format {
    parsed: NumberFormat,
    /// Whether it shows a length of time, such as `36:30` or `02:15.5`.
    is_duration: bool,
}

impl Formats {
    pub fn of(styles: &[Style]) -> Self {
        Self(styles.iter().map(Format::of).collect())
    }

    pub fn show(&self, value: &DataRef, style: usize) -> Shown {
        let format = self.0.get(style).and_then(Option::as_ref);

        match value {
            DataRef::Empty => Shown::default(),
            DataRef::Int(number) => show_number(*number as f64, format),
            DataRef::Float(number) => show_number(*number, format),
            DataRef::DateTime(moment) => {
                let is_duration = format.is_some_and(|format| format.is_duration);
                if is_duration || moment.is_duration() || moment.as_f64() < 0.0 {
                    show_number(moment.as_f64(), format)
                } else if is_past_last_date(*moment) {
                    plain_number(moment.as_f64()).into()
                } else {
                    iso_text(*moment).into()
                }
            }
            DataRef::Bool(truth) => truth.to_string().to_uppercase().into(),
            other => calamine::Data::from(other.clone()).to_string().into(),
        }
    }
}

impl Format {
    /// `None` for a style that shows numbers as they are.
    fn of(style: &Style) -> Option<Self> {
        let code = &style.number_format.as_ref()?.format_code;
        if code.eq_ignore_ascii_case("general") || code == "@" || code.len() > LONGEST_CODE {
            return None;
        }

        let lower = code.to_lowercase();
        let is_elapsed = ["[h", "[m]", "[mm]", "[s"]
            .iter()
            .any(|mark| lower.contains(mark));
        let is_minutes = lower.starts_with("mm:ss") || lower.starts_with("m:ss");

        Some(Self {
            parsed: work::catching(|| NumberFormat::parse(code)).ok()?.ok()?,
            is_duration: is_elapsed || is_minutes,
        })
    }

    /// `None` where it cannot show the number, or hides it.
    fn apply(&self, number: f64) -> Option<String> {
        let format = || self.parsed.try_format(number, &FormatOptions::default());
        let text = work::catching(format).ok()?.ok()?;

        // Spaces around it only align it in its column.
        let text = text.trim();
        (!text.is_empty()).then(|| text.to_owned())
    }
}

fn show_number(number: f64, format: Option<&Format>) -> Shown {
    let plain = plain_number(number);

    match format.and_then(|format| format.apply(number)) {
        Some(text) if text != plain => Shown {
            text,
            number: Some(plain),
        },
        _ => plain.into(),
    }
}

/// Without the noise of binary fractions, so that 0.1 + 0.2 is 0.3. A whole number may be an id,
/// and keeps all its digits.
fn plain_number(number: f64) -> String {
    if number.fract() == 0.0 {
        return number.to_string();
    }

    let rounded = format!("{number:.*e}", SHOWN_DIGITS - 1);
    rounded.parse().unwrap_or(number).to_string()
}

/// calamine gives the last date for every later one too.
fn is_past_last_date(moment: ExcelDateTime) -> bool {
    let (year, month, day, ..) = moment.to_ymd_hms_milli();
    (year, month, day) == LAST_DATE && !LAST_DAYS.contains(&moment.as_f64().floor())
}

fn iso_text(moment: ExcelDateTime) -> String {
    let (year, month, day, hour, minute, second, _) = moment.to_ymd_hms_milli();
    let date = format!("{year:04}-{month:02}-{day:02}");
    let time = format!("{hour:02}:{minute:02}:{second:02}");

    // Excel counts in days, so a time without a date is less than 1.
    if moment.as_f64() < 1.0 {
        time
    } else if (hour, minute, second) == (0, 0, 0) {
        date
    } else {
        format!("{date}T{time}")
    }
}
