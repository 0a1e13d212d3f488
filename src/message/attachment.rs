//! A file that travels with a prompt.

use std::path::Path;

use anyhow::Result;
use base64::{Engine, prelude::BASE64_STANDARD};
use serde::{Deserialize, Serialize};

use crate::text::{decode, invalid};

const MAX_MEGABYTES: u64 = 20;
const MAX_BYTES: u64 = MAX_MEGABYTES << 20;
const TEXT: &str = "text/plain";
const PDF: &str = "application/pdf";

/// A text, an image or a PDF, with the name that a model knows it by.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Attachment {
    pub name: String,
    pub media_type: String,
    /// Text as it is; anything else in base 64.
    pub data: String,
}

impl Attachment {
    pub fn text(name: &str, data: String) -> Self {
        Self {
            name: name.to_owned(),
            media_type: TEXT.to_owned(),
            data,
        }
    }

    /// This blocks, so async code calls it through [`crate::work::blocking`].
    pub fn read(path: &Path) -> Result<Self> {
        let name = path.display().to_string();
        let unreadable = |error| decode::unreadable(&name, &error);

        if path.metadata().map_err(unreadable)?.len() > MAX_BYTES {
            return Err(invalid!(
                "{name}: is over {MAX_MEGABYTES} MB; attach a smaller file"
            ));
        }

        let bytes = std::fs::read(path).map_err(unreadable)?;
        Self::from_bytes(&name, bytes)
    }

    pub fn from_bytes(name: &str, bytes: Vec<u8>) -> Result<Self> {
        if let Some(media_type) = binary_media_type(&bytes) {
            return Ok(Self {
                name: name.to_owned(),
                media_type: media_type.to_owned(),
                data: BASE64_STANDARD.encode(bytes),
            });
        }

        let text = decode::from_bytes(bytes, name, None)?;
        if text.contains('\0') {
            return Err(invalid!(
                "{name}: is not text, an image or a PDF, so it cannot be attached"
            ));
        }
        Ok(Self::text(name, text))
    }

    pub fn is_text(&self) -> bool {
        self.media_type == TEXT
    }

    pub fn is_pdf(&self) -> bool {
        self.media_type == PDF
    }

    pub fn data_url(&self) -> String {
        format!("data:{};base64,{}", self.media_type, self.data)
    }
}

/// The type of an image or a PDF, by the signature that it starts with.
fn binary_media_type(bytes: &[u8]) -> Option<&'static str> {
    const SIGNATURES: [(&[u8], &str); 5] = [
        (b"\x89PNG", "image/png"),
        (b"\xff\xd8\xff", "image/jpeg"),
        (b"GIF87a", "image/gif"),
        (b"GIF89a", "image/gif"),
        (b"%PDF", PDF),
    ];

    // The file's length stands between the two words.
    if bytes.starts_with(b"RIFF") && bytes.get(8..12) == Some(b"WEBP") {
        return Some("image/webp");
    }

    let found = SIGNATURES
        .iter()
        .find(|(start, _)| bytes.starts_with(start));
    found.map(|(_, media_type)| *media_type)
}
