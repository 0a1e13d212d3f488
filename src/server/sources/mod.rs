//! What makes a trigger fire: files, the clock, a polled command and mail.
//!
//! Each source is a task that puts events in its trigger's queue. `files.rs` and `mail.rs` both
//! learn from `changes.rs` that a folder has changed.

mod changes;
mod clock;
mod files;
mod mail;

use std::{fmt::Display, time::Duration};

use anyhow::Result;
use tokio::task::JoinSet;

use self::{files::FileSource, mail::MailSource};
use super::queue::Queue;
use crate::{
    config::{Config, Trigger},
    message::ErrorKind,
    text::invalid,
    work,
};

/// How long a file must rest before its change counts.
const DEFAULT_DEBOUNCE: Duration = Duration::from_millis(300);

/// Adds a task to `tasks` for each source that `trigger` has.
pub async fn start(
    config: &Config,
    trigger: &Trigger,
    queue: &Queue,
    tasks: &mut JoinSet<()>,
) -> Result<()> {
    let name = &queue.trigger;
    let keys = ["triggers", name];
    let debounce = trigger.debounce.map_or(DEFAULT_DEBOUNCE, |span| span.0);
    let cannot_start = |problem: &dyn Display| {
        invalid!("{}: the trigger `{name}`: {problem:#}", config.place(&keys))
    };

    if !trigger.files.is_empty() {
        let source = FileSource::new(config, trigger, &config.folder_of(&keys));
        let source = source.map_err(|error| cannot_start(&error))?;
        let changes = source.watch(debounce).await;
        let changes = changes.map_err(|error| cannot_start(&error))?;
        spawn(tasks, queue, source.run(changes, queue.clone()));
    }

    if let Some(maildir) = &trigger.maildir {
        let source = MailSource::new(config.path_at(&keys, maildir));
        let changes = source.watch(debounce).await;
        let changes = changes.map_err(|error| cannot_start(&error))?;
        spawn(tasks, queue, source.run(changes, queue.clone()));
    }

    if let Some(every) = trigger.every {
        if trigger.poll.is_empty() {
            spawn(tasks, queue, clock::tick(every.0, queue.clone()));
        } else {
            let command = config.process(&keys, &trigger.poll).without_input();
            spawn(tasks, queue, clock::poll(every.0, command, queue.clone()));
        }
    }

    if let Some(cron) = &trigger.cron {
        let cron = cron.parse::<croner::Cron>();
        let cron = cron.map_err(|error| cannot_start(&error))?;
        spawn(tasks, queue, clock::schedule(cron, queue.clone()));
    }
    Ok(())
}

/// A source that panics has stopped for good, so the user is told.
fn spawn(
    tasks: &mut JoinSet<()>,
    queue: &Queue,
    source: impl Future<Output = ()> + Send + 'static,
) {
    let queue = queue.clone();

    tasks.spawn(async move {
        if let Err(panic) = work::catch_panic(source).await {
            let message = format!("a source of its events has stopped: {panic}");
            queue.report_error(ErrorKind::System, message);
        }
    });
}

#[cfg(test)]
mod tests {
    use std::sync::{Arc, mpsc};

    use super::*;
    use crate::agent::RunResult;

    /// Runs a source to its end, and returns the errors that it reported.
    async fn errors_of<F>(source: impl FnOnce(Queue) -> F) -> Vec<String>
    where
        F: Future<Output = ()> + Send + 'static,
    {
        let (sender, results) = mpsc::channel();
        let reporter = move |_: &str, result: &RunResult| sender.send(result.clone()).unwrap();
        let (queue, _receiver) = Queue::new("test", 1, Arc::new(reporter));

        let mut tasks = JoinSet::new();
        spawn(&mut tasks, &queue, source(queue.clone()));
        tasks.join_all().await;

        results
            .try_iter()
            .map(|result| result.unwrap_err().message)
            .collect()
    }

    #[tokio::test]
    async fn a_source_that_panics_is_reported() {
        let errors = errors_of(|_| async { panic!("lost") }).await;

        assert_eq!(
            errors,
            ["a source of its events has stopped: it panicked: lost"]
        );
    }

    #[tokio::test]
    async fn a_schedule_that_never_comes_is_reported() {
        let february_31 = "0 0 31 2 *".parse().unwrap();

        let errors = errors_of(|queue| clock::schedule(february_31, queue)).await;

        assert_eq!(
            errors,
            ["its `cron` names no time to come; check the day and the month"]
        );
    }
}
