//! Keeps a parser from swallowing a whole file in search of the end of one record.

use std::{
    io::{self, Read},
    sync::{
        Arc,
        atomic::{AtomicUsize, Ordering::Relaxed},
    },
};

pub const LARGEST_ITEM: usize = 16 << 20;
/// What a parser may have read ahead.
const SLACK: usize = 1 << 20;

/// Counts the bytes read since the last record ended.
#[derive(Clone, Default)]
pub struct Meter(Arc<AtomicUsize>);

impl Meter {
    pub fn reset(&self) {
        self.0.store(0, Relaxed);
    }

    pub fn watch<R: Read>(&self, inner: R) -> Bounded<R> {
        Bounded {
            inner,
            meter: self.clone(),
        }
    }
}

pub struct Bounded<R> {
    inner: R,
    meter: Meter,
}

impl<R: Read> Read for Bounded<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let length = self.inner.read(buffer)?;
        if self.meter.0.fetch_add(length, Relaxed) > LARGEST_ITEM + SLACK {
            return Err(io::Error::other(format!(
                "the item is over {} MB; split it, or close its quotes",
                LARGEST_ITEM >> 20
            )));
        }
        Ok(length)
    }
}
