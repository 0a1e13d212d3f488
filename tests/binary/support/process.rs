//! Child processes: which program is tested, what a run gave, and signals.

use std::{
    net::TcpListener,
    process::{Child, Command},
};

use serde_json::Value;

/// The program under test: this build, or the installed one that `TANDEM_TEST_BINARY` names.
pub fn binary() -> String {
    std::env::var("TANDEM_TEST_BINARY").unwrap_or_else(|_| env!("CARGO_BIN_EXE_tandem").to_owned())
}

/// What a process gave by the time that it ended.
#[derive(Debug)]
pub struct Finished {
    /// The exit code, or [`Finished::KILLED`].
    pub code: i32,
    pub out: String,
    pub err: String,
}

impl Finished {
    /// The code of a process that a signal ended.
    pub const KILLED: i32 = -1;

    /// Waits for `child` to end.
    pub fn of(child: Child) -> Self {
        let output = child.wait_with_output().unwrap();
        Self {
            code: output.status.code().unwrap_or(Self::KILLED),
            out: String::from_utf8_lossy(&output.stdout).into_owned(),
            err: String::from_utf8_lossy(&output.stderr).into_owned(),
        }
    }

    /// Its output, which must be JSON lines.
    pub fn lines(&self) -> Vec<Value> {
        let parse =
            |line| serde_json::from_str(line).unwrap_or_else(|_| panic!("not JSON: {self:?}"));
        self.out.split_terminator('\n').map(parse).collect()
    }

    pub fn events(&self, kind: &str) -> Vec<Value> {
        self.lines()
            .into_iter()
            .filter(|event| event["type"] == kind)
            .collect()
    }

    /// The first event of a kind.
    #[track_caller]
    pub fn event(&self, kind: &str) -> Value {
        match self.events(kind).into_iter().next() {
            Some(event) => event,
            None => panic!("no `{kind}` event: {self:?}"),
        }
    }

    #[track_caller]
    pub fn expect(self, code: i32) -> Self {
        assert_eq!(self.code, code, "{}{}", self.out, self.err);
        self
    }
}

/// A zombie counts as ended: whether it is reaped is up to the machine's init.
#[track_caller]
pub fn is_running(pid: &str) -> bool {
    let pid = pid.trim();
    assert!(pid.parse::<u32>().is_ok(), "{pid:?} is no process id");

    let output = Command::new("ps")
        .args(["-o", "stat=", "-p", pid])
        .output()
        .unwrap();
    let state = String::from_utf8_lossy(&output.stdout);
    let state = state.trim();
    !state.is_empty() && !state.starts_with('Z')
}

/// Sends the signal with that name, such as `TERM`.
pub fn signal(pid: u32, name: &str) {
    let status = Command::new("kill")
        .arg(format!("-{name}"))
        .arg(pid.to_string())
        .status();
    assert!(status.unwrap().success());
}

/// Kills a process that must still be at work.
#[track_caller]
pub fn kill(mut child: Child) {
    child.kill().unwrap();
    Finished::of(child).expect(Finished::KILLED);
}

/// A port on loopback on which nothing listens.
pub fn unused_port() -> u16 {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    listener.local_addr().unwrap().port()
}
