//! `maildir`: an event for each new mail.
//!
//! A mail moves from the folder `new` to `cur` only once its run has ended, so a crash loses none.

use std::{
    fs, io,
    path::{Path, PathBuf},
    time::Duration,
};

use anyhow::Result;
use mail_parser::{Address, DateTime, MessageParser};
use serde_json::{Value, json};

use super::changes::{Changes, WatchedFolder};
use crate::{
    message::ErrorKind,
    server::queue::Queue,
    text::{file::Glob, invalid},
    work,
};

const MAX_MAIL_BYTES: u64 = 64 << 20;
/// What Maildir adds to the name of a mail in `cur` that has no flags.
const CUR_SUFFIX: &str = ":2,";

/// A Maildir whose new mail fires a trigger.
pub struct MailSource {
    maildir: PathBuf,
}

impl MailSource {
    pub fn new(maildir: PathBuf) -> Self {
        Self { maildir }
    }

    pub async fn watch(&self, debounce: Duration) -> Result<Changes> {
        let new = WatchedFolder {
            path: self.maildir.join("new"),
            is_recursive: false,
        };
        Changes::watch(vec![new], debounce).await
    }

    pub async fn run(self, changes: Changes, queue: Queue) {
        if let Err(error) = self.fire_for_each_mail(changes, &queue).await {
            let message = format!("{error:#}; this Maildir is no longer watched");
            queue.report_error(ErrorKind::of(&error), message);
        }
    }

    /// Begins with the mail that is there already, and goes on until the trigger stops.
    async fn fire_for_each_mail(&self, mut changes: Changes, queue: &Queue) -> Result<()> {
        loop {
            for path in self.new_mail().await? {
                if let Some(event) = read(&path).await {
                    let has_run = queue.send_and_wait(event).await;
                    if !has_run {
                        return Ok(());
                    }
                } else {
                    let message = format!("{} is not a mail that can be read", path.display());
                    queue.report_error(ErrorKind::Input, message);
                }

                self.move_to_cur(&path)
                    .map_err(|error| invalid!("cannot move {} to cur: {error}", path.display()))?;
            }

            if changes.next().await.is_none() {
                return Ok(());
            }
        }
    }

    async fn new_mail(&self) -> Result<Vec<PathBuf>> {
        let glob = Glob::new(&self.maildir, "new/*")?;
        Ok(work::blocking(move || glob.files()).await?)
    }

    /// This is one quick rename. It does not await, so that a stop cannot come in between.
    fn move_to_cur(&self, path: &Path) -> io::Result<()> {
        let cur = self.maildir.join("cur");
        let name = path.file_name().unwrap_or_default().display();

        fs::create_dir_all(&cur)?;
        fs::rename(path, cur.join(format!("{name}{CUR_SUFFIX}")))
    }
}

/// The event for a mail, unless it is too large or cannot be read or parsed.
async fn read(path: &Path) -> Option<Value> {
    let path = path.to_owned();

    match work::blocking(move || read_blocking(&path)).await {
        Ok(Ok(event)) => event,
        Ok(Err(error)) => {
            tracing::warn!(%error, "cannot read a mail");
            None
        }
        // The panic's place is in the log already.
        Err(_) => None,
    }
}

fn read_blocking(path: &Path) -> io::Result<Option<Value>> {
    if path.metadata()?.len() > MAX_MAIL_BYTES {
        return Err(io::ErrorKind::FileTooLarge.into());
    }
    Ok(parse(&fs::read(path)?))
}

fn parse(bytes: &[u8]) -> Option<Value> {
    let mail = MessageParser::default().parse(bytes)?;

    Some(json!({
        "from": mail.from().and_then(first_address),
        "to": mail.to().and_then(first_address),
        "subject": mail.subject(),
        "date": mail.date().map(DateTime::to_rfc3339),
        "text": mail.body_text(0),
    }))
}

fn first_address<'a>(addresses: &'a Address) -> Option<&'a str> {
    addresses.first()?.address()
}
