//! `every`, `poll` and `cron`: the sources that go by the clock.

use std::time::Duration;

use croner::Cron;
use serde_json::{Value, json};
use tokio::time::{Interval, MissedTickBehavior};

use crate::{message::ErrorKind, process::Process, server::queue::Queue, text::time, work};

/// A long wait is made of short ones, since the clock may be set or the machine may sleep.
const MAX_SLEEP: Duration = Duration::from_secs(60);

/// Fires at the end of each period.
pub async fn tick(period: Duration, queue: Queue) {
    let mut interval = interval(period);
    // The first tick comes at once.
    interval.tick().await;

    loop {
        interval.tick().await;
        queue.offer(time_event(time::now()));
    }
}

/// Runs `command` at once and then in each period. Fires when its output has changed, unless that
/// is empty.
pub async fn poll(period: Duration, command: Process, queue: Queue) {
    let mut interval = interval(period);
    let mut last_output = String::new();

    loop {
        interval.tick().await;
        let output = match command.run("").await.text() {
            Ok(output) if output == last_output => continue,
            Ok(output) => output,
            Err(problem) => {
                queue.report_error(ErrorKind::Tool, format!("its `poll` failed: {problem}"));
                continue;
            }
        };

        // An output that found no room stays new, so the next poll offers it again.
        let is_dealt_with = output.is_empty() || queue.offer(output_event(&output));
        if is_dealt_with {
            last_output = output;
        }
    }
}

/// Fires at each time that `cron` names.
pub async fn schedule(cron: Cron, queue: Queue) {
    while let Some(due_ms) = next_time(&cron).await {
        sleep_until(due_ms).await;
        queue.offer(time_event(due_ms));
    }

    let message = "its `cron` names no time to come; check the day and the month";
    queue.report_error(ErrorKind::Input, message.to_owned());
}

async fn next_time(cron: &Cron) -> Option<i64> {
    // The search for a day that never comes goes through centuries.
    let cron = cron.clone();
    let search = move || cron.find_next_occurrence(&jiff::ZonedDateTime::now(), false);

    match work::blocking(search).await {
        Ok(Ok(next)) => Some(next.timestamp().as_millisecond()),
        _ => None,
    }
}

async fn sleep_until(due_ms: i64) {
    loop {
        let left_ms = due_ms - time::now();
        if left_ms <= 0 {
            return;
        }

        let left = Duration::from_millis(left_ms.unsigned_abs());
        tokio::time::sleep(left.min(MAX_SLEEP)).await;
    }
}

fn interval(period: Duration) -> Interval {
    let mut interval = tokio::time::interval(period);
    interval.set_missed_tick_behavior(MissedTickBehavior::Delay);
    interval
}

fn time_event(time_ms: i64) -> Value {
    json!({"time": time::iso(time_ms)})
}

/// The output is JSON if it can be, and otherwise text.
fn output_event(output: &str) -> Value {
    let output: Value = serde_json::from_str(output).unwrap_or_else(|_| output.into());
    json!({"output": output})
}
