//! Runs the triggers.
//!
//! Each trigger has a queue and one worker, so its runs never overlap, and a run that fails stops
//! nothing else.

use std::{net::SocketAddr, pin::pin, sync::Arc, time::Instant};

use anyhow::Result;
use indexmap::IndexMap;
use serde_json::Value;
use tokio::{sync::mpsc, task::JoinSet};
use tokio_util::sync::CancellationToken;

use super::{
    panics,
    queue::{Queue, QueuedEvent, Reporter},
    sources, webhooks,
};
use crate::{
    agent::{Controls, RunResult, Workspace},
    config::HookPoint,
    flow::trigger,
    tools::hooks::Action,
};

const DEFAULT_QUEUE_CAPACITY: usize = 100;

/// The running triggers of one configuration.
#[derive(Default)]
pub struct Watcher {
    /// Where webhooks are taken, if there are any.
    pub address: Option<SocketAddr>,
    sources: JoinSet<()>,
    workers: JoinSet<()>,
    /// Tells each worker to end once its queue is empty.
    closing: CancellationToken,
    /// Cancels the runs, and drops what is queued.
    controls: Controls,
}

impl Watcher {
    /// After this, a tool call made through `workspace` fires the triggers that wait for it. The
    /// calls in a trigger's own runs do not.
    pub async fn start(
        workspace: &mut Workspace,
        address: SocketAddr,
        reporter: Reporter,
    ) -> Result<Self> {
        // Copied before the hooks are added, so that a trigger cannot fire itself.
        let workspace_for_runs = workspace.clone();
        let config = &workspace_for_runs.config;
        let mut watcher = Self::default();
        let mut queues = IndexMap::new();

        for (name, trigger) in &config.triggers {
            let capacity = trigger
                .queue
                .map_or(DEFAULT_QUEUE_CAPACITY, |size| size.get().into());
            let (queue, receiver) = Queue::new(name, capacity, reporter.clone());
            let worker = Worker {
                workspace: workspace_for_runs.clone(),
                queue: queue.clone(),
                receiver,
                closing: watcher.closing.clone(),
                controls: watcher.controls.clone(),
            };
            watcher.workers.spawn(worker.run());

            sources::start(config, trigger, &queue, &mut watcher.sources).await?;
            if let Some(pattern) = trigger.call.clone() {
                let hook = queue_each_call(queue.clone());
                workspace
                    .tools
                    .hooks
                    .add(HookPoint::AfterCall, pattern, hook);
            }
            queues.insert(name.clone(), queue);
        }

        watcher.address = webhooks::start(config, &queues, address, &mut watcher.sources).await?;
        Ok(watcher)
    }

    /// Takes no more events, and finishes what is queued. If `deadline` comes first, the rest is
    /// cancelled.
    pub async fn stop(mut self, deadline: impl Future<Output = ()>) {
        self.sources.abort_all();
        join_all(self.sources).await;
        self.closing.cancel();

        let mut workers_ended = pin!(join_all(self.workers));
        tokio::select! {
            () = &mut workers_ended => return,
            () = deadline => self.controls.cancel.cancel(),
        }
        workers_ended.await;
    }
}

async fn join_all(mut tasks: JoinSet<()>) {
    while let Some(joined) = tasks.join_next().await {
        if joined.is_err_and(|error| error.is_panic()) {
            tracing::warn!("a task of the triggers had panicked");
        }
    }
}

/// A hook that queues each tool call as an event, and changes nothing about the call.
fn queue_each_call(queue: Queue) -> Action {
    Arc::new(move |call| {
        queue.offer(call);
        Box::pin(async { Ok(Value::Null) })
    })
}

/// Runs one trigger's events, one after another.
struct Worker {
    workspace: Workspace,
    queue: Queue,
    receiver: mpsc::Receiver<QueuedEvent>,
    closing: CancellationToken,
    controls: Controls,
}

impl Worker {
    async fn run(mut self) {
        while let Some(QueuedEvent { event, done }) = self.next_event().await {
            if self.controls.cancel.is_cancelled() {
                return;
            }

            let result = fire(&self.workspace, &self.queue.trigger, event, &self.controls).await;
            self.queue.report(&result);

            if let Some(done) = done {
                // The source may have been stopped meanwhile.
                let _ = done.send(());
            }
        }
    }

    async fn next_event(&mut self) -> Option<QueuedEvent> {
        tokio::select! {
            // What is queued comes first, so closing drops nothing.
            biased;
            event = self.receiver.recv() => event,
            () = self.closing.cancelled() => None,
        }
    }
}

/// Runs the trigger `name` for one event, and logs how that ended.
pub async fn fire(
    workspace: &Workspace,
    name: &str,
    event: Value,
    controls: &Controls,
) -> RunResult {
    tracing::info!(trigger = name, "a trigger fires");
    let started = Instant::now();

    let result = panics::as_error(trigger::fire(workspace, name, event, controls)).await;

    let duration_ms = started.elapsed().as_millis();
    match &result {
        Ok(_) => tracing::info!(trigger = name, duration_ms, "a trigger has run"),
        Err(error) => tracing::warn!(trigger = name, kind = ?error.kind, "a trigger's run failed"),
    }
    result
}
