//! The error for input that the user can mend.

/// Bad arguments, configuration or input, as opposed to a run that failed.
#[derive(Debug, Clone, thiserror::Error)]
#[error("{0}")]
pub struct Invalid(pub String);

/// Formats an [`Invalid`] as an `anyhow::Error`.
macro_rules! invalid {
    ($($format:tt)*) => { anyhow::Error::new($crate::text::Invalid(format!($($format)*))) };
}
pub(crate) use invalid;

/// The end of a sentence about an unknown name: the nearest known one, or else the choices.
pub fn suggest(unknown: &str, known: impl IntoIterator<Item = impl AsRef<str>>) -> String {
    let known: indexmap::IndexSet<String> = known.into_iter().map(|name| name.as_ref().to_owned()).collect();
    let likeness = |name: &String| strsim::jaro_winkler(&unknown.to_lowercase(), &name.to_lowercase());
    match known.iter().max_by(|a, b| likeness(a).total_cmp(&likeness(b))) {
        None => "; there are none yet".to_owned(),
        Some(name)
            if likeness(name) > 0.8 || (name.len() > 2 && strsim::osa_distance(unknown, name) == 1) =>
        {
            format!("; did you mean `{name}`?")
        }
        Some(_) => format!(
            "; use one of: {}",
            super::excerpt(&Vec::from_iter(known.iter().cloned()).join(", "), 240)
        ),
    }
}
