//! What the tests share. A test makes a [`Project`], points it at a [`Mock`] model, and runs the
//! real program in it.
//!
//! - `project`: a scratch folder, and commands that run in it through pipes.
//! - `tasks`, `canned` and `agents`: a project with a task, an MCP server, or several agents.
//! - `screen`: the program in a pseudo-terminal. `daemon`: `tandem serve` and `tandem watch`.
//! - `mock`: the model. `site` and `guarded`: MCP servers over HTTP, without and with OAuth.
//! - `database`: direct access to a store. `checks`: assertions, and waiting.

mod agents;
mod canned;
mod checks;
mod daemon;
mod database;
mod guarded;
mod mock;
mod process;
mod project;
mod screen;
pub mod site;
mod tasks;

pub use agents::named_agents;
pub use checks::{elements, eventually, has, has_all, has_each, lacks, values_at, wait_until};
pub use daemon::Daemon;
pub use database::{HeldStore, new_database, sql};
pub use guarded::OAuthServer;
pub use mock::{Api, Mock, PausedReply, Reply, Request, take_refusals};
pub use process::{Finished, binary, is_running, kill, signal, unused_port};
pub use project::Project;
pub use screen::Screen;
pub use tasks::{HUMANS_ONLY, LABELS, PENDING_EXIT, agreed, corrected, label};

/// An agent with the tool `weather`. Ends inside the tool's table, so that a test can add to it.
pub const WEATHER: &str = r#"
[agents.default]
tools = ["*"]
[tools.weather]
description = "The weather in a city"
command = ["echo", "drizzle in {{ city }}"]
parameters = { type = "object", properties = { city = { type = "string" } }, required = ["city"] }
"#;

/// [`WEATHER`], with a tool that needs no approval.
pub fn allowed_weather() -> String {
    format!("{WEATHER}approval = 'allow'\n")
}

/// A call of the tool in [`WEATHER`].
pub fn weather_in(city: &str) -> (&'static str, serde_json::Value) {
    ("weather", serde_json::json!({"city": city}))
}

/// A runtime for the few steps of a test that are asynchronous.
pub fn runtime() -> tokio::runtime::Runtime {
    tokio::runtime::Builder::new_current_thread()
        .enable_all()
        .build()
        .unwrap()
}
