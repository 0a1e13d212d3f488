//! The formats of times, as pydantic writes them and not only as RFC 3339 has them.
//!
//! So a time may have no zone, and a duration may have a sign, a fraction, and any of its units.

use std::sync::LazyLock;

use jsonschema::ValidationOptions;
use regex::Regex;

/// The patterns are fixed, and always compile.
static TIME: LazyLock<Option<Regex>> = LazyLock::new(|| {
    let hour_and_minute = "([01][0-9]|2[0-3]):[0-5][0-9]";
    let zone = format!("([Zz]|[+-]{hour_and_minute})?");
    Regex::new(&format!(
        r"^{hour_and_minute}:([0-5][0-9]|60)(\.[0-9]+)?{zone}$"
    ))
    .ok()
});
static DURATION: LazyLock<Option<Regex>> = LazyLock::new(|| {
    let date = "([0-9]+Y)?([0-9]+M)?([0-9]+W)?([0-9]+D)?";
    let time = r"(T([0-9]+H)?([0-9]+M)?([0-9]+(\.[0-9]+)?S)?)?";
    Regex::new(&format!("^-?P{date}{time}$")).ok()
});

/// The length of `2025-01-31`.
const DATE_LENGTH: usize = 10;

pub fn with_lenient_times(options: ValidationOptions<'_>) -> ValidationOptions<'_> {
    options
        .with_format("time", is_time)
        .with_format("date-time", is_date_time)
        .with_format("duration", is_duration)
}

fn is_time(text: &str) -> bool {
    TIME.as_ref().is_some_and(|time| time.is_match(text))
}

fn is_date_time(text: &str) -> bool {
    let Some((date, time)) = text.split_once(['T', 't']) else {
        return false;
    };
    let is_date = date.len() == DATE_LENGTH && date.parse::<jiff::civil::Date>().is_ok();

    is_date && is_time(time)
}

fn is_duration(text: &str) -> bool {
    let has_unit = !text.ends_with(['P', 'T']);
    has_unit
        && DURATION
            .as_ref()
            .is_some_and(|duration| duration.is_match(text))
}
