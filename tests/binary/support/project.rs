//! A scratch project, and the commands that a test runs in it.

use std::{
    io::{ErrorKind, Write},
    path::PathBuf,
    process::{Child, Command, Stdio},
};

use serde_json::Value;

use super::{Finished, Mock, binary, elements, new_database, take_refusals};

/// A scratch folder with its own home, configuration and store.
pub struct Project {
    folder: tempfile::TempDir,
    pub env: Vec<(String, String)>,
}

impl Project {
    /// As on a new machine: a home folder and nothing else.
    pub fn bare() -> Self {
        let mut project = Self {
            folder: tempfile::tempdir().unwrap(),
            env: Vec::new(),
        };

        project.set("HOME", project.path("").display());
        project.set("PATH", std::env::var("PATH").unwrap());
        project.set("TERM", "xterm-256color");
        project.set("USER", "tester");
        project
    }

    /// With `TANDEM_TEST_POSTGRES`, the store is a new database on that server.
    pub fn new(config: &str) -> Self {
        let mut project = Self::bare();
        project.write("config.toml", config);
        project.set("TANDEM_CONFIG", project.path("config.toml").display());

        let store = match std::env::var("TANDEM_TEST_POSTGRES") {
            Ok(server) => new_database(&server),
            Err(_) => project.path("store.db").display().to_string(),
        };
        project.set("TANDEM_DB", store);
        project
    }

    /// Its model is `mock`. Keys at the start of `config` belong to the provider's table.
    pub fn with_model(mock: &Mock, config: &str) -> Self {
        Self::new(&(mock.config() + config))
    }

    /// A copy of a folder under `examples/`.
    pub fn example(name: &str) -> Self {
        let project = Self::new("");
        let source = format!("{}/examples/{name}/.", env!("CARGO_MANIFEST_DIR"));
        project.run_program("cp", &["-R", &source, "."]).expect(0);
        project
    }

    pub fn store(&self) -> &str {
        let (_, store) = self
            .env
            .iter()
            .find(|(name, _)| name == "TANDEM_DB")
            .unwrap();
        store
    }

    /// Sets an environment variable for every later command.
    pub fn set(&mut self, variable: &str, value: impl ToString) -> &mut Self {
        self.env.retain(|(name, _)| name != variable);
        self.env.push((variable.to_owned(), value.to_string()));
        self
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) -> &Self {
        let path = self.path(name);
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        std::fs::write(path, content).unwrap();
        self
    }

    /// A file that is not there reads as empty, so that a test can wait for its content.
    pub fn read(&self, name: &str) -> String {
        match std::fs::read(self.path(name)) {
            Ok(bytes) => String::from_utf8_lossy(&bytes).into_owned(),
            Err(error) if error.kind() == ErrorKind::NotFound => String::new(),
            Err(error) => panic!("cannot read {name}: {error}"),
        }
    }

    /// Any program, in the project's folder and environment.
    pub fn program(&self, program: &str) -> Command {
        let mut command = Command::new(program);
        command.env_clear().envs(self.env.clone());
        command.current_dir(self.folder.path());
        command
            .stdin(Stdio::null())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped());
        command
    }

    pub fn run_program(&self, program: &str, arguments: &[&str]) -> Finished {
        Finished::of(self.program(program).args(arguments).spawn().unwrap())
    }

    /// Tandem, with `line` split as a shell would.
    pub fn command(&self, line: &str) -> Command {
        let mut command = self.program(&binary());
        command.args(shlex::split(line).unwrap());
        command
    }

    pub fn spawn(&self, line: &str) -> Child {
        self.command(line).spawn().unwrap()
    }

    pub fn run(&self, line: &str) -> Finished {
        Finished::of(self.spawn(line))
    }

    /// Runs a command with `input` on its stdin.
    pub fn pipe(&self, input: &str, line: &str) -> Finished {
        let mut child = self.command(line).stdin(Stdio::piped()).spawn().unwrap();

        let mut stdin = child.stdin.take().unwrap();
        stdin.write_all(input.as_bytes()).unwrap();
        drop(stdin);

        Finished::of(child)
    }

    /// The output of a command that must succeed.
    #[track_caller]
    pub fn ok(&self, line: &str) -> String {
        self.run(line).expect(0).out
    }

    #[track_caller]
    pub fn json(&self, line: &str) -> Value {
        serde_json::from_str(&self.ok(line)).unwrap()
    }

    #[track_caller]
    pub fn json_lines(&self, line: &str) -> Vec<Value> {
        self.run(line).expect(0).lines()
    }

    /// The stderr of a command that must succeed.
    #[track_caller]
    pub fn notices(&self, line: &str) -> String {
        self.run(line).expect(0).err
    }

    /// The error of a command that must exit 1.
    #[track_caller]
    pub fn fails(&self, line: &str) -> String {
        self.run(line).expect(1).err
    }

    /// The error of a command that must exit 2.
    #[track_caller]
    pub fn refused(&self, line: &str) -> String {
        self.run(line).expect(2).err
    }

    /// The stored sessions, latest first.
    #[track_caller]
    pub fn sessions(&self) -> Vec<Value> {
        elements(&self.json("session list --json")).to_vec()
    }
}

/// Fails a test in which a mock refused a request, even if Tandem recovered.
impl Drop for Project {
    fn drop(&mut self) {
        if let Some(refusal) = take_refusals().first() {
            assert!(
                std::thread::panicking(),
                "a provider would refuse: {refusal}"
            );
        }
    }
}
