//! Resources: texts, files, programs' output and pages that an agent always has in view.
//!
//! Their sources are read at each use. Their processors run again only when a text has changed.

use std::{
    collections::HashMap,
    path::{Path, PathBuf},
    sync::{Arc, Mutex},
};

use anyhow::{Context, Result, anyhow, bail};
use futures_util::future::BoxFuture;
use serde_json::json;

use crate::{
    config::{self, Config, Processor, Resource},
    message::Attachment,
    process::DEFAULT_TIMEOUT,
    text::{digest, file::Glob, invalid, lock, template, time},
    web, work,
};

/// For each pattern.
const MAX_FILES: usize = 1000;

/// Loads resources, and remembers what their processors gave. Its clones share that.
#[derive(Clone, Default)]
pub struct Resources {
    cache: Arc<Mutex<HashMap<CacheKey, Processed>>>,
}

#[derive(PartialEq, Eq, Hash)]
struct CacheKey {
    resource: String,
    part: String,
}

struct Processed {
    input_digest: String,
    output: String,
}

impl Resources {
    /// What several of them share is given once.
    pub async fn load(&self, config: &Config, names: &[String]) -> Result<Vec<Attachment>> {
        let mut loaded = Vec::new();
        for name in names {
            for part in self.load_one(config, name, Vec::new()).await? {
                if !loaded.contains(&part) {
                    loaded.push(part);
                }
            }
        }
        Ok(loaded)
    }

    /// `groups` are those through which this resource was reached.
    fn load_one<'a>(
        &'a self,
        config: &'a Config,
        name: &'a str,
        mut groups: Vec<&'a str>,
    ) -> BoxFuture<'a, Result<Vec<Attachment>>> {
        Box::pin(async move {
            let declared = Declared {
                config,
                name,
                resource: config::find(&config.resources, "resource", name)?,
            };
            if groups.contains(&name) {
                return Err(declared.blame(anyhow!("its group contains itself; break the circle")));
            }
            groups.push(name);

            let read = declared.read().await;
            let mut parts = read.map_err(|error| declared.blame(error))?;
            for member in &declared.resource.group {
                parts.extend(self.load_one(config, member, groups.clone()).await?);
            }

            let has_processors = !declared.resource.processors.is_empty();
            for part in &mut parts {
                if has_processors && part.is_text() {
                    let processed = self.processed(&declared, part).await;
                    part.data = processed.map_err(|error| declared.blame(error))?;
                }
            }
            Ok(parts)
        })
    }

    async fn processed(&self, declared: &Declared<'_>, part: &Attachment) -> Result<String> {
        let key = CacheKey {
            resource: declared.name.to_owned(),
            part: part.name.clone(),
        };
        let input = part.data.clone();
        let input_digest = work::blocking(move || digest(&input)).await?;

        if let Some(known) = lock(&self.cache).get(&key)
            && known.input_digest == input_digest
        {
            return Ok(known.output.clone());
        }

        let output = declared.process(part).await?;
        let processed = Processed {
            input_digest,
            output: output.clone(),
        };
        lock(&self.cache).insert(key, processed);
        Ok(output)
    }
}

/// A resource, with its place in the configuration.
struct Declared<'a> {
    config: &'a Config,
    name: &'a str,
    resource: &'a Resource,
}

impl Declared<'_> {
    fn keys(&self) -> [&str; 2] {
        ["resources", self.name]
    }

    fn blame(&self, error: anyhow::Error) -> anyhow::Error {
        let place = self.config.place(&self.keys());
        invalid!("{place}: the resource `{}`: {error:#}", self.name)
    }

    /// Its own parts, without those of its group.
    async fn read(&self) -> Result<Vec<Attachment>> {
        let resource = self.resource;
        let mut parts = Vec::new();

        if let Some(text) = &resource.text {
            parts.push(Attachment::text(self.name, text.clone()));
        }
        for pattern in resource.paths.iter().chain(&resource.image) {
            let folder = self.config.folder_of(&self.keys());
            parts.extend(read_files_in_time(folder, pattern).await?);
        }
        if !resource.command.is_empty() {
            let process = self.config.process(&self.keys(), &resource.command);
            let output = process.without_input().run("").await.text()?;
            parts.push(Attachment::text(self.name, output));
        }
        if let Some(url) = &resource.url {
            parts.push(fetch(self.name, url).await?);
        }

        Ok(parts)
    }

    /// The text of `part` after each of the processors in turn.
    async fn process(&self, part: &Attachment) -> Result<String> {
        let mut text = part.data.clone();

        for processor in &self.resource.processors {
            match self.apply(processor, &part.name, &text).await {
                Ok(processed) => text = processed,
                Err(_) if processor.optional => {
                    tracing::warn!(resource = self.name, "an optional processor failed");
                }
                Err(error) => {
                    return Err(error.context(format!("a processor failed on {}", part.name)));
                }
            }
        }
        Ok(text)
    }

    async fn apply(&self, processor: &Processor, part_name: &str, text: &str) -> Result<String> {
        if let Some(source) = processor.template.clone() {
            let values = json!({"text": text, "name": part_name});
            return Ok(work::blocking(move || template::render(&source, &values)).await??);
        }

        let process = self.config.process(&self.keys(), &processor.command);
        Ok(process.run(text).await.text()?)
    }
}

async fn read_files_in_time(folder: PathBuf, pattern: &str) -> Result<Vec<Attachment>> {
    let own_pattern = pattern.to_owned();
    let reading = work::blocking(move || read_files(&folder, &own_pattern));

    match tokio::time::timeout(DEFAULT_TIMEOUT, reading).await {
        Ok(outcome) => outcome.with_context(|| format!("`{pattern}` cannot be read"))?,
        Err(_) => bail!("reading `{pattern}` {}", time::timed_out(DEFAULT_TIMEOUT)),
    }
}

/// Each is named by its path from `folder`, if it is inside.
fn read_files(folder: &Path, pattern: &str) -> Result<Vec<Attachment>> {
    let files = Glob::new(folder, pattern)?.files();
    let count = files.len();
    if !(1..=MAX_FILES).contains(&count) {
        bail!("`{pattern}` matches {count} files; it must match from 1 to {MAX_FILES}");
    }

    // Where this fails, the files only keep their whole paths as names.
    let folder = folder.canonicalize().unwrap_or_default();

    let mut parts = Vec::new();
    for file in &files {
        let name = file.strip_prefix(&folder).unwrap_or(file);
        parts.push(Attachment {
            name: name.display().to_string(),
            ..Attachment::read(file)?
        });
    }
    Ok(parts)
}

/// A whole image or PDF as it is, and anything else as text.
async fn fetch(name: &str, url: &str) -> Result<Attachment> {
    let page = web::get_configured(url, web::DEFAULT_TIMEOUT).await?;

    if !page.is_cut {
        let own_name = name.to_owned();
        let bytes = page.bytes.clone();
        let attachment = work::blocking(move || Attachment::from_bytes(&own_name, bytes)).await?;

        // What is no attachment may still be text in the encoding that the server names.
        if let Ok(media) = attachment
            && !media.is_text()
        {
            return Ok(media);
        }
    }

    Ok(Attachment::text(name, page.into_text().await?))
}
