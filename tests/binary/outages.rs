//! A store that cannot be written for a while.

use std::sync::{Arc, RwLock};

use crate::support::*;

/// A way to break the store under an open screen, and to mend it.
trait Outage {
    fn begin(&self, project: &Project, screen: &Screen);
    fn end(&self, project: &Project, screen: &Screen);
}

/// The screen's process may not write to any file.
#[cfg(target_os = "linux")]
struct FullDisk;

#[cfg(target_os = "linux")]
impl FullDisk {
    /// On SQLite, whichever engine the other tests use.
    fn project(config: &str) -> Project {
        let mut project = Project::new(config);
        project.set("TANDEM_DB", "store.db");
        project
    }

    fn limit_file_size(screen: &Screen, bytes: Option<u64>) {
        use rustix::process::{Pid, Resource, Rlimit, prlimit};

        let limit = Rlimit {
            current: bytes,
            maximum: None,
        };
        prlimit(Pid::from_raw(screen.pid() as i32), Resource::Fsize, limit).unwrap();
    }
}

#[cfg(target_os = "linux")]
impl Outage for FullDisk {
    fn begin(&self, _: &Project, screen: &Screen) {
        Self::limit_file_size(screen, Some(0));
    }

    fn end(&self, _: &Project, screen: &Screen) {
        Self::limit_file_size(screen, None);
    }
}

/// PostgreSQL ends the connections to the project's database, and takes no new one.
struct DatabaseGone;

impl Outage for DatabaseGone {
    fn begin(&self, project: &Project, _: &Screen) {
        let (server, name) = project.store().rsplit_once('/').unwrap();
        let admin = format!("{server}/postgres");
        let connections = format!("pg_stat_activity WHERE datname = '{name}'");

        sql(
            &admin,
            &format!("ALTER DATABASE {name} ALLOW_CONNECTIONS false"),
        );
        sql(
            &admin,
            &format!("SELECT pg_terminate_backend(pid) FROM {connections}"),
        );
    }

    fn end(&self, project: &Project, _: &Screen) {
        let (server, name) = project.store().rsplit_once('/').unwrap();
        let admin = format!("{server}/postgres");

        sql(
            &admin,
            &format!("ALTER DATABASE {name} ALLOW_CONNECTIONS true"),
        );
    }
}

/// The project's model must be [`Mock::echo`].
fn assert_work_is_saved_after(outage: &dyn Outage, project: &Project) {
    project.task(HUMANS_ONLY, 2);
    let mut screen = Screen::open(project, "annotate t");
    screen.see("item 1").see("0 of 2 settled");

    // An answer waits for the store.
    outage.begin(project, &screen);
    screen.press("2 Enter").see("Not saved yet").see("item 1");
    outage.end(project, &screen);
    screen.see("item 2").see("1 of 2 settled");
    screen.see_gone("Not saved yet");

    // So does a message.
    screen.press("F2");
    outage.begin(project, &screen);
    screen.send("keep this").see("Nothing is lost");
    outage.end(project, &screen);
    screen.see("Echo 0: keep this").idle();

    assert_eq!(project.standings()[0], agreed("b"));
    has(project.ok("session show"), "Echo 0: keep this");
}

/// The store breaks while the model is asked about the first items, and more are left to guess.
fn assert_guessing_resumes_after(outage: &dyn Outage, project: &Project) {
    const ITEMS: usize = 10;
    const GUESSED_AT_ONCE: usize = 6;

    let gate = Arc::new(RwLock::new(()));
    let closed_gate = gate.write().unwrap();
    let mock = Mock::new({
        let gate = gate.clone();
        move |_| {
            drop(gate.read().unwrap());
            Reply::text(label("b"))
        }
    });
    project.write("config.toml", mock.config());
    project.task(LABELS, ITEMS);

    let mut screen = Screen::open(project, "annotate t");
    screen.see("a guess is on its way");
    mock.wait_for_requests(GUESSED_AT_ONCE);

    outage.begin(project, &screen);
    drop(closed_gate);
    screen.press("1 Enter").see("Not saved yet");
    outage.end(project, &screen);

    screen.see("item 2").see("The model's guess");
    wait_until("every item is guessed", || {
        project.task_status()["guessed"] == ITEMS
    });
    assert_eq!(mock.request_count(), ITEMS, "a guess was paid for twice");
}

#[test]
#[cfg(target_os = "linux")]
fn a_full_disk_is_reported_and_the_work_is_saved_once_there_is_room() {
    assert_work_is_saved_after(&FullDisk, &FullDisk::project(&Mock::echo().config()));
}

#[test]
#[cfg(target_os = "linux")]
fn guessing_resumes_once_there_is_room() {
    assert_guessing_resumes_after(&FullDisk, &FullDisk::project(""));
}

#[test]
#[ignore = "needs PostgreSQL"]
fn a_database_that_goes_away_is_reported_and_the_work_is_saved_once_it_is_back() {
    assert_work_is_saved_after(&DatabaseGone, &Project::new(&Mock::echo().config()));
}

#[test]
#[ignore = "needs PostgreSQL"]
fn guessing_resumes_once_the_database_is_back() {
    assert_guessing_resumes_after(&DatabaseGone, &Project::new(""));
}
