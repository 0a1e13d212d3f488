//! Every wait for a job ends, however the job does and in whatever order jobs report.

use anyhow::anyhow;

use super::Harness;
use crate::{
    message::SessionId,
    tui::{
        Screen,
        jobs::{Job, OnOpen, OpeningId, Report},
    },
};

const MARKER: &str = "fresh marker";

async fn chat() -> Harness {
    Harness::new(Screen::Chat, OnOpen::Wait).await
}

fn preview(opening: OpeningId) -> Report {
    let messages = Vec::new();
    Report::Preview { opening, messages }
}

fn failure(opening: OpeningId) -> Report {
    let error = anyhow!("unreadable");
    Report::OpenFailed { opening, error }
}

/// The debugger on the last request of a finished turn, with that request's summary in view.
async fn debugger() -> Harness {
    let mut harness = Harness::new(Screen::Chat, OnOpen::Send("show code".into())).await;
    while harness.app.screens.chat.is_working() {
        harness.start_jobs();
        harness.take_next().await;
    }

    harness.press("f4");
    harness.run_until("[Summary]  Body").await;
    harness
}

#[tokio::test]
async fn an_opening_that_panics_is_reported_and_gives_the_keys_back() {
    let mut harness = chat().await;

    harness.jobs.open_and_panic().await;
    harness.run_until("it panicked: lost").await;

    harness.paste(MARKER);
    assert!(harness.shows(MARKER));
}

#[tokio::test]
async fn keys_wait_for_the_opening_that_overtook_another() {
    let mut harness = chat().await;
    let first = OpeningId::default().next();
    let second = first.next();
    harness.report(preview(first));
    harness.report(preview(second));
    harness.paste(MARKER);

    harness.report(failure(first));
    assert!(!harness.shows(MARKER));

    harness.report(failure(second));
    assert!(harness.shows(MARKER));
}

#[tokio::test]
async fn another_jobs_failure_gives_no_keys_to_the_session_behind_a_preview() {
    let mut harness = chat().await;
    harness.report(preview(OpeningId::default().next()));
    harness.paste(MARKER);

    harness.report(Report::Failed("a server is down".into()));

    assert!(!harness.shows(MARKER));
}

#[tokio::test]
async fn a_quick_tab_waits_for_the_folder_to_be_listed() {
    let mut harness = chat().await;

    harness.paste("@Cargo.to");
    harness.press("tab");

    harness.run_until("@Cargo.toml").await;
}

#[tokio::test]
async fn a_folder_that_is_never_listed_holds_keys_only_until_the_deadline() {
    let mut harness = chat().await;
    harness.paste("@Cargo.to");
    harness.press("ctrl-c");
    harness.paste(MARKER);
    assert!(!harness.shows(MARKER));

    harness.app.pass_deadlines(harness.app.deadline().unwrap());
    harness.take_held();

    assert!(harness.shows(MARKER));
}

#[tokio::test]
async fn a_request_is_read_only_once_it_is_shown() {
    let mut harness = debugger().await;
    assert!(harness.asked.is_empty());

    harness.press("tab");

    assert!(harness.shows("Reading…"));
    harness.run_until("\"messages\"").await;
}

#[tokio::test]
async fn a_request_is_read_after_a_switch_of_sessions_in_mid_read() {
    let mut harness = debugger().await;
    harness.press("tab");
    assert!(matches!(harness.asked.pop(), Some(Job::ReadRequest { .. })));

    harness.report(Report::Debug(SessionId::random()));
    harness.press("f4");
    harness.run_until("[Summary]  Body").await;
    harness.press("tab");

    harness.run_until("\"messages\"").await;
}

#[tokio::test]
async fn a_request_that_cannot_be_read_says_why() {
    let mut harness = debugger().await;
    harness.press("tab");
    let Some(Job::ReadRequest { id, .. }) = harness.asked.pop() else {
        panic!("the request was not asked for");
    };

    let texts = Err(anyhow!("a piece is missing"));
    harness.report(Report::RequestRead { id, texts });

    assert!(harness.shows("It cannot be read: a piece is missing"));
}

#[tokio::test]
async fn a_timeline_that_failed_to_load_is_loaded_again() {
    let mut harness = chat().await;
    harness.press("f4");
    let Some(Job::LoadTimeline(session)) = harness.asked.pop() else {
        panic!("the timeline was not asked for");
    };
    let loaded = Err(anyhow!("the store is gone"));
    harness.report(Report::Timeline { session, loaded });

    harness.press("f4");

    assert!(matches!(harness.asked.pop(), Some(Job::LoadTimeline(_))));
}
