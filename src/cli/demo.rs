//! `tandem demo`: the ordinary screen on a sample project, whose model is a script.

use anyhow::{Context as _, Result};

use super::{Context, Exit, chat};
use crate::{
    agent::Session,
    annotate::{Task, files},
    config::{Config, Locations, Overrides},
    tui::Start,
};

macro_rules! embed {
    ($($name:literal),*) => { [$(($name, include_str!(concat!("../../examples/demo/", $name)))),*] };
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
    let folder = tempfile::Builder::new()
        .prefix("tandem-demo-")
        .tempdir()
        .context("cannot make a scratch folder; check TMPDIR")?;
    let place = |name: &str| folder.path().join(name);
    FILES
        .iter()
        .try_for_each(|(name, text)| std::fs::write(place(name), text))?;
    let overrides = Overrides {
        config: Some(place("config.toml")),
        db: Some(place("demo.db").display().to_string()),
        ..Overrides::default()
    };
    let workspace = context
        .open(Config::load(Locations::find(&overrides), overrides)?)
        .await?;
    let task = Task::open(&workspace, &place("flu.toml").to_string_lossy()).await?;
    task.add(
        files::open(
            &place("flu.csv"),
            &files::Options::default(),
            &mut Vec::new(),
        )?,
        None,
    )
    .await?;
    chat::show(Start {
        prompt: Some(FIRST_MESSAGE.to_owned()),
        task: Some(task),
        person: "you".to_owned(),
        banner: Some("Demo: replies are model-labelled samples".to_owned()),
        ..chat::start(Session::new(&workspace, None)?)
    })
    .await
}
