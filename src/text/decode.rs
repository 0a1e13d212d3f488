//! Turns a file in any common encoding into UTF-8 with plain line feeds.

use std::{
    fs::File,
    io::{self, BufRead, BufReader, Cursor, Read, Seek},
    path::Path,
};

use anyhow::Result;
use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{DecoderResult, Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use encoding_rs_io::DecodeReaderBytesBuilder;

use super::invalid;

const BLOCK: usize = 64 * 1024;
/// With fewer non-ASCII bytes than this, code pages cannot be told apart.
const ENOUGH_EVIDENCE: usize = 24;

pub struct Decoded {
    pub text: Box<dyn BufRead + Send>,
    /// The code page that was guessed, where the file does not say.
    pub guessed: Option<&'static Encoding>,
}

pub fn open(path: &Path) -> Result<File> {
    File::open(path).map_err(|error| unreadable(&path.display().to_string(), &error))
}

pub fn unreadable(name: &str, error: &io::Error) -> anyhow::Error {
    match error.kind() {
        io::ErrorKind::NotFound => invalid!("{name}: no such file; check the path"),
        _ => invalid!("{name}: cannot be read: {error}"),
    }
}

/// Reads a whole text file.
pub fn read(path: &Path) -> Result<String> {
    let name = path.display().to_string();
    from_bytes(
        std::fs::read(path).map_err(|error| unreadable(&name, &error))?,
        &name,
        None,
    )
}

pub fn from_bytes(
    bytes: Vec<u8>,
    name: &str,
    encoding: Option<&'static Encoding>,
) -> Result<String> {
    let mut text = String::new();
    stream(Cursor::new(bytes), name, encoding)?
        .text
        .read_to_string(&mut text)?;
    Ok(text)
}

/// Decodes `source` in constant memory. `encoding` is for a file without a byte-order mark.
pub fn stream(
    mut source: impl Read + Seek + Send + 'static,
    name: &str,
    encoding: Option<&'static Encoding>,
) -> Result<Decoded> {
    let failed = |error| unreadable(name, &error);
    let mut head = Vec::new();
    source
        .by_ref()
        .take(4096)
        .read_to_end(&mut head)
        .map_err(failed)?;
    if head.starts_with(b"\xff\xfe\0\0") || head.starts_with(b"\0\0\xfe\xff") {
        return Err(invalid!("{name}: is UTF-32; save it as UTF-8"));
    }
    let marked = Encoding::for_bom(&head).map(|(encoding, _)| encoding);
    let known = marked.or(encoding).or_else(|| unmarked_utf16(&head));
    let survey = survey(&mut source, known.unwrap_or(UTF_8)).map_err(failed)?;
    let guessed = match survey.first_bad_line {
        None => None,
        Some(line) if known.is_some() || survey.good_wide_chars > 2 * survey.faults => {
            let encoding = known.unwrap_or(UTF_8).name();
            return Err(invalid!(
                "{name}:{line}: has bytes that are not {encoding}; save the file again as UTF-8"
            ));
        }
        Some(line) => match guess_code_page(&mut source).map_err(failed)? {
            _ if head.contains(&0) => return Err(invalid!("{name}: is not a text file")),
            (guess, evidence) if guess == WINDOWS_1252 || evidence >= ENOUGH_EVIDENCE => {
                Some(guess)
            }
            (guess, _) => {
                return Err(invalid!(
                    "{name}:{line}: is not UTF-8, and too short to tell its code page (perhaps {}); \
                     save it as UTF-8, or give --encoding where the command has it",
                    guess.name()
                ));
            }
        },
    };
    source.rewind().map_err(failed)?;
    let decoder = DecodeReaderBytesBuilder::new()
        .encoding(known.or(guessed))
        .strip_bom(true)
        .build(source);
    let text = BufReader::with_capacity(
        BLOCK,
        LineFeeds {
            inner: decoder,
            after_return: false,
        },
    );
    Ok(Decoded {
        text: Box::new(text),
        guessed,
    })
}

/// Separators and line ends are ASCII, so UTF-16 text has its zero bytes on one side.
fn unmarked_utf16(head: &[u8]) -> Option<&'static Encoding> {
    let zeros = |side| {
        head.iter()
            .skip(side)
            .step_by(2)
            .filter(|byte| **byte == 0)
            .count()
    };
    let enough = (head.len() / 40).max(2);
    match (zeros(0), zeros(1)) {
        (even, odd) if odd >= enough && odd > 4 * even => Some(UTF_16LE),
        (even, odd) if even >= enough && even > 4 * odd => Some(UTF_16BE),
        _ => None,
    }
}

#[derive(Default)]
struct Survey {
    first_bad_line: Option<usize>,
    faults: usize,
    good_wide_chars: usize,
}

fn survey(source: &mut (impl Read + Seek), encoding: &'static Encoding) -> io::Result<Survey> {
    let mut decoder = encoding.new_decoder_with_bom_removal();
    let (mut survey, mut line, mut decoded) = (Survey::default(), 1, vec![0; BLOCK]);
    each_block(source, |mut block| {
        let last = block.is_empty();
        loop {
            let (result, read, written) =
                decoder.decode_to_utf8_without_replacement(block, &mut decoded, last);
            block = &block[read..];
            line += decoded[..written]
                .iter()
                .filter(|byte| **byte == b'\n')
                .count();
            survey.good_wide_chars += decoded[..written]
                .iter()
                .filter(|byte| **byte >= 0xc0)
                .count();
            match result {
                DecoderResult::InputEmpty => break,
                DecoderResult::OutputFull => {}
                DecoderResult::Malformed(..) => {
                    survey.faults += 1;
                    survey.first_bad_line.get_or_insert(line);
                }
            }
        }
    })?;
    Ok(survey)
}

fn guess_code_page(source: &mut (impl Read + Seek)) -> io::Result<(&'static Encoding, usize)> {
    let (mut detector, mut evidence) = (EncodingDetector::new(Iso2022JpDetection::Deny), 0);
    each_block(source, |block| {
        evidence += block.iter().filter(|byte| !byte.is_ascii()).count();
        detector.feed(block, block.is_empty());
    })?;
    Ok((detector.guess(None, Utf8Detection::Deny), evidence))
}

/// Visits `source` from its start, ending with an empty block.
fn each_block(source: &mut (impl Read + Seek), mut visit: impl FnMut(&[u8])) -> io::Result<()> {
    source.rewind()?;
    let mut block = vec![0; BLOCK];
    loop {
        let length = source.read(&mut block)?;
        visit(&block[..length]);
        if length == 0 {
            return Ok(());
        }
    }
}

/// Rewrites CR LF and a lone CR as LF.
struct LineFeeds<R> {
    inner: R,
    after_return: bool,
}

impl<R: Read> Read for LineFeeds<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            let (length, mut kept) = (self.inner.read(buffer)?, 0);
            for index in 0..length {
                let byte = buffer[index];
                if !(std::mem::replace(&mut self.after_return, byte == b'\r') && byte == b'\n') {
                    buffer[kept] = if byte == b'\r' { b'\n' } else { byte };
                    kept += 1;
                }
            }
            if kept > 0 || length == 0 {
                return Ok(kept);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn decoded(bytes: impl Into<Vec<u8>>) -> Result<String, String> {
        from_bytes(bytes.into(), "f", None).map_err(|error| error.to_string())
    }

    #[test]
    fn every_saving_gives_the_same_text() {
        let (clean, windows) = ("id,text\n1,café crème\n", "id,text\r\n1,café crème\r\n");
        let marked = format!("\u{feff}{windows}");
        let savings: [Vec<u8>; 6] = [
            marked.clone().into(),
            clean.replace('\n', "\r").into(),
            marked.encode_utf16().flat_map(u16::to_le_bytes).collect(),
            marked.encode_utf16().flat_map(u16::to_be_bytes).collect(),
            windows.encode_utf16().flat_map(u16::to_le_bytes).collect(),
            WINDOWS_1252.encode(windows).0.into(),
        ];
        for saving in savings {
            assert_eq!(decoded(saving).unwrap(), clean);
        }
    }

    #[test]
    fn a_code_page_is_guessed_only_with_evidence() {
        let russian = "Посылка пришла вовремя, но коробка была помята.";
        assert_eq!(
            decoded(encoding_rs::WINDOWS_1251.encode(russian).0).unwrap(),
            russian
        );
        assert!(
            decoded(encoding_rs::WINDOWS_1251.encode("Посылка").0)
                .unwrap_err()
                .contains("code page")
        );
    }

    #[test]
    fn damaged_utf8_names_its_line() {
        assert!(
            decoded(["éàü\nx".as_bytes(), b"\xff"].concat())
                .unwrap_err()
                .starts_with("f:2:")
        );
    }
}
