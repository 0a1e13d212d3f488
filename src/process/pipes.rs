//! Reads what a program writes. A pipe is read to its end, so that the program never blocks on it.

use std::time::Duration;

use tokio::io::{AsyncRead, AsyncReadExt};

use crate::text::excerpt;

/// How many bytes are kept of each of stdout and stderr.
pub const LARGEST_OUTPUT: usize = 16 << 20;
const BLOCK_BYTES: usize = 64 << 10;

/// In characters.
const LONGEST_PROGRESS: usize = 200;
/// How many bytes of a line are kept while its end is awaited.
const LONGEST_OPEN_LINE: usize = 4096;
/// After this much silence, a line without an end counts as whole, as `Loading…` does.
const SILENCE: Duration = Duration::from_secs(1);

/// The start of what came through one pipe.
#[derive(Default)]
pub struct Captured {
    bytes: Vec<u8>,
    is_cut: bool,
}

impl Captured {
    /// A pipe that fails counts as closed. The program's exit status tells the rest.
    pub async fn read(&mut self, pipe: Option<impl AsyncRead + Unpin>) {
        let Some(mut pipe) = pipe else { return };

        let mut block = vec![0; BLOCK_BYTES];
        while let Ok(length @ 1..) = pipe.read(&mut block).await {
            self.keep(&block[..length]);
        }
    }

    /// [`Self::read`], and gives `progress` the latest whole line whenever there is a new one.
    pub async fn read_watched(
        &mut self,
        pipe: Option<impl AsyncRead + Unpin>,
        progress: impl Fn(String),
    ) {
        let Some(mut pipe) = pipe else { return };

        let mut block = vec![0; BLOCK_BYTES];
        let mut lines = Lines::default();
        let mut is_open = true;
        while is_open {
            let line = match tokio::time::timeout(SILENCE, pipe.read(&mut block)).await {
                Ok(Ok(length @ 1..)) => {
                    self.keep(&block[..length]);
                    lines.push(&block[..length])
                }
                Ok(_closed) => {
                    is_open = false;
                    lines.flush()
                }
                Err(_silent) => lines.flush(),
            };

            // A program that writes without end must not send events without end.
            if !self.is_cut
                && let Some(line) = line
            {
                progress(line);
            }
        }
    }

    fn keep(&mut self, block: &[u8]) {
        let room = LARGEST_OUTPUT - self.bytes.len();
        self.is_cut |= block.len() > room;
        self.bytes.extend(&block[..block.len().min(room)]);
    }

    /// Without the line ends at its end.
    pub fn text(&self) -> String {
        let text = String::from_utf8_lossy(&self.bytes);
        let text = text.trim_end_matches(['\n', '\r']);

        if self.is_cut {
            format!("{text}\n[cut at {} MB]", LARGEST_OUTPUT >> 20)
        } else {
            text.to_owned()
        }
    }
}

/// Puts lines together from the pieces in which they arrive.
#[derive(Default)]
struct Lines {
    /// The line that has not ended yet.
    open: Vec<u8>,
    /// Whether `open` has been given out as it is.
    is_flushed: bool,
}

impl Lines {
    /// The last line that `block` ends, blank ones aside.
    fn push(&mut self, block: &[u8]) -> Option<String> {
        self.open.extend(block);
        self.is_flushed = false;

        let mut line = None;
        if let Some(end) = self.open.iter().rposition(|byte| b"\n\r".contains(byte)) {
            line = last_line(&self.open[..end]);
            self.open.drain(..=end);
        }

        self.open.truncate(LONGEST_OPEN_LINE);
        line
    }

    /// The open line, once.
    fn flush(&mut self) -> Option<String> {
        if self.is_flushed {
            return None;
        }

        self.is_flushed = true;
        last_line(&self.open)
    }
}

fn last_line(bytes: &[u8]) -> Option<String> {
    let text = String::from_utf8_lossy(bytes);
    let mut lines = text.rsplit(['\n', '\r']);
    let line = lines.find(|line| !line.trim().is_empty())?;

    Some(excerpt(line, LONGEST_PROGRESS))
}

#[cfg(test)]
mod tests {
    use std::cell::RefCell;

    use super::*;

    /// The progress from a pipe that gives these three pieces in three reads.
    async fn progress_of([first, second, third]: [&[u8]; 3]) -> Vec<String> {
        let pipe = first.chain(second).chain(third);
        let lines = RefCell::new(Vec::new());
        let progress = |line| lines.borrow_mut().push(line);

        Captured::default().read_watched(Some(pipe), progress).await;
        lines.into_inner()
    }

    #[tokio::test]
    async fn a_line_that_is_written_in_pieces_is_given_whole() {
        let lines = progress_of([b"cat: ", b"week-30.txt", b": No such file\n"]).await;
        assert_eq!(lines, ["cat: week-30.txt: No such file"]);
    }

    #[tokio::test]
    async fn a_letter_may_be_split_between_two_writes() {
        let lines = progress_of([b"caf\xc3", b"\xa9", b"\n"]).await;
        assert_eq!(lines, ["café"]);
    }

    #[tokio::test]
    async fn of_several_lines_in_one_write_the_last_is_given() {
        let lines = progress_of([b"1\n2\n\n", b"3\r4\r", b"5\n"]).await;
        assert_eq!(lines, ["2", "4", "5"]);
    }

    #[tokio::test]
    async fn a_last_line_needs_no_end() {
        let lines = progress_of([b"one\nt", b"w", b"o"]).await;
        assert_eq!(lines, ["one", "two"]);
    }
}
