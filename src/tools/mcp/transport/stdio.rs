//! A server as a child process, with one message to a line.

use std::{io, process::ExitStatus, sync::Arc, time::Duration};

use rmcp::{
    RoleClient,
    model::{ClientJsonRpcMessage, ServerJsonRpcMessage},
    transport::Transport,
};
use tokio::{
    io::{AsyncBufReadExt, AsyncRead, AsyncWriteExt, BufReader},
    process::{ChildStdin, ChildStdout},
    sync::{Mutex, mpsc},
    task::JoinSet,
};

use super::wire::{self, ID_REACH, LARGEST_MESSAGE};
use crate::{
    process::Group,
    tools::mcp::{
        failure::Failure,
        launch::Program,
        log::{Kind, Log},
    },
};

/// How long a program has to leave by itself, and its last words to arrive.
const GRACE: Duration = Duration::from_millis(200);
const LONGEST_STDERR_LINE: usize = 64 << 10;

pub struct Pipes {
    input: Arc<Mutex<Option<ChildStdin>>>,
    messages: mpsc::Receiver<ServerJsonRpcMessage>,
}

/// The running program. Dropping this ends its whole process group.
pub struct Child(Mutex<JoinSet<()>>);

pub fn start(program: &Program, log: &Log) -> Result<(Pipes, Child), Failure> {
    let cannot_start = |error| {
        Failure::Declaration(format!(
            "cannot start `{}`: {error}",
            program.process.program()
        ))
    };
    let mut child = program
        .process
        .command()
        .envs(&program.env)
        .spawn()
        .map_err(cannot_start)?;
    let group = Group::of(&child);
    let (Some(input), Some(output), Some(errors)) =
        (child.stdin.take(), child.stdout.take(), child.stderr.take())
    else {
        return Err(cannot_start(io::ErrorKind::BrokenPipe.into()));
    };

    let (sender, messages) = mpsc::channel(16);
    let log = log.clone();
    let mut task = JoinSet::new();
    task.spawn(async move {
        let exit = async {
            let status = child.wait().await;
            // What it left running would hold the pipes open.
            drop(group);
            status
        };
        let rest = async {
            let (status, ()) = tokio::join!(exit, keep_stderr(errors, &log));
            note_ending(status, &log);
        };
        watch(forward(output, &sender, &log), rest).await;
    });
    Ok((
        Pipes {
            input: Arc::new(Mutex::new(Some(input))),
            messages,
        },
        Child(Mutex::new(task)),
    ))
}

/// Ends soon after either does, so that a failure is reported with the program's last words.
async fn watch(output: impl Future<Output = ()>, rest: impl Future<Output = ()>) {
    tokio::pin!(output, rest);
    tokio::select! {
        () = &mut output => drop(tokio::time::timeout(GRACE, rest).await),
        // Only a process that has left the group could still hold the pipe, but a long answer takes time.
        () = &mut rest => drop(tokio::time::timeout(10 * GRACE, output).await),
    }
}

fn note_ending(status: io::Result<ExitStatus>, log: &Log) {
    let Some(status) = status.ok().filter(|status| !status.success()) else {
        return;
    };
    let ending = status
        .code()
        .map_or_else(|| status.to_string(), |code| format!("exit code {code}"));
    log.push(Kind::Ending, ending);
}

impl Child {
    /// Gives it a moment to leave by itself, and then ends it.
    pub async fn finish(&self) {
        let mut task = self.0.lock().await;
        _ = tokio::time::timeout(GRACE, task.join_next()).await;
        task.shutdown().await;
    }
}

async fn forward(output: ChildStdout, messages: &mpsc::Sender<ServerJsonRpcMessage>, log: &Log) {
    let mut output = BufReader::with_capacity(64 << 10, output);
    while let Some(line) = next_line(&mut output, LARGEST_MESSAGE).await {
        let reading = if line.is_cut {
            let problem = format!("its answer is over {} MB", LARGEST_MESSAGE >> 20);
            log.push(Kind::Note, &problem);
            wire::Reading {
                messages: wire::unreadable(&line.text, problem).into_iter().collect(),
                stray: "",
            }
        } else {
            wire::read(&line.text)
        };

        log.push(Kind::Stray, reading.stray);
        for message in reading.messages {
            // Once nobody listens, what it still prints is of use to the log.
            _ = messages.send(message).await;
        }
    }
}

async fn keep_stderr(errors: impl AsyncRead + Unpin, log: &Log) {
    let mut errors = BufReader::new(errors);
    while let Some(line) = next_line(&mut errors, LONGEST_STDERR_LINE).await {
        log.push(Kind::Stderr, line.text);
    }
}

struct Line {
    text: String,
    /// Whether its middle is left out. Its end is kept, because an answer's id may stand there.
    is_cut: bool,
}

async fn next_line(stream: &mut BufReader<impl AsyncRead + Unpin>, limit: usize) -> Option<Line> {
    let mut bytes = Vec::new();
    let mut is_cut = false;
    while bytes.last() != Some(&b'\n') {
        let block = stream.fill_buf().await.unwrap_or_default();
        if block.is_empty() {
            break;
        }
        let length = block
            .iter()
            .position(|byte| *byte == b'\n')
            .map_or(block.len(), |end| end + 1);
        bytes.extend_from_slice(&block[..length]);
        stream.consume(length);

        if bytes.len() > limit + ID_REACH {
            bytes.drain(limit..bytes.len() - ID_REACH);
            is_cut = true;
        }
    }
    (!bytes.is_empty()).then(|| Line {
        text: String::from_utf8_lossy(&bytes).into_owned(),
        is_cut,
    })
}

impl Transport<RoleClient> for Pipes {
    type Error = io::Error;

    fn send(
        &mut self,
        message: ClientJsonRpcMessage,
    ) -> impl Future<Output = io::Result<()>> + Send + 'static {
        let input = self.input.clone();
        async move {
            let mut line = serde_json::to_vec(&message)?;
            line.push(b'\n');

            let mut input = input.lock().await;
            input
                .as_mut()
                .ok_or(io::ErrorKind::BrokenPipe)?
                .write_all(&line)
                .await
        }
    }

    async fn receive(&mut self) -> Option<ServerJsonRpcMessage> {
        self.messages.recv().await
    }

    async fn close(&mut self) -> io::Result<()> {
        self.input.lock().await.take();
        Ok(())
    }
}
