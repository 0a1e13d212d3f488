//! A project's annotation task, which is always called `t`.

use serde_json::{Value, json};

use super::Project;

/// The settings of a task with the labels `a` and `b`.
pub const LABELS: &str = "labels = ['a', 'b']\n";

/// [`LABELS`], in a task that needs no model.
pub const HUMANS_ONLY: &str = "labels = ['a', 'b']\nworkflow = 'humans-only'\n";

/// The exit code of a command that waits for people.
pub const PENDING_EXIT: i32 = 75;

/// An answer in a task that has labels.
pub fn label(name: &str) -> Value {
    json!({"label": name})
}

/// How [`Project::standings`] shows an item on whose label the answers agree.
pub fn agreed(name: &str) -> String {
    format!("agreed {}", label(name))
}

/// How [`Project::standings`] shows an item whose label a reviewer chose.
pub fn corrected(name: &str) -> String {
    format!("corrected {}", label(name))
}

impl Project {
    /// Has a [task](Self::task), and no model.
    pub fn with_task(settings: &str, items: usize) -> Self {
        let project = Self::new("");
        project.task(settings, items);
        project
    }

    /// Writes the task `t.toml`, and adds an item `N` with the text `item N` for each number up to
    /// `items`.
    pub fn task(&self, settings: &str, items: usize) -> &Self {
        let rows: String = (1..=items).map(|id| format!("{id},item {id}\n")).collect();
        self.write("t.toml", format!("instructions = 'Label it.'\n{settings}"));
        self.write("t.csv", format!("id,text\n{rows}"));

        self.ok("task add t.toml t.csv");
        self
    }

    /// Leases an item to a person. Null if nothing is left for them.
    #[track_caller]
    pub fn next_item(&self, person: &str) -> Value {
        self.json(&format!("task next t --as {person}"))
    }

    /// Answers an item, and returns the item's status.
    #[track_caller]
    pub fn answer(&self, item: &str, person: &str, value: &Value) -> Value {
        self.json(&format!("task answer t {item} '{value}' --as '{person}'"))["status"].take()
    }

    /// Imports answers or guesses.
    #[track_caller]
    pub fn import(&self, lines: &[Value]) -> &Self {
        let text: String = lines.iter().map(|line| format!("{line}\n")).collect();
        self.write("lines.jsonl", text);

        self.ok("task import t lines.jsonl");
        self
    }

    /// Imports the gold labels of some items, from the file `gold.csv`.
    #[track_caller]
    pub fn import_gold<'a>(&self, labels: impl IntoIterator<Item = (usize, &'a str)>) {
        let row = |(item, label)| format!("{item},{label}\n");
        let rows: String = labels.into_iter().map(row).collect();
        self.write("gold.csv", format!("item,label\n{rows}"));

        self.ok("task import t gold.csv --gold");
    }

    #[track_caller]
    pub fn task_status(&self) -> Value {
        self.json("task status t --json")
    }

    #[track_caller]
    pub fn export(&self) -> Vec<Value> {
        self.json_lines("task export t.toml")
    }

    /// Each item's status, and its result if it has one.
    #[track_caller]
    pub fn standings(&self) -> Vec<String> {
        self.export().iter().map(standing).collect()
    }
}

fn standing(item: &Value) -> String {
    let status = item["status"].as_str().unwrap();
    match &item["result"] {
        Value::Null => status.to_owned(),
        result => format!("{status} {result}"),
    }
}
