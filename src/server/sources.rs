//! What makes a trigger fire: files, the clock, a polled command and mail.

use std::{
    path::{Path, PathBuf},
    time::Duration,
};

use anyhow::Result;
use indexmap::IndexSet;
use notify_debouncer_full::{DebounceEventResult, new_debouncer, notify::RecursiveMode};
use serde_json::{Value, json};
use tokio::{sync::mpsc, task::JoinSet, time::MissedTickBehavior};

use super::queue::Queue;
use crate::{
    config::{Config, Trigger},
    message::{Attachment, ErrorKind},
    process::Process,
    text::{file::Glob, invalid, time},
};

const DEFAULT_DEBOUNCE: Duration = Duration::from_millis(300);
const LARGEST_TEXT: u64 = 1 << 20;
const LARGEST_MAIL: u64 = 64 << 20;

pub fn start(
    config: &Config,
    name: &str,
    trigger: &Trigger,
    queue: &Queue,
    tasks: &mut JoinSet<()>,
) -> Result<()> {
    let keys = ["triggers", name];
    let (folder, debounce) = (
        config.folder_of(&keys),
        trigger.debounce.map_or(DEFAULT_DEBOUNCE, |span| span.0),
    );
    let failed =
        |problem: String| invalid!("{}: the trigger `{name}`: {problem}", config.place(&keys));
    if !trigger.files.is_empty() {
        let globs = trigger
            .files
            .iter()
            .map(|pattern| Glob::new(&folder, pattern).map_err(String::from))
            .collect::<Result<Vec<_>, _>>()
            .map_err(failed)?;
        let ignored = trigger
            .ignore
            .iter()
            .filter_map(|pattern| Some(globset::Glob::new(pattern).ok()?.compile_matcher()))
            .collect();
        // An editor replaces a file rather than write it, so a file is watched through its folder.
        let places = globs.iter().map(|glob| {
            if glob.has_wildcard() || glob.base.is_dir() {
                (&*glob.base, glob.is_deep())
            } else {
                (glob.base.parent().unwrap_or(&glob.base), false)
            }
        });
        let changes = Changes::of(places, debounce).map_err(failed)?;
        let store = std::path::absolute(config.store_address())?
            .display()
            .to_string();
        tasks.spawn(
            Files {
                globs,
                ignored,
                folder: folder.canonicalize()?,
                store,
            }
            .watch(changes, queue.clone()),
        );
    }
    if let Some(maildir) = trigger
        .maildir
        .as_ref()
        .map(|path| config.path_at(&keys, path))
    {
        let changes =
            Changes::of([(&*maildir.join("new"), false)].into_iter(), debounce).map_err(failed)?;
        tasks.spawn(mail(maildir, changes, queue.clone()));
    }
    if let Some(every) = trigger.every {
        tasks.spawn(interval(
            every.0,
            (!trigger.poll.is_empty())
                .then(|| config.process(&keys, &trigger.poll).without_input()),
            queue.clone(),
        ));
    }
    if let Some(cron) = &trigger.cron {
        tasks.spawn(schedule(
            cron.parse::<croner::Cron>()
                .map_err(|error| failed(error.to_string()))?,
            queue.clone(),
        ));
    }
    Ok(())
}

struct Changes {
    bursts: mpsc::UnboundedReceiver<IndexSet<PathBuf>>,
    _watcher: Box<dyn Send>,
}

impl Changes {
    fn of<'a>(
        places: impl Iterator<Item = (&'a Path, bool)>,
        debounce: Duration,
    ) -> Result<Self, String> {
        let (sender, bursts) = mpsc::unbounded_channel();
        let tell = move |events: DebounceEventResult| {
            let changed = events
                .into_iter()
                .flatten()
                .filter(|event| !event.kind.is_access());
            drop(sender.send(changed.flat_map(|event| event.event.paths).collect()));
        };
        let mut watcher = new_debouncer(debounce, None, tell).map_err(|error| error.to_string())?;
        for (place, is_deep) in places {
            let mode = if is_deep {
                RecursiveMode::Recursive
            } else {
                RecursiveMode::NonRecursive
            };
            watcher.watch(place, mode).map_err(|error| {
                format!(
                    "cannot watch {}: {error}; make that folder first",
                    place.display()
                )
            })?;
        }
        Ok(Self {
            bursts,
            _watcher: Box::new(watcher),
        })
    }
}

struct Files {
    globs: Vec<Glob>,
    ignored: Vec<globset::GlobMatcher>,
    folder: PathBuf,
    /// Each run writes the store, which must not start another.
    store: String,
}

impl Files {
    async fn watch(self, mut changes: Changes, queue: Queue) {
        while let Some(paths) = changes.bursts.recv().await {
            for path in paths {
                let short = path.strip_prefix(&self.folder).unwrap_or(&path);
                let is_ignored = path.is_dir()
                    || path.to_string_lossy().starts_with(&self.store)
                    || self.ignored.iter().any(|glob| glob.is_match(short));
                if !is_ignored && self.globs.iter().any(|glob| glob.matches(&path)) {
                    let is_small = path
                        .metadata()
                        .is_ok_and(|found| found.is_file() && found.len() <= LARGEST_TEXT);
                    let text = is_small
                        .then(|| Attachment::read(&path).ok())
                        .flatten()
                        .filter(Attachment::is_text)
                        .map(|file| file.data);
                    queue.offer(
                        json!({"path": short.to_string_lossy(), "removed": !path.exists(), "text": text}),
                    );
                }
            }
        }
    }
}

/// With a command, it fires when the output differs from the time before.
async fn interval(every: Duration, poll: Option<Process>, queue: Queue) {
    let (mut clock, mut last) = (tokio::time::interval(every), String::new());
    clock.set_missed_tick_behavior(MissedTickBehavior::Delay);
    if poll.is_none() {
        clock.tick().await;
    }
    loop {
        clock.tick().await;
        let Some(process) = &poll else {
            queue.offer(json!({"time": time::iso(time::now())}));
            continue;
        };
        match process.run("").await.text() {
            Ok(output) if output == last => {}
            Ok(output) => {
                if output.is_empty()
                    || queue.offer(
                        json!({"output": serde_json::from_str(&output).unwrap_or(Value::from(&*output))}),
                    )
                {
                    last = output;
                }
            }
            Err(problem) => queue.fail(ErrorKind::Tool, format!("its `poll` failed: {problem}")),
        }
    }
}

async fn schedule(cron: croner::Cron, queue: Queue) {
    while let Ok(next) = cron.find_next_occurrence(&jiff::ZonedDateTime::now(), false) {
        let due = next.timestamp().as_millisecond();
        // In short naps, since the clock may be set, or the machine may sleep.
        while let Ok(left @ 1..) = u64::try_from(due - time::now()) {
            tokio::time::sleep(Duration::from_millis(left.min(60_000))).await;
        }
        queue.offer(json!({"time": time::iso(due)}));
    }
}

/// A mail moves from `new` to `cur` once its run has ended, so none is lost to a crash.
async fn mail(maildir: PathBuf, mut changes: Changes, queue: Queue) {
    loop {
        for path in Glob::new(&maildir, "new/*")
            .iter()
            .flat_map(Glob::files)
            .collect::<Vec<_>>()
        {
            let bytes = path
                .metadata()
                .ok()
                .filter(|found| found.len() <= LARGEST_MAIL)
                .and_then(|_| std::fs::read(&path).ok());
            match bytes.as_deref().and_then(read_mail) {
                Some(event) if !queue.fire(event.clone()).await => return,
                Some(_) => {}
                None => queue.fail(
                    ErrorKind::Input,
                    format!("{} is not a mail that can be read", path.display()),
                ),
            }
            let seen = maildir.join("cur").join(format!(
                "{}:2,",
                path.file_name().unwrap_or_default().display()
            ));
            if let Err(error) = std::fs::create_dir_all(maildir.join("cur"))
                .and_then(|()| std::fs::rename(&path, seen))
            {
                return queue.fail(
                    ErrorKind::Input,
                    format!(
                        "cannot move {} to cur: {error}; this Maildir is no longer watched",
                        path.display()
                    ),
                );
            }
        }
        if changes.bursts.recv().await.is_none() {
            return;
        }
    }
}

fn read_mail(bytes: &[u8]) -> Option<Value> {
    let mail = mail_parser::MessageParser::default().parse(bytes)?;
    let address = |field: Option<&mail_parser::Address>| {
        field.and_then(|list| list.first()?.address().map(str::to_owned))
    };
    Some(
        json!({"from": address(mail.from()), "to": address(mail.to()), "subject": mail.subject(),
        "date": mail.date().map(mail_parser::DateTime::to_rfc3339), "text": mail.body_text(0)}),
    )
}
