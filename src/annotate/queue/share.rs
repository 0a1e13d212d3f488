//! Picks a share of the items, and always the same ones.

use crate::text::digest;

/// The multiples of this spread most evenly between 0 and 1.
const GOLDEN_RATIO: f64 = 0.618_033_988_749_895;

/// Whether `number` falls in a `share` of all numbers. Neighbours are spread evenly, with no
/// visible period. Each `salt` picks other numbers.
pub fn in_share(number: i64, salt: &str, share: f64) -> bool {
    // A digest is hexadecimal, so this always parses.
    let seed = u32::from_str_radix(&digest(salt)[..8], 16).unwrap_or(0);
    let offset = f64::from(seed) / 2f64.powi(32);

    (offset + number as f64 * GOLDEN_RATIO).fract() < share
}
