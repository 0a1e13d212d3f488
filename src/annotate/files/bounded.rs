//! Keeps a parser from reading a whole file in search of the end of one record.

use std::{
    io::{self, BufRead, BufReader, Read},
    sync::{
        Arc,
        atomic::{AtomicUsize, Ordering::Relaxed},
    },
};

use anyhow::Result;

use super::{
    record::{LARGEST_ITEM, LARGEST_ITEM_MB},
    source::Text,
};
use crate::text::decode;

/// How many bytes a parser may have buffered beyond the record that it is reading.
const READ_AHEAD: usize = 1 << 20;

/// Each line that is not blank, with its place.
pub fn filled_lines(text: &Text) -> impl Iterator<Item = Result<(String, String)>> + Send + use<> {
    let name = text.name().to_owned();
    let counter = ByteCounter::default();
    let lines = BufReader::new(counter.limit(text.with_line_feeds())).lines();

    lines.zip(1_u64..).filter_map(move |(line, number)| {
        counter.reset();
        match line {
            Ok(line) if line.trim().is_empty() => None,
            Ok(line) => Some(Ok((line, format!("{name}:{number}")))),
            Err(error) => Some(Err(decode::unreadable(&format!("{name}:{number}"), &error))),
        }
    })
}

/// Counts the bytes that were read since the last record ended. Its clones share the count.
#[derive(Clone, Default)]
pub struct ByteCounter(Arc<AtomicUsize>);

impl ByteCounter {
    /// To be called at the end of each record.
    pub fn reset(&self) {
        self.0.store(0, Relaxed);
    }

    pub fn limit<R: Read>(&self, reader: R) -> BoundedReader<R> {
        BoundedReader {
            inner: reader,
            counter: self.clone(),
        }
    }
}

/// A reader that fails once its counter is past the size of the largest item.
pub struct BoundedReader<R> {
    inner: R,
    counter: ByteCounter,
}

impl<R: Read> Read for BoundedReader<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let length = self.inner.read(buffer)?;
        let read_before = self.counter.0.fetch_add(length, Relaxed);

        if read_before > LARGEST_ITEM + READ_AHEAD {
            return Err(io::Error::other(format!(
                "the item is over {LARGEST_ITEM_MB} MB; split it, or close its quotes"
            )));
        }
        Ok(length)
    }
}
