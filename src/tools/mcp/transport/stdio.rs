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
        log::{LineKind, Log},
    },
    work,
};

/// How long a program has to leave by itself, and its last output to arrive.
const GRACE: Duration = Duration::from_millis(200);
/// How long its stdout may stay open after it has ended. Only a process that has left its group
/// could still hold the pipe, but a long answer takes time to read.
const STDOUT_GRACE: Duration = Duration::from_secs(2);
const LONGEST_STDERR_LINE: usize = 64 << 10;
const BLOCK_BYTES: usize = 64 << 10;
const QUEUED_MESSAGES: usize = 16;

/// A program's standard input, and the messages from its standard output.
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
    let mut command = program.process.command();
    let mut child = command.envs(&program.env).spawn().map_err(cannot_start)?;
    let group = Group::of(&child);

    let no_pipe = || cannot_start(io::ErrorKind::BrokenPipe.into());
    let stdin = child.stdin.take().ok_or_else(no_pipe)?;
    let stdout = child.stdout.take().ok_or_else(no_pipe)?;
    let stderr = child.stderr.take().ok_or_else(no_pipe)?;

    let (sender, messages) = mpsc::channel(QUEUED_MESSAGES);
    let log = log.clone();
    let mut task = JoinSet::new();
    task.spawn(async move {
        let exiting = async {
            let (status, ()) = tokio::join!(group.wait_for(child), keep_stderr(stderr, &log));
            note_exit(status, &log);
        };
        watch(forward(stdout, &sender, &log), exiting).await;
    });

    let pipes = Pipes {
        input: Arc::new(Mutex::new(Some(stdin))),
        messages,
    };
    Ok((pipes, Child(Mutex::new(task))))
}

/// Ends soon after either does, so that a failure is reported with the program's last output.
async fn watch(forwarding: impl Future<Output = ()>, exiting: impl Future<Output = ()>) {
    tokio::pin!(forwarding, exiting);

    // Whether the other ends in time makes no difference.
    let _ = tokio::select! {
        () = &mut forwarding => tokio::time::timeout(GRACE, exiting).await,
        () = &mut exiting => tokio::time::timeout(STDOUT_GRACE, forwarding).await,
    };
}

fn note_exit(status: io::Result<ExitStatus>, log: &Log) {
    match status {
        Ok(status) if status.success() => {}
        Ok(status) => match status.code() {
            Some(code) => log.push(LineKind::Exit, format!("exit code {code}")),
            None => log.push(LineKind::Exit, status),
        },
        Err(error) => tracing::warn!(%error, "lost track of an MCP server's program"),
    }
}

impl Child {
    /// Gives it a moment to leave by itself, and then ends it.
    pub async fn finish(&self) {
        let mut task = self.0.lock().await;
        // If it has not left by then, the shutdown kills it.
        _ = tokio::time::timeout(GRACE, task.join_next()).await;
        task.shutdown().await;
    }
}

async fn forward(output: ChildStdout, messages: &mpsc::Sender<ServerJsonRpcMessage>, log: &Log) {
    let mut output = BufReader::with_capacity(BLOCK_BYTES, output);
    while let Some(line) = next_line(&mut output, LARGEST_MESSAGE).await {
        let log = log.clone();
        let Ok(parsed) = work::blocking(move || messages_in(&line, &log)).await else {
            // This closes the connection, so the requests that wait are told.
            tracing::warn!("reading an MCP server's message panicked");
            return;
        };

        for message in parsed {
            // Once nobody listens, what it still prints is of use to the log.
            _ = messages.send(message).await;
        }
    }
}

/// Whatever else the line holds goes to the log.
fn messages_in(line: &Line, log: &Log) -> Vec<ServerJsonRpcMessage> {
    if line.is_cut {
        let problem = format!("its answer is over {} MB", LARGEST_MESSAGE >> 20);
        log.push(LineKind::Note, &problem);
        return Vec::from_iter(wire::unreadable(&line.text, problem));
    }

    let parsed = wire::read(&line.text);
    log.push(LineKind::Stray, parsed.stray);
    parsed.messages
}

async fn keep_stderr(errors: impl AsyncRead + Unpin, log: &Log) {
    let mut errors = BufReader::new(errors);
    while let Some(line) = next_line(&mut errors, LONGEST_STDERR_LINE).await {
        log.push(LineKind::Stderr, line.text);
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
        // A pipe that fails counts as closed.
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
