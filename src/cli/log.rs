//! The log that `TANDEM_LOG` asks for.
//!
//! Only Tandem's own events are written. Those of its dependencies may hold headers and queries.

use std::{fs::OpenOptions, os::unix::fs::OpenOptionsExt, path::Path, sync::Arc};

use anyhow::Result;
use tracing::Level;
use tracing_subscriber::{Layer, filter::Targets, fmt, layer::SubscriberExt};

use crate::{
    text::{
        invalid,
        sqlite_file::{is_kept_beside_a_store, is_sqlite_file},
    },
    work,
};

const VARIABLE: &str = "TANDEM_LOG";

/// Starts to append to the file that the variable names, if it names one.
pub fn start() -> Result<()> {
    log_panics();

    let Some(path) = std::env::var_os(VARIABLE).filter(|path| !path.is_empty()) else {
        return Ok(());
    };

    let path = Path::new(&path);
    if is_sqlite_file(path) || is_kept_beside_a_store(path) {
        let path = path.display();
        return Err(invalid!(
            "{VARIABLE}: {path} belongs to a store; name another file"
        ));
    }

    let file = OpenOptions::new()
        .append(true)
        .create(true)
        .mode(0o600)
        .open(path)
        .map_err(|error| {
            let path = path.display();
            invalid!("{VARIABLE}: cannot write {path}: {error}; name another file, or unset it")
        })?;

    let own_events = Targets::new().with_target(env!("CARGO_CRATE_NAME"), Level::DEBUG);
    // A full disk must not put the logger's complaints on the screen.
    let writer = fmt::layer()
        .with_writer(Arc::new(file))
        .log_internal_errors(false);
    tracing::subscriber::set_global_default(
        tracing_subscriber::registry().with(writer.with_filter(own_events)),
    )?;

    tracing::info!(
        version = env!("CARGO_PKG_VERSION"),
        process = std::process::id(),
        "started"
    );
    Ok(())
}

/// A panic that is caught reaches the user as an error, so it is not printed as well.
fn log_panics() {
    let print = std::panic::take_hook();

    std::panic::set_hook(Box::new(move |panic| {
        // Its message may quote a user's text, so only its place is logged.
        if let Some(place) = panic.location() {
            tracing::error!(%place, "panicked");
        }
        if !work::is_catching_panics() {
            print(panic);
        }
    }));
}
