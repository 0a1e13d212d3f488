//! Runs a program without a shell, and leaves nothing of it behind.

use std::{
    path::{Path, PathBuf},
    process::{ExitStatus, Stdio},
    time::Duration,
};

use rustix::process::{Pid, Signal, kill_process_group};
use tokio::io::{AsyncRead, AsyncReadExt, AsyncWriteExt};

use super::Output;
use crate::text::time;

/// Of each of stdout and stderr.
const LARGEST_OUTPUT: usize = 16 << 20;

pub struct Process {
    pub words: Vec<String>,
    pub folder: PathBuf,
    pub timeout: Duration,
    hidden_variables: Vec<String>,
}

/// Kills a child's whole process group when dropped.
pub struct Group(Option<Pid>);

impl Group {
    pub fn of(child: &tokio::process::Child) -> Self {
        Self(child.id().and_then(|id| Pid::from_raw(id.try_into().ok()?)))
    }
}

impl Drop for Group {
    fn drop(&mut self) {
        // Fails only where the group is gone already.
        let _ = self.0.map(|leader| kill_process_group(leader, Signal::KILL));
    }
}

impl Process {
    /// A command from a file in `folder`, whose paths are relative to that.
    pub fn beside(folder: &Path, mut words: Vec<String>, hidden_variables: Vec<String>) -> Self {
        if let Some(program) = words.first_mut().filter(|program| program.contains('/')) {
            *program = folder.join(program.trim_start_matches("./")).display().to_string();
        }
        Self { words, folder: folder.to_owned(), timeout: Duration::from_secs(60), hidden_variables }
    }

    /// The command, in a process group of its own, with every stream piped.
    pub fn command(&self) -> tokio::process::Command {
        let mut command = tokio::process::Command::new(self.words.first().map_or("", String::as_str));
        command.args(self.words.iter().skip(1)).current_dir(&self.folder).process_group(0).kill_on_drop(true);
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
        for variable in &self.hidden_variables {
            command.env_remove(variable);
        }
        command
    }

    pub async fn run(&self, input: &str) -> Output {
        let mut child = match self.command().spawn() {
            Ok(child) => child,
            Err(error) => {
                return Output::failure(format!(
                    "cannot start `{}`: {error}",
                    self.words.first().map_or("", |p| p)
                ));
            }
        };
        let group = Group::of(&child);
        let (stdin, stdout, stderr) = (child.stdin.take(), child.stdout.take(), child.stderr.take());
        let (mut out, mut err) = (Vec::new(), Vec::new());
        let feed = async {
            if let Some(mut stdin) = stdin {
                // A program is free not to read its input.
                let _ = stdin.write_all(input.as_bytes()).await;
            }
        };
        let finish = async {
            let status = child.wait().await;
            // What it left running would hold the pipes open.
            drop(group);
            status
        };
        let whole =
            async { tokio::join!(finish, feed, collect(stdout, &mut out), collect(stderr, &mut err)).0 };
        let ending = match tokio::time::timeout(self.timeout, whole).await {
            Ok(Ok(status)) => Ok(status),
            Ok(Err(error)) => Err(format!("lost track of the program: {error}")),
            Err(_) => Err(format!("timed out after {}", time::brief(self.timeout.as_millis() as u64))),
        };
        output(ending, &out, &err)
    }
}

/// Reads to the end, so that the program never blocks, but keeps only the start.
async fn collect(stream: Option<impl AsyncRead + Unpin>, kept: &mut Vec<u8>) {
    let Some(mut stream) = stream else { return };
    let mut block = vec![0; 64 * 1024];
    while let Ok(length @ 1..) = stream.read(&mut block).await {
        kept.extend(&block[..length.min(LARGEST_OUTPUT + 1 - kept.len())]);
    }
}

fn output(ending: Result<ExitStatus, String>, stdout: &[u8], stderr: &[u8]) -> Output {
    let text = |bytes: &[u8]| {
        let cut = if bytes.len() > LARGEST_OUTPUT {
            format!("\n[cut at {} MB]", LARGEST_OUTPUT >> 20)
        } else {
            String::new()
        };
        String::from_utf8_lossy(bytes).trim_end_matches(['\n', '\r']).to_owned() + &cut
    };
    let (stdout, stderr, exit_code) =
        (text(stdout), text(stderr), ending.as_ref().ok().and_then(ExitStatus::code));
    let problem = match ending {
        Ok(status) if status.success() => return Output { text: stdout, failed: false, stderr, exit_code },
        Ok(status) => {
            exit_code.map_or_else(|| format!("ended by {status}"), |code| format!("exit code {code}"))
        }
        Err(problem) => problem,
    };
    let parts: Vec<&str> =
        [&*stdout, &stderr, &problem].into_iter().filter(|part| !part.is_empty()).collect();
    Output { text: parts.join("\n"), failed: true, stderr, exit_code }
}
