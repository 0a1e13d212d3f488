//! Schemas as a whole: the shapes that they give, the faults that they find, and text read by them.

mod coerce;
mod faults;
#[cfg(feature = "exact-numbers")]
mod numbers;
mod other_languages;
mod shapes;
