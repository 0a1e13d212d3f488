//! `tandem task new`: writes a task file to start from.

use std::{fs::File, io::Write};

use anyhow::Result;
use serde_json::json;

use crate::{
    cli::{Format, output},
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

pub fn run(name: &str, format: Format) -> Result<()> {
    let path = format!("{}.toml", name.trim_end_matches(".toml"));
    File::create_new(&path)
        .and_then(|mut file| file.write_all(TEMPLATE.as_bytes()))
        .map_err(|error| invalid!("{path}: cannot be written: {error}; choose another name"))?;

    if format == Format::Json {
        output::line(json!({"file": path}))?;
    } else {
        output::line(format!(
            "Wrote {path}. Edit it, then run: tandem annotate {path} ITEMS.csv"
        ))?;
    }
    Ok(())
}
