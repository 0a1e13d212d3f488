//! Starts a program in a process group of its own, and ends the whole group with it.

use std::{
    io,
    path::{Path, PathBuf},
    process::{ExitStatus, Stdio},
    time::Duration,
};

use rustix::process::{Pid, Signal, kill_process_group};
use tokio::{
    io::AsyncWriteExt,
    process::{Child, ChildStdin, Command},
};

use super::{
    finished::{FailureCause, Finished},
    pipes::Captured,
};

pub const DEFAULT_TIMEOUT: Duration = Duration::from_secs(60);

/// A program to run, with its arguments and its limits.
#[derive(Debug, Clone, PartialEq)]
pub struct Process {
    /// The program, and then its arguments.
    pub words: Vec<String>,
    pub folder: PathBuf,
    pub timeout: Duration,
    /// The environment variables that it must not see.
    hidden_variables: Vec<String>,
    has_input: bool,
}

impl Process {
    /// A command from a file in `folder`, whose paths are relative to that.
    pub fn beside(folder: &Path, mut words: Vec<String>, hidden_variables: Vec<String>) -> Self {
        if let Some(program) = words.first_mut()
            && program.contains('/')
        {
            let path = folder.join(program.trim_start_matches("./"));
            *program = path.display().to_string();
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
    pub fn without_input(mut self) -> Self {
        self.has_input = false;
        self
    }

    /// `None` keeps the timeout as it is.
    pub fn with_timeout(mut self, timeout: Option<Duration>) -> Self {
        self.timeout = timeout.unwrap_or(self.timeout);
        self
    }

    pub fn program(&self) -> &str {
        self.words.first().map_or("", String::as_str)
    }

    /// The command, in a process group of its own, with every stream piped.
    pub fn command(&self) -> Command {
        let stdin = if self.has_input {
            Stdio::piped()
        } else {
            Stdio::null()
        };

        let mut command = Command::new(self.program());
        command
            .args(self.words.iter().skip(1))
            .current_dir(&self.folder)
            .process_group(0)
            .kill_on_drop(true)
            .stdin(stdin)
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

    /// `progress` is given the latest whole line of stderr as it comes.
    pub async fn run_watched(&self, input: &str, progress: impl Fn(String)) -> Finished {
        let mut child = match self.command().spawn() {
            Ok(child) => child,
            Err(error) => return self.not_started(error),
        };
        let group = Group::of(&child);

        let mut stdout = Captured::default();
        let mut stderr = Captured::default();
        let feeding = feed(child.stdin.take(), input);
        let reading_stdout = stdout.read(child.stdout.take());
        let reading_stderr = stderr.read_watched(child.stderr.take(), progress);
        let running = async {
            let exiting = group.wait_for(child);
            let (status, ..) = tokio::join!(exiting, feeding, reading_stdout, reading_stderr);
            status
        };

        let failure = match tokio::time::timeout(self.timeout, running).await {
            Ok(Ok(status)) => FailureCause::of_exit(status),
            Ok(Err(error)) => Some(FailureCause::Lost(error.into())),
            Err(_) => Some(FailureCause::TimedOut(self.timeout)),
        };
        Finished::new(stdout.text(), stderr.text(), failure)
    }

    fn not_started(&self, error: io::Error) -> Finished {
        let failure = FailureCause::CannotStart {
            program: self.program().to_owned(),
            cause: error.into(),
        };
        Finished::new(String::new(), String::new(), Some(failure))
    }
}

async fn feed(stdin: Option<ChildStdin>, input: &str) {
    if let Some(mut stdin) = stdin {
        // A program is free not to read its input.
        let _ = stdin.write_all(input.as_bytes()).await;
    }
}

/// Kills a child's whole process group when dropped.
pub struct Group {
    leader: Option<Pid>,
}

impl Group {
    pub fn of(child: &Child) -> Self {
        let id = child.id().and_then(|id| i32::try_from(id).ok());
        Self {
            leader: id.and_then(Pid::from_raw),
        }
    }

    /// Waits for `leader`, and then kills what it left running, which would hold its pipes open.
    pub async fn wait_for(self, mut leader: Child) -> io::Result<ExitStatus> {
        let status = leader.wait().await;
        drop(self);
        status
    }
}

impl Drop for Group {
    fn drop(&mut self) {
        if let Some(leader) = self.leader {
            // Fails only where the group is gone already.
            let _ = kill_process_group(leader, Signal::KILL);
        }
    }
}

/// Whether `program` is on the `PATH`, or at its path from `folder`.
pub fn is_installed(program: &str, folder: &Path) -> bool {
    if program.contains('/') {
        return folder.join(program).is_file();
    }

    let path = std::env::var_os("PATH").unwrap_or_default();
    std::env::split_paths(&path).any(|folder| folder.join(program).is_file())
}
