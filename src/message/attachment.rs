//! A file that travels with a prompt.

use std::path::Path;

use anyhow::Result;
use base64::{Engine, prelude::BASE64_STANDARD};
use serde::{Deserialize, Serialize};

use crate::text::{decode, invalid};

const LARGEST: u64 = 20 << 20;
const TEXT: &str = "text/plain";
const PDF: &str = "application/pdf";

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

    pub fn read(path: &Path) -> Result<Self> {
        let name = path.display().to_string();
        let unreadable = |error| decode::unreadable(&name, &error);
        if path.metadata().map_err(unreadable)?.len() > LARGEST {
            return Err(invalid!(
                "{name}: is over {} MB; attach a smaller file",
                LARGEST >> 20
            ));
        }
        Self::from_bytes(&name, std::fs::read(path).map_err(unreadable)?)
    }

    pub fn from_bytes(name: &str, bytes: Vec<u8>) -> Result<Self> {
        let media_type = match bytes[..] {
            [0x89, b'P', b'N', b'G', ..] => "image/png",
            [0xff, 0xd8, 0xff, ..] => "image/jpeg",
            [b'G', b'I', b'F', b'8', b'7' | b'9', b'a', ..] => "image/gif",
            [
                b'R',
                b'I',
                b'F',
                b'F',
                _,
                _,
                _,
                _,
                b'W',
                b'E',
                b'B',
                b'P',
                ..,
            ] => "image/webp",
            [b'%', b'P', b'D', b'F', ..] => PDF,
            _ => {
                let text = decode::from_bytes(bytes, name, None)?;
                if text.contains('\0') {
                    return Err(invalid!(
                        "{name}: is not text, an image or a PDF, so it cannot be attached"
                    ));
                }
                return Ok(Self::text(name, text));
            }
        };
        Ok(Self {
            name: name.to_owned(),
            media_type: media_type.to_owned(),
            data: BASE64_STANDARD.encode(bytes),
        })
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
