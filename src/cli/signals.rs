//! Interruptions: Ctrl+C, SIGTERM and a hang-up.
//!
//! Until a command listens for these, they end the program at once. Afterwards they only wake the
//! listener. So a command reads its input first, and listens just before the work that it can stop.

use anyhow::Result;
use tokio::signal::unix::{SignalKind, signal};

use crate::agent::Controls;

/// Listens from this call on, and resolves at the next interruption.
pub fn interruption() -> Result<impl Future<Output = ()> + use<>> {
    let mut interrupt = signal(SignalKind::interrupt())?;
    let mut terminate = signal(SignalKind::terminate())?;
    let mut hang_up = signal(SignalKind::hangup())?;

    Ok(async move {
        tokio::select! {
            _ = interrupt.recv() => {}
            _ = terminate.recv() => {}
            _ = hang_up.recv() => {}
        }
    })
}

/// Controls that an interruption cancels.
pub fn interruptible() -> Result<Controls> {
    let interruption = interruption()?;
    let controls = Controls::default();

    let cancel = controls.cancel.clone();
    tokio::spawn(async move {
        interruption.await;
        tracing::info!("interrupted");
        cancel.cancel();
    });
    Ok(controls)
}
