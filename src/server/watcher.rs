//! Triggers. Each has a queue and one worker, so its runs never overlap and one's failure stops nothing.

use std::{net::SocketAddr, sync::Arc};

use anyhow::Result;
use indexmap::IndexMap;
use serde_json::{Value, json};
use tokio::{
    sync::{mpsc, oneshot},
    task::JoinSet,
};
use tokio_util::sync::CancellationToken;

use super::{
    queue::{Queue, Reporter},
    sources, webhooks,
};
use crate::{
    agent::{Controls, Workspace},
    config::HookPoint,
    flow::trigger,
};

const DEFAULT_QUEUE: usize = 100;

pub struct Watcher {
    /// Where webhooks are taken, if there are any.
    pub address: Option<SocketAddr>,
    sources: JoinSet<()>,
    workers: JoinSet<()>,
    closing: CancellationToken,
    controls: Controls,
}

impl Watcher {
    /// From now on, calls made through `workspace` fire the triggers that wait for calls. A trigger's own runs do not.
    pub async fn start(
        workspace: &mut Workspace,
        address: SocketAddr,
        report: Reporter,
    ) -> Result<Self> {
        let (own, mut queues) = (workspace.clone(), IndexMap::new());
        let mut watcher = Self {
            address: None,
            sources: JoinSet::new(),
            workers: JoinSet::new(),
            closing: CancellationToken::new(),
            controls: Controls::default(),
        };
        for (name, declared) in &own.config.triggers {
            let (events, waiting) = mpsc::channel(
                declared
                    .queue
                    .map_or(DEFAULT_QUEUE, |size| size.get().into()),
            );
            let queue = Queue {
                name: name.clone(),
                events,
                report: report.clone(),
            };
            watcher.workers.spawn(work(
                own.clone(),
                queue.clone(),
                waiting,
                watcher.closing.clone(),
                watcher.controls.clone(),
            ));
            sources::start(&own.config, name, declared, &queue, &mut watcher.sources)?;
            if let Some(pattern) = declared.call.clone() {
                let queue = queue.clone();
                let tell = move |call: Value| -> futures_util::future::BoxFuture<'static, _> {
                    queue.offer(call);
                    Box::pin(async { Ok(json!(null)) })
                };
                workspace
                    .tools
                    .hooks
                    .add(HookPoint::AfterCall, pattern, Arc::new(tell));
            }
            queues.insert(name.clone(), queue);
        }
        watcher.address =
            webhooks::start(&own.config, &queues, address, &mut watcher.sources).await?;
        Ok(watcher)
    }

    /// Takes no more events, and finishes what is queued. `hurry` cancels that.
    pub async fn stop(mut self, hurry: impl Future<Output = ()>) {
        self.sources.shutdown().await;
        self.closing.cancel();
        let all = self.workers.join_all();
        tokio::pin!(all);
        tokio::select! {
            _ = &mut all => return,
            () = hurry => self.controls.cancel.cancel(),
        }
        all.await;
    }
}

async fn work(
    workspace: Workspace,
    queue: Queue,
    mut waiting: mpsc::Receiver<(Value, Option<oneshot::Sender<()>>)>,
    closing: CancellationToken,
    controls: Controls,
) {
    loop {
        let next = tokio::select! {
            biased;
            next = waiting.recv() => next,
            () = closing.cancelled() => None,
        };
        let Some((event, done)) = next.filter(|_| !controls.cancel.is_cancelled()) else {
            return;
        };
        (queue.report)(
            &queue.name,
            &trigger::fire(&workspace, &queue.name, event, &controls).await,
        );
        done.map(|done| done.send(()));
    }
}
