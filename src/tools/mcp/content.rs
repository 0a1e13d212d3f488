//! Blocks of content, as text and as images and PDFs for a model.
//!
//! A provider refuses a request with a broken image in it, and so every later one of that session.
//! So the bytes decide what a block is, not its label, and what cannot be sent is only named.

use base64::{Engine, prelude::BASE64_STANDARD_NO_PAD};
use serde_json::Value;

use super::field::text;
use crate::{
    message::{Attachment, Prompt},
    text::{excerpt, json::plain},
};

/// These two are measured in base 64, as providers do.
const LARGEST_IMAGE: usize = 5 << 20;
const ALL_MEDIA: usize = 20 << 20;
const MAX_MEDIA: usize = 20;
/// In pixels.
const LONGEST_SIDE: u32 = 8000;
/// In characters.
const LONGEST_LABEL: usize = 8000;

/// The blocks of one result, as far as they have been added.
#[derive(Default)]
pub struct Content {
    /// One for each block.
    pub texts: Vec<String>,
    pub media: Vec<Attachment>,
}

/// Why a block's bytes do not reach the model.
#[derive(Debug, thiserror::Error)]
enum Unsendable {
    #[error("it has no data")]
    NoData,
    #[error("its data is not base 64")]
    NotBase64,
    #[error("it is not text, a PDF, or a PNG, JPEG, GIF or WebP image")]
    OtherKind,
    #[error("it is over {} MB", LARGEST_IMAGE >> 20)]
    TooLarge,
    #[error("it is over {LONGEST_SIDE} pixels long")]
    TooManyPixels,
    #[error("a result may have {MAX_MEDIA} images and PDFs, of {} MB in all", ALL_MEDIA >> 20)]
    TooMany,
}

impl Content {
    pub fn add(&mut self, block: &Value) {
        let inner = inner(block);
        let data = inner["blob"].as_str().or(inner["data"].as_str());

        let words = match (inner["text"].as_str(), data) {
            (Some(words), _) if block.get("resource").is_some() => {
                format!("[{}]\n{words}", label(block))
            }
            (None, Some(data)) => self.add_bytes(block, data),
            (None, None) if text(block, "type") == "image" => left_out(block, &Unsendable::NoData),
            _ => content_as_text(block),
        };
        self.texts.push(words);
    }

    /// Returns what stands for the block in the text.
    fn add_bytes(&mut self, block: &Value, data: &str) -> String {
        match self.attachment(block, data) {
            Ok(attachment) if attachment.is_text() => {
                format!("[{}]\n{}", label(block), attachment.data)
            }
            Ok(attachment) => {
                let placeholder = format!("[{}]", label_as(block, &attachment.media_type));
                self.media.push(attachment);
                placeholder
            }
            Err(reason) => left_out(block, &reason),
        }
    }

    fn attachment(&self, block: &Value, data: &str) -> Result<Attachment, Unsendable> {
        let bytes = decode(data).ok_or(Unsendable::NotBase64)?;
        let has_too_many_pixels =
            longest_side_of_png(&bytes).is_some_and(|side| side > LONGEST_SIDE);
        let name = block["resource"]["uri"].as_str().unwrap_or("image");
        let attachment = Attachment::from_bytes(name, bytes).map_err(|_| Unsendable::OtherKind)?;

        if attachment.is_text() {
            // Almost any bytes are text in some encoding.
            let is_meant =
                block.get("resource").is_some() || text(block, "mimeType").contains("svg");
            let is_legible = !attachment
                .data
                .contains(|letter: char| letter.is_control() && !letter.is_whitespace());
            return if is_meant && is_legible {
                Ok(attachment)
            } else {
                Err(Unsendable::OtherKind)
            };
        }

        let size = attachment.data.len();
        let size_so_far: usize = self.media.iter().map(|earlier| earlier.data.len()).sum();
        if !attachment.is_pdf() && size > LARGEST_IMAGE {
            Err(Unsendable::TooLarge)
        } else if has_too_many_pixels {
            Err(Unsendable::TooManyPixels)
        } else if self.media.len() == MAX_MEDIA || size_so_far + size > ALL_MEDIA {
            Err(Unsendable::TooMany)
        } else {
            Ok(attachment)
        }
    }
}

/// Takes base 64 in either alphabet, in lines, without padding, or as a `data:` URL.
fn decode(data: &str) -> Option<Vec<u8>> {
    let data = data.split_once(";base64,").map_or(data, |(_, data)| data);
    let standard = |byte| match byte {
        b'-' => b'+',
        b'_' => b'/',
        other => other,
    };

    let digits = data
        .trim_end()
        .trim_end_matches('=')
        .bytes()
        .filter(|byte| !byte.is_ascii_whitespace());
    BASE64_STANDARD_NO_PAD
        .decode(digits.map(standard).collect::<Vec<u8>>())
        .ok()
}

/// A screenshot of a whole page is often longer than providers take.
fn longest_side_of_png(bytes: &[u8]) -> Option<u32> {
    let header = bytes.get(12..)?.strip_prefix(b"IHDR")?;
    let (width, rest) = header.split_first_chunk()?;
    Some(u32::from_be_bytes(*width).max(u32::from_be_bytes(*rest.first_chunk()?)))
}

/// One block as a user's message, with its image or PDF if it is one.
pub fn content_as_prompt(block: &Value) -> Prompt {
    let mut content = Content::default();
    content.add(block);

    let text = if content.media.is_empty() {
        content_as_text(block)
    } else {
        content.texts.concat()
    };
    Prompt {
        text,
        attachments: content.media,
    }
}

/// One block where only text can go. What is not text is named.
pub fn content_as_text(block: &Value) -> String {
    let inner = inner(block);
    if let Some(words) = inner["text"].as_str() {
        return words.to_owned();
    }

    match text(block, "type") {
        "resource_link" => link(block),
        "image" | "audio" | "resource" => format!("[{}]", label(block)),
        // A model can make more of a kind that we do not know than of its name.
        _ => plain(block),
    }
}

/// An embedded resource has its fields one level down.
fn inner(block: &Value) -> &Value {
    block.get("resource").unwrap_or(block)
}

fn left_out(block: &Value, reason: &Unsendable) -> String {
    format!("[{}: left out, as {reason}]", label(block))
}

fn link(block: &Value) -> String {
    let mut words = format!("[{}]", label(block));
    let about = ["name", "title", "description"].map(|key| text(block, key));
    let about: Vec<&str> = about.into_iter().filter(|part| !part.is_empty()).collect();
    if !about.is_empty() {
        words += &format!(" {}", about.join(": "));
    }
    words
}

fn label(block: &Value) -> String {
    label_as(block, text(inner(block), "mimeType"))
}

fn label_as(block: &Value, media_type: &str) -> String {
    let uri = text(inner(block), "uri");
    let label = format!("{} {media_type} {uri}", text(block, "type"));
    excerpt(&label, LONGEST_LABEL)
}
