//! What a command is given: standard input, and values on the command line.

use std::io::{self, IsTerminal, Read};

use anyhow::Result;
use rustix::event::{PollFd, PollFlags, Timespec, poll};
use serde_json::Value;

use super::output;
use crate::{
    text::{Invalid, decode},
    work,
};

/// The argument that stands for standard input.
pub const STDIN_ARGUMENT: &str = "-";
const STDIN_TIMEOUT_SECONDS: i64 = 2;

/// All of standard input, unless that is a terminal or blank.
pub async fn piped_text() -> Result<Option<String>> {
    if io::stdin().is_terminal() {
        return Ok(None);
    }

    let text = work::blocking(read_stdin).await??;
    Ok(Some(text).filter(|text| !text.trim().is_empty()))
}

/// [`piped_text`], if it starts to come soon. A caller may leave standard input open and never
/// write to it.
pub async fn piped_text_if_ready() -> Result<Option<String>> {
    if io::stdin().is_terminal() {
        return Ok(None);
    }
    if work::blocking(wait_for_stdin).await? {
        return piped_text().await;
    }

    output::note(format!(
        "Nothing came on standard input in {STDIN_TIMEOUT_SECONDS} s, so it is not read. \
         Add `-` to wait for it, or `< /dev/null` not to."
    ));
    Ok(None)
}

fn read_stdin() -> Result<String> {
    let mut bytes = Vec::new();
    io::stdin().read_to_end(&mut bytes)?;
    decode::from_bytes(bytes, "standard input", None)
}

/// Returns whether standard input had text, or ended, before the timeout.
fn wait_for_stdin() -> bool {
    let stdin = io::stdin();
    let timeout = Timespec {
        tv_sec: STDIN_TIMEOUT_SECONDS,
        tv_nsec: 0,
    };

    poll(&mut [PollFd::new(&stdin, PollFlags::IN)], Some(&timeout)).is_ok_and(|ready| ready > 0)
}

/// Parses `NAME=VALUE`.
pub fn name_and_value(argument: &str) -> Result<(String, Value), Invalid> {
    match argument.split_once('=') {
        Some((name, value)) => Ok((name.to_owned(), json_or_text(value))),
        None => Err(Invalid("write NAME=VALUE".to_owned())),
    }
}

/// The JSON value that `argument` spells, or else the text itself.
pub fn json_or_text(argument: &str) -> Value {
    serde_json::from_str(argument).unwrap_or_else(|_| argument.into())
}
