//! The error for input that the user can mend.

/// Bad arguments, configuration or input, as opposed to a run that failed.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[error("{0}")]
pub struct Invalid(pub String);

// BRIDGE
impl From<Invalid> for String {
    fn from(error: Invalid) -> Self {
        error.to_string()
    }
}

/// Formats an [`Invalid`] as an `anyhow::Error`.
macro_rules! invalid {
    ($($format:tt)*) => { anyhow::Error::new($crate::text::Invalid(format!($($format)*))) };
}
pub(crate) use invalid;

/// The end of a sentence about an unknown name: the nearest known one, or else the choices.
pub fn suggest(unknown: &str, known: impl IntoIterator<Item = impl AsRef<str>>) -> String {
    let known: indexmap::IndexSet<String> = known
        .into_iter()
        .map(|name| name.as_ref().to_owned())
        .collect();
    match nearest(unknown, known.iter().map(String::as_str)) {
        _ if known.is_empty() => "; there are none yet".to_owned(),
        Some(name) => format!("; did you mean `{name}`?"),
        None => format!(
            "; use one of: {}",
            super::excerpt(&Vec::from_iter(known).join(", "), 240)
        ),
    }
}

/// The known name that `unknown` may be a slip for.
pub fn nearest<'a>(unknown: &str, known: impl Iterator<Item = &'a str>) -> Option<&'a str> {
    let likeness = |name: &str| strsim::jaro_winkler(&unknown.to_lowercase(), &name.to_lowercase());
    let is_near = |name: &&str| {
        likeness(name) > 0.8 || (name.len() > 2 && strsim::osa_distance(unknown, name) == 1)
    };
    known
        .filter(is_near)
        .max_by(|a, b| likeness(a).total_cmp(&likeness(b)))
}
