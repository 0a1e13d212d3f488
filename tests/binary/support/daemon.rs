use std::{
    fs::File,
    io::{Read, Write},
    net::TcpStream,
    process::Child,
};

use serde_json::Value;

use super::{Project, eventually};

/// `tandem serve` or `tandem watch`, on a free port.
pub struct Daemon<'a> {
    project: &'a Project,
    child: Child,
}

impl<'a> Daemon<'a> {
    pub fn start(project: &'a Project, command: &str) -> Self {
        let log = File::options()
            .create(true)
            .append(true)
            .open(project.path(".log"))
            .unwrap();
        let child = project
            .command(&format!("{command} --port 0"))
            .stdout(log.try_clone().unwrap())
            .stderr(log)
            .spawn()
            .unwrap();
        let daemon = Self { project, child };
        daemon.see("\n");
        daemon
    }

    pub fn log(&self) -> String {
        self.project.read(".log")
    }

    #[track_caller]
    pub fn see(&self, text: &str) -> &Self {
        eventually(
            || self.log().contains(text),
            || format!("never saw {text:?} in:\n{}", self.log()),
        );
        self
    }

    /// `request` is a method and a path; `headers` are whole lines.
    pub fn open(&self, request: &str, headers: &str, body: &str) -> TcpStream {
        let mut stream = TcpStream::connect(
            self.log()
                .lines()
                .next()
                .unwrap()
                .split("http://")
                .nth(1)
                .unwrap(),
        )
        .unwrap();
        write!(
            stream,
            "{request} HTTP/1.0\r\n{headers}content-length: {}\r\n\r\n{body}",
            body.len()
        )
        .unwrap();
        stream
    }

    /// The status, and the body: as JSON if it is that.
    pub fn reply(mut stream: TcpStream) -> (u16, Value) {
        let mut text = String::new();
        let _ = stream.read_to_string(&mut text);
        let body = text.split_once("\r\n\r\n").unwrap().1;
        (
            text[9..12].parse().unwrap(),
            serde_json::from_str(body).unwrap_or_else(|_| body.into()),
        )
    }

    pub fn ask(&self, request: &str, headers: &str, body: &str) -> (u16, Value) {
        Self::reply(self.open(request, headers, body))
    }

    pub fn terminate(&self) {
        super::signal(self.child.id(), "TERM");
    }

    pub fn wait(&mut self) -> Option<i32> {
        self.child.wait().unwrap().code()
    }
}

impl Drop for Daemon<'_> {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}
