//! Running work that may block or panic, without harm to the rest of the program.
//!
//! The runtime has few threads, and a timeout can end a future only where it awaits. So anything
//! that computes or reads for long goes through [`blocking`]. Tools, hooks and providers may be a
//! library user's code, so they run under [`catch_panic`].

use std::{
    any::Any,
    cell::Cell,
    panic::{AssertUnwindSafe, catch_unwind},
    pin::pin,
    task::Poll,
};

thread_local! {
    static IS_CATCHING: Cell<bool> = const { Cell::new(false) };
}

/// A panic that was caught, with its message.
#[derive(Debug, Clone, thiserror::Error)]
#[error("it panicked: {0}")]
pub struct Panicked(String);

impl Panicked {
    fn from_payload(payload: &(dyn Any + Send)) -> Self {
        let literal = payload.downcast_ref::<&str>().copied();
        let formatted = payload.downcast_ref::<String>().map(String::as_str);
        Self(literal.or(formatted).unwrap_or("no message").to_owned())
    }
}

/// Runs `job` on a thread that may block. Dropping the future does not stop it.
pub async fn blocking<T: Send + 'static>(
    job: impl FnOnce() -> T + Send + 'static,
) -> Result<T, Panicked> {
    match tokio::task::spawn_blocking(|| catching(job)).await {
        Ok(outcome) => outcome,
        // The runtime is shutting down, and is about to drop this future too.
        Err(_) => std::future::pending().await,
    }
}

/// Awaits `future`, and turns a panic in it into an error.
pub async fn catch_panic<T>(future: impl Future<Output = T>) -> Result<T, Panicked> {
    let mut future = pin!(future);

    std::future::poll_fn(|context| match catching(|| future.as_mut().poll(context)) {
        Ok(progress) => progress.map(Ok),
        Err(panicked) => Poll::Ready(Err(panicked)),
    })
    .await
}

/// Whether a panic on this thread would be caught. A panic hook then leaves the terminal alone.
pub fn is_catching_panics() -> bool {
    IS_CATCHING.get()
}

/// Runs `job` here and now, and turns a panic in it into an error.
pub fn catching<T>(job: impl FnOnce() -> T) -> Result<T, Panicked> {
    let was_catching = IS_CATCHING.replace(true);
    let outcome = catch_unwind(AssertUnwindSafe(job));
    IS_CATCHING.set(was_catching);

    outcome.map_err(|payload| Panicked::from_payload(&*payload))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[tokio::test]
    async fn a_panic_after_an_await_is_caught_with_its_message() {
        let outcome = catch_panic(async {
            tokio::task::yield_now().await;
            panic!("lost {}", 3);
        });

        assert_eq!(
            outcome.await.unwrap_err().to_string(),
            "it panicked: lost 3"
        );
        assert!(!is_catching_panics());
    }

    #[tokio::test]
    async fn a_panic_in_blocking_work_is_caught() {
        let outcome = blocking(|| panic!("lost")).await;

        assert_eq!(outcome.unwrap_err().to_string(), "it panicked: lost");
    }

    #[tokio::test]
    async fn blocking_work_leaves_the_runtime_free() {
        let (sender, receiver) = std::sync::mpsc::channel();

        // The runtime has one thread, so the sender runs only if the receiver waits elsewhere.
        let (received, sent) =
            tokio::join!(blocking(move || receiver.recv()), async { sender.send(7) });

        assert_eq!(sent, Ok(()));
        assert_eq!(received.unwrap(), Ok(7));
    }
}
