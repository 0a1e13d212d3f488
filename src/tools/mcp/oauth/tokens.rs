//! The token for each request to a server, renewed when it is due or refused.
//!
//! The file is read every time, so a login or a logout in another terminal takes effect at once.

use std::path::Path;

use anyhow::{Context, Result};
use reqwest::Url;
use rmcp::transport::auth::{
    AuthError, CredentialStore, InMemoryCredentialStore, OAuthClientConfig,
};

use super::{
    authority,
    file::{Grant, LoginFile},
};
use crate::{
    text::time,
    tools::mcp::{launch::Remote, secrets::Secrets},
};

/// A token is renewed this many seconds before it ends, or after half of a shorter life.
const MARGIN: u64 = 30;

/// The tokens of one server's login.
#[derive(Clone)]
pub struct Tokens {
    pub(super) file: LoginFile,
    url: Url,
    configured_secret: Option<String>,
    secrets: Secrets,
}

impl Tokens {
    pub fn new(data_folder: &Path, remote: &Remote, secrets: Secrets) -> Self {
        Self {
            file: LoginFile::new(data_folder, &remote.url),
            url: remote.url.clone(),
            configured_secret: remote.client.client_secret.clone(),
            secrets,
        }
    }

    /// `None` without a login.
    pub async fn current(&self) -> Result<Option<String>> {
        let Some(grant) = self.file.read().grant else {
            return Ok(None);
        };
        match self.access_token(&grant) {
            // If that fails, the old one may still do. If not, its refusal leads to another try.
            Some(token) if is_due(&grant) => {
                Ok(self.renew(token.clone()).await.unwrap_or(Some(token)))
            }
            token => Ok(token),
        }
    }

    /// The token as it is, even if it is due to be renewed.
    pub fn stored(&self) -> Option<String> {
        self.access_token(&self.file.read().grant?)
    }

    /// Every token passes through here before it is sent, and is hidden from then on.
    fn access_token(&self, grant: &Grant) -> Option<String> {
        let access_token = grant.token("access_token");
        let refresh_token = grant.token("refresh_token");

        let secrets = [&access_token, &refresh_token, &grant.client_secret];
        for secret in secrets.into_iter().flatten() {
            self.secrets.add(secret);
        }
        access_token
    }

    /// The token that follows `stale`, or `None` if that takes a new login.
    pub async fn renew(&self, stale: String) -> Result<Option<String>> {
        // A refresh token may be good only once, so a cancelled call must not lose its successor.
        let tokens = self.clone();
        tokio::spawn(async move { tokens.renew_under_lock(&stale).await }).await?
    }

    async fn renew_under_lock(&self, stale: &str) -> Result<Option<String>> {
        let locked = self.file.lock().await?;
        let mut record = self.file.read();
        let Some(grant) = &mut record.grant else {
            return Ok(None);
        };
        if grant.token("access_token").as_deref() != Some(stale) {
            // Another call or another process was first.
            return Ok(self.access_token(grant));
        }
        if grant.token("refresh_token").is_none() {
            return Ok(None);
        }

        let token = match self.refresh(grant).await {
            Ok(()) => self.access_token(grant),
            Err(error) if ends_the_login(&error) => {
                // The scopes stay, for the next login to ask for.
                grant.credentials.token_response = None;
                None
            }
            Err(error) => {
                return Err(error)
                    .context("its login could not be renewed; try again, or log in anew");
            }
        };
        locked.write(&record)?;
        Ok(token)
    }

    /// Asks the authorization server of the login, whichever one the server may name by now.
    async fn refresh(&self, grant: &mut Grant) -> Result<()> {
        let store = InMemoryCredentialStore::new();
        store.save(grant.credentials.clone()).await?;

        // rmcp asks for the resource that it is given, unless it discovers another. As a URL, a
        // bare origin would gain a slash.
        let resource = Url::parse(&grant.resource)
            .ok()
            .filter(|url| url.as_str() == grant.resource);
        let mut manager =
            authority::manager(resource.as_ref().unwrap_or(&self.url), &store).await?;
        if resource.is_none() {
            authority::discover(&manager, None).await?;
        }
        manager.set_metadata(grant.authority.clone());

        let mut client = OAuthClientConfig::new(&grant.credentials.client_id, self.url.as_str());
        client.client_secret = grant
            .client_secret
            .clone()
            .or(self.configured_secret.clone());
        manager.configure_client(client)?;
        manager.refresh_token().await?;

        grant.credentials = store.load().await?.context("no token was granted")?;
        Ok(())
    }

    /// Keeps what a refusal asks for, since `tandem login` cannot repeat the refused call.
    pub async fn remember_challenge(&self, challenge: &str) {
        // Without it, the login asks for the server's usual scopes.
        if let Err(error) = self.write_challenge(challenge).await {
            tracing::warn!("a server's challenge cannot be kept: {error:#}");
        }
    }

    async fn write_challenge(&self, challenge: &str) -> Result<()> {
        let locked = self.file.lock().await?;
        let mut record = self.file.read();
        record.challenge = Some(challenge.to_owned());

        locked.write(&record)
    }

    /// Returns whether there was a login.
    pub async fn forget(&self) -> Result<bool> {
        let locked = self.file.lock().await?;
        let had_login = self.stored().is_some();
        locked.remove()?;
        Ok(had_login)
    }
}

fn is_due(grant: &Grant) -> bool {
    let Some(life) = grant.field("expires_in").as_u64() else {
        return false;
    };
    let Some(received) = grant.credentials.token_received_at else {
        return false;
    };

    let age = (time::now().unsigned_abs() / 1000).saturating_sub(received);
    age >= life - MARGIN.min(life / 2)
}

fn ends_the_login(error: &anyhow::Error) -> bool {
    matches!(
        error.downcast_ref(),
        Some(AuthError::TokenRefreshRejected(_) | AuthError::AuthorizationRequired)
    )
}
