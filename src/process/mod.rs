//! Runs a program without a shell, and leaves nothing of it behind.

mod holder;

use std::{
    path::{Path, PathBuf},
    process::{ExitStatus, Stdio},
    time::Duration,
};

pub use holder::Holder;
use rustix::process::{Pid, Signal, kill_process_group};
use tokio::io::{AsyncRead, AsyncReadExt, AsyncWriteExt};

use crate::text::{excerpt, time};

/// Of each of stdout and stderr.
pub const LARGEST_OUTPUT: usize = 16 << 20;
pub const DEFAULT_TIMEOUT: Duration = Duration::from_secs(60);

#[derive(Debug, Clone, PartialEq)]
pub struct Process {
    pub words: Vec<String>,
    pub folder: PathBuf,
    pub timeout: Duration,
    hidden_variables: Vec<String>,
    has_input: bool,
}

#[derive(Debug, Default)]
pub struct Finished {
    pub stdout: String,
    pub stderr: String,
    pub exit_code: Option<i32>,
    /// Why it counts as failed.
    pub problem: Option<String>,
    pub timed_out: bool,
}

/// All that a failed program said, and how it ended.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct ProgramFailed(String);

// BRIDGE
impl From<ProgramFailed> for String {
    fn from(error: ProgramFailed) -> Self {
        error.to_string()
    }
}

impl Finished {
    /// Its output or, if it failed, all that it said and how it ended.
    pub fn text(&self) -> Result<String, ProgramFailed> {
        let Some(problem) = &self.problem else {
            return Ok(self.stdout.clone());
        };
        Err(ProgramFailed(
            [&self.stdout, &self.stderr, problem]
                .into_iter()
                .filter(|part| !part.is_empty())
                .cloned()
                .collect::<Vec<_>>()
                .join("\n"),
        ))
    }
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
        let _ = self
            .0
            .map(|leader| kill_process_group(leader, Signal::KILL));
    }
}

/// Whether `program` is on the `PATH`, or at its path from `folder`.
pub fn is_installed(program: &str, folder: &Path) -> bool {
    match program.contains('/') {
        true => folder.join(program).is_file(),
        false => std::env::split_paths(&std::env::var_os("PATH").unwrap_or_default())
            .any(|folder| folder.join(program).is_file()),
    }
}

impl Process {
    /// A command from a file in `folder`, whose paths are relative to that.
    pub fn beside(folder: &Path, mut words: Vec<String>, hidden_variables: Vec<String>) -> Self {
        if let Some(program) = words.first_mut().filter(|program| program.contains('/')) {
            *program = folder
                .join(program.trim_start_matches("./"))
                .display()
                .to_string();
        }
        Self {
            words,
            folder: folder.to_owned(),
            timeout: DEFAULT_TIMEOUT,
            hidden_variables,
            has_input: true,
        }
    }

    /// Some programs, ripgrep among them, read an empty pipe instead of the folder.
    pub fn without_input(self) -> Self {
        Self {
            has_input: false,
            ..self
        }
    }

    pub fn within(mut self, timeout: Option<Duration>) -> Self {
        self.timeout = timeout.unwrap_or(self.timeout);
        self
    }

    pub fn program(&self) -> &str {
        self.words.first().map_or("", String::as_str)
    }

    /// The command, in a process group of its own, with every stream piped.
    pub fn command(&self) -> tokio::process::Command {
        let mut command = tokio::process::Command::new(self.program());
        command
            .args(self.words.iter().skip(1))
            .current_dir(&self.folder)
            .process_group(0)
            .kill_on_drop(true);
        command
            .stdin(if self.has_input {
                Stdio::piped()
            } else {
                Stdio::null()
            })
            .stdout(Stdio::piped())
            .stderr(Stdio::piped());
        for variable in &self.hidden_variables {
            command.env_remove(variable);
        }
        command
    }

    pub async fn run(&self, input: &str) -> Finished {
        self.run_watched(input, |_| {}).await
    }

    /// `progress` is given the latest line of stderr as it comes.
    pub async fn run_watched(&self, input: &str, progress: impl Fn(String)) -> Finished {
        let mut child = match self.command().spawn() {
            Ok(child) => child,
            Err(error) => {
                return Finished {
                    problem: Some(format!("cannot start `{}`: {error}", self.program())),
                    ..Finished::default()
                };
            }
        };
        let group = Group::of(&child);
        let (stdin, stdout, stderr) =
            (child.stdin.take(), child.stdout.take(), child.stderr.take());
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
        let latest_line = |block: &[u8]| {
            let text = String::from_utf8_lossy(block);
            text.rsplit(['\n', '\r'])
                .find(|line| !line.trim().is_empty())
                .into_iter()
                .for_each(|line| progress(excerpt(line, 200)));
        };
        let whole = async {
            tokio::join!(
                finish,
                feed,
                collect(stdout, &mut out, |_| {}),
                collect(stderr, &mut err, latest_line)
            )
            .0
        };
        let ending = tokio::time::timeout(self.timeout, whole).await;
        let problem = match &ending {
            Ok(Ok(status)) if status.success() => None,
            Ok(Ok(status)) => Some(status.code().map_or_else(
                || format!("ended by {status}"),
                |code| format!("exit code {code}"),
            )),
            Ok(Err(error)) => Some(format!("lost track of the program: {error}")),
            Err(_) => Some(time::timed_out(self.timeout)),
        };
        let exit_code = ending
            .as_ref()
            .ok()
            .and_then(|status| status.as_ref().ok())
            .and_then(ExitStatus::code);
        Finished {
            stdout: text(&out),
            stderr: text(&err),
            exit_code,
            problem,
            timed_out: ending.is_err(),
        }
    }
}

/// Reads to the end, so that the program never blocks, but keeps only the start.
async fn collect(
    stream: Option<impl AsyncRead + Unpin>,
    kept: &mut Vec<u8>,
    watch: impl Fn(&[u8]),
) {
    let Some(mut stream) = stream else { return };
    let mut block = vec![0; 64 * 1024];
    while let Ok(length @ 1..) = stream.read(&mut block).await {
        let block = &block[..length.min(LARGEST_OUTPUT + 1 - kept.len())];
        kept.extend(block);
        watch(block);
    }
}

fn text(bytes: &[u8]) -> String {
    let cut = if bytes.len() > LARGEST_OUTPUT {
        format!("\n[cut at {} MB]", LARGEST_OUTPUT >> 20)
    } else {
        String::new()
    };
    String::from_utf8_lossy(bytes)
        .trim_end_matches(['\n', '\r'])
        .to_owned()
        + &cut
}
