use std::{
    io::Write,
    path::PathBuf,
    process::{Child, Command, Stdio},
};

use serde_json::Value;

/// A scratch folder with its own home, configuration and store.
pub struct Project {
    folder: tempfile::TempDir,
    pub env: Vec<(String, String)>,
}

#[derive(Debug)]
pub struct Ran {
    pub code: i32,
    pub out: String,
    pub err: String,
}

impl Ran {
    pub fn of(child: Child) -> Self {
        let (output, text) = (child.wait_with_output().unwrap(), |bytes: &[u8]| {
            String::from_utf8_lossy(bytes).into_owned()
        });
        Self {
            code: output.status.code().unwrap_or(-1),
            out: text(&output.stdout),
            err: text(&output.stderr),
        }
    }

    pub fn lines(&self) -> Vec<Value> {
        self.out
            .split_terminator('\n')
            .map(|line| serde_json::from_str(line).unwrap_or_else(|_| panic!("not JSON: {self:?}")))
            .collect()
    }

    pub fn events(&self, kind: &str) -> Vec<Value> {
        self.lines()
            .into_iter()
            .filter(|event| event["type"] == kind)
            .collect()
    }

    #[track_caller]
    pub fn expect(self, code: i32) -> Self {
        assert_eq!(self.code, code, "{}{}", self.out, self.err);
        self
    }
}

impl Project {
    /// With `TANDEM_TEST_POSTGRES`, the store is a new database on that server.
    pub fn new(config: &str) -> Self {
        let mut project = Self::bare();
        project.write("config.toml", config);
        let store = std::env::var("TANDEM_TEST_POSTGRES").map_or_else(
            |_| project.path("store.db").display().to_string(),
            |server| new_database(&server),
        );
        project
            .set("TANDEM_CONFIG", project.path("config.toml").display())
            .set("TANDEM_DB", store);
        project
    }

    /// A copy of a folder under `examples/`.
    pub fn example(name: &str) -> Self {
        let project = Self::new("");
        Ran::of(
            project
                .program("cp")
                .args([
                    "-R",
                    &format!("{}/examples/{name}/.", env!("CARGO_MANIFEST_DIR")),
                    ".",
                ])
                .spawn()
                .unwrap(),
        )
        .expect(0);
        project
    }

    pub fn store(&self) -> &str {
        &self
            .env
            .iter()
            .find(|(name, _)| name == "TANDEM_DB")
            .unwrap()
            .1
    }

    /// As on a new machine: a home folder and nothing else.
    pub fn bare() -> Self {
        let mut project = Self {
            folder: tempfile::tempdir().unwrap(),
            env: Vec::new(),
        };
        let home = project.path("");
        project
            .set("HOME", home.display())
            .set("PATH", std::env::var("PATH").unwrap())
            .set("TERM", "xterm-256color")
            .set("USER", "tester");
        project
    }

    pub fn set(&mut self, variable: &str, value: impl ToString) -> &mut Self {
        self.env.retain(|(name, _)| name != variable);
        self.env.push((variable.to_owned(), value.to_string()));
        self
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) -> &Self {
        std::fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        std::fs::write(self.path(name), content).unwrap();
        self
    }

    pub fn read(&self, name: &str) -> String {
        String::from_utf8_lossy(&std::fs::read(self.path(name)).unwrap_or_default()).into_owned()
    }

    pub fn program(&self, program: &str) -> Command {
        let mut command = Command::new(program);
        command
            .env_clear()
            .envs(self.env.clone())
            .current_dir(self.folder.path());
        command
            .stdin(Stdio::null())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped());
        command
    }

    /// `line` is split as a shell would.
    pub fn command(&self, line: &str) -> Command {
        let mut command = self.program(&super::binary());
        command.args(shlex::split(line).unwrap());
        command
    }

    pub fn spawn(&self, line: &str) -> Child {
        self.command(line).spawn().unwrap()
    }

    pub fn run(&self, line: &str) -> Ran {
        Ran::of(self.spawn(line))
    }

    pub fn pipe(&self, input: &str, line: &str) -> Ran {
        let mut child = self.command(line).stdin(Stdio::piped()).spawn().unwrap();
        child
            .stdin
            .take()
            .unwrap()
            .write_all(input.as_bytes())
            .unwrap();
        Ran::of(child)
    }

    #[track_caller]
    pub fn ok(&self, line: &str) -> String {
        self.run(line).expect(0).out
    }

    #[track_caller]
    pub fn json(&self, line: &str) -> Value {
        serde_json::from_str(&self.ok(line)).unwrap()
    }

    /// The error of a command that must exit 2.
    #[track_caller]
    pub fn refused(&self, line: &str) -> String {
        self.run(line).expect(2).err
    }

    /// Writes the task `t.toml`, and adds an item `N` with the text `item N` for each number up to `items`.
    pub fn task(&self, settings: &str, items: usize) -> &Self {
        self.write("t.toml", format!("instructions = 'Label it.'\n{settings}"));
        self.write(
            "t.csv",
            (1..=items).fold("id,text\n".to_owned(), |file, id| {
                format!("{file}{id},item {id}\n")
            }),
        );
        self.ok("task add t.toml t.csv");
        self
    }

    /// Answers an item of `t`, and returns the item's status.
    #[track_caller]
    pub fn answer(&self, item: &str, person: &str, value: &Value) -> Value {
        self.json(&format!("task answer t {item} '{value}' --as '{person}'"))["status"].take()
    }

    /// Imports answers or guesses into `t`.
    #[track_caller]
    pub fn import(&self, lines: &[Value]) -> &Self {
        let text: String = lines.iter().map(|line| format!("{line}\n")).collect();
        self.write("lines.jsonl", text)
            .ok("task import t lines.jsonl");
        self
    }

    pub fn export(&self) -> Vec<Value> {
        self.run("task export t.toml").expect(0).lines()
    }

    /// Each item's status, and its result if it has one.
    pub fn standings(&self) -> Vec<String> {
        let standing = |row: &Value| {
            format!("{} {}", row["status"].as_str().unwrap(), row["result"]).replace(" null", "")
        };
        self.export().iter().map(standing).collect()
    }
}

impl Drop for Project {
    fn drop(&mut self) {
        let refusals = super::take_refusals();
        assert!(
            refusals.is_empty() || std::thread::panicking(),
            "a provider would refuse: {}",
            refusals[0]
        );
    }
}

pub fn new_database(server: &str) -> String {
    let name = format!("test_{}", fastrand::u64(..));
    super::sql(
        &format!("{server}/postgres"),
        &format!("CREATE DATABASE {name}"),
    );
    format!("{server}/{name}")
}
