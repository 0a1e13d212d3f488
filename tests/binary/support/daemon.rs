//! A command that listens for HTTP requests, and a small client for it.

use std::{
    fs::File,
    io::{Read, Write},
    net::TcpStream,
    process::Child,
};

use serde_json::Value;

use super::{Project, eventually, signal};

const LOG_FILE: &str = ".log";

/// `tandem serve` or `tandem watch`, on a free port.
pub struct Daemon<'a> {
    project: &'a Project,
    child: Child,
}

impl<'a> Daemon<'a> {
    /// Waits for its first line, which has its address.
    pub fn start(project: &'a Project, command: &str) -> Self {
        let log = File::options()
            .create(true)
            .append(true)
            .open(project.path(LOG_FILE))
            .unwrap();
        let mut command = project.command(&format!("{command} --port 0"));
        command.stdout(log.try_clone().unwrap()).stderr(log);

        let daemon = Self {
            project,
            child: command.spawn().unwrap(),
        };
        daemon.see("\n");
        daemon
    }

    /// Its stdout and stderr so far.
    pub fn log(&self) -> String {
        self.project.read(LOG_FILE)
    }

    #[track_caller]
    pub fn see(&self, text: &str) -> &Self {
        eventually(
            || self.log().contains(text),
            || format!("never saw {text:?} in:\n{}", self.log()),
        );
        self
    }

    fn address(&self) -> String {
        let log = self.log();
        let first_line = log.lines().next().unwrap();
        let (_, address) = first_line.split_once("http://").unwrap();
        address.to_owned()
    }

    /// Sends a request. `request` is a method and a path; `headers` are whole lines.
    pub fn open(&self, request: &str, headers: &str, body: &str) -> TcpStream {
        let length = body.len();
        let message =
            format!("{request} HTTP/1.0\r\n{headers}content-length: {length}\r\n\r\n{body}");

        let mut stream = TcpStream::connect(self.address()).unwrap();
        stream.write_all(message.as_bytes()).unwrap();
        stream
    }

    /// The status, and the body: as JSON if it is that.
    pub fn reply(mut stream: TcpStream) -> (u16, Value) {
        let mut response = String::new();
        // A server that leaves a request's body unread resets the connection after its reply.
        let _ = stream.read_to_string(&mut response);

        let (head, body) = response.split_once("\r\n\r\n").unwrap();
        let status = head.split(' ').nth(1).unwrap().parse().unwrap();
        let body = serde_json::from_str(body).unwrap_or_else(|_| body.into());
        (status, body)
    }

    pub fn ask(&self, request: &str, headers: &str, body: &str) -> (u16, Value) {
        Self::reply(self.open(request, headers, body))
    }

    /// Only the status of what [`Self::ask`] gives.
    pub fn status_of(&self, request: &str, headers: &str, body: &str) -> u16 {
        let (status, _) = self.ask(request, headers, body);
        status
    }

    pub fn terminate(&self) {
        signal(self.child.id(), "TERM");
    }

    pub fn wait(&mut self) -> Option<i32> {
        self.child.wait().unwrap().code()
    }
}

impl Drop for Daemon<'_> {
    fn drop(&mut self) {
        // These fail only if it has ended already.
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}
