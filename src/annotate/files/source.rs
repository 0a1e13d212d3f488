//! A file that can be read from its start any number of times, and is unpacked if it is gzip.

use std::{
    fs::File,
    io::{self, Read, Seek},
    os::unix::fs::FileExt,
    path::{Path, PathBuf},
    sync::Arc,
};

use anyhow::Result;
use encoding_rs::Encoding;
use flate2::read::MultiGzDecoder;

use super::notes::Notes;
use crate::text::{
    decode::{self, Detected},
    invalid,
};

const GZIP_MAGIC: [u8; 2] = [0x1f, 0x8b];
/// How much of a text file its format is told from.
const SAMPLE_BYTES: u64 = 256 * 1024;
/// A workbook or a Parquet file inside gzip is unpacked to the disk, up to this size.
const MAX_UNPACKED_GB: u64 = 4;

/// A file, a folder, or all that standard input gave.
#[derive(Clone)]
pub struct Source {
    /// For messages.
    pub name: String,
    path: PathBuf,
    /// `None` for a folder.
    file: Option<Arc<File>>,
    is_gzip: bool,
}

/// A source that is text, in an encoding that is known by now.
#[derive(Clone)]
pub struct Text {
    source: Source,
    encoding: Detected,
    /// Its beginning, with line feeds for line ends.
    pub sample: String,
    /// Whether the sample is all of it.
    pub is_sample_whole: bool,
}

impl Source {
    /// `-` is standard input. A pipe cannot be read twice, so it is copied to a file.
    pub fn open(path: &Path) -> Result<Self> {
        let mut name = path.display().to_string();
        let file = if path == "-" {
            name = "standard input".to_owned();
            Some(copy_to_temporary_file(io::stdin().lock())?)
        } else if path.is_dir() {
            None
        } else if path.is_file() {
            Some(decode::open(path)?)
        } else {
            Some(copy_to_temporary_file(decode::open(path)?)?)
        };

        let mut magic = [0; GZIP_MAGIC.len()];
        let has_magic = file
            .as_ref()
            .is_some_and(|file| file.read_exact_at(&mut magic, 0).is_ok());

        Ok(Self {
            name,
            path: path.to_owned(),
            file: file.map(Arc::new),
            is_gzip: has_magic && magic == GZIP_MAGIC,
        })
    }

    pub(super) fn folder(&self) -> Option<&Path> {
        self.file.is_none().then_some(&self.path)
    }

    /// In lower case. That of `items.csv.gz` is `csv`.
    fn extension(&self) -> String {
        let name = self.path.file_name().unwrap_or_default();
        let name = name.to_string_lossy().to_lowercase();
        let name = name.trim_end_matches(".gz").trim_end_matches(".gzip");

        let extension = name.rsplit_once('.').map(|(_, extension)| extension);
        extension.unwrap_or_default().to_owned()
    }

    pub(super) fn bytes(&self) -> Box<dyn Read + Send> {
        let Some(file) = self.file.clone() else {
            return Box::new(io::empty());
        };

        let reader = OwnPosition { file, position: 0 };
        if self.is_gzip {
            Box::new(Gunzip(MultiGzDecoder::new(reader)))
        } else {
            Box::new(reader)
        }
    }

    /// For a format that is not read from front to back.
    pub(super) fn unpacked_file(&self) -> Result<File> {
        if let Some(file) = &self.file
            && !self.is_gzip
        {
            let mut file = file.try_clone()?;
            file.rewind()?;
            return Ok(file);
        }

        let most_bytes = MAX_UNPACKED_GB << 30;
        let file = copy_to_temporary_file(self.bytes().take(most_bytes))
            .map_err(|error| decode::unreadable(&self.name, &error))?;
        if file.metadata()?.len() == most_bytes {
            let name = &self.name;
            return Err(invalid!(
                "{name}: unpacks to over {MAX_UNPACKED_GB} GB; unpack it first"
            ));
        }
        Ok(file)
    }

    /// Checks all of it against its encoding. `given` is for a file without a byte-order mark.
    pub(super) fn text(&self, given: Option<&'static Encoding>, notes: &Notes) -> Result<Text> {
        let name = &self.name;
        let encoding = decode::detect(&|| self.bytes(), name, given)?;

        if let Some(guessed) = encoding.guessed() {
            notes.say(format!(
                "{name} is not UTF-8, so it was read as {}; --encoding chooses another",
                guessed.name()
            ));
        }
        if let Some(line) = encoding.half_emoji_line {
            notes.say(format!(
                "{name}:{line}: half an emoji was replaced with �, as was any later one."
            ));
        }

        let mut start = Vec::new();
        let text = decode::with_line_feeds(encoding.decode(self.bytes()));
        text.take(SAMPLE_BYTES).read_to_end(&mut start)?;

        Ok(Text {
            source: self.clone(),
            encoding,
            sample: String::from_utf8_lossy(&start).into_owned(),
            is_sample_whole: (start.len() as u64) < SAMPLE_BYTES,
        })
    }
}

impl Text {
    pub fn name(&self) -> &str {
        &self.source.name
    }

    pub fn extension(&self) -> String {
        self.source.extension()
    }

    /// As UTF-8, with the line ends that it has.
    pub fn as_written(&self) -> impl Read + Send + use<> {
        self.encoding.decode(self.source.bytes())
    }

    pub fn with_line_feeds(&self) -> impl Read + Send + use<> {
        decode::with_line_feeds(self.as_written())
    }

    /// The sample, without a last line that may be cut off.
    pub fn whole_lines(&self) -> &str {
        match self.sample.rsplit_once('\n') {
            Some((whole, _)) if !self.is_sample_whole => whole,
            _ => &self.sample,
        }
    }
}

fn copy_to_temporary_file(mut pipe: impl Read) -> io::Result<File> {
    let mut file = tempfile::tempfile()?;
    io::copy(&mut pipe, &mut file)?;
    file.rewind()?;
    Ok(file)
}

/// Reads a file without moving any other reader of it.
struct OwnPosition {
    file: Arc<File>,
    position: u64,
}

impl Read for OwnPosition {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let length = self.file.read_at(buffer, self.position)?;
        self.position += length as u64;
        Ok(length)
    }
}

/// Its errors say that the packing is at fault.
struct Gunzip(MultiGzDecoder<OwnPosition>);

impl Read for Gunzip {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0.read(buffer).map_err(|error| {
            io::Error::other(format!(
                "its gzip data is damaged or cut off ({error}); fetch it again"
            ))
        })
    }
}
