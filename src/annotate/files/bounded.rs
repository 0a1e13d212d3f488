//! Keeps a parser from reading a whole file in search of the end of one record.

use std::{
    io::{self, Read},
    sync::{
        Arc,
        atomic::{AtomicUsize, Ordering::Relaxed},
    },
};

pub const LARGEST_ITEM_MB: usize = 16;
/// The size of the largest item, in bytes.
pub const LARGEST_ITEM: usize = LARGEST_ITEM_MB << 20;
/// How many bytes a parser may have buffered beyond the record that it is reading.
const READ_AHEAD: usize = 1 << 20;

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
