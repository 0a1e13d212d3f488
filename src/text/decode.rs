//! Turns a file in any common encoding into UTF-8.
//!
//! The encoding is that of the byte-order mark, or else the one that the user gave, or else UTF-16
//! if the zero bytes suggest it, or else UTF-8. The whole file is checked against it first. Only a
//! file that was assumed to be UTF-8, and is not, has its code page guessed.

use std::{
    fs::File,
    io::{self, Read},
    path::Path,
};

use anyhow::Result;
use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{DecoderResult, Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use encoding_rs_io::DecodeReaderBytesBuilder;

use super::error::invalid;

const BLOCK_BYTES: usize = 64 * 1024;
/// How much of a file is looked at for a byte-order mark and for zero bytes.
const HEAD_BYTES: u64 = 4096;
const UTF_32_MARKS: [&[u8]; 2] = [b"\xff\xfe\0\0", b"\0\0\xfe\xff"];
/// With fewer bytes than this outside ASCII, code pages cannot be told apart.
const MIN_BYTES_FOR_GUESS: usize = 24;

/// Text in UTF-16 has at least one zero byte in this many bytes.
const UTF_16_BYTES_PER_ZERO: usize = 40;
/// It also has more than this many times as many zeros on one side of each pair as on the other.
const UTF_16_IMBALANCE: usize = 4;
/// In UTF-8, each character outside ASCII begins with a byte from here up.
const FIRST_LEAD_BYTE: u8 = 0xc0;
/// How many emoji begin in UTF-8. Text that is cut to a number of bytes may end so.
const EMOJI_START: &[u8] = b"\xf0\x9f";
/// The most bytes of UTF-8 that begin a character and do not complete it.
const LONGEST_FRAGMENT: usize = 3;

/// The encoding that a file has been checked against.
#[derive(Clone, Copy)]
pub struct Detected {
    encoding: &'static Encoding,
    /// Whether the file does not say so itself.
    is_guessed: bool,
    /// The first line that has half an emoji, which is decoded as U+FFFD.
    pub half_emoji_line: Option<usize>,
}

impl Detected {
    pub fn guessed(self) -> Option<&'static Encoding> {
        self.is_guessed.then_some(self.encoding)
    }

    /// `source` as UTF-8, without a byte-order mark.
    pub fn decode<R: Read>(self, source: R) -> impl Read + use<R> {
        let needs_decoding = self.encoding != UTF_8 || self.half_emoji_line.is_some();

        DecodeReaderBytesBuilder::new()
            .encoding(needs_decoding.then_some(self.encoding))
            .strip_bom(true)
            .build(source)
    }
}

pub fn open(path: &Path) -> Result<File> {
    File::open(path).map_err(|error| unreadable(&path.display().to_string(), &error))
}

/// The error for a file that could not be opened or read.
pub fn unreadable(name: &str, error: &io::Error) -> anyhow::Error {
    match error.kind() {
        io::ErrorKind::NotFound => invalid!("{name}: no such file; check the path"),
        _ => invalid!("{name}: cannot be read: {error}"),
    }
}

/// Reads a whole text file.
pub fn read(path: &Path) -> Result<String> {
    let name = path.display().to_string();
    let bytes = std::fs::read(path).map_err(|error| unreadable(&name, &error))?;
    from_bytes(bytes, &name, None)
}

/// The text of `bytes`, with line feeds for line ends.
pub fn from_bytes(
    bytes: Vec<u8>,
    name: &str,
    encoding: Option<&'static Encoding>,
) -> Result<String> {
    let text = as_written(&bytes, name, encoding)?;
    Ok(io::read_to_string(with_line_feeds(text.as_bytes()))?)
}

/// The text of `bytes`, with the line ends that it has.
pub fn as_written(bytes: &[u8], name: &str, encoding: Option<&'static Encoding>) -> Result<String> {
    let detected = detect(&|| bytes, name, encoding)?;
    if let Some(line) = detected.half_emoji_line {
        return Err(damaged(name, line, detected.encoding));
    }

    Ok(io::read_to_string(detected.decode(bytes))?)
}

/// Works in constant memory. `from_start` gives a new reader of the file each time. `encoding` is
/// for a file without a byte-order mark.
pub fn detect<R: Read>(
    from_start: &impl Fn() -> R,
    name: &str,
    encoding: Option<&'static Encoding>,
) -> Result<Detected> {
    let read_error = |error| unreadable(name, &error);

    let head = read_head(from_start()).map_err(read_error)?;
    if UTF_32_MARKS.iter().any(|mark| head.starts_with(mark)) {
        return Err(invalid!("{name}: is UTF-32; save it as UTF-8"));
    }
    let marked = Encoding::for_bom(&head).map(|(encoding, _)| encoding);
    let known = marked.or(encoding).or_else(|| unmarked_utf16(&head));

    let expected = known.unwrap_or(UTF_8);
    let check = check_encoding(from_start(), expected).map_err(read_error)?;
    let Some(line) = check.first_bad_line else {
        return Ok(Detected {
            encoding: expected,
            is_guessed: false,
            half_emoji_line: check.first_half_emoji_line,
        });
    };

    if known.is_some() || check.is_mostly_valid() {
        return Err(damaged(name, line, expected));
    }
    if head.contains(&0) {
        return Err(invalid!("{name}: is not a text file"));
    }
    Ok(Detected {
        encoding: guess_code_page(from_start(), name, line)?,
        is_guessed: true,
        half_emoji_line: None,
    })
}

fn damaged(name: &str, line: usize, encoding: &'static Encoding) -> anyhow::Error {
    invalid!(
        "{name}:{line}: has bytes that are not {}; save the file again as UTF-8",
        encoding.name()
    )
}

fn read_head(source: impl Read) -> io::Result<Vec<u8>> {
    let mut head = Vec::new();
    source.take(HEAD_BYTES).read_to_end(&mut head)?;
    Ok(head)
}

/// Separators and line ends are ASCII, so UTF-16 text has its zero bytes on one side.
fn unmarked_utf16(head: &[u8]) -> Option<&'static Encoding> {
    let zeros_from = |start| {
        let every_other = head.iter().skip(start).step_by(2);
        every_other.filter(|byte| **byte == 0).count()
    };
    let even_zeros = zeros_from(0);
    let odd_zeros = zeros_from(1);

    let enough = (head.len() / UTF_16_BYTES_PER_ZERO).max(2);
    let dominates = |zeros, others| zeros >= enough && zeros > UTF_16_IMBALANCE * others;
    if dominates(odd_zeros, even_zeros) {
        Some(UTF_16LE)
    } else if dominates(even_zeros, odd_zeros) {
        Some(UTF_16BE)
    } else {
        None
    }
}

/// How well a file fits an encoding.
#[derive(Default)]
struct EncodingCheck {
    first_bad_line: Option<usize>,
    /// Half an emoji does not count as a bad sequence.
    first_half_emoji_line: Option<usize>,
    bad_sequences: usize,
    /// The valid characters outside ASCII.
    good_sequences: usize,
}

impl EncodingCheck {
    /// Whether it is damaged text in that encoding, rather than text in another.
    fn is_mostly_valid(&self) -> bool {
        self.good_sequences > 2 * self.bad_sequences
    }
}

fn check_encoding(source: impl Read, encoding: &'static Encoding) -> io::Result<EncodingCheck> {
    let mut decoder = encoding.new_decoder_with_bom_removal();
    let mut check = EncodingCheck::default();
    let mut line = 1;
    let mut buffer = vec![0; BLOCK_BYTES];
    // The last bytes that the decoder took, which may be of an earlier block.
    let mut tail: Vec<u8> = Vec::new();

    visit_blocks(source, |mut block| {
        let is_last = block.is_empty();
        loop {
            let (result, read, written) =
                decoder.decode_to_utf8_without_replacement(block, &mut buffer, is_last);
            let (consumed, rest) = block.split_at(read);
            block = rest;
            let tail_start = consumed.len().saturating_sub(LONGEST_FRAGMENT);
            tail.extend(&consumed[tail_start..]);
            tail.drain(..tail.len().saturating_sub(LONGEST_FRAGMENT));

            let decoded = &buffer[..written];
            line += count_bytes(decoded, |byte| byte == b'\n');
            check.good_sequences += count_bytes(decoded, |byte| byte >= FIRST_LEAD_BYTE);

            match result {
                DecoderResult::InputEmpty => break,
                DecoderResult::OutputFull => {}
                DecoderResult::Malformed(length, _) if is_half_emoji(encoding, &tail, length) => {
                    check.first_half_emoji_line.get_or_insert(line);
                }
                DecoderResult::Malformed(..) => {
                    check.bad_sequences += 1;
                    check.first_bad_line.get_or_insert(line);
                }
            }
        }
    })?;
    Ok(check)
}

/// Whether the last `length` bytes of `tail`, which are no character, are part of an emoji.
fn is_half_emoji(encoding: &'static Encoding, tail: &[u8], length: u8) -> bool {
    if encoding == UTF_16LE || encoding == UTF_16BE {
        // Two bytes that are no character are one half of a pair.
        return length == 2;
    }

    let fragment = &tail[tail.len().saturating_sub(length.into())..];
    encoding == UTF_8 && fragment.starts_with(EMOJI_START)
}

/// For a file that stops being UTF-8 on `line`.
fn guess_code_page(source: impl Read, name: &str, line: usize) -> Result<&'static Encoding> {
    let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
    let mut non_ascii_bytes = 0;
    visit_blocks(source, |block| {
        non_ascii_bytes += count_bytes(block, |byte| !byte.is_ascii());
        detector.feed(block, block.is_empty());
    })
    .map_err(|error| unreadable(name, &error))?;

    // Western text has few bytes outside ASCII however long it is, so it needs no minimum.
    let guess = detector.guess(None, Utf8Detection::Deny);
    if guess == WINDOWS_1252 || non_ascii_bytes >= MIN_BYTES_FOR_GUESS {
        return Ok(guess);
    }
    Err(invalid!(
        "{name}:{line}: is not UTF-8, and too short to tell its code page (perhaps {}); \
         save it as UTF-8, or give --encoding where the command has it",
        guess.name()
    ))
}

fn count_bytes(bytes: &[u8], is_counted: impl Fn(u8) -> bool) -> usize {
    bytes.iter().filter(|byte| is_counted(**byte)).count()
}

/// Visits all of `source`, ending with an empty block.
fn visit_blocks(mut source: impl Read, mut visit: impl FnMut(&[u8])) -> io::Result<()> {
    let mut block = vec![0; BLOCK_BYTES];
    loop {
        let length = source.read(&mut block)?;
        visit(&block[..length]);
        if length == 0 {
            return Ok(());
        }
    }
}

/// Rewrites CR LF and a lone CR as LF.
pub fn with_line_feeds<R: Read>(inner: R) -> impl Read + use<R> {
    LineFeedReader {
        inner,
        is_after_return: false,
    }
}

struct LineFeedReader<R> {
    inner: R,
    /// Whether the last byte was CR. Its LF may come with the next read.
    is_after_return: bool,
}

impl<R> LineFeedReader<R> {
    /// Rewrites `bytes` in place, and returns their new length.
    fn rewrite(&mut self, bytes: &mut [u8]) -> usize {
        let mut kept = 0;

        for index in 0..bytes.len() {
            let byte = bytes[index];
            let ends_pair = self.is_after_return && byte == b'\n';
            self.is_after_return = byte == b'\r';

            if !ends_pair {
                bytes[kept] = if byte == b'\r' { b'\n' } else { byte };
                kept += 1;
            }
        }
        kept
    }
}

impl<R: Read> Read for LineFeedReader<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        // Returning 0 would mean the end, so a read that leaves nothing is followed by another.
        loop {
            let length = self.inner.read(buffer)?;
            let kept = self.rewrite(&mut buffer[..length]);
            if kept > 0 || length == 0 {
                return Ok(kept);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use encoding_rs::WINDOWS_1251;

    use super::*;

    fn decode(bytes: impl Into<Vec<u8>>) -> Result<String> {
        from_bytes(bytes.into(), "f", None)
    }

    #[test]
    fn every_encoding_and_line_end_gives_the_same_text() {
        let clean = "id,text\n1,café crème\n";
        let windows = "id,text\r\n1,café crème\r\n";
        let marked = format!("\u{feff}{windows}");
        let files: [Vec<u8>; 6] = [
            marked.clone().into(),
            clean.replace('\n', "\r").into(),
            marked.encode_utf16().flat_map(u16::to_le_bytes).collect(),
            marked.encode_utf16().flat_map(u16::to_be_bytes).collect(),
            windows.encode_utf16().flat_map(u16::to_le_bytes).collect(),
            WINDOWS_1252.encode(windows).0.into(),
        ];

        for bytes in files {
            assert_eq!(decode(bytes).unwrap(), clean);
        }
    }

    #[test]
    fn a_code_page_is_guessed_from_enough_text() {
        let russian = "Посылка пришла вовремя, но коробка была помята.";
        assert_eq!(decode(WINDOWS_1251.encode(russian).0).unwrap(), russian);
    }

    #[test]
    fn a_code_page_is_not_guessed_from_one_word() {
        let error = decode(WINDOWS_1251.encode("Посылка").0).unwrap_err();
        assert!(error.to_string().contains("code page"), "{error}");
    }

    #[test]
    fn damaged_utf8_names_its_line() {
        let error = decode(["éàü\nx".as_bytes(), b"\xff"].concat()).unwrap_err();
        assert!(error.to_string().starts_with("f:2:"), "{error}");
    }
}
