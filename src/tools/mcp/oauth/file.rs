//! Where a login is kept: a private file in the data folder, named after the server's address.
//!
//! So a token never goes to another address, whatever a configuration calls the server there.

use std::{
    fs::{DirBuilder, File},
    io::{self, Write},
    os::unix::fs::{DirBuilderExt, OpenOptionsExt},
    path::{Path, PathBuf},
};

use anyhow::{Context, Result};
use reqwest::Url;
use rmcp::transport::auth::{AuthorizationMetadata, StoredCredentials};
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use crate::{text::digest, work};

/// What a login's file holds.
#[derive(Default, Serialize, Deserialize)]
pub struct StoredLogin {
    pub grant: Option<Grant>,
    /// The `WWW-Authenticate` header of the latest refusal, which names the scopes that are needed.
    pub challenge: Option<String>,
}

/// The tokens, and all that it takes to renew them.
#[derive(Serialize, Deserialize)]
pub struct Grant {
    pub credentials: StoredCredentials,
    pub authority: AuthorizationMetadata,
    /// The server, as the authorization server knows it.
    pub resource: String,
    /// The secret of a client that Tandem registered. A configured one stays in its variable.
    pub client_secret: Option<String>,
}

impl Grant {
    /// A field of the token endpoint's answer.
    pub fn field(&self, name: &str) -> Value {
        json!(self.credentials.token_response)
            .get(name)
            .cloned()
            .unwrap_or_default()
    }

    pub fn token(&self, name: &str) -> Option<String> {
        self.field(name).as_str().map(str::to_owned)
    }
}

/// The file of one server's login.
#[derive(Clone)]
pub struct LoginFile {
    folder: PathBuf,
    path: PathBuf,
}

/// The right to change the file, which one process has at a time.
pub struct Locked {
    file: LoginFile,
    _lock: File,
}

impl LoginFile {
    pub fn new(data_folder: &Path, url: &Url) -> Self {
        let folder = data_folder.join("logins");
        Self {
            path: folder.join(format!("{}.json", digest(url.as_str()))),
            folder,
        }
    }

    /// A file that cannot be read is no login, and the next one replaces it.
    pub fn read(&self) -> StoredLogin {
        let record =
            std::fs::read(&self.path).and_then(|bytes| Ok(serde_json::from_slice(&bytes)?));

        record.unwrap_or_else(|error| {
            if error.kind() != io::ErrorKind::NotFound {
                tracing::warn!(kind = %error.kind(), "a login's file cannot be read");
            }
            StoredLogin::default()
        })
    }

    pub async fn lock(&self) -> Result<Locked> {
        let file = self.clone();
        let locked = work::blocking(move || file.wait_for_lock()).await?;
        locked.with_context(|| format!("cannot write in {}", self.folder.display()))
    }

    fn wait_for_lock(self) -> io::Result<Locked> {
        DirBuilder::new()
            .recursive(true)
            .mode(0o700)
            .create(&self.folder)?;

        let lock = File::options()
            .create(true)
            .append(true)
            .mode(0o600)
            .open(self.path.with_extension("lock"))?;
        lock.lock()?;

        Ok(Locked {
            file: self,
            _lock: lock,
        })
    }
}

impl Locked {
    pub fn write(&self, record: &StoredLogin) -> Result<()> {
        self.replace(record)
            .with_context(|| format!("cannot write {}", self.file.path.display()))
    }

    fn replace(&self, record: &StoredLogin) -> io::Result<()> {
        // Only its owner can read a temporary file, from its first moment.
        let mut draft = tempfile::NamedTempFile::new_in(&self.file.folder)?;
        draft.write_all(&serde_json::to_vec(record)?)?;
        draft.as_file().sync_all()?;
        draft.persist(&self.file.path)?;
        Ok(())
    }

    pub fn remove(&self) -> Result<()> {
        match std::fs::remove_file(&self.file.path) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(()),
            outcome => {
                outcome.with_context(|| format!("cannot delete {}", self.file.path.display()))
            }
        }
    }
}
