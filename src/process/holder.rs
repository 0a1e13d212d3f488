//! Names a process in a store that several machines may share.

use rustix::process::{Pid, test_kill_process};

/// A process that holds something in the store.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Holder {
    pub host: String,
    pub process: i64,
}

impl Holder {
    pub fn this_process() -> Self {
        Self {
            host: host(),
            process: std::process::id().into(),
        }
    }

    pub fn is_this_process(&self) -> bool {
        *self == Self::this_process()
    }

    pub fn is_on_this_machine(&self) -> bool {
        self.host == host()
    }

    /// Known only on its own machine.
    pub fn has_ended(&self) -> bool {
        let pid = i32::try_from(self.process).ok().and_then(Pid::from_raw);
        let is_gone = pid.is_none_or(|pid| test_kill_process(pid) == Err(rustix::io::Errno::SRCH));

        self.is_on_this_machine() && (is_gone || self.is_zombie())
    }

    /// In a container, nothing may ever collect a process that was killed.
    fn is_zombie(&self) -> bool {
        let status = std::fs::read_to_string(format!("/proc/{}/status", self.process));
        status.is_ok_and(|status| status.contains("State:\tZ"))
    }
}

fn host() -> String {
    rustix::system::uname()
        .nodename()
        .to_string_lossy()
        .into_owned()
}
