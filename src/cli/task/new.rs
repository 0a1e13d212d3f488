//! `tandem task new`.

use std::{io::Write, path::PathBuf};

use anyhow::Result;

use crate::{
    cli::{Exit, output},
    text::invalid,
};

const TEMPLATE: &str = r#"# What people and the model are asked to do with each item.
instructions = "Is this text positive, negative or neutral?"

# For more than one label, replace this with a JSON Schema: schema = "answer.schema.json"
labels = ["positive", "negative", "neutral"]

workflow = "prefill"   # or: peer, checker, humans-only, model-only
humans = 1             # people asked at least
# max_humans = 3       # and at most, while they disagree with each other or with the guess
# consensus = "vote"   # or "weighted", by each source's reliability
# blind = 0.1          # share of items shown without the guess
# evidence = true      # the model quotes its source for each field
# examples = 3         # settled items put into the prompt
"#;

pub fn run(name: &str, json: bool) -> Result<Exit> {
    let file = PathBuf::from(format!("{}.toml", name.trim_end_matches(".toml")));
    let name = file.display();
    std::fs::File::create_new(&file)
        .and_then(|mut file| file.write_all(TEMPLATE.as_bytes()))
        .map_err(|error| invalid!("{name}: cannot be written: {error}; choose another name"))?;
    match json {
        true => output::line(serde_json::json!({"file": name.to_string()}))?,
        false => output::line(format!(
            "Wrote {name}. Edit it, then run: tandem annotate {name} ITEMS.csv"
        ))?,
    }
    Ok(Exit::Done)
}
