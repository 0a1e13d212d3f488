//! The tasks that ask the model and run tools, and the channel by which they report.

use futures_util::future::try_join_all;
use tokio::{
    sync::mpsc::{self, UnboundedReceiver, UnboundedSender},
    task::{JoinError, JoinSet},
};

use crate::{
    agent::{
        RunError, guard,
        round::{self, RoundError},
        setup::Setup,
        turn::Input,
    },
    message::{ErrorKind, Event, Events, ToolCall},
    model::{Overflow, Request},
    tools::{Caller, Toolbox, hooks::Hooks},
    work::{Panicked, catch_panic},
};

/// What a task reports.
pub enum Signal {
    Event(Event),
    Input(Input),
    /// There will be no reply, or no result.
    Failed(RunError),
    /// The request did not fit the model's context.
    Overflowed(Overflow, RunError),
}

/// A turn's running tasks. Dropping this stops them.
pub struct Tasks {
    running: JoinSet<Result<(), Panicked>>,
    sender: SignalSender,
    signals: UnboundedReceiver<Signal>,
}

#[derive(Clone)]
struct SignalSender(UnboundedSender<Signal>);

impl SignalSender {
    fn send(&self, signal: Signal) {
        // This fails only once the turn is over, when nobody waits for the signal.
        let _ = self.0.send(signal);
    }
}

impl Tasks {
    pub fn new() -> Self {
        let (sender, signals) = mpsc::unbounded_channel();
        Self {
            running: JoinSet::new(),
            sender: SignalSender(sender),
            signals,
        }
    }

    /// Where the tasks emit their events, which so stay in order with their other signals.
    pub fn events(&self) -> Events {
        let sender = self.sender.clone();
        Events::new(move |event| sender.send(Signal::Event(event)))
    }

    pub fn ask_model(&mut self, setup: Setup, request: Request, hooks: Hooks, caller: Caller) {
        let sender = self.sender.clone();

        self.spawn(async move {
            let signal = match round::ask(&setup, request, &hooks, &caller).await {
                Ok((reply, verdict)) => Signal::Input(Input::Replied(reply, verdict)),
                Err(RoundError::Failed(error)) => Signal::Failed(error),
                Err(RoundError::Overflow(overflow, error)) => Signal::Overflowed(overflow, error),
            };
            sender.send(signal);
        });
    }

    /// One task runs them all side by side, so that approvals come in the order of the calls.
    /// A panic in one stops the others.
    pub fn run_calls(
        &mut self,
        toolbox: Toolbox,
        calls: Vec<ToolCall>,
        hooks: Hooks,
        caller: Caller,
    ) {
        let sender = self.sender.clone();

        self.spawn(async move {
            let runs = calls.iter().map(|call| async {
                match guard::dispatch(&toolbox, &hooks, call, &caller).await {
                    Ok(result) => {
                        sender.send(Signal::Input(Input::Finished(result)));
                        Ok(())
                    }
                    Err(error) => Err((call.id.clone(), error)),
                }
            });

            if let Err((call_id, error)) = try_join_all(runs).await {
                sender.send(Signal::Input(Input::Panicked { call_id, error }));
            }
        });
    }

    fn spawn(&mut self, task: impl Future<Output = ()> + Send + 'static) {
        self.running.spawn(catch_panic(Box::pin(task)));
    }

    /// The next signal. A task that dies gives one too, or the turn would wait for it for ever.
    pub async fn next(&mut self) -> Signal {
        loop {
            tokio::select! {
                biased;
                Some(signal) = self.signals.recv() => return signal,
                Some(joined) = self.running.join_next() => {
                    if let Err(error) = task_outcome(joined) {
                        return Signal::Failed(error);
                    }
                }
            }
        }
    }

    pub fn next_if_ready(&mut self) -> Option<Signal> {
        // An error only says that there is none.
        self.signals.try_recv().ok()
    }

    /// Aborts the tasks, and waits until they are gone.
    pub async fn stop(&mut self) {
        self.running.abort_all();

        while let Some(joined) = self.running.join_next().await {
            let was_aborted = joined.as_ref().is_err_and(JoinError::is_cancelled);
            if !was_aborted && task_outcome(joined).is_err() {
                // The turn is ending for a reason of its own, which this must not replace.
                tracing::warn!("a task panicked while its turn ended");
            }
        }
    }
}

fn task_outcome(joined: Result<Result<(), Panicked>, JoinError>) -> Result<(), RunError> {
    let reason = match joined {
        Ok(Ok(())) => return Ok(()),
        Ok(Err(panic)) => panic.to_string(),
        Err(error) => error.to_string(),
    };

    let message = format!("a task of the turn failed: {reason}");
    Err(RunError::new(ErrorKind::System, message))
}
