//! Hashes, written as text.

use sha2::{Digest, Sha256};

/// The SHA-256 of `text`, in hex.
pub fn digest(text: &str) -> String {
    hex(&Sha256::digest(text))
}

pub fn hex(bytes: &[u8]) -> String {
    bytes.iter().map(|byte| format!("{byte:02x}")).collect()
}
