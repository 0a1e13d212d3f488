//! Cuts a text into pieces, and arranges those as a tree. Nothing here touches the database.
//!
//! Every cut is chosen by the bytes around it, never by its offset. So a passage is cut alike
//! wherever it stands, and a change to a text gives new pieces only near that change.

use std::{collections::HashMap, fmt, ops::Range};

use base64::{Engine, prelude::BASE64_URL_SAFE_NO_PAD};
use fastcdc::v2020::FastCDC;
use sha2::{Digest, Sha256};

/// The least, the usual and the greatest length of a piece, in bytes.
struct Sizes {
    least: usize,
    usual: usize,
    most: usize,
}

/// Small pieces keep what two requests do not share small too.
const FINE: Sizes = Sizes {
    least: 256,
    usual: 512,
    most: 2048,
};
/// An image or a huge output is repeated whole or not at all, so it can do with fewer rows.
const COARSE: Sizes = Sizes {
    least: 4096,
    usual: 16_384,
    most: 65_536,
};
/// A JSON string of this many bytes is cut coarsely.
const LONG_STRING: usize = 128 * 1024;

/// A list ends after one hash in this many.
const USUAL_LIST_LENGTH: u8 = 8;
const LONGEST_LIST: usize = 64;
const HASH_BYTES: usize = 18;

/// The name of a piece: the start of the SHA-256 of its content.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct PieceHash([u8; HASH_BYTES]);

impl PieceHash {
    pub fn of_text(text: &str) -> Self {
        Self::finish(Sha256::new_with_prefix(b"text").chain_update(text))
    }

    pub fn of_list(parts: &[Self]) -> Self {
        let mut hasher = Sha256::new_with_prefix(b"list");
        for part in parts {
            hasher.update(part.0);
        }
        Self::finish(hasher)
    }

    fn finish(hasher: Sha256) -> Self {
        let mut start = [0; HASH_BYTES];
        start.copy_from_slice(&hasher.finalize()[..HASH_BYTES]);
        Self(start)
    }

    pub fn parse(text: &str) -> Option<Self> {
        let bytes = BASE64_URL_SAFE_NO_PAD.decode(text).ok()?;
        bytes.try_into().ok().map(Self)
    }

    fn ends_a_list(self) -> bool {
        self.0[0].is_multiple_of(USUAL_LIST_LENGTH)
    }
}

impl fmt::Display for PieceHash {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str(&BASE64_URL_SAFE_NO_PAD.encode(self.0))
    }
}

/// A stretch of text, or the pieces that make up a longer one.
#[derive(Debug, Clone, PartialEq)]
pub enum Piece {
    Text(String),
    List(Vec<PieceHash>),
}

impl Piece {
    pub fn hash(&self) -> PieceHash {
        match self {
            Self::Text(text) => PieceHash::of_text(text),
            Self::List(parts) => PieceHash::of_list(parts),
        }
    }

    pub fn parts(&self) -> &[PieceHash] {
        match self {
            Self::Text(_) => &[],
            Self::List(parts) => parts,
        }
    }
}

/// Some pieces, by their hashes.
#[derive(Debug, Default)]
pub struct Pieces(pub HashMap<PieceHash, Piece>);

impl Pieces {
    /// Adds the pieces of some JSON, and returns the one that stands for the whole.
    pub fn split(&mut self, json: &str) -> PieceHash {
        let mut level = Vec::new();
        for range in cut(json) {
            level.push(self.add(Piece::Text(json[range].to_owned())));
        }

        loop {
            match level[..] {
                [] => return self.add(Piece::Text(String::new())),
                [root] => return root,
                _ => level = self.add_lists(&level),
            }
        }
    }

    /// The text that `root` stands for, or `None` if a piece of it is missing.
    pub fn join(&self, root: PieceHash) -> Option<String> {
        let mut text = String::new();
        let mut pending = vec![root];

        while let Some(hash) = pending.pop() {
            match self.0.get(&hash)? {
                Piece::Text(part) => text.push_str(part),
                Piece::List(parts) => pending.extend(parts.iter().rev()),
            }
        }
        Some(text)
    }

    /// A piece is filed under the hash of what it holds, so a damaged one counts as missing.
    pub fn add(&mut self, piece: Piece) -> PieceHash {
        let hash = piece.hash();
        self.0.insert(hash, piece);
        hash
    }

    /// Groups one level of a tree into lists, which are the level above it.
    fn add_lists(&mut self, level: &[PieceHash]) -> Vec<PieceHash> {
        let mut lists = Vec::new();
        let mut open = Vec::new();

        for hash in level {
            open.push(*hash);

            // With two parts or more to a list, each level is shorter than the one below.
            let may_end = open.len() >= 2 && hash.ends_a_list();
            if may_end || open.len() == LONGEST_LIST {
                lists.push(self.add(Piece::List(std::mem::take(&mut open))));
            }
        }

        if !open.is_empty() {
            lists.push(self.add(Piece::List(open)));
        }
        lists
    }
}

/// Ranges that cover `json`, each of whole characters.
fn cut(json: &str) -> Vec<Range<usize>> {
    let mut ranges = Vec::new();
    let mut start = 0;

    for string in long_strings(json) {
        ranges.extend(cut_range(json, start..string.start, &FINE));
        start = string.end;
        ranges.extend(cut_range(json, string, &COARSE));
    }

    ranges.extend(cut_range(json, start..json.len(), &FINE));
    ranges
}

fn cut_range(json: &str, range: Range<usize>, sizes: &Sizes) -> Vec<Range<usize>> {
    let bytes = &json.as_bytes()[range.clone()];
    let mut ranges = Vec::new();
    let mut start = range.start;

    for chunk in FastCDC::new(bytes, sizes.least, sizes.usual, sizes.most) {
        let end = json.floor_char_boundary(range.start + chunk.offset + chunk.length);
        ranges.push(start..end);
        start = end;
    }
    ranges
}

/// Where the insides of the very long strings are.
fn long_strings(json: &str) -> Vec<Range<usize>> {
    let mut strings = Vec::new();
    let mut opened_at = None;

    for (position, _) in json.match_indices('"') {
        let before = json.as_bytes()[..position].iter().rev();
        let is_escaped = before.take_while(|byte| **byte == b'\\').count() % 2 == 1;
        if is_escaped {
            continue;
        }

        match opened_at.take() {
            None => opened_at = Some(position + 1),
            Some(start) if position - start >= LONG_STRING => strings.push(start..position),
            Some(_) => {}
        }
    }
    strings
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use serde_json::json;

    use super::*;

    fn noise(seed: u64, length: usize) -> String {
        let mut random = fastrand::Rng::with_seed(seed);
        (0..length).map(|_| random.alphanumeric()).collect()
    }

    fn stored_bytes(pieces: &Pieces) -> usize {
        let size = |piece: &Piece| match piece {
            Piece::Text(text) => text.len(),
            Piece::List(parts) => parts.len() * HASH_BYTES,
        };
        pieces.0.values().map(size).sum()
    }

    /// How many bytes `second` adds to a store that has `first`.
    fn growth(first: &str, second: &str) -> usize {
        let mut pieces = Pieces::default();
        pieces.split(first);
        let before = stored_bytes(&pieces);

        pieces.split(second);
        stored_bytes(&pieces) - before
    }

    proptest! {
        #![proptest_config(crate::seeded(40))]

        #[test]
        fn a_text_comes_back_byte_for_byte(
            runs in prop::collection::vec((r#"[a"\\é한😀]{0,6}"#, 0..40_000_usize), 0..5)
        ) {
            let text: String = runs.iter().map(|(run, times)| run.repeat(*times)).collect();
            let mut pieces = Pieces::default();

            for text in [json!([text, 1]).to_string(), text] {
                let root = pieces.split(&text);
                prop_assert!(pieces.join(root) == Some(text));
            }
        }
    }

    #[test]
    fn a_change_at_the_start_adds_little() {
        let text = noise(1, 500_000);

        assert!(growth(&text, &text[777..]) < 5_000);
    }

    #[test]
    fn an_image_is_shared_under_another_prefix() {
        let image = noise(2, 1_000_000);
        let message = json!({"data": image});
        let request = json!({"url": format!("data:image/png;base64,{image}")});

        assert!(growth(&message.to_string(), &request.to_string()) < 70_000);
    }

    #[test]
    fn a_text_with_a_missing_piece_is_not_given() {
        let mut pieces = Pieces::default();
        let root = pieces.split(&noise(3, 5_000));

        pieces.0.retain(|_, piece| matches!(piece, Piece::List(_)));

        assert_eq!(pieces.join(root), None);
    }
}
