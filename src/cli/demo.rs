//! `tandem demo`: the ordinary screen on a sample project, whose model is a script.

use std::path::Path;

use anyhow::{Context as _, Result};

use super::{Context, Exit, chat};
use crate::{
    agent::{Session, Workspace},
    annotate::{self, Task, add::Adder, files},
    config::{Config, Locations, Overrides},
    tui::Start,
};

/// Pairs each name with the text of that file in `examples/demo/`.
macro_rules! embed {
    ($($name:literal),*) => {
        [$(($name, include_str!(concat!("../../examples/demo/", $name)))),*]
    };
}

const FILES: [(&str, &str); 8] = embed!(
    "config.toml",
    "replies.toml",
    "flu.toml",
    "flu.schema.json",
    "flu.csv",
    "week-2.txt",
    "week-3.txt",
    "counts.json"
);
const FIRST_MESSAGE: &str = "How did flu change from week 2 to week 3?";

pub async fn run(context: &mut Context) -> Result<Exit> {
    let scratch = tempfile::Builder::new()
        .prefix("tandem-demo-")
        .tempdir()
        .context("cannot make a scratch folder; check TMPDIR")?;
    let folder = scratch.path();
    for (name, text) in FILES {
        std::fs::write(folder.join(name), text)?;
    }

    let workspace = context.open(sample_config(folder)?).await?;
    let task = sample_task(&workspace, folder).await?;

    let start = Start {
        prompt: Some(FIRST_MESSAGE.to_owned()),
        task: Some(task),
        person: "you".to_owned(),
        banner: Some("Demo: replies are model-labelled samples".to_owned()),
        ..chat::start(Session::new(&workspace, None)?)
    };
    chat::show(start).await
}

fn sample_config(folder: &Path) -> Result<Config> {
    let overrides = Overrides {
        config: Some(folder.join("config.toml")),
        db: Some(folder.join("demo.db").display().to_string()),
        ..Overrides::default()
    };
    Config::load(Locations::find(&overrides), overrides)
}

async fn sample_task(workspace: &Workspace, folder: &Path) -> Result<Task> {
    let task = annotate::open_task(workspace, &folder.join("flu.toml").to_string_lossy()).await?;

    let options = files::Options::default();
    let items = files::open(&folder.join("flu.csv"), &options, &files::Notes::default())?;
    Adder::new(&task).add(items).await?;
    Ok(task)
}
