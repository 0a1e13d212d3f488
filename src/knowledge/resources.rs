//! Resources. Their sources are read at each use; their processors run again only when a text has changed.

use std::{
    collections::HashMap,
    sync::{Arc, Mutex},
};

use anyhow::Result;
use futures_util::future::BoxFuture;
use serde_json::json;

use crate::{
    config::{self, Config, Processor, Resource},
    message::Attachment,
    text::{digest, file::Glob, invalid, lock, template},
    web,
};

const MOST_FILES: usize = 1000;

/// By resource and text: the digest of what went into its processors, and what came out.
type Processed = HashMap<(String, String), (String, String)>;

#[derive(Clone, Default)]
pub struct Resources(Arc<Mutex<Processed>>);

impl Resources {
    pub async fn load(&self, config: &Config, names: &[String]) -> Result<Vec<Attachment>> {
        let mut loaded: Vec<Attachment> = Vec::new();
        for name in names {
            for attachment in self.one(config, name, Vec::new()).await? {
                loaded.extend((!loaded.contains(&attachment)).then_some(attachment));
            }
        }
        Ok(loaded)
    }

    fn one<'a>(
        &'a self,
        config: &'a Config,
        name: &'a str,
        mut groups: Vec<&'a str>,
    ) -> BoxFuture<'a, Result<Vec<Attachment>>> {
        Box::pin(async move {
            let resource = config::find(&config.resources, "resource", name)?;
            let failed = |problem: String| {
                invalid!(
                    "{}: the resource `{name}`: {problem}",
                    config.place(&["resources", name])
                )
            };
            if groups.contains(&name) {
                return Err(failed("its group contains itself; break the circle".into()));
            }
            groups.push(name);
            let mut parts = read(config, name, resource).await.map_err(failed)?;
            for member in &resource.group {
                parts.extend(self.one(config, member, groups.clone()).await?);
            }
            for part in parts
                .iter_mut()
                .filter(|part| part.is_text() && !resource.processors.is_empty())
            {
                let (key, fingerprint) = ((name.to_owned(), part.name.clone()), digest(&part.data));
                let known = lock(&self.0)
                    .get(&key)
                    .filter(|(of, _)| *of == fingerprint)
                    .map(|(_, text)| text.clone());
                part.data = match known {
                    Some(text) => text,
                    None => process(config, name, &resource.processors, part)
                        .await
                        .map_err(failed)?,
                };
                lock(&self.0).insert(key, (fingerprint, part.data.clone()));
            }
            Ok(parts)
        })
    }
}

async fn read(config: &Config, name: &str, resource: &Resource) -> Result<Vec<Attachment>, String> {
    let (keys, mut parts) = (["resources", name], Vec::new());
    parts.extend(
        resource
            .text
            .clone()
            .map(|text| Attachment::text(name, text)),
    );
    let folder = config.folder_of(&keys);
    for pattern in resource.paths.iter().chain(&resource.image) {
        let files = Glob::new(&folder, pattern)?.files();
        if !(1..=MOST_FILES).contains(&files.len()) {
            return Err(format!(
                "`{pattern}` matches {} files; it must match from 1 to {MOST_FILES}",
                files.len()
            ));
        }
        for file in files {
            let name = file
                .strip_prefix(folder.canonicalize().unwrap_or_default())
                .unwrap_or(&file)
                .display()
                .to_string();
            parts.push(Attachment {
                name,
                ..Attachment::read(&file).map_err(|error| error.to_string())?
            });
        }
    }
    if !resource.command.is_empty() {
        parts.push(Attachment::text(
            name,
            config
                .process(&keys, &resource.command)
                .without_input()
                .run("")
                .await
                .text()?,
        ));
    }
    if let Some(url) = &resource.url {
        let page = web::get_configured(url).await?;
        let media = Attachment::from_bytes(name, page.bytes.clone())
            .ok()
            .filter(|media| !media.is_text() && !page.is_cut);
        parts.push(media.map_or_else(|| page.text().map(|text| Attachment::text(name, text)), Ok)?);
    }
    Ok(parts)
}

async fn process(
    config: &Config,
    name: &str,
    processors: &[Processor],
    part: &Attachment,
) -> Result<String, String> {
    let mut text = part.data.clone();
    for processor in processors {
        let outcome = match &processor.template {
            Some(source) => template::render(source, &json!({"text": text, "name": part.name}))
                .map_err(String::from),
            None => config
                .process(&["resources", name], &processor.command)
                .run(&text)
                .await
                .text()
                .map_err(String::from),
        };
        match outcome {
            Ok(processed) => text = processed,
            Err(_) if processor.optional => {}
            Err(problem) => return Err(format!("a processor failed on {}: {problem}", part.name)),
        }
    }
    Ok(text)
}
