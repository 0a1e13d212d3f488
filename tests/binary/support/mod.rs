//! A scratch project, a mock model on loopback, and a terminal.

mod canned;
mod daemon;
mod guarded;
mod held_store;
mod mock;
mod project;
mod screen;
pub mod site;

use std::time::{Duration, Instant};

pub use daemon::Daemon;
pub use guarded::Guarded;
pub use held_store::HeldStore;
pub use mock::{Api, Mock, Reply, Request, take_refusals};
pub use project::{Project, Ran, new_database};
pub use screen::Screen;

/// The program under test: this build, or the installed one that `TANDEM_TEST_BINARY` names.
pub fn binary() -> String {
    std::env::var("TANDEM_TEST_BINARY").unwrap_or_else(|_| env!("CARGO_BIN_EXE_tandem").to_owned())
}

/// Waits for `holds`. The limit only ends a test that would hang.
#[track_caller]
pub fn eventually(mut holds: impl FnMut() -> bool, otherwise: impl Fn() -> String) {
    let deadline = Instant::now() + Duration::from_secs(40);
    while !holds() {
        assert!(Instant::now() < deadline, "{}", otherwise());
        std::thread::sleep(Duration::from_millis(5));
    }
}

#[track_caller]
pub fn has(text: impl ToString, part: &str) {
    let text = text.to_string();
    assert!(text.contains(part), "{part:?} is not in:\n{text}");
}

#[track_caller]
pub fn lacks(text: impl ToString, part: &str) {
    let text = text.to_string();
    assert!(!text.contains(part), "{part:?} is in:\n{text}");
}

/// A zombie counts as ended: whether it is reaped is up to the machine's init.
pub fn is_running(pid: &str) -> bool {
    let state = std::process::Command::new("ps")
        .args(["-o", "stat=", "-p", pid.trim()])
        .output()
        .unwrap()
        .stdout;
    !matches!(
        String::from_utf8_lossy(&state).trim().chars().next(),
        None | Some('Z')
    )
}

pub const WEATHER: &str = r#"
[agents.default]
tools = ["*"]
[tools.weather]
description = "The weather in a city"
command = ["echo", "drizzle in {{ city }}"]
parameters = { type = "object", properties = { city = { type = "string" } }, required = ["city"] }
"#;

pub fn signal(pid: u32, name: &str) {
    assert!(
        std::process::Command::new("kill")
            .args([&format!("-{name}"), &pid.to_string()])
            .status()
            .unwrap()
            .success()
    );
}

/// Runs SQL on a SQLite file or a PostgreSQL URL.
pub fn sql(store: &str, statement: &str) {
    use sqlx::Connection;
    let statement = sqlx::raw_sql(sqlx::AssertSqlSafe(statement));
    tokio::runtime::Builder::new_current_thread()
        .enable_all()
        .build()
        .unwrap()
        .block_on(async {
            match store.contains("://") {
                true => {
                    statement
                        .execute(&mut sqlx::PgConnection::connect(store).await.unwrap())
                        .await
                        .unwrap();
                }
                false => {
                    let mut connection = sqlx::SqliteConnection::connect(store).await.unwrap();
                    statement.execute(&mut connection).await.unwrap();
                    connection.close().await.unwrap();
                }
            }
        });
}
