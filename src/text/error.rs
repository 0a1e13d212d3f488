//! The error for input that the user can mend.

/// Bad arguments, configuration or input, as opposed to a run that failed.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[error("{0}")]
pub struct Invalid(pub String);

/// Formats an [`Invalid`] as an `anyhow::Error`.
macro_rules! invalid {
    ($($format:tt)*) => { anyhow::Error::new($crate::text::Invalid(format!($($format)*))) };
}
pub(crate) use invalid;
