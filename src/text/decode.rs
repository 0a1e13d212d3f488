//! Turns a file in any common encoding into UTF-8 with plain line feeds.
//!
//! The encoding is that of the byte-order mark, or else the one that the user gave, or else UTF-16
//! if the zero bytes suggest it, or else UTF-8. The whole file is checked against it first. Only a
//! file that was assumed to be UTF-8, and is not, has its code page guessed.

use std::{
    fs::File,
    io::{self, BufRead, BufReader, Cursor, Read, Seek},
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

/// A file that is being read as UTF-8.
pub struct Decoded {
    pub text: Box<dyn BufRead + Send>,
    /// The code page that was guessed, where the file does not say.
    pub guessed: Option<&'static Encoding>,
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

pub fn from_bytes(
    bytes: Vec<u8>,
    name: &str,
    encoding: Option<&'static Encoding>,
) -> Result<String> {
    let mut decoded = stream(Cursor::new(bytes), name, encoding)?;
    let mut text = String::new();
    decoded.text.read_to_string(&mut text)?;
    Ok(text)
}

/// Decodes `source` in constant memory. `encoding` is for a file without a byte-order mark.
pub fn stream(
    mut source: impl Read + Seek + Send + 'static,
    name: &str,
    encoding: Option<&'static Encoding>,
) -> Result<Decoded> {
    let read_error = |error| unreadable(name, &error);

    let head = read_head(&mut source).map_err(read_error)?;
    if UTF_32_MARKS.iter().any(|mark| head.starts_with(mark)) {
        return Err(invalid!("{name}: is UTF-32; save it as UTF-8"));
    }
    let marked = Encoding::for_bom(&head).map(|(encoding, _)| encoding);
    let known = marked.or(encoding).or_else(|| unmarked_utf16(&head));

    let expected = known.unwrap_or(UTF_8);
    let check = check_encoding(&mut source, expected).map_err(read_error)?;
    let mut guessed = None;
    if let Some(line) = check.first_bad_line {
        if known.is_some() || check.is_mostly_valid() {
            return Err(invalid!(
                "{name}:{line}: has bytes that are not {}; save the file again as UTF-8",
                expected.name()
            ));
        }
        if head.contains(&0) {
            return Err(invalid!("{name}: is not a text file"));
        }
        guessed = Some(guess_code_page(&mut source, name, line)?);
    }

    source.rewind().map_err(read_error)?;
    let decoder = DecodeReaderBytesBuilder::new()
        .encoding(known.or(guessed))
        .strip_bom(true)
        .build(source);
    let text = BufReader::with_capacity(BLOCK_BYTES, LineFeedReader::new(decoder));
    Ok(Decoded {
        text: Box::new(text),
        guessed,
    })
}

fn read_head(source: &mut impl Read) -> io::Result<Vec<u8>> {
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

fn check_encoding(
    source: &mut (impl Read + Seek),
    encoding: &'static Encoding,
) -> io::Result<EncodingCheck> {
    let mut decoder = encoding.new_decoder_with_bom_removal();
    let mut check = EncodingCheck::default();
    let mut line = 1;
    let mut buffer = vec![0; BLOCK_BYTES];

    visit_blocks(source, |mut block| {
        let is_last = block.is_empty();
        loop {
            let (result, read, written) =
                decoder.decode_to_utf8_without_replacement(block, &mut buffer, is_last);
            block = &block[read..];

            let decoded = &buffer[..written];
            line += count_bytes(decoded, |byte| byte == b'\n');
            check.good_sequences += count_bytes(decoded, |byte| byte >= FIRST_LEAD_BYTE);

            match result {
                DecoderResult::InputEmpty => break,
                DecoderResult::OutputFull => {}
                DecoderResult::Malformed(..) => {
                    check.bad_sequences += 1;
                    check.first_bad_line.get_or_insert(line);
                }
            }
        }
    })?;
    Ok(check)
}

/// For a file that stops being UTF-8 on `line`.
fn guess_code_page(
    source: &mut (impl Read + Seek),
    name: &str,
    line: usize,
) -> Result<&'static Encoding> {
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

/// Visits `source` from its start, ending with an empty block.
fn visit_blocks(source: &mut (impl Read + Seek), mut visit: impl FnMut(&[u8])) -> io::Result<()> {
    source.rewind()?;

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
struct LineFeedReader<R> {
    inner: R,
    /// Whether the last byte was CR. Its LF may come with the next read.
    is_after_return: bool,
}

impl<R> LineFeedReader<R> {
    fn new(inner: R) -> Self {
        Self {
            inner,
            is_after_return: false,
        }
    }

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
